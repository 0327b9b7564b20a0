//! The full product of two operands, a slab of rows at a time. No entry depends on how the slabs are cut.

use std::ops::Range;

use ndarray::{Array2, ArrayViewMut2};

use super::mirror::mirror_upper;
use super::sparse_dense::SparseByDense;
use super::{Driver, sparse};
use crate::api::monitor::Monitor;
use crate::matrix::{Survey, Thin};
use crate::simd::Microkernel;
use crate::simd::floats::Floats;
use crate::{Matrix, Result, Target, memory};

/// With fewer rows or columns than this, padding would be much of the work of a packed kernel.
const SLIVER: usize = 32;

const SLAB_BYTES: usize = 32 << 20;
/// A sparse A reads a dense B once for each slab, so a very wide product gets this many rows.
const LEAST_ROWS: usize = 128;
const LARGEST_SLAB_BYTES: usize = 256 << 20;

pub enum FullProduct<'a> {
    Packed(Box<Driver<'a>>),
    Sliver { a: Matrix<'a>, b: Matrix<'a>, symmetric: bool },
    Sparse { a: Matrix<'a>, b: Matrix<'a>, symmetric: bool },
}

impl<'a> FullProduct<'a> {
    /// Sparse operands are multiplied in f64, whatever the `microkernel`. `symmetric` says that B is Aᵀ.
    pub fn new(a: Matrix<'a>, b: Matrix<'a>, microkernel: Microkernel, symmetric: bool) -> Self {
        if a.is_sparse() || b.is_sparse() {
            Self::Sparse { a, b, symmetric }
        } else if matches!(microkernel, Microkernel::Double(_)) && !Self::is_packed(&a, &b) {
            Self::Sliver { a, b, symmetric }
        } else {
            Self::Packed(Driver::new(microkernel, [a, b.t()], symmetric).into())
        }
    }

    /// Whether packing these operands pays.
    pub fn is_packed(a: &Matrix, b: &Matrix) -> bool {
        !a.is_sparse() && !b.is_sparse() && a.nrows().min(b.ncols()) >= SLIVER
    }

    /// The most roundings that any one product meets, if these are multiplied in f64.
    pub fn summation_depth(a: &Matrix, b: &Matrix) -> usize {
        let (n, run) = (a.ncols(), Floats::<f64>::RUN);
        match (Self::is_packed(a, b), b.is_sparse() && !a.is_sparse()) {
            // A sum in parts has one more level, but fewer runs in each.
            (true, _) => n.min(run + n.div_ceil(run) + 1),
            (false, true) => b.t().summation_depth(),
            (false, false) => a.summation_depth(),
        }
    }

    /// The rows to compute at a time, in entries of `entry_bytes`. There must be room for two slabs.
    pub fn slab_rows(&self, entry_bytes: usize) -> usize {
        match self {
            Self::Packed(driver) => driver.slab_rows(entry_bytes),
            Self::Sparse { a, symmetric: true, .. }
                if size_of::<f64>() * a.nrows() <= LARGEST_SLAB_BYTES / a.nrows()
                    && memory::fits(2.0 * LARGEST_SLAB_BYTES as f64) =>
            {
                a.nrows()
            }
            Self::Sliver { a, b, .. } | Self::Sparse { a, b, .. } => {
                let row_bytes = size_of::<f64>() * b.ncols();
                let least =
                    if b.is_sparse() { 1 } else { (LARGEST_SLAB_BYTES / row_bytes).clamp(1, LEAST_ROWS) };
                (SLAB_BYTES / row_bytes).max(least).min(a.nrows())
            }
        }
    }

    /// Overwrites the row-major `out` with `rows` of the product.
    pub fn fill(&self, rows: Range<usize>, mut out: ArrayViewMut2<f64>, monitor: &Monitor) -> Result<()> {
        monitor.check()?;
        match self {
            Self::Packed(driver) => driver.fill(rows, out, monitor)?,
            Self::Sparse { a, b, symmetric } => {
                let (part, turned) = (a.rows(rows), b.t());
                let by_dense =
                    |sparse, dense| SparseByDense { sparse, dense, skips_untouched: false, monitor };
                match (part.indexed_rows(), turned.is_sparse()) {
                    (Some(_), true) => sparse::fill(&part, b, out, *symmetric),
                    (Some(rows), false) => _ = by_dense(rows, b).fill(Target::F64(out))?,
                    (None, _) => {
                        _ = by_dense(turned.indexed_rows().expect("sparse"), &part.t())
                            .fill(Target::F64(out.reversed_axes()))?
                    }
                }
            }
            Self::Sliver { a, b, symmetric } => {
                out.fill(0.0);
                let part = a.rows(rows);
                match b.ncols() < SLIVER {
                    true => Thin::new(&part, b, a.nrows(), Survey::Nothing).add_to(out.view_mut()),
                    false => Thin::new(&b.t(), &part.t(), b.ncols(), Survey::Nothing)
                        .add_to(out.view_mut().reversed_axes()),
                };
                if *symmetric && out.is_square() {
                    mirror_upper(out);
                }
            }
        }
        Ok(())
    }

    /// The same in f32. The driver adds up its runs in f32 too.
    pub fn fill_narrow(
        &self,
        rows: Range<usize>,
        mut out: ArrayViewMut2<f32>,
        monitor: &Monitor,
    ) -> Result<()> {
        match self {
            Self::Packed(driver) => driver.fill(rows, out, monitor),
            Self::Sliver { .. } | Self::Sparse { .. } => {
                let mut wide = Array2::zeros(out.dim());
                self.fill(rows, wide.view_mut(), monitor)?;
                out.zip_mut_with(&wide, |out, &entry| *out = entry as f32);
                Ok(())
            }
        }
    }
}
