//! The product computed in f32.

use super::engine::{Engine, Sums};
use crate::gemm::{Arithmetic, FullProduct};
use crate::product::{Narrowed, Product};

/// About eight units of f32's rounding. Measured at 4096³.
pub const ERROR_ON_NOISE: f64 = 4.5e-7;

/// Up to this many terms, adding up the runs in f32 costs less than the rounding within them.
const MOST_NARROW_TERMS: usize = 1 << 16;

pub(super) fn engine<'a>(product: &Product<'a>) -> Engine<'a> {
    let Narrowed { sides: [a, b], exponent, .. } = Narrowed::new(product);
    let sums = if product.shape().n <= MOST_NARROW_TERMS { Sums::Narrow } else { Sums::Wide };
    Engine { rows: FullProduct::new(a, b.t(), Arithmetic::Single, product.given.symmetric), exponent, sums }
}

/// Rounding grows with the partial sums, which are as large as the product or, if terms cancel, as
/// the root of their total power.
pub fn typical_error(product: &Product, norm: f64) -> f64 {
    ERROR_ON_NOISE * norm.max(product.total_power().sqrt())
}
