//! `auto` with a budget: the quickest route that is certified.
//!
//! The first pass carries a small sketch and probes. Term norms forecast what `greedy` needs, and
//! the part of the probes' image outside the sketch forecasts what `lowrank` needs. Whichever the
//! cost model puts ahead of a full product is tried. Forecasts only steer: a certificate decides.

use ndarray::{Array2, ArrayView2, s};

use super::search::{Rung, Search};
use super::{Planner, Solution, usual_probes};
use crate::certify::{Probes, rounding};
use crate::io::sink::Sink;
use crate::job::Request;
use crate::matrix::matmul;
use crate::methods::Family;
use crate::methods::pick::{WeightedTerms, greedy};
use crate::methods::sketch::RangeFinder;
use crate::product::Operands;
use crate::{Dtype, Method, Options, Result, Shape, Weights};

/// The share of the failure probability for each of greedy, lowrank, single and exact.
const ROUTE_SHARE: f64 = 0.25;

/// About how far a certified limit lies above the true error.
const MARGIN: f64 = 1.6;

/// The probes and sketch columns for the first pass; none if a full product is sure to win.
pub fn pilot_size(operands: &Operands, request: &Request, sink: &dyn Sink) -> (usize, usize) {
    let (costs, Shape { m, n, p }) = (&operands.costs, operands.shape);
    let (usual, small) = (Probes::USUAL_BATCH, Probes::USUAL_BATCH / 2);
    let least_approximation = costs.sweep(2 * small) + costs.sweep(small) + dense_penalty(operands, sink);
    let (probes, sketch) = if request.output.factors {
        (usual_probes(operands), small)
    } else if costs.outright_is_cheap()
        || costs.exact < least_approximation
        || is_too_fine(operands, request.options)
    {
        (0, 0)
    } else if costs.sweep(usual + small) > 0.07 * costs.single {
        (small, small)
    } else {
        (usual, small)
    };
    (probes, sketch.min(m).min(n).min(p))
}

/// The mass is at least ‖AB‖, so such a budget is below the floor whatever the numbers are.
fn is_too_fine(operands: &Operands, options: &Options) -> bool {
    options.abs_tol.is_none() && options.tol.is_some_and(|tol| tol < rounding::probe_floor(operands))
}

/// What an approximation pays for being dense where the exact product would be written sparse.
fn dense_penalty(operands: &Operands, sink: &dyn Sink) -> f64 {
    let sparse = sink.takes_sparse() && operands.a.is_sparse() && operands.b.is_sparse();
    if sparse { operands.costs.print_dense() } else { 0.0 }
}

