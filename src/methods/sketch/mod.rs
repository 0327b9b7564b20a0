//! Approximations that mix all the terms.

mod countsketch;
mod jl;
mod lowrank;

pub use countsketch::CountSketch;
pub use jl::Projection;
pub use lowrank::{RangeFinder, best_of_rank};

use crate::product::Product;

/// The weight of a whole sketch. That of a zero product would be nothing but crosstalk between
/// terms, perhaps too small to measure, so it is left out.
fn weight(product: &Product) -> f64 {
    if product.is_zero() { 0.0 } else { 1.0 }
}
