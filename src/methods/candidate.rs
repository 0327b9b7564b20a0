//! An approximation as weighted rank-one matrices, and the families that produce them.

use ndarray::{ArcArray2, Array1, Array2, ArrayView2, s};

use crate::Result;
use crate::api::spelling::{K, TOL};
use crate::linalg::{NEGLIGIBLE_SQUARE, row_lengths};
use crate::product::{Pairs, Product};

/// The Gram matrix loses a pair of norm below 10⁻¹²⁰. Up to this weight, that is far below any rounding.
const MOST_WEIGHT_ON_UNDERFLOW: f64 = 1e30;

/// One approximation for each k.
///
/// What a family returns may depend on its seed and on the sizes asked of it before, never on
/// the probes that will judge it.
pub trait Family {
    /// The largest useful k.
    fn limit(&self) -> usize;

    fn candidate(&mut self, k: usize) -> Result<Candidate>;
}

/// C = Σ wⱼ · pairⱼ in scaled units, with what is known about it without probes.
#[derive(Clone)]
pub struct Candidate {
    pub pairs: Pairs,
    pub weights: Array1<f64>,
    /// Σ |wⱼ| ‖pairⱼ‖, which sets the size of rounding errors.
    pub mass: f64,
    /// ‖C‖²
    pub norm_squared: Option<f64>,
    /// ⟨AB, C⟩
    pub alignment: Option<f64>,
    /// A limit on ‖AB − C‖. It always holds, unless a search has lowered it by what an earlier measurement showed.
    pub ceiling: f64,
    /// The terms that the pairs are, if they are terms.
    pub terms: Option<Vec<usize>>,
    /// Whether the pairs are the operands' own numbers, with weight 1.
    pub verbatim: bool,
    /// Whether the terms follow the determinantal law exactly, as its theorem needs.
    pub exact_sample: bool,
    pub notes: Vec<String>,
}

impl Candidate {
    /// A and B themselves, as the factors of the exact product.
    pub fn all_terms(product: &Product) -> Result<Self> {
        let crate::Shape { m, n, p } = product.shape();
        crate::memory::require(16.0 * (m + p) as f64 * n as f64, "A and B as dense factors")
            .map_err(|error| error.with_hint(format!("ask for a larger {TOL}, or fix the rank with {K}")))?;
        Ok(Self {
            pairs: product.gather(&Vec::from_iter(0..n)),
            weights: Array1::ones(n),
            mass: product.mass,
            norm_squared: None,
            alignment: None,
            ceiling: 0.0,
            terms: None,
            verbatim: true,
            exact_sample: false,
            notes: Vec::new(),
        })
    }

    pub fn rank(&self) -> usize {
        self.weights.len()
    }
}

/// Pairs with their Gram matrix; any leading part of them makes a candidate.
pub struct Basis {
    pairs: Pairs,
    gram: Array2<f64>,
    /// ⟨AB, pairⱼ⟩ for as many leading pairs as it is known for. For terms, Theorem 1's r.
    pub alignments: Vec<f64>,
}

impl Basis {
    pub fn new(pairs: Pairs) -> Self {
        Self { gram: pairs.gram(), pairs, alignments: Vec::new() }
    }

    pub fn empty(product: &Product) -> Self {
        Self::new(product.gather(&[]))
    }

    pub fn len(&self) -> usize {
        self.pairs.len()
    }

    pub fn extend(&mut self, more: &Pairs) {
        let old = self.len();
        self.pairs = self.pairs.followed_by(more);
        let columns = self.pairs.inner_products(more);
        let mut gram = Array2::zeros((self.len(), self.len()));
        gram.slice_mut(s![..old, ..old]).assign(&self.gram);
        gram.slice_mut(s![old.., ..]).assign(&columns.t());
        gram.slice_mut(s![.., old..]).assign(&columns);
        self.gram = gram;
    }

    pub fn leading(&self, k: usize) -> Pairs {
        self.pairs.part(0..k)
    }

    pub fn norms(&self) -> Vec<f64> {
        self.gram.diag().iter().map(|square| square.sqrt()).collect()
    }

    pub fn gram(&self, k: usize) -> ArrayView2<'_, f64> {
        self.gram.slice(s![..k, ..k])
    }

    /// Completes `alignments` for the first `k` pairs, at 2n(m + p) flops for each new one.
    pub fn align(&mut self, product: &Product, k: usize) -> Result<()> {
        let known = self.alignments.len();
        if known < k {
            let mut sums = Array1::zeros(k - known);
            product.inner_products(&self.pairs.part(known..k), |_, products| {
                products.rows().into_iter().for_each(|row| sums += &row);
            })?;
            self.alignments.extend(sums);
        }
        Ok(())
    }

    /// The leading pairs with `weights`.
    pub fn candidate(&self, weights: Array1<f64>) -> Candidate {
        let (k, gram) = (weights.len(), self.gram(weights.len()));
        let length = |side: &ArcArray2<f64>, pair: usize| row_lengths(side.slice(s![.., pair..=pair]).t())[0];
        let mut has_lost_terms = false;
        let mass_of = |(pair, weight): (usize, &f64)| match gram[(pair, pair)] {
            ..NEGLIGIBLE_SQUARE if weight.abs() > MOST_WEIGHT_ON_UNDERFLOW => {
                has_lost_terms = true;
                weight.abs() * length(&self.pairs.left, pair) * length(&self.pairs.right, pair)
            }
            square => weight.abs() * square.sqrt(),
        };
        let mass = weights.iter().enumerate().map(mass_of).sum();
        let alignments = self.alignments.get(..k).filter(|_| !has_lost_terms);
        Candidate {
            pairs: self.leading(k),
            mass,
            norm_squared: (!has_lost_terms).then(|| quadratic_form(gram, &weights)),
            alignment: alignments.map(|r| r.iter().zip(&weights).map(|(r, w)| r * w).sum()),
            ceiling: f64::INFINITY,
            weights,
            terms: None,
            verbatim: false,
            exact_sample: false,
            notes: Vec::new(),
        }
    }
}

/// The leading pairs, as they are.
impl Family for Basis {
    fn limit(&self) -> usize {
        self.len()
    }

    fn candidate(&mut self, k: usize) -> Result<Candidate> {
        Ok(Self::candidate(self, Array1::ones(k)))
    }
}

/// wᵀQw
fn quadratic_form(q: ArrayView2<f64>, w: &Array1<f64>) -> f64 {
    q.rows().into_iter().zip(w).map(|(row, weight)| weight * row.dot(w)).sum()
}
