//! The verdict of a budget on a measurement.

use super::budget::Budget;
use super::certificate::Certificate;
use super::span::ratio;

/// Once rounding takes this part of a budget, more probes will not help.
const ROUNDING_SHARE: f64 = 0.25;

impl Budget {
    pub fn is_met(&self, error: &Certificate) -> bool {
        match self.per_row {
            true => error.rows.are_met,
            false => self.allows(error.relative.upper, error.absolute.upper),
        }
    }

    /// Whether no better measurement could change the verdict.
    pub fn is_decided(&self, error: &Certificate) -> bool {
        let missed = match self.per_row {
            true => error.rows.one_is_missed,
            false => error.relative.lower > self.relative && error.absolute.lower > self.absolute,
        };
        self.is_met(error) || missed || !error.absolute.estimate.is_finite()
    }

    /// The estimate of the error, over what is acceptable.
    pub fn excess(&self, error: &Certificate) -> f64 {
        match self.per_row {
            true => error.rows.excess,
            false => ratio(error.absolute.estimate, self.allowance(error.product_norm)),
        }
    }

    /// Whether the error is probably within the budget even at `margin` times its estimate.
    pub fn is_likely(&self, error: &Certificate, margin: f64) -> bool {
        margin * self.excess(error) <= 1.0
    }

    /// Whether rounding takes so much of the budget that more probes will not help.
    pub fn is_lost_in_rounding(&self, error: &Certificate) -> bool {
        match self.per_row {
            true => error.rows.rounding > ROUNDING_SHARE,
            false => error.rounding > ROUNDING_SHARE * self.allowance(error.product_norm),
        }
    }
}
