//! Powers of two that keep fourth powers of the data in range. Multiplying by them is exact.

use std::f64::consts::LOG10_2;
use std::sync::Arc;

use crate::matrix::Summary;
use crate::{Dtype, Matrix};

/// Norms within 2^±this need no scaling when computing in f32.
pub const NARROW_RANGE: i32 = 40;
const WIDE_RANGE: i32 = 100;

/// Whether these sides can be used as they are. NaN cannot.
pub fn is_comfortable([of_a, of_b]: &[Arc<Summary>; 2], precision: Dtype) -> bool {
    let limit = 4f64.powi(if precision == Dtype::F32 { NARROW_RANGE } else { WIDE_RANGE });
    of_a.squares.iter().chain(&of_b.squares).all(|&square| square <= limit)
        && of_a.squares.iter().zip(&of_b.squares).any(|(a, b)| a * b >= limit.recip())
}

pub struct Scaling {
    /// For each column of A and of Bᵀ.
    pub exponents: [Arc<[i32]>; 2],
    /// What the scaled product must be multiplied by.
    pub exponent: i32,
    pub per_term: bool,
}

impl Scaling {
    /// Brings the largest term near 1, given a size for each column of A and of Bᵀ.
    ///
    /// One factor an operand will do unless its large columns meet small rows of the other.
    pub fn new(sizes: &[Vec<f64>; 2]) -> Self {
        let order = |size: &f64| (*size > 0.0).then(|| size.log2().ceil() as i32);
        let largest = sizes.each_ref().map(|side| side.iter().filter_map(order).max().unwrap_or(0));
        let terms = || sizes[0].iter().map(order).zip(sizes[1].iter().map(order));
        let top = terms().filter_map(|(a, b)| Some(a? + b?)).max();
        let Some(top) = top.filter(|top| top + NARROW_RANGE < largest[0] + largest[1]) else {
            let exponents = largest.map(|order| vec![-order; sizes[0].len()].into());
            return Self { exponents, exponent: largest[0] + largest[1], per_term: false };
        };
        let (for_a, for_b): (Vec<_>, Vec<_>) = terms()
            .map(|orders| match orders {
                (Some(a), Some(b)) => {
                    let for_a = (a + b - top) / 2 - a;
                    (for_a, -top - for_a)
                }
                (a, b) => (-a.unwrap_or(0), -b.unwrap_or(0)),
            })
            .unzip();
        Self { exponents: [for_a.into(), for_b.into()], exponent: top, per_term: true }
    }

    pub fn apply<'a>(&self, sides: &[Matrix<'a>; 2]) -> [Matrix<'a>; 2] {
        [0, 1].map(|side| sides[side].scale_columns(self.exponents[side].clone()))
    }

    /// log₁₀(‖A‖‖B‖) before this scaling, in scaled units, from the sides after it.
    pub fn log_of_given_norms(&self, scaled: &[Arc<Summary>; 2]) -> f64 {
        let log_norm = |side: usize| {
            let logs = (scaled[side].squares.iter().zip(&*self.exponents[side]))
                .map(|(square, &exponent)| square.log2() - 2.0 * f64::from(exponent));
            let top = logs.clone().fold(f64::MIN, f64::max);
            0.5 * (top + logs.map(|log| (log - top).exp2()).sum::<f64>().log2())
        };
        LOG10_2 * (log_norm(0) + log_norm(1) - f64::from(self.exponent))
    }
}
