//! Forecasts the error of a full product in a short precision, from what a first pass has seen.

use crate::Matrix;
use crate::matrix::spread_out;
use crate::product::{Narrowed, Product};
use crate::simd::Precision;
use crate::simd::integers::{Coarseness, RUN};
use crate::simd::panels::Side;

/// A rounding error is spread evenly over a step, so its variance is this part of the step's square.
const VARIANCE: f64 = 1.0 / 12.0;

/// The sample from which steps are forecast: groups of neighbouring lines, in a few runs.
const SAMPLED_GROUPS: usize = 4;
const GROUP_LINES: usize = 8;
const SAMPLED_RUNS: usize = 4;

/// Rounding errors are taken to be independent, which they nearly are.
const FORECAST_ROOM: f64 = 1.05;

/// The error to expect of a product whose norm is about `norm`, in scaled units. It may be too low where it is
/// above `allowance` in any case.
pub fn typical_error(product: &Product, precision: Precision, norm: f64, allowance: f64) -> f64 {
    if precision.is_integer() {
        return of_integers(product, precision, norm, allowance);
    }
    // Rounding grows with the partial sums, which are as large as the product or, if terms cancel, as the root of
    // their total power.
    precision.error_on_noise() * norm.max(product.total_power().sqrt())
}

/// In a run, both balanced sides have the squared norm μ, the sum of its terms' norms. If the squared
/// steps of a side sum to κμ, rounding that side adds κμ²/12 to the squared error. Data with few
/// distinct values, such as pixels, also rounds one way again and again, which scales the product.
fn of_integers(product: &Product, precision: Precision, norm: f64, allowance: f64) -> f64 {
    let squared_masses: f64 = product.term_norms.chunks(RUN).map(|run| run.iter().sum::<f64>().powi(2)).sum();
    let error_at = |coarseness: f64| FORECAST_ROOM * (VARIANCE * coarseness * squared_masses).sqrt();
    let least = error_at(2.0 * precision.least_coarseness());
    if least > allowance || product.sides.iter().any(Matrix::is_sparse) {
        return least;
    }
    let narrowed = Narrowed::new(product);
    let (integers, sides) = (narrowed.integers(product, precision), narrowed.sides);
    let coarseness = |side: Side| {
        let (lines, mut scratch, mut sums) = (&sides[side as usize], Vec::new(), Coarseness::default());
        for terms in spread_out(lines.ncols(), RUN, SAMPLED_RUNS) {
            for group in spread_out(lines.nrows(), GROUP_LINES, SAMPLED_GROUPS) {
                let found =
                    integers.coarseness(side, lines.tile(group, terms.clone(), &mut scratch), terms.start);
                sums = sums.and(found);
            }
        }
        (
            (sums.steps / sums.entries).max(precision.least_coarseness()),
            (sums.biases / sums.entries).max(0.0).sqrt(),
        )
    };
    let [(left, left_bias), (right, right_bias)] = [Side::Left, Side::Right].map(coarseness);
    error_at(left + right).hypot((left_bias + right_bias) * norm)
}
