//! The paper's Q and what is built from it.

use ndarray::{Array1, Array2, Axis};

use crate::api::monitor::Monitor;
use crate::linalg::cholesky::Cholesky;
use crate::matrix::matmul;
use crate::methods::{Basis, weights};
use crate::product::{Operands, Product};
use crate::threads::DefaultFloatMode;
use crate::{Error, Matrix, Result, memory};

/// Q = (AᵀA) ⊙ (BBᵀ), the Gram matrix of the terms of AB, without forming it.
///
/// Methods take a set J of terms, counted from 0. If Q_J is singular, terms that depend on the
/// others are left out of its inverse.
///
/// ```
/// use approxmm::Kernel;
/// use ndarray::array;
///
/// // The second column is twice the first, so one term with weight 1 + 2² is exact.
/// let a = array![[1.0, 2.0], [3.0, 6.0]];
/// let kernel = Kernel::new(&a, a.t())?;
/// assert!((kernel.optimal_weights(&[0])?[0] - 5.0).abs() < 1e-12);
/// assert!(kernel.squared_error(&[0])? < 1e-9);
/// # Ok::<(), approxmm::Error>(())
/// ```
pub struct Kernel<'a> {
    product: Product<'a>,
}

impl<'a> Kernel<'a> {
    /// The kernel of the product of `a` and `b`, after one pass over each.
    pub fn new(a: impl Into<Matrix<'a>>, b: impl Into<Matrix<'a>>) -> Result<Self> {
        let _mode = DefaultFloatMode::enter();
        Ok(Self { product: Product::survey(Operands::new(a.into(), b.into())?, Monitor::default())? })
    }

    /// T, the squared norm of each term.
    pub fn diagonal(&self) -> Array1<f64> {
        let _mode = DefaultFloatMode::enter();
        self.product.term_norms.iter().map(|&norm| self.product.to_true(norm).powi(2)).collect()
    }

    /// The k×n rows of Q for `terms`, at 2kn(m + p) flops.
    pub fn rows(&self, terms: &[usize]) -> Result<Array2<f64>> {
        let _mode = DefaultFloatMode::enter();
        Ok(self.scaled_rows(terms)?.mapv_into(|entry| self.unscaled(entry)))
    }

    /// Theorem 1's weights, w = Q_J⁻¹ r.
    pub fn optimal_weights(&self, terms: &[usize]) -> Result<Array1<f64>> {
        let _mode = DefaultFloatMode::enter();
        self.check(terms)?;
        let mut basis = Basis::new(self.product.gather(terms));
        Ok(weights::fit(&self.product, terms, &mut basis, weights::Signs::Any)?.weights)
    }

    /// The n×n Nyström approximation Q[:, J] Q_J⁻¹ Q[J, :].
    pub fn nystrom(&self, terms: &[usize]) -> Result<Array2<f64>> {
        let _mode = DefaultFloatMode::enter();
        let n = self.product.shape().n;
        memory::require(8.0 * n as f64 * n as f64, "the Nyström approximation")?;
        let factor = self.nystrom_factor(terms)?;
        Ok(matmul(factor.t(), factor.view()).mapv_into(|entry| self.unscaled(entry)))
    }

    /// The Schur complement Z − YᵀQ_J⁻¹Y of Q_J in Q, over the other terms in their order.
    pub fn schur_complement(&self, terms: &[usize]) -> Result<Array2<f64>> {
        let _mode = DefaultFloatMode::enter();
        Ok(self.scaled_schur(terms)?.mapv_into(|entry| self.unscaled(entry)))
    }

    /// Theorem 1's formula for ‖AB − C‖² under optimal weights: the sum of the Schur complement.
    ///
    /// It forms that complement and cancels below about 10⁻¹⁶‖AB‖². The error in a
    /// [`Report`](crate::Report) does neither.
    pub fn squared_error(&self, terms: &[usize]) -> Result<f64> {
        let _mode = DefaultFloatMode::enter();
        Ok(self.unscaled(self.scaled_schur(terms)?.sum().max(0.0)))
    }

    fn check(&self, terms: &[usize]) -> Result<()> {
        let n = self.product.shape().n;
        match terms.iter().find(|&&term| term >= n) {
            Some(term) => Err(Error::usage(format!("term {term} is out of range for {n} terms"))),
            None => self.product.require_room_for_rank(terms.len()),
        }
    }

    fn unscaled(&self, entry: f64) -> f64 {
        self.product.to_true(self.product.to_true(entry))
    }

    fn scaled_rows(&self, terms: &[usize]) -> Result<Array2<f64>> {
        self.check(terms)?;
        let n = self.product.shape().n;
        memory::require(16.0 * terms.len() as f64 * n as f64, "these rows of Q")?;
        Ok(self.product.all_inner_products(&self.product.gather(terms))?.reversed_axes())
    }

    /// F with FᵀF the Nyström approximation.
    fn nystrom_factor(&self, terms: &[usize]) -> Result<Array2<f64>> {
        let rows = self.scaled_rows(terms)?;
        let whitener = Cholesky::new(rows.select(Axis(1), terms).view()).whitener();
        Ok(matmul(whitener.view(), rows.view()))
    }

    fn scaled_schur(&self, terms: &[usize]) -> Result<Array2<f64>> {
        let others = Vec::from_iter((0..self.product.shape().n).filter(|term| !terms.contains(term)));
        self.check(&others)?;
        let factor = self.nystrom_factor(terms)?.select(Axis(1), &others);
        Ok(self.product.q_block(&others) - matmul(factor.t(), factor.view()))
    }
}
