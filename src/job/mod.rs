//! One run: check the request, plan, compute, certify, write. Every command is a thin layer on this.

mod compute;
mod evenness;
mod files;
mod judge;
mod options;
mod reporting;
mod request;
mod sparse;

use std::time::Instant;

pub use files::{Outputs, multiply_into};
pub use judge::judge;
use request::Request;
pub use request::checked_rank;
pub use sparse::keep_largest;

use crate::certify::{Measurement, Share, exactly, rounding};
use crate::io::sink::{Layout, Sink};
use crate::methods::full::Full;
use crate::methods::{Candidate, Factored};
use crate::plan::{self, Answer, Approach, Choice, Equilibrated, Planner};
use crate::product::Operands;
use crate::theory::bounds;
use crate::threads::DefaultFloatMode;
use crate::{Dtype, Factors, Matrix, Options, Report, Result, Task};

/// What is wanted of a run.
#[derive(Clone, Copy)]
pub struct Order {
    pub task: Task,
    /// Whether the error is that of the m×p matrix, beside any factors.
    pub dense: bool,
    pub delivery: Delivery,
}

/// When an approximation is handed over. A full product is measured as it is written, so it goes
/// to the sink in any case, marked as provisional.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    Never,
    WithinBudget,
    Always,
}

pub struct Outcome {
    pub report: Report,
    /// The approximation, unless it is a full product or has become `factors`.
    pub candidate: Option<Candidate>,
    pub factors: Option<Factors>,
}

pub fn run(order: Order, a: Matrix, b: Matrix, options: &Options, sink: &mut dyn Sink) -> Result<Outcome> {
    let _mode = DefaultFloatMode::enter();
    let started = Instant::now();
    options.check(order.task)?;
    let operands = Operands::new(a, b)?.measured(options, options.terms_needed(order.task))?;
    let request = Request::new(order.task, &operands, options, order.dense)?;
    let (approach, output) = (request.approach, request.output);
    let stays_sparse = sink.takes_sparse() && operands.a.is_sparse() && operands.b.is_sparse();
    if !(stays_sparse && approach.may_be_exact()) {
        sink.check_room(Layout::dense(operands.shape, output.dtype, false))?;
    }
    let goal = plan::Goal { approach, output, stays_sparse };
    let (product, first_pass) = plan::first_pass(&goal, operands, options)?;
    let (equilibrated, its_first_pass) = Equilibrated::new(&product, &goal, &first_pass, options)?.unzip();
    let planner = Planner::new(
        &product,
        goal,
        options,
        Share::of_run(options),
        first_pass,
        equilibrated.as_ref().zip(its_first_pass),
    );
    let (choice, error) = certified(planner, output.dtype, sink)?;

    let mut report = reporting::of_choice(order.task, &product, options, output.dtype, &choice, &error);
    report.notes.splice(0..0, request.notes.clone());
    if matches!(approach, Approach::Full(Full::Exact)) && !output.factors {
        report.notes.extend(reporting::wide_integers_note(&product, output.dtype, &error));
    }
    if !report.within_budget() && !request.is_gate() && choice.is_complete() {
        let refusal = request.unreachable(
            report.error.worst_row.and_then(|row| row.upper).unwrap_or(error.relative.upper),
            report.error.absolute_upper,
        );
        return Err(match reporting::reading_note(&product) {
            Some(note) if rounding::of_reading(&product) > 0.5 * error.absolute.upper => {
                refusal.with_hint(format!("{note}, so subtract any large offset first"))
            }
            _ => refusal,
        });
    }
    let mut candidate = choice.answer.into_candidate();
    if order.task == Task::ErrorBound {
        bounds::add_to(&mut report, &product, candidate.as_ref(), error.product_norm, options.risk())?;
        // The theorems are about terms and weights that were chosen for the product as it is.
        report.bounds.values_mut().flatten().for_each(|bound| bound.applies &= equilibrated.is_none());
    }
    if let Some(candidate) = candidate.as_ref().filter(|_| report.within_budget()) {
        report.notes.extend(evenness::of_columns(&product, candidate, options)?);
    }
    let delivers = match order.delivery {
        Delivery::Never => false,
        Delivery::WithinBudget => report.within_budget(),
        Delivery::Always => true,
    };
    if let Some(candidate) = candidate.as_ref().filter(|_| delivers && output.dense) {
        compute::factored(&Factored::new(&product, candidate, output), sink)?;
    }
    let as_factors = candidate.take_if(|_| delivers && output.factors);
    let factors = as_factors.map(|candidate| candidate.into_factors(&product, output.dtype)).transpose()?;
    Ok(Outcome { report: reporting::finished(report, options, started), candidate, factors })
}

/// Takes the planner's choices in turn, until one stands.
fn certified(mut planner: Planner, dtype: Dtype, sink: &mut dyn Sink) -> Result<(Choice, Measurement)> {
    loop {
        let choice = planner.choose()?;
        let error = match &choice.answer {
            Answer::Factored(_, error) => Some(*error),
            Answer::Full(plan) => compute::full(plan, planner.certifier(), dtype, sink)?,
        };
        let (Some(error), certifier) = (error, planner.certifier()) else { continue };
        let is_last = matches!(&choice.answer, Answer::Full(plan) if plan.method == Full::Exact);
        if is_last && !certifier.is_met(&error) && exactly::may_help(certifier, &error, dtype) {
            let note = "the terms cancel too far for f64, so each entry was summed exactly";
            return Ok((choice.noting(note), compute::summed_exactly(certifier, dtype, sink)?));
        }
        return Ok((choice, error));
    }
}