impl Planner<'_> {
    pub(super) fn quickest(&mut self, sketch: Array2<f64>, sink: &mut dyn Sink) -> Result<Solution> {
        if sketch.is_empty() {
            let solution = self.full(Method::Exact, ROUTE_SHARE, sink)?;
            return Ok(
                solution.noting("auto: at this size and budget the exact product is the quickest".into())
            );
        }
        let mut finder = RangeFinder::new(self.product, self.seed);
        finder.absorb(sketch.view())?;
        drop(sketch);
        let Some(norm) = self.certifier.batches().first().map(|batch| batch.product_norm()) else {
            let found = Search::thorough(false).run(self, &mut finder)?;
            let note = "auto: a low-rank factorisation gives the thinnest factors".into();
            return Ok(Solution::of(Method::Lowrank, None, found).noting(note));
        };
        let allowance = self.certifier.tolerance.map_or(0.0, |tolerance| tolerance.allowance(norm));
        let try_single = self.single_may_do(norm, allowance);
        let probe_floor = rounding::probe_floor(&self.product.given) * self.product.mass;
        let type_floor = rounding::unit(self.output.dtype) * norm;
        let penalty = if self.output.factors { 0.0 } else { dense_penalty(&self.product.given, sink) };
        let to_beat = self.full_cost(try_single) - penalty;
        let reason = if allowance < probe_floor + 2.0 * type_floor {
            "the budget is too near rounding error for an approximation"
        } else if let Some(solution) = self.approximate(finder, norm, allowance, to_beat)? {
            return Ok(solution);
        } else {
            "the rank that the budget needs would cost more than a full product"
        };
        if try_single {
            let solution = self.full(Method::Single, ROUTE_SHARE, sink)?;
            if self.certifier.is_met(&solution.error) {
                return Ok(solution.noting(format!("auto: {reason}, and f32 is accurate enough")));
            }
        }
        Ok(self.full(Method::Exact, ROUTE_SHARE, sink)?.noting(format!("auto: {reason}")))
    }

    /// Rounding in f32 grows with the partial sums, which are as large as the product or, if terms
    /// cancel, as the root of their total power.
    fn single_may_do(&self, norm: f64, allowance: f64) -> bool {
        let (costs, powers) = (self.product.costs(), self.product.powers());
        let typical = 8.0 * rounding::unit(Dtype::F32) * norm.max(powers.iter().sum::<f64>().sqrt());
        !self.output.factors && costs.single < costs.exact && 3.0 * typical <= allowance
    }

    /// The cost that an approximation has to beat.
    fn full_cost(&self, single: bool) -> f64 {
        let (costs, n) = (self.product.costs(), self.product.shape().n);
        match self.output.factors {
            // A and B are free, but as factors they are only a last resort.
            true if n == self.product.full_rank() => self.lowrank_cost(0, n / 2),
            true => f64::MAX,
            false if single => costs.single,
            false => costs.exact,
        }
    }

    /// What is left to pay for rank `k` with a range of rank `have`.
    fn lowrank_cost(&self, have: usize, k: usize) -> f64 {
        let (costs, k) = (self.product.costs(), k.clamp(have, self.product.full_rank()));
        if k > have && self.product.require_room_for_rank(k).is_err() {
            return f64::INFINITY;
        }
        let passes = |columns: usize| costs.sweep(32) * columns as f64 / 32.0;
        passes(k - have) + passes(k) + 2.0 * costs.factorise(k) + costs.form(k)
    }

    fn approximate(
        &mut self,
        mut finder: RangeFinder,
        norm: f64,
        allowance: f64,
        full: f64,
    ) -> Result<Option<Solution>> {
        let (search, costs) = (Search::quick(ROUTE_SHARE), self.product.costs());
        let mut greedy = self.terms_needed(norm, allowance / MARGIN);
        let mut rung = Some(Rung::first(finder.rank(), finder.limit()));
        while let Some(here) = rung {
            finder.grow(here.size)?;
            let outlook = Outlook::new(finder.range(), self.certifier.batches()[0].image.view());
            let lowrank = self.lowrank_cost(here.size, outlook.rank_for(allowance / MARGIN));
            let rival = full.min(lowrank);
            if let Some(k) = greedy.take_if(|&mut k| costs.factorise(k) + costs.form(k) < rival)
                && let Some(solution) = self.try_largest_terms(k)?
            {
                return Ok(Some(solution));
            }
            if outlook.error() * 1.2 <= allowance
                && self.lowrank_cost(here.size, here.size) < full
                && let Some(found) = search.attempt(self, &mut finder, here)?
            {
                let note = format!("auto: the product is within the budget of rank {}", found.0.rank());
                return Ok(Some(Solution::of(Method::Lowrank, None, found).noting(note)));
            }
            // A step that costs next to nothing is worth taking even against the forecast.
            let hopeful = self.lowrank_cost(here.size, outlook.least_rank()) < full;
            rung = here.next().filter(|next| {
                let step = costs.sweep(next.size - here.size) + costs.factorise(next.size);
                let affordable = self.lowrank_cost(here.size, next.size) < full;
                affordable && (lowrank < full || hopeful && step < 0.04 * full)
            });
        }
        match greedy.filter(|&k| costs.factorise(k) + costs.form(k) < full) {
            Some(k) => self.try_largest_terms(k),
            None => Ok(None),
        }
    }

    /// How many of the largest terms leave an error of `target`, if the rest add up no more
    /// coherently than all of them do. `None` if that is too many to pay.
    fn terms_needed(&self, norm: f64, target: f64) -> Option<usize> {
        let norms = &self.product.term_norms;
        let mut left: f64 = norms.iter().map(|norm| norm * norm).sum();
        let acceptable = target * target * (left / (norm * norm)).min(1.0);
        let largest = greedy::largest(norms, (norms.len() / 2).min(1 << 13));
        let enough = largest.iter().position(|&term| {
            left -= norms[term].powi(2);
            left <= acceptable
        });
        enough.map(|last| last + 1).filter(|&k| self.product.require_room_for_rank(2 * k).is_ok())
    }

    /// Dominant terms need no reweighting, which saves the pass that it would cost.
    fn try_largest_terms(&mut self, k: usize) -> Result<Option<Solution>> {
        let mut family = WeightedTerms::new(self.product, Method::Greedy, Weights::None, self.seed);
        let ladder = std::iter::successors(Some(Rung::first(16, family.limit())), |rung| rung.next());
        for rung in ladder.skip_while(|rung| rung.size < k).take(2) {
            if let Some(found) = Search::quick(ROUTE_SHARE).attempt(self, &mut family, rung)? {
                let note = format!("auto: the {} largest terms carry the product", found.0.rank());
                return Ok(Some(Solution::of(Method::Greedy, Some(Weights::None), found).noting(note)));
            }
        }
        Ok(None)
    }
}

/// The estimated error of a range at a quarter, half and all of its rank.
struct Outlook {
    rank: f64,
    errors: [f64; 3],
}

impl Outlook {
    fn new(range: ArrayView2<f64>, image: ArrayView2<f64>) -> Self {
        let (rank, captured) = (range.ncols(), matmul(range.t(), image));
        let squares = |block: ArrayView2<f64>| block.fold(0.0, |sum, x| sum + x * x);
        let outside = squares((matmul(range, captured.view()) - image).view());
        let error =
            |k: usize| ((outside + squares(captured.slice(s![k.., ..]))) / image.ncols() as f64).sqrt();
        Self { rank: rank as f64, errors: [rank / 4, rank / 2, rank].map(error) }
    }

    fn error(&self) -> f64 {
        self.errors[2]
    }

    /// Where the error would vanish if every further column captured as much as the latest did.
    fn least_rank(&self) -> usize {
        let [_, half, all] = self.errors.map(|error| error * error);
        (self.rank * (1.0 + 0.5 * all / (half - all))) as usize
    }

    /// The rank at which the error should reach `target`.
    fn rank_for(&self, target: f64) -> usize {
        let [quarter, half, all] = self.errors;
        if all <= target {
            return self.rank as usize;
        }
        let (earlier_decay, decay) = ((quarter / half).log2(), (half / all).log2());
        let by_power_law = (self.rank * (all / target).powf(decay.recip())) as usize;
        // Decay that gathers pace marks a flat spectrum that ends, not a long tail.
        match decay > 1.5 * earlier_decay {
            true => by_power_law.min(self.least_rank().saturating_mul(3) / 2),
            false => by_power_law,
        }
    }
}
