//! A low-rank factorisation as a route. It grows a level at a time, and forecasts anew on each.

use ndarray::Axis;

use super::{Forecast, MARGIN, Requirements, Route, Step};
use crate::Result;
use crate::certify::Share;
use crate::linalg::orthonormal_basis;
use crate::methods::sketch::RangeFinder;
use crate::methods::{Family, Recipe};
use crate::plan::decay::ErrorDecay;
use crate::plan::first_pass::Sketch;
use crate::plan::least_rank::{ATTAINABLE_MARGIN, Attempt, Effort, Search};
use crate::plan::level::Level;
use crate::plan::{Choice, PlanContext, thinnest};
use crate::product::Product;

/// A step that costs less than this part of the rival route is taken on the most hopeful forecast.
const SMALL_STEP: f64 = 0.04;

/// Factors are sought only while they may come to less than this part of the width of A and B.
const THINNER: f64 = 0.75;

pub struct LowRank<'p> {
    finder: RangeFinder<'p>,
    /// The range has the size of this level, unless it is still empty.
    level: Option<Level>,
    decay: ErrorDecay,
    /// Whether this level has been measured and has failed.
    failed: bool,
    /// The cost of the cheapest other route.
    rival: f64,
    least_rank: usize,
    search: Search,
    for_thinning: Share,
}

impl<'p> LowRank<'p> {
    pub fn new(context: &PlanContext<'p>, sketch: Sketch, rival: f64, mut share: Share) -> Result<Self> {
        let mut finder = RangeFinder::new(context.working_product(), context.seed);
        let (level, decay) = if sketch.image.is_empty() {
            (None, decay_of_probes(context)?)
        } else {
            finder.absorb(sketch.image.view())?;
            (Some(Level::first(finder.limit())), decay(context, &finder))
        };
        let for_thinning = thinnest::take_share(context, &mut share);
        let search = Search::new(Effort::Quick, share);
        Ok(Self {
            search,
            for_thinning,
            finder,
            level,
            decay,
            failed: false,
            rival,
            least_rank: sketch.least_rank,
        })
    }

    fn next_rung(&self) -> Option<Level> {
        self.level.map_or(Some(Level::first(self.finder.limit())), Level::next)
    }

    /// The level at hand, if it may be certified.
    fn worth_measuring(&self, requirements: &Requirements) -> Option<Level> {
        self.level.filter(|_| !self.failed && ATTAINABLE_MARGIN * self.decay.error() <= requirements.aim)
    }
}

/// Half the probes stand in for a range. That steers the search and is no part of any candidate.
fn decay_of_probes(context: &PlanContext) -> Result<ErrorDecay> {
    let image = context.working_probes().expect("auto has probed").image.view();
    let (first, rest) = image.split_at(Axis(1), (image.ncols() / 2).min(image.nrows()));
    Ok(ErrorDecay::new(orthonormal_basis(first)?.view(), rest))
}

fn decay(context: &PlanContext, finder: &RangeFinder) -> ErrorDecay {
    ErrorDecay::new(finder.range(), context.working_probes().expect("auto has probed").image.view())
}

/// What is left to pay for rank `k` with a range of rank `have`: the rest of the range, the pass
/// for the other factor, two decompositions, and forming the product.
fn cost_of_rank(product: &Product, have: usize, k: usize) -> f64 {
    let (costs, k) = (product.costs(), k.clamp(have, product.full_rank()));
    costs.sweeps(k - have) + costs.sweeps(k) + 2.0 * costs.factorise(k) + costs.form(k)
}

impl<'p> Route<'p> for LowRank<'p> {
    fn forecast(&self, context: &PlanContext, requirements: &Requirements) -> Option<Forecast> {
        let (costs, have) = (context.product.costs(), self.finder.rank());
        let rank = if self.worth_measuring(requirements).is_some() {
            have
        } else if context.output.factors {
            let (n, hope) =
                (context.product.shape().n, self.decay.least_rank_for(requirements.allowance).max(have));
            let is_worth_it = n > self.finder.limit()
                || hope as f64 <= THINNER * n as f64
                || self.decay.error() <= requirements.allowance;
            self.next_rung().filter(|_| is_worth_it)?.size
        } else {
            let (next, likely) = (self.next_rung()?.size, self.decay.rank_for(requirements.aim / MARGIN));
            let is_small_step = costs.sweep(next - have) + costs.factorise(next) < SMALL_STEP * self.rival;
            next.max(self.least_rank).max(if is_small_step {
                likely.min(self.decay.least_rank_for(0.0))
            } else {
                likely
            })
        };
        let cost = cost_of_rank(context.product, have, rank) + requirements.dense_penalty;
        Some(Forecast { cost, error: requirements.allowance })
    }

    fn run(mut self: Box<Self>, context: &mut PlanContext, requirements: &Requirements) -> Result<Step<'p>> {
        if let Some(level) = self.worth_measuring(requirements) {
            if let Attempt::Certified(found) = self.search.attempt(context, &mut self.finder, level)? {
                let found = thinnest::thinned(context, &mut self.finder, found, self.for_thinning)?;
                let note = format!("auto: the product is within the budget of rank {}", found.0.rank());
                return Ok(Step::Chosen(Choice::of(Recipe::Lowrank, found).noting(note)));
            }
            self.failed = true;
            return Ok(Step::Advanced(self));
        }
        let Some(next) = self.next_rung() else { return Ok(Step::Spent) };
        self.finder.grow(next.size)?;
        (self.level, self.decay, self.failed) = (Some(next), decay(context, &self.finder), false);
        Ok(Step::Advanced(self))
    }
}
