//! The thin product of a tile with contiguous columns. A few columns at a time are read from end to
//! end, and added to each column of the output.

use std::marker::PhantomData;

use bytemuck::Zeroable;
use ndarray::Axis;
use pulp::Simd;

use super::Work;
use crate::simd::convert::load;
use crate::simd::instructions::{CACHE_LINE, prefetch};
use crate::simd::lanes::{InRegisters, Lanes, panel_width};
use crate::simd::panels::aligned;
use crate::simd::{Real, Store};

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
            for (weights, column) in weights.iter_mut().zip(block.columns()) {
                *weights = match column.to_slice().and_then(|column| column[first..].first_chunk::<TERMS>()) {
                    Some(whole) => whole.map(T::from_f64),
                    None => std::array::from_fn(|term| {
                        column.get(first + term).map_or(T::zero(), |&x| T::from_f64(x))
                    }),
                };
            }
            let mut of_terms = Piece::<T, S>::zeroed();
            let whole_pieces = if first + TERMS <= terms { height / piece_rows } else { 0 };
            let (whole, ragged) = sums.split_at_mut(whole_pieces * width);
            // This loop has no branch, so that its pieces stay in registers.
            for (place, sums) in whole.chunks_exact_mut(width).enumerate() {
                let mut pieces = [Piece::<T, S>::zeroed(); TERMS];
                for term in 0..TERMS {
                    // SAFETY: all these columns have `height` entries, and the piece is a whole one.
                    let entries =
                        unsafe { columns[term].get_unchecked(place * piece_rows..(place + 1) * piece_rows) };
                    pieces[term] = [
                        load::<T, F, S>(simd, entries),
                        load::<T, F, S>(simd, &entries[piece_rows / PIECE..]),
                    ];
                    for line in 0..(piece_rows * size_of::<F>()).div_ceil(CACHE_LINE) {
                        prefetch(
                            entries.as_ptr().wrapping_offset(next_terms).wrapping_byte_add(line * CACHE_LINE),
                        );
                    }
                }
                Self::add(simd, pieces, weights, sums, &mut of_terms);
            }
            for (place, sums) in (whole_pieces..).zip(ragged.chunks_exact_mut(width)) {
                let mut pieces = [Piece::<T, S>::zeroed(); TERMS];
                for term in 0..TERMS {
                    pieces[term] =
                        piece::<F, T, S>(simd, columns[term].get(place * piece_rows..).unwrap_or_default());
                }
                Self::add(simd, pieces, weights, sums, &mut of_terms);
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

    /// Adds to each of `sums` the `pieces` times its `weights`.
    #[inline(always)]
    fn add<S: Simd, const TERMS: usize>(
        simd: S,
        pieces: [Piece<T, S>; TERMS],
        weights: &[[T; TERMS]],
        sums: &mut [Piece<T, S>],
        squares: &mut Piece<T, S>,
    ) {
        for piece in &pieces[..if SQUARES { TERMS } else { 0 }] {
            for part in 0..PIECE {
                squares[part] = T::mul_add(simd, [piece[part], piece[part], squares[part]]);
            }
        }
        for (sum, weights) in sums.iter_mut().zip(weights) {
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
