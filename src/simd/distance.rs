//! ‖u − v‖ from the differences themselves, so that it is right however far both lie from the origin.

use ndarray::ArrayViewMut2;
use pulp::{Simd, WithSimd};

use super::Real;
use super::instructions::arch;
use super::line_sums::{self, SquaredDifference};
use crate::linalg::{LIFT, NEGLIGIBLE_SQUARE, roundoff};

/// So many entries of the rows stay in the first cache while the columns go by.
const ENTRIES_KEPT_NEAR: usize = 2048;

/// The root of `plain`, the sum of the squared differences of `pairs`. Squares that underflow or overflow are
/// summed again, at another scale.
#[inline(always)]
fn root(plain: f64, pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    match plain {
        ..NEGLIGIBLE_SQUARE => pairs.map(|(x, y)| (LIFT * (x - y)).powi(2)).sum::<f64>().sqrt() / LIFT + 0.0,
        f64::INFINITY => pairs.map(|(x, y)| (x / LIFT - y / LIFT).powi(2)).sum::<f64>().sqrt() * LIFT,
        _ => plain.sqrt(),
    }
}

#[inline(always)]
fn of_dense<Y: Real>(plain: f64, x: &[f64], y: &[Y]) -> f64 {
    let pairs = || x.iter().zip(y).map(|(&x, y)| (x, y.to_f64()));
    if plain == 0.0 && pairs().fold(true, |so_far, (x, y)| so_far & (x == y)) {
        0.0
    } else {
        root(plain, pairs())
    }
}

pub fn between<Y: Real>(x: &[f64], y: &[Y]) -> f64 {
    of_dense(line_sums::sum(SquaredDifference, x, y), x, y)
}

/// The same bits from the places where either line has an entry.
pub fn of_pairs(pairs: impl Iterator<Item = (usize, f64, f64)> + Clone) -> f64 {
    let squares = line_sums::sparse_squares(pairs.clone().map(|(place, x, y)| (place, x - y)));
    root(squares, pairs.map(|(_, x, y)| (x, y)))
}

/// Overwrites `out` with the distances [`between`] each of `rows` and each of `columns`, which lie one after another.
pub fn between_all(rows: &[f64], columns: &[f64], out: ArrayViewMut2<f64>) {
    struct All<'a, 'o>(&'a [f64], &'a [f64], ArrayViewMut2<'o, f64>);
    impl WithSimd for All<'_, '_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(rows, columns, mut out) = self;
            let width = rows.len() / out.nrows();
            let together = (ENTRIES_KEPT_NEAR / width).max(1);
            for (top, rows) in (0..).step_by(together).zip(rows.chunks(together * width)) {
                for (j, y) in columns.chunks_exact(width).enumerate() {
                    for (i, x) in (top..).zip(rows.chunks_exact(width)) {
                        out[(i, j)] = of_dense(line_sums::sum_with(simd, SquaredDifference, x, y), x, y);
                    }
                }
            }
        }
    }
    arch().dispatch(All(rows, columns, out));
}

/// The relative error of a distance that is not subnormal, if no sum has more than `depth` additions.
pub fn gamma(depth: usize) -> f64 {
    /// A difference counts twice in its square. Then come the square and the root.
    const OUTSIDE_THE_SUM: usize = 4;
    roundoff::gamma(depth + OUTSIDE_THE_SUM)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_right_at_any_scale() {
        for scale in [5e-324, 2f64.powi(-600), 1.0, 2f64.powi(900)] {
            let [x, y] = [[1.0, 7.0, 2.0], [4.0, 7.0, -2.0]].map(|line| line.map(|entry| entry * scale));
            assert_eq!([between(&x, &y), of_pairs((0..3).map(|at| (at, x[at], y[at])))], [5.0 * scale; 2]);
            assert_eq!([between(&x, &x), of_pairs((0..3).map(|at| (at, x[at], x[at])))], [0.0; 2]);
        }
        assert_eq!(between(&[1e300, 1e-300], &[1e300, 0.0]), 1e-300);
    }
}
