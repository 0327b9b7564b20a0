//! What the planner decides on.

use crate::certify::{AnswerShare, Measurement};
use crate::methods::full::Full;
use crate::methods::{Candidate, Recipe};
use crate::{Method, Weights};

pub struct Choice {
    pub method: Option<Method>,
    pub weights: Option<Weights>,
    pub answer: Answer,
    pub notes: Vec<String>,
}

pub enum Answer {
    /// Factors, with their error.
    Factored(Box<Candidate>, Measurement),
    Full(FullPlan),
}

/// A product that is yet to be computed, and measured on its way out.
pub struct FullPlan {
    pub method: Full,
    pub share: AnswerShare,
    pub on_miss: OnMiss,
}

/// What happens to a full product that misses the budget.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnMiss {
    /// It is given up as soon as that shows, and the planner chooses again.
    TryNextRoute,
    /// It is measured to the end, and reported.
    Report,
}

/// A candidate with its error.
pub type Found = (Candidate, Measurement);

impl Choice {
    pub fn factored(method: Option<Method>, weights: Option<Weights>, (candidate, error): Found) -> Self {
        Self { method, weights, answer: Answer::Factored(candidate.into(), error), notes: Vec::new() }
    }

    pub fn of(recipe: Recipe, found: Found) -> Self {
        Self::factored(Some(recipe.method()), recipe.weights(), found)
    }

    pub fn noting(mut self, note: impl Into<String>) -> Self {
        self.notes.insert(0, note.into());
        self
    }

    /// For an answer that no k was fixed for: whether only rounding separates it from the product.
    pub fn is_complete(&self) -> bool {
        match &self.answer {
            Answer::Factored(candidate, _) => {
                self.method == Some(Method::Lowrank) || candidate.ceiling == 0.0
            }
            Answer::Full(plan) => plan.method == Full::Exact,
        }
    }
}

impl Answer {
    pub fn into_candidate(self) -> Option<Candidate> {
        match self {
            Self::Factored(candidate, _) => Some(*candidate),
            Self::Full(_) => None,
        }
    }
}
