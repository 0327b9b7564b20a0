//! An operand read a row at a time, in whatever order it is stored. All of this can run on a calling thread.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{ArrayView2, Axis};

use super::encoding::Number;
use super::kept::Derived;
use super::memo::Form;
use super::tiles::pieces;
use super::{Matrix, Storage};
use crate::api::monitor::Monitor;
use crate::linalg::roundoff;
use crate::memory::Scratch;
use crate::simd::transpose::{Rows, transpose};
use crate::simd::{Real, line_sums, vectorised};
use crate::{Result, memory, threads};

/// A task of a pass takes about this many entries, and is worth this many flops for each.
const ENTRIES_A_TASK: usize = 1 << 16;
const COST_OF_AN_ENTRY: f64 = 24.0;

/// Scattered rows are copied if this many times their size in f64 is free.
const AMPLE: f64 = 8.0;

/// Room for rows that are decoded, and for rows that are gathered.
#[derive(Default)]
pub struct RowBuffer<T>([Vec<T>; 2]);

pub struct RowNorms {
    pub each: Vec<f64>,
    pub largest: f64,
    /// That of the matrix.
    pub whole: f64,
}

impl Form for RowNorms {
    fn bytes(&self) -> usize {
        size_of_val(&self.each[..])
    }
}

#[derive(Clone, Copy)]
pub enum Line<'l> {
    Dense(&'l [f64]),
    Sparse(&'l [u32], &'l [f64]),
}

impl<'l> Line<'l> {
    pub fn values(self) -> &'l [f64] {
        let (Self::Dense(values) | Self::Sparse(_, values)) = self;
        values
    }

    pub fn norm(self) -> f64 {
        line_sums::norm(self.values())
    }

    /// The entries of both lines, in order, at each place where either stores one.
    pub fn beside(self, other: Self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.beside_with_places(other).map(|(_, x, y)| (x, y))
    }

    /// The same, each after its place.
    pub fn beside_with_places(self, other: Self) -> impl Iterator<Item = (usize, f64, f64)> + Clone {
        let place = |line: Self, at: usize| match line {
            _ if at == line.values().len() => usize::MAX,
            Self::Dense(_) => at,
            Self::Sparse(places, _) => places[at] as usize,
        };
        let (mut ours, mut theirs) = (0, 0);
        std::iter::from_fn(move || {
            let (here, there) = (place(self, ours), place(other, theirs));
            let next = here.min(there);
            (next < usize::MAX).then(|| {
                let take = |line: Self, at: &mut usize, is_next: bool| {
                    *at += usize::from(is_next);
                    if is_next { line.values()[*at - 1] } else { 0.0 }
                };
                (next, take(self, &mut ours, here == next), take(other, &mut theirs, there == next))
            })
        })
    }
}

/// Whether both are the same number, or both are gaps.
pub fn are_alike(x: f64, y: f64) -> bool {
    x == y || x.is_nan() && y.is_nan()
}

