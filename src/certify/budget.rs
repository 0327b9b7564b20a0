//! A budget for the error.

use crate::Options;
use crate::product::Product;

/// A line is far outside the budget at this many times it, or once it is nearly all wrong.
const FAR_OUTSIDE: f64 = 10.0;
const NEARLY_ALL_WRONG: f64 = 0.9;

/// In the units of the certificates that it judges. A tolerance that was not given is negative, so nothing meets it.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub(super) relative: f64,
    pub(super) absolute: f64,
    pub per_row: bool,
}

impl Budget {
    /// In true units.
    pub fn new(options: &Options) -> Option<Self> {
        let (relative, absolute) = (options.tol.unwrap_or(-1.0), options.abs_tol.unwrap_or(-1.0));
        options.has_budget().then_some(Self { relative, absolute, per_row: options.per_row })
    }

    /// In the scaled units of `product`.
    pub fn scaled(options: &Options, product: &Product) -> Option<Self> {
        let absolute = options.abs_tol.map_or(-1.0, |tol| product.to_scaled(tol).min(f64::MAX));
        Self::new(options).map(|budget| Self { absolute, ..budget })
    }

    /// The one test of a budget: whether an error with these upper bounds is within it.
    #[inline]
    pub fn allows(&self, relative: f64, absolute: f64) -> bool {
        relative <= self.relative || absolute <= self.absolute
    }

    /// How many times the budget they are.
    pub fn bound_over_budget(&self, relative: f64, absolute: f64) -> f64 {
        let over = |bound: f64, allowed: f64| if allowed > 0.0 { bound / allowed } else { f64::INFINITY };
        over(relative, self.relative).min(over(absolute, self.absolute))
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
