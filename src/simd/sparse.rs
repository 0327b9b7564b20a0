//! Sparse lines against the rows of a dense panel, summed in f64 in the order that their entries are stored.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2};

use super::instructions::{CACHE_LINE, prefetch};
use super::{Real, vectorised};
use crate::matrix::Batch;

/// The sums of this many columns fill half of the registers.
pub const STRIP: usize = 32;

/// Rows that lie anywhere in more memory than this are fetched so many entries ahead.
const NEAR_BYTES: usize = 256 << 10;
const ENTRIES_AHEAD: usize = 16;

/// The end of a line is a branch that the processor cannot foresee. So lines with fewer entries than this, on average,
/// go through one loop over all their entries: when they gather, and when they scatter.
const SHORT_LINES: [usize; 2] = [3, 8];

/// Covers `$width` columns with strips, the widest first, and calls `$strip` with the first column of each.
macro_rules! in_strips {
    ($width:expr, $strip:ident($($argument:expr),*)) => {{
        let mut left = 0;
        in_strips!(@ $width, left, $strip($($argument),*), STRIP 16 8 4 2 1);
    }};
    (@ $width:expr, $left:ident, $strip:ident($($argument:expr),*), $first:tt $($rest:tt)*) => {
        while $width - $left >= $first {
            $strip::<_, $first>($left, $($argument),*);
            $left += $first;
        }
        in_strips!(@ $width, $left, $strip($($argument),*), $($rest)*);
    };
    (@ $width:expr, $left:ident, $strip:ident($($argument:expr),*),) => {};
}

/// A matrix with contiguous rows.
#[derive(Clone, Copy)]
struct Rows<T> {
    first: *const T,
    stride: isize,
    last: usize,
    is_far: bool,
}

impl<T> Rows<T> {
    #[inline(always)]
    fn of(view: ArrayView2<T>) -> Self {
        assert!(view.nrows() > 0 && (view.ncols() == 1 || view.strides()[1] == 1));
        let is_far = view.len() * size_of::<T>() > NEAR_BYTES;
        Self { first: view.as_ptr(), stride: view.strides()[0], last: view.nrows() - 1, is_far }
    }

    #[inline(always)]
    fn of_mut(view: &mut ArrayViewMut2<T>) -> Self {
        let rows = Self::of(view.view());
        Self { first: view.as_mut_ptr(), ..rows }
    }

    /// A position has been checked, but it lies in memory that its owner could change.
    #[inline(always)]
    fn strip<const WIDTH: usize>(self, row: usize, left: usize) -> *mut [T; WIDTH] {
        self.first
            .wrapping_offset(row.min(self.last) as isize * self.stride)
            .wrapping_add(left)
            .cast_mut()
            .cast()
    }

    /// The strip that the entry some way after this one will need.
    #[inline(always)]
    fn fetch_ahead<const WIDTH: usize>(self, positions: &[u32], entry: usize, left: usize) {
        if self.is_far
            && let Some(&later) = positions.get(entry + ENTRIES_AHEAD)
        {
            prefetch_strip::<T, WIDTH>(self.strip::<WIDTH>(later as usize, left).cast());
        }
    }
}

/// For each entry of `lines`, which of them it is in. `None` unless they have fewer than `short` entries on average.
fn line_of_each(batch: &Batch, lines: &Range<usize>, short: usize) -> Option<Vec<u32>> {
    let starts = &batch.starts[lines.start..=lines.end];
    let count = starts[lines.len()] - starts[0];
    (count < short * lines.len()).then(|| {
        let mut numbers = vec![0; count + 1];
        (0..).zip(&starts[..lines.len()]).for_each(|(line, start)| numbers[start - starts[0]] = line);
        let mut latest = 0;
        for number in &mut numbers {
            latest = latest.max(*number);
            *number = latest;
        }
        numbers.truncate(count);
        numbers
    })
}

/// Overwrites each row of `sums` with one of `lines` times the `panel`.
pub fn gather<T: Real>(
    batch: &Batch,
    lines: Range<usize>,
    panel: ArrayView2<T>,
    mut sums: ArrayViewMut2<f64>,
) {
    assert!(sums.dim() == (lines.len(), panel.ncols()));
    if panel.ncols() < STRIP
        && let Some(all) = sums.as_slice_mut()
        && let Some(numbers) = line_of_each(batch, &lines, SHORT_LINES[0])
    {
        all.fill(0.0);
        let entries = batch.starts[lines.start]..batch.starts[lines.end];
        return add_entries(
            &batch.values[entries.clone()],
            [&batch.positions[entries], &numbers],
            panel,
            sums,
        );
    }
    let (from, to) = (Rows::of(panel), Rows::of_mut(&mut sums));
    vectorised(
        #[inline(always)]
        || in_strips!(panel.ncols(), gather_strip(batch, &lines, from, to)),
    );
}

