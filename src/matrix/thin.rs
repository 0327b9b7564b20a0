//! The threaded product of a large matrix and a thin one, in f64.
//!
//! The output is cut into tiles, and a task sums one tile over one share of the terms. Tiles and
//! shares depend on shapes alone and are added up in order, so any number of threads gives the same bits.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder};

use super::Matrix;
use super::tiles::{cut_into_tiles, pieces};
use crate::linalg::{gemm, lane_sum};
use crate::simd::{Along, Real, Store, WIDEST_THIN, thin_gemm, vectorised};
use crate::{memory, threads};

/// The products that are summed before they are added to the total. Summing in two levels keeps
/// the rounding bound near `RUN + len / RUN` where a plain sum has `len`.
pub const RUN: usize = 1024;

/// With fewer tiles than this, the terms are shared among threads too.
const ENOUGH_TASKS: usize = 8;

const TILE_COLUMNS: usize = 512;

/// Shorter columns would be mostly padding, so they are read across.
const SHORTEST_COLUMN: usize = 32;

/// A product whose matrices have at most this many entries is not worth a thread.
const TINY_ENTRIES: usize = 1 << 14;

/// Which sums of squares of the large matrix a product also returns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Survey {
    Nothing,
    Rows,
    Columns,
}

impl Survey {
    /// Of these rows and columns, the ones that get a sum each.
    pub fn lines(self, rows: Range<usize>, columns: Range<usize>) -> Range<usize> {
        match self {
            Self::Nothing => 0..0,
            Self::Rows => rows,
            Self::Columns => columns,
        }
    }
}

/// lhs · rhs on all threads.
pub fn matmul(lhs: ArrayView2<f64>, rhs: ArrayView2<f64>) -> Array2<f64> {
    let mut out = memory::zeros(lhs.nrows(), rhs.ncols());
    if out.is_empty() || lhs.is_empty() {
        return out;
    }
    match out.len().max(lhs.len()).max(rhs.len()) <= TINY_ENTRIES && lhs.ncols() <= RUN {
        true => gemm(out.view_mut(), Store::Replace, lhs, rhs),
        false => {
            drop(Thin::new(&lhs.into(), &rhs.into(), lhs.nrows(), Survey::Nothing).add_to(out.view_mut()))
        }
    }
    out
}

pub struct Thin<'a> {
    large: &'a Matrix<'a>,
    block: &'a Matrix<'a>,
    survey: Survey,
    along: Along,
    tile_rows: usize,
    /// The terms of one kernel call, and of one task.
    call_terms: usize,
    task_terms: usize,
}

/// Sums of squares, and the line that the first belongs to.
struct Squares {
    first: usize,
    sums: Vec<f64>,
}

impl<'a> Thin<'a> {
    /// If `large` is some rows of a matrix, `whole_height` is that of all of it: the terms are then
    /// shared out as they would be for any other rows.
    pub fn new(large: &'a Matrix, block: &'a Matrix, whole_height: usize, survey: Survey) -> Self {
        // Tiles are long where storage is contiguous.
        let (along, tile_rows, call_terms) = match (large.is_row_major(), block.ncols() <= WIDEST_THIN) {
            (true, true) => (Along::Rows, 48, RUN),
            (true, false) => (Along::Rows, 96, RUN),
            (false, true) if whole_height >= SHORTEST_COLUMN => (Along::Columns, 256, 256),
            (false, _) => (Along::Rows, 384, 64),
        };
        let tiles = whole_height.div_ceil(tile_rows) * block.ncols().div_ceil(TILE_COLUMNS).max(1);
        let shares = ENOUGH_TASKS.div_ceil(tiles.max(1));
        let task_terms = RUN * large.ncols().div_ceil(RUN).div_ceil(shares).max(1);
        Self { large, block, survey, along, tile_rows, call_terms, task_terms }
    }

