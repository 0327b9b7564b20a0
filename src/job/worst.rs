//! One report for a stack: that of its worst matrix, with what the others add to it.

use crate::matrix::Stack;
use crate::{Options, Report};

/// The warnings of this many other matrices are passed on.
const MOST_WARNINGS: usize = 3;

/// How far out a matrix is: a missed budget first, and then the limit that the budget speaks of.
pub fn rank(is_met: bool, [relative, absolute]: [f64; 2], options: &Options) -> (bool, f64) {
    (
        !is_met,
        if options.tol.is_none() && options.abs_tol.is_some() { absolute } else { relative }
            .min(f64::INFINITY),
    )
}

#[derive(Default)]
pub struct Worst {
    found: Option<(usize, Report)>,
    /// Each with the first matrix that had it.
    warnings: Vec<(usize, String)>,
    mismatched: u64,
    is_random: bool,
}

impl Worst {
    /// Takes the report on matrix number `index`. Ties go to the lower number.
    pub fn see(&mut self, index: usize, report: Report, options: &Options) {
        for warning in report.warnings() {
            if self.warnings.len() < MOST_WARNINGS && self.warnings.iter().all(|(_, known)| known != warning)
            {
                self.warnings.push((index, warning.into()));
            }
        }
        self.mismatched += report.entries.map_or(0, |entries| entries.mismatched);
        self.is_random |= report.error.failure_probability > 0.0;
        let key = |index: usize, report: &Report| {
            (
                rank(report.within_budget(), [report.error.upper, report.error.absolute_upper], options),
                std::cmp::Reverse(index),
            )
        };
        if self.found.as_ref().is_none_or(|(known, worst)| key(index, &report) > key(*known, worst)) {
            self.found = Some((index, report));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.found.is_none()
    }

    /// Says that the limit of some matrix may fail.
    pub fn rests_on_chance(&mut self) {
        self.is_random = true;
    }

    /// `notes` are those of the readers.
    pub fn report(self, stack: &Stack, notes: Vec<String>, options: &Options) -> Option<Report> {
        let (index, mut report) = self.found?;
        let others = self.warnings.into_iter().filter(|(_, warning)| !report.notes.contains(warning));
        let others =
            Vec::from_iter(others.map(|(index, warning)| format!("{}: {warning}", stack.name(index))));
        let which = format!("the error is that of {}, the worst of {}", stack.name(index), stack.count());
        let new_notes = Vec::from_iter(notes.into_iter().filter(|note| !report.notes.contains(note)));
        report.notes = [new_notes, report.notes, others, vec![which.clone()]].concat();
        report.routine_notes.push(which);
        report.stack = Some(stack.axes.clone());
        report.error.failure_probability = if self.is_random { options.risk() } else { 0.0 };
        report.entries.iter_mut().for_each(|entries| entries.mismatched = self.mismatched);
        Some(report)
    }
}
