//! A product with a prepared operand, on the cheapest of its [forms] that meets the budget for this input.

mod forecast;
mod forms;
mod input;
mod outline;
mod product;
mod refinement;
mod steps;

use std::fmt;
use std::sync::Arc;

use forecast::Sample;
use forms::Rounded;
use outline::{Directions, Outline};
use product::{Fixed, Plan, PreparedProduct};
use refinement::bound_over_budget;
use steps::{CoarseLines, ExpectedResidual, FormKey};

use super::sum::{self, Verdict};
use crate::certify::ErrorBound;
use crate::certify::prepared::{InputLine, Joint, Norms, RISK, SideBounds};
use crate::gemm::{FloatTerms, VectorProduct, rounding};
use crate::io::sink::Sink;
use crate::plan::{Request, Route, Routes, Run, Step};
use crate::simd::panels::ROWS;
use crate::simd::{Quantisation, Rates};
use crate::{Dtype, Matrix, Result, RouteName, Shape};

/// A smaller or thinner operand is read as quickly as a form of it is.
const LEAST_ENTRIES: usize = 1 << 15;
const LEAST_SIDE: usize = 32;

/// With this many times its lines on the other side, packing the prepared side is a trifle, and dither
/// certifies the other more cheaply than measuring it does.
const MOST_INPUT_LINES: usize = 4;

/// With more, the doubled arithmetic costs more than reading and packing the side again would.
const MOST_LINES_ROUNDED_TWICE: usize = 64;

/// A form is built unless its forecast is this many times the budget, since a sketch tells sizes only roughly.
const FORECAST_MARGIN: f64 = 1.05;

/// Once the input is rounded, it is multiplied if the bound looks within this many times the budget. A near miss is then
/// refined at about twice the cost, so where the next attempt costs less than that, there must be room to spare.
const WORTH_REFINING: f64 = 1.25;
const SURELY_MET: f64 = 0.9;
const COST_WHEN_REFINED: f64 = 2.0;

/// Above this part of the budget, the input's rounding is measured along the side's strong directions.
const WORTH_MEASURING: f64 = 0.8;

/// More runs than this are added up in f64, since their rounding in f32 would near that of 16 bits.
const MOST_RUNS_IN_F32: usize = 64;

/// What the forecast and the rounding of an input cost however small it is, in flops of the f64 microkernel. A few
/// vectors have a route that needs neither.
const START: f64 = 1.5e6;

struct Prepared<'r> {
    fixed: Fixed,
    side: Matrix<'r>,
    input: Matrix<'r>,
    /// Those that are left to try, the cheapest last.
    attempts: Vec<Attempt>,
    sample: Option<Sample>,
}

#[derive(Clone, Copy)]
struct Attempt {
    quantisation: Quantisation,
    input: Input,
    cost: f64,
}

/// How the input is rounded.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Input {
    Once,
    /// Its few largest terms stay in f32.
    OnceButTheLargest,
    /// A second rounding takes what the first has left out, and doubles its rows. Only the side's rounding then counts.
    Twice,
}

impl Input {
    fn roundings(self) -> usize {
        if self == Self::Twice { 2 } else { 1 }
    }
}

impl fmt::Display for Attempt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.input {
            Input::Once => write!(f, "{}", self.quantisation),
            Input::OnceButTheLargest => {
                write!(f, "{} with the {} largest terms in f32", self.quantisation, FloatTerms::COUNT)
            }
            Input::Twice => write!(f, "{} with the input rounded twice", self.quantisation),
        }
    }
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
    let inputs: &[Input] = match rows {
        // XXᵀ is semidefinite only if both sides are rounded alike.
        _ if operands.symmetric => &[Input::Once],
        // With a very few, a second only fills the microkernel.
        _ if 2 * rows <= ROWS => &[Input::Twice],
        ..=MOST_LINES_ROUNDED_TWICE => &[Input::Once, Input::OnceButTheLargest, Input::Twice],
        _ => &[Input::Once, Input::OnceButTheLargest],
    };
    // The bound on the side's rounding alone comes to about its error on noise.
    let may_meet = |it: &Quantisation| options.abs_tol.is_some() || options.tol >= Some(it.error_on_noise());
    let start = if VectorProduct::suits_one_by_one(operands.shape) { START } else { 0.0 };
    let mut attempts = Vec::new();
    for quantisation in Quantisation::ALL.into_iter().filter(may_meet) {
        let precision = quantisation.precision;
        for &way in inputs.iter().filter(|way| rates.favours_for(precision, way.roundings() * rows)) {
            let for_floats = match FloatTerms::cost(Shape { m: rows, n: terms, p: lines }) {
                _ if way != Input::OnceButTheLargest => 0.0,
                // In 16 bits, a step follows from the norm of a run, which a few terms seldom set.
                Some(cost) if quantisation == Quantisation::BYTES => cost,
                _ => continue,
            };
            let reading = rates.read * precision.bytes() as f64 / size_of::<f64>() as f64;
            let of_an_entry = reading + 2.0 * (way.roundings() * rows) as f64 * quantisation.flop();
            let cost =
                of_an_entry * side.stored_entries() + rounding::COST_OF_AN_ENTRY * input.stored_entries();
            attempts.push(Attempt { quantisation, input: way, cost: start + cost + for_floats });
        }
    }
    if !attempts.is_empty() {
        attempts.sort_by(|x, y| y.cost.total_cmp(&x.cost));
        run.share.take(RISK / run.share.size()).spend();
        routes.push(Box::new(Prepared { fixed, side, input, attempts, sample: None }));
    }
    Ok(())
}

