//! The error of each row against its own row of AB.
//!
//! Row i of EΩ is s Gaussian numbers whose variance is the squared norm of row i of E, so each row has
//! a χ² interval, and all of them share one risk. Rounding is measured against each row's own mass.

use super::facts::RowFacts;
use super::probes::Tally;
use super::share::Share;
use super::span::ratio;
use super::tail::chi_ratios;
use super::{Budget, Facts, Span, rounding};
use crate::WorstRow;
use crate::linalg::roundoff;
use crate::product::Product;

/// The error and the norm of a row have two tails each.
const EVENTS_A_ROW: f64 = 4.0;

/// What the rows so far amount to. Limits and verdicts count only under a budget for each row.
#[derive(Clone, Copy, Debug)]
pub struct Rows {
    budget: Option<Budget>,
    seen: usize,
    /// The worst row, how far out it is, and its relative error.
    worst: (usize, f64, f64),
    upper: f64,
    pub are_met: bool,
    pub one_is_missed: bool,
    /// The most that an estimate of the error, and rounding, take of a row's budget.
    pub excess: f64,
    pub rounding: f64,
    /// The rows in which AB is not zero, and those of them that are far outside the budget.
    pub filled: usize,
    pub far_outside: usize,
}

impl Rows {
    pub fn new(budget: Option<Budget>) -> Self {
        Self {
            budget,
            seen: 0,
            worst: (0, 0.0, 0.0),
            upper: 0.0,
            are_met: true,
            one_is_missed: false,
            excess: 0.0,
            rounding: 0.0,
            filled: 0,
            far_outside: 0,
        }
    }

    /// For rows whose errors are bounded and not observed. `worst` has an upper bound if the budget is for each.
    pub fn bounded(budget: Option<Budget>, worst: WorstRow, are_met: bool) -> Self {
        let upper = worst.upper.unwrap_or(f64::INFINITY);
        Self { seen: 1, worst: (worst.index, 0.0, worst.relative), upper, are_met, ..Self::new(budget) }
    }

    /// How many rows there have been.
    pub fn seen(&self) -> usize {
        self.seen
    }

    /// Takes the next row. `rounding` is the part of its error's limit that no probes can remove.
    pub fn see(&mut self, error: Span, norm: Span, rounding: f64) {
        // `min` takes NaN, which only a judged product can bring, as the worst.
        let worst_case = |figure: f64| figure.min(f64::INFINITY);
        let relative = error.over(norm);
        let mut how_far = worst_case(relative.estimate);
        if let Some(budget) = self.budget {
            self.filled += usize::from(norm.estimate > 0.0);
            let is_far = norm.estimate > 0.0 && budget.far_outside().is_some_and(|far| how_far > far);
            self.far_outside += usize::from(is_far);
        }
        if let Some(budget) = self.budget.filter(|budget| budget.per_row) {
            let allowance = budget.allowance(norm.estimate);
            how_far = worst_case(ratio(error.estimate, allowance));
            self.upper = self.upper.max(worst_case(relative.upper));
            self.are_met &= budget.allows(relative.upper, error.upper);
            self.one_is_missed |= relative.lower > budget.relative && error.lower > budget.absolute;
            self.excess = self.excess.max(how_far);
            self.rounding = self.rounding.max(ratio(rounding, allowance));
        }
        if how_far > self.worst.1 {
            self.worst = (self.seen, how_far, worst_case(relative.estimate));
        }
        self.seen += 1;
    }

    /// The computed AB · Ω is off by `sweep_gamma` times a row's mass, for each unit of ‖Ω‖.
    pub fn from_probes(
        tally: &Tally,
        facts: &Facts,
        sweep_gamma: f64,
        (product, budget): (&Product, Option<Budget>),
        share: Share,
    ) -> Self {
        let (mut rows, root_count) = (Self::new(budget), (tally.probes as f64).sqrt());
        let [low, high] = Self::ratios(product, tally.probes, share.spend());
        let (probe_norm, of_norms) = (tally.probe_squares.sqrt(), roundoff::gamma(2 * tally.probes));
        let span = |length: f64, slack: f64| {
            let Span { lower, estimate, upper } =
                Span::around(length, slack * probe_norm + of_norms * length);
            Span {
                lower: lower / (root_count * high),
                estimate: estimate / root_count,
                upper: upper / (root_count * low),
            }
        };
        const UNKNOWN: RowFacts = RowFacts {
            norm: Span { lower: 0.0, estimate: f64::NAN, upper: f64::INFINITY },
            probe_rounding: f64::INFINITY,
            write_rounding: 0.0,
        };
        for (row, (&error, &image)) in tally.rows.error.iter().zip(&tally.rows.product).enumerate() {
            let known = facts.rows.get(row).unwrap_or(&UNKNOWN);
            let (sweep, reading) =
                (rounding::of_row(product, row, sweep_gamma), rounding::of_reading_row(product, row));
            let (error, mut norm) = (span(error, sweep + known.probe_rounding), span(image, sweep));
            if error.estimate < NEAR_ENOUGH * known.norm.estimate {
                norm.estimate = known.norm.estimate;
            }
            let norm = norm.within(known.norm.lower - error.upper, known.norm.upper + error.upper);
            let narrowing = if facts.write_unit > 0.0 { facts.write_unit * known.norm.upper } else { 0.0 };
            let writing = known.write_rounding + narrowing + reading;
            let estimate = error.estimate.hypot(TYPICAL_ROUNDING * facts.write_unit * norm.estimate);
            let rounding = writing + (sweep + known.probe_rounding) * probe_norm / (root_count * low);
            rows.see(Span { estimate, ..error }.widened(writing), norm.widened(reading), rounding);
        }
        rows
    }

    /// The least and the most that `probes` probes may see of a row of norm 1, in any row of `product`.
    pub fn ratios(product: &Product, probes: usize, risk: f64) -> [f64; 2] {
        chi_ratios(probes, risk / (EVENTS_A_ROW * product.shape().m as f64))
    }

    pub fn worst_row(&self) -> Option<WorstRow> {
        let (index, _, relative) = self.worst;
        let upper = self.budget.is_some_and(|budget| budget.per_row).then_some(self.upper);
        (self.seen > 0).then_some(WorstRow {
            index,
            relative: relative.min(upper.unwrap_or(relative)),
            upper,
        })
    }
}

/// Rounding errors are spread evenly up to half a step: this many units in the root mean square.
pub const TYPICAL_ROUNDING: f64 = 0.42;

/// Below this relative error, ‖C‖ estimates ‖AB‖ better than the probes do.
pub(super) const NEAR_ENOUGH: f64 = 0.2;
