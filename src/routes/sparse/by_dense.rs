//! A sparse operand and a dense one, as a part of an answer.
//!
//! An entry from a sparse line of l entries is off by at most γ(l), times the sum of their magnitudes, times the
//! largest dense magnitude. The first two make the line's *weight*.

use std::ops::Range;

use super::super::sum::{Findings, Part};
use super::{is_reported, may_skip};
use crate::certify::ErrorBound;
use crate::gemm::sparse_dense::{Seen, SparseByDense};
use crate::linalg::roundoff::{HEADROOM, gamma};
use crate::matrix::{BatchBuffer, SparseView, damaged};
use crate::plan::Request;
use crate::simd::{Precision, line_sums};
use crate::{Matrix, Result, Target, memory, threads};

/// Against this many dense lines, an index by rows is a small part of the work, and gathering is quicker.
const WORTH_AN_INDEX: usize = 256;

/// Where the sink lends no memory, a slab has about this size and at least this many rows.
const SLAB_BYTES: usize = 32 << 20;
const LEAST_SLAB_ROWS: usize = 32;

/// Sparse columns give all the rows at once, unless the product is larger than this.
const LARGEST_SLAB_BYTES: usize = 256 << 20;

/// Weights are found for about this many entries at a time.
const ENTRIES_A_TASK: usize = 1 << 14;

pub struct ByDense<'p> {
    request: &'p Request<'p>,
    /// A, or Bᵀ.
    sparse: SparseView<'p>,
    is_a_sparse: bool,
    /// B, or Aᵀ.
    dense: Matrix<'p>,
    seen: Seen,
    /// Each weight, and their norm. They take a pass, so a cruder bound is tried first.
    weights: Option<(Vec<f64>, f64)>,
    side_norms: f64,
}

impl<'p> ByDense<'p> {
    /// `sides` are A and Bᵀ. `None` if the sparse one is rounded on reading.
    pub fn new(request: &'p Request<'p>, sides: &'p [Matrix<'p>; 2]) -> Result<Option<Self>> {
        let (is_a_sparse, shape) = (sides[0].is_sparse(), request.operands.shape);
        let (side, dense) = (&sides[usize::from(!is_a_sparse)], sides[usize::from(is_a_sparse)].t());
        let Some(mut sparse) = side.sparse_view() else { return Ok(None) };
        let is_too_tall = is_a_sparse && size_of::<f64>() * shape.m > LARGEST_SLAB_BYTES / shape.p;
        if !sparse.is_by_row && (dense.ncols() >= WORTH_AN_INDEX || is_too_tall) {
            request.operands.clone().ready_for_passes()?;
            sparse = side.indexed_rows().filter(|_| !side.is_rounded()).unwrap_or(sparse);
        }
        let is_weighed = is_reported(request) || request.options.per_row && shape.m > 1;
        let weights = is_weighed.then(|| weights_of(sparse)).transpose()?;
        let side_norms =
            if is_reported(request) { sparse.norm() * dense.norm(&request.options.monitor)? } else { 1.0 };
        Ok(Some(Self { request, sparse, is_a_sparse, dense, seen: Seen::default(), weights, side_norms }))
    }

    fn multiply(&self, rows: Range<usize>, out: Target) -> Result<Seen> {
        let skips_untouched = may_skip(
            self.request,
            self.sparse.count() as f64 * self.dense.ncols() as f64,
            self.dense.stored_entries(),
        );
        let monitor = &self.request.options.monitor;
        if self.is_a_sparse {
            let sparse = if self.sparse.is_by_row { self.sparse.part(rows) } else { self.sparse };
            SparseByDense { sparse, dense: &self.dense, skips_untouched, monitor }.fill(out)
        } else {
            SparseByDense { sparse: self.sparse, dense: &self.dense.columns(rows), skips_untouched, monitor }
                .fill(out.transposed())
        }
    }

    /// For sparse lines whose weights have this norm, against `width` dense ones.
    fn bound(&self, weight: f64, width: usize) -> ErrorBound {
        // The weight of a line with entries is never zero, and each of them may lose a product to underflow.
        let lost = if weight > 0.0 { f64::MIN_POSITIVE * self.sparse.count() as f64 } else { 0.0 };
        ErrorBound::at_most(HEADROOM * (weight * self.seen.dense_peak + lost) * (width as f64).sqrt())
    }

    fn whole_bound(&self) -> ErrorBound {
        let count = self.sparse.count();
        let as_one_line = || weight_of(count, count as f64 * self.seen.sparse_peak);
        self.bound(self.weights.as_ref().map_or_else(as_one_line, |(_, norm)| *norm), self.dense.ncols())
    }
}

