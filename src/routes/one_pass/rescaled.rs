//! One pass over operands that lie near the ends of the exponent range, which are scaled as they are read.

use std::ops::Range;

use ndarray::ArrayViewMut2;

use super::super::sum::{Findings, Part};
use crate::certify::ErrorBound;
use crate::certify::norms::underflow;
use crate::linalg::times_power_of_two;
use crate::matrix::RowBuffer;
use crate::plan::Request;
use crate::simd::peak::peak_of_tile;
use crate::simd::{Real, vectorised};
use crate::{Dtype, Matrix, Result, Target};

/// The size of a side is taken from this many lines and terms in its middle.
const SAMPLE: [usize; 2] = [16, 256];

/// A side whose entries are within this many binary orders of 1 stays as it is.
const COMFORTABLE_ORDERS: i32 = 20;

/// The powers of two that A and Bᵀ are divided by.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Exponents([i32; 2]);

impl Exponents {
    /// `None` if scaling would change nothing, or the budget is not one that it leaves as it is.
    pub fn of(request: &Request) -> Option<Self> {
        let of_side = |side: Matrix| {
            let middle = |len: usize, size: usize| {
                len.saturating_sub(size) / 2..len.min(len.saturating_sub(size) / 2 + size)
            };
            let (lines, terms) = (middle(side.nrows(), SAMPLE[0]), middle(side.ncols(), SAMPLE[1]));
            let peak = peak_of_tile(side.row_tile::<f64>(lines, terms, &mut RowBuffer::default()));
            // Whether an integer is rounded on reading shows only at its own size.
            let is_scalable = peak > 0.0 && peak.is_finite() && !side.may_be_rounded(f64::INFINITY);
            Some(peak.log2() as i32)
                .filter(|order| is_scalable && order.abs() > COMFORTABLE_ORDERS)
                .unwrap_or(0)
        };
        let [of_a, of_b] = request.sides().map(of_side);
        let of_b = if request.operands.symmetric { of_a } else { of_b };
        let found = Self([of_a, if (of_a + of_b).abs() > COMFORTABLE_ORDERS { of_b } else { -of_a }]);
        let is_relative = request.options.abs_tol.is_none() && !request.options.per_row;
        (found != Self::default() && (is_relative || found.of_product() == 0)).then_some(found)
    }

    pub fn of_product(self) -> i32 {
        self.0[0] + self.0[1]
    }

    /// A and Bᵀ.
    pub fn sides<'r>(self, request: &Request<'r>) -> [Matrix<'r>; 2] {
        let [a, b] = request.sides();
        let scaled =
            |side: Matrix<'r>, exponent: i32| if exponent == 0 { side } else { side.scaled(-exponent) };
        let a = scaled(a, self.0[0]);
        [a.clone(), if request.operands.symmetric { a } else { scaled(b, self.0[1]) }]
    }
}

/// A part that was computed from scaled sides, in true units.
pub struct Rescaled<'p> {
    pub part: &'p mut dyn Part,
    pub exponent: i32,
    /// Of the whole product.
    pub entries: f64,
}

impl Rescaled<'_> {
    fn fill_in<T: Real>(&self, mut out: ArrayViewMut2<T>) {
        let (entries, exponent) = (out.as_slice_mut().expect("row-major"), self.exponent);
        vectorised(
            #[inline(always)]
            || entries.iter_mut().for_each(|x| *x = T::from_f64(times_power_of_two(x.to_f64(), exponent))),
        );
    }
}

impl Part for Rescaled<'_> {
    fn slab_rows(&self, is_lent: bool) -> usize {
        self.part.slab_rows(is_lent)
    }

    fn fill(&mut self, rows: Range<usize>, out: Target) -> Result<()> {
        match out {
            Target::F32(mut out) => {
                self.part.fill(rows, Target::F32(out.view_mut())).map(|()| self.fill_in(out))
            }
            Target::F64(mut out) => {
                self.part.fill(rows, Target::F64(out.view_mut())).map(|()| self.fill_in(out))
            }
        }
    }

    fn findings(&self) -> Option<Findings> {
        let (found, to_true) = (self.part.findings()?, |figure| times_power_of_two(figure, self.exponent));
        // An entry may underflow before it is scaled, and after.
        let lost = self.entries * (to_true(f64::from(f32::MIN_POSITIVE)) + f64::MIN_POSITIVE);
        let error =
            ErrorBound { upper: to_true(found.error.upper) + lost, estimate: to_true(found.error.estimate) };
        let is_in_range = found.squares > underflow(Dtype::F32) * self.entries
            && Dtype::F32.round(found.squares).is_finite();
        is_in_range.then(|| Findings {
            error,
            squares: to_true(to_true(found.squares)),
            has_wide_squares: true,
            side_norms: to_true(found.side_norms),
            ..found
        })
    }
}
