//! Intervals for the absolute and relative error.

use super::rows::{RowFacts, RowLengths, Rows, WrittenRow};
use super::tail::Response;
use super::{Tolerance, Written, rounding};
use crate::product::Product;
use crate::{Accuracy, Evidence};

/// Rounding errors are spread evenly up to half a step: this many units in the root mean square.
pub(super) const TYPICAL_ROUNDING: f64 = 0.42;

/// Below this relative error, ‖C‖ estimates ‖AB‖ better than the probes do.
pub(super) const NEAR_ENOUGH: f64 = 0.2;

/// Under a budget for each row, the rows get this part of a measurement's risk.
pub const ROWS_SHARE: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub lower: f64,
    pub estimate: f64,
    pub upper: f64,
}

impl Span {
    /// A quantity that is not negative and lies within `slack` of `estimate`.
    pub fn around(estimate: f64, slack: f64) -> Self {
        Self { lower: estimate, estimate, upper: estimate }.widened(slack)
    }

    pub fn widened(self, slack: f64) -> Self {
        // `min` turns NaN, which only overflow can cause here, into no limit at all.
        let upper = (self.upper + slack).min(f64::INFINITY);
        Self { lower: (self.lower - slack).max(0.0), upper, ..self }
    }

    pub fn sqrt(self) -> Self {
        let root = |square: f64| square.max(0.0).sqrt();
        Self { lower: root(self.lower), estimate: root(self.estimate), upper: root(self.upper) }
    }

    /// The part of this span that lies in another that also holds the quantity.
    pub(super) fn within(self, lower: f64, upper: f64) -> Self {
        let upper = self.upper.min(upper);
        let lower = self.lower.max(lower).min(upper);
        Self { lower, estimate: self.estimate.min(upper).max(lower), upper }
    }

    /// This quantity over one that lies within `slack` of 1.
    fn over_about_one(self, slack: f64) -> Self {
        self.over(Self::around(1.0, slack))
    }

    pub(super) fn over(self, whole: Self) -> Self {
        Self {
            lower: ratio(self.lower, whole.upper),
            estimate: ratio(self.estimate, whole.estimate),
            upper: ratio(self.upper, whole.lower),
        }
    }
}

/// No error is no relative error, even of a zero product.
pub(super) fn ratio(error: f64, whole: f64) -> f64 {
    if error == 0.0 { 0.0 } else { error / whole }
}

/// What is known about an answer C without probes, in scaled units.
pub struct Facts {
    pub norm: Span,
    /// ‖AB‖² − ‖AB − C‖²
    pub gain: Option<Span>,
    /// A limit on ‖AB − C‖.
    pub ceiling: f64,
    /// The error of the computed C · Ω, for each unit of ‖Ω‖.
    pub probe_rounding: f64,
    /// What is written differs from C by at most `write_rounding` + `write_unit` · ‖C‖.
    pub write_rounding: f64,
    pub write_unit: f64,
    /// Empty unless they come free, or the budget is for each row.
    pub rows: Vec<RowFacts>,
}

impl Facts {
    /// For a matrix that is probed just as it is written, whose products meet γ = `gamma`.
    pub fn of_written(product: &Product, rows: &[WrittenRow], gamma: f64) -> Self {
        let norm = rows.iter().map(|row| row.square).sum::<f64>().sqrt();
        let norm = Span::around(norm, rounding::of_norms(product) * norm);
        let (ceiling, probe_rounding) = (f64::INFINITY, gamma * norm.upper);
        let rows = rows.iter().map(|row| row.facts(product, gamma)).collect();
        Self { norm, gain: None, ceiling, probe_rounding, write_rounding: 0.0, write_unit: 0.0, rows }
    }

    /// The same, where the user receives what may lie as far from `answer` as it says.
    pub fn with_unlisted_rounding(mut self, answer: &dyn Written) -> Self {
        self.rows
            .iter_mut()
            .zip(answer.unlisted_by_row())
            .for_each(|(row, unlisted)| row.write_rounding = unlisted);
        Self { write_rounding: answer.unlisted_rounding(), ..self }
    }
}

/// The responses of AB − C and of AB to the same probes.
pub struct Tally {
    pub residual: Response,
    pub product: Response,
    /// ‖Ω‖²
    pub probe_squares: f64,
    pub probes: usize,
    pub rows: RowLengths,
}

