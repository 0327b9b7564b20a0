//! Sparse lines against the rows of a dense panel, summed in f64 in the order that their entries are stored.

use std::ops::Range;

use ndarray::ArrayView2;

use super::instructions::{CACHE_LINE, prefetch};
use super::{Real, vectorised};
use crate::matrix::Batch;

/// The sums of this many columns fill half of the registers.
pub const STRIP: usize = 32;

/// Rows that lie anywhere in more memory than this are fetched so many entries ahead.
const NEAR_BYTES: usize = 256 << 10;
const ENTRIES_AHEAD: usize = 16;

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

/// Overwrites each row of `sums` with one of `lines` times the `panel`, whose rows are contiguous.
pub fn gather<T: Real>(batch: &Batch, lines: Range<usize>, panel: ArrayView2<T>, sums: &mut [f64]) {
    assert!(panel.nrows() > 0 && (panel.ncols() == 1 || panel.strides()[1] == 1));
    vectorised(
        #[inline(always)]
        || in_strips!(panel.ncols(), gather_strip(batch, &lines, &panel, sums)),
    );
}

#[inline(always)]
fn gather_strip<T: Real, const WIDTH: usize>(
    left: usize,
    batch: &Batch,
    lines: &Range<usize>,
    panel: &ArrayView2<T>,
    sums: &mut [f64],
) {
    let (first, stride, last) = (panel.as_ptr().wrapping_add(left), panel.strides()[0], panel.nrows() - 1);
    // A position has been checked, but it lies in memory that its owner could change.
    let row = |position: u32| first.wrapping_offset((position as usize).min(last) as isize * stride);
    let is_far = panel.len() * size_of::<T>() > NEAR_BYTES;
    for (line, out) in lines.clone().zip(sums.chunks_exact_mut(panel.ncols())) {
        let (entries, mut totals) = (batch.entries_of(line), [0.0; WIDTH]);
        let stored = batch.positions[entries.clone()].iter().zip(&batch.values[entries.clone()]);
        for (entry, (&position, &value)) in entries.zip(stored) {
            if is_far && let Some(&later) = batch.positions.get(entry + ENTRIES_AHEAD) {
                prefetch_strip::<T, WIDTH>(row(later));
            }
            // SAFETY: the row is one of the panel's, and the strip lies within its contiguous columns.
            let dense = unsafe { &*row(position).cast::<[T; WIDTH]>() };
            for j in 0..WIDTH {
                totals[j] += value * dense[j].to_f64();
            }
        }
        out[left..][..WIDTH].copy_from_slice(&totals);
    }
}

/// Adds each row of `panel`, times each entry of its one of `lines`, to the row of `sums` at that entry's position.
pub fn scatter<T: Real>(batch: &Batch, lines: Range<usize>, panel: ArrayView2<T>, sums: &mut [f64]) {
    assert!(panel.nrows() == lines.len() && (panel.ncols() == 1 || panel.strides()[1] == 1));
    vectorised(
        #[inline(always)]
        || in_strips!(panel.ncols(), scatter_strip(batch, &lines, &panel, sums)),
    );
}

#[inline(always)]
fn scatter_strip<T: Real, const WIDTH: usize>(
    left: usize,
    batch: &Batch,
    lines: &Range<usize>,
    panel: &ArrayView2<T>,
    sums: &mut [f64],
) {
    let (first, stride, width) = (panel.as_ptr().wrapping_add(left), panel.strides()[0], panel.ncols());
    let (is_far, sums) = (size_of_val(sums) > NEAR_BYTES, &mut sums[left..]);
    for (place, line) in (0..).zip(lines.clone()) {
        let entries = batch.entries_of(line);
        if entries.is_empty() {
            continue;
        }
        // SAFETY: the panel has a row for each line, and the strip lies within its contiguous columns.
        let dense = unsafe { &*first.offset(place * stride).cast::<[T; WIDTH]>() };
        let mut wide = [0.0; WIDTH];
        for j in 0..WIDTH {
            wide[j] = dense[j].to_f64();
        }
        let stored = batch.positions[entries.clone()].iter().zip(&batch.values[entries.clone()]);
        for (entry, (&position, &value)) in entries.zip(stored) {
            if is_far && let Some(&later) = batch.positions.get(entry + ENTRIES_AHEAD) {
                prefetch_strip::<f64, WIDTH>(sums.as_ptr().wrapping_add(later as usize * width));
            }
            let totals = &mut sums[position as usize * width..][..WIDTH];
            for j in 0..WIDTH {
                totals[j] += value * wide[j];
            }
        }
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
