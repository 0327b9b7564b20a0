//! The full product of two operands, a slab of rows at a time.

use std::ops::Range;

use ndarray::{Array2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;

use super::Matrix;
use super::passes::SparseRows;
use super::tiles::{Tiles, Tiling, multiply, pieces};
use crate::api::monitor::Monitor;
use crate::linalg::{SUMS_CALLS_APART, Store};
use crate::{Result, memory};

const TILE: usize = 512;
/// The summed length of one kernel call in f64, and of the calls that are added up in place.
const STEP: usize = 256;
const RUN: usize = 4096;
const SLAB_BYTES: usize = 32 << 20;

/// The floats that a product is computed in, whatever type it is written in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    Single,
    Double,
}

pub struct FullProduct<'a> {
    a: Matrix<'a>,
    b: Matrix<'a>,
    precision: Precision,
    /// B is Aᵀ, so a slab that holds every row needs only half its tiles.
    symmetric: bool,
}

impl<'a> FullProduct<'a> {
    /// Sparse operands are multiplied in f64 at either `precision`.
    pub fn new(a: Matrix<'a>, b: Matrix<'a>, precision: Precision, symmetric: bool) -> Self {
        Self { a, b, precision, symmetric }
    }

    /// Padding would be most of the work of the packed kernel on a sliver.
    fn is_large(&self) -> bool {
        self.a.nrows().min(self.b.ncols()) >= 32
    }

    /// The most roundings that any one product meets in f64.
    pub fn summation_depth(&self) -> usize {
        let n = self.a.ncols();
        match (self.a.is_sparse(), self.b.is_sparse()) {
            (false, false) if self.is_large() && SUMS_CALLS_APART => {
                n.min(STEP + RUN / STEP + n.div_ceil(RUN))
            }
            (false, false) => n.min(RUN + n.div_ceil(RUN)),
            (true, _) => self.a.summation_depth(),
            (false, true) => self.b.t().summation_depth(),
        }
    }

    /// The rows to compute at a time. There must be room for two slabs.
    pub fn slab_rows(&self) -> usize {
        let (m, row_bytes) = (self.a.nrows(), 8 * self.b.ncols());
        let dense = !self.a.is_sparse() && !self.b.is_sparse();
        if dense && self.symmetric && memory::fits(3.0 * m as f64 * row_bytes as f64) {
            return m;
        }
        // Very wide products get larger slabs: a dense B is read once for each.
        let least = if self.b.is_sparse() { 1 } else { (8 * SLAB_BYTES / row_bytes).clamp(1, 128) };
        let mut rows = (SLAB_BYTES / row_bytes).max(least);
        let b_bytes = 8.0 * self.b.stored_entries();
        if b_bytes > (1 << 30) as f64 && !memory::fits(1.5 * b_bytes) {
            rows = rows.max((memory::available() / 8.0) as usize / row_bytes);
        }
        (if rows > TILE { rows / TILE * TILE } else { rows }).min(m)
    }

    /// Overwrites the row-major `out` with `rows` of the product.
    pub fn fill(&self, rows: Range<usize>, mut out: ArrayViewMut2<f64>, monitor: &Monitor) -> Result<()> {
        monitor.check()?;
        let (a, b) = (self.a.rows(rows), &self.b);
        match (a.sparse_rows(), b.is_sparse()) {
            (None, false) => self.fill_dense(&a, out),
            (Some(a), true) => {
                let b = b.sparse_rows().expect("sparse");
                out.outer_iter_mut().into_par_iter().enumerate().for_each(|(i, mut row)| {
                    row.fill(0.0);
                    for (l, x) in a.row(i) {
                        b.row(l).for_each(|(j, y)| row[j] += x * y);
                    }
                });
            }
            (Some(_), false) => sparse_by_dense(&a, b, out),
            (None, true) => sparse_by_dense(&b.t(), &a.t(), out.reversed_axes()),
        }
        Ok(())
    }

