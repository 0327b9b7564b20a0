//! Stops a search for terms that would go most of the way to n, at many times the cost of the
//! exact product.

use super::decay::ErrorDecay;
use crate::Weights;
use crate::certify::{Budget, Certificate};
use crate::methods::pick::Pick;
use crate::product::Product;

/// Below this cost of the exact product, a whole search takes a second or two.
const WORTH_STOPPING: f64 = 1e10;

/// Once a level costs this part of the exact product, the most hopeful forecast is heeded, if the
/// terms are unrelated. Once it costs as much as the exact product, the likely one is.
const EARLY: f64 = 0.2;

/// Terms are unrelated if their sum is at most this many times as large as orthogonal ones give.
const UNRELATED: f64 = 2.0;

pub enum Stop {
    /// Take every term, which is exact. About this many would have been needed.
    TakeAll(usize),
    /// No k would do.
    GiveUp,
}

pub struct EarlyStop {
    /// Whether k = n gives the exact product.
    ends_exact: bool,
    /// The estimated error at each size so far, over the budget.
    errors: Vec<(usize, f64)>,
}

impl EarlyStop {
    pub fn new(pick: Pick, weights: Weights) -> Self {
        let ends_at_one = match weights {
            Weights::Optimal | Weights::Nonnegative | Weights::Uniform | Weights::None => true,
            Weights::Importance | Weights::Power => false,
        };
        Self { ends_exact: ends_at_one && pick != Pick::Importance, errors: Vec::new() }
    }

    /// Takes in a size that missed the budget.
    pub fn after(
        &mut self,
        product: &Product,
        budget: Budget,
        k: usize,
        error: &Certificate,
    ) -> Option<Stop> {
        self.errors.push((k, budget.excess(error)));
        let at = |size| self.errors.iter().find(|&&(tried, _)| tried == size).map(|&(_, error)| error);
        let decay = ErrorDecay::of_errors(k, [at(k / 4)?, at(k / 2)?, at(k)?]);
        let (costs, n) = (product.costs(), product.shape().n);
        let unrelated = error.product_norm <= UNRELATED * product.total_power().sqrt();
        let needed = match (costs.sweeps(k) + costs.factorise(k)) / costs.exact {
            _ if costs.exact < WORTH_STOPPING => return None,
            1.0.. => decay.rank_for(1.0),
            EARLY.. if unrelated => decay.least_rank_for(1.0),
            _ => return None,
        };
        match self.ends_exact {
            true => (needed > n / 2).then_some(Stop::TakeAll(needed.min(n))),
            false => (needed > n).then_some(Stop::GiveUp),
        }
    }
}
