//! The kernel for the tiles of a full product, where faer's reaches about 0.85 of OpenBLAS.
//!
//! Both operands are packed into panels. A panel of the left stays in the first cache while the
//! panels of a block of the right stream past it from the second. Each entry is summed in the same
//! order whatever the shape of the tile and the width of the vectors.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use pulp::{Simd, WithSimd};

use super::Store;

/// The rows of sums held in registers.
const ROWS: usize = 6;
/// The summed length of a panel, in bytes.
const DEPTH_BYTES: usize = 2048;
const BLOCK_BYTES: usize = 256 << 10;
/// Packing waits on memory, so it reads this many lines of the source at once.
const STREAMS: usize = 8;
const CACHE_LINE: usize = 64;

pub trait Lanes: bytemuck::Pod + std::ops::AddAssign {
    type Vector<S: Simd>: bytemuck::Pod;

    fn splat<S: Simd>(self, simd: S) -> Self::Vector<S>;

    fn mul_add<S: Simd>(simd: S, operands: [Self::Vector<S>; 3]) -> Self::Vector<S>;
}

macro_rules! lanes {
    ($float:ty, $vector:ident, $splat:ident, $mul_add:ident) => {
        impl Lanes for $float {
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn splat<S: Simd>(self, simd: S) -> S::$vector {
                simd.$splat(self)
            }

            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, [x, y, z]: [S::$vector; 3]) -> S::$vector {
                simd.$mul_add(x, y, z)
            }
        }
    };
}
lanes!(f32, f32s, splat_f32s, mul_add_e_f32s);
lanes!(f64, f64s, splat_f64s, mul_add_e_f64s);

/// out = lhs · rhs, or out += lhs · rhs, for an `out` whose rows are contiguous.
pub fn large_gemm<T: Lanes>(
    out: ArrayViewMut2<T>,
    store: Store,
    lhs: ArrayView2<T>,
    rhs: ArrayView2<T>,
    scratch: &mut [Vec<T>; 2],
) {
    let (mut out, lhs, rhs) = (out, lhs.view(), rhs.view());
    pulp::Arch::new().dispatch(Work { out: out.view_mut(), store, lhs, rhs, scratch });
}

struct Work<'a, T> {
    out: ArrayViewMut2<'a, T>,
    store: Store,
    lhs: ArrayView2<'a, T>,
    rhs: ArrayView2<'a, T>,
    scratch: &'a mut [Vec<T>; 2],
}

impl<T: Lanes> WithSimd for Work<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 { self.run::<S, 4>(simd) } else { self.run::<S, 2>(simd) }
    }
}

impl<T: Lanes> Work<'_, T> {
    /// Each row of sums takes `VECTORS` registers.
    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) {
        let Self { mut out, mut store, lhs, rhs, scratch: [lhs_scratch, rhs_scratch] } = self;
        let width = VECTORS * size_of::<T::Vector<S>>() / size_of::<T>();
        let (block, most) = (BLOCK_BYTES / DEPTH_BYTES, DEPTH_BYTES / size_of::<T>());
        for (lhs, rhs) in lhs.axis_chunks_iter(Axis(1), most).zip(rhs.axis_chunks_iter(Axis(0), most)) {
            let (depth, lefts) = (rhs.nrows(), pack(lhs.t(), ROWS, lhs_scratch).as_chunks::<ROWS>().0);
            let blocks = pack(rhs, width, rhs_scratch).chunks(depth * block);
            for (mut out, rights) in out.axis_chunks_iter_mut(Axis(1), block).zip(blocks) {
                let rights = bytemuck::cast_slice(rights).as_chunks::<VECTORS>().0;
                for (mut band, left) in out.axis_chunks_iter_mut(Axis(0), ROWS).zip(lefts.chunks_exact(depth))
                {
                    let mut rows =
                        band.rows_mut().into_iter().map(|row| row.into_slice().expect("contiguous"));
                    let mut rows: [&mut [T]; ROWS] = std::array::from_fn(|_| rows.next().unwrap_or_default());
                    for (panel, right) in rights.chunks_exact(depth).enumerate() {
                        let sums = panel_product::<T, S, VECTORS>(simd, left, right);
                        for (row, sums) in rows.iter_mut().zip(&sums) {
                            let rest = row.get_mut(panel * width..).unwrap_or_default();
                            // The first arm has a known length, so it compiles to whole vectors.
                            match rest.get_mut(..width) {
                                Some(whole) => put(whole, store, bytemuck::cast_slice(sums)),
                                None => put(rest, store, bytemuck::cast_slice(sums)),
                            }
                        }
                    }
                }
            }
            store = Store::Add;
        }
    }
}

