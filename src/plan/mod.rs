//! Chooses an answer: which route runs, and at what k. Nothing here writes.

mod auto;
mod bench;
mod evened;
mod futility;
mod glimpse;
mod outlook;
mod pilot;
mod routes;
mod search;
mod thinnest;

use auto::Auto;
pub use bench::Bench;
pub use evened::Evened;
use futility::Futility;
use pilot::Sketch;
pub use pilot::{Pilot, Soundings};
use search::{Effort, Search};

use crate::certify::{Certifier, Measurement};
use crate::methods::full::Full;
use crate::methods::pick::Pick;
use crate::methods::sketch::RangeFinder;
use crate::methods::{Candidate, Output, Recipe};
use crate::product::{Operands, Product, Terms};
use crate::{Method, Options, Result, Selection, Weights};

/// How the caller wants the product approximated.
#[derive(Clone, Copy)]
pub enum Approach<'o> {
    Selection(&'o Selection),
    Full(Full),
    Ranked(Recipe, Size),
    Auto(Size),
}

/// What settles k.
#[derive(Clone, Copy)]
pub enum Size {
    Rank(usize),
    Budget,
}

impl Approach<'_> {
    pub fn may_be_exact(self) -> bool {
        matches!(self, Self::Full(Full::Exact) | Self::Auto(Size::Budget))
    }
}

#[derive(Clone, Copy)]
pub struct Goal<'o> {
    pub approach: Approach<'o>,
    pub output: Output,
    /// The exact product would be written sparse, and any other answer dense.
    pub stays_sparse: bool,
}

pub struct Choice {
    pub method: Option<Method>,
    pub weights: Option<Weights>,
    pub answer: Answer,
    pub notes: Vec<String>,
}

pub enum Answer {
    /// Factors, with their error.
    Factored(Box<Candidate>, Measurement),
    /// A product that is yet to be computed, and measured within `share` of the failure probability.
    Full { method: Full, share: f64, footing: Footing },
}

/// What happens to a full product that misses the budget.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Footing {
    /// It is given up as soon as that shows, and the planner chooses again.
    OnTrial,
    /// It is measured to the end, and reported.
    Final,
}

/// A candidate with its error.
type Found = (Candidate, Measurement);

impl Choice {
    fn factored(method: Option<Method>, weights: Option<Weights>, (candidate, error): Found) -> Self {
        Self { method, weights, answer: Answer::Factored(candidate.into(), error), notes: Vec::new() }
    }

    fn of(recipe: Recipe, found: Found) -> Self {
        Self::factored(Some(recipe.method()), recipe.weights(), found)
    }

    fn noting(mut self, note: impl Into<String>) -> Self {
        self.notes.insert(0, note.into());
        self
    }

    /// For an answer that no k was fixed for: whether only rounding separates it from the product.
    pub fn is_complete(&self) -> bool {
        match &self.answer {
            Answer::Factored(candidate, _) => {
                self.method == Some(Method::Lowrank) || candidate.ceiling == 0.0
            }
            Answer::Full { method, .. } => *method == Full::Exact,
        }
    }
}

impl Answer {
    pub fn into_candidate(self) -> Option<Candidate> {
        match self {
            Self::Factored(candidate, _) => Some(*candidate),
            Self::Full { .. } => None,
        }
    }
}

/// Makes the first pass over the operands, carrying what `goal` will need.
pub fn first_pass<'a>(
    goal: &Goal,
    operands: Operands<'a>,
    options: &Options,
) -> Result<(Product<'a>, Soundings)> {
    let pilot = match goal.approach {
        _ if options.outright => Pilot::NONE,
        Approach::Auto(Size::Budget) => Pilot::for_auto(&operands, goal, options),
        Approach::Full(Full::Exact) if !goal.output.factors => Pilot::NONE,
        _ => Pilot::usual(&operands),
    };
    pilot.fly_for(operands, options)
}

pub struct Planner<'p> {
    bench: Bench<'p>,
    goal: Goal<'p>,
    /// The first pass's sketch, until `auto` takes it.
    sketch: Sketch,
    /// The routes that `auto` has not tried yet.
    auto: Option<Auto<'p>>,
}

