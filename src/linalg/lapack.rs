//! The kernels of `faer.rs`, on the system's OpenBLAS through ndarray-linalg.

use std::sync::Once;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use ndarray_linalg::{EigValsh, Eigh, QR, SVD, UPLO};

use super::not_converged;
use crate::Result;
use crate::simd::Store;

/// Tiles already fill every core, so OpenBLAS must not start threads inside them.
fn stay_sequential() {
    unsafe extern "C" {
        safe fn openblas_set_num_threads(threads: std::ffi::c_int);
    }
    static ONCE: Once = Once::new();
    ONCE.call_once(|| openblas_set_num_threads(1));
}

/// A copy in the order that LAPACK reads; ndarray-linalg rejects some strides of thin views.
fn prepared(matrix: ArrayView2<f64>) -> Array2<f64> {
    stay_sequential();
    let mut copy = crate::memory::zeros(matrix.ncols(), matrix.nrows()).reversed_axes();
    copy.assign(&matrix);
    copy
}

pub fn gemm(mut out: ArrayViewMut2<f64>, store: Store, lhs: ArrayView2<f64>, rhs: ArrayView2<f64>) {
    stay_sequential();
    general_mat_mul(1.0, &lhs, &rhs, if store == Store::Add { 1.0 } else { 0.0 }, &mut out);
}

pub fn orthonormal_basis(tall: ArrayView2<f64>) -> Result<Array2<f64>> {
    Ok(prepared(tall).qr().map_err(not_converged)?.0)
}

pub fn right_singular_vectors(tall: ArrayView2<f64>) -> Result<Array2<f64>> {
    let (_, _, transposed) = prepared(tall).svd(false, true).map_err(not_converged)?;
    Ok(transposed.expect("right vectors were requested").reversed_axes())
}

pub fn singular_values(matrix: ArrayView2<f64>) -> Result<Vec<f64>> {
    Ok(prepared(matrix).svd(false, false).map_err(not_converged)?.1.to_vec())
}

pub fn symmetric_eigen(matrix: ArrayView2<f64>) -> Result<(Vec<f64>, Array2<f64>)> {
    let (values, vectors) = prepared(matrix).eigh(UPLO::Lower).map_err(not_converged)?;
    Ok((values.to_vec(), vectors))
}

pub fn eigenvalues(matrix: ArrayView2<f64>) -> Result<Vec<f64>> {
    Ok(prepared(matrix).eigvalsh(UPLO::Lower).map_err(not_converged)?.to_vec())
}
