//! A budget, and its verdict on a measurement.

use super::Measurement;
use super::interval::ratio;
use crate::Options;
use crate::product::Product;

/// Once rounding takes this part of a budget, more probes will not help.
const ROUNDING_SHARE: f64 = 0.25;

/// A line is far outside the budget at this many times it, or once it is nearly all wrong.
const FAR_OUTSIDE: f64 = 10.0;
const NEARLY_ALL_WRONG: f64 = 0.9;

/// A budget in scaled units. A tolerance that was not given is negative, so nothing meets it.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    pub(super) relative: f64,
    pub(super) absolute: f64,
    pub per_row: bool,
}

impl Tolerance {
    pub fn new(options: &Options, product: &Product) -> Option<Self> {
        let absolute = options.abs_tol.map_or(-1.0, |tol| product.to_scaled(tol).min(f64::MAX));
        options.has_budget().then_some(Self {
            relative: options.tol.unwrap_or(-1.0),
            absolute,
            per_row: options.per_row,
        })
    }

    pub fn is_met(&self, error: &Measurement) -> bool {
        match self.per_row {
            true => error.rows.are_met,
            false => error.relative.upper <= self.relative || error.absolute.upper <= self.absolute,
        }
    }

    /// Whether no better measurement could change the verdict.
    pub fn is_decided(&self, error: &Measurement) -> bool {
        let missed = match self.per_row {
            true => error.rows.one_is_missed,
            false => error.relative.lower > self.relative && error.absolute.lower > self.absolute,
        };
        self.is_met(error) || missed || !error.absolute.estimate.is_finite()
    }

    /// The absolute error that is acceptable for a product, or a row, of norm `product_norm`.
    pub fn allowance(&self, product_norm: f64) -> f64 {
        (self.relative * product_norm).max(self.absolute).max(0.0)
    }

    /// The estimate of the error, over what is acceptable.
    pub fn excess(&self, error: &Measurement) -> f64 {
        match self.per_row {
            true => error.rows.excess,
            false => ratio(error.absolute.estimate, self.allowance(error.product_norm)),
        }
    }

    /// Whether the error is probably within the budget even at `margin` times its estimate.
    pub fn is_likely(&self, error: &Measurement, margin: f64) -> bool {
        margin * self.excess(error) <= 1.0
    }

    /// Whether rounding takes so much of the budget that more probes will not help.
    pub fn is_lost_in_rounding(&self, error: &Measurement) -> bool {
        match self.per_row {
            true => error.rows.rounding > ROUNDING_SHARE,
            false => error.rounding > ROUNDING_SHARE * self.allowance(error.product_norm),
        }
    }

    pub fn relative(&self) -> Option<f64> {
        Some(self.relative).filter(|&tol| tol > 0.0)
    }

    /// The relative error past which a row or a column is worth a warning.
    pub fn far_outside(&self) -> Option<f64> {
        self.relative().map(|tol| (FAR_OUTSIDE * tol).min(NEARLY_ALL_WRONG.max(2.0 * tol)))
    }
}
