//! What a comparison found.

use serde::Serialize;

use crate::{Dtype, Method, Shape, Weights};

/// The outcome of a [`Study`](crate::compare::Study).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The version of this format.
    pub schema: u32,
    /// The dimensions of the product.
    pub shape: Shape,
    /// One for each method, weights and k.
    pub rows: Vec<Row>,
    /// The time that the exact product takes.
    pub exact_seconds: f64,
    /// The time that speed-ups are measured against: that of the full product in `reference_dtype`.
    pub reference_seconds: f64,
    /// f32 where that is the precision of the operands and of the result. In f64 the reference is the exact product.
    pub reference_dtype: Dtype,
    /// How to meet the budget, or without one an error of 1%. `None` if nothing does.
    pub advice: Option<Advice>,
    /// What was guessed, estimated or left out.
    pub notes: Vec<String>,
    /// False if the study was [cancelled](crate::Cancel), and holds just the rows that were finished.
    pub is_complete: bool,
    #[serde(skip)]
    pub(super) is_paper_study: bool,
}

impl Comparison {
    /// What speed-ups are measured against, in words.
    pub(crate) fn reference_name(&self) -> &'static str {
        match self.reference_dtype {
            Dtype::F32 => "the plain f32 product",
            Dtype::F64 => "the exact product",
        }
    }
}

/// How one method did at one k.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// The method asked for.
    pub method: Method,
    /// Its weights, if it picks terms.
    pub weights: Option<Weights>,
    /// The number of terms or the rank; n for a full product.
    pub k: usize,
    /// The mean over trials of ‖AB − C‖ / ‖AB‖.
    pub relative_error: f64,
    /// The mean over trials of 20 log₁₀(‖AB − C‖ / (‖A‖‖B‖)).
    pub db: f64,
    /// The median time of a trial.
    pub seconds: f64,
    /// [`Comparison::reference_seconds`] over `seconds`.
    pub speedup: f64,
    /// The number of trials.
    pub trials: usize,
    /// The standard deviation of the relative error, if there were several trials.
    pub spread: Option<f64>,
    /// The least relative error of any matrix of rank k, if that was affordable to find.
    pub best_possible: Option<f64>,
}

/// The quickest of the searches that were run and met the budget.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Advice {
    /// The method to ask for, perhaps [`Method::Auto`].
    pub method: Method,
    /// The weights to ask for, if not the method's own.
    pub weights: Option<Weights>,
    /// The method that then runs.
    pub ran: Method,
    /// The k that it finds.
    pub k: usize,
    /// The relative budget that it meets, if there is one.
    pub tol: Option<f64>,
    /// The time that it took.
    pub seconds: f64,
    /// Whether the product is too large to be wanted other than as factors.
    pub as_factors: bool,
}
