//! What is wanted of a run, and what it gives.

use crate::methods::Candidate;
use crate::{Factors, Report, Task};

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

/// Whether a product of one pass that meets its budget gets a report.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reporting {
    Always,
    IfNotable,
}

pub struct Outcome {
    pub report: Report,
    /// The approximation, unless it is a full product or has become `factors`.
    pub candidate: Option<Candidate>,
    pub factors: Option<Factors>,
}

impl From<Report> for Outcome {
    fn from(report: Report) -> Self {
        Self { report, candidate: None, factors: None }
    }
}
