//! A product with a prepared operand, on the cheapest of its [forms] that meets the budget for this input.

mod forms;
mod product;

use forms::{LineForecast, Outline, Rounded};
use product::{Fixed, PreparedProduct};

use super::sum::{self, Verdict};
use crate::certify::prepared::{InputLine, Joint, Norms, RISK, SideBounds};
use crate::certify::{Certificate, ErrorBound};
use crate::gemm::{VectorProduct, rounding};
use crate::io::sink::Sink;
use crate::plan::{Request, Route, Routes, Run, Step};
use crate::simd::panels::ROWS;
use crate::simd::{Precision, Rates};
use crate::{Matrix, Result, RouteName};

/// A smaller or thinner operand is read as quickly as a form of it is.
const LEAST_ENTRIES: usize = 1 << 15;
const LEAST_SIDE: usize = 32;

/// With this many times its lines on the other side, packing the prepared side is a trifle, and dither
/// certifies the other more cheaply than measuring it does.
const MOST_INPUT_LINES: usize = 4;

/// With more, the doubled arithmetic costs more than reading and packing the side again would.
const MOST_LINES_ROUNDED_TWICE: usize = 64;

/// A form is tried unless its forecast is this many times the budget, since a sketch tells sizes only roughly.
const FORECAST_MARGIN: f64 = 1.1;

/// What the forecast and the rounding of an input cost however small it is, in flops of the f64 microkernel. A few
/// vectors have a route that needs neither.
const START: f64 = 1.5e6;

struct Prepared<'r> {
    fixed: Fixed,
    side: Matrix<'r>,
    input: Matrix<'r>,
    /// Those that are left to try, the cheapest last.
    attempts: Vec<Attempt>,
    forecast: Option<LineForecast>,
}

#[derive(Clone, Copy)]
struct Attempt {
    precision: Precision,
    /// A second rounding of the input takes what the first has left out, and doubles its rows.
    roundings: usize,
    cost: f64,
}

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    let Request { operands, options, .. } = run.request;
    let Some(fixed) = Fixed::of(operands).filter(|_| run.request.is_dense_and_left_to_auto()) else {
        return Ok(());
    };
    let [a, b] = run.request.sides();
    let (side, input) = if fixed == Fixed::A { (a, b) } else { (b, a) };
    let ((lines, terms), rows, rates) = (side.shape(), input.nrows(), Rates::here());
    let is_worth_it =
        lines * terms >= LEAST_ENTRIES && lines.min(terms) >= LEAST_SIDE && rows <= MOST_INPUT_LINES * lines;
    // Bounds are for the lines of the input.
    let has_bounds = (!options.per_row || fixed == Fixed::B) && run.share.size() >= 2.0 * RISK;
    if !is_worth_it || !has_bounds || operands.range.as_ref().is_some_and(|range| range.has_diagonal()) {
        return Ok(());
    }
    let all_roundings = match rows {
        // XXᵀ is semidefinite only if both sides are rounded alike.
        _ if operands.symmetric => 1..=1,
        // With a very few, a second only fills the microkernel.
        _ if 2 * rows <= ROWS => 2..=2,
        ..=MOST_LINES_ROUNDED_TWICE => 1..=2,
        _ => 1..=1,
    };
    // The bound on the side's rounding alone comes to about its error on noise.
    let may_meet =
        |precision: &Precision| options.abs_tol.is_some() || options.tol >= Some(precision.error_on_noise());
    let start = if VectorProduct::suits_one_by_one(operands.shape) { START } else { 0.0 };
    let mut attempts = Vec::new();
    for precision in Precision::INTEGERS.into_iter().filter(may_meet) {
        for roundings in
            all_roundings.clone().filter(|roundings| rates.favours_for(precision, roundings * rows))
        {
            let reading = rates.read * precision.bytes() as f64 / size_of::<f64>() as f64;
            let of_an_entry = reading + 2.0 * (roundings * rows) as f64 * rates.flop(precision);
            let cost =
                of_an_entry * side.stored_entries() + rounding::COST_OF_AN_ENTRY * input.stored_entries();
            attempts.push(Attempt { precision, roundings, cost: start + cost });
        }
    }
    if !attempts.is_empty() {
        attempts.sort_by(|x, y| y.cost.total_cmp(&x.cost));
        run.share.take(RISK / run.share.size()).spend();
        routes.push(Box::new(Prepared { fixed, side, input, attempts, forecast: None }));
    }
    Ok(())
}

