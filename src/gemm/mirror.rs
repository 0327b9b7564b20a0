//! Completes a symmetric matrix of which the upper triangle is known.

use ndarray::{ArrayView2, ArrayViewMut2, Axis, s};

use crate::memory::Scratch;
use crate::simd::Real;
use crate::simd::transpose::{Rows, transpose};
use crate::threads;

/// Squares of this side are transposed in the first cache.
const SIDE: usize = 32;

/// Moving one entry, in flops of the f64 kernel.
const MOVE: f64 = 20.0;

/// Copies the upper triangle of a square, row-major matrix onto the lower.
pub fn mirror_upper<T: Real>(mut square: ArrayViewMut2<T>) {
    let (cost, mut strips) = (MOVE * square.len() as f64 / 2.0, Vec::new());
    while !square.is_empty() {
        let first = (square.nrows() - 1) / SIDE * SIDE;
        let (top, bottom) = square.split_at(Axis(0), first);
        let ((rest, upper), (lower, diagonal)) =
            (top.split_at(Axis(1), first), bottom.split_at(Axis(1), first));
        strips.push((upper, lower, diagonal));
        square = rest;
    }
    threads::map(strips, cost, |(upper, lower, mut diagonal)| {
        copy_transposed(upper.view(), lower);
        for i in 1..diagonal.nrows() {
            (0..i).for_each(|j| diagonal[(i, j)] = diagonal[(j, i)]);
        }
    });
}

/// The rows of the matrix may lie a power of two apart, so squares go by way of dense copies.
fn copy_transposed<T: Real>(upper: ArrayView2<T>, mut lower: ArrayViewMut2<T>) {
    let (mut scratch, width) = (Scratch::default(), upper.ncols());
    let (from, to) = scratch.room(2 * SIDE * SIDE).split_at_mut(SIDE * SIDE);
    for first in (0..upper.nrows()).step_by(SIDE) {
        for (copy, row) in from.chunks_exact_mut(SIDE).zip(upper.slice(s![first..first + SIDE, ..]).rows()) {
            copy[..width].copy_from_slice(row.to_slice().expect("row-major"));
        }
        transpose(Rows { words: from, stride: SIDE }, Rows { words: to, stride: SIDE }, [SIDE, width]);
        for (copy, row) in to.chunks_exact(SIDE).zip(lower.rows_mut()) {
            row.into_slice().expect("row-major")[first..first + SIDE].copy_from_slice(copy);
        }
    }
}