#[inline(always)]
fn gather_strip<T: Real, const WIDTH: usize>(
    left: usize,
    batch: &Batch,
    lines: &Range<usize>,
    panel: Rows<T>,
    sums: Rows<f64>,
) {
    for (place, line) in lines.clone().enumerate() {
        let (entries, mut totals) = (batch.entries_of(line), [0.0; WIDTH]);
        let stored = batch.positions[entries.clone()].iter().zip(&batch.values[entries.clone()]);
        for (entry, (&position, &value)) in entries.zip(stored) {
            panel.fetch_ahead::<WIDTH>(batch.positions, entry, left);
            // SAFETY: the row is one of the panel's, and the strip lies within its contiguous columns.
            let dense = unsafe { &*panel.strip::<WIDTH>(position as usize, left) };
            for j in 0..WIDTH {
                totals[j] += value * dense[j].to_f64();
            }
        }
        // SAFETY: likewise, and the sums are borrowed mutably.
        unsafe { *sums.strip(place, left) = totals };
    }
}

/// Adds each row of `panel`, times each entry of its one of `lines`, to the row of `sums` at that entry's position.
pub fn scatter<T: Real>(
    batch: &Batch,
    lines: Range<usize>,
    panel: ArrayView2<T>,
    mut sums: ArrayViewMut2<f64>,
) {
    assert!(panel.dim() == (lines.len(), sums.ncols()));
    if let Some(numbers) = line_of_each(batch, &lines, SHORT_LINES[1]) {
        let entries = batch.starts[lines.start]..batch.starts[lines.end];
        return add_entries(
            &batch.values[entries.clone()],
            [&numbers, &batch.positions[entries]],
            panel,
            sums,
        );
    }
    let (from, to) = (Rows::of(panel), Rows::of_mut(&mut sums));
    vectorised(
        #[inline(always)]
        || in_strips!(panel.ncols(), scatter_strip(batch, &lines, from, to)),
    );
}

#[inline(always)]
fn scatter_strip<T: Real, const WIDTH: usize>(
    left: usize,
    batch: &Batch,
    lines: &Range<usize>,
    panel: Rows<T>,
    sums: Rows<f64>,
) {
    for (place, line) in lines.clone().enumerate() {
        // SAFETY: as in `gather_strip`.
        let dense = unsafe { *panel.strip::<WIDTH>(place, left) };
        let entries = batch.entries_of(line);
        let stored = batch.positions[entries.clone()].iter().zip(&batch.values[entries.clone()]);
        for (entry, (&position, &value)) in entries.zip(stored) {
            sums.fetch_ahead::<WIDTH>(batch.positions, entry, left);
            // SAFETY: as above.
            add_multiple(unsafe { &mut *sums.strip(position as usize, left) }, value, &dense);
        }
    }
}

/// Adds each of `values`, times a row of `panel`, to a row of `sums`. `rows` has the numbers of both.
fn add_entries<T: Real>(
    values: &[f64],
    rows: [&[u32]; 2],
    panel: ArrayView2<T>,
    mut sums: ArrayViewMut2<f64>,
) {
    let (from, to) = (Rows::of(panel), Rows::of_mut(&mut sums));
    vectorised(
        #[inline(always)]
        || in_strips!(panel.ncols(), entries_strip(values, rows, from, to)),
    );
}

#[inline(always)]
fn entries_strip<T: Real, const WIDTH: usize>(
    left: usize,
    values: &[f64],
    [from, to]: [&[u32]; 2],
    panel: Rows<T>,
    sums: Rows<f64>,
) {
    for (&value, (&from, &to)) in values.iter().zip(from.iter().zip(to)) {
        // SAFETY: as in `gather_strip`.
        let (totals, dense) =
            unsafe { (&mut *sums.strip(to as usize, left), *panel.strip::<WIDTH>(from as usize, left)) };
        add_multiple(totals, value, &dense);
    }
}

#[inline(always)]
fn add_multiple<T: Real, const WIDTH: usize>(totals: &mut [f64; WIDTH], value: f64, dense: &[T; WIDTH]) {
    for j in 0..WIDTH {
        totals[j] += value * dense[j].to_f64();
    }
}

#[inline(always)]
fn prefetch_strip<T, const WIDTH: usize>(first: *const T) {
    for line in 0..(WIDTH * size_of::<T>()).div_ceil(CACHE_LINE) {
        prefetch(first.wrapping_byte_add(line * CACHE_LINE));
    }
    if WIDTH > 2 {
        prefetch(first.wrapping_add(WIDTH - 1));
    }
}
