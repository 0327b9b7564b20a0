//! The pair as an arithmetic with the range of f32 needs it.

use super::Product;
use super::scaling::{self, NARROW_RANGE, Scaling};
use crate::gemm::Balance;
use crate::linalg::times_power_of_two;
use crate::simd::Precision;
use crate::simd::integers::{Integers, Isa, Rounding};
use crate::{Dtype, Matrix};

pub struct Narrowed<'a> {
    /// A and Bᵀ.
    pub sides: [Matrix<'a>; 2],
    /// Their product times 2^this is in true units.
    pub exponent: i32,
    /// What was needed on top of the product's own scaling.
    scaling: Option<Scaling>,
}

impl<'a> Narrowed<'a> {
    pub fn new(product: &Product<'a>) -> Self {
        let summaries = &product.side_summaries;
        if scaling::is_comfortable(summaries, Dtype::F32) {
            return Self { sides: product.sides.clone(), exponent: product.exponent, scaling: None };
        }
        let scaling =
            Scaling::new(&summaries.each_ref().map(|side| side.squares.iter().map(|x| x.sqrt()).collect()));
        Self {
            sides: scaling.apply(&product.sides),
            exponent: product.exponent + scaling.exponent,
            scaling: Some(scaling),
        }
    }

    /// The microkernel that balances these sides, and rounds them to the nearest integers.
    pub fn integers(&self, product: &Product, precision: Precision) -> Integers {
        Integers::rounding(Isa::best(), precision, Rounding::Nearest, Some(self.balance(product).narrowed()))
    }

    /// Its factor is zero for a negligible term.
    fn balance(&self, product: &Product) -> Balance {
        let ([of_a, of_b], norms) = (&product.side_summaries, &product.term_norms);
        // A smaller term is far below any rounding, and its factor might not fit f32.
        let negligible = times_power_of_two(norms.iter().copied().fold(0.0, f64::max), -NARROW_RANGE);
        let mut balance = Balance::new(&of_a.squares, &of_b.squares);
        for (term, factor) in balance.0.iter_mut().enumerate() {
            let shift = self.scaling.as_ref().map_or(0, |it| it.exponents[1][term] - it.exponents[0][term]);
            *factor = if norms[term] > negligible { *factor * (f64::from(shift) / 2.0).exp2() } else { 0.0 };
        }
        balance
    }
}
