//! The approximation that the caller has fixed: a stored selection, a method with a k or a budget, or just a k.

use crate::certify::Share;
use crate::io::sink::Sink;
use crate::methods::Recipe;
use crate::methods::pick::Pick;
use crate::methods::sketch::RangeFinder;
use crate::plan::least_rank::{Effort, Search};
use crate::plan::{Answer, Approach, EarlyStop, Route, Routes, Run, Size, Step, Surveyed, thinnest};
use crate::product::Terms;
use crate::{Result, RouteName, Selection, Weights};

enum Named<'r> {
    Selection(&'r Selection),
    Ranked(Recipe, Size),
    LowestError(usize),
    ThinnestFactors,
}

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    let Surveyed { product, aims, .. } = run.surveyed();
    routes.push(Box::new(match run.request.approach {
        Approach::Selection(selection) => Named::Selection(selection),
        Approach::Ranked(recipe, size) => Named::Ranked(recipe, size),
        Approach::Auto(size @ Size::Rank(_)) if product.given.measuring.terms == Terms::Any => {
            Named::Ranked(Recipe::Lowrank, size)
        }
        Approach::Auto(Size::Rank(k)) => Named::LowestError(k),
        Approach::Auto(Size::Budget) if aims.is_none() => Named::ThinnestFactors,
        Approach::Auto(Size::Budget) | Approach::Full(_) => return Ok(()),
    }));
    Ok(())
}

impl<'r> Route<'r> for Named<'r> {
    fn cost(&self, _: &Run<'r>) -> Option<f64> {
        Some(0.0)
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, _: &mut dyn Sink) -> Result<Step<'r>> {
        let surveyed = run.surveyed_mut();
        let share = surveyed.take_share();
        Ok(Step::Answered(match *self {
            Self::Selection(selection) => {
                let found = surveyed.settle(selection.apply(surveyed.product)?, &share.for_one_answer())?;
                Answer {
                    weights: selection.weights,
                    ..Answer::factored(RouteName::Named, selection.method, found, surveyed.product)
                }
            }
            Self::Ranked(recipe, size) => ranked(surveyed, recipe, size, share)?,
            Self::LowestError(k) => lowest_error(surveyed, k, share)?,
            Self::ThinnestFactors => {
                let answer = ranked(surveyed, Recipe::Lowrank, Size::Budget, share)?;
                Answer { route: RouteName::LowRank, ..answer }
                    .noting("auto: a low-rank factorisation gives the thinnest factors")
            }
        }))
    }

    fn is_last_resort(&self) -> bool {
        true
    }
}

fn ranked(surveyed: &mut Surveyed, recipe: Recipe, size: Size, mut share: Share) -> Result<Answer> {
    let (product, seed) = (surveyed.working_product(), surveyed.seed);
    let found = match size {
        Size::Rank(k) => {
            surveyed.settle(surveyed.restored(recipe.at(k, product, seed)?), &share.for_one_answer())?
        }
        Size::Budget if recipe == Recipe::Lowrank => {
            let mut finder = RangeFinder::new(product, seed);
            let for_thinning = thinnest::take_share(surveyed, &mut share);
            let found = Search::new(Effort::Thorough, share).run(surveyed, &mut finder, None)?;
            thinnest::thinned(surveyed, &mut finder, found, for_thinning)?
        }
        Size::Budget => {
            let (effort, early_stop) = match recipe {
                Recipe::Terms(pick, weights) => (Effort::Frugal, Some(EarlyStop::new(pick, weights))),
                Recipe::Jl | Recipe::Countsketch | Recipe::Lowrank => (Effort::Thorough, None),
            };
            Search::new(effort, share).run(surveyed, &mut *recipe.family(product, seed), early_stop)?
        }
    };
    let answer = Answer::of_recipe(RouteName::Named, recipe, found, surveyed.product);
    Ok(match recipe {
        Recipe::Jl | Recipe::Countsketch if product.balanced => answer
            .noting("the terms' scales are extreme, so each was balanced by a power of two before sketching"),
        _ => answer,
    })
}

/// `auto` at a fixed k. The low-rank factorisation is near the best possible, but where a few terms dominate, the
/// terms themselves can be nearer.
fn lowest_error(surveyed: &Surveyed, k: usize, share: Share) -> Result<Answer> {
    let [for_rank, for_terms] = share.split().map(Share::for_one_answer);
    let rivals = [(Recipe::Lowrank, for_rank), (Recipe::Terms(Pick::Greedy, Weights::Optimal), for_terms)];
    let [first, second] = rivals.map(|(recipe, share)| -> Result<_> {
        let candidate = surveyed.restored(recipe.at(k, surveyed.working_product(), surveyed.seed)?);
        let error = surveyed.measure(&candidate, &share)?;
        let worst_row = error.rows.worst_row().filter(|_| surveyed.equilibrated.is_some());
        Ok((worst_row.map_or(error.relative.estimate, |row| row.relative), recipe, candidate, share))
    });
    let (first, second) = (first?, second?);
    let ((least, winner, candidate, share), (more, loser, ..)) =
        if second.0 < first.0 { (second, first) } else { (first, second) };
    let (won, lost) = (winner.method(), loser.method());
    let note = format!("auto: {won} has the lower error, {least:.2e} against {more:.2e} for {lost}");
    Ok(Answer::of_recipe(RouteName::Named, winner, surveyed.settle(candidate, &share)?, surveyed.product)
        .noting(note))
}
