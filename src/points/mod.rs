//! Points in f64, laid out so that one coordinate of a leaf of them fills a few vectors.

mod tree;

use std::ops::Range;

pub use tree::{Node, Tree};

use crate::matrix::{Matrix, RowBuffer};
use crate::simd::point_tiles::{BAND, LEAF};
use crate::{memory, threads};

pub struct Points {
    /// For each leaf, a row for each coordinate. The last point is repeated to fill a band.
    values: Vec<f64>,
    count: usize,
    dimension: usize,
}

/// The least and the largest value of each coordinate.
pub type Bounds = [[f64; 2]];

impl Points {
    /// The rows of a dense matrix.
    pub fn of(rows: &Matrix) -> Self {
        Self::of_rows(rows, rows.nrows(), |point| point)
    }

    /// Some of those rows, in this order.
    pub fn chosen(rows: &Matrix, numbers: &[usize]) -> Self {
        Self::of_rows(rows, numbers.len(), |point| numbers[point])
    }

    fn of_rows(rows: &Matrix, count: usize, row_of: impl Fn(usize) -> usize + Sync) -> Self {
        const POINTS_A_TASK: usize = 8 * BAND;
        let dimension = rows.ncols();
        let mut values = memory::zeroed(count.next_multiple_of(BAND) * dimension);
        let cost = 2.0 * threads::cost_of_pass(values.len());
        threads::map(values.chunks_mut(POINTS_A_TASK * dimension).enumerate(), cost, |(task, values)| {
            let mut buffer = RowBuffer::<f64>::default();
            for (first, leaf) in
                (task * POINTS_A_TASK..).step_by(LEAF).zip(values.chunks_mut(LEAF * dimension))
            {
                for lane in 0..LEAF {
                    let row = rows.dense_row(row_of((first + lane).min(count - 1)), &mut buffer);
                    leaf[lane..].iter_mut().step_by(LEAF).zip(row).for_each(|(value, &x)| *value = x);
                }
            }
        });
        Self { values, count, dimension }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub fn leaves(&self) -> usize {
        self.count.div_ceil(LEAF)
    }

    pub fn bands(&self) -> usize {
        self.count.div_ceil(BAND)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }

    #[inline(always)]
    pub fn leaf(&self, leaf: usize) -> &[[f64; LEAF]] {
        &self.values.as_chunks().0[leaf * self.dimension..][..self.dimension]
    }

    #[inline(always)]
    pub fn point(&self, point: usize) -> impl Iterator<Item = f64> {
        self.leaf(point / LEAF).iter().map(move |axis| axis[point % LEAF])
    }

    /// The box around some leaves.
    pub fn bounds(&self, leaves: Range<usize>) -> Vec<[f64; 2]> {
        let mut bounds = vec![[f64::INFINITY, f64::NEG_INFINITY]; self.dimension];
        for leaf in leaves {
            for ([least, most], axis) in bounds.iter_mut().zip(self.leaf(leaf)) {
                for &x in axis {
                    *least = if x < *least { x } else { *least };
                    *most = if x > *most { x } else { *most };
                }
            }
        }
        bounds
    }

    /// The squared distance of each point of a `leaf` from a `point`, once differences are multiplied by `scales`.
    #[inline(always)]
    pub fn squares_from(&self, leaf: usize, point: &[f64], scales: &[f64]) -> [f64; LEAF] {
        let mut squares = [0.0; LEAF];
        for ((axis, &x), &scale) in self.leaf(leaf).iter().zip(point).zip(scales) {
            for lane in 0..LEAF {
                let difference = (axis[lane] - x) * scale;
                squares[lane] += difference * difference;
            }
        }
        squares
    }
}

/// The same for the gap between two boxes. No two points in them get a smaller square.
#[inline(always)]
pub fn squared_gap(ours: &Bounds, theirs: &Bounds, scales: &[f64]) -> f64 {
    let of_axis = |((x, y), scale): ((&[f64; 2], &[f64; 2]), &f64)| {
        let gap = (x[0] - y[1]).max(y[0] - x[1]).max(0.0) * scale;
        gap * gap
    };
    ours.iter().zip(theirs).zip(scales).map(of_axis).sum()
}
