//! A sparse matrix times a dense one, in f64, on the arrays that the sparse one came in.
//!
//! The dense one is cut into panels of columns. Sparse rows gather the rows of a panel, and sparse columns scatter them.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use crate::api::monitor::Monitor;
use crate::matrix::{BatchBuffer, RowBuffer, SparseView, damaged, pieces};
use crate::memory::{self, Scratch};
use crate::simd::peak::{peak_of, peak_of_all, peak_of_tile};
use crate::simd::sparse::{STRIP, gather, scatter};

use crate::simd::Real;
use crate::simd::squares::squares_of;
use crate::{Matrix, Result, Target, threads};

/// A panel, or the sums that are scattered into, should stay in the second cache.
const PANEL_BYTES: usize = 256 << 10;

/// The widest panel, and the same where its columns become rows of the result.
const WIDEST: usize = 1024;
const WIDEST_TURNED: usize = 64;

/// With fewer entries than this for each sum, scattering a column at a time is quicker than turning the sums.
const WORTH_TURNING: usize = 2;

/// A tile of sums has about this many entries, and a task packs this many of a panel.
const TILE_ENTRIES: usize = 4096;
const PACKED_A_TASK: usize = 1 << 14;

/// A batch has at most this many lines and entries, and about this many products.
const LARGEST_BATCH: usize = 8192;
const PRODUCTS_A_BATCH: usize = 1 << 16;

/// With this many panels, each is a task. With fewer, the threads share each.
const ENOUGH_PANELS: usize = 4;

/// A panel that could be lent is packed if each of its rows is used this often.
const WORTH_PACKING: usize = 8;

/// Scattering shares out the terms only if each part has this many entries for each of its own sums.
const WORTH_A_PART: usize = 4;

/// One product, and a sum that is stored, in flops of the f64 microkernel.
pub const COST_OF_A_PRODUCT: f64 = 12.0;
const COST_OF_A_SUM: f64 = 24.0;

/// An entry takes as long as this many products before its first.
const START_OF_AN_ENTRY: usize = 4;

pub struct SparseByDense<'p> {
    pub sparse: SparseView<'p>,
    pub dense: &'p Matrix<'p>,
    /// Whether the dense rows that no entry meets are left unread.
    pub skips_untouched: bool,
    pub monitor: &'p Monitor,
}

/// What a product has seen.
#[derive(Clone, Copy, Default)]
pub struct Seen {
    /// The largest magnitudes.
    pub sparse_peak: f64,
    pub dense_peak: f64,
    /// Of the result.
    pub squares: f64,
}

impl Seen {
    pub fn and(self, more: Self) -> Self {
        Self {
            sparse_peak: self.sparse_peak.max(more.sparse_peak),
            dense_peak: self.dense_peak.max(more.dense_peak),
            squares: self.squares + more.squares,
        }
    }

    fn total(parts: Vec<Self>) -> Self {
        parts.into_iter().fold(Self::default(), Self::and)
    }
}

