//! The choices that options are made of: a method, its weights, a measure, an order, and the type of the result.

use serde::{Deserialize, Serialize};
use strum::VariantArray;

/// A way to approximate the product.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, VariantArray, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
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
    /// k terms with probability proportional to the determinant of their Gram matrix
    Determinantal,
    /// The determinantal law by Metropolis-Hastings with power proposals
    Metropolis,
    /// k draws with replacement in proportion to the terms' norms; unbiased
    Importance,
    /// Terms from a randomly pivoted Cholesky factorisation of the terms' Gram matrix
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
    /// The full product, computed in f64, or in integers where that is exact
    Exact,
    /// The full product, from operands rounded to 16-bit integers
    Int16,
    /// The full product, from operands rounded to 8-bit integers
    Int8,
}

/// A way to weight the chosen terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, VariantArray, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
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

/// What entry (i, j) of the product is, between row i of A and column j of B.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, VariantArray, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Measure {
    /// Their inner product
    #[default]
    Dot,
    /// The cosine of their angle
    Cosine,
    /// Their covariance, divided by n - 1
    Covariance,
    /// Pearson's correlation; pearson is another name for it
    #[cfg_attr(feature = "cli", value(alias = "pearson"))]
    Correlation,
    /// The correlation of their ranks; ties share their mean rank
    Spearman,
    /// The distance between them
    Euclidean,
}

/// What to do with a missing entry, which is NaN once it is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, VariantArray)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Missing {
    /// Refuse it
    #[default]
    Error,
    /// Take it as 0
    Zero,
    /// Take the mean of its column of A, or of its row of B
    Mean,
    /// Give each entry of a covariance, correlation or distance the terms that both its lines have
    Pairwise,
}

/// Which entries of a row a search keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Keep {
    /// The largest, or those of at least the threshold
    Largest,
    /// The smallest, or those of at most the threshold
    Smallest,
    /// The largest in magnitude, with their signs
    Absolute,
}

impl Keep {
    /// It is larger for a better entry.
    #[inline]
    pub(crate) fn score(self, value: f64) -> f64 {
        match self {
            Self::Largest => value,
            Self::Smallest => -value,
            Self::Absolute => value.abs(),
        }
    }
}

/// The floating-point type of a written result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Dtype {
    /// 32-bit floats
    #[cfg_attr(feature = "cli", value(alias = "float32"))]
    F32,
    /// 64-bit floats
    #[cfg_attr(feature = "cli", value(alias = "float64"))]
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

/// Gives an enum `Display` and `FromStr` with the names that the command line uses.
macro_rules! named_as_on_the_command_line {
    ($name:ty: $what:literal $(, $alias:literal for $meant:ident)* $(, except $unnamed:ident)?) => {
        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(&format!("{self:?}").to_lowercase())
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                let named = || Self::VARIANTS.iter().copied()$(.filter(|&it| it != Self::$unnamed))?;
                let found = match name {
                    $($alias => Some(Self::$meant),)*
                    _ => named().find(|it| it.to_string() == name),
                };
                found.ok_or_else(|| {
                    let known = Vec::from_iter(named().map(|it| it.to_string()));
                    $crate::Error::usage(format!("{name:?} is not {}", $what))
                        .with_hint(format!("use one of {}", known.join(", ")))
                })
            }
        }
    };
}
pub(crate) use named_as_on_the_command_line;

named_as_on_the_command_line!(Method: "a method");
named_as_on_the_command_line!(Weights: "a kind of weights");
named_as_on_the_command_line!(Dtype: "a type of result", "float32" for F32, "float64" for F64);
named_as_on_the_command_line!(Measure: "a measure", "pearson" for Correlation);
named_as_on_the_command_line!(Keep: "a way to keep entries");
named_as_on_the_command_line!(Missing: "a way to treat missing values");
