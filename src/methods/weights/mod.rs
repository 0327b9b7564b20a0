//! Weights for chosen terms.

mod least_squares;
mod nonnegative;

use std::collections::HashSet;

pub use least_squares::{Fit, Signs, fit};
use ndarray::Array1;

use crate::certify::rounding;
use crate::methods::{Basis, Candidate};
use crate::product::Product;
use crate::{Result, Weights};

/// The approximation from `terms`, which are the leading pairs of `basis`, weighted by `rule`.
pub fn apply(rule: Weights, product: &Product, terms: Vec<usize>, basis: &mut Basis) -> Result<Candidate> {
    let (n, k) = (product.shape().n, terms.len());
    let distinct = HashSet::<&usize>::from_iter(&terms).len() == k;
    let by_norm = |weight: &dyn Fn(f64) -> f64| {
        let norms = terms.iter().map(|&term| product.term_norms[term]);
        Array1::from_iter(norms.map(|norm| if norm > 0.0 { weight(norm) } else { 0.0 }))
    };
    let mut notes = Vec::new();
    let mut fitted = |signs| -> Result<_> {
        let Fit { weights, note } = fit(product, &terms, basis, signs)?;
        notes.extend(note);
        Ok(weights)
    };
    let weights = match rule {
        Weights::None => Array1::ones(k),
        Weights::Uniform => Array1::from_elem(k, n as f64 / k as f64),
        Weights::Importance => by_norm(&|norm| product.mass / (k as f64 * norm)),
        Weights::Power => by_norm(&|norm| product.to_scaled(1.0 / ((k as f64).sqrt() * norm))),
        // With every term in hand the plain sum is exact, however ill-conditioned Q is.
        Weights::Optimal | Weights::Nonnegative if distinct && k == n => Array1::ones(k),
        Weights::Optimal => fitted(Signs::Any)?,
        Weights::Nonnegative => fitted(Signs::Nonnegative)?,
    };
    let mut candidate = basis.candidate(weights);
    if distinct {
        candidate.ceiling = ceiling(product, &terms, basis, &candidate);
    }
    Ok(Candidate { terms: Some(terms), notes, ..candidate })
}

/// With weights of 1 the error is at most the sum of the dropped terms' norms. Other weights
/// change its square by a known amount, since ‖AB − C‖² = ‖AB‖² − (2⟨AB, C⟩ − ‖C‖²).
fn ceiling(product: &Product, terms: &[usize], basis: &Basis, candidate: &Candidate) -> f64 {
    let plain = basis.candidate(Array1::ones(terms.len()));
    let kept: f64 = terms.iter().map(|&term| product.term_norms[term]).sum();
    let dropped = match terms.len() == product.shape().n {
        true => 0.0,
        false => product.mass - kept + rounding::of_norms(product) * product.mass,
    };
    if candidate.weights == plain.weights {
        return dropped;
    }
    match (rounding::gain(product, &plain), rounding::gain(product, candidate)) {
        (Some(plain), Some(ours)) => (dropped * dropped + plain.upper - ours.lower).sqrt(),
        _ => f64::INFINITY,
    }
}
