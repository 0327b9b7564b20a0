//! `int16` and `int8`: the product of operands that are rounded to integers.
//!
//! Each term is balanced first, so that its column of A and its row of B have one norm. That leaves
//! the product as it is, and keeps a large column from taking the digits of the others.

use super::engine::{Engine, Sums};
use crate::Matrix;
use crate::gemm::{Arithmetic, FullProduct};
use crate::matrix::spread_out;
use crate::product::{Narrowed, Product};
use crate::simd::integers::{Bits, Coarseness, Integers, Isa, RUN, Rounding};
use crate::simd::panels::Side;

/// A rounding error is spread evenly over a step, so its variance is this part of the step's square.
const VARIANCE: f64 = 1.0 / 12.0;

/// The sample from which steps are forecast: groups of neighbouring lines, in a few runs.
const SAMPLED_GROUPS: usize = 4;
const GROUP_LINES: usize = 8;
const SAMPLED_RUNS: usize = 4;

/// Rounding errors are taken to be independent, which they nearly are.
const FORECAST_ROOM: f64 = 1.05;

pub(super) fn engine<'a>(product: &Product<'a>, bits: Bits) -> Engine<'a> {
    let narrowed = Narrowed::new(product);
    let arithmetic = Arithmetic::Integers(kernel(narrowed.balance(product), bits));
    let Narrowed { sides: [a, b], exponent, .. } = narrowed;
    Engine {
        rows: FullProduct::new(a, b.t(), arithmetic, product.given.symmetric),
        exponent,
        sums: Sums::Narrow,
    }
}

fn kernel(balance: Vec<f32>, bits: Bits) -> Integers {
    Integers::rounding(Isa::best(), bits, Rounding::Nearest, Some(balance))
}

/// In a run, both balanced sides have the squared norm μ, the sum of its terms' norms. If the squared
/// steps of a side sum to κμ, rounding that side adds κμ²/12 to the squared error. Data with few
/// distinct values, such as pixels, also rounds one way again and again, which scales the product.
pub fn typical_error(product: &Product, bits: Bits, norm: f64, allowance: f64) -> f64 {
    let squared_masses: f64 = product.term_norms.chunks(RUN).map(|run| run.iter().sum::<f64>().powi(2)).sum();
    let error_at = |coarseness: f64| FORECAST_ROOM * (VARIANCE * coarseness * squared_masses).sqrt();
    let least = error_at(2.0 * bits.least_coarseness());
    if least > allowance || product.sides.iter().any(Matrix::is_sparse) {
        return least;
    }
    let narrowed = Narrowed::new(product);
    let (kernel, sides) = (kernel(narrowed.balance(product), bits), narrowed.sides);
    let coarseness = |side: Side| {
        let (lines, mut scratch, mut sums) = (&sides[side as usize], Vec::new(), Coarseness::default());
        for terms in spread_out(lines.ncols(), RUN, SAMPLED_RUNS) {
            for group in spread_out(lines.nrows(), GROUP_LINES, SAMPLED_GROUPS) {
                let found =
                    kernel.coarseness(side, lines.tile(group, terms.clone(), &mut scratch), terms.start);
                sums = sums.and(found);
            }
        }
        (
            (sums.steps / sums.entries).max(bits.least_coarseness()),
            (sums.biases / sums.entries).max(0.0).sqrt(),
        )
    };
    let [(left, left_bias), (right, right_bias)] = [Side::Left, Side::Right].map(coarseness);
    error_at(left + right).hypot((left_bias + right_bias) * norm)
}