fn weight_of(entries: usize, magnitudes: f64) -> f64 {
    if magnitudes == 0.0 { 0.0 } else { gamma(entries) * magnitudes + f64::MIN_POSITIVE }
}

/// Those of the rows, and their norm.
fn weights_of(view: SparseView) -> Result<(Vec<f64>, f64)> {
    memory::require((3 * size_of::<f64>() * view.nrows()) as f64, "the weights of the sparse lines")?;
    let (batches, mut buffer) = (view.batches(ENTRIES_A_TASK), BatchBuffer::default());
    let weights = if view.is_by_row {
        let of_rows = |rows: Range<usize>| {
            let mut buffer = BatchBuffer::default();
            let batch = view.batch(rows.clone(), &mut buffer).ok_or_else(damaged)?;
            let lines = (0..rows.len()).map(|row| &batch.values[batch.entries_of(row)]);
            Ok(Vec::from_iter(
                lines.map(|line| weight_of(line.len(), line.iter().map(|value| value.abs()).sum())),
            ))
        };
        threads::try_map(batches, threads::cost_of_pass(view.count()), of_rows)?.concat()
    } else {
        let mut rows = vec![(0, 0.0); view.nrows()];
        for columns in batches {
            let batch = view.batch(columns, &mut buffer).ok_or_else(damaged)?;
            for (&row, value) in batch.positions.iter().zip(batch.values) {
                let (entries, magnitudes) = &mut rows[row as usize];
                (*entries, *magnitudes) = (*entries + 1, *magnitudes + value.abs());
            }
        }
        rows.into_iter().map(|(entries, magnitudes)| weight_of(entries, magnitudes)).collect()
    };
    let norm = line_sums::norm(&weights);
    Ok((weights, norm))
}

impl Part for ByDense<'_> {
    fn slab_rows(&self, is_lent: bool) -> usize {
        let shape = self.request.operands.shape;
        match is_lent || self.is_a_sparse && !self.sparse.is_by_row {
            true => shape.m,
            false => (SLAB_BYTES / size_of::<f64>() / shape.p).max(1).next_multiple_of(LEAST_SLAB_ROWS),
        }
    }

    fn fill(&mut self, rows: Range<usize>, out: Target) -> Result<()> {
        let is_last = rows.end == self.request.operands.shape.m;
        self.seen = self.seen.and(self.multiply(rows, out)?);
        let allowance = self.request.budget.map_or(0.0, |budget| budget.allowance(self.seen.squares.sqrt()));
        if is_last && self.weights.is_none() && 2.0 * self.whole_bound().upper > allowance {
            self.weights = Some(weights_of(self.sparse)?);
        }
        Ok(())
    }

    fn findings(&self) -> Option<Findings> {
        let Seen { sparse_peak, dense_peak, squares } = self.seen;
        (sparse_peak.max(dense_peak).is_finite() && !self.dense.may_be_rounded(dense_peak)).then(|| {
            Findings {
                precision: Precision::Double,
                has_wide_squares: true,
                error: self.whole_bound(),
                is_random: false,
                squares,
                side_norms: self.side_norms,
                worst_row: Some((0, 0.0)),
            }
        })
    }

    fn bound_rows(&self, rows: Range<usize>, bounds: &mut [ErrorBound]) {
        let Some((each, norm)) = &self.weights else { return };
        for (bound, row) in bounds.iter_mut().zip(rows) {
            *bound = if self.is_a_sparse {
                self.bound(each[row], self.dense.ncols())
            } else {
                self.bound(*norm, 1)
            };
        }
    }
}
