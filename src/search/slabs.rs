//! The search where a screen would cost more than the product: a few rows, or one sparse side.
//!
//! Inner products in f64 and the lines' norms give narrow limits, and the few entries that are left are settled.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayViewMut2, Axis, s};

use super::exact::{Exact, Sides};
use super::room::Room;
use super::rule::Rule;
use super::shortlist::Shortlist;
use crate::api::monitor::Monitor;
use crate::gemm::FullProduct;
use crate::linalg::NEGLIGIBLE_SQUARE;
use crate::matrix::{RowBuffer, Survey, pieces};
use crate::simd::vector::{STREAMS, add_dots};
use crate::simd::{Microkernel, Real, line_sums};
use crate::{Matrix, Result, SparseRows, memory, threads};

/// Up to this many dense rows meet the columns in one sweep, sooner than the columns could be rounded.
pub const FEW_ROWS: usize = 16;

/// A tile of columns has about this many entries, and stays in the second cache for all the rows.
const TILE_ENTRIES: usize = 1 << 15;
const TILES_A_TASK: usize = 8;

/// A sweep holds about this many inner products at a time.
const ENTRIES_AT_ONCE: usize = 1 << 21;

/// One row of the search.
struct Row<'r> {
    number: usize,
    norm: f64,
    list: Shortlist,
    exact: Exact<'r>,
    rule: &'r Rule,
}

impl<'r> Row<'r> {
    fn new(number: usize, sides: &'r Sides, rule: &'r Rule) -> Self {
        let norm = sides.lines[0].line(number, &mut RowBuffer::default()).norm();
        Self { number, norm, list: Shortlist::new(rule), exact: Exact::new(sides, rule), rule }
    }

    /// Takes its inner products with the columns from `first` on, which have these `norms`.
    fn offer(&mut self, first: usize, dots: ArrayView1<f64>, norms: &[f64]) {
        let Self { number, norm, list, exact, rule } = self;
        let (order, mut floor) = (rule.raw_order(), rule.raw_floor(list.floor()));
        for (column, (&dot, &other)) in (first..).zip(dots.iter().zip(norms)) {
            let (raw, width) = (rule.raw(dot, [*norm, other]), rule.slack([*norm, other]));
            if order.of(raw) + width < floor || rule.skips(*number, column) {
                continue;
            }
            list.offer(rule.between_limits(column as u32, raw, width), &mut |offers| {
                exact.settle(*number, offers)
            });
            floor = rule.raw_floor(list.floor());
        }
    }

    fn end(mut self, out: &mut SparseRows) {
        self.list.end_row(out, &mut |offers| self.exact.settle(self.number, offers));
    }
}

/// The inner products of `rows` with the contiguous lines of `side`, and those lines' sums of squares. The limits of
/// an inner product make do with that of the whole tile.
fn sweep<S: Real>(
    rows: &Array2<f64>,
    side: &Matrix,
    rule: &Rule,
    monitor: &Monitor,
) -> Result<(Array2<f64>, Vec<f64>)> {
    let (mut dots, mut squares) = (memory::zeros(rows.nrows(), side.nrows()), memory::zeroed(side.nrows()));
    let tile_lines = (TILE_ENTRIES / side.ncols()).max(1).next_multiple_of(STREAMS);
    let task_lines = TILES_A_TASK * tile_lines;
    let tasks = pieces(0..side.nrows(), task_lines)
        .zip(dots.axis_chunks_iter_mut(Axis(1), task_lines).zip(squares.chunks_mut(task_lines)));
    let of_task = |(lines, (mut dots, squares)): (Range<usize>, (ArrayViewMut2<f64>, &mut [f64]))| {
        let mut buffer = RowBuffer::<S>::default();
        for (places, squares) in pieces(0..lines.len(), tile_lines).zip(squares.chunks_mut(tile_lines)) {
            let tile = side.row_tile(
                lines.start + places.start..lines.start + places.end,
                0..side.ncols(),
                &mut buffer,
            );
            for (row, dots) in rows.rows().into_iter().zip(dots.rows_mut()) {
                let sums = &mut dots.into_slice().expect("row-major")[places.clone()];
                squares.fill(add_dots::<S, f64>(tile, row.to_slice().expect("row-major"), sums));
            }
            if rule.is_distance {
                (squares.iter_mut().zip(tile.rows())).for_each(|(square, line)| {
                    *square = line_sums::squares(line.to_slice().expect("contiguous"))
                });
            }
        }
        monitor.check()
    };
    threads::try_map(tasks, side.cost_of_pass() * rows.nrows() as f64, of_task)?;
    Ok((dots, squares))
}

