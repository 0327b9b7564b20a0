//! Passes over an operand: a product with a thin block, norms, and gathering columns.

use std::ops::{Range, RangeInclusive};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};

use super::SparseView;
use super::sparse::Compressed;
use super::tiles::pieces;
use super::{Matrix, RUN, Storage, Survey, Thin, shifted};
use crate::api::monitor::Monitor;
use crate::linalg::{ROUNDER, add_multiple};
use crate::simd::{Real, vectorised};
use crate::{Result, memory, threads};

/// The entries that threads finish together before moving on, so that a file larger than memory
/// is read once, from front to back.
const PANEL_ENTRIES: usize = 1 << 24;

const ROWS_A_TASK: usize = 256;

impl Matrix<'_> {
    /// Whether the entries are stored as `T`, so that tiles of it are lent.
    pub(crate) fn lends<T: Real>(&self) -> bool {
        matches!(&self.storage, Storage::Dense(dense) if dense.as_stored::<T>().is_some())
    }

    /// A part of a dense matrix: lent if it is stored as `T`, otherwise converted into `scratch`.
    pub(crate) fn tile<'s, T: Real>(
        &'s self,
        rows: Range<usize>,
        columns: Range<usize>,
        scratch: &'s mut Vec<T>,
    ) -> ArrayView2<'s, T> {
        let Storage::Dense(dense) = &self.storage else { unreachable!("only dense has tiles") };
        let rows = shifted(&rows, self.row_window().start);
        let columns = shifted(&columns, self.column_window().start);
        if self.is_row_major() {
            dense.block(rows, columns, scratch)
        } else {
            dense.block(columns, rows, scratch).reversed_axes()
        }
    }
}

/// The rows of a sparse view.
#[derive(Clone, Copy)]
pub struct Lines<'s> {
    lines: &'s Compressed,
    first: usize,
    columns: &'s Range<usize>,
}

impl<'s> Lines<'s> {
    #[inline]
    pub fn row(self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + use<'s> {
        self.lines.line(self.first + row, self.columns)
    }

    /// A row's columns and values, if the view has all the columns.
    #[inline(always)]
    pub fn stored(self, row: usize) -> (&'s [u32], &'s [f64]) {
        self.lines.stored(self.first + row)
    }

    #[inline(always)]
    pub fn prefetch_place(self, row: usize) {
        self.lines.prefetch_place(self.first + row);
    }

    /// out += (the rows from `top` on) · block
    pub fn add_product(self, top: usize, block: ArrayView2<f64>, mut out: ArrayViewMut2<f64>) {
        vectorised(
            #[inline(always)]
            || {
                for (i, out) in out.rows_mut().into_iter().enumerate() {
                    let out = out.into_slice().expect("contiguous rows");
                    for (j, value) in self.row(top + i) {
                        add_multiple(out, value, block.row(j).to_slice().expect("contiguous rows"));
                    }
                }
            },
        );
    }
}

