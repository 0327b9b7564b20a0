//! What the caller wants of the planner.

use crate::Selection;
use crate::methods::full::Full;
use crate::methods::{Output, Recipe};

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
