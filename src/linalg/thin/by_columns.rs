//! The thin product of a tile with contiguous columns. A few columns at a time are read from end to
//! end, and added to each column of the output.

use std::marker::PhantomData;

use bytemuck::Zeroable;
use ndarray::Axis;
use pulp::Simd;

use super::Work;
use crate::linalg::convert::load;
use crate::linalg::lanes::{InRegisters, Lanes, panel_width};
use crate::linalg::packed::aligned;
use crate::linalg::simd::{CACHE_LINE, prefetch};
use crate::linalg::{Real, Store};

/// The registers that hold a piece of one column.
const PIECE: usize = 2;

type Piece<T, S> = [<T as Lanes>::Vector<S>; PIECE];

/// The sums are in `T`. With `SQUARES`, the work gives the tile's sum of squares.
pub(super) struct ByColumns<'a, F, T, const SQUARES: bool>(pub Work<'a, F>, pub PhantomData<T>);

impl<F: Real, T: Real, const SQUARES: bool> InRegisters for ByColumns<'_, F, T, SQUARES> {
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) -> f64 {
        // The pieces of the tile take half the registers.
        if S::REGISTER_COUNT >= 32 { self.multiply::<S, 8>(simd) } else { self.multiply::<S, 4>(simd) }
    }
}

impl<F: Real, T: Real, const SQUARES: bool> ByColumns<'_, F, T, SQUARES> {
    #[inline(always)]
    fn multiply<S: Simd, const TERMS: usize>(self, simd: S) -> f64 {
        let Work { mut out, store, tile, block, scratch } = self.0;
        let ((height, terms), width, piece_rows) = (tile.dim(), block.ncols(), panel_width::<T, S>(PIECE));
        let sums_len = height.next_multiple_of(piece_rows) * width;
        let room: &mut [T] = bytemuck::cast_slice_mut(aligned(scratch, sums_len + TERMS * width));
        let (sums, weights) = room[..sums_len + TERMS * width].split_at_mut(sums_len);
        sums.fill(T::zero());
        // The pieces of all columns for some rows lie together.
        let (sums, weights) =
            (bytemuck::cast_slice_mut::<_, Piece<T, S>>(sums), weights.as_chunks_mut::<TERMS>().0);
        let (next_terms, mut squares) = (TERMS as isize * tile.strides()[1], 0.0);
        for first in (0..terms).step_by(TERMS) {
            // Terms past the end are empty, and have no weight.
            let columns: [&[F]; TERMS] = std::array::from_fn(|term| match first + term < terms {
                true => tile.index_axis_move(Axis(1), first + term).to_slice().expect("contiguous"),
                false => &[],
            });
            for (column, weights) in weights.iter_mut().enumerate() {
                *weights = std::array::from_fn(|term| {
                    block.get((first + term, column)).map_or(T::zero(), |&x| T::from_f64(x))
                });
            }
            let mut of_terms = Piece::<T, S>::zeroed();
            for (top, sums) in (0..height).step_by(piece_rows).zip(sums.chunks_exact_mut(width)) {
                let mut pieces = [Piece::<T, S>::zeroed(); TERMS];
                for term in 0..TERMS {
                    pieces[term] = piece::<F, T, S>(simd, columns[term].get(top..).unwrap_or_default());
                    for row in (0..piece_rows).step_by(CACHE_LINE / size_of::<F>()) {
                        prefetch(columns[term].as_ptr().wrapping_add(top + row).wrapping_offset(next_terms));
                    }
                    for part in (0..PIECE).filter(|_| SQUARES) {
                        of_terms[part] =
                            T::mul_add(simd, [pieces[term][part], pieces[term][part], of_terms[part]]);
                    }
                }
                for (sum, weights) in sums.iter_mut().zip(&*weights) {
                    let mut total = *sum;
                    for term in 0..TERMS {
                        let weight = weights[term].splat(simd);
                        for part in 0..PIECE {
                            total[part] = T::mul_add(simd, [pieces[term][part], weight, total[part]]);
                        }
                    }
                    *sum = total;
                }
            }
            squares += T::sum(simd, <T as Lanes>::add(simd, of_terms));
        }
        for (column, out) in out.columns_mut().into_iter().enumerate() {
            let pieces = sums.chunks_exact(width).map(|sums| bytemuck::cast_slice::<_, T>(&sums[column]));
            for (out, piece) in out.into_slice().expect("contiguous").chunks_mut(piece_rows).zip(pieces) {
                match store {
                    Store::Replace => out.iter_mut().zip(piece).for_each(|(out, sum)| *out = sum.to_f64()),
                    Store::Add => out.iter_mut().zip(piece).for_each(|(out, sum)| *out += sum.to_f64()),
                }
            }
        }
        squares
    }
}

/// The first entries of `column`, padded with zeros.
#[inline(always)]
fn piece<F: Real, T: Real, S: Simd>(simd: S, column: &[F]) -> Piece<T, S> {
    let lanes = panel_width::<T, S>(1);
    if let Some(whole) = column.get(..PIECE * lanes) {
        return [load::<T, F, S>(simd, whole), load::<T, F, S>(simd, &whole[lanes..])];
    }
    let mut piece = Piece::<T, S>::zeroed();
    bytemuck::cast_slice_mut(&mut piece)
        .iter_mut()
        .zip(column)
        .for_each(|(lane, x)| *lane = T::from_f64(x.to_f64()));
    piece
}
