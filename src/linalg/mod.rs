//! Decompositions, and the arithmetic of single numbers and short sums. Nothing else names a back end.

#[cfg(not(feature = "lapack"))]
#[path = "faer.rs"]
mod backend;
#[cfg(feature = "lapack")]
#[path = "lapack.rs"]
mod backend;
pub mod cholesky;
pub mod exact_sum;
pub mod roundoff;

pub use backend::{
    eigenvalues, gemm, orthonormal_basis, right_singular_vectors, singular_values, symmetric_eigen,
};
use ndarray::{Array2, ArrayView2, Axis};

use crate::api::spelling::{METHOD, SEED};
use crate::simd::vectorised;
use crate::{Error, ErrorKind};

/// f64 holds every integer up to this one.
pub const LARGEST_EXACT_INTEGER: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// Adding this rounds a float below 2⁵¹, and leaves the integer in the low bits of the sum.
pub const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// Squared norms up to this count as zero: below it, their factors may have underflowed.
pub const NEGLIGIBLE_SQUARE: f64 = 1e-240;

/// Takes the least subnormal to where its square is normal.
pub const LIFT: f64 = f64::from_bits((1023 + 600) << 52);

fn not_converged<Cause>(_: Cause) -> Error {
    Error::new(ErrorKind::Numerical, "a small eigenvalue problem did not converge")
        .with_hint(format!("try another {SEED} or {METHOD}"))
}

/// Σ f(xᵢ, yᵢ), in an order that vectorises and is the same on every processor.
#[inline(always)]
pub fn lane_sum<T: Copy>(x: &[T], y: &[T], f: impl Fn(T, T) -> f64) -> f64 {
    let ((x_lanes, x_rest), (y_lanes, y_rest)) = (x.as_chunks::<16>(), y.as_chunks::<16>());
    let rest: f64 = x_rest.iter().zip(y_rest).map(|(&x, &y)| f(x, y)).sum();
    if x_lanes.is_empty() {
        return rest;
    }
    let mut sums = [0.0; 16];
    for (x, y) in x_lanes.iter().zip(y_lanes) {
        for lane in 0..16 {
            sums[lane] += f(x[lane], y[lane]);
        }
    }
    sums.iter().sum::<f64>() + rest
}

#[inline(always)]
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    lane_sum(x, y, |x, y| x * y)
}

/// √Σ f(xᵢ, yᵢ)², however small.
#[inline(always)]
pub fn length_of<T: Copy>(x: &[T], y: &[T], f: impl Fn(T, T) -> f64) -> f64 {
    match lane_sum(x, y, |x, y| f(x, y).powi(2)) {
        ..NEGLIGIBLE_SQUARE => lane_sum(x, y, |x, y| (LIFT * f(x, y)).powi(2)).sqrt() / LIFT,
        square => square.sqrt(),
    }
}

/// [`length_of`], for values whose squares may overflow too.
#[inline(always)]
pub fn length_without_overflow(x: &[f64], y: &[f64], f: impl Fn(f64, f64) -> f64) -> f64 {
    match length_of(x, y, &f) {
        f64::INFINITY => length_of(x, y, |x, y| f(x, y) / LIFT) * LIFT,
        length => length,
    }
}

/// The norm of each row, however small.
pub fn row_lengths(matrix: ArrayView2<f64>) -> Vec<f64> {
    let matrix = matrix.as_standard_layout();
    let rows = matrix.rows().into_iter().map(|row| row.to_slice().expect("row-major"));
    vectorised(
        #[inline(always)]
        || rows.map(|row| length_of(row, row, |x, _| x)).collect(),
    )
}

/// y += factor · x
#[inline(always)]
pub fn add_multiple(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// The rounded sum, and exactly what the rounding left out.
#[inline(always)]
pub fn two_sum(x: f64, y: f64) -> (f64, f64) {
    let sum = x + y;
    let absorbed = sum - x;
    (sum, (x - (sum - absorbed)) + (y - absorbed))
}

/// x · 2^exponent, exact unless the result overflows or underflows.
#[inline(always)]
pub fn times_power_of_two(x: f64, exponent: i32) -> f64 {
    let power = |exponent: i32| f64::from_bits(((exponent + 1023) as u64) << 52);
    let exponent = exponent.clamp(-3060, 3060);
    let third = exponent / 3;
    x * power(third) * power(third) * power(exponent - 2 * third)
}

/// The columns of `blocks` side by side, in row-major order.
pub fn side_by_side(blocks: &[ArrayView2<f64>]) -> Array2<f64> {
    let width = blocks.iter().map(|block| block.ncols()).sum();
    let mut joined = crate::memory::zeros(blocks[0].nrows(), width);
    let mut rest = joined.view_mut();
    for block in blocks {
        let (mut part, after) = rest.split_at(Axis(1), block.ncols());
        part.assign(block);
        rest = after;
    }
    joined
}
