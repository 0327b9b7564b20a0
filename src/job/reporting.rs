//! From a measured answer to its report.

use std::collections::BTreeMap;
use std::time::Instant;

use super::evenness;
use crate::api::report::{BudgetVerdict, SCHEMA};
use crate::api::spelling::{DTYPE, METHOD, TOL};
use crate::certify::{Budget, Certificate, Units, rounding};
use crate::linalg::{LARGEST_EXACT_INTEGER, roundoff};
use crate::methods::Candidate;
use crate::plan::Answer;
use crate::product::{Operands, Product, row_limits};
use crate::{Accuracy, Dtype, Evidence, Inputs, Method, Options, Report, RouteName, Seconds, Shape, Task};
use crate::{Matrix, Missing, Result};

/// Underflow is worth a note once it can cost this many times what plain rounding does.
const NOTABLE_UNDERFLOW: f64 = 100.0;

/// The report on an answer of unknown origin.
pub fn of_error(
    task: Task,
    product: &Product,
    options: &Options,
    dtype: Dtype,
    error: &Certificate,
) -> Report {
    let budget = Budget::scaled(options, product);
    let verdict = (
        error.accuracy(Units::of(product), options.risk()),
        budget.is_none_or(|budget| budget.is_met(error)),
    );
    let mut report = of_accuracy(task, product.given.given_shape(), dtype, options, verdict);
    // A measure has its own note.
    report.notes.extend(reading_note(product).filter(|_| product.given.moves.is_none()));
    report.notes.extend(budget.and_then(|budget| evenness::of_rows(product, error, budget)));
    report
}

/// The same, from its error and whether that meets any budget.
pub fn of_accuracy(
    task: Task,
    shape: Shape,
    dtype: Dtype,
    options: &Options,
    (error, met): (Accuracy, bool),
) -> Report {
    let budget = BudgetVerdict { tol: options.tol, abs_tol: options.abs_tol, per_row: options.per_row, met };
    Report {
        schema: SCHEMA,
        command: task.command(),
        method: None,
        route: None,
        weights: None,
        k: None,
        seed: options.seed,
        shape,
        inputs: Inputs::default(),
        stack: None,
        dtype,
        measure: options.measure,
        kept: None,
        indices: None,
        labels: None,
        coefficients: None,
        error,
        budget: (options.has_budget() || options.judges_entries()).then_some(budget),
        entries: None,
        routine_notes: Vec::new(),
        bounds: BTreeMap::new(),
        seconds: Seconds { total: 0.0 },
        notes: Vec::from_iter(percentage_note(options)),
    }
}

/// The report on an answer that needed no first pass.
pub fn of_plain(task: Task, shape: Shape, dtype: Dtype, options: &Options, answer: &Answer) -> Report {
    let Answer { route, method, certificate, units, .. } = *answer;
    let is_met = Budget::new(options).is_none_or(|budget| budget.is_met(&certificate));
    let mut report =
        of_accuracy(task, shape, dtype, options, (certificate.accuracy(units, options.risk()), is_met));
    (report.route, report.method, report.k) = (Some(route), method, Some(shape.n));
    if let Some(landmarked) = &answer.landmarked {
        (report.k, report.indices) = (Some(landmarked.rank), landmarked.sources.clone());
    }
    let why = match (route, method.unwrap_or(Method::Exact)) {
        (RouteName::Distances | RouteName::Search | RouteName::Pairwise, _) => None,
        (RouteName::Prepared, method) => {
            Some(format!("auto: the prepared operand's {method} form is accurate enough"))
        }
        (RouteName::KernelTiles, _) => Some("auto: every tile of the kernel is made as it is used".into()),
        (RouteName::NearTiles, _) => {
            Some("auto: the kernel is narrow, so far tiles are bounded and skipped".into())
        }
        (RouteName::Nystrom, _) => {
            Some("auto: the kernel is smooth, so landmarks stand for all its points".into())
        }
        (_, Method::Exact) => Some("auto: at this size and budget the exact product is the quickest".into()),
        (_, method) => Some(format!("auto: {method} is accurate enough, and one pass certifies it")),
    };
    report.routine_notes = why.into_iter().chain(answer.notes.clone()).collect();
    report.notes.splice(0..0, report.routine_notes.clone());
    report.notes.extend(answer.reading_note.clone());
    report
}

