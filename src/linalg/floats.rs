//! The packed kernel in f32 and f64. faer's reaches only about 0.85 of OpenBLAS on a full product.

use std::marker::PhantomData;

use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use pulp::{Simd, WithSimd};

use super::packed::{Blocks, Kernel, PanelProduct, ROWS, Side, for_each_panel};
use super::simd::{arch, prefetch_all};
use super::{Real, Store};

/// The summed length of a run, in bytes: a left panel takes 12 KiB of the first cache.
const RUN_BYTES: usize = 2048;
const BLOCK_BYTES: usize = 256 << 10;
/// Packing waits on memory, so it reads this many lines of the source at once.
const STREAMS: usize = 8;

pub trait Lanes: bytemuck::Pod {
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

/// Work that is compiled for each shape of the registers.
pub trait InRegisters {
    type Output;

    /// Each row of sums takes `VECTORS` registers.
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) -> Self::Output;
}

struct Dispatch<W>(W);

impl<W: InRegisters> WithSimd for Dispatch<W> {
    type Output = W::Output;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> W::Output {
        if S::REGISTER_COUNT >= 32 { self.0.run::<S, 4>(simd) } else { self.0.run::<S, 2>(simd) }
    }
}

pub fn dispatch<W: InRegisters>(work: W) -> W::Output {
    arch().dispatch(Dispatch(work))
}

pub const fn panel_width<T: Lanes, S: Simd>(vectors: usize) -> usize {
    vectors * size_of::<T::Vector<S>>() / size_of::<T>()
}

pub struct Floats<T>(PhantomData<T>);

impl<T> Floats<T> {
    pub const KERNEL: Self = Self(PhantomData);
}

impl<T: Real> Kernel for Floats<T> {
    type Input = T;
    type Word = T;

    fn run(&self) -> usize {
        RUN_BYTES / size_of::<T>()
    }

    fn block_lines(&self) -> usize {
        BLOCK_BYTES / RUN_BYTES
    }

    fn packed_len(&self, side: Side, lines: usize, terms: usize) -> usize {
        /// Every width of a right panel divides this.
        const WIDEST: usize = 64;
        terms * lines.next_multiple_of(if side == Side::Left { ROWS } else { WIDEST })
    }

    fn pack(&self, side: Side, tile: ArrayView2<T>, _: usize, panels: &mut [T]) {
        dispatch(Pack { side, tile: tile.view(), panels });
    }

    fn multiply<O: Real>(&self, mut out: ArrayViewMut2<O>, store: Store, blocks: Blocks<T>) {
        dispatch(Multiply { out: out.view_mut(), store, blocks });
    }
}

struct Pack<'a, T> {
    side: Side,
    tile: ArrayView2<'a, T>,
    panels: &'a mut [T],
}

impl<T: Real> InRegisters for Pack<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(self, _: S) {
        match self.side {
            Side::Left => pack(self.tile.t(), ROWS, self.panels),
            Side::Right => pack(self.tile.t(), panel_width::<T, S>(VECTORS), self.panels),
        }
    }
}

struct Multiply<'a, T, O> {
    out: ArrayViewMut2<'a, O>,
    store: Store,
    blocks: Blocks<'a, T>,
}

impl<T: Real, O: Real> InRegisters for Multiply<'_, T, O> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) {
        let Self { out, store, blocks: Blocks { left, right, terms } } = self;
        let (left, right) = (left.as_chunks().0, bytemuck::cast_slice(right).as_chunks().0);
        for_each_panel(out, store, &Panels::<T, S, VECTORS> { simd, left, right, terms });
    }
}

struct Panels<'a, T: Lanes, S: Simd, const VECTORS: usize> {
    simd: S,
    left: &'a [[T; ROWS]],
    right: &'a [[T::Vector<S>; VECTORS]],
    terms: usize,
}

pub type Sums<T, S, const VECTORS: usize> = [[<T as Lanes>::Vector<S>; VECTORS]; ROWS];

impl<T: Real, O: Real, S: Simd, const VECTORS: usize> PanelProduct<O> for Panels<'_, T, S, VECTORS> {
    const WIDTH: usize = panel_width::<T, S>(VECTORS);
    type Sums = Sums<T, S, VECTORS>;

    #[inline(always)]
    fn sums(&self, left: usize, right: usize) -> Self::Sums {
        let left = &self.left[left * self.terms..][..self.terms];
        let right = &self.right[right * self.terms..][..self.terms];
        let mut sums = [[T::zeroed().splat(self.simd); VECTORS]; ROWS];
        for (&column, &row) in left.iter().zip(right) {
            add_outer_product(self.simd, &mut sums, column, row);
        }
        out_of_registers(sums)
    }

    #[inline(always)]
    fn row(&self, sums: &Self::Sums, row: usize, _: [usize; 2]) -> impl Iterator<Item = O> {
        bytemuck::cast_slice::<_, T>(&sums[row]).iter().map(|&sum| O::from_f64(sum.to_f64()))
    }
}

