//! Copies of a block of words that turn its rows into columns.

/// Where the rows of a block lie in a slice: row i starts at i · `stride`.
pub struct Rows<S> {
    pub words: S,
    pub stride: usize,
}

/// Writes entry (i, j) of the `rows`×`columns` block `from` at (j, i) of `to`. Words have 4 or 8 bytes.
pub fn transpose<T: bytemuck::Pod>(from: Rows<&[T]>, to: Rows<&mut [T]>, [rows, columns]: [usize; 2]) {
    if rows == 0 || columns == 0 {
        return;
    }
    assert!(from.words.len() >= (rows - 1) * from.stride + columns);
    assert!(to.words.len() >= (columns - 1) * to.stride + rows);
    #[cfg(target_arch = "x86_64")]
    if rows.min(columns) >= x86::side::<T>() && !matches!(super::instructions::arch(), pulp::Arch::Scalar) {
        // SAFETY: every other `Arch` has AVX2, and the block lies within both slices.
        return unsafe { x86::transpose(from, to, [rows, columns]) };
    }
    #[cfg(target_arch = "aarch64")]
    if rows.min(columns) >= arm::side::<T>() {
        return arm::transpose(from, to, [rows, columns]);
    }
    /// Strips of this many rows keep both sides in the first cache.
    const STRIP: usize = 16;
    for top in (0..rows).step_by(STRIP) {
        for j in 0..columns {
            for i in top..rows.min(top + STRIP) {
                to.words[j * to.stride + i] = from.words[i * from.stride + j];
            }
        }
    }
}

/// Where the squares along a side of `len` start. The last overlaps the one before it.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn starts(len: usize, side: usize) -> impl Iterator<Item = usize> {
    (0..len).step_by(side).map(move |start| start.min(len - side))
}

#[cfg(target_arch = "aarch64")]
mod arm {
    use std::arch::aarch64::*;

    use bytemuck::{Pod, cast};

    use super::{Rows, starts};
    use crate::simd::convert::{read, write};

    /// The side of a square with a vector for each row.
    pub const fn side<T>() -> usize {
        size_of::<uint64x2_t>() / size_of::<T>()
    }

    /// The block must be at least a square on each side.
    pub fn transpose<T: Pod>(from: Rows<&[T]>, to: Rows<&mut [T]>, [rows, columns]: [usize; 2]) {
        for top in starts(rows, side::<T>()) {
            for left in starts(columns, side::<T>()) {
                let load =
                    |row: usize| read::<uint32x4_t, T>(&from.words[(top + row) * from.stride + left..]);
                let mut store_pair = |column: usize, x: uint32x4_t, y: uint32x4_t| {
                    // SAFETY: every AArch64 processor has NEON.
                    let pair = unsafe { [vzip1q_u64(cast(x), cast(y)), vzip2q_u64(cast(x), cast(y))] };
                    write(&mut to.words[(left + column) * to.stride + top..], pair[0]);
                    write(&mut to.words[(left + column + 1) * to.stride + top..], pair[1]);
                };
                if size_of::<T>() == size_of::<f64>() {
                    store_pair(0, load(0), load(1));
                } else {
                    // SAFETY: as above.
                    let (upper, lower) =
                        unsafe { (vzipq_u32(load(0), load(1)), vzipq_u32(load(2), load(3))) };
                    store_pair(0, upper.0, lower.0);
                    store_pair(2, upper.1, lower.1);
                }
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Rows, starts};

    /// The side of a square with a vector for each row.
    pub const fn side<T>() -> usize {
        size_of::<__m256>() / size_of::<T>()
    }

    /// The block must lie within both slices, and be at least a square on each side.
    #[target_feature(enable = "avx2")]
    pub unsafe fn transpose<T>(from: Rows<&[T]>, to: Rows<&mut [T]>, [rows, columns]: [usize; 2]) {
        let (side, half) = (side::<T>(), side::<T>() / 2);
        for top in starts(rows, side) {
            for left in starts(columns, side) {
                for part in [left, left + half] {
                    // SAFETY: rows `top..top + side` and columns `part..part + half` are in the block.
                    unsafe {
                        let source = |row: usize| from.words.as_ptr().add((top + row) * from.stride + part);
                        let load =
                            |row: usize| _mm256_loadu2_m128(source(row + half).cast(), source(row).cast());
                        let place = to.words.as_mut_ptr().add(part * to.stride + top);
                        let store =
                            |column: usize, x| _mm256_storeu_pd(place.add(column * to.stride).cast(), x);
                        let store_pair = |column: usize, x: __m256, y: __m256| {
                            let (x, y) = (_mm256_castps_pd(x), _mm256_castps_pd(y));
                            store(column, _mm256_unpacklo_pd(x, y));
                            store(column + 1, _mm256_unpackhi_pd(x, y));
                        };
                        if size_of::<T>() == size_of::<f64>() {
                            store_pair(0, load(0), load(1));
                        } else {
                            let (a, b, c, d) = (load(0), load(1), load(2), load(3));
                            store_pair(0, _mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d));
                            store_pair(2, _mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d));
                        }
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: bytemuck::Pod + From<u32> + PartialEq>(rows: usize, columns: usize) {
        let (from_stride, to_stride) = (columns + 3, rows + 1);
        let from = Vec::from_iter((1..=(rows * from_stride) as u32).map(T::from));
        let mut to = vec![T::zeroed(); columns * to_stride];
        transpose(
            Rows { words: &from, stride: from_stride },
            Rows { words: &mut to, stride: to_stride },
            [rows, columns],
        );
        for (at, &word) in to.iter().enumerate() {
            let (j, i) = (at / to_stride, at % to_stride);
            assert!(
                word == if i < rows { from[i * from_stride + j] } else { T::zeroed() },
                "{rows}×{columns}"
            );
        }
    }

    #[test]
    fn every_small_shape_is_transposed_and_nothing_else_is_touched() {
        for (rows, columns) in (1..20).flat_map(|rows| (1..20).map(move |columns| (rows, columns))) {
            check::<u32>(rows, columns);
            check::<u64>(rows, columns);
        }
    }
}
