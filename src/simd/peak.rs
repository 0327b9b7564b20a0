//! The largest magnitude among some numbers. Unlike a sum of squares, it neither overflows nor underflows.

use ndarray::ArrayView2;

use super::{Real, vectorised};

/// Infinite if any is NaN, so that `max` keeps it.
pub fn peak_of<T: Real>(values: &[T]) -> f64 {
    peak_of_all(std::iter::once(values))
}

/// The same for a tile with contiguous rows.
pub fn peak_of_tile<T: Real>(tile: ArrayView2<T>) -> f64 {
    let rows = || peak_of_all(tile.outer_iter().map(|row| row.to_slice().expect("contiguous")));
    tile.to_slice().map_or_else(rows, peak_of)
}

pub fn peak_of_all<'v, T: Real>(lines: impl Iterator<Item = &'v [T]>) -> f64 {
    // Without their signs, floats are in the order of their bits, and NaN comes last.
    let peak = vectorised(
        #[inline(always)]
        || {
            let (mut narrow, mut wide) = (0, 0);
            for line in lines {
                if size_of::<T>() == size_of::<f32>() {
                    let words: &[i32] = bytemuck::cast_slice(line);
                    narrow = words.iter().fold(narrow, |most, word| most.max(word & i32::MAX));
                } else {
                    let words: &[i64] = bytemuck::cast_slice(line);
                    wide = words.iter().fold(wide, |most, word| most.max(word & i64::MAX));
                }
            }
            f64::from(f32::from_bits(narrow as u32)) + f64::from_bits(wide as u64)
        },
    );
    peak.min(f64::INFINITY)
}