impl<'r> Route<'r> for Prepared<'r> {
    fn cost(&self, _: &Run<'r>) -> Option<f64> {
        self.attempts.last().map(|attempt| attempt.cost)
    }

    fn take(mut self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        let (attempt, monitor) = (self.attempts.pop().expect("it had a cost"), &run.request.options.monitor);
        let Some(outline) = &*Outline::of(&self.side, self.seed(), monitor)? else {
            run.note(|| {
                "auto: the prepared operand's numbers are out of the range that integers can stand for".into()
            });
            return Ok(Step::SPENT);
        };
        let mut sample = self.sample.take().unwrap_or_else(|| Sample::of(&self.input, outline));
        match self.try_once(attempt, (outline, &mut sample), run, sink)? {
            Verdict::Met(answer) => Ok(Step::Answered(answer)),
            Verdict::Missed(_) if sample.entries > 0.0 && !sample.gain.is_normal() => Ok(Step::SPENT),
            Verdict::Missed(_) => {
                self.sample = Some(sample);
                Ok(Step::again(self))
            }
        }
    }
}

/// What a form is expected to give.
struct Outlook {
    bounds: SideBounds,
    directions: Option<Arc<Directions>>,
    bound_over_budget: f64,
    /// The same if the input were not rounded.
    of_side_alone: f64,
}

impl<'r> Prepared<'r> {
    fn seed(&self) -> u64 {
        self.side.own_seed().expect("it is prepared")
    }

