//! The ways to an answer, a file each. A route forecasts its cost, computes, and certifies.

mod distances;
mod exact;
mod few_terms;
mod first_pass;
mod kernel;
mod largest_terms;
mod low_rank;
mod named;
mod one_pass;
mod pairwise;
mod prepared;
mod probed;
mod rows;
mod sparse;
mod sum;
pub mod tiny;
mod vectors;

use crate::Result;
use crate::plan::{Routes, Run};

/// When a route can be offered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Start,
    AfterFirstPass,
}

/// Adds the routes of one kind that suit the run, if any do.
type Offer = for<'r> fn(&mut Run<'r>, &mut Routes<'r>) -> Result<()>;

/// Every route. Of two that cost the same, the earlier is taken.
const ROUTES: [(Stage, Offer); 15] = [
    (Stage::Start, pairwise::offer),
    (Stage::Start, kernel::offer),
    (Stage::Start, tiny::offer),
    (Stage::Start, few_terms::offer),
    (Stage::Start, vectors::offer),
    (Stage::Start, prepared::offer),
    (Stage::Start, one_pass::offer),
    (Stage::Start, sparse::offer),
    (Stage::Start, distances::offer),
    (Stage::Start, first_pass::offer),
    (Stage::AfterFirstPass, named::offer),
    (Stage::AfterFirstPass, exact::offer),
    (Stage::AfterFirstPass, probed::offer),
    (Stage::AfterFirstPass, largest_terms::offer),
    // Its forecast weighs each step against the cheapest of the others, so it comes last.
    (Stage::AfterFirstPass, low_rank::offer),
];

pub fn offer<'r>(stage: Stage, run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    ROUTES.iter().filter(|(its_stage, _)| *its_stage == stage).try_for_each(|(_, offer)| offer(run, routes))
}
