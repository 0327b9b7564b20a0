//! The threaded dense product. Tiles depend on shapes alone, each runs on a sequential kernel,
//! and partial sums are added in a fixed order, so the result is the same at any thread count.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;

use crate::linalg::{Real, Store, gemm, lane_sum, large_gemm, vectorised};
use crate::memory;

/// The products that a thin pass sums before adding them to the total. Summing in two levels
/// keeps the rounding bound near `RUN + len / RUN` where a plain sum has `len`.
pub const RUN: usize = 1024;

/// With fewer output tiles than this, the summed dimension is split among threads too.
const ENOUGH_TASKS: usize = 8;

/// `range` in consecutive pieces of at most `len`.
pub fn pieces(range: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let end = range.end;
    range.step_by(len).map(move |start| start..end.min(start + len))
}

/// Something dense that can be read in tiles.
pub trait Tiles: Sync {
    fn height(&self) -> usize;

    fn tile<'s, T: Real>(
        &'s self,
        rows: Range<usize>,
        columns: Range<usize>,
        scratch: &'s mut Vec<T>,
    ) -> ArrayView2<'s, T>;
}

impl Tiles for ArrayView2<'_, f64> {
    fn height(&self) -> usize {
        self.nrows()
    }

    fn tile<'s, T: Real>(
        &'s self,
        rows: Range<usize>,
        columns: Range<usize>,
        scratch: &'s mut Vec<T>,
    ) -> ArrayView2<'s, T> {
        let part = self.slice(s![rows, columns]);
        T::lend(part).unwrap_or_else(|| {
            scratch.clear();
            scratch.extend(part.iter().map(|&x| <T as Real>::from_f64(x)));
            ArrayView2::from_shape(part.dim(), scratch).expect("lengths agree")
        })
    }
}

#[derive(Clone, Copy)]
pub struct Tiling {
    pub rows: usize,
    pub columns: usize,
    /// The summed length of one kernel call.
    pub depth: usize,
    /// The summed length that kernel calls accumulate on their own; a multiple of `depth`.
    pub run: usize,
    /// The pieces that the summed dimension is cut into for threads to share. Unlike the sizes of
    /// large tiles, this changes the rounding.
    pub splits: usize,
    /// Whether tiles are big in every direction.
    pub large: bool,
    /// Leave out the tiles below the diagonal.
    pub upper_only: bool,
    /// Also sum the squares of the left operand's entries for each index along this axis.
    pub squares_along: Option<Axis>,
}

impl Tiling {
    /// For a large left operand and a thin right one; tiles are long where storage is contiguous.
    pub fn thin(rows_are_contiguous: bool, product: (usize, usize)) -> Self {
        let ((rows, depth), columns) = (if rows_are_contiguous { (128, 1024) } else { (512, 128) }, 512);
        let splits = Self::splits(product.0.div_ceil(rows) * product.1.div_ceil(columns).max(1));
        Self { rows, columns, depth, run: RUN, splits, large: false, upper_only: false, squares_along: None }
    }

    pub fn splits(tiles: usize) -> usize {
        ENOUGH_TASKS.div_ceil(tiles.max(1))
    }
}

/// Sums of squares, and the index that the first belongs to.
type Squares = (usize, Vec<f64>);

/// lhs · rhs on all threads.
pub fn matmul(lhs: ArrayView2<f64>, rhs: ArrayView2<f64>) -> Array2<f64> {
    let mut out = memory::zeros(lhs.nrows(), rhs.ncols());
    matmul_into(out.view_mut(), lhs, rhs);
    out
}

/// Overwrites `out` with lhs · rhs.
pub fn matmul_into(mut out: ArrayViewMut2<f64>, lhs: ArrayView2<f64>, rhs: ArrayView2<f64>) {
    if out.is_empty() || lhs.is_empty() {
        out.fill(0.0);
    } else if out.len().max(lhs.len()).max(rhs.len()) <= 1 << 14 && lhs.ncols() <= RUN {
        gemm(out, Store::Replace, lhs, rhs);
    } else {
        let tiling = Tiling::thin(lhs.strides()[1] == 1, out.dim());
        multiply::<f64>(out, Store::Replace, &lhs, &rhs, tiling);
    }
}

