//! Worst-case limits on floating-point error, in scaled units.
//!
//! A sum of products in which each meets at most d roundings is off by at most γ(d) times the sum
//! of their magnitudes, in whatever order it is added up.

use super::Span;
use crate::linalg::times_power_of_two;
use crate::methods::Candidate;
use crate::product::{Operands, Product};
use crate::{Dtype, Shape};

/// The largest relative error of rounding to `dtype`.
pub fn unit(dtype: Dtype) -> f64 {
    match dtype {
        Dtype::F32 => f64::from(f32::EPSILON) / 2.0,
        Dtype::F64 => f64::EPSILON / 2.0,
    }
}

/// log₂ of the smallest positive value of `dtype`.
pub fn least_exponent(dtype: Dtype) -> i32 {
    match dtype {
        Dtype::F32 => -149,
        Dtype::F64 => -1074,
    }
}

/// γ(d) = du/(1 − du), with room for the conversion of the inputs and for the rounding of the
/// norms that it is multiplied by.
pub fn gamma(roundings: usize) -> f64 {
    1.01 * (roundings + 2) as f64 * unit(Dtype::F64)
}

/// The relative error of any norm, or sum of norms, of the operands or of an answer.
pub fn of_norms(product: &Product) -> f64 {
    let Shape { m, n, p } = product.shape();
    gamma(2 * (m + n + p) + 64)
}

/// The error of the computed AB · Ω, for each unit of ‖Ω‖.
pub fn of_sweep(product: &Product) -> f64 {
    sweep_gamma(&product.given) * product.mass
}

fn sweep_gamma(Operands { a, b, .. }: &Operands) -> f64 {
    gamma(a.summation_depth() + b.summation_depth())
}

/// The budget below which probes are lost in rounding, for each unit of the product's mass.
pub fn probe_floor(operands: &Operands) -> f64 {
    8.0 * sweep_gamma(operands) * (operands.shape.p as f64).sqrt()
}

/// The error of the full product computed in f64.
pub fn of_reference(product: &Product) -> f64 {
    gamma(product.reference().summation_depth()) * product.mass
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
        None => Span { lower: 0.0, estimate: f64::NAN, upper: 1.01 * candidate.mass },
    }
}

/// 2⟨AB, C⟩ − ‖C‖², which is ‖AB‖² − ‖AB − C‖². It may be negative.
pub fn gain(product: &Product, candidate: &Candidate) -> Option<Span> {
    let estimate = 2.0 * candidate.alignment? - candidate.norm_squared?;
    let slack = of_gram(product, candidate) * (2.0 * product.mass + candidate.mass);
    Some(Span { lower: estimate - slack, estimate, upper: estimate + slack })
}

/// The error of an inner product with C, for each unit of the other matrix's mass. The root
/// allows for the rotation that orders low-rank factors, which mixes the errors of all columns.
fn of_gram(product: &Product, candidate: &Candidate) -> f64 {
    of_norms(product) * 2.0 * (2.0 * candidate.rank() as f64 + 32.0).sqrt() * candidate.mass
}