pub fn of_surveyed(
    task: Task,
    product: &Product,
    options: &Options,
    dtype: Dtype,
    answer: &Answer,
) -> Report {
    let error = &answer.certificate;
    let mut report = of_error(task, product, options, dtype, error);
    (report.route, report.method, report.weights) = (Some(answer.route), answer.method, answer.weights);
    report.k = Some(report.shape.n);
    report.routine_notes.clone_from(&answer.notes);
    if let Some(candidate) = &answer.candidate {
        report.k = Some(candidate.rank());
        report.routine_notes.extend_from_slice(&candidate.notes);
        if let Some(terms) = &candidate.terms {
            report.indices = Some(terms.clone());
            report.coefficients = Some(candidate.weights.to_vec());
            let names = product.given.term_names();
            report.labels = names.map(|names| terms.iter().map(|&term| names[term].clone()).collect());
        }
    }
    report.notes.extend_from_slice(&report.routine_notes);
    report.notes.extend(underflow_note(product, dtype, error));
    report
}

/// For a product that was measured before its entries were brought into their range, which `moved` them so far.
/// That can only lessen the error. `norm` is about that of the true product.
pub fn allow_for_bounding(error: &mut Accuracy, moved: f64, norm: f64) {
    /// A smaller part of the error leaves its estimate as good as it was.
    const NOTABLE: f64 = 1e-3;
    if moved == 0.0 {
        return;
    }
    let left = (1.0 - (moved / error.absolute).powi(2)).max(0.0).sqrt();
    if moved > NOTABLE * error.absolute && moved > roundoff::unit(Dtype::F32) * norm {
        error.kind = Evidence::Estimate;
    }
    error.lower = if error.kind == Evidence::Exact {
        (error.lower - roundoff::HEADROOM * moved / norm).max(0.0)
    } else {
        0.0
    };
    (error.relative, error.absolute, error.db) =
        ((left * error.relative).max(error.lower), left * error.absolute, error.db + 20.0 * left.log10());
}

/// Stops the clock, adds the inputs, and spells the options in the notes as the caller does.
pub fn finished(mut report: Report, inputs: Inputs, options: &Options, started: Instant) -> Report {
    if inputs.a.missing + inputs.b.missing > 0 {
        let fate = match options.missing {
            Missing::Zero => "count as 0",
            Missing::Mean => "take the mean of their term",
            Missing::Pairwise | Missing::Error => "are left out pair by pair",
        };
        let note = format!(
            "A has {} missing entries and B has {}, which {fate}",
            inputs.a.missing, inputs.b.missing
        );
        report.notes.push(note.clone());
        report.routine_notes.push(note);
    }
    let seconds = Seconds { total: started.elapsed().as_secs_f64() };
    let [notes, routine_notes] =
        [&report.notes, &report.routine_notes].map(|it| options.spelling.apply_to_all(it));
    Report { inputs, notes, routine_notes, seconds, ..report }
}

/// Whoever forms XXᵀ often goes on to invert it, which a budget says nothing about.
pub fn lowered_rank_note(
    product: &Product,
    candidate: &Candidate,
    dtype: Dtype,
    error: &Certificate,
) -> Option<String> {
    /// An error within this many units is what rounding leaves of eigenvalues that are zero.
    const LOST_IN_ROUNDING: f64 = 16.0;
    let rounding = error.rounding.max(LOST_IN_ROUNDING * roundoff::unit(dtype) * error.product_norm);
    let (rank, size) = (candidate.rank(), product.shape().m);
    (product.given.is_gram() && rank < product.full_rank() && error.absolute.estimate > rounding).then(|| {
        format!(
            "a matrix of rank {rank} meets the budget, so this {size}×{size} result has lost its small eigenvalues; if \
             it is to be inverted or factorised, give a smaller {TOL} or {}",
            METHOD.set_to(Method::Exact)
        )
    })
}

