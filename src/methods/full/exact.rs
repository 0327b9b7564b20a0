//! The product computed in f64, or in integers where that is exact, and rounded once to the output type.

use super::engine::{Engine, Sums};
use crate::Dtype;
use crate::gemm::{Arithmetic, FullProduct};
use crate::product::{Operands, Product, Rate};
use crate::simd::integers::{Bits, Integers, Isa};

const LARGEST_EXACT_IN_F32: f64 = (1u32 << f32::MANTISSA_DIGITS) as f64;

/// It reads the operands as given, so that entries far smaller than the rest survive.
pub(super) fn engine<'a>(product: &Product<'a>) -> Engine<'a> {
    let Operands { a, b, symmetric, .. } = product.given.clone();
    let (arithmetic, sums) = match on_integers(product) {
        Some((kernel, dtype)) => (Arithmetic::Integers(kernel), Sums::Integers(dtype)),
        None => (Arithmetic::Double, Sums::Wide),
    };
    Engine { rows: FullProduct::new(a, b, arithmetic, symmetric), exponent: 0, sums }
}

pub fn cost(product: &Product) -> f64 {
    product
        .costs()
        .full(on_integers(product).map_or(Rate::Double, |(kernel, _)| Rate::Integers(kernel.bits())))
}

/// The kernel that is exact and quicker than f64, and the narrowest type that holds every sum.
fn on_integers(product: &Product) -> Option<(Integers, Dtype)> {
    let (isa, Operands { a, b, .. }) = (Isa::best(), &product.given);
    if !isa.is_fast(Bits::Eight) || !FullProduct::is_packed(a, b) {
        return None;
    }
    let dtype = if product.largest_integer_sum()? < LARGEST_EXACT_IN_F32 { Dtype::F32 } else { Dtype::F64 };
    let kernel = Integers::exact(isa, &product.integer_ranges()?)?;
    isa.is_fast(kernel.bits()).then_some((kernel, dtype))
}
