//! The thin product with a row of the output in each few registers.

use ndarray::{ArrayView2, Axis};
use pulp::Simd;

use super::Work;
use crate::simd::Real;
use crate::simd::floats::{Sums, add_outer_product, out_of_registers};
use crate::simd::instructions::{CACHE_LINE, prefetch, prefetch_all};
use crate::simd::lanes::{InRegisters, Lanes, panel_width};
use crate::simd::panels::{PanelProduct, ROWS, aligned, for_each_panel};

/// Packing waits on memory, so it reads this many lines of the source at once.
const STREAMS: usize = 8;
const LINE_ENTRIES: usize = CACHE_LINE / size_of::<f64>();

pub(super) struct ByRows<'a, T>(pub Work<'a, T>);

impl<T: Real> InRegisters for ByRows<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) {
        // The fewest panels, and then the narrowest, so that little of the work is padding.
        let vectors = self.0.block.ncols().div_ceil(panel_width::<f64, S>(1));
        match vectors.div_ceil(vectors.div_ceil(VECTORS)) {
            1 => multiply::<T, S, 1>(self.0, simd),
            2 => multiply::<T, S, 2>(self.0, simd),
            3 if VECTORS > 3 => multiply::<T, S, 3>(self.0, simd),
            _ => multiply::<T, S, VECTORS>(self.0, simd),
        }
    }
}

#[inline(always)]
fn multiply<T: Real, S: Simd, const VECTORS: usize>(work: Work<T>, simd: S) {
    let Work { mut out, store, tile, block, scratch } = work;
    let (width, (terms, columns)) = (panel_width::<f64, S>(VECTORS), block.dim());
    let packed_len = terms * columns.next_multiple_of(width);
    let (panels, widened) = aligned(scratch, packed_len + ROWS * terms).split_at_mut(packed_len);
    pack(block, width, panels);
    let right = bytemuck::cast_slice(panels).as_chunks().0;
    let band_rows = if T::as_wide(tile).is_some() { tile.nrows() } else { ROWS };
    for (band, out) in
        tile.axis_chunks_iter(Axis(0), band_rows).zip(out.axis_chunks_iter_mut(Axis(0), band_rows))
    {
        let source = Source {
            start: band.as_ptr().cast(),
            strides: [0, 1].map(|axis| tile.strides()[axis] * size_of::<T>() as isize),
        };
        let tile = match T::as_wide(band) {
            Some(band) => band,
            None => widen(band, widened),
        };
        for_each_panel(out, store, &InPlace::<S, VECTORS> { simd, tile, source, right });
    }
}

#[inline(always)]
fn widen<'s, T: Real>(band: ArrayView2<T>, scratch: &'s mut [f64]) -> ArrayView2<'s, f64> {
    for (row, wide) in band.rows().into_iter().zip(scratch.chunks_exact_mut(band.ncols())) {
        match row.to_slice() {
            Some(row) => wide.iter_mut().zip(row).for_each(|(wide, x)| *wide = x.to_f64()),
            None => wide.iter_mut().zip(row).for_each(|(wide, x)| *wide = x.to_f64()),
        }
    }
    ArrayView2::from_shape(band.dim(), &scratch[..band.len()]).expect("lengths agree")
}

/// Where a tile is stored, with strides in bytes.
#[derive(Clone, Copy)]
struct Source {
    start: *const u8,
    strides: [isize; 2],
}

struct InPlace<'a, S: Simd, const VECTORS: usize> {
    simd: S,
    tile: ArrayView2<'a, f64>,
    source: Source,
    right: &'a [[<f64 as Lanes>::Vector<S>; VECTORS]],
}

impl<S: Simd, const VECTORS: usize> PanelProduct<f64> for InPlace<'_, S, VECTORS> {
    const WIDTH: usize = panel_width::<f64, S>(VECTORS);
    type Sums = Sums<f64, S, VECTORS>;

    #[inline(always)]
    fn sums(&self, left: usize, right: usize) -> Self::Sums {
        let ((height, terms), &[down, across]) = (self.tile.dim(), self.tile.strides()) else {
            unreachable!()
        };
        // Rows past the end repeat the last, and their sums are never stored.
        let rows: [_; ROWS] = std::array::from_fn(|i| {
            self.tile.as_ptr().wrapping_offset((left * ROWS + i).min(height - 1) as isize * down)
        });
        let mut sums = [[0.0.splat(self.simd); VECTORS]; ROWS];
        let Source { start, strides: [source_down, source_across] } = self.source;
        let (mut at, mut next_band) = (0, start.wrapping_offset(((left + 1) * ROWS) as isize * source_down));
        for steps in self.right[right * terms..][..terms].chunks(LINE_ENTRIES) {
            (0..ROWS as isize).for_each(|row| prefetch(next_band.wrapping_offset(row * source_down)));
            next_band = next_band.wrapping_offset(LINE_ENTRIES as isize * source_across);
            for &step in steps {
                // SAFETY: each row is one of the view's, and `at` is the offset of one of its `terms` columns.
                let column = rows.map(|row| unsafe { *row.offset(at) });
                add_outer_product(self.simd, &mut sums, column, step);
                at += across;
            }
        }
        out_of_registers(sums)
    }

    #[inline(always)]
    fn row(&self, sums: &Self::Sums, row: usize, _: [usize; 2]) -> impl Iterator<Item = f64> {
        bytemuck::cast_slice(&sums[row]).iter().copied()
    }
}

/// Copies a terms×lines `part` as row-major panels `width` wide. The last is padded with whatever
/// was there: sums of padding are never stored.
#[inline(always)]
fn pack<T: Copy>(part: ArrayView2<T>, width: usize, panels: &mut [T]) {
    let (depth, len) = part.dim();
    let packed = &mut panels[..depth * len.next_multiple_of(width)];
    if part.row(0).as_slice().is_some() {
        for first in (0..depth).step_by(STREAMS) {
            let mut rows: [&[T]; STREAMS] = [&[]; STREAMS];
            for (row, i) in rows.iter_mut().zip(first..depth) {
                *row = part.index_axis_move(Axis(0), i).to_slice().expect("contiguous");
                prefetch_all(row.as_ptr().wrapping_offset(STREAMS as isize * part.strides()[0]), len);
            }
            let (whole, last) = packed.split_at_mut(len / width * width * depth);
            for (place, panel) in whole.chunks_exact_mut(depth * width).enumerate() {
                for (to, row) in panel[first * width..].chunks_exact_mut(width).zip(rows) {
                    to.copy_from_slice(&row[place * width..][..width]);
                }
            }
            for (to, row) in last.chunks_exact_mut(width).skip(first).zip(rows) {
                to[..len % width].copy_from_slice(&row[len - len % width..]);
            }
        }
        return;
    }
    for (panel, part) in packed.chunks_exact_mut(depth * width).zip(part.axis_chunks_iter(Axis(1), width)) {
        let column = |j: usize| &part.index_axis_move(Axis(1), j).to_slice().expect("contiguous")[..depth];
        // Three vectors of NEON make a width of 6.
        let group = if width.is_multiple_of(4) { 4 } else { width.min(2) };
        for first in (0..part.ncols()).step_by(group) {
            let columns: [&[T]; 4] = std::array::from_fn(|j| column((first + j).min(part.ncols() - 1)));
            for column in &columns[..group] {
                prefetch_all(column.as_ptr().wrapping_offset(group as isize * part.strides()[1]), depth);
            }
            for (step, row) in (0..depth).zip(panel.chunks_exact_mut(width)) {
                for j in 0..group {
                    row[first + j] = columns[j][step];
                }
            }
        }
    }
}
