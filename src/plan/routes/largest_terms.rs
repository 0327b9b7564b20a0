//! The largest terms as a route. Dominant terms need no reweighting, which saves a pass.

use super::{Forecast, MARGIN, Route, Stakes, Step};
use crate::methods::Recipe;
use crate::methods::pick::{Pick, greedy};
use crate::plan::search::{Attempt, Effort, Rung, Search};
use crate::plan::{Bench, Choice};
use crate::product::Product;
use crate::{Result, Weights};

const RECIPE: Recipe = Recipe::Terms(Pick::Greedy, Weights::None);

/// More terms than this are never cheaper than a full product: their Gram matrix alone costs k³.
const MOST_TERMS: usize = 1 << 13;

/// The rung that the forecast names is tried, and the one above it.
const RUNGS_TRIED: usize = 2;

pub struct LargestTerms {
    /// `None` if more than half the terms would be needed.
    needed: Option<usize>,
}

impl LargestTerms {
    /// Counts the terms that leave the budget's error, if the rest add up no more coherently than
    /// all of them do.
    pub fn new(product: &Product, stakes: &Stakes) -> Self {
        let (norms, mut left) = (&product.term_norms, product.total_power());
        let acceptable = (stakes.aim / MARGIN).powi(2) * (left / stakes.norm.powi(2)).min(1.0);
        let enough = greedy::largest(norms, (norms.len() / 2).min(MOST_TERMS)).into_iter().position(|term| {
            left -= norms[term].powi(2);
            left <= acceptable
        });
        Self { needed: enough.map(|last| last + 1) }
    }
}

impl Route for LargestTerms {
    fn forecast(&self, bench: &Bench, stakes: &Stakes) -> Option<Forecast> {
        let (k, costs) = (self.needed?, bench.product.costs());
        Some(Forecast {
            cost: costs.factorise(k) + costs.form(k) + stakes.dense_penalty,
            error: stakes.allowance,
        })
    }

    fn run(&mut self, bench: &mut Bench, stakes: &Stakes) -> Result<Step> {
        let (mut family, needed) =
            (RECIPE.family(bench.guide(), bench.seed), self.needed.unwrap_or_default());
        for rung in Rung::ladder(family.limit()).skip_while(|rung| rung.size < needed).take(RUNGS_TRIED) {
            if let Attempt::Certified(found) =
                Search::new(Effort::Quick, stakes.share).attempt(bench, &mut *family, rung)?
            {
                let note = format!("auto: the {} largest terms carry the product", found.0.rank());
                return Ok(Step::Chosen(Choice::of(RECIPE, found).noting(note)));
            }
        }
        Ok(Step::Spent)
    }
}
