//! Full products with a sparse operand.

use std::ops::Range;

use ndarray::{Array2, ArrayViewMut2, Axis};
use rayon::prelude::*;

use super::Matrix;
use super::passes::SparseRows;
use super::tiles::{Tiles, pieces};

/// Overwrites the row-major `out` with a · b, of which at least one is sparse.
pub fn fill(a: &Matrix, b: &Matrix, mut out: ArrayViewMut2<f64>) {
    match (a.sparse_rows(), b.sparse_rows()) {
        (Some(a), Some(b)) => out.outer_iter_mut().into_par_iter().enumerate().for_each(|(i, mut row)| {
            row.fill(0.0);
            for (l, x) in a.row(i) {
                b.row(l).for_each(|(j, y)| row[j] += x * y);
            }
        }),
        (Some(_), None) => sparse_by_dense(a, b, out),
        (None, _) => sparse_by_dense(&b.t(), &a.t(), out.reversed_axes()),
    }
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
