//! The sums of squares of a tile.

use ndarray::ArrayView2;
use pulp::Simd;

use super::convert::read;
use super::lanes::{InRegisters, dispatch, panel_width};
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
        let mut total = 0.0;
        for (place, row) in self.tile.rows().into_iter().enumerate() {
            let mut of_row = 0.0;
            for part in row.to_slice().expect("contiguous").chunks(AT_ONCE) {
                let (vectors, mut sums) = (part.chunks_exact(panel_width::<T, S>(1)), T::zero().splat(simd));
                let rest = T::partial_load(simd, vectors.remainder());
                for x in vectors {
                    let x = read(x);
                    sums = T::mul_add(simd, [x, x, sums]);
                }
                of_row += T::sum(simd, T::mul_add(simd, [rest, rest, sums]));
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
    dispatch(Squares { tile: tile.view(), rows })
}

/// The sum of squares of each contiguous row. In f64, none overflows or underflows.
pub fn squares_in_f64(tile: ArrayView2<f32>) -> impl Iterator<Item = f64> {
    tile.into_outer_iter().map(|row| line_sums::squares(row.to_slice().expect("contiguous")))
}