#[inline(always)]
pub fn add_outer_product<T: Lanes, S: Simd, const VECTORS: usize>(
    simd: S,
    sums: &mut Sums<T, S, VECTORS>,
    column: [T; ROWS],
    row: [T::Vector<S>; VECTORS],
) {
    for i in 0..ROWS {
        let factor = column[i].splat(simd);
        for j in 0..VECTORS {
            sums[i][j] = T::mul_add(simd, [factor, row[j], sums[i][j]]);
        }
    }
}

/// A copy. Returned as they are, sums would be given a home in memory and stored at every step.
#[inline(always)]
pub fn out_of_registers<V: bytemuck::Pod, const VECTORS: usize>(
    sums: [[V; VECTORS]; ROWS],
) -> [[V; VECTORS]; ROWS] {
    let mut copy = [[V::zeroed(); VECTORS]; ROWS];
    for i in 0..ROWS {
        for j in 0..VECTORS {
            copy[i][j] = sums[i][j];
        }
    }
    copy
}

/// Copies a terms×lines `part` as row-major panels `width` wide. The last is padded with whatever
/// was there: sums of padding are never stored.
#[inline(always)]
pub fn pack<T: Copy>(part: ArrayView2<T>, width: usize, panels: &mut [T]) {
    let (depth, len) = part.dim();
    let packed = &mut panels[..depth * len.next_multiple_of(width)];
    if part.row(0).as_slice().is_some() {
        for first in (0..depth).step_by(STREAMS) {
            let mut rows: [&[T]; STREAMS] = [&[]; STREAMS];
            for (row, i) in rows.iter_mut().zip(first..depth) {
                *row = part.index_axis_move(Axis(0), i).to_slice().expect("contiguous");
                prefetch_all(row.as_ptr().wrapping_offset(STREAMS as isize * part.strides()[0]), len);
            }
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
        return;
    }
    for (panel, part) in packed.chunks_exact_mut(depth * width).zip(part.axis_chunks_iter(Axis(1), width)) {
        let column = |j: usize| &part.index_axis_move(Axis(1), j).to_slice().expect("contiguous")[..depth];
        let group = if width == ROWS { ROWS } else { width.min(4) };
        for first in (0..part.ncols()).step_by(group) {
            let columns: [&[T]; ROWS] = std::array::from_fn(|j| column((first + j).min(part.ncols() - 1)));
            for column in &columns[..group] {
                prefetch_all(column.as_ptr().wrapping_offset(group as isize * part.strides()[1]), depth);
            }
            for (step, row) in (0..depth).zip(panel.chunks_exact_mut(width)) {
                for j in 0..group {
                    row[first + j] = columns[j][step];
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use proptest::prelude::*;

    use super::*;
    use crate::linalg::packed::aligned;
    use crate::testing::{cases, small_integers};

    /// `VECTORS` registers of 512 bits a row, in emulation.
    fn with_wide_registers(a: &Array2<f64>, b: &Array2<f64>, out: &mut Array2<f64>) {
        let (terms, mut buffers) = (a.ncols(), [vec![f64::NAN; 999], Vec::new()]);
        let [left, right] = &mut buffers;
        let [left, right] =
            [(Side::Left, a.view(), left), (Side::Right, b.t(), right)].map(|(side, tile, buffer)| {
                let panels = aligned(buffer, Floats::<f64>::KERNEL.packed_len(side, tile.nrows(), terms));
                Pack { side, tile: tile.view(), panels }.run::<_, 4>(pulp::Scalar512b);
                &*panels
            });
        Multiply { out: out.view_mut(), store: Store::Add, blocks: Blocks { left, right, terms } }
            .run::<_, 4>(pulp::Scalar512b);
    }

    proptest! {
        #![proptest_config(cases(64))]

        #[test]
        fn the_shape_for_avx512_equals_the_definition(m in 1..20usize, n in 1..257usize, p in 1..150usize, orders: [bool; 2], seed: u64) {
            let (a, b) = (small_integers((m, n), -9..=9, orders[0], seed), small_integers((n, p), -9..=9, orders[1], !seed));
            let mut out = Array2::ones((m, p));
            with_wide_registers(&a, &b, &mut out);
            prop_assert_eq!(out, a.dot(&b) + 1.0);
        }
    }
}
