//! What the caller asks for.

use std::fmt;
use std::sync::Arc;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::{Error, Result, Selection};

/// A way to approximate the product.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// With a tolerance, the quickest certified route; with k, the lowest error at that rank
    Auto,
    /// The k terms of largest norm
    Greedy,
    /// k distinct terms, uniformly at random
    Uniform,
    /// k distinct terms, drawn in proportion to their squared norms
    Power,
    /// k terms with probability proportional to the determinant of their kernel
    Determinantal,
    /// The determinantal law by Metropolis-Hastings with power proposals
    Metropolis,
    /// k draws with replacement in proportion to the terms' norms; unbiased
    Importance,
    /// Terms from a randomly pivoted Cholesky factorisation of the kernel
    Pivoted,
    /// The terms that cut the error most, added in turn
    Forward,
    /// Gaussian projection of the inner dimension; unbiased
    Jl,
    /// Sparse sign sketch of the inner dimension; unbiased
    Countsketch,
    /// Randomised low-rank factorisation of the product
    Lowrank,
    /// The full product, computed in f32
    Single,
    /// The full product, computed in f64
    Exact,
}

impl Method {
    /// Whether the answer is a weighted subset of the terms.
    pub fn picks_terms(self) -> bool {
        !self.is_full() && !matches!(self, Self::Auto | Self::Jl | Self::Countsketch | Self::Lowrank)
    }

    pub(crate) fn is_full(self) -> bool {
        matches!(self, Self::Single | Self::Exact)
    }

    pub(crate) fn default_weights(self) -> Option<Weights> {
        match self {
            Self::Importance => Some(Weights::Importance),
            _ => self.picks_terms().then_some(Weights::Optimal),
        }
    }
}

/// A way to weight the chosen terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Weights {
    /// The weights of least error (Theorem 1)
    Optimal,
    /// The weights of least error among those that are not negative
    Nonnegative,
    /// 1/(k p), with p proportional to the term's norm
    Importance,
    /// n/k
    Uniform,
    /// The paper's printed 1/sqrt(k T), which does not scale with the data
    Power,
    /// All 1
    None,
}

/// The floating-point type of a written result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Dtype {
    /// 32-bit floats
    F32,
    /// 64-bit floats
    F64,
}

impl Dtype {
    /// The nearest value that this type holds.
    #[inline]
    pub(crate) fn round(self, value: f64) -> f64 {
        match self {
            Self::F32 => f64::from(value as f32),
            Self::F64 => value,
        }
    }

    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }
}

macro_rules! display_as_flag_value {
    ($($name:ty),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
            }
        }
    )*};
}
display_as_flag_value!(Method, Weights, Dtype);

type Observer = dyn Fn(&str, Option<f64>) + Send + Sync;

/// Tells whoever is watching what is under way.
#[derive(Clone, Default)]
pub(crate) struct Progress(Option<Arc<Observer>>);

impl Progress {
    pub fn show(&self, activity: &str, fraction: Option<f64>) {
        if let Some(observer) = &self.0 {
            observer(activity, fraction);
        }
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Progress").field(&self.0.is_some()).finish()
    }
}

/// How to approximate. Give [`k`](Self::k), a [`tol`](Self::tol)erance, or both for a gate.
///
/// Setters of values that may be absent take the value or an `Option` of it.
///
/// ```
/// use approxmm::{Method, Options};
///
/// let options = Options::new().k(8).method(Method::Greedy).seed(7);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) k: Option<usize>,
    pub(crate) tol: Option<f64>,
    pub(crate) abs_tol: Option<f64>,
    pub(crate) method: Option<Method>,
    pub(crate) weights: Option<Weights>,
    pub(crate) dtype: Option<Dtype>,
    pub(crate) selection: Option<Selection>,
    pub(crate) seed: u64,
    failure_probability: Option<f64>,
    pub(crate) progress: Progress,
}

macro_rules! optional_setters {
    ($($(#[$doc:meta])* $name:ident: $type:ty,)*) => {$(
        $(#[$doc])*
        pub fn $name(self, $name: impl Into<Option<$type>>) -> Self {
            Self { $name: $name.into(), ..self }
        }
    )*};
}
pub(crate) use optional_setters;

impl Options {
    /// No size and no budget yet, seed 0.
    pub fn new() -> Self {
        Self::default()
    }

    optional_setters! {
        /// The number of terms, or the rank.
        k: usize,
        /// The largest acceptable ‖AB − C‖ / ‖AB‖.
        tol: f64,
        /// The largest acceptable ‖AB − C‖. Meeting either tolerance meets the budget.
        abs_tol: f64,
        /// The method; each function names its default.
        method: Method,
        /// The weights, for a method that picks terms.
        weights: Weights,
        /// The type that results are rounded to. By default f32 if both inputs are floats of 32
        /// bits or fewer, otherwise f64.
        dtype: Dtype,
        /// Terms and weights chosen earlier, to use in place of a method.
        selection: Selection,
        /// The probability that the reported interval misses the true error; 1e-6 by default.
        failure_probability: f64,
    }

    /// The seed of every random choice.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Calls `observer` with the current activity and, where known, the fraction of it done.
    pub fn progress(self, observer: impl Fn(&str, Option<f64>) + Send + Sync + 'static) -> Self {
        Self { progress: Progress(Some(Arc::new(observer))), ..self }
    }

    pub(crate) fn risk(&self) -> f64 {
        self.failure_probability.unwrap_or(1e-6)
    }

    pub(crate) fn has_budget(&self) -> bool {
        self.tol.is_some() || self.abs_tol.is_some()
    }

    pub(crate) fn check_ranges(&self) -> Result<()> {
        for (flag, value) in [("--tol", self.tol), ("--abs-tol", self.abs_tol)] {
            if let Some(value) = value.filter(|value| !(value.is_finite() && *value > 0.0)) {
                return Err(Error::usage(format!("{flag} must be a positive number, not {value}"))
                    .with_hint("for the full product, use --method exact"));
            }
        }
        if !(self.risk() > 0.0 && self.risk() < 1.0) {
            return Err(Error::usage(format!(
                "--failure-probability must lie strictly between 0 and 1, not {}",
                self.risk()
            )));
        }
        if self.k == Some(0) {
            return Err(Error::usage("--k must be at least 1, not 0"));
        }
        Ok(())
    }
}