    fn fill_dense(&self, a: &Matrix, mut out: ArrayViewMut2<f64>) {
        let upper_only = self.symmetric && out.is_square();
        let splits = Tiling::splits(self.a.nrows().div_ceil(TILE) * self.b.ncols().div_ceil(TILE));
        // Larger tiles spend less on packing, so take the largest that keep every thread busy.
        let wanted = rayon::current_num_threads() * if upper_only { 12 } else { 2 };
        let tasks = |side: usize| out.nrows().div_ceil(side) * out.ncols().div_ceil(side);
        let side = [2 * TILE, TILE].into_iter().find(|&side| tasks(side) >= wanted).unwrap_or(TILE / 2);
        let even = |len: usize| len.div_ceil(len.div_ceil(side)).next_multiple_of(32);
        let (rows, columns) = (even(out.nrows()), even(out.ncols()));
        let large = self.is_large();
        let (rows, columns) = if large { (rows, columns) } else { (TILE, TILE) };
        let tiling = Tiling {
            rows,
            columns,
            depth: if self.precision == Precision::Single { 2 * STEP } else { STEP },
            run: RUN,
            splits,
            large,
            upper_only,
            squares_along: None,
        };
        match self.precision {
            Precision::Single => multiply::<f32>(out.view_mut(), Store::Replace, a, &self.b, tiling),
            Precision::Double => multiply::<f64>(out.view_mut(), Store::Replace, a, &self.b, tiling),
        };
        if upper_only {
            mirror_upper(out);
        }
    }
}

/// Copies the upper triangle of a square matrix onto the lower.
fn mirror_upper(mut square: ArrayViewMut2<f64>) {
    let size = square.nrows();
    if size <= 32 {
        for i in 1..size {
            (0..i).for_each(|j| square[(i, j)] = square[(j, i)]);
        }
        return;
    }
    let (top, bottom) = square.split_at(Axis(0), size / 2);
    let ((first, upper), (mut lower, last)) =
        (top.split_at(Axis(1), size / 2), bottom.split_at(Axis(1), size / 2));
    let bands = lower.axis_chunks_iter_mut(Axis(0), 32).into_par_iter();
    bands.zip(upper.t().axis_chunks_iter(Axis(0), 32)).for_each(|(mut to, from)| {
        for part in pieces(0..to.ncols(), 8) {
            to.slice_mut(s![.., part.clone()]).assign(&from.slice(s![.., part]));
        }
    });
    rayon::join(|| mirror_upper(first), || mirror_upper(last));
}

fn sparse_by_dense(sparse: &Matrix, dense: &Matrix, mut out: ArrayViewMut2<f64>) {
    const WIDTH: usize = 64;
    // Cutting the sum costs a search in every row, so it is cut no finer than the rows are many.
    let depth = sparse.nrows().clamp(1024, 1 << 16);
    let strips = out.axis_chunks_iter_mut(Axis(1), WIDTH).into_par_iter().enumerate();
    strips.for_each(|(strip, mut out)| {
        let columns = strip * WIDTH..strip * WIDTH + out.ncols();
        let (mut sum, mut scratch) = (Array2::zeros(out.dim()), Vec::new());
        for step in pieces(0..dense.nrows(), depth) {
            let tile = dense.tile::<f64>(step.clone(), columns.clone(), &mut scratch);
            let part = sparse.columns(step);
            let rows = part.sparse_rows().expect("sparse");
            rows.add_product(0, tile.as_standard_layout().view(), sum.view_mut());
        }
        out.assign(&sum);
    });
}

/// The columns and values of a row, sorted by column.
pub type SparseRow = Vec<(usize, f64)>;

/// The product of two sparse operands as sparse rows, in time that follows the non-zeros.
pub struct SparseProduct<'s> {
    a: SparseRows<'s>,
    b: SparseRows<'s>,
    height: usize,
}

impl<'s> SparseProduct<'s> {
    pub fn new(a: &'s Matrix, b: &'s Matrix) -> Option<Self> {
        Some(Self { a: a.sparse_rows()?, b: b.sparse_rows()?, height: a.nrows() })
    }

    /// Consecutive ranges of rows, each of a size that is comfortable to hold.
    pub fn batches(&self) -> Vec<Range<usize>> {
        let (mut batches, mut start, mut work) = (Vec::new(), 0, 0);
        for i in 0..self.height {
            work += 4 + self.a.row(i).map(|(l, _)| self.b.row(l).len()).sum::<usize>();
            if work >= 1 << 20 || i + 1 == self.height {
                batches.push(start..i + 1);
                (start, work) = (i + 1, 0);
            }
        }
        batches
    }

    pub fn rows(&self, rows: Range<usize>) -> Vec<SparseRow> {
        let row = |i| {
            let scaled = |(l, x): (usize, f64)| self.b.row(l).map(move |(j, y)| (j, x * y));
            let mut products: SparseRow = self.a.row(i).flat_map(scaled).collect();
            products.sort_by_key(|&(j, _)| j);
            let sums = products.chunk_by(|x, y| x.0 == y.0);
            let sums = sums.map(|same| (same[0].0, same.iter().map(|&(_, value)| value).sum()));
            sums.filter(|&(_, sum)| sum != 0.0).collect()
        };
        rows.into_par_iter().map(row).collect()
    }
}
