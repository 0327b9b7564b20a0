//! What sort of method each name stands for. Every match here is complete, so a new method cannot
//! run as an old one.

use ndarray::Array1;

use super::pick::{Pick, WeightedTerms};
use super::sketch::{CountSketch, Projection, RangeFinder, best_of_rank};
use super::{Basis, Candidate, Family};
use crate::product::Product;
use crate::simd::Precision;
use crate::{Method, Result, Selection, Weights};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Auto,
    Ranked(Recipe),
    Full(Precision),
}

/// A method that takes a k, with all that it needs to run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Recipe {
    Terms(Pick, Weights),
    Jl,
    Countsketch,
    Lowrank,
}

impl Method {
    /// Without `weights`, a method that picks terms gets its own.
    pub(crate) fn kind(self, weights: Option<Weights>) -> Kind {
        let terms = |pick, own| Kind::Ranked(Recipe::Terms(pick, weights.unwrap_or(own)));
        match self {
            Self::Auto => Kind::Auto,
            Self::Greedy => terms(Pick::Greedy, Weights::Optimal),
            Self::Uniform => terms(Pick::Uniform, Weights::Optimal),
            Self::Power => terms(Pick::Power, Weights::Optimal),
            Self::Determinantal => terms(Pick::Determinantal, Weights::Optimal),
            Self::Metropolis => terms(Pick::Metropolis, Weights::Optimal),
            Self::Importance => terms(Pick::Importance, Weights::Importance),
            Self::Pivoted => terms(Pick::Pivoted, Weights::Optimal),
            Self::Forward => terms(Pick::Forward, Weights::Optimal),
            Self::Jl => Kind::Ranked(Recipe::Jl),
            Self::Countsketch => Kind::Ranked(Recipe::Countsketch),
            Self::Lowrank => Kind::Ranked(Recipe::Lowrank),
            Self::Single => Kind::Full(Precision::Single),
            Self::Int16 => Kind::Full(Precision::Int16),
            Self::Int8 => Kind::Full(Precision::Int8),
            Self::Exact => Kind::Full(Precision::Double),
        }
    }

    /// Whether the answer is a weighted subset of the terms.
    pub fn picks_terms(self) -> bool {
        self.default_weights().is_some()
    }

    pub(crate) fn is_full(self) -> bool {
        matches!(self.kind(None), Kind::Full(_))
    }

    pub(crate) fn default_weights(self) -> Option<Weights> {
        match self.kind(None) {
            Kind::Ranked(recipe) => recipe.weights(),
            Kind::Auto | Kind::Full(_) => None,
        }
    }
}

impl Recipe {
    pub fn method(self) -> Method {
        match self {
            Self::Terms(pick, _) => pick.method(),
            Self::Jl => Method::Jl,
            Self::Countsketch => Method::Countsketch,
            Self::Lowrank => Method::Lowrank,
        }
    }

    pub fn weights(self) -> Option<Weights> {
        match self {
            Self::Terms(_, weights) => Some(weights),
            Self::Jl | Self::Countsketch | Self::Lowrank => None,
        }
    }

    /// The approximations that a search goes through.
    pub fn family<'p>(self, product: &'p Product, seed: u64) -> Box<dyn Family + 'p> {
        match self {
            Self::Terms(pick, weights) => Box::new(WeightedTerms::new(product, pick, weights, seed)),
            Self::Jl => Box::new(Projection::new(product, seed)),
            Self::Countsketch => Box::new(CountSketch::new(product, seed)),
            Self::Lowrank => Box::new(RangeFinder::new(product, seed)),
        }
    }

    /// The approximation when `k` is fixed beforehand.
    pub fn at(self, k: usize, product: &Product, seed: u64) -> Result<Candidate> {
        match self {
            Self::Lowrank => best_of_rank(product, k, seed),
            Self::Terms(..) | Self::Jl | Self::Countsketch => self.family(product, seed).candidate(k),
        }
    }
}

impl Selection {
    /// These terms and weights, on the data of `product`.
    pub(crate) fn apply(&self, product: &Product) -> Result<Candidate> {
        product.require_room_for_rank(self.indices.len())?;
        let basis = Basis::new(product.gather(&self.indices));
        let candidate = basis.candidate(Array1::from(self.coefficients.clone()));
        Ok(Candidate { terms: Some(self.indices.clone()), ..candidate })
    }
}