impl<'a> Matrix<'a> {
    /// A part of a dense matrix, with contiguous rows.
    pub(crate) fn row_tile<'s, T: Real>(
        &'s self,
        rows: Range<usize>,
        columns: Range<usize>,
        buffer: &'s mut RowBuffer<T>,
    ) -> ArrayView2<'s, T> {
        let RowBuffer([decoded, gathered]) = buffer;
        if self.is_row_major() || columns.len() == 1 {
            return self.tile(rows, columns, decoded);
        }
        let (height, width) = (rows.len(), columns.len());
        gathered.resize(gathered.len().max(height * width), T::zero());
        self.copy_rows(rows, columns, &mut gathered[..height * width]);
        ArrayView2::from_shape((height, width), &gathered[..height * width]).expect("lengths agree")
    }

    /// Overwrites the row-major `out` with a part of a dense matrix.
    pub(crate) fn copy_rows<T: Real>(&self, rows: Range<usize>, columns: Range<usize>, out: &mut [T]) {
        /// Columns are turned in blocks of this many rows and entries at most, which stay in the first cache.
        const BLOCK: [usize; 2] = [128, 2048];
        let (width, mut decoded, mut scratch) = (columns.len(), Vec::new(), Scratch::default());
        let copy_lines = |lines: ArrayView2<T>, out: &mut [T]| match lines.to_slice() {
            Some(all) => out.copy_from_slice(all),
            None => (out.chunks_exact_mut(lines.ncols()).zip(lines.rows()))
                .for_each(|(out, line)| out.copy_from_slice(line.to_slice().expect("contiguous"))),
        };
        if self.is_row_major() {
            return copy_lines(self.tile(rows, columns, &mut decoded), out);
        }
        for (some_rows, out) in pieces(rows, BLOCK[0]).zip(out.chunks_mut(BLOCK[0] * width)) {
            for strip in pieces(columns.clone(), BLOCK[1] / some_rows.len().next_multiple_of(8)) {
                let ([count, len], left) = ([strip.len(), some_rows.len()], strip.start - columns.start);
                let block = scratch.room(count * len);
                copy_lines(self.tile(some_rows.clone(), strip, &mut decoded).t(), block);
                transpose(
                    Rows { words: block, stride: len },
                    Rows { words: &mut out[left..], stride: width },
                    [count, len],
                );
            }
        }
    }

    /// One row of a dense matrix.
    pub(crate) fn dense_row<'s, T: Real>(&'s self, row: usize, buffer: &'s mut RowBuffer<T>) -> &'s [T] {
        if let Storage::Dense(dense) = &self.storage
            && dense.is_plain()
            && self.is_row_major()
        {
            return dense.piece(
                self.row_window().start + row,
                self.column_window().clone(),
                &mut buffer.0[0],
            );
        }
        let tile = self.row_tile(row..row + 1, 0..self.ncols(), buffer);
        tile.index_axis_move(Axis(0), 0).to_slice().expect("contiguous")
    }

    /// One row of a matrix with all its columns.
    pub(crate) fn line<'s>(&'s self, row: usize, buffer: &'s mut RowBuffer<f64>) -> Line<'s> {
        match self.sparse_rows().map(|rows| rows.stored(row)) {
            Some((places, values)) => Line::Sparse(places, values),
            None => Line::Dense(self.dense_row(row, buffer)),
        }
    }

    /// Rows that a task of a pass takes together.
    fn rows_a_task(&self) -> usize {
        /// Scattered rows share their cache lines with this many others.
        const NEIGHBOURS: usize = 16;
        let rows = (ENTRIES_A_TASK as f64 * self.nrows() as f64 / self.stored_entries().max(1.0)) as usize;
        rows.max(if self.is_row_major() { 1 } else { NEIGHBOURS })
    }

    /// What `look` makes of each row and its number.
    pub(crate) fn map_rows<R: Send>(
        &self,
        monitor: &Monitor,
        look: impl Fn(usize, Line) -> R + Sync,
    ) -> Result<Vec<R>> {
        let of_rows = |rows: Range<usize>| {
            monitor.check()?;
            let mut buffer = RowBuffer::default();
            if self.is_sparse() {
                return Ok(Vec::from_iter(rows.map(|row| look(row, self.line(row, &mut buffer)))));
            }
            let tile = self.row_tile(rows.clone(), 0..self.ncols(), &mut buffer);
            Ok(rows
                .zip(tile.rows())
                .map(|(row, line)| look(row, Line::Dense(line.to_slice().expect("contiguous"))))
                .collect())
        };
        let tasks = pieces(0..self.nrows(), self.rows_a_task());
        let parts = threads::map(tasks, COST_OF_AN_ENTRY * self.stored_entries(), of_rows);
        Ok(parts.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    pub(crate) fn row_norms(&self, monitor: &Monitor) -> Result<Vec<f64>> {
        self.map_rows(monitor, |_, line| line.norm())
    }

    /// That of the matrix, however small or large.
    pub(crate) fn norm(&self, monitor: &Monitor) -> Result<f64> {
        Ok(if self.is_row_major() { self.kept_norms(monitor)? } else { self.t().kept_norms(monitor)? }.whole)
    }

    /// Those of the rows, which a prepared matrix keeps.
    pub(crate) fn kept_norms(&self, monitor: &Monitor) -> Result<Arc<RowNorms>> {
        self.kept([0; 2], monitor, || {
            let each = self.row_norms(monitor)?;
            let largest = each.iter().copied().fold(0.0, f64::max);
            Ok(RowNorms { largest, whole: line_sums::norm(&each), each })
        })
    }

    /// The most that rounding on reading can have moved any row.
    pub(crate) fn largest_loss_on_reading(&self, monitor: &Monitor) -> Result<f64> {
        if !self.may_be_rounded(f64::INFINITY) {
            return Ok(0.0);
        }
        let largest = self.kept_norms(monitor)?.largest;
        Ok(if self.may_be_rounded(largest) { roundoff::OF_AN_ENTRY_READ * largest } else { 0.0 })
    }

    /// All the entries of a dense, plain matrix, if they lie in one stretch of memory as `T`.
    pub(crate) fn as_stored<T: Real>(&self) -> Option<&[T]> {
        let Storage::Dense(dense) = &self.storage else { return None };
        dense.as_stored()?.to_slice()
    }

    /// The same as a copy in f64, however they are stored. `None` if it is sparse, or there is no room.
    pub(crate) fn decoded(&self) -> Option<Vec<f64>> {
        let Storage::Dense(dense) = &self.storage else { return None };
        let len = dense.lines().nrows() * dense.line_len;
        let mut values =
            (dense.is_plain() && memory::fits((size_of::<f64>() * len) as f64)).then(|| vec![0.0; len])?;
        match dense.lines().to_slice() {
            Some(bytes) => dense.encoding.decode(bytes, &mut values),
            None => (0..)
                .zip(values.chunks_mut(dense.line_len))
                .for_each(|(line, out)| dense.encoding.decode(dense.line(line), out)),
        }
        Some(values)
    }

    /// Whether no entry is NaN or infinite.
    pub(crate) fn is_finite(&self, monitor: &Monitor) -> Result<bool> {
        let is_finite = |_, line: Line| {
            vectorised(
                #[inline(always)]
                || line.values().iter().fold(true, |so_far, x| so_far & x.is_finite()),
            )
        };
        let stored = if self.is_row_major() { self.clone() } else { self.t() };
        Ok(!stored.map_rows(monitor, is_finite)?.contains(&false))
    }

    /// Whether both hold the same numbers and gaps, in any types and layouts.
    pub(crate) fn equals(&self, other: &Self, monitor: &Monitor) -> Result<bool> {
        if self.is_same_as(other) || self.shape() != other.shape() {
            return Ok(self.is_same_as(other));
        }
        let agree = |ours: &Self, theirs: &Self| {
            if !ours.is_sparse() && !theirs.is_sparse() {
                let of_rows = |rows: Range<usize>| {
                    let [mut x, mut y] = <[RowBuffer<f64>; 2]>::default();
                    let (x, y) = (
                        ours.row_tile(rows.clone(), 0..ours.ncols(), &mut x),
                        theirs.row_tile(rows, 0..ours.ncols(), &mut y),
                    );
                    x == y || x.iter().zip(y).all(|(&x, &y)| are_alike(x, y))
                };
                let tasks = pieces(0..ours.nrows(), ours.rows_a_task().max(theirs.rows_a_task()));
                return Ok(!threads::map(tasks, ours.cost_of_pass(), of_rows).contains(&false));
            }
            let is_same = |row, line: Line| {
                line.beside(theirs.line(row, &mut RowBuffer::default())).all(|(x, y)| are_alike(x, y))
            };
            Ok(!ours.map_rows(monitor, is_same)?.contains(&false))
        };
        // The first row mostly settles it.
        let (ours, theirs) = if other.is_row_major() { (self, other) } else { (&self.t(), &other.t()) };
        Ok(agree(&ours.rows(0..1), theirs)? && agree(ours, theirs)?)
    }

    /// A dense copy of some `rows`, as they are read.
    pub(crate) fn rows_copied<T: Real + Number>(
        &self,
        rows: &[Range<usize>],
        monitor: &Monitor,
    ) -> Result<Matrix<'static>> {
        let (height, width) = (rows.iter().map(Range::len).sum(), self.ncols());
        memory::require((size_of::<T>() * height) as f64 * width as f64, "a copy of some rows")?;
        let mut values = memory::zeroed::<T>(height * width);
        let mut rest = &mut values[..];
        let parts = rows.iter().flat_map(|rows| pieces(rows.clone(), self.rows_a_task()));
        let tasks = parts.map(|rows| (rest.split_off_mut(..rows.len() * width).expect("counted"), rows));
        let copy = |(out, rows): (&mut [T], Range<usize>)| {
            let mut buffer = RowBuffer::default();
            let tile = self.row_tile(rows, 0..width, &mut buffer);
            (out.chunks_exact_mut(width).zip(tile.rows()))
                .for_each(|(out, row)| out.copy_from_slice(row.to_slice().expect("contiguous")));
            monitor.check()
        };
        threads::try_map(tasks, COST_OF_AN_ENTRY * (height * width) as f64, copy)?;
        Ok(Matrix::from_vec(values, [height, width], false))
    }

    /// A dense matrix, or a copy if its rows are scattered and there is ample room.
    pub(crate) fn with_whole_rows(&self, monitor: &Monitor) -> Result<Self> {
        let all = [Range { start: 0, end: self.nrows() }];
        if self.is_row_major() || !memory::fits(AMPLE * size_of::<f64>() as f64 * self.stored_entries()) {
            return Ok(self.clone());
        }
        self.kept_matrix(Derived::WholeRows, monitor, || match self.fits_f32() {
            true => self.rows_copied::<f32>(&all, monitor),
            false => self.rows_copied::<f64>(&all, monitor),
        })
    }
}
