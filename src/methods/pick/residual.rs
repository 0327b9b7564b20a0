//! A partial Cholesky factorisation of Q that grows a pool at a time.
//!
//! With J the chosen terms and WQ_JWᵀ = I, the factor is L = Q[:, J]Wᵀ. It is never stored: the
//! residual diagonal d = diag(Q − LLᵀ) is updated from Q[:, J], and a pool's rows of L come from
//! its gathered columns. Q[:, J] is kept while it is small, and otherwise costs a pass.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use super::Picked;
use crate::Result;
use crate::linalg::{add_multiple, side_by_side};
use crate::matrix::matmul;
use crate::product::{Pairs, Product};
use crate::simd::vectorised;

/// A term whose residual is below this fraction of Tᵢ depends on the chosen ones.
const DEPENDENT: f64 = 1e-12;

/// After this many pools with nothing to take, what is left of the residual is rounding.
const PATIENCE: usize = 3;

const MOST_KEPT_ENTRIES: usize = 1 << 22;

pub struct Residual<'p> {
    product: &'p Product<'p>,
    pub terms: Vec<usize>,
    /// d, with zeros for dependent terms; current after [`Residual::refresh`].
    pub diagonal: Vec<f64>,
    pairs: Pairs,
    whitener: Array2<f64>,
    /// Theorem 1's r for the chosen terms that `diagonal` accounts for.
    alignments: Vec<f64>,
    /// Their columns of Q, if they are small enough to keep.
    columns: Array2<f64>,
    fruitless_pools: usize,
}

impl<'p> Residual<'p> {
    pub fn new(product: &'p Product) -> Self {
        Self {
            product,
            terms: Vec::new(),
            diagonal: product.powers(),
            pairs: product.gather(&[]),
            whitener: Array2::zeros((0, 0)),
            alignments: Vec::new(),
            columns: Array2::zeros((product.shape().n, 0)),
            fruitless_pools: 0,
        }
    }

    pub fn can_grow_to(&self, k: usize) -> bool {
        self.terms.len() < k && self.fruitless_pools < PATIENCE
    }

    /// Updates `diagonal`. Given r, also returns its residual r − Q[:, J] Q_J⁻¹ r_J.
    pub fn refresh(&mut self, r: Option<&[f64]>) -> Result<Vec<f64>> {
        let mut residual = r.map(Vec::from).unwrap_or_default();
        if self.terms.is_empty() {
            return Ok(residual);
        }
        let weights = r.map(|r| {
            let chosen = Array1::from_iter(self.terms.iter().map(|&term| r[term]));
            self.whitener.dot(&chosen).dot(&self.whitener)
        });
        let (n, known, chosen) = (self.diagonal.len(), self.alignments.len(), self.terms.len());
        let (fresh_rows, mut fresh_sums) =
            (self.whitener.slice(s![known.., ..]), Array1::zeros(chosen - known));
        let mut visit = |terms: Range<usize>, columns: ArrayView2<f64>| {
            let factor = matmul(columns, fresh_rows.t());
            for ((term, row), q) in terms.zip(factor.rows()).zip(columns.rows()) {
                let left = self.diagonal[term] - row.dot(&row);
                self.diagonal[term] = unless_dependent(left, self.product.term_norms[term]);
                fresh_sums += &q.slice(s![known..]);
                if let Some(weights) = &weights {
                    residual[term] -= q.dot(weights);
                }
            }
        };
        if n * chosen > MOST_KEPT_ENTRIES {
            self.columns = Array2::zeros((n, 0));
            self.product.inner_products(&self.pairs, |terms, columns| visit(terms, columns.view()))?;
        } else {
            if chosen > known {
                let fresh = self.product.all_inner_products(&self.pairs.part(known..chosen))?;
                self.columns = side_by_side(&[self.columns.view(), fresh.view()]);
            }
            visit(0..n, self.columns.view());
        }
        self.alignments.extend(fresh_sums);
        Ok(residual)
    }

