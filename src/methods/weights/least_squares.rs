//! Theorem 1's weights, with or without the constraint w ≥ 0.
//!
//! Q_J w = r resolves the terms only to about 10⁻⁷ of their size, so where two are nearly equal, the
//! solution may lose more than weights of 1 would. The same system is then solved for the *change*
//! from weights of 1, whose right side is made of the dropped terms alone and is as small as they are.

use std::collections::HashSet;

use ndarray::{Array1, ArrayView1};

use super::nonnegative;
use crate::Result;
use crate::certify::rounding;
use crate::linalg::cholesky::Cholesky;
use crate::methods::Basis;
use crate::product::Product;

/// With no pivot below this, Q_J w = r loses at most two digits.
const WELL_CONDITIONED: f64 = 1e-2;

#[derive(Clone, Copy)]
pub enum Signs {
    Any,
    Nonnegative,
}

pub struct Fit {
    pub weights: Array1<f64>,
    pub note: Option<String>,
}

/// The weights of least error for `terms`, which are the leading pairs of `basis`.
///
/// Costs 2kn(m + p) flops, and as much again if Q_J is ill-conditioned and weights gain little.
pub fn fit(product: &Product, terms: &[usize], basis: &mut Basis, signs: Signs) -> Result<Fit> {
    let k = terms.len();
    basis.align(product, k)?;
    let (q, r) = (basis.gram(k), ArrayView1::from(&basis.alignments[..k]));
    let cholesky = Cholesky::new(q);
    // `pull` is the inner product of each term with what the weights `start` leave of AB.
    let improve = |start: &Array1<f64>, pull: ArrayView1<f64>| match signs {
        Signs::Any => start + cholesky.solve(pull),
        Signs::Nonnegative => nonnegative::solve(q, start, pull),
    };
    let noting = |fate: &str| match (signs, k - cholesky.rank()) {
        (Signs::Nonnegative, _) | (_, 0) => None,
        (Signs::Any, count) => {
            Some(format!("{count} of the {k} terms are zero or depend on the others, and {fate}"))
        }
    };

    let mut chosen = HashSet::new();
    let once_each =
        terms.iter().map(|&term| f64::from(chosen.insert(term) && product.term_norms[term] > 0.0));
    let (weights, ones) = (improve(&Array1::zeros(k), r), Array1::from_iter(once_each));
    let gain = |weights: &Array1<f64>| rounding::gain(product, &basis.candidate(weights.clone()));
    let beats_ones =
        || gain(&weights).zip(gain(&ones)).is_some_and(|(ours, theirs)| ours.lower > theirs.upper);
    if cholesky.least_pivot() >= WELL_CONDITIONED || beats_ones() {
        return Ok(Fit { weights, note: noting("get weight 0") });
    }
    let mut pull = Array1::zeros(k);
    product.inner_products(&basis.leading(k), |others, products| {
        let dropped = others.zip(products.rows()).filter(|(term, _)| !chosen.contains(term));
        dropped.for_each(|(_, row)| pull += &row);
    })?;
    Ok(Fit { weights: improve(&ones, pull.view()), note: noting("are not reweighted") })
}
