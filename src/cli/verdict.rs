//! How a command ended, and by how much it missed its budget.

use std::io;

use approxmm::{Budget, Entries, Evidence, Report};

/// How a command ended, if it did not fail.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Done,
    OverBudget,
    /// By a signal, after what was finished had been written.
    Interrupted,
}

impl Verdict {
    pub fn of(report: &Report) -> Self {
        if report.within_budget() { Self::Done } else { Self::OverBudget }
    }
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    causes.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// A sentence for each budget that was missed.
pub fn misses(report: &Report) -> Vec<String> {
    let Some(budget) = report.budget.filter(|budget| !budget.met) else { return Vec::new() };
    let of_entries =
        report.entries.filter(|entries| entries.mismatched > 0).map(|entries| of_entries(report, entries));
    let is_within = |limit: Option<f64>, upper: f64| limit.is_some_and(|limit| upper <= limit);
    let upper = report.error.worst_row.and_then(|row| row.upper).unwrap_or(report.error.upper);
    let norm_is_met = is_within(budget.tol, upper) || is_within(budget.abs_tol, report.error.absolute_upper);
    of_norm(report, budget).filter(|_| !norm_is_met).into_iter().chain(of_entries).collect()
}

fn of_entries(report: &Report, Entries { rtol, atol, mismatched, worst, .. }: Entries) -> String {
    format!(
        "{mismatched} of {} entries miss --rtol {rtol:e} --atol {atol:e}; the worst is [{}, {}], with {:?} for {:?}",
        report.shape.m as u64 * report.shape.p as u64,
        worst.row,
        worst.column,
        worst.found,
        worst.expected
    )
}

fn of_norm(report: &Report, budget: Budget) -> Option<String> {
    let error = &report.error;
    let (kind, flag, limit, [lower, found, upper]) = match (budget.tol, budget.abs_tol) {
        (Some(tol), _) => ("relative", "--tol", tol, [error.lower, error.relative, error.upper]),
        (None, tol) => ("absolute", "--abs-tol", tol?, [0.0, error.absolute, error.absolute_upper]),
    };
    if !error.absolute.is_finite() {
        return Some("the error is not finite".into());
    }
    if let Some(row) = error.worst_row.filter(|_| budget.per_row) {
        let (index, relative) = (row.index, row.relative);
        return Some(format!(
            "not every row is within {flag} {limit:e}; the worst is row {index}, with a relative error of about {relative:.1e}"
        ));
    }
    let limit_shown = rounded_up(upper);
    let times = match error.kind {
        _ if found <= limit => format!("may be up to {}", times(upper / limit)),
        Evidence::Exact if times(found / limit) == times(upper / limit) => {
            format!("is {}", times(found / limit))
        }
        _ if lower > 0.0 && upper.is_finite() => {
            format!("is between {} and {}", times(lower / limit), times(upper / limit))
        }
        _ => format!("is about {:.0e}", found / limit),
    };
    Some(format!(
        "the {kind} error {times} times {flag} {limit:e} (estimate {found:.1e}, at most {limit_shown:.1e})"
    ))
}

/// The least number of two digits that is no smaller, so that a limit is still one.
pub fn rounded_up(limit: f64) -> f64 {
    let step = 10f64.powf(limit.log10().floor() - 1.0);
    if step.is_normal() { (limit / step).ceil() * step } else { limit }
}

/// Two digits, or as many as it takes to differ from 1.
fn times(ratio: f64) -> String {
    match ratio {
        ..1.1 => format!("{ratio:.*}", (-(ratio - 1.0).abs().log10()).ceil().clamp(1.0, 15.0) as usize),
        ..10.0 => format!("{ratio:.1}"),
        ..1e3 => format!("{ratio:.0}"),
        _ => format!("{ratio:.1e}"),
    }
}
