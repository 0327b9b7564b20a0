//! The product of one pair of matrices: the planner's answer, its delivery and its report.

use super::{dominance, evenness, reporting};
use crate::certify::{Share, rounding};
use crate::io::sink::Sink;
use crate::methods::{Candidate, Factored};
use crate::plan::{self, Answer, Approach, Delivery, Kept, Order, Reporting, Request};
use crate::product::{Operands, Product};
use crate::simd::Precision;
use crate::theory::bounds;
use crate::{Error, Factors, Options, Report, Result, Task};

pub struct Outcome {
    pub report: Report,
    /// The approximation, unless it is a full product or has become `factors`.
    pub candidate: Option<Candidate>,
    pub factors: Option<Factors>,
}

impl From<Report> for Outcome {
    fn from(report: Report) -> Self {
        Self { report, candidate: None, factors: None }
    }
}

#[expect(clippy::large_enum_variant, reason = "it is matched at once, and never stored")]
pub enum Finished {
    /// It met its budget with nothing to note, so its report can wait until it is wanted.
    Plain(Answer),
    /// The report is not [finished](reporting::finished) yet.
    Reported(Outcome),
}

pub fn multiply(
    (order, reporting): (Order, Reporting),
    operands: Operands,
    options: &Options,
    share: Share,
    sink: &mut dyn Sink,
) -> Result<Finished> {
    let request = Request::new(order, reporting, operands, options, sink)?;
    let kept = Kept::default();
    let mut answer = plan::answer(&request, &kept, share, sink)?;
    if reporting == Reporting::Always {
        answer.notes.extend(dominance::of_offset(&request, &answer));
        if let Some((product, candidate)) = kept.product.get().zip(answer.candidate.as_ref()) {
            answer.notes.extend(dominance::of_one_row(product, candidate, &answer)?);
        }
    }
    if let Some(product) = kept.product.get() {
        return after_first_pass(&request, product, kept.equilibrated.get().is_some(), answer, sink)
            .map(Finished::Reported);
    }
    let is_met = request.budget.is_none_or(|budget| budget.is_met(&answer.certificate));
    let has_bounds = order.task == Task::ErrorBound && options.is_a_sum_of_terms();
    let factors = answer.landmarked.as_mut().and_then(|landmarked| landmarked.factors.take());
    if is_met && !has_bounds && factors.is_none() && request.notes.is_empty() && answer.reading_note.is_none()
    {
        return Ok(Finished::Plain(answer));
    }
    let mut report =
        reporting::of_plain(order.task, request.operands.shape, request.output.dtype, options, &answer);
    if !is_met && !request.is_gate() {
        return Err(refusal(&request, &report, answer.reading_note));
    }
    report.notes.splice(0..0, request.notes.clone());
    if has_bounds {
        let product = Product::survey(request.operands.clone().ready_for_passes()?, options.monitor.clone())?;
        bounds::add_to(
            &mut report,
            &product,
            None,
            product.to_scaled(answer.certificate.product_norm),
            options.risk(),
        )?;
    }
    if let Some((indices, names)) = report.indices.as_ref().zip(request.operands.term_names()) {
        report.labels = Some(indices.iter().map(|&term| names[term].clone()).collect());
    }
    let factors = factors.filter(|_| is_met || order.delivery == Delivery::Always);
    Ok(Finished::Reported(Outcome { report, candidate: None, factors }))
}

fn after_first_pass(
    request: &Request,
    product: &Product,
    is_equilibrated: bool,
    answer: Answer,
    sink: &mut dyn Sink,
) -> Result<Outcome> {
    let (&Request { order, options, output, approach, .. }, error) = (request, answer.certificate);
    let mut report = reporting::of_surveyed(order.task, product, options, output.dtype, &answer);
    report.notes.splice(0..0, request.notes.clone());
    if matches!(approach, Approach::Full(Precision::Double)) && !output.factors {
        report.notes.extend(reporting::wide_integers_note(product, output.dtype, &error));
    }
    if !report.within_budget() && !request.is_gate() && answer.is_complete() {
        let is_lost_in_reading = rounding::of_reading(product) > 0.5 * error.absolute.upper;
        return Err(refusal(
            request,
            &report,
            reporting::reading_note(product).filter(|_| is_lost_in_reading),
        ));
    }
    let mut candidate = answer.candidate.map(|candidate| *candidate);
    if order.task == Task::ErrorBound {
        bounds::add_to(&mut report, product, candidate.as_ref(), error.product_norm, options.risk())?;
        // The theorems are about terms and weights that were chosen for the product as it is.
        report.bounds.values_mut().flatten().for_each(|bound| bound.applies &= !is_equilibrated);
    }
    if let Some(candidate) = candidate.as_ref().filter(|_| report.within_budget()) {
        report.notes.extend(evenness::of_columns(product, candidate, options)?);
        if request.is_left_to_auto() {
            report.notes.extend(reporting::lowered_rank_note(product, candidate, output.dtype, &error));
        }
    }
    let delivers = match order.delivery {
        Delivery::Never => false,
        Delivery::WithinBudget => report.within_budget(),
        Delivery::Always => true,
    };
    if let Some(candidate) = candidate.as_ref().filter(|_| delivers && output.dense) {
        Factored::new(product, candidate, output).write(sink)?;
    }
    if let Some(range) = product.given.range.as_ref().filter(|_| error.product_norm > 0.0) {
        reporting::allow_for_bounding(&mut report.error, range.moved(), product.to_true(error.product_norm));
    }
    let as_factors = candidate.take_if(|_| delivers && output.factors);
    let factors = as_factors.map(|candidate| candidate.into_factors(product, output.dtype)).transpose()?;
    Ok(Outcome { report, candidate, factors })
}

/// For a budget that not even the complete product meets. `reading_note` is given if reading is to blame.
fn refusal(request: &Request, Report { error, .. }: &Report, reading_note: Option<String>) -> Error {
    let refusal = request
        .unreachable(error.worst_row.and_then(|row| row.upper).unwrap_or(error.upper), error.absolute_upper);
    match reading_note {
        Some(note) => refusal.with_hint(format!("{note}, so subtract any large offset first")),
        None => refusal,
    }
}
