//! The largest terms as a route. Dominant terms need no reweighting, which saves a pass.

use crate::certify::Share;
use crate::io::sink::Sink;
use crate::methods::Recipe;
use crate::methods::pick::{Pick, greedy};
use crate::plan::least_rank::{Attempt, Effort, Search, USUAL_MARGIN};
use crate::plan::{Aims, Answer, Level, Route, Routes, Run, Step};
use crate::product::{Product, Terms};
use crate::{Result, RouteName, Weights};

const RECIPE: Recipe = Recipe::Terms(Pick::Greedy, Weights::None);

/// More terms than this are never cheaper than a full product: their Gram matrix alone costs k³.
const MOST_TERMS: usize = 1 << 13;

/// The level that the forecast names is tried, and the one above it.
const LEVELS_TRIED: usize = 2;

struct LargestTerms {
    /// `None` if more than half the terms would be needed.
    needed: Option<usize>,
    aims: Aims,
    search: Search,
}

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    let surveyed = run.surveyed_mut();
    let product = surveyed.working_product();
    // Factors should be thin, and no terms are as thin as singular pairs.
    let suits = !surveyed.output.factors && product.given.measuring.terms == Terms::Own;
    if let Some(aims) = surveyed.aims.filter(|aims| aims.approximates && suits) {
        routes.push(Box::new(LargestTerms::new(product, aims, surveyed.take_share())));
    }
    Ok(())
}

impl LargestTerms {
    /// Counts the terms that leave the budget's error, if the rest add up no more coherently than
    /// all of them do.
    fn new(product: &Product, aims: Aims, share: Share) -> Self {
        let (norms, mut left) = (&product.term_norms, product.total_power());
        let acceptable = (aims.aim / USUAL_MARGIN).powi(2) * (left / aims.norm.powi(2)).min(1.0);
        let enough = greedy::largest(norms, (norms.len() / 2).min(MOST_TERMS)).into_iter().position(|term| {
            left -= norms[term].powi(2);
            left <= acceptable
        });
        Self { needed: enough.map(|last| last + 1), aims, search: Search::new(Effort::Quick, share) }
    }
}

impl<'r> Route<'r> for LargestTerms {
    fn cost(&self, run: &Run<'r>) -> Option<f64> {
        let (surveyed, aims) = (run.surveyed(), &self.aims);
        let (k, costs) = (self.needed?, surveyed.product.costs());
        Some(costs.factorise(k) + costs.form(k) + aims.dense_penalty)
    }

    fn take(mut self: Box<Self>, run: &mut Run<'r>, _: &mut dyn Sink) -> Result<Step<'r>> {
        let surveyed = run.surveyed_mut();
        let (mut family, needed) =
            (RECIPE.family(surveyed.working_product(), surveyed.seed), self.needed.unwrap_or_default());
        for level in Level::all(family.limit()).skip_while(|level| level.size < needed).take(LEVELS_TRIED) {
            if let Attempt::Certified(found) = self.search.attempt(surveyed, &mut *family, level)? {
                let note = format!("auto: the {} largest terms carry the product", found.0.rank());
                return Ok(Step::Answered(
                    Answer::of_recipe(RouteName::LargestTerms, RECIPE, found, surveyed.product).noting(note),
                ));
            }
        }
        Ok(Step::SPENT)
    }
}
