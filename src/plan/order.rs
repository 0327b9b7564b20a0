//! What is wanted of a run.

use crate::methods::Recipe;
use crate::simd::Precision;
use crate::{Selection, Task};

#[derive(Clone, Copy)]
pub struct Order {
    pub task: Task,
    /// Whether the error is that of the m×p matrix, beside any factors.
    pub dense: bool,
    pub delivery: Delivery,
}

impl Order {
    pub const PRODUCT: Self = Self { task: Task::Multiply, dense: true, delivery: Delivery::Always };
}

/// When an approximation is handed over. A full product is measured as it is written, so it goes
/// to the sink in any case, marked as provisional.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    Never,
    WithinBudget,
    Always,
}

/// Whether an answer that meets its budget, and has nothing to note, gets a report.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reporting {
    Always,
    IfNotable,
}

/// How the caller wants the product approximated.
#[derive(Clone, Copy)]
pub enum Approach<'o> {
    Selection(&'o Selection),
    Full(Precision),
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
        matches!(self, Self::Full(Precision::Double) | Self::Auto(Size::Budget))
    }
}