impl SparseByDense<'_> {
    fn cost(&self, width: usize) -> f64 {
        let reading = if self.skips_untouched { 0 } else { self.dense.nrows() };
        COST_OF_A_PRODUCT * self.sparse.count() as f64 * (width + START_OF_AN_ENTRY) as f64
            + COST_OF_A_SUM * (self.sparse.nrows() + reading) as f64 * width as f64
    }

    /// Overwrites `out`. Its rows or its columns must be contiguous.
    pub fn fill(&self, mut out: Target) -> Result<Seen> {
        let is_turned = !out.has_whole_rows();
        let (is_by_row, all) = (self.sparse.is_by_row, self.dense.ncols());
        let fitting = PANEL_BYTES / size_of::<f64>() / self.sparse.line_len;
        let least = if is_by_row || all > ENOUGH_PANELS * STRIP { STRIP } else { STRIP / 2 };
        // Rows that are read about once gain nothing from staying near.
        let is_reused = !is_by_row || self.sparse.count() >= WORTH_PACKING * self.dense.nrows();
        let width = if is_reused || !self.lends() { fitting / STRIP * STRIP } else { WIDEST };
        let width = match is_turned {
            true if !is_by_row && self.sparse.count() < WORTH_TURNING * self.sparse.line_len => 1,
            true => width.clamp(least, WIDEST_TURNED),
            false => width.clamp(least, WIDEST),
        };
        let panels =
            Vec::from_iter(pieces(0..all, width).map(|columns| (out.take(Axis(1), columns.len()), columns)));
        let parts = match is_by_row {
            true => 1,
            false => (self.sparse.count() / (WORTH_A_PART * self.sparse.line_len))
                .clamp(1, ENOUGH_PANELS.div_ceil(panels.len())),
        };
        let is_a_task_each = if is_by_row { panels.len() >= ENOUGH_PANELS } else { parts == 1 };
        let of_panel = |(out, columns): (Target, Range<usize>)| match (is_by_row, self.dense.fits_f32()) {
            (true, true) if !(is_reused && columns.len() <= fitting) => {
                self.gathered::<f32>(columns, is_reused, out)
            }
            (true, _) => self.gathered::<f64>(columns, is_reused, out),
            (false, true) => self.scattered::<f32>(columns, parts, out),
            (false, false) => self.scattered::<f64>(columns, parts, out),
        };
        threads::try_map(panels, if is_a_task_each { self.cost(all) } else { 0.0 }, of_panel).map(Seen::total)
    }

    fn lends(&self) -> bool {
        self.dense.is_row_major() && (self.dense.lends::<f32>() || self.dense.lends::<f64>())
    }

    fn batches(&self, width: usize) -> Vec<Range<usize>> {
        self.sparse.batches((PRODUCTS_A_BATCH / width).min(LARGEST_BATCH))
    }

    fn gathered<T: Real>(&self, columns: Range<usize>, is_reused: bool, mut out: Target) -> Result<Seen> {
        let (terms, width, mut packed, mut nothing) =
            (self.dense.nrows(), columns.len(), Scratch::default(), Vec::new());
        let is_whole = width == self.dense.ncols();
        let is_lent = self.dense.lends::<T>()
            && (width == 1 && is_whole || self.dense.is_row_major() && (is_whole || !is_reused));
        let (step, mut seen) = ((PACKED_A_TASK / width).max(STRIP), Seen::default());
        let (parts, reading) = (pieces(0..terms, step), threads::cost_of_pass(terms * width));
        let panel = if is_lent {
            self.dense.tile::<T>(0..terms, columns, &mut nothing)
        } else {
            memory::require((size_of::<T>() * terms * width) as f64, "a panel of the dense operand")?;
            let room = packed.room::<T>(terms * width);
            let peaks =
                threads::map(parts.clone().zip(room.chunks_mut(step * width)), reading, |(rows, room)| {
                    self.dense.copy_rows(rows, columns.clone(), room);
                    peak_of(room)
                });
            seen.dense_peak = peaks.into_iter().fold(0.0, f64::max);
            ArrayView2::from_shape((terms, width), &*room).expect("lengths agree")
        };
        if is_lent && !self.skips_untouched {
            let peaks =
                threads::map(parts, reading, |rows| peak_of_tile(panel.slice_axis(Axis(0), rows.into())));
            seen.dense_peak = peaks.into_iter().fold(0.0, f64::max);
        }
        let of_batch = |(mut out, lines): (Target, Range<usize>)| {
            self.monitor.check()?;
            let (mut buffer, [mut sums, mut turned]) = (BatchBuffer::default(), <[Scratch; 2]>::default());
            let batch = self.sparse.batch(lines.clone(), &mut buffer).ok_or_else(damaged)?;
            let mut seen = Seen { sparse_peak: batch.peak(), ..Seen::default() };
            for tile in pieces(0..lines.len(), TILE_ENTRIES / width) {
                // This reads whole rows, and so brings them near for the strips.
                if is_lent && self.skips_untouched {
                    let touched = &batch.positions[batch.starts[tile.start]..batch.starts[tile.end]];
                    let row = |&term: &u32| {
                        panel.index_axis_move(Axis(0), term as usize).to_slice().expect("contiguous")
                    };
                    seen.dense_peak = seen.dense_peak.max(peak_of_all(touched.iter().map(row)));
                }
                let mut out = out.take(Axis(0), tile.len());
                if let Some(mut sums) = out.for_sums() {
                    gather(&batch, tile, panel, sums.view_mut());
                    seen.squares += squares_of(sums.view(), &mut []);
                } else {
                    let mut sums = matrix_in(&mut sums, [tile.len(), width]);
                    gather(&batch, tile, panel, sums.view_mut());
                    seen.squares += out.store(sums.view(), &mut turned);
                }
            }
            Ok(seen)
        };
        let tasks = self.batches(width).into_iter().map(|lines| (out.take(Axis(0), lines.len()), lines));
        Ok(seen.and(Seen::total(threads::try_map(tasks, self.cost(width), of_batch)?)))
    }

    /// The terms are shared out in `parts`, each with sums of its own.
    fn scattered<T: Real>(&self, columns: Range<usize>, parts: usize, mut out: Target) -> Result<Seen> {
        let (width, height, batches) = (columns.len(), self.sparse.line_len, self.batches(columns.len()));
        let add_up = |batches: &[Range<usize>], mut sums: ArrayViewMut2<f64>| {
            let (mut seen, mut buffer, mut rows) =
                (Seen::default(), BatchBuffer::default(), RowBuffer::default());
            sums.as_slice_mut().expect("row-major").fill(0.0);
            for lines in batches {
                self.monitor.check()?;
                let batch = self.sparse.batch(lines.clone(), &mut buffer).ok_or_else(damaged)?;
                seen.sparse_peak = seen.sparse_peak.max(batch.peak());
                for tile in pieces(0..lines.len(), (TILE_ENTRIES / width).max(STRIP)) {
                    let terms = lines.start + tile.start..lines.start + tile.end;
                    let panel = self.dense.row_tile::<T>(terms, columns.clone(), &mut rows);
                    let touched =
                        (0..tile.len()).filter(|row| !batch.entries_of(tile.start + row).is_empty());
                    let row = |row| panel.index_axis_move(Axis(0), row).to_slice().expect("contiguous");
                    let peak = if self.skips_untouched {
                        peak_of_all(touched.map(row))
                    } else {
                        peak_of_tile(panel)
                    };
                    seen.dense_peak = seen.dense_peak.max(peak);
                    scatter(&batch, tile, panel, sums.view_mut());
                }
            }
            Ok(seen)
        };
        if let Some(mut sums) = out.for_sums().filter(|sums| parts == 1 && sums.is_standard_layout()) {
            let seen = add_up(&batches, sums.view_mut())?;
            return Ok(Seen { squares: squares_of(sums.view(), &mut []), ..seen });
        }
        memory::require((size_of::<f64>() * parts * height * width) as f64, "the sums of a panel")?;
        let of_part = |batches: &[Range<usize>]| {
            let mut room = Scratch::default();
            add_up(batches, matrix_in(&mut room, [height, width])).map(|seen| (room, seen))
        };
        let mut found =
            threads::try_map(batches.chunks(batches.len().div_ceil(parts)), self.cost(width), of_part)?;
        let ((first, seen), others) = found.split_first_mut().expect("there is a term");
        let (sums, mut turned) = (first.room::<f64>(height * width), Scratch::default());
        for (more, seen_there) in others {
            sums.iter_mut().zip(more.held::<f64>(height * width)).for_each(|(sum, more)| *sum += more);
            *seen = seen.and(*seen_there);
        }
        let all = ArrayView2::from_shape((height, width), &*sums).expect("lengths agree");
        for sums in all.axis_chunks_iter(Axis(0), TILE_ENTRIES / width) {
            seen.squares += out.take(Axis(0), sums.nrows()).store(sums, &mut turned);
        }
        Ok(*seen)
    }
}

fn matrix_in(room: &mut Scratch, shape: [usize; 2]) -> ArrayViewMut2<'_, f64> {
    ArrayViewMut2::from_shape(shape, room.room(shape[0] * shape[1])).expect("lengths agree")
}
