//! The sums of squares of a tile.

use ndarray::{ArrayView2, Axis, aview1};
use pulp::Simd;

use super::convert::{load_part, read};
use super::instructions::prefetch;
use super::lanes::{InRegisters, Lanes, dispatch, panel_width};
use super::{Real, line_sums, vectorised};

/// Rows this short are quicker to square a column at a time than to sum across a vector.
const MOST_BY_COLUMNS: usize = 4;

struct Squares<'a, T> {
    tile: ArrayView2<'a, T>,
    rows: &'a mut [f64],
}

impl<T: Real> InRegisters for Squares<'_, T> {
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) -> f64 {
        /// So few squares lose little when they are summed in f32.
        const AT_ONCE: usize = 2048;
        /// Vectors that follow each other take turns among this many registers, to hide their latency.
        const CHAINS: usize = 4;
        /// The end of each short row keeps the processor from reading far ahead by itself.
        const BYTES_AHEAD: usize = 2048;
        let (mut total, lanes) = (0.0, panel_width::<T, S>(1));
        for (place, row) in self.tile.outer_iter().enumerate() {
            let row = row.to_slice().expect("contiguous");
            let mut of_row = 0.0;
            for part in row.chunks(AT_ONCE) {
                let (groups, mut sums) = (part.chunks_exact(CHAINS * lanes), [T::zero().splat(simd); CHAINS]);
                for x in groups.remainder().chunks(lanes) {
                    prefetch(x.as_ptr().wrapping_byte_add(BYTES_AHEAD));
                    let x = load_part::<T, T, S>(simd, x);
                    sums[0] = T::mul_add(simd, [x, x, sums[0]]);
                }
                for group in groups {
                    for (sum, x) in sums.iter_mut().zip(group.chunks_exact(lanes)) {
                        *sum = T::mul_add(simd, [read(x), read(x), *sum]);
                    }
                }
                let [a, b, c, d] = sums;
                let halves = [<T as Lanes>::add(simd, [a, b]), <T as Lanes>::add(simd, [c, d])];
                of_row += T::sum(simd, <T as Lanes>::add(simd, halves));
            }
            if let Some(square) = self.rows.get_mut(place) {
                *square += of_row;
            }
            total += of_row;
        }
        total
    }
}

/// The sum of squares of a tile whose rows or columns are contiguous. That of each row is added to `rows`, which may
/// be empty.
pub fn squares_of<T: Real>(tile: ArrayView2<T>, rows: &mut [f64]) -> f64 {
    let is_by_row = tile.ncols() == 1 || tile.strides()[1] == 1;
    if rows.is_empty() {
        let lines = if is_by_row { tile } else { tile.reversed_axes() };
        let as_one_row = lines.to_slice().map(|all| aview1(all).insert_axis(Axis(0)));
        return dispatch(Squares { tile: as_one_row.unwrap_or(lines.view()), rows });
    }
    if is_by_row && tile.ncols() > MOST_BY_COLUMNS {
        return dispatch(Squares { tile: tile.view(), rows });
    }
    vectorised(
        #[inline(always)]
        || {
            for column in tile.columns() {
                let add = |(square, x): (&mut f64, &T)| *square += x.to_f64() * x.to_f64();
                match column.to_slice() {
                    Some(column) => rows.iter_mut().zip(column).for_each(add),
                    None => (rows.iter_mut().zip(0..column.len()))
                        .for_each(|(square, row)| add((square, &column[row]))),
                }
            }
        },
    );
    squares_of(tile, &mut [])
}

/// The sum of squares of each contiguous row. In f64, none overflows or underflows.
pub fn squares_in_f64(tile: ArrayView2<f32>) -> impl Iterator<Item = f64> {
    tile.into_outer_iter().map(|row| line_sums::squares(row.to_slice().expect("contiguous")))
}

/// Overwrites `out` with `sums`, and gives their sum of squares.
pub fn store_with_squares<O: Real>(out: &mut [O], sums: &[f64]) -> f64 {
    const LANES: usize = 32;
    let ((whole, rest), (out, out_rest)) = (sums.as_chunks::<LANES>(), out.as_chunks_mut::<LANES>());
    vectorised(
        #[inline(always)]
        || {
            let mut squares = [0.0; LANES];
            for (out, sums) in out.iter_mut().zip(whole) {
                for lane in 0..LANES {
                    out[lane] = O::from_f64(sums[lane]);
                    squares[lane] += sums[lane] * sums[lane];
                }
            }
            out_rest.iter_mut().zip(rest).for_each(|(out, &sum)| *out = O::from_f64(sum));
            squares.iter().sum::<f64>() + rest.iter().map(|sum| sum * sum).sum::<f64>()
        },
    )
}
