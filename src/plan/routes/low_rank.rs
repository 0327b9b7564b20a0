//! A low-rank factorisation as a route. It climbs a rung at a time, and forecasts anew on each.

use ndarray::Axis;

use super::{Forecast, MARGIN, Route, Stakes, Step};
use crate::Result;
use crate::linalg::orthonormal_basis;
use crate::methods::sketch::RangeFinder;
use crate::methods::{Family, Recipe};
use crate::plan::outlook::Outlook;
use crate::plan::pilot::Sketch;
use crate::plan::search::{ATTAINABLE_MARGIN, Attempt, Effort, Rung, Search};
use crate::plan::{Bench, Choice, thinnest};
use crate::product::Product;

/// A step that costs less than this part of the rival route is taken on the most hopeful forecast.
const SMALL_STAKE: f64 = 0.04;

/// Factors are sought only while they may come to less than this part of the width of A and B.
const THINNER: f64 = 0.75;

pub struct LowRank<'p> {
    finder: RangeFinder<'p>,
    /// The range has the size of this rung, unless it is still empty.
    rung: Option<Rung>,
    outlook: Outlook,
    /// Whether this rung has been looked at and has failed.
    failed: bool,
    /// The cost of the cheapest other route.
    rival: f64,
    least_rank: usize,
}

impl<'p> LowRank<'p> {
    pub fn new(bench: &Bench<'p>, sketch: Sketch, rival: f64) -> Result<Self> {
        let mut finder = RangeFinder::new(bench.guide(), bench.seed);
        let (rung, outlook) = if sketch.image.is_empty() {
            (None, outlook_of_probes(bench)?)
        } else {
            finder.absorb(sketch.image.view())?;
            (Some(Rung::first(finder.limit())), outlook(bench, &finder))
        };
        Ok(Self { finder, rung, outlook, failed: false, rival, least_rank: sketch.least_rank })
    }

    fn next_rung(&self) -> Option<Rung> {
        self.rung.map_or(Some(Rung::first(self.finder.limit())), Rung::next)
    }

    /// The rung at hand, if it may be certified.
    fn worth_a_look(&self, stakes: &Stakes) -> Option<Rung> {
        self.rung.filter(|_| !self.failed && ATTAINABLE_MARGIN * self.outlook.error() <= stakes.aim)
    }
}

/// Half the probes stand in for a range. That steers the search and is no part of any candidate.
fn outlook_of_probes(bench: &Bench) -> Result<Outlook> {
    let image = bench.guiding_probes().expect("auto has probed").image.view();
    let (first, rest) = image.split_at(Axis(1), (image.ncols() / 2).min(image.nrows()));
    Ok(Outlook::new(orthonormal_basis(first)?.view(), rest))
}

fn outlook(bench: &Bench, finder: &RangeFinder) -> Outlook {
    Outlook::new(finder.range(), bench.guiding_probes().expect("auto has probed").image.view())
}

/// What is left to pay for rank `k` with a range of rank `have`: the rest of the range, the pass
/// for the other factor, two decompositions, and forming the product.
fn cost_of_rank(product: &Product, have: usize, k: usize) -> f64 {
    let (costs, k) = (product.costs(), k.clamp(have, product.full_rank()));
    costs.sweeps(k - have) + costs.sweeps(k) + 2.0 * costs.factorise(k) + costs.form(k)
}

impl Route for LowRank<'_> {
    fn forecast(&self, bench: &Bench, stakes: &Stakes) -> Option<Forecast> {
        let (costs, have) = (bench.product.costs(), self.finder.rank());
        let rank = if self.worth_a_look(stakes).is_some() {
            have
        } else if bench.output.factors {
            let (n, hope) =
                (bench.product.shape().n, self.outlook.least_rank_for(stakes.allowance).max(have));
            let is_worth_it = n > self.finder.limit()
                || hope as f64 <= THINNER * n as f64
                || self.outlook.error() <= stakes.allowance;
            self.next_rung().filter(|_| is_worth_it)?.size
        } else {
            let (next, likely) = (self.next_rung()?.size, self.outlook.rank_for(stakes.aim / MARGIN));
            let is_small_step = costs.sweep(next - have) + costs.factorise(next) < SMALL_STAKE * self.rival;
            next.max(self.least_rank).max(if is_small_step {
                likely.min(self.outlook.least_rank_for(0.0))
            } else {
                likely
            })
        };
        let cost = cost_of_rank(bench.product, have, rank) + stakes.dense_penalty;
        Some(Forecast { cost, error: stakes.allowance })
    }

    fn run(&mut self, bench: &mut Bench, stakes: &Stakes) -> Result<Step> {
        if let Some(rung) = self.worth_a_look(stakes) {
            let search = Search::new(Effort::Quick, thinnest::climbing_share(bench, stakes.share));
            if let Attempt::Certified(found) = search.attempt(bench, &mut self.finder, rung)? {
                let found = thinnest::thinned(bench, &mut self.finder, found, stakes.share)?;
                let note = format!("auto: the product is within the budget of rank {}", found.0.rank());
                return Ok(Step::Chosen(Choice::of(Recipe::Lowrank, found).noting(note)));
            }
            self.failed = true;
            return Ok(Step::Advanced);
        }
        let Some(next) = self.next_rung() else { return Ok(Step::Spent) };
        self.finder.grow(next.size)?;
        (self.rung, self.outlook, self.failed) = (Some(next), outlook(bench, &self.finder), false);
        Ok(Step::Advanced)
    }
}