    /// Each step is taken only if the budget still looks within reach: the form, the rounding of the input, and the
    /// product. A product that misses corrects the `sample`.
    fn try_once(
        &self,
        attempt: Attempt,
        (outline, sample): (&Outline, &mut Sample),
        run: &mut Run<'r>,
        sink: &mut dyn Sink,
    ) -> Result<Verdict> {
        let (request, monitor, Attempt { quantisation, input, .. }) =
            (run.request, &run.request.options.monitor, attempt);
        let coarse_lines =
            if request.operands.symmetric { CoarseLines::AsTheOthers } else { CoarseLines::RoundedTwice };
        let key = FormKey { quantisation, coarse_lines };
        let mut pass_over = |bound_over_budget: f64, of_side_alone: f64| {
            let culprit =
                if 2.0 * of_side_alone > bound_over_budget { "the prepared operand" } else { "the input" };
            run.note(|| match bound_over_budget.is_finite() {
                true => format!("auto: passed over {attempt}, whose bound would be {bound_over_budget:.1} times the budget, mostly from rounding {culprit}"),
                false => format!("auto: passed over {attempt}, whose bound would be larger than the product"),
            });
            Ok(Verdict::Missed(bound_over_budget))
        };
        let largest = (input == Input::OnceButTheLargest).then(|| sample.largest_terms(&self.input));
        let line = match input {
            Input::Twice => sample.rounded_twice(quantisation),
            Input::Once | Input::OnceButTheLargest => {
                sample.rounded_once(quantisation, largest.as_ref().map_or(&[], |terms| terms))
            }
        };
        let outlook = |residual, first_residual| {
            let bounds = self.bounds(request, attempt, [outline.norms, residual], first_residual);
            self.outlook(request, (outline, sample), bounds, line)
        };
        let expected = ExpectedResidual::of(&self.side, key, monitor)?.norms;
        let Outlook { bound_over_budget: over, of_side_alone, .. } = outlook(expected, expected.frobenius)?;
        if over > FORECAST_MARGIN {
            return pass_over(over, of_side_alone);
        }
        let form = Rounded::of(&self.side, key, self.seed(), monitor)?;
        let Outlook { bounds, directions, bound_over_budget: over, of_side_alone } =
            outlook(form.residual, form.main.left_out.sqrt())?;
        if over > FORECAST_MARGIN {
            return pass_over(over, of_side_alone);
        }
        let plan = Plan {
            fixed: self.fixed,
            side: &self.side,
            input: &self.input,
            form: &form,
            bounds,
            roundings: input.roundings(),
            float_terms: largest.map(|terms| form.float_terms(terms)),
            directions: directions.as_deref(),
        };
        let has_cheap_successor =
            self.attempts.last().is_some_and(|next| next.cost < COST_WHEN_REFINED * attempt.cost);
        let most_over = match has_cheap_successor {
            true if input == Input::Twice || outline.has_strong_directions() => SURELY_MET,
            true => SURELY_MET / Joint::GAIN,
            false => WORTH_REFINING,
        };
        let mut part = PreparedProduct::new(request, plan);
        let (bound, lines, squares) = part.foresee()?;
        let over = bound_over_budget(request, bound, sample.gain * squares, [lines, self.input.nrows()]);
        if over > most_over && sample.entries > 0.0 && squares > 0.0 {
            return pass_over(over, of_side_alone);
        }
        Ok(match sum::write(RouteName::Prepared, request, &mut [&mut part], sink)? {
            Verdict::Met(answer) => {
                if input == Input::OnceButTheLargest {
                    run.note(|| format!("auto: the {} largest terms are in f32", FloatTerms::COUNT));
                }
                if part.was_refined() {
                    run.note(|| {
                        format!(
                            "auto: {attempt} just missed the budget, so what rounding had left out was added"
                        )
                    });
                }
                Verdict::Met(answer)
            }
            missed @ Verdict::Missed(_) => {
                run.note(|| {
                    format!(
                        "auto: {attempt} missed the budget, since the product is smaller than a sample showed"
                    )
                });
                sample.gain = part.gain();
                missed
            }
        })
    }

    fn bounds(
        &self,
        request: &Request,
        attempt: Attempt,
        [side, residual]: [Norms; 2],
        first_residual: f64,
    ) -> SideBounds {
        let runs = self.side.ncols().div_ceil(attempt.quantisation.run);
        SideBounds {
            side,
            residual,
            first_residual,
            joint: None,
            deflated: None,
            has_float_terms: attempt.input == Input::OnceButTheLargest,
            shape: self.side.shape(),
            runs,
            sums: if runs <= MOST_RUNS_IN_F32 { request.output.dtype } else { Dtype::F64 },
        }
    }

    /// For an input whose lines are all like `line`.
    fn outlook(
        &self,
        request: &Request,
        (outline, sample): (&Outline, &Sample),
        bounds: SideBounds,
        line: InputLine,
    ) -> Result<Outlook> {
        let over = |bound: ErrorBound| match sample.entries {
            // A sample of zeros tells nothing, and NaN is for the first pass to name.
            0.0 => 0.0,
            entries => bound_over_budget(request, bound, sample.gain * entries, [1, self.input.nrows()]),
        };
        let of_side_alone = over(bounds.bound(&InputLine { residual: 0.0, ..line }));
        let plain =
            Outlook { bounds, directions: None, bound_over_budget: over(bounds.bound(&line)), of_side_alone };
        if line.residual < line.first_residual || of_side_alone > FORECAST_MARGIN {
            return Ok(plain);
        }
        if !outline.has_strong_directions() {
            return Ok(Outlook { bound_over_budget: Joint::GAIN * plain.bound_over_budget, ..plain });
        }
        if plain.bound_over_budget <= WORTH_MEASURING {
            return Ok(plain);
        }
        let directions = outline.directions(&self.side, self.seed(), &request.options.monitor)?;
        let bounds = SideBounds { deflated: Some(directions.bound), ..bounds };
        let along = Some(line.residual * directions.scale.powi(2) / self.side.ncols() as f64);
        let bound_over_budget = over(bounds.bound(&InputLine { along, ..line }));
        Ok(Outlook { bounds, directions: Some(directions), bound_over_budget, of_side_alone })
    }
}
