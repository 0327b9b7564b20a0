//! The one form that every route gives the error of its answer in.

use super::facts::Facts;
use super::probes::Tally;
use super::rows::{NEAR_ENOUGH, Rows, TYPICAL_ROUNDING};
use super::share::Share;
use super::span::{Span, ratio};
use super::{Budget, rounding};
use crate::linalg::times_power_of_two;
use crate::product::Product;
use crate::{Accuracy, Evidence};

/// Under a budget for each row, the rows get this part of a measurement's risk.
pub const ROWS_SHARE: f64 = 0.5;

/// What a certificate's figures are relative to.
#[derive(Clone, Copy)]
pub struct Units {
    /// Absolute figures times 2^this are true.
    pub exponent: i32,
    /// log₁₀(‖A‖‖B‖) in those units.
    pub log_norms: f64,
}

impl Units {
    pub fn of(product: &Product) -> Self {
        Self { exponent: product.exponent, log_norms: product.log_norms }
    }
}

/// The error of an answer as written. After a first pass it is in scaled units, and otherwise in true ones.
#[derive(Clone, Copy, Debug)]
pub struct Certificate {
    pub kind: Evidence,
    /// Whether its bounds may fail, with the probability that was set aside for them.
    pub is_random: bool,
    pub absolute: Span,
    pub relative: Span,
    /// The best estimate of ‖AB‖.
    pub product_norm: f64,
    /// About how much of `absolute.upper` is rounding, which more probes cannot remove.
    pub rounding: f64,
    pub rows: Rows,
}

impl Certificate {
    pub fn outright(error: Span, product_norm: Span, rows: Rows) -> Self {
        Self {
            kind: Evidence::Exact,
            is_random: false,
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
        (of, budget): (&Product, Option<Budget>),
        mut share: Share,
    ) -> Self {
        let for_rows = share.take(if of.row_masses.is_some() { ROWS_SHARE } else { 0.0 });
        let rows = Rows::from_probes(tally, facts, sweep_gamma, (of, budget), for_rows);
        let (sweep_rounding, [for_error, for_product]) = (sweep_gamma * of.mass, share.split());
        let slack = (sweep_rounding + facts.probe_rounding) * tally.probe_squares.sqrt();
        let error = tally.residual.norm(slack, for_error.spend()).within(0.0, facts.ceiling);
        let mut product =
            tally.product.norm(sweep_rounding * tally.probe_squares.sqrt(), for_product.spend());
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
            is_random: true,
            absolute: Span { estimate, ..error }.widened(writing + reading),
            relative: (relative.widened(ratio(writing + reading, product.lower)))
                .over_about_one(ratio(reading, product.lower)),
            product_norm: product.estimate,
            rounding: writing + reading + 2.0 * slack / (tally.probes as f64).sqrt(),
            rows,
        }
    }

    pub fn accuracy(&self, units: Units, risk: f64) -> Accuracy {
        let to_true = |figure| times_power_of_two(figure, units.exponent);
        let upper = to_true(self.absolute.upper);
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
            absolute: to_true(self.absolute.estimate),
            // A limit that underflows must not read as no error at all.
            absolute_upper: if self.absolute.upper > 0.0 { upper.max(f64::MIN_POSITIVE) } else { upper },
            db: 20.0 * (self.absolute.estimate.log10() - units.log_norms),
            failure_probability: if self.is_random { risk } else { 0.0 },
        }
    }
}
