//! A low-rank factorisation as a route. It climbs a rung at a time, and forecasts anew on each.

use ndarray::Array2;

use super::{Forecast, MARGIN, Route, Stakes, Step};
use crate::Result;
use crate::methods::sketch::RangeFinder;
use crate::methods::{Family, Recipe};
use crate::plan::outlook::Outlook;
use crate::plan::search::{ATTAINABLE_MARGIN, Effort, Rung, Search};
use crate::plan::{Bench, Choice};
use crate::product::Product;

/// A step that costs less than this part of the rival route is taken on the most hopeful forecast.
const SMALL_STAKE: f64 = 0.04;

pub struct LowRank<'p> {
    finder: RangeFinder<'p>,
    /// The range has the size of this rung.
    rung: Rung,
    outlook: Outlook,
    /// Whether this rung has been looked at and has failed.
    failed: bool,
    /// The cost of the cheapest other route.
    rival: f64,
}

impl<'p> LowRank<'p> {
    pub fn new(bench: &Bench<'p>, sketch: Array2<f64>, rival: f64) -> Result<Self> {
        let mut finder = RangeFinder::new(bench.product, bench.seed);
        finder.absorb(sketch.view())?;
        Ok(Self {
            rung: Rung::first(finder.limit()),
            outlook: outlook(bench, &finder),
            finder,
            failed: false,
            rival,
        })
    }

    fn is_worth_a_look(&self, stakes: &Stakes) -> bool {
        !self.failed && ATTAINABLE_MARGIN * self.outlook.error() <= stakes.allowance
    }
}

fn outlook(bench: &Bench, finder: &RangeFinder) -> Outlook {
    Outlook::new(finder.range(), bench.certifier.probes().expect("auto has probed").image.view())
}

/// What is left to pay for rank `k` with a range of rank `have`: the rest of the range, the pass
/// for the other factor, two decompositions, and forming the product.
pub fn cost_of_rank(product: &Product, have: usize, k: usize) -> f64 {
    let (costs, k) = (product.costs(), k.clamp(have, product.full_rank()));
    costs.sweeps(k - have) + costs.sweeps(k) + 2.0 * costs.factorise(k) + costs.form(k)
}

impl Route for LowRank<'_> {
    fn forecast(&self, bench: &Bench, stakes: &Stakes) -> Option<Forecast> {
        let (costs, have) = (bench.product.costs(), self.rung.size);
        let rank = if self.is_worth_a_look(stakes) {
            have
        } else {
            let (next, likely) = (self.rung.next()?.size, self.outlook.rank_for(stakes.allowance / MARGIN));
            let is_small_step = costs.sweep(next - have) + costs.factorise(next) < SMALL_STAKE * self.rival;
            next.max(if is_small_step { likely.min(self.outlook.least_rank()) } else { likely })
        };
        let cost = cost_of_rank(bench.product, have, rank) + stakes.dense_penalty;
        Some(Forecast { cost, error: stakes.allowance })
    }

    fn run(&mut self, bench: &mut Bench, stakes: &Stakes) -> Result<Step> {
        if self.is_worth_a_look(stakes) {
            let search = Search::new(Effort::Quick, stakes.share);
            if let Some(found) = search.attempt(bench, &mut self.finder, self.rung)? {
                let note = format!("auto: the product is within the budget of rank {}", found.0.rank());
                return Ok(Step::Chosen(Choice::of(Recipe::Lowrank, found).noting(note)));
            }
            self.failed = true;
            return Ok(Step::Advanced);
        }
        let Some(next) = self.rung.next() else { return Ok(Step::Spent) };
        self.finder.grow(next.size)?;
        (self.rung, self.outlook, self.failed) = (next, outlook(bench, &self.finder), false);
        Ok(Step::Advanced)
    }
}
