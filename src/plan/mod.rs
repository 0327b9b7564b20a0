//! Chooses an answer: which route runs, and at what k. Nothing here writes.

pub mod auto;
pub mod choice;
pub mod context;
pub mod decay;
pub mod early_stop;
pub mod equilibrated;
pub mod expectation;
pub mod first_pass;
pub mod forecast;
pub mod goal;
pub mod least_rank;
pub mod level;
pub mod one_pass;
pub mod rank_sample;
pub mod thinnest;

use auto::Auto;
pub use choice::{Answer, Choice, FullPlan, OnMiss};
pub use context::PlanContext;
use early_stop::EarlyStop;
pub use equilibrated::Equilibrated;
pub use expectation::Balance;
use first_pass::Sketch;
pub use first_pass::{FirstPass, FirstPassResult};
pub use goal::{Approach, Goal, Size};
use least_rank::{Effort, Search};
pub use one_pass::OnePassPlan;
pub use rank_sample::RankSample;

use crate::certify::{Certifier, Share};
use crate::methods::Recipe;
use crate::methods::full::Full;
use crate::methods::pick::Pick;
use crate::methods::sketch::RangeFinder;
use crate::product::{Operands, Product, Terms};
use crate::{Options, Result, Weights};

/// Makes the first pass over the operands, carrying what `goal` will need.
pub fn first_pass<'a>(
    goal: &Goal,
    operands: Operands<'a>,
    options: &Options,
    ranks: &RankSample,
) -> Result<(Product<'a>, FirstPassResult)> {
    let first_pass = match goal.approach {
        _ if options.outright => FirstPass::NONE,
        Approach::Auto(Size::Budget) => FirstPass::for_auto(&operands, goal, options, ranks),
        Approach::Full(Full::Exact) if !goal.output.factors => FirstPass::NONE,
        _ => FirstPass::usual(&operands),
    };
    first_pass.run_weighing_rows(operands, options)
}

pub struct Planner<'p> {
    context: PlanContext<'p>,
    goal: Goal<'p>,
    /// The first pass's sketch, until `auto` takes it.
    sketch: Sketch,
    /// All of the failure probability, until an approach takes it.
    share: Option<Share>,
    /// The routes that `auto` has not tried yet.
    auto: Option<Auto<'p>>,
}

impl<'p> Planner<'p> {
    pub fn new(
        product: &'p Product,
        goal: Goal<'p>,
        options: &Options,
        share: Share,
        carried: FirstPassResult,
        equilibrated: Option<(&'p Equilibrated, FirstPassResult)>,
    ) -> Self {
        let certifier = Certifier::new(product, options, carried.probes);
        let (equilibrated, sketch) = match equilibrated {
            Some((equilibrated, FirstPassResult { probes, sketch })) => {
                (Some((equilibrated, probes)), sketch)
            }
            None => (None, carried.sketch),
        };
        let context =
            PlanContext { product, certifier, output: goal.output, seed: options.seed, equilibrated };
        Self { context, goal, sketch, share: Some(share), auto: None }
    }

    pub fn certifier(&self) -> &Certifier<'p> {
        &self.context.certifier
    }

    /// The answer to take. After one that made way, the next.
    pub fn choose(&mut self) -> Result<Choice> {
        if let Some(auto) = &mut self.auto {
            return auto.next_choice(&mut self.context);
        }
        let (context, share) = (&self.context, self.share.take().expect("only `auto` chooses again"));
        match self.goal.approach {
            Approach::Selection(selection) => {
                let found = context.settle(selection.apply(context.product)?, &share.for_one_answer())?;
                Ok(Choice::factored(selection.method, selection.weights, found))
            }
            Approach::Full(method) => context.full(method, share, OnMiss::Report),
            Approach::Ranked(recipe, size) => self.ranked(recipe, size, share),
            Approach::Auto(size @ Size::Rank(_)) if context.product.given.measuring.terms == Terms::Any => {
                self.ranked(Recipe::Lowrank, size, share)
            }
            Approach::Auto(Size::Rank(k)) => self.lowest_error(k, share),
            Approach::Auto(Size::Budget)
                if context.output.factors && context.certifier.probes().is_none() =>
            {
                let choice = self.ranked(Recipe::Lowrank, Size::Budget, share)?;
                Ok(choice.noting("auto: a low-rank factorisation gives the thinnest factors"))
            }
            Approach::Auto(Size::Budget) => {
                let auto = Auto::new(context, &self.goal, std::mem::take(&mut self.sketch), share)?;
                self.auto.insert(auto).next_choice(&mut self.context)
            }
        }
    }

    fn ranked(&mut self, recipe: Recipe, size: Size, mut share: Share) -> Result<Choice> {
        let (product, seed) = (self.context.working_product(), self.context.seed);
        let found = match size {
            Size::Rank(k) => self
                .context
                .settle(self.context.restored(recipe.at(k, product, seed)?), &share.for_one_answer())?,
            Size::Budget if recipe == Recipe::Lowrank => {
                let (context, mut finder) = (&mut self.context, RangeFinder::new(product, seed));
                let for_thinning = thinnest::take_share(context, &mut share);
                let found = Search::new(Effort::Thorough, share).run(context, &mut finder, None)?;
                thinnest::thinned(context, &mut finder, found, for_thinning)?
            }
            Size::Budget => {
                let (effort, early_stop) = match recipe {
                    Recipe::Terms(pick, weights) => (Effort::Frugal, Some(EarlyStop::new(pick, weights))),
                    Recipe::Jl | Recipe::Countsketch | Recipe::Lowrank => (Effort::Thorough, None),
                };
                Search::new(effort, share).run(
                    &mut self.context,
                    &mut *recipe.family(product, seed),
                    early_stop,
                )?
            }
        };
        let choice = Choice::of(recipe, found);
        Ok(match recipe {
            Recipe::Jl | Recipe::Countsketch if product.balanced => choice.noting(
                "the terms' scales are extreme, so each was balanced by a power of two before sketching",
            ),
            _ => choice,
        })
    }

    /// `auto` at a fixed k. The low-rank factorisation is near the best possible, but where a few
    /// terms dominate, the terms themselves can be nearer.
    fn lowest_error(&self, k: usize, share: Share) -> Result<Choice> {
        let (context, [for_rank, for_terms]) = (&self.context, share.split().map(Share::for_one_answer));
        let rivals =
            [(Recipe::Lowrank, for_rank), (Recipe::Terms(Pick::Greedy, Weights::Optimal), for_terms)];
        let [first, second] = rivals.map(|(recipe, share)| -> Result<_> {
            let candidate = context.restored(recipe.at(k, context.working_product(), context.seed)?);
            let error = context.measure(&candidate, &share)?;
            let worst_row = error.rows.worst_row().filter(|_| context.equilibrated.is_some());
            Ok((worst_row.map_or(error.relative.estimate, |row| row.relative), recipe, candidate, share))
        });
        let (first, second) = (first?, second?);
        let ((least, winner, candidate, share), (more, loser, ..)) =
            if second.0 < first.0 { (second, first) } else { (first, second) };
        let (won, lost) = (winner.method(), loser.method());
        let note = format!("auto: {won} has the lower error, {least:.2e} against {more:.2e} for {lost}");
        Ok(Choice::of(winner, context.settle(candidate, &share)?).noting(note))
    }
}
