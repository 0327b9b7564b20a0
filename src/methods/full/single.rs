//! The product computed in f32.

use crate::Dtype;
use crate::certify::rounding;
use crate::matrix::{FullProduct, Precision};
use crate::product::Product;

/// The error of a product in f32, in units of its rounding. Measured on noise at 4096³.
const TYPICAL_UNITS: f64 = 8.0;

/// The engine, and the exponent that restores true units.
pub fn engine<'a>(product: &Product<'a>) -> (FullProduct<'a>, i32) {
    let ([a, b], exponent) = product.narrow_sides();
    (FullProduct::new(a, b.t(), Precision::Single, product.given.symmetric), exponent)
}

/// Rounding grows with the partial sums, which are as large as the product or, if terms cancel, as
/// the root of their total power.
pub fn typical_error(product: &Product, norm: f64) -> f64 {
    TYPICAL_UNITS * rounding::unit(Dtype::F32) * norm.max(product.total_power().sqrt())
}
