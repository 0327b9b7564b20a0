//! Pivoted Cholesky factorisation of a positive semidefinite matrix, scaled to a unit diagonal.
//!
//! With D the root of the diagonal and P the pivots, (D⁻¹QD⁻¹)_PP = LLᵀ. Rows that depend on
//! the pivots are left out, so singular matrices are ordinary input.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

use super::{NEGLIGIBLE_SQUARE, add_multiple, dot, gemm};
use crate::simd::{Store, vectorised};
use crate::threads;

/// Pivots between two updates of the trailing matrix.
const PANEL: usize = 64;
/// The rows that one task updates.
const BAND: usize = 128;

pub struct Cholesky {
    /// The independent rows, in the order of elimination.
    pivots: Vec<usize>,
    /// Row t is column t of L, over all rows in their original order.
    columns: Array2<f64>,
    /// D⁻¹, with zeros for zero rows.
    scale: Vec<f64>,
}

impl Cholesky {
    pub fn new(matrix: ArrayView2<f64>) -> Self {
        let size = matrix.nrows();
        let inverse_root = |&x: &f64| if x > NEGLIGIBLE_SQUARE { x.sqrt().recip() } else { 0.0 };
        let scale: Vec<f64> = matrix.diag().iter().map(inverse_root).collect();
        let mut rest = Array2::from_shape_fn((size, size), |(i, j)| matrix[(i, j)] * scale[i] * scale[j]);
        let mut residual = rest.diag().to_vec();
        let mut columns = Array2::zeros((size, size));
        let mut pivots = Vec::with_capacity(size);
        let negligible = (32.0 + size as f64) * f64::EPSILON;
        while let Some(pivot) = largest_above(&residual, negligible) {
            let (step, panel_start) = (pivots.len(), pivots.len() / PANEL * PANEL);
            let flat = columns.as_slice_mut().expect("row-major");
            let (earlier, column) = flat[..(step + 1) * size].split_at_mut(step * size);
            column.copy_from_slice(rest.row(pivot).as_slice().expect("row-major"));
            let root = residual[pivot].sqrt();
            vectorised(
                #[inline(always)]
                || {
                    for before in earlier[panel_start * size..].chunks_exact(size) {
                        add_multiple(column, -before[pivot], before);
                    }
                    for (entry, residual) in column.iter_mut().zip(&mut residual) {
                        *entry /= root;
                        *residual -= *entry * *entry;
                    }
                },
            );
            pivots.iter().for_each(|&done: &usize| column[done] = 0.0);
            (column[pivot], residual[pivot]) = (root, 0.0);
            pivots.push(pivot);
            if pivots.len().is_multiple_of(PANEL) {
                let panel = columns.slice(s![panel_start..=step, ..]);
                let negated = -&panel;
                let cost = 2.0 * (PANEL * rest.len()) as f64;
                let bands = rest.axis_chunks_iter_mut(Axis(0), BAND);
                threads::map(bands.zip(panel.t().axis_chunks_iter(Axis(0), BAND)), cost, |(band, rows)| {
                    gemm(band, Store::Add, rows, negated.view());
                });
            }
        }
        Self { pivots, columns, scale }
    }

    pub fn rank(&self) -> usize {
        self.pivots.len()
    }

    /// The least share of a row's square that the rows before it leave; zero if Q is singular.
    pub fn least_pivot(&self) -> f64 {
        let pivots = self.pivots.iter().enumerate().map(|(t, &i)| self.columns[(t, i)].powi(2));
        if self.rank() < self.scale.len() { 0.0 } else { pivots.fold(1.0, f64::min) }
    }

    /// ln det(D⁻¹QD⁻¹), which is −∞ if Q is singular.
    pub fn log_determinant(&self) -> f64 {
        if self.rank() < self.scale.len() {
            return f64::NEG_INFINITY;
        }
        self.pivots.iter().enumerate().map(|(t, &i)| 2.0 * self.columns[(t, i)].ln()).sum()
    }

    /// A solution of Qx = b that is zero on the dependent rows.
    pub fn solve(&self, b: ArrayView1<f64>) -> Array1<f64> {
        let column = |t: usize| self.columns.row(t).to_slice().expect("row-major");
        let mut rest: Vec<f64> = b.iter().zip(&self.scale).map(|(b, scale)| b * scale).collect();
        let mut y = Vec::with_capacity(self.rank());
        for (t, &i) in self.pivots.iter().enumerate() {
            y.push(rest[i] / column(t)[i]);
            add_multiple(&mut rest, -y[t], column(t));
        }
        let mut x = vec![0.0; b.len()];
        for (t, &i) in self.pivots.iter().enumerate().rev() {
            x[i] = (y[t] - dot(column(t), &x)) / column(t)[i];
        }
        x.iter().zip(&self.scale).map(|(x, scale)| x * scale).collect()
    }

    /// The rank×size matrix W with WQWᵀ = I, so that WᵀW acts as the inverse of Q.
    pub fn whitener(&self) -> Array2<f64> {
        let size = self.scale.len();
        let mut rows = vec![0.0; self.rank() * size];
        for (t, &i) in self.pivots.iter().enumerate() {
            let (earlier, row) = rows[..(t + 1) * size].split_at_mut(t * size);
            row[i] = self.scale[i];
            for (u, before) in earlier.chunks_exact(size).enumerate() {
                add_multiple(row, -self.columns[(u, i)], before);
            }
            row.iter_mut().for_each(|entry| *entry /= self.columns[(t, i)]);
        }
        Array2::from_shape_vec((self.rank(), size), rows).expect("lengths agree")
    }
}

/// The place of the largest value above `floor`. Near-ties go to the first, so that of two equal
/// terms the one chosen earlier keeps the weight.
fn largest_above(values: &[f64], floor: f64) -> Option<usize> {
    let largest = values.iter().copied().fold(floor, f64::max);
    values.iter().position(|&value| value > floor && value >= largest * (1.0 - 1e-9))
}
