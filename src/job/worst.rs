//! One report for a stack: that of its worst matrix, with bounds that cover them all.

use std::cmp::Reverse;

use super::reporting;
use crate::certify::Certificate;
use crate::matrix::Stack;
use crate::plan::Answer;
use crate::{Dtype, Options, Report, Task};

/// The warnings of this many other matrices are passed on.
const MOST_WARNINGS: usize = 3;

/// How far out a matrix is: a missed budget first, and then the bound that the budget speaks of. Ties go to the
/// lower number.
type Rank = (bool, f64, Reverse<usize>);

#[derive(Default)]
pub struct Worst {
    found: Option<(Rank, Found)>,
    /// Each with the first matrix that had it.
    warnings: Vec<(usize, String)>,
    mismatched: u64,
    bounds: Option<Bounds>,
    /// Whether any matrix has had a report of its own.
    pub is_notable: bool,
}

enum Found {
    Plain(Box<Answer>),
    Reported(Box<Report>),
}

/// What holds for every matrix so far.
#[derive(Clone, Copy)]
struct Bounds {
    lower: f64,
    upper: f64,
    absolute_upper: f64,
    row_upper: f64,
    is_random: bool,
}

impl Worst {
    /// Takes the report on matrix number `index`.
    pub fn see(&mut self, index: usize, report: Report, options: &Options) {
        report.warnings().for_each(|warning| self.warn(index, warning));
        self.mismatched += report.entries.map_or(0, |entries| entries.mismatched);
        self.is_notable = true;
        let error = report.error;
        let bounds = Bounds {
            lower: error.lower,
            upper: error.upper,
            absolute_upper: error.absolute_upper,
            row_upper: error.worst_row.and_then(|row| row.upper).unwrap_or(0.0),
            is_random: error.failure_probability > 0.0,
        };
        self.offer(rank(index, report.within_budget(), bounds, options), bounds, || {
            Found::Reported(report.into())
        });
    }

    /// The same for a matrix that met its budget with nothing to note. Its `answer` is made only if it is the worst.
    #[inline]
    pub fn see_plain(
        &mut self,
        index: usize,
        certificate: &Certificate,
        answer: impl FnOnce() -> Answer,
        options: &Options,
    ) {
        let row_upper = certificate.rows.worst_row().and_then(|row| row.upper);
        let bounds = Bounds {
            lower: certificate.relative.lower,
            upper: certificate.relative.upper.min(row_upper.unwrap_or(f64::INFINITY)),
            absolute_upper: certificate.absolute.upper,
            row_upper: row_upper.unwrap_or(0.0),
            is_random: certificate.is_random,
        };
        self.offer(rank(index, true, bounds, options), bounds, || Found::Plain(answer().into()));
    }

    /// Takes in what has been seen of later matrices.
    pub fn join(&mut self, later: Self) {
        later.warnings.iter().for_each(|(index, warning)| self.warn(*index, warning));
        self.mismatched += later.mismatched;
        self.is_notable |= later.is_notable;
        if let Some(((rank, found), bounds)) = later.found.zip(later.bounds) {
            self.offer(rank, bounds, || found);
        }
    }

    fn warn(&mut self, index: usize, warning: &str) {
        if self.warnings.len() < MOST_WARNINGS && self.warnings.iter().all(|(_, known)| known != warning) {
            self.warnings.push((index, warning.into()));
        }
    }

    #[inline]
    fn offer(&mut self, rank: Rank, bounds: Bounds, found: impl FnOnce() -> Found) {
        // `min` takes NaN as no bound.
        let larger = |x: f64, y: f64| x.min(f64::INFINITY).max(y.min(f64::INFINITY));
        let all = self.bounds.unwrap_or(bounds);
        self.bounds = Some(Bounds {
            lower: all.lower.min(bounds.lower),
            upper: larger(all.upper, bounds.upper),
            absolute_upper: larger(all.absolute_upper, bounds.absolute_upper),
            row_upper: larger(all.row_upper, bounds.row_upper),
            is_random: all.is_random || bounds.is_random,
        });
        if self.found.as_ref().is_none_or(|(worst, _)| rank > *worst) {
            self.found = Some((rank, found()));
        }
    }

    /// `notes` are those of the readers.
    pub fn report(self, stack: &Stack, dtype: Dtype, notes: Vec<String>, options: &Options) -> Report {
        let (((.., Reverse(index)), found), bounds) =
            self.found.zip(self.bounds).expect("a stack is not empty");
        let mut report = match found {
            Found::Plain(answer) => reporting::of_plain(Task::Multiply, stack.shape, dtype, options, &answer),
            Found::Reported(report) => *report,
        };
        let others = self.warnings.into_iter().filter(|(_, warning)| !report.notes.contains(warning));
        let others =
            Vec::from_iter(others.map(|(index, warning)| format!("{}: {warning}", stack.name(index))));
        let which =
            format!("the estimates are those of {}, the worst of {}", stack.name(index), stack.count());
        let new_notes = Vec::from_iter(notes.into_iter().filter(|note| !report.notes.contains(note)));
        report.notes = [new_notes, report.notes, others, vec![which.clone()]].concat();
        report.routine_notes.push(which);
        report.stack = Some(stack.axes.clone());
        let error = &mut report.error;
        (error.lower, error.upper, error.absolute_upper) =
            (bounds.lower, bounds.upper, bounds.absolute_upper);
        error.worst_row.iter_mut().for_each(|row| row.upper = row.upper.map(|_| bounds.row_upper));
        error.failure_probability = if bounds.is_random { options.risk() } else { 0.0 };
        report.entries.iter_mut().for_each(|entries| entries.mismatched = self.mismatched);
        report
    }
}

#[inline]
fn rank(index: usize, is_met: bool, bounds: Bounds, options: &Options) -> Rank {
    let is_absolute = options.tol.is_none() && options.abs_tol.is_some();
    let bound = if is_absolute { bounds.absolute_upper } else { bounds.upper.max(bounds.row_upper) };
    (!is_met, bound.min(f64::INFINITY), Reverse(index))
}
