//! What would bring a product with a prepared side within its budget, so that it need not be thrown away.

use std::ops::Range;

use crate::certify::prepared::{InputLine, Joint, SideBounds};
use crate::certify::{Certificate, ErrorBound};
use crate::plan::Request;
use crate::simd::Quantisation;

/// Under a budget for each row, fewer misses than one in this many are left to be computed again in f64.
const ONE_ROW_IN: usize = 32;

#[derive(Clone, Copy)]
pub enum Refinement {
    /// A narrower bound, which changes no entry.
    JointBound,
    /// Adds the product of what rounding left out of the input.
    OfInput,
    /// Adds the product of what the form leaves out of the side.
    OfSide,
}

/// How many times the budget `bound` is, for `lines` lines of input whose product has this sum of `squares`. The
/// other lines of `all_lines` are taken to be like them.
pub fn bound_over_budget(
    request: &Request,
    bound: ErrorBound,
    squares: f64,
    [lines, all_lines]: [usize; 2],
) -> f64 {
    let (budget, shape) = (request.budget.expect("a budget"), request.operands.shape);
    let times = if budget.per_row { 1.0 } else { all_lines as f64 } / lines as f64;
    let entries = if budget.per_row { 1.0 } else { shape.m as f64 } * shape.p as f64;
    let whole = ErrorBound::at_most(bound.upper * times.sqrt());
    let Certificate { relative, absolute, .. } =
        Certificate::of_bound(whole, times * squares, request.output.dtype, entries);
    budget.bound_over_budget(relative.upper, absolute.upper)
}

/// The lines of an input that have been multiplied.
pub struct Seen<'s> {
    pub bounds: SideBounds,
    pub lines: &'s [InputLine],
    /// The sum of squares of the product of each.
    pub products: &'s [f64],
    /// Those whose product can still be changed.
    pub latest: Range<usize>,
}

impl Seen<'_> {
    /// The cheapest that should meet the budget. There are none if it is met, or if nothing would do.
    pub fn refinements(
        &self,
        request: &Request,
        all_lines: usize,
        roundings: usize,
        may_add: bool,
    ) -> &'static [Refinement] {
        use Refinement::{JointBound, OfInput, OfSide};
        let is_once = roundings == 1;
        // The joint bound gains only where no direction stands out.
        let may_join = is_once && self.bounds.joint.is_none() && self.bounds.deflated.is_none();
        let ways: [(bool, &[Refinement]); 5] = [
            (true, &[]),
            (may_join, &[JointBound]),
            (may_add && is_once, &[OfInput]),
            (may_add, &[OfSide]),
            (may_add && is_once, &[OfInput, OfSide]),
        ];
        let mut possible = ways.into_iter().filter_map(|(is_possible, way)| is_possible.then_some(way));
        possible.find(|way| self.would_meet(request, all_lines, way)).unwrap_or_default()
    }

    fn would_meet(&self, request: &Request, all_lines: usize, way: &[Refinement]) -> bool {
        let (left_out, of_residual) =
            (Quantisation::BYTES.error_on_noise().powi(2), self.bounds.residual.frobenius.powi(2));
        let bound_of = |row: usize| {
            let (mut line, mut gain) = (self.lines[row], 1.0);
            for refinement in way {
                match refinement {
                    Refinement::JointBound => gain = Joint::GAIN,
                    _ if !self.latest.contains(&row) => {}
                    Refinement::OfInput => (line.residual, line.along) = (left_out * line.residual, None),
                    Refinement::OfSide => {
                        line.remainders = Some([left_out * line.entries, left_out * of_residual])
                    }
                }
            }
            gain * self.bounds.bound(&line).upper
        };
        let is_met = |upper: f64, squares: f64, lines: usize| {
            bound_over_budget(request, ErrorBound::at_most(upper), squares, [lines, all_lines]) <= 1.0
        };
        if request.options.per_row {
            let missed = self.latest.clone().filter(|&row| {
                self.lines[row].entries > 0.0 && !is_met(bound_of(row), self.products[row], 1)
            });
            return ONE_ROW_IN * missed.count() < self.latest.len();
        }
        let upper = (0..self.lines.len()).map(|row| bound_of(row).powi(2)).sum::<f64>().sqrt();
        is_met(upper, self.products.iter().sum(), self.lines.len())
    }
}
