//! The kernels on faer, which needs no system library.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par, Side};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use super::not_converged;
use crate::Result;
use crate::simd::Store;

fn lend<T>(view: ArrayView2<'_, T>) -> MatRef<'_, T> {
    let ((rows, columns), strides) = (view.dim(), view.strides());
    // SAFETY: the pointer, shape and strides are those of a live view with the same lifetime.
    unsafe { MatRef::from_raw_parts(view.as_ptr(), rows, columns, strides[0], strides[1]) }
}

fn lend_mut<T>(mut view: ArrayViewMut2<'_, T>) -> MatMut<'_, T> {
    let ((rows, columns), down, across) = (view.dim(), view.strides()[0], view.strides()[1]);
    // SAFETY: as in `lend`; the view is consumed, so the borrow stays unique.
    unsafe { MatMut::from_raw_parts_mut(view.as_mut_ptr(), rows, columns, down, across) }
}

fn owned(matrix: MatRef<'_, f64>) -> Array2<f64> {
    let mut copy = crate::memory::zeros(matrix.ncols(), matrix.nrows()).reversed_axes();
    lend_mut(copy.view_mut()).copy_from(matrix);
    copy
}

/// out = lhs · rhs, or out += lhs · rhs.
pub fn gemm(out: ArrayViewMut2<f64>, store: Store, lhs: ArrayView2<f64>, rhs: ArrayView2<f64>) {
    let accumulate = if store == Store::Add { Accum::Add } else { Accum::Replace };
    matmul(lend_mut(out), accumulate, lend(lhs), lend(rhs), 1.0, Par::Seq);
}

/// The thin Q of a Householder QR: orthonormal even if `tall` is rank deficient.
pub fn orthonormal_basis(tall: ArrayView2<f64>) -> Result<Array2<f64>> {
    Ok(owned(lend(tall).qr().compute_thin_Q().as_ref()))
}

/// The right singular vectors of `tall` as columns, the largest singular value first.
pub fn right_singular_vectors(tall: ArrayView2<f64>) -> Result<Array2<f64>> {
    Ok(owned(lend(tall).qr().thin_R().svd().map_err(not_converged)?.V()))
}

/// Singular values, the largest first.
pub fn singular_values(matrix: ArrayView2<f64>) -> Result<Vec<f64>> {
    lend(matrix).singular_values().map_err(not_converged)
}

/// Eigenvalues, the smallest first, and their eigenvectors as columns.
pub fn symmetric_eigen(matrix: ArrayView2<f64>) -> Result<(Vec<f64>, Array2<f64>)> {
    let eigen = lend(matrix).self_adjoint_eigen(Side::Lower).map_err(not_converged)?;
    Ok((eigen.S().column_vector().iter().copied().collect(), owned(eigen.U())))
}

/// The eigenvalues of a symmetric matrix, the smallest first.
pub fn eigenvalues(matrix: ArrayView2<f64>) -> Result<Vec<f64>> {
    lend(matrix).self_adjoint_eigenvalues(Side::Lower).map_err(not_converged)
}
