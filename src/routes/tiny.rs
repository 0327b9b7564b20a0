//! A product so small that plain loops in f64 are the quickest.

use std::iter::once;
use std::ops::Range;

use super::sum::{self, Findings, Part, Verdict};
use crate::certify::norms::EvenRoundings;
use crate::gemm::TinyProducts;
use crate::io::sink::Sink;
use crate::plan::{Route, Routes, Run, Step};
use crate::simd::Precision;
use crate::{Dtype, Result, RouteName, Target};

struct Tiny<'r> {
    products: TinyProducts<'r>,
    /// Of A, B and their product.
    squares: [f64; 3],
}

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    let operands = &run.request.operands;
    if run.request.is_left_to_auto()
        && let Some(products) = TinyProducts::new(&operands.a, &operands.b, operands.shape)
    {
        routes.push(Box::new(Tiny { products, squares: [0.0; 3] }));
    }
    Ok(())
}

/// Of one of the `products`, from the sums of squares of its operands and of itself.
#[inline]
pub fn findings(products: &TinyProducts, [of_a, of_b, squares]: [f64; 3]) -> Option<Findings> {
    let roundings =
        EvenRoundings { count: products.roundings(), arithmetic: Dtype::F64, shape: products.shape };
    (!products.may_be_rounded(of_a.max(of_b).sqrt())).then(|| Findings {
        precision: Precision::Double,
        has_wide_squares: true,
        error: roundings.bound([of_a, of_b]),
        is_random: false,
        squares,
        side_norms: of_a.sqrt() * of_b.sqrt(),
        worst_row: Some((0, 0.0)),
    })
}

impl<'r> Route<'r> for Tiny<'r> {
    fn cost(&self, _: &Run<'r>) -> Option<f64> {
        Some(0.0)
    }

    fn take(mut self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        Ok(match sum::write(RouteName::Tiny, run.request, &mut [&mut *self], sink)? {
            Verdict::Met(answer) => Step::Answered(answer),
            Verdict::Missed(_) => {
                // No other bound from norms is narrower.
                run.bound_over_forecast = f64::INFINITY;
                Step::SPENT
            }
        })
    }
}

impl Part for Tiny<'_> {
    fn slab_rows(&self, _: bool) -> usize {
        self.products.shape.m
    }

    fn fill(&mut self, _: Range<usize>, out: Target) -> Result<()> {
        let take = |squares| self.squares = squares;
        match out {
            Target::F32(out) => {
                self.products.multiply(once([0, 0]), out.into_slice().expect("row-major"), take)
            }
            Target::F64(out) => {
                self.products.multiply(once([0, 0]), out.into_slice().expect("row-major"), take)
            }
        }
        Ok(())
    }

    fn findings(&self) -> Option<Findings> {
        findings(&self.products, self.squares)
    }
}