pub fn percentage_note(options: &Options) -> Option<String> {
    let tol = options.tol.filter(|&tol| tol >= 1.0)?;
    let (given, meant) = (TOL.set_to(tol), TOL.set_to(tol / 100.0));
    Some(format!("{given} allows an error as large as the product or larger; for {tol}%, give {meant}"))
}

fn underflow_note(product: &Product, dtype: Dtype, error: &Certificate) -> Option<String> {
    let lost = rounding::of_underflow(product, dtype, 1);
    let counted = if error.kind == Evidence::Exact { "the error" } else { "the upper limit of the error" };
    (error.product_norm > 0.0 && lost > NOTABLE_UNDERFLOW * roundoff::unit(dtype) * error.product_norm)
        .then(|| format!("the product is so small that it underflows {dtype}; {counted} includes the loss"))
}

pub fn reading_note(product: &Product) -> Option<String> {
    let sides = [(&product.given.a, "A"), (&product.given.b, "B")].into_iter().zip(&product.summaries);
    let mut names = Vec::from_iter(
        sides.filter(|(_, summary)| summary.is_rounded()).map(|((side, role), _)| side.name(role)),
    );
    names.dedup();
    (!names.is_empty()).then(|| rounded_on_reading(&names.join(" and ")))
}

pub fn rounded_on_reading(names: &str) -> String {
    format!("{names}: {}; the limits of the error allow for that", roundoff::ROUNDED_ON_READING)
}

pub const INTEGER_SUMS_ARE_ROUNDED: &str =
    "the operands hold integers, but their sums may pass 2^53, above which f64 rounds them";

/// The same question for a search, which makes no first pass.
pub fn may_round_integer_sums(Operands { a, b, .. }: &Operands, options: &Options) -> Result<bool> {
    let sides = [a.clone(), b.t()];
    // Numbers that are rounded on reading have a note of their own, and a row mostly settles the rest.
    if sides.iter().all(Matrix::has_small_numbers)
        || !sides.iter().all(|side| side.rows(0..1).holds_integers())
    {
        return Ok(false);
    }
    let [x, y] =
        [sides[0].kept_norms(&options.monitor)?.largest, sides[1].kept_norms(&options.monitor)?.largest];
    let largest_sum = if options.measure.is_distance() { (x + y).powi(2) } else { x * y };
    let is_noted = sides[0].may_be_rounded(x) || sides[1].may_be_rounded(y);
    Ok(largest_sum >= LARGEST_EXACT_INTEGER && !is_noted && sides.iter().all(Matrix::holds_integers))
}

/// Whoever asks for the exact product of integers expects integers that are exact.
pub fn wide_integers_note(product: &Product, dtype: Dtype, error: &Certificate) -> Option<String> {
    let digits = if dtype == Dtype::F32 { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
    let Operands { a, b, .. } = &product.given;
    if product.to_true(product.mass) < f64::from(digits).exp2() {
        return None;
    }
    // The ranges of small integers are known by now, and save four slow passes.
    if let [Some(of_a), Some(of_b)] = product.summaries.each_ref().map(|summary| summary.integer_range()) {
        let [x, y] = [of_a, of_b].map(|range| range.end().max(-range.start()));
        if x * y * (a.ncols() as f64) < f64::from(digits).exp2() {
            return None;
        }
    } else if !(a.holds_integers() && b.holds_integers()) {
        return None;
    }
    let largest_sum: f64 =
        [a, &b.t()].map(|side| row_limits(side).into_iter().fold(0.0, f64::max)).iter().product();
    if largest_sum >= LARGEST_EXACT_INTEGER {
        return Some(INTEGER_SUMS_ARE_ROUNDED.into());
    }
    (error.absolute.estimate > 0.0).then(|| {
        format!(
            "the product of these integers passes 2^{digits}, so {dtype} rounds it; add {} to keep it exact",
            DTYPE.set_to(Dtype::F64)
        )
    })
}
