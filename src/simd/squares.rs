//! The sums of squares of a tile.

use ndarray::{ArrayView2, Axis, aview1};
use pulp::Simd;

use super::convert::read;
use super::lanes::{InRegisters, Lanes, dispatch, panel_width};
use super::{Real, line_sums};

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
        let (mut total, lanes) = (0.0, panel_width::<T, S>(1));
        for (place, row) in self.tile.outer_iter().enumerate() {
            let row = row.to_slice().expect("contiguous");
            let (whole, rest) = row.split_at(row.len() / lanes * lanes);
            let mut of_row = rest.iter().fold(0.0, |sum, x| sum + x.to_f64() * x.to_f64());
            for part in whole.chunks(AT_ONCE) {
                let (groups, mut sums) = (part.chunks_exact(CHAINS * lanes), [T::zero().splat(simd); CHAINS]);
                for x in groups.remainder().chunks_exact(lanes) {
                    sums[0] = T::mul_add(simd, [read(x), read(x), sums[0]]);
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

/// The sum of squares of a tile with contiguous rows. That of each row is added to `rows`, which may be empty.
pub fn squares_of<T: Real>(tile: ArrayView2<T>, rows: &mut [f64]) -> f64 {
    let as_one_row = tile.to_slice().filter(|_| rows.is_empty()).map(|all| aview1(all).insert_axis(Axis(0)));
    dispatch(Squares { tile: as_one_row.unwrap_or(tile.view()), rows })
}

/// The sum of squares of each contiguous row. In f64, none overflows or underflows.
pub fn squares_in_f64(tile: ArrayView2<f32>) -> impl Iterator<Item = f64> {
    tile.into_outer_iter().map(|row| line_sums::squares(row.to_slice().expect("contiguous")))
}
