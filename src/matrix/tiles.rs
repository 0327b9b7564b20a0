//! Cuts ranges and matrices into pieces.

use std::ops::Range;

use ndarray::{ArrayViewMut2, Axis};

/// `range` in consecutive pieces of at most `len`.
pub fn pieces(range: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let end = range.end;
    range.step_by(len).map(move |start| start..end.min(start + len))
}

/// Up to `count` of the pieces of `0..total` that are `len` long, evenly spaced.
pub fn spread_out(total: usize, len: usize, count: usize) -> impl Iterator<Item = Range<usize>> {
    pieces(0..total, len).step_by((total.div_ceil(len) / count).max(1)).take(count)
}

/// The tiles of `matrix` row by row, each with the row and column of its corner. A matrix without
/// columns still has one tile in each band.
pub fn cut_into_tiles<T>(
    matrix: ArrayViewMut2<T>,
    [rows, columns]: [usize; 2],
) -> Vec<([usize; 2], ArrayViewMut2<T>)> {
    let ((height, width), mut below, mut tiles) = (matrix.dim(), matrix, Vec::new());
    for band_rows in pieces(0..height, rows) {
        let mut band;
        (band, below) = below.split_at(Axis(0), band_rows.len());
        for left in (0..width.max(1)).step_by(columns) {
            let tile;
            (tile, band) = band.split_at(Axis(1), columns.min(width - left));
            tiles.push(([band_rows.start, left], tile));
        }
    }
    tiles
}
