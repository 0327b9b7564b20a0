//! A budget for the error.

use crate::Options;
use crate::product::Product;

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

    /// The absolute error that is acceptable for a product, or a row, of norm `product_norm`.
    pub fn allowance(&self, product_norm: f64) -> f64 {
        (self.relative * product_norm).max(self.absolute).max(0.0)
    }

    pub fn relative(&self) -> Option<f64> {
        Some(self.relative).filter(|&tol| tol > 0.0)
    }

    /// The relative error past which a row or a column is worth a warning.
    pub fn far_outside(&self) -> Option<f64> {
        self.relative().map(|tol| (FAR_OUTSIDE * tol).min(NEARLY_ALL_WRONG.max(2.0 * tol)))
    }
}
