//! The product as a sum of terms, and their inner products.

use ndarray::{Array2, s};

use super::{CHUNK_ENTRIES, NEGLIGIBLE_SQUARE, Pairs, Product, Range, chunks};
use crate::matrix::once;
use crate::{Result, Shape, memory};

/// Up to this many terms, Q is formed once and indexed.
const SMALL_Q: usize = 256;

impl Product<'_> {
    /// Tᵢ, the diagonal of Q, with negligible terms as zero.
    pub fn powers(&self) -> Vec<f64> {
        let power = |norm: &f64| Some(norm * norm).filter(|&power| power > NEGLIGIBLE_SQUARE);
        self.term_norms.iter().map(|norm| power(norm).unwrap_or(0.0)).collect()
    }

    /// Σ Tᵢ, which is ‖AB‖² if the terms are orthogonal.
    pub fn total_power(&self) -> f64 {
        self.term_norms.iter().map(|norm| norm * norm).sum()
    }

    /// The columns of A and rows of B that make up `terms`.
    pub fn gather(&self, terms: &[usize]) -> Pairs {
        let left = self.sides[0].gather(terms).into_shared();
        let right = if self.given.symmetric { left.clone() } else { self.sides[1].gather(terms).into() };
        Pairs { left, right }
    }

    /// Q restricted to `terms`.
    pub fn q_block(&self, terms: &[usize]) -> Array2<f64> {
        let Shape { m, n, p } = self.shape();
        if n > SMALL_Q || (m + p) * n > CHUNK_ENTRIES {
            return self.gather(terms).gram();
        }
        let whole = once(&self.kept.small_q, || self.gather(&Vec::from_iter(0..n)).gram());
        Array2::from_shape_fn((terms.len(), terms.len()), |(i, j)| whole[(terms[i], terms[j])])
    }

    /// Visits ⟨term i, pair j⟩ for consecutive ranges of i, in one pass over each operand.
    ///
    /// For the pairs of a set J of terms these are the columns of Q: (AᵀA_J) ⊙ (BB_Jᵀ).
    pub fn inner_products(
        &self,
        pairs: &Pairs,
        mut visit: impl FnMut(Range<usize>, Array2<f64>),
    ) -> Result<()> {
        for terms in chunks(self.shape().n, pairs.len()) {
            let side =
                |side: usize, block| self.sides[side].columns(terms.clone()).t().times(block, &self.monitor);
            let mut products = side(0, pairs.left.view())?;
            if self.given.symmetric && pairs.is_symmetric() {
                products.mapv_inplace(|x| x * x);
            } else {
                products *= &side(1, pairs.right.view())?;
            }
            visit(terms, products);
        }
        Ok(())
    }

    /// The n×k matrix of what [`Product::inner_products`] visits.
    pub fn all_inner_products(&self, pairs: &Pairs) -> Result<Array2<f64>> {
        let mut all = memory::zeros(self.shape().n, pairs.len());
        self.inner_products(pairs, |terms, products| all.slice_mut(s![terms, ..]).assign(&products))?;
        Ok(all)
    }

    /// How many terms to gather as a pool of candidates: at least `least`, and about 300 unless
    /// their dense columns would be very large.
    pub fn pool_size(&self, least: usize) -> usize {
        let Shape { m, p, .. } = self.shape();
        (4 * CHUNK_ENTRIES / (m + p)).clamp(32, 288).max(least)
    }
}
