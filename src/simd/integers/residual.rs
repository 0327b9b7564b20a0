//! What rounding has left out of a tile, read back from its panels.

use ndarray::ArrayViewMut2;

use super::grid::{Grid, RUN};
use crate::simd::panels::Side;
use crate::simd::{Precision, vectorised};

/// Takes from each entry of `tile` the number that stands for it in `panels`. Right panels are `width` lines wide.
pub fn subtract(grid: Grid, (side, width): (Side, usize), mut tile: ArrayViewMut2<f32>, panels: &[u32]) {
    let (terms, mut gathered) = (tile.ncols(), [0u32; RUN / 2]);
    let (stride, panel) = (grid.left_stride(terms), grid.right_panel(terms));
    vectorised(
        #[inline(always)]
        || {
            for (line, values) in tile.rows_mut().into_iter().enumerate() {
                let (step, words) = match side {
                    Side::Left => (panels[(line + 1) * stride - 1], &panels[line * stride..]),
                    Side::Right => {
                        let column = &panels[line / width * width * panel.rows() + line % width..];
                        let rows = column[panel.first_integer() * width..].iter().step_by(width);
                        gathered[..panel.integers]
                            .iter_mut()
                            .zip(rows)
                            .for_each(|(word, &found)| *word = found);
                        (column[0], &gathered[..])
                    }
                };
                let (step, values) = (f32::from_bits(step), values.into_slice().expect("contiguous"));
                match (grid.precision, side) {
                    (Precision::Int16, _) => take::<i16>(values, words, step, 0.0),
                    (_, Side::Left) if grid.offset != 0 => {
                        take::<u8>(values, words, step, grid.offset as f32)
                    }
                    _ => take::<i8>(values, words, step, 0.0),
                }
            }
        },
    );
}

#[inline(always)]
fn take<I: bytemuck::Pod + Into<f32>>(values: &mut [f32], words: &[u32], step: f32, offset: f32) {
    for (value, &integer) in values.iter_mut().zip(bytemuck::cast_slice::<_, I>(words)) {
        *value -= (integer.into() - offset) * step;
    }
}

/// Adds to each of `values` the number that its line has for `term`, in right panels that are `width` lines wide.
pub fn add_term(grid: Grid, width: usize, panels: &[u32], [term, terms]: [usize; 2], values: &mut [f32]) {
    let (panel, bits) = (grid.right_panel(terms), u8::BITS * grid.precision.bytes() as u32);
    let in_a_word = (u32::BITS / bits) as usize;
    let above = u32::BITS - bits * (term % in_a_word + 1) as u32;
    vectorised(
        #[inline(always)]
        || {
            for (values, words) in values.chunks_mut(width).zip(panels.chunks(width * panel.rows())) {
                let integers = &words[(panel.first_integer() + term / in_a_word) * width..];
                for ((value, &step), &word) in values.iter_mut().zip(words).zip(integers) {
                    *value += ((word << above) as i32 >> (u32::BITS - bits)) as f32 * f32::from_bits(step);
                }
            }
        },
    );
}
