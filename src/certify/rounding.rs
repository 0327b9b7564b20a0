//! Worst-case limits on floating-point error, in scaled units.
//!
//! A sum of products in which each meets at most d roundings is off by at most γ(d) times the sum
//! of their magnitudes, in whatever order it is added up.

use super::Span;
use crate::gemm::FullProduct;
use crate::linalg::roundoff::{HEADROOM, OF_AN_ENTRY_READ, gamma, least_exponent};
use crate::linalg::times_power_of_two;
use crate::methods::Candidate;
use crate::product::{Operands, Product};
use crate::{Dtype, Shape};

/// The roundings of a norm that do not grow with the shape: the 16 lanes of a vectorised sum and
/// their remainder on each of two sides, with squares, roots and quotients.
const FIXED_ROUNDINGS: usize = 64;

/// The rounding of the probes widens an interval on both sides, and may take a quarter of a budget.
const PROBE_FLOOR_ROOM: f64 = 8.0;

/// The relative error of any norm, or sum of norms, of the operands or of an answer. No sum is
/// longer than a dimension, and a product of two norms meets each at most twice.
pub fn of_norms(product: &Product) -> f64 {
    let Shape { m, n, p } = product.shape();
    gamma(2 * (m + n + p) + FIXED_ROUNDINGS)
}

/// Underflow, in scaling an operand or in a product, takes less than this from any row: 2⁻¹⁰⁷⁴,
/// times a partner of up to 2¹⁰⁰, times 2⁶⁴ for the length of the sums.
pub const LOST_FROM_A_ROW: f64 = 1e-270;

/// The error of reading, for each unit of mass or, under a measure, of ‖A‖‖B‖.
pub fn reading_gamma(product: &Product) -> f64 {
    let sides = product.summaries.iter().filter(|summary| summary.is_rounded()).count();
    sides as f64 * OF_AN_ENTRY_READ + product.given.measuring.gamma
}

/// How far AB may lie from the product of the numbers as they are read.
pub fn of_reading(product: &Product) -> f64 {
    match product.given.measuring.gamma {
        0.0 => reading_gamma(product) * product.mass,
        f64::INFINITY => f64::INFINITY,
        _ => HEADROOM * reading_gamma(product) * 10f64.powf(product.log_norms) + lost(product),
    }
}

pub fn of_reading_row(product: &Product, row: usize) -> f64 {
    product.row_masses.as_ref().map_or(0.0, |masses| reading_gamma(product) * masses[row] + lost(product))
}

fn lost(product: &Product) -> f64 {
    let lost = product.given.measuring.lost;
    if lost > 0.0 { product.to_scaled(lost).next_up() } else { 0.0 }
}

/// The error of a row of AB whose products meet γ = `gamma`. It is not known unless the rows were weighed.
pub fn of_row(product: &Product, row: usize, gamma: f64) -> f64 {
    product.row_masses.as_ref().map_or(f64::INFINITY, |masses| of_mass(masses[row], gamma))
}

/// The error of any row of this `mass`.
pub fn of_mass(mass: f64, gamma: f64) -> f64 {
    if mass > 0.0 && gamma > 0.0 { gamma * mass + LOST_FROM_A_ROW } else { 0.0 }
}

/// The error of the computed AB · Ω, for each unit of mass and of ‖Ω‖.
pub fn sweep_gamma(Operands { a, b, .. }: &Operands) -> f64 {
    gamma(a.summation_depth() + b.summation_depth())
}

/// The budget below which probes are lost in rounding, for each unit of the product's mass.
pub fn probe_floor(operands: &Operands) -> f64 {
    PROBE_FLOOR_ROOM * sweep_gamma(operands) * (operands.shape.p as f64).sqrt()
}

/// The error of the full product computed in f64, for each unit of mass. Rows in which small
/// integers cancel can meet a budget of their own only because it is then zero.
pub fn reference_gamma(product: &Product) -> f64 {
    match product.row_masses.is_some() && product.largest_integer_sum().is_some() {
        true => 0.0,
        false => gamma(FullProduct::summation_depth(&product.given.a, &product.given.b)),
    }
}

/// What an m×p matrix can lose when each entry underflows `dtype` up to `times` times.
pub fn of_underflow(product: &Product, dtype: Dtype, times: usize) -> f64 {
    let Shape { m, p, .. } = product.shape();
    let count = times as f64 * (m as f64 * p as f64).sqrt();
    times_power_of_two(count, least_exponent(dtype) - product.exponent)
}

/// ‖C‖, from the Gram matrix of its pairs.
pub fn norm(product: &Product, candidate: &Candidate) -> Span {
    match candidate.norm_squared {
        Some(square) => Span::around(square, of_gram(product, candidate) * candidate.mass).sqrt(),
        None => Span { lower: 0.0, estimate: f64::NAN, upper: HEADROOM * candidate.mass },
    }
}

/// 2⟨AB, C⟩ − ‖C‖², which is ‖AB‖² − ‖AB − C‖². It may be negative.
pub fn gain(product: &Product, candidate: &Candidate) -> Option<Span> {
    let estimate = 2.0 * candidate.alignment? - candidate.norm_squared?;
    let slack = of_gram(product, candidate) * (2.0 * product.mass + candidate.mass);
    Some(Span { lower: estimate - slack, estimate, upper: estimate + slack })
}

/// The error of an inner product with C, for each unit of the other matrix's mass.
///
/// It is a product of two sums, each off by `of_norms`. The rotation that orders low-rank factors
/// mixes the errors of k columns on each of two sides, which is the root of 2k; the rotation is
/// itself orthogonal only to a few dozen roundings.
fn of_gram(product: &Product, candidate: &Candidate) -> f64 {
    const ROTATION_ROUNDINGS: f64 = 32.0;
    let mixing = (2.0 * candidate.rank() as f64 + ROTATION_ROUNDINGS).sqrt();
    2.0 * of_norms(product) * mixing * candidate.mass
}
