//! Sums over some listed terms of many lines at once.

use pulp::Simd;

use super::Real;
use super::convert::read;
use super::lanes::{InRegisters, Lanes, dispatch, panel_width};

/// So many terms are summed in the lines' own type before they are added to the totals.
pub const STRETCH: usize = 256;

/// The lines come in groups of this many.
pub const GROUP: usize = 64;

/// `by_term` has a row of `stride` values for each term. Adds the `listed` rows to `sums`, and their squares to `squares`.
pub fn add<T: Real>(
    (by_term, stride): (&[T], usize),
    listed: &[u32],
    sums: &mut [f64; GROUP],
    squares: &mut [f64; GROUP],
) {
    dispatch(Work { by_term, stride, listed, sums, squares });
}

struct Work<'w, T> {
    by_term: &'w [T],
    stride: usize,
    listed: &'w [u32],
    sums: &'w mut [f64; GROUP],
    squares: &'w mut [f64; GROUP],
}

impl<T: Real> InRegisters for Work<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) {
        let width = panel_width::<T, S>(VECTORS);
        for first in (0..GROUP).step_by(width) {
            for terms in self.listed.chunks(STRETCH) {
                let [mut sums, mut squares] = [[T::zero().splat(simd); VECTORS]; 2];
                for &term in terms {
                    let row = &self.by_term[term as usize * self.stride + first..][..width];
                    for i in 0..VECTORS {
                        let values: T::Vector<S> = read(&row[i * width / VECTORS..]);
                        sums[i] = <T as Lanes>::add(simd, [sums[i], values]);
                        squares[i] = T::mul_add(simd, [values, values, squares[i]]);
                    }
                }
                for (totals, found) in [(&mut *self.sums, sums), (&mut *self.squares, squares)] {
                    let (totals, found): (_, &[T]) =
                        (&mut totals[first..][..width], bytemuck::cast_slice(&found));
                    for lane in 0..width {
                        totals[lane] += found[lane].to_f64();
                    }
                }
            }
        }
    }
}
