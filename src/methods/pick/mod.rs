//! Ways to pick terms.

mod determinantal;
mod exchange;
mod forward;
pub mod greedy;
mod metropolis;
mod pivoted;
mod residual;
mod sampling;
#[cfg(test)]
mod tests;
mod urn;

use crate::methods::{Basis, Candidate, Family, weights};
use crate::product::Product;
use crate::{Method, Result, Weights};

/// Terms in the order chosen, and anything the user should know about the choice.
#[derive(Default)]
pub struct Picked {
    pub terms: Vec<usize>,
    pub notes: Vec<String>,
    /// Theorem 1's r for as many leading terms as choosing found it for.
    pub alignments: Vec<f64>,
    /// Whether the terms follow the determinantal law exactly.
    pub exact_sample: bool,
}

impl From<&[usize]> for Picked {
    fn from(terms: &[usize]) -> Self {
        Self { terms: terms.to_vec(), ..Self::default() }
    }
}

impl Picked {
    fn noted(terms: Vec<usize>, note: String) -> Self {
        Self { terms, notes: vec![note], ..Self::default() }
    }

    /// Makes up the number to `k` with the largest other terms, when a rule has run out.
    fn topped_up(mut self, product: &Product, k: usize) -> Self {
        let found = self.terms.len();
        if found < k {
            let taken = std::collections::HashSet::<usize>::from_iter(self.terms.iter().copied());
            let others = greedy::largest(&product.term_norms, k).into_iter();
            self.terms.extend(others.filter(|term| !taken.contains(term)).take(k - found));
            self.notes.push(format!(
                "the method ran out of independent terms after {found}; the largest others make up k"
            ));
        }
        self
    }
}

pub trait Picker {
    /// Exactly `k` terms, for k from 1 to n.
    fn pick(&mut self, k: usize) -> Result<Picked>;
}

/// The methods that pick terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pick {
    Greedy,
    Uniform,
    Power,
    Importance,
    Determinantal,
    Metropolis,
    Pivoted,
    Forward,
}

impl Pick {
    pub fn method(self) -> Method {
        match self {
            Self::Greedy => Method::Greedy,
            Self::Uniform => Method::Uniform,
            Self::Power => Method::Power,
            Self::Importance => Method::Importance,
            Self::Determinantal => Method::Determinantal,
            Self::Metropolis => Method::Metropolis,
            Self::Pivoted => Method::Pivoted,
            Self::Forward => Method::Forward,
        }
    }

    pub fn picker<'p>(self, product: &'p Product, seed: u64) -> Box<dyn Picker + 'p> {
        match self {
            Self::Greedy => Box::new(greedy::Greedy::new(product)),
            Self::Uniform => Box::new(sampling::Sampler::uniform(product, seed)),
            Self::Power => Box::new(sampling::Sampler::power(product, seed)),
            Self::Importance => Box::new(sampling::Sampler::importance(product, seed)),
            Self::Determinantal => Box::new(determinantal::Determinantal::new(product, seed)),
            Self::Metropolis => Box::new(metropolis::Metropolis::new(product, seed)),
            Self::Pivoted => Box::new(pivoted::Pivoted::new(product, seed)),
            Self::Forward => Box::new(forward::Forward::new(product, seed)),
        }
    }
}

/// A picker with a weight rule. Work on terms that stay chosen from one k to the next is kept.
pub struct WeightedTerms<'p> {
    product: &'p Product<'p>,
    picker: Box<dyn Picker + 'p>,
    rule: Weights,
    terms: Vec<usize>,
    basis: Basis,
}

impl<'p> WeightedTerms<'p> {
    pub fn new(product: &'p Product<'p>, pick: Pick, rule: Weights, seed: u64) -> Self {
        let picker = pick.picker(product, seed);
        Self { product, picker, rule, terms: Vec::new(), basis: Basis::empty(product) }
    }
}

impl Family for WeightedTerms<'_> {
    fn limit(&self) -> usize {
        self.product.shape().n
    }

    fn candidate(&mut self, k: usize) -> Result<Candidate> {
        if k > self.terms.len() {
            self.product.require_room_for_rank(k)?;
            self.product.monitor.show(&format!("choosing {k} terms"), None)?;
        }
        let Picked { terms, mut notes, alignments, exact_sample } = self.picker.pick(k)?;
        if terms.iter().zip(&self.terms).any(|(new, old)| new != old) {
            (self.terms, self.basis) = (Vec::new(), Basis::empty(self.product));
        }
        if let Some(more) = terms.get(self.terms.len()..).filter(|more| !more.is_empty()) {
            self.basis.extend(&self.product.gather(more));
            self.terms.extend(more);
        }
        self.basis.alignments.extend(alignments.iter().skip(self.basis.alignments.len()));
        let mut candidate = weights::apply(self.rule, self.product, terms, &mut self.basis)?;
        notes.append(&mut candidate.notes);
        Ok(Candidate { notes, exact_sample, ..candidate })
    }
}