impl<'p> Planner<'p> {
    pub fn new(
        product: &'p Product,
        goal: Goal<'p>,
        options: &Options,
        soundings: Soundings,
        evened: Option<(&'p Evened, Soundings)>,
    ) -> Self {
        let certifier = Certifier::new(product, options, soundings.probes);
        let (evened, sketch) = match evened {
            Some((evened, Soundings { probes, sketch })) => (Some((evened, probes)), sketch),
            None => (None, soundings.sketch),
        };
        let bench = Bench { product, certifier, output: goal.output, seed: options.seed, evened };
        Self { bench, goal, sketch, auto: None }
    }

    pub fn bench(&self) -> &Bench<'p> {
        &self.bench
    }

    /// The answer to take. After one that failed its trial, the next.
    pub fn choose(&mut self) -> Result<Choice> {
        let bench = &self.bench;
        match self.goal.approach {
            Approach::Selection(selection) => {
                let found = bench.settle(selection.apply(bench.product)?, 1.0)?;
                Ok(Choice::factored(selection.method, selection.weights, found))
            }
            Approach::Full(method) => bench.full(method, 1.0, Footing::Final),
            Approach::Ranked(recipe, size) => self.ranked(recipe, size),
            Approach::Auto(size @ Size::Rank(_)) if bench.product.given.measuring.terms == Terms::Any => {
                self.ranked(Recipe::Lowrank, size)
            }
            Approach::Auto(Size::Rank(k)) => self.lowest_error(k),
            Approach::Auto(Size::Budget) if bench.output.factors && bench.certifier.probes().is_none() => {
                let choice = self.ranked(Recipe::Lowrank, Size::Budget)?;
                Ok(choice.noting("auto: a low-rank factorisation gives the thinnest factors"))
            }
            Approach::Auto(Size::Budget) => {
                let auto = match self.auto.take() {
                    Some(auto) => auto,
                    None => Auto::new(bench, &self.goal, std::mem::take(&mut self.sketch))?,
                };
                self.auto.insert(auto).next_choice(&mut self.bench)
            }
        }
    }

    fn ranked(&mut self, recipe: Recipe, size: Size) -> Result<Choice> {
        let (product, seed) = (self.bench.guide(), self.bench.seed);
        let found = match size {
            Size::Rank(k) => self.bench.settle(self.bench.restored(recipe.at(k, product, seed)?), 1.0)?,
            Size::Budget if recipe == Recipe::Lowrank => {
                let (bench, mut finder) = (&mut self.bench, RangeFinder::new(product, seed));
                let search = Search::new(Effort::Thorough, thinnest::climbing_share(bench, 1.0));
                let found = search.run(bench, &mut finder, None)?;
                thinnest::thinned(bench, &mut finder, found, 1.0)?
            }
            Size::Budget => {
                let (effort, futility) = match recipe {
                    Recipe::Terms(pick, weights) => (Effort::Frugal, Some(Futility::new(pick, weights))),
                    Recipe::Jl | Recipe::Countsketch | Recipe::Lowrank => (Effort::Thorough, None),
                };
                Search::new(effort, 1.0).run(&mut self.bench, &mut *recipe.family(product, seed), futility)?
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
    fn lowest_error(&self, k: usize) -> Result<Choice> {
        const RIVALS: [Recipe; 2] = [Recipe::Lowrank, Recipe::Terms(Pick::Greedy, Weights::Optimal)];
        let (bench, share) = (&self.bench, 1.0 / RIVALS.len() as f64);
        let [first, second] = RIVALS.map(|recipe| -> Result<_> {
            let candidate = bench.restored(recipe.at(k, bench.guide(), bench.seed)?);
            let error = bench.look(&candidate, share)?;
            let worst_row = error.rows.worst_row().filter(|_| bench.evened.is_some());
            Ok((worst_row.map_or(error.relative.estimate, |row| row.relative), recipe, candidate))
        });
        let (first, second) = (first?, second?);
        let ((least, winner, candidate), (more, loser, _)) =
            if second.0 < first.0 { (second, first) } else { (first, second) };
        let (won, lost) = (winner.method(), loser.method());
        let note = format!("auto: {won} has the lower error, {least:.2e} against {more:.2e} for {lost}");
        Ok(Choice::of(winner, bench.settle(candidate, share)?).noting(note))
    }
}