/// Stores lhs · rhs, computed in `T`. Returns the sums of squares that `tiling` asks for.
pub fn multiply<T: Real>(
    mut out: ArrayViewMut2<f64>,
    store: Store,
    lhs: &impl Tiles,
    rhs: &impl Tiles,
    tiling: Tiling,
) -> Vec<f64> {
    let (height, depth) = (out.nrows(), rhs.height());
    let mut tiles = Vec::new();
    for (i, mut band) in out.axis_chunks_iter_mut(Axis(0), tiling.rows).enumerate() {
        // A band without columns still makes one tile, whose task sums the squares.
        for left in (0..band.ncols().max(1)).step_by(tiling.columns) {
            let width = band.ncols().min(tiling.columns);
            let (tile, rest) = band.split_at(Axis(1), width);
            if !tiling.upper_only || left + width > i * tiling.rows {
                tiles.push(([i * tiling.rows, left], tile));
            }
            band = rest;
        }
    }
    let share = depth.div_ceil(tiling.run).div_ceil(tiling.splits).max(1) * tiling.run;
    let shares: Vec<_> = pieces(0..depth, share).collect();
    let squares: Vec<Squares> = (tiles.into_par_iter().with_max_len(1))
        .flat_map_iter(|(corner, mut tile)| {
            if shares.len() <= 1 {
                return vec![one_tile::<T>(tile, store, corner, 0..depth, lhs, rhs, tiling)];
            }
            let shape = tile.dim();
            let partials: Vec<_> = (shares.par_iter().cloned())
                .map(|share| {
                    let mut partial = Array2::zeros(shape);
                    let out = partial.view_mut();
                    let squares = one_tile::<T>(out, Store::Add, corner, share, lhs, rhs, tiling);
                    (partial, squares)
                })
                .collect();
            if store == Store::Replace {
                tile.fill(0.0);
            }
            partials.iter().for_each(|(partial, _)| tile += partial);
            partials.into_iter().map(|(_, squares)| squares).collect()
        })
        .collect();
    let mut totals = vec![0.0; tiling.squares_along.map_or(0, |axis| [height, depth][axis.0])];
    for (start, sums) in squares {
        totals[start..].iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
    }
    totals
}

fn one_tile<T: Real>(
    mut out: ArrayViewMut2<f64>,
    mut store: Store,
    [top, left]: [usize; 2],
    summed: Range<usize>,
    lhs: &impl Tiles,
    rhs: &impl Tiles,
    tiling: Tiling,
) -> Squares {
    let (rows, columns) = (top..top + out.nrows(), left..left + out.ncols());
    let axis = tiling.squares_along.filter(|_| left == 0);
    let surveyed = axis.map_or(0..0, |axis| [&rows, &summed][axis.0].clone());
    let mut squares = vec![0.0; surveyed.len()];
    let (mut lhs_scratch, mut rhs_scratch, mut packing) = (Vec::new(), Vec::new(), Default::default());
    let mut sum_run = |mut sum: ArrayViewMut2<T>, run: Range<usize>| {
        for step in pieces(run.clone(), tiling.depth) {
            let a = lhs.tile::<T>(rows.clone(), step.clone(), &mut lhs_scratch);
            if !columns.is_empty() {
                let b = rhs.tile::<T>(step.clone(), columns.clone(), &mut rhs_scratch);
                let store = if step.start == run.start { Store::Replace } else { Store::Add };
                match tiling.large {
                    true => large_gemm(sum.view_mut(), store, a, b, &mut packing),
                    false => gemm(sum.view_mut(), store, a, b),
                }
            }
            match axis {
                Some(Axis(0)) => add_row_squares(a, &mut squares),
                Some(_) => add_row_squares(a.t(), &mut squares[step.start - surveyed.start..]),
                None => {}
            }
        }
    };
    let mut padded = None;
    for run in pieces(summed, tiling.run) {
        if let (Store::Replace, Some(out)) = (store, T::lend_mut(out.view_mut())) {
            sum_run(out, run);
        } else {
            let padding = if columns.len().is_multiple_of(128) { 16 } else { 0 };
            let padded = padded.get_or_insert_with(|| Array2::zeros((rows.len(), columns.len() + padding)));
            let mut sum = padded.slice_mut(s![.., ..columns.len()]);
            sum_run(sum.view_mut(), run);
            match store {
                Store::Replace => out.zip_mut_with(&sum, |out, sum| *out = Real::to_f64(*sum)),
                Store::Add => out.zip_mut_with(&sum, |out, sum| *out += Real::to_f64(*sum)),
            }
        }
        store = Store::Add;
    }
    (surveyed.start, squares)
}

/// Adds each row's sum of squares to `sums`. The rows or the columns must be contiguous.
fn add_row_squares<T: Real>(tile: ArrayView2<T>, sums: &mut [f64]) {
    let square = |x: T| Real::to_f64(x) * Real::to_f64(x);
    vectorised(
        #[inline(always)]
        || {
            if tile.row(0).as_slice().is_some() {
                for (row, sum) in tile.rows().into_iter().zip(sums) {
                    let row = row.to_slice().expect("contiguous");
                    *sum += lane_sum(row, row, |x, _| square(x));
                }
            } else {
                for column in tile.columns() {
                    let column = column.to_slice().expect("contiguous");
                    sums.iter_mut().zip(column).for_each(|(sum, &x)| *sum += square(x));
                }
            }
        },
    );
}
