//! The thin product of a tile with contiguous columns. A few columns at a time are read from end to
//! end, and added to each column of the output.

use bytemuck::Zeroable;
use ndarray::Axis;
use pulp::Simd;

use super::Work;
use crate::linalg::lanes::{InRegisters, panel_width};
use crate::linalg::packed::aligned;
use crate::linalg::simd::{CACHE_LINE, prefetch};
use crate::linalg::{Real, Store};

/// The registers that hold a piece of one column.
const PIECE: usize = 2;

type Piece<S> = [<S as Simd>::f64s; PIECE];

pub(super) struct ByColumns<'a, T>(pub Work<'a, T>);

impl<T: Real> InRegisters for ByColumns<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) {
        // The pieces of the tile take half the registers.
        if S::REGISTER_COUNT >= 32 {
            multiply::<T, S, 8>(self.0, simd)
        } else {
            multiply::<T, S, 4>(self.0, simd)
        }
    }
}

#[inline(always)]
fn multiply<T: Real, S: Simd, const TERMS: usize>(work: Work<T>, simd: S) {
    let Work { mut out, store, tile, block, scratch } = work;
    let ((height, terms), width, piece_rows) = (tile.dim(), block.ncols(), panel_width::<f64, S>(PIECE));
    let sums_len = height.next_multiple_of(piece_rows) * width;
    let (sums, weights) = aligned(scratch, sums_len + TERMS * width).split_at_mut(sums_len);
    sums.fill(0.0);
    // The pieces of all columns for some rows lie together.
    let (sums, weights) = (bytemuck::cast_slice_mut::<_, Piece<S>>(sums), weights.as_chunks_mut::<TERMS>().0);
    let next_terms = TERMS as isize * tile.strides()[1];
    for first in (0..terms).step_by(TERMS) {
        // Terms past the end repeat the last, with no weight.
        let columns: [&[T]; TERMS] = std::array::from_fn(|term| {
            tile.index_axis_move(Axis(1), (first + term).min(terms - 1)).to_slice().expect("contiguous")
        });
        for (column, weights) in weights.iter_mut().enumerate() {
            *weights = std::array::from_fn(|term| block.get((first + term, column)).copied().unwrap_or(0.0));
        }
        for (top, sums) in (0..height).step_by(piece_rows).zip(sums.chunks_exact_mut(width)) {
            let mut pieces = [Piece::<S>::zeroed(); TERMS];
            for term in 0..TERMS {
                pieces[term] = widened::<T, S>(&columns[term][top..]);
                for row in (0..piece_rows).step_by(CACHE_LINE / size_of::<T>()) {
                    prefetch(columns[term].as_ptr().wrapping_add(top + row).wrapping_offset(next_terms));
                }
            }
            for (sum, weights) in sums.iter_mut().zip(&*weights) {
                let mut total = *sum;
                for term in 0..TERMS {
                    let weight = simd.splat_f64s(weights[term]);
                    for part in 0..PIECE {
                        total[part] = simd.mul_add_e_f64s(pieces[term][part], weight, total[part]);
                    }
                }
                *sum = total;
            }
        }
    }
    for (column, out) in out.columns_mut().into_iter().enumerate() {
        let pieces = sums.chunks_exact(width).map(|sums| bytemuck::cast_slice::<_, f64>(&sums[column]));
        for (out, piece) in out.into_slice().expect("contiguous").chunks_mut(piece_rows).zip(pieces) {
            match store {
                Store::Replace => out.copy_from_slice(&piece[..out.len()]),
                Store::Add => out.iter_mut().zip(piece).for_each(|(out, sum)| *out += sum),
            }
        }
    }
}

/// The first entries of `column`, padded with zeros.
#[inline(always)]
fn widened<T: Real, S: Simd>(column: &[T]) -> Piece<S> {
    // The first arm has a known length, so it compiles to whole vectors.
    match column.get(..panel_width::<f64, S>(PIECE)) {
        Some(whole) => padded::<T, S>(whole),
        None => padded::<T, S>(column),
    }
}

#[inline(always)]
fn padded<T: Real, S: Simd>(entries: &[T]) -> Piece<S> {
    let mut piece = Piece::<S>::zeroed();
    (bytemuck::cast_slice_mut(&mut piece).iter_mut().zip(entries)).for_each(|(wide, x)| *wide = x.to_f64());
    piece
}