impl<'r> Route<'r> for Prepared<'r> {
    fn cost(&self, _: &Run<'r>) -> Option<f64> {
        self.attempts.last().map(|attempt| attempt.cost)
    }

    fn take(mut self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        let (request, monitor) = (run.request, &run.request.options.monitor);
        let (attempt, seed) =
            (self.attempts.pop().expect("it had a cost"), self.side.own_seed().expect("it is prepared"));
        let Some(outline) = &*Outline::of(&self.side, seed, monitor)? else { return Ok(Step::SPENT) };
        let forecast = *self.forecast.get_or_insert_with(|| outline.forecast(&self.input));
        if self.bound_over_budget_on_noise(request, attempt, outline.norms, forecast) > FORECAST_MARGIN {
            return Ok(Step::again(self));
        }
        let form = Rounded::of(&self.side, attempt.precision, seed, monitor)?;
        let bounds = self.bounds(request, outline.norms, form.residual);
        let mut part = PreparedProduct::new(
            request,
            self.fixed,
            [&self.side, &self.input],
            &form,
            bounds,
            attempt.roundings,
        );
        Ok(match sum::write(RouteName::Prepared, request, &mut [&mut part], sink)? {
            Verdict::Met(answer) => Step::Answered(answer),
            Verdict::Missed(_) => match part.gain() {
                gain if gain.is_normal() => {
                    self.forecast = Some(LineForecast { product: gain * forecast.entries, ..forecast });
                    Step::again(self)
                }
                _ => Step::SPENT,
            },
        })
    }
}

impl Prepared<'_> {
    fn bounds(&self, request: &Request, side: Norms, residual: Norms) -> SideBounds {
        let sums = product::type_of_sums(self.side.ncols(), request.output.dtype);
        SideBounds { side, residual, joint: None, shape: self.side.shape(), sums }
    }

    /// If both sides round as noise does.
    fn bound_over_budget_on_noise(
        &self,
        request: &Request,
        Attempt { precision, roundings, .. }: Attempt,
        side: Norms,
        LineForecast { entries, product }: LineForecast,
    ) -> f64 {
        // A sample of zeros tells nothing, and NaN is for the first pass to name.
        if entries == 0.0 {
            return 0.0;
        }
        let (budget, [lines, terms]) =
            (request.budget.expect("a budget"), [self.side.nrows(), self.side.ncols()].map(|len| len as f64));
        let of_one_side = precision.error_on_noise() / std::f64::consts::SQRT_2;
        let frobenius = of_one_side * side.frobenius;
        let residual =
            Norms { frobenius, spectral: frobenius * (lines.sqrt().recip() + terms.sqrt().recip()) };
        let after = |roundings: usize| entries * of_one_side.powi(2 * roundings as i32);
        let line = InputLine { entries, first_residual: after(1), residual: after(roundings) };
        let count = if budget.per_row { 1.0 } else { self.input.nrows() as f64 };
        let upper = self.bounds(request, side, residual).bound(&line).upper * count.sqrt();
        let bound = ErrorBound::at_most(if roundings == 1 { Joint::GAIN * upper } else { upper });
        let Certificate { relative, absolute, .. } =
            Certificate::of_bound(bound, count * product, request.output.dtype, count * lines);
        budget.bound_over_budget(relative.upper, absolute.upper)
    }
}
