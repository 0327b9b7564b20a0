//! What to compare.

use crate::api::options::optional_setters;
use crate::api::spelling::{K, TRIALS, WEIGHTS};
use crate::plan::checked_rank;
use crate::{Error, Method, Result, Weights};

/// A method, and its weights if it picks terms.
pub type Variant = (Method, Option<Weights>);

/// What to compare. Whatever is left empty is chosen to suit the size of the product.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Study {
    ks: Vec<usize>,
    pub(super) methods: Vec<Method>,
    weights: Vec<Weights>,
    trials: Option<usize>,
}

impl Study {
    /// Chooses everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// The values of k.
    pub fn ks(self, ks: &[usize]) -> Self {
        Self { ks: distinct(ks), ..self }
    }

    /// The methods.
    pub fn methods(self, methods: &[Method]) -> Self {
        Self { methods: distinct(methods), ..self }
    }

    /// The weights to try with each method that picks terms.
    pub fn weights(self, weights: &[Weights]) -> Self {
        Self { weights: distinct(weights), ..self }
    }

    optional_setters! {
        /// The number of seeds that each random method runs with.
        trials: usize,
    }

    /// Refuses what no product could be studied with. A study starts with the same checks.
    pub fn check(&self) -> Result<()> {
        if self.ks.contains(&0) {
            return Err(Error::usage(format!("{K} must be at least 1, not 0")));
        }
        self.trials_or(1)?;
        self.variants_or(&[(Method::Greedy, Some(Weights::Optimal))]).map(drop)
    }

    pub(super) fn ks_or(&self, usual: Vec<usize>, n: usize) -> Result<Vec<usize>> {
        let mut ks = if self.ks.is_empty() { usual } else { self.ks.clone() };
        ks.sort_unstable();
        ks.into_iter().map(|k| checked_rank(k, n)).collect()
    }

    pub(super) fn trials_or(&self, usual: usize) -> Result<usize> {
        match self.trials {
            Some(0) => Err(Error::usage(format!("{TRIALS} must be at least 1, not 0"))),
            trials => Ok(trials.unwrap_or(usual)),
        }
    }

    pub(super) fn variants_or(&self, usual: &[Variant]) -> Result<Vec<Variant>> {
        let with_own_weights =
            Vec::from_iter(self.methods.iter().map(|&method| (method, method.default_weights())));
        let variants = if self.methods.is_empty() { usual } else { &with_own_weights };
        if self.weights.is_empty() {
            return Ok(variants.into());
        }
        if variants.iter().all(|(_, weights)| weights.is_none()) {
            return Err(Error::usage(format!(
                "{WEIGHTS} does not apply, as none of the methods picks terms"
            ))
            .with_hint(format!("drop {WEIGHTS}, or add a method such as greedy or forward")));
        }
        let reweighted = variants.iter().flat_map(|&(method, own)| {
            self.weights.iter().map(move |&weights| (method, own.and(Some(weights))))
        });
        Ok(distinct(&Vec::from_iter(reweighted)))
    }
}

pub fn distinct<T: Copy + PartialEq>(items: &[T]) -> Vec<T> {
    items
        .iter()
        .enumerate()
        .filter(|&(at, item)| !items[..at].contains(item))
        .map(|(_, item)| *item)
        .collect()
}
