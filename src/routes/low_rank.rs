//! A low-rank factorisation as a route. It grows a level at a time, and forecasts anew on each.

use ndarray::Axis;

use crate::certify::Share;
use crate::io::sink::Sink;
use crate::linalg::orthonormal_basis;
use crate::methods::sketch::RangeFinder;
use crate::methods::{Family, Recipe};
use crate::plan::least_rank::{ATTAINABLE_MARGIN, Attempt, Effort, Search, USUAL_MARGIN};
use crate::plan::{Aims, Answer, ErrorDecay, Level, Route, Routes, Run, Step, Surveyed, thinnest};
use crate::product::Product;
use crate::{Result, RouteName};

/// A step that costs less than this part of the rival route is taken on the most hopeful forecast.
const SMALL_STEP: f64 = 0.04;

/// Factors are sought only while they may come to less than this part of the width of A and B.
const THINNER: f64 = 0.75;

struct LowRank<'r> {
    aims: Aims,
    finder: RangeFinder<'r>,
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

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    if let Some(aims) = run.surveyed().aims.filter(|aims| aims.approximates) {
        let rival = routes.iter().filter_map(|route| route.cost(run)).fold(f64::MAX, f64::min);
        routes.push(Box::new(LowRank::new(run.surveyed_mut(), aims, rival)?));
    }
    Ok(())
}

impl<'r> LowRank<'r> {
    fn new(surveyed: &mut Surveyed<'r>, aims: Aims, rival: f64) -> Result<Self> {
        let (sketch, mut share) = (std::mem::take(&mut surveyed.sketch), surveyed.take_share());
        let mut finder = RangeFinder::new(surveyed.working_product(), surveyed.seed);
        let (level, decay) = if sketch.image.is_empty() {
            (None, decay_of_probes(surveyed)?)
        } else {
            finder.absorb(sketch.image.view())?;
            (Some(Level::first(finder.limit())), decay(surveyed, &finder))
        };
        let for_thinning = thinnest::take_share(surveyed, &mut share);
        let search = Search::new(Effort::Quick, share);
        Ok(Self {
            aims,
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

    fn next_level(&self) -> Option<Level> {
        self.level.map_or(Some(Level::first(self.finder.limit())), Level::next)
    }

    /// The level at hand, if it may be certified.
    fn worth_measuring(&self) -> Option<Level> {
        self.level.filter(|_| !self.failed && ATTAINABLE_MARGIN * self.decay.error() <= self.aims.aim)
    }
}

/// Half the probes stand in for a range. That steers the search and is no part of any candidate.
fn decay_of_probes(surveyed: &Surveyed) -> Result<ErrorDecay> {
    let image = surveyed.working_probes().expect("auto has probed").image.view();
    let (first, rest) = image.split_at(Axis(1), (image.ncols() / 2).min(image.nrows()));
    Ok(ErrorDecay::new(orthonormal_basis(first)?.view(), rest))
}

fn decay(surveyed: &Surveyed, finder: &RangeFinder) -> ErrorDecay {
    ErrorDecay::new(finder.range(), surveyed.working_probes().expect("auto has probed").image.view())
}

/// What is left to pay for rank `k` with a range of rank `have`: the rest of the range, the pass
/// for the other factor, two decompositions, and forming the product.
fn cost_of_rank(product: &Product, have: usize, k: usize) -> f64 {
    let (costs, k) = (product.costs(), k.clamp(have, product.full_rank()));
    costs.sweeps(k - have) + costs.sweeps(k) + 2.0 * costs.factorise(k) + costs.form(k)
}

impl<'r> Route<'r> for LowRank<'r> {
    fn cost(&self, run: &Run<'r>) -> Option<f64> {
        let (surveyed, aims) = (run.surveyed(), &self.aims);
        let (costs, have) = (surveyed.product.costs(), self.finder.rank());
        let rank = if self.worth_measuring().is_some() {
            have
        } else if surveyed.output.factors {
            let (n, hope) = (surveyed.product.shape().n, self.decay.least_rank_for(aims.allowance).max(have));
            let is_worth_it = n > self.finder.limit()
                || hope as f64 <= THINNER * n as f64
                || self.decay.error() <= aims.allowance;
            self.next_level().filter(|_| is_worth_it)?.size
        } else {
            let (next, likely) = (self.next_level()?.size, self.decay.rank_for(aims.aim / USUAL_MARGIN));
            let is_small_step = costs.sweep(next - have) + costs.factorise(next) < SMALL_STEP * self.rival;
            next.max(self.least_rank).max(if is_small_step {
                likely.min(self.decay.least_rank_for(0.0))
            } else {
                likely
            })
        };
        Some(cost_of_rank(surveyed.product, have, rank) + aims.dense_penalty)
    }

    fn take(mut self: Box<Self>, run: &mut Run<'r>, _: &mut dyn Sink) -> Result<Step<'r>> {
        let surveyed = run.surveyed_mut();
        if let Some(level) = self.worth_measuring() {
            if let Attempt::Certified(found) = self.search.attempt(surveyed, &mut self.finder, level)? {
                let found = thinnest::thinned(surveyed, &mut self.finder, found, self.for_thinning)?;
                let note = format!("auto: the product is within the budget of rank {}", found.0.rank());
                return Ok(Step::Answered(
                    Answer::of_recipe(RouteName::LowRank, Recipe::Lowrank, found, surveyed.product)
                        .noting(note),
                ));
            }
            self.failed = true;
            return Ok(Step::again(self));
        }
        let Some(next) = self.next_level() else { return Ok(Step::SPENT) };
        self.finder.grow(next.size)?;
        (self.level, self.decay, self.failed) = (Some(next), decay(surveyed, &self.finder), false);
        Ok(Step::again(self))
    }
}
