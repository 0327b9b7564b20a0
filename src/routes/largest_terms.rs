//! The largest terms as a route. Dominant terms need no reweighting, which saves a pass.

use super::{Forecast, MARGIN, Requirements, Route, Step};
use crate::certify::Share;
use crate::methods::Recipe;
use crate::methods::pick::{Pick, greedy};
use crate::plan::least_rank::{Attempt, Effort, Search};
use crate::plan::level::Level;
use crate::plan::{Choice, PlanContext};
use crate::product::Product;
use crate::{Result, Weights};

const RECIPE: Recipe = Recipe::Terms(Pick::Greedy, Weights::None);

/// More terms than this are never cheaper than a full product: their Gram matrix alone costs k³.
const MOST_TERMS: usize = 1 << 13;

/// The level that the forecast names is tried, and the one above it.
const LEVELS_TRIED: usize = 2;

pub struct LargestTerms {
    /// `None` if more than half the terms would be needed.
    needed: Option<usize>,
    search: Search,
}

impl LargestTerms {
    /// Counts the terms that leave the budget's error, if the rest add up no more coherently than
    /// all of them do.
    pub fn new(product: &Product, requirements: &Requirements, share: Share) -> Self {
        let (norms, mut left) = (&product.term_norms, product.total_power());
        let acceptable = (requirements.aim / MARGIN).powi(2) * (left / requirements.norm.powi(2)).min(1.0);
        let enough = greedy::largest(norms, (norms.len() / 2).min(MOST_TERMS)).into_iter().position(|term| {
            left -= norms[term].powi(2);
            left <= acceptable
        });
        Self { needed: enough.map(|last| last + 1), search: Search::new(Effort::Quick, share) }
    }
}

impl<'p> Route<'p> for LargestTerms {
    fn forecast(&self, context: &PlanContext, requirements: &Requirements) -> Option<Forecast> {
        let (k, costs) = (self.needed?, context.product.costs());
        Some(Forecast {
            cost: costs.factorise(k) + costs.form(k) + requirements.dense_penalty,
            error: requirements.allowance,
        })
    }

    fn run(mut self: Box<Self>, context: &mut PlanContext, _: &Requirements) -> Result<Step<'p>> {
        let (mut family, needed) =
            (RECIPE.family(context.working_product(), context.seed), self.needed.unwrap_or_default());
        for level in Level::all(family.limit()).skip_while(|level| level.size < needed).take(LEVELS_TRIED) {
            if let Attempt::Certified(found) = self.search.attempt(context, &mut *family, level)? {
                let note = format!("auto: the {} largest terms carry the product", found.0.rank());
                return Ok(Step::Chosen(Choice::of(RECIPE, found).noting(note)));
            }
        }
        Ok(Step::Spent)
    }
}