    /// out += large · block. Returns the sums of squares that the survey asks for.
    pub fn add_to(&self, out: ArrayViewMut2<f64>) -> Vec<f64> {
        let cost = threads::cost_of_pass(self.large.nrows() * self.large.ncols())
            + 2.0 * out.len() as f64 * self.large.ncols() as f64;
        let tiles = cut_into_tiles(out, [self.tile_rows, TILE_COLUMNS]);
        let shares = pieces(0..self.large.ncols(), self.task_terms);
        let sum = |corner, shape: (usize, usize), terms| match self.large.lends::<f32>()
            && shape.1 <= WIDEST_THIN
        {
            true => self.sum::<f32>(corner, shape, terms),
            false => self.sum::<f64>(corner, shape, terms),
        };
        let mut found = Vec::new();
        if self.task_terms >= self.large.ncols() {
            found = threads::map(tiles, cost, |(corner, mut tile)| {
                let (partial, squares) = sum(corner, tile.dim(), 0..self.large.ncols());
                tile += &partial;
                squares
            });
        } else {
            let tasks = tiles
                .iter()
                .flat_map(|(corner, tile)| shares.clone().map(|terms| (*corner, tile.dim(), terms)));
            let mut partials =
                threads::map(tasks, cost, |(corner, shape, terms)| sum(corner, shape, terms)).into_iter();
            for (_, mut tile) in tiles {
                for (partial, squares) in partials.by_ref().take(shares.clone().count()) {
                    tile += &partial;
                    found.push(squares);
                }
            }
        }
        let mut totals = vec![0.0; self.survey.lines(0..self.large.nrows(), 0..self.large.ncols()).len()];
        for Squares { first, sums } in found {
            totals[first..].iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        }
        totals
    }

    /// One task. The tiles of the first column do the survey.
    fn sum<T: Real>(
        &self,
        [top, left]: [usize; 2],
        shape: (usize, usize),
        terms: Range<usize>,
    ) -> (Array2<f64>, Squares) {
        let (rows, columns) = (top..top + shape.0, left..left + shape.1);
        let survey = if left == 0 { self.survey } else { Survey::Nothing };
        let surveyed = survey.lines(rows.clone(), terms.clone());
        let mut sums = vec![0.0; surveyed.len()];
        let mut sums_of_run = vec![0.0; if survey == Survey::Rows { sums.len() } else { 0 }];
        let layout = shape.set_f(self.along == Along::Columns);
        let (mut total, mut of_run) = (Array2::zeros(layout), Array2::zeros(layout));
        let (mut large_scratch, mut block_scratch, mut packing) = Default::default();
        for run in pieces(terms, RUN) {
            for call in pieces(run.clone(), self.call_terms) {
                let tile = self.large.tile::<T>(rows.clone(), call.clone(), &mut large_scratch);
                if !columns.is_empty() {
                    let block = self.block.tile(call.clone(), columns.clone(), &mut block_scratch);
                    let store = if call.start == run.start { Store::Replace } else { Store::Add };
                    thin_gemm(of_run.view_mut(), store, tile, block, &mut packing, self.along);
                }
                match survey {
                    Survey::Nothing => {}
                    Survey::Rows => add_row_squares(tile, &mut sums_of_run),
                    Survey::Columns => add_row_squares(tile.t(), &mut sums[call.start - surveyed.start..]),
                }
            }
            total += &of_run;
            sums.iter_mut().zip(&mut sums_of_run).for_each(|(sum, more)| *sum += std::mem::take(more));
        }
        (total, Squares { first: surveyed.start, sums })
    }
}

/// Adds each row's sum of squares to `sums`. The rows or the columns must be contiguous.
fn add_row_squares<T: Real>(tile: ArrayView2<T>, sums: &mut [f64]) {
    let square = |x: T| x.to_f64() * x.to_f64();
    vectorised(
        #[inline(always)]
        || {
            if tile.row(0).as_slice().is_some() {
                for (row, sum) in tile.rows().into_iter().zip(sums) {
                    let row = row.to_slice().expect("contiguous");
                    *sum += lane_sum(row, row, |x, _| square(x));
                }
            } else {
                let column = |j: usize| tile.index_axis_move(Axis(1), j).to_slice().expect("contiguous");
                let in_threes = tile.ncols() / 3 * 3;
                for j in (0..in_threes).step_by(3) {
                    for (((sum, &x), &y), &z) in
                        sums.iter_mut().zip(column(j)).zip(column(j + 1)).zip(column(j + 2))
                    {
                        *sum += square(x) + square(y) + square(z);
                    }
                }
                for j in in_threes..tile.ncols() {
                    sums.iter_mut().zip(column(j)).for_each(|(sum, &x)| *sum += square(x));
                }
            }
        },
    );
}