/// For a few dense rows. The columns are read once, and NaN among them is found from their norms.
pub fn of_few_rows(sides: &Sides, rule: &Rule, monitor: &Monitor) -> Result<Vec<SparseRows>> {
    let ([a, b], room) = (&sides.lines, Room::new(rule.keep));
    let (ours, mut rows) =
        (a.to_array()?, Vec::from_iter((0..a.nrows()).map(|row| Row::new(row, sides, rule))));
    let mut is_checked = false;
    for columns in pieces(0..b.nrows(), ENTRIES_AT_ONCE / a.nrows()) {
        monitor.show("finding the largest entries", Some(columns.start as f64 / b.nrows() as f64))?;
        let (dots, mut norms) = match b.rows(columns.clone()) {
            part if part.is_sparse() || !part.is_row_major() => {
                let mut dots = memory::zeros(columns.len(), a.nrows());
                let squares = part.add_times(
                    ours.t().as_standard_layout().view(),
                    dots.view_mut(),
                    Survey::Rows,
                    monitor,
                )?;
                (dots.reversed_axes(), squares)
            }
            part if part.lends::<f32>() => sweep::<f32>(&ours, &part, rule, monitor)?,
            part => sweep::<f64>(&ours, &part, rule, monitor)?,
        };
        if !is_checked && !norms.iter().sum::<f64>().is_finite() {
            b.t().check_finite("B", monitor)?;
            is_checked = true;
        }
        // Squares may have underflowed, and a larger norm only widens the limits of an inner product.
        let least = if rule.is_distance { 0.0 } else { NEGLIGIBLE_SQUARE };
        norms.iter_mut().for_each(|square| *square = (*square + least).sqrt());
        let offer = |row: &mut Row| {
            let before = row.list.len();
            row.offer(columns.start, dots.row(row.number), &norms);
            room.take(row.list.len().saturating_sub(before))
        };
        threads::try_map(&mut rows, threads::cost_of_pass(dots.len()), offer)?;
    }
    let mut out = SparseRows::with_capacity(b.nrows(), 0);
    rows.into_iter().for_each(|row| row.end(&mut out));
    Ok(vec![out])
}

/// For one sparse side.
pub fn of_slabs(sides: &Sides, rule: &Rule, monitor: &Monitor) -> Result<Vec<SparseRows>> {
    let ([a, b], room) = (&sides.lines, Room::new(rule.keep));
    let (engine, norms) =
        (FullProduct::new(a.clone(), b.t(), Microkernel::DOUBLE, false), b.kept_norms(monitor)?);
    let (m, p, height) = (a.nrows(), b.nrows(), engine.slab_rows(size_of::<f64>()));
    memory::require((size_of::<f64>() * height) as f64 * p as f64, "a few rows of the product")?;
    let (mut slab, mut found) = (memory::zeros(height, p), Vec::new());
    for rows in pieces(0..m, height) {
        monitor.show("finding the largest entries", Some(rows.start as f64 / m as f64))?;
        engine.fill(rows.clone(), slab.slice_mut(s![..rows.len(), ..]), monitor)?;
        let of_part = |part: Range<usize>| {
            let mut out = SparseRows::with_capacity(p, 0);
            for number in part {
                let mut row = Row::new(number, sides, rule);
                row.offer(0, slab.row(number - rows.start), &norms.each);
                row.end(&mut out);
            }
            room.take(out.values.len()).map(|()| out)
        };
        let parts = pieces(rows.clone(), rows.len().div_ceil(threads::count()));
        found.extend(threads::try_map(parts, threads::cost_of_pass(rows.len() * p), of_part)?);
    }
    Ok(found)
}
