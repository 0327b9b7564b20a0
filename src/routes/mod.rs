//! The routes of `auto`. Each knows what it would cost, the error to expect of it, and how to run.

mod full;
mod largest_terms;
mod low_rank;

pub use full::{Exact, Shortened};
pub use largest_terms::LargestTerms;
pub use low_rank::LowRank;

use crate::Result;
use crate::plan::{Choice, PlanContext};

/// About how far the certified limit of an approximation lies above its true error.
const MARGIN: f64 = 1.6;

/// What every route is judged by, in scaled units.
#[derive(Clone, Copy)]
pub struct Requirements {
    /// The estimate of ‖AB‖.
    pub norm: f64,
    /// The absolute error that the budget allows.
    pub allowance: f64,
    /// The same, as far as an approximation can spend it.
    pub aim: f64,
    /// What an answer pays for being dense where the exact product would be written sparse.
    pub dense_penalty: f64,
    /// The reason to give if a full product is chosen.
    pub why_full: &'static str,
}

#[derive(Clone, Copy)]
pub struct Forecast {
    /// What is left to pay, in the units of [`Costs`](crate::product::Costs).
    pub cost: f64,
    /// The absolute error that will probably be certified.
    pub error: f64,
}

pub enum Step<'p> {
    Chosen(Choice),
    /// The route has learnt something, and has a new forecast.
    Advanced(Box<dyn Route<'p> + 'p>),
    /// It has nothing more to offer.
    Spent,
}

/// A route owns its share of the failure probability.
pub trait Route<'p> {
    /// `None` if the route cannot serve.
    fn forecast(&self, context: &PlanContext, requirements: &Requirements) -> Option<Forecast>;

    fn run(self: Box<Self>, context: &mut PlanContext, requirements: &Requirements) -> Result<Step<'p>>;

    /// Whether no other route can do better where this one fails.
    fn is_last_resort(&self) -> bool {
        false
    }
}