impl Tally {
    pub fn add(&mut self, more: Self) {
        self.residual.add(more.residual);
        self.product.add(more.product);
        self.probe_squares += more.probe_squares;
        self.probes += more.probes;
        self.rows.add(&more.rows);
    }
}

/// The error of an answer as written, in scaled units.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    pub kind: Evidence,
    pub absolute: Span,
    pub relative: Span,
    /// The best estimate of ‖AB‖.
    pub product_norm: f64,
    /// About how much of `absolute.upper` is rounding, which more probes cannot remove.
    pub rounding: f64,
    pub rows: Rows,
}

impl Measurement {
    pub fn outright(error: Span, product_norm: Span, rows: Rows) -> Self {
        Self {
            kind: Evidence::Exact,
            absolute: error,
            relative: error.over(product_norm),
            product_norm: product_norm.estimate,
            rounding: error.upper - error.estimate,
            rows,
        }
    }

    /// The computed AB · Ω is off by `sweep_gamma` times the mass, for each unit of ‖Ω‖.
    pub fn from_probes(
        tally: &Tally,
        facts: &Facts,
        sweep_gamma: f64,
        (of, tolerance): (&Product, Option<Tolerance>),
        risk: f64,
    ) -> Self {
        let risk_of_rows = if of.row_masses.is_some() { ROWS_SHARE * risk } else { 0.0 };
        let rows = Rows::from_probes(tally, facts, sweep_gamma, (of, tolerance), risk_of_rows);
        let (sweep_rounding, risk) = (sweep_gamma * of.mass, risk - risk_of_rows);
        let slack = (sweep_rounding + facts.probe_rounding) * tally.probe_squares.sqrt();
        let error = tally.residual.norm(slack, risk / 2.0).within(0.0, facts.ceiling);
        let mut product = tally.product.norm(sweep_rounding * tally.probe_squares.sqrt(), risk / 2.0);
        if let Some(gain) = facts.gain.filter(|gain| gain.lower > 0.0) {
            product.estimate = (gain.estimate + error.estimate.powi(2)).sqrt();
        } else if error.estimate < NEAR_ENOUGH * facts.norm.estimate {
            product.estimate = facts.norm.estimate;
        }
        let product = product.within(facts.norm.lower - error.upper, facts.norm.upper + error.upper);
        let mut relative = error.over(product);
        if let Some(gain) = facts.gain.filter(|gain| gain.lower > 0.0) {
            // ‖AB‖² = gain + error², so the relative error rises with the absolute one.
            let at = |error: f64, gain: f64| (1.0 + gain / (error * error)).sqrt().recip();
            relative = relative.within(at(error.lower, gain.upper), at(error.upper, gain.lower));
        }
        let norm = facts.norm.upper.min(product.upper + error.upper);
        let writing = facts.write_rounding + facts.write_unit * norm;
        let typical = TYPICAL_ROUNDING * facts.write_unit;
        relative.estimate = relative.estimate.hypot(typical.min(ratio(writing, product.lower)));
        let estimate = error.estimate.hypot((typical * product.estimate).min(writing));
        let reading = rounding::of_reading(of);
        Self {
            kind: Evidence::Estimate,
            absolute: Span { estimate, ..error }.widened(writing + reading),
            relative: (relative.widened(ratio(writing + reading, product.lower)))
                .over_about_one(ratio(reading, product.lower)),
            product_norm: product.estimate,
            rounding: writing + reading + 2.0 * slack / (tally.probes as f64).sqrt(),
            rows,
        }
    }

    pub fn accuracy(&self, product: &Product, risk: f64) -> Accuracy {
        let upper = product.to_true(self.absolute.upper);
        let worst_row = self.rows.worst_row();
        // The whole is no further out than its worst row.
        let relative =
            self.relative.within(0.0, worst_row.and_then(|row| row.upper).unwrap_or(f64::INFINITY));
        Accuracy {
            worst_row,
            kind: self.kind,
            relative: relative.estimate,
            lower: relative.lower,
            upper: relative.upper,
            absolute: product.to_true(self.absolute.estimate),
            // A limit that underflows must not read as no error at all.
            absolute_upper: if self.absolute.upper > 0.0 { upper.max(f64::MIN_POSITIVE) } else { upper },
            db: 20.0 * (self.absolute.estimate.log10() - product.log_norms),
            failure_probability: if self.kind == Evidence::Exact { 0.0 } else { risk },
        }
    }
}