impl Matrix<'_> {
    pub(crate) fn sparse_rows(&self) -> Option<Lines<'_>> {
        let Storage::Sparse(sparse) = &self.storage else { return None };
        let (first, columns) = (self.row_window().start, self.column_window());
        Some(Lines { lines: sparse.lines(self.transposed), first, columns })
    }

    /// The rows of a sparse view that has all its columns, from their index.
    pub(crate) fn indexed_rows(&self) -> Option<SparseView<'_>> {
        let Storage::Sparse(sparse) = &self.storage else { return None };
        Some(sparse.lines(self.transposed).view(self.ncols(), true).part(self.row_window().clone()))
    }

    /// A whole sparse matrix in the arrays that it came in, or else by rows. `None` if an entry is rounded on reading.
    pub(crate) fn sparse_view(&self) -> Option<SparseView<'_>> {
        match &self.storage {
            Storage::Sparse(sparse) if !self.origin.is_rounded => match sparse.as_given() {
                Some(view) => Some(SparseView { is_by_row: view.is_by_row != self.transposed, ..view }),
                None => self.indexed_rows().filter(|_| !self.is_rounded()),
            },
            _ => None,
        }
    }

    /// Refuses sparse arrays with an index out of place. No pass may be made over a matrix until this has passed.
    pub(crate) fn require_sound(&self, role: &str) -> Result<()> {
        let Storage::Sparse(sparse) = &self.storage else { return Ok(()) };
        sparse.require_sound().map_err(|error| error.within(self.name(role)))
    }

    pub(crate) fn cost_of_pass(&self) -> f64 {
        threads::cost_of_pass(self.stored_entries() as usize)
    }

    /// self · block
    pub(crate) fn times(&self, block: ArrayView2<f64>, monitor: &Monitor) -> Result<Array2<f64>> {
        let mut out = memory::zeros(self.nrows(), block.ncols());
        self.add_times(block, out.view_mut(), Survey::Nothing, monitor)?;
        Ok(out)
    }

    /// out += self · block, for a row-major `out`. The same pass returns what `survey` asks for.
    pub(crate) fn add_times(
        &self,
        block: ArrayView2<f64>,
        mut out: ArrayViewMut2<f64>,
        survey: Survey,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        monitor.check()?;
        if let Some(rows) = self.sparse_rows() {
            let block = block.as_standard_layout();
            let cost = self.cost_of_pass() * block.ncols() as f64;
            threads::map(out.axis_chunks_iter_mut(Axis(0), ROWS_A_TASK).enumerate(), cost, |(band, out)| {
                rows.add_product(ROWS_A_TASK * band, block.view(), out)
            });
            let squares = |lines: &Self| lines.fold_rows(|sum, x| sum + x * x);
            return Ok(match survey {
                Survey::Nothing => Vec::new(),
                Survey::Rows => squares(self),
                Survey::Columns => squares(&self.t()),
            });
        }
        let mut squares = vec![0.0; survey.lines(0..self.nrows(), 0..self.ncols()).len()];
        for [rows, columns] in self.panels() {
            monitor.check()?;
            let (panel, part) =
                (self.rows(rows.clone()).columns(columns.clone()), block.slice(s![columns.clone(), ..]));
            let sums = Thin::new(&panel, &part.into(), rows.len(), survey)
                .add_to(out.slice_mut(s![rows.clone(), ..]));
            squares[survey.lines(rows, columns)].iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        }
        Ok(squares)
    }

    /// The least and the largest entry, with zero between them, if all are
    /// integers of 16 bits. It stops at the first tile that has another.
    pub(crate) fn integer_range(&self) -> Option<RangeInclusive<f64>> {
        const TILE: [usize; 2] = [16, 2048];
        if let Some(rows) = self.sparse_rows() {
            let [least, largest] =
                integer_range(&Vec::from_iter(rows.lines.entries().map(|(.., value)| value)))?;
            return Some(least.into()..=largest.into());
        }
        let lines = if self.is_row_major() { self.clone() } else { self.t() };
        let has_another = AtomicBool::new(false);
        let of_band = |rows: Range<usize>| {
            let (mut range, mut scratch) = ([0, 0], Vec::new());
            for part in pieces(0..lines.ncols(), TILE[1]).take_while(|_| !has_another.load(Relaxed)) {
                for line in lines.tile(rows.clone(), part, &mut scratch).rows() {
                    let Some(of_line) = integer_range(line.to_slice().expect("contiguous")) else {
                        has_another.store(true, Relaxed);
                        return None;
                    };
                    range = joined(range, of_line);
                }
            }
            Some(range)
        };
        let height = TILE[0] * (TILE[1] / lines.ncols()).max(1);
        let bands = threads::map(pieces(0..lines.nrows(), height), self.cost_of_pass(), of_band);
        let [least, largest] = bands.into_iter().try_fold([0, 0], |all, band| Some(joined(all, band?)))?;
        Some(least.into()..=largest.into())
    }

    /// The same for a few entries from the middle of a dense matrix, as a hint.
    pub(crate) fn integer_range_of_a_few(&self) -> Option<RangeInclusive<f64>> {
        const SIDE: usize = 16;
        let [rows, columns] = [self.nrows(), self.ncols()].map(|len| len / 2..len.min(len / 2 + SIDE));
        let [least, largest] =
            integer_range(&Vec::from_iter(self.tile::<f64>(rows, columns, &mut Vec::new()).iter().copied()))?;
        Some(least.into()..=largest.into())
    }

    /// Whether every entry is an integer of 64 bits. Its first row is tried alone, since that mostly settles it.
    pub(crate) fn holds_integers(&self) -> bool {
        let is_integer = |x: f64| x.fract() == 0.0 && x.abs() <= u64::MAX as f64;
        let has_another =
            |part: &Self| part.fold_rows(|found, x| found.max(f64::from(!is_integer(x)))).contains(&1.0);
        !has_another(&self.rows(0..1)) && !has_another(self)
    }

    /// The rows and columns of consecutive stretches of the storage.
    fn panels(&self) -> impl Iterator<Item = [Range<usize>; 2]> + use<> {
        let by_rows = self.is_row_major();
        let (lines, len) = if by_rows { self.shape() } else { (self.ncols(), self.nrows()) };
        let step = (PANEL_ENTRIES / len.max(1)).max(1).next_multiple_of(RUN);
        pieces(0..lines, step).map(move |part| if by_rows { [part, 0..len] } else { [0..len, part] })
    }

    /// The most roundings that any one product meets in `add_times`, even if the caller splits
    /// the sum at multiples of `RUN`.
    pub(crate) fn summation_depth(&self) -> usize {
        match self.sparse_rows() {
            Some(rows) => rows.lines.longest_line,
            None => self.ncols().min(RUN + self.ncols().div_ceil(RUN)),
        }
    }

    /// Folds the stored entries of each row, starting from zero.
    pub(crate) fn fold_rows(&self, step: impl Fn(f64, f64) -> f64 + Sync) -> Vec<f64> {
        self.fold_rows_by_column(|result, _, value| step(result, value))
    }

    /// Like `fold_rows`, with each entry's column before its value.
    pub(crate) fn fold_rows_by_column(&self, step: impl Fn(f64, usize, f64) -> f64 + Sync) -> Vec<f64> {
        let mut results = vec![0.0; self.nrows()];
        threads::map(results.chunks_mut(ROWS_A_TASK).enumerate(), self.cost_of_pass(), |(band, results)| {
            let rows = self.rows(ROWS_A_TASK * band..ROWS_A_TASK * band + results.len());
            rows.for_each_entry(|i, j, value| results[i] = step(results[i], j, value));
        });
        results
    }

    /// Calls `visit` with the row, column and value of each stored entry.
    #[inline(always)]
    pub(crate) fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        if let Some(rows) = self.sparse_rows() {
            for i in 0..self.nrows() {
                for (j, value) in rows.row(i) {
                    visit(i, j, value);
                }
            }
            return;
        }
        let mut scratch = Vec::new();
        for rows in pieces(0..self.nrows(), 64) {
            for columns in pieces(0..self.ncols(), 256) {
                let tile = self.tile::<f64>(rows.clone(), columns.clone(), &mut scratch);
                for i in 0..rows.len() {
                    for j in 0..columns.len() {
                        visit(rows.start + i, columns.start + j, tile[(i, j)]);
                    }
                }
            }
        }
    }

    /// Overwrites `out` with the entries.
    pub(crate) fn copy_into(&self, mut out: ArrayViewMut2<f64>) {
        let cost = threads::cost_of_pass(out.len());
        threads::map(out.axis_chunks_iter_mut(Axis(0), ROWS_A_TASK).enumerate(), cost, |(band, mut out)| {
            out.fill(0.0);
            let rows = self.rows(ROWS_A_TASK * band..ROWS_A_TASK * band + out.nrows());
            rows.for_each_entry(|i, j, value| out[(i, j)] = value);
        });
    }

    /// The columns at `indices`, in whichever memory order is quicker to fill.
    pub(crate) fn gather(&self, indices: &[usize]) -> Array2<f64> {
        if let Storage::Dense(dense) = &self.storage
            && self.is_row_major()
        {
            let positions: Vec<_> = indices.iter().map(|j| j + self.column_window().start).collect();
            let mut out = memory::zeros(self.nrows(), indices.len());
            let cost = threads::cost_of_pass(out.len());
            threads::map(
                out.axis_chunks_iter_mut(Axis(0), ROWS_A_TASK).enumerate(),
                cost,
                |(band, mut rows)| {
                    for (line, row) in (self.row_window().start + ROWS_A_TASK * band..).zip(rows.rows_mut()) {
                        dense.pick(line, &positions, row.into_slice().expect("row-major"));
                    }
                },
            );
            return out;
        }
        let (lines, len) = (self.t(), self.nrows());
        let mut out = memory::zeros(indices.len(), len);
        let cost = threads::cost_of_pass(out.len());
        threads::map(out.outer_iter_mut().zip(indices), cost, |(mut column, &j)| match lines.sparse_rows() {
            Some(rows) => rows.row(j).for_each(|(i, value)| column[i] = value),
            None => column.assign(&lines.tile(j..j + 1, 0..len, &mut Vec::new()).row(0)),
        });
        out.reversed_axes()
    }

    /// The number of stored entries in each row.
    pub(crate) fn row_lengths(&self) -> impl Iterator<Item = usize> {
        (0..self.nrows()).map(|row| self.row_length(row))
    }

    pub(crate) fn row_length(&self, row: usize) -> usize {
        self.sparse_rows().map_or(self.ncols(), |rows| rows.row(row).len())
    }

    /// The first entry that is not finite, in the file's reading order, that `is_wanted`: its row and column
    /// as the file has them, and its value.
    pub(crate) fn first_that(&self, is_wanted: fn(f64) -> bool) -> Option<(usize, usize, f64)> {
        let stored = if self.transposed { self.t() } else { self.clone() };
        let rows =
            stored.fold_rows(|count, x| if x.is_finite() { count } else { count + f64::from(is_wanted(x)) });
        let row = rows.iter().position(|&count| count > 0.0)?;
        let mut found = None;
        stored.rows(row..row + 1).for_each_entry(|_, column, value| {
            if found.is_none() && is_wanted(value) {
                found = Some((row, column, value));
            }
        });
        found
    }
}

fn joined(x: [i32; 2], y: [i32; 2]) -> [i32; 2] {
    [x[0].min(y[0]), x[1].max(y[1])]
}

fn integer_range(values: &[f64]) -> Option<[i32; 2]> {
    vectorised(
        #[inline(always)]
        || {
            let (mut range, mut are_integers) = ([0, 0], true);
            for &value in values {
                let low_bits = i32::from((value + ROUNDER).to_bits() as i16);
                are_integers &= f64::from(low_bits) == value;
                range = joined(range, [low_bits; 2]);
            }
            are_integers.then_some(range)
        },
    )
}