#[inline(always)]
fn panel_product<T: Lanes, S: Simd, const VECTORS: usize>(
    simd: S,
    left: &[[T; ROWS]],
    right: &[[T::Vector<S>; VECTORS]],
) -> [[T::Vector<S>; VECTORS]; ROWS] {
    let mut sums = [[T::zeroed().splat(simd); VECTORS]; ROWS];
    for (&column, &row) in left.iter().zip(right) {
        for i in 0..ROWS {
            let factor = column[i].splat(simd);
            for j in 0..VECTORS {
                sums[i][j] = T::mul_add(simd, [factor, row[j], sums[i][j]]);
            }
        }
    }
    // Returned as they are, the sums would be given a home in memory and stored at every step.
    let mut copy = [[T::zeroed().splat(simd); VECTORS]; ROWS];
    for i in 0..ROWS {
        for j in 0..VECTORS {
            copy[i][j] = sums[i][j];
        }
    }
    copy
}

#[inline(always)]
fn put<T: Lanes>(out: &mut [T], store: Store, sums: &[T]) {
    match store {
        Store::Replace => out.copy_from_slice(&sums[..out.len()]),
        Store::Add => out.iter_mut().zip(sums).for_each(|(out, &sum)| *out += sum),
    }
}

/// Copies `part` as row-major panels `width` wide. The last is padded with whatever was there:
/// sums of padding are never stored.
#[inline(always)]
fn pack<'s, T: Lanes>(part: ArrayView2<T>, width: usize, scratch: &'s mut Vec<T>) -> &'s [T] {
    let (depth, len) = part.dim();
    let size = depth * len.next_multiple_of(width);
    scratch.resize(scratch.len().max(size + CACHE_LINE), T::zeroed());
    let skip = scratch.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
    let packed = &mut scratch[skip..][..size];
    if part.row(0).as_slice().is_some() {
        for first in (0..depth).step_by(STREAMS) {
            let row =
                |i: usize| part.index_axis_move(Axis(0), i.min(depth - 1)).to_slice().expect("contiguous");
            let rows: [&[T]; STREAMS] = std::array::from_fn(|i| row(first + i));
            let (whole, last) = packed.split_at_mut(len / width * width * depth);
            for (place, panel) in whole.chunks_exact_mut(depth * width).enumerate() {
                for (to, row) in panel[first * width..].chunks_exact_mut(width).zip(rows) {
                    to.copy_from_slice(&row[place * width..][..width]);
                }
            }
            for (to, row) in last.chunks_exact_mut(width).skip(first).zip(rows) {
                to[..len % width].copy_from_slice(&row[len - len % width..]);
            }
        }
        return packed;
    }
    for (panel, part) in packed.chunks_exact_mut(depth * width).zip(part.axis_chunks_iter(Axis(1), width)) {
        let column = |j: usize| &part.index_axis_move(Axis(1), j).to_slice().expect("contiguous")[..depth];
        let group = if width == ROWS { ROWS } else { width.min(4) };
        for first in (0..part.ncols()).step_by(group) {
            let columns: [&[T]; ROWS] = std::array::from_fn(|j| column((first + j).min(part.ncols() - 1)));
            for (step, row) in (0..depth).zip(panel.chunks_exact_mut(width)) {
                for j in 0..group {
                    row[first + j] = columns[j][step];
                }
            }
        }
    }
    packed
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, ShapeBuilder};
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::cases(64))]

        /// Small whole numbers make every order of summation exact.
        #[test]
        fn equals_the_definition_at_every_register_shape(m in 1..20usize, n in 1..600usize, p in 1..150usize, orders: [bool; 2]) {
            let a = Array2::from_shape_fn((m, n).set_f(orders[0]), |(i, j)| ((7 * i + 3 * j) % 11) as f64 - 5.0);
            let b = Array2::from_shape_fn((n, p).set_f(orders[1]), |(i, j)| ((i * j + i) % 13) as f64 - 6.0);
            let expected = Array2::from_shape_fn((m, p), |(i, j)| (0..n).map(|l| a[(i, l)] * b[(l, j)]).sum::<f64>());
            let (mut out, mut scratch) = (Array2::from_elem((m, p), f64::NAN), [vec![f64::NAN; 999], Vec::new()]);
            large_gemm(out.view_mut(), Store::Replace, a.view(), b.view(), &mut scratch);
            prop_assert_eq!(&out, &expected);
            let work = Work { out: out.view_mut(), store: Store::Add, lhs: a.view(), rhs: b.view(), scratch: &mut scratch };
            work.run::<_, 4>(pulp::Scalar512b);
            prop_assert_eq!(out, 2.0 * expected);
        }
    }
}