    /// The first `k` chosen terms, or all there are.
    pub fn leading(&self, k: usize) -> Picked {
        let terms = &self.terms[..k.min(self.terms.len())];
        Picked { alignments: self.alignments.iter().copied().take(k).collect(), ..terms.into() }
    }

    /// The residual of Q among `terms`, to choose from one at a time.
    pub fn pool(&self, terms: Vec<usize>) -> Pool {
        let pairs = self.product.gather(&terms);
        let factor = matmul(pairs.inner_products(&self.pairs).view(), self.whitener.t());
        let schur = pairs.gram() - matmul(factor.view(), factor.t());
        let norms: Vec<f64> = terms.iter().map(|&term| self.product.term_norms[term]).collect();
        let diagonal = schur.diag().into_iter().zip(&norms);
        let diagonal = diagonal.map(|(&left, &norm)| unless_dependent(left, norm)).collect();
        Pool { terms, diagonal, norms, pairs, factor, schur, taken: Vec::new(), columns: Vec::new() }
    }

    /// Adds the terms taken from `pool`.
    pub fn absorb(&mut self, pool: Pool) {
        for (&term, _) in pool.terms.iter().zip(&pool.diagonal).filter(|(_, left)| **left == 0.0) {
            self.diagonal[term] = 0.0;
        }
        if pool.taken.is_empty() {
            self.fruitless_pools += 1;
            return;
        }
        let (old, size) = (self.terms.len(), self.terms.len() + pool.taken.len());
        let mut whitener = Array2::zeros((size, size));
        whitener.slice_mut(s![..old, ..old]).assign(&self.whitener);
        let projection = matmul(pool.factor.select(Axis(0), &pool.taken).view(), self.whitener.view());
        whitener.slice_mut(s![old.., ..old]).assign(&-projection);
        let new_rows = &mut whitener.as_slice_mut().expect("row-major")[old * size..];
        for (t, &slot) in pool.taken.iter().enumerate() {
            let (earlier, row) = new_rows[..(t + 1) * size].split_at_mut(t * size);
            row[old + t] = 1.0;
            for (before, column) in earlier.chunks_exact(size).zip(&pool.columns) {
                add_multiple(row, -column[slot], before);
            }
            row.iter_mut().for_each(|entry| *entry /= pool.columns[t][slot]);
        }
        self.whitener = whitener;
        self.pairs = self.pairs.followed_by(&pool.pairs.select(&pool.taken));
        self.terms.extend(pool.taken.iter().map(|&slot| pool.terms[slot]));
    }
}

fn unless_dependent(residual: f64, norm: f64) -> f64 {
    if residual > DEPENDENT * norm * norm { residual } else { 0.0 }
}

pub struct Pool {
    pub terms: Vec<usize>,
    /// The residual diagonal after what has been taken; zero for terms that cannot be.
    pub diagonal: Vec<f64>,
    pub taken: Vec<usize>,
    norms: Vec<f64>,
    pairs: Pairs,
    /// The pool's rows of L as it was before.
    factor: Array2<f64>,
    schur: Array2<f64>,
    /// The new columns of L, over the pool.
    columns: Vec<Vec<f64>>,
}

impl Pool {
    /// Pivots on the term in `slot` and returns the new column of L.
    pub fn take(&mut self, slot: usize) -> &[f64] {
        let mut column = self.schur.row(slot).to_vec();
        vectorised(
            #[inline(always)]
            || {
                for before in &self.columns {
                    add_multiple(&mut column, -before[slot], before);
                }
            },
        );
        let root = self.diagonal[slot].sqrt();
        column[slot] = self.diagonal[slot];
        for ((entry, left), &norm) in column.iter_mut().zip(&mut self.diagonal).zip(&self.norms) {
            *entry /= root;
            *left = unless_dependent(*left - *entry * *entry, norm);
        }
        self.taken.push(slot);
        self.columns.push(column);
        &self.columns[self.columns.len() - 1]
    }
}
