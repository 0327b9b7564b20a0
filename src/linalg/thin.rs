//! A large tile times a thin block, in f64.
//!
//! Each entry of the tile is used only a few times, so packing it would cost as much as the
//! arithmetic. It is read where it lies, and only the block is packed.

use ndarray::{ArrayView2, ArrayViewMut2};
use pulp::Simd;

use super::Store;
use super::floats::{
    InRegisters, Lanes, Sums, add_outer_product, dispatch, out_of_registers, pack, panel_width,
};
use super::packed::{CACHE_LINE, PanelProduct, ROWS, aligned, for_each_panel};
use super::simd::prefetch;

/// With more columns than this, packing both sides pays.
const WIDEST: usize = 64;

const LINE_ENTRIES: usize = CACHE_LINE / size_of::<f64>();

/// Stores tile · block in `out`, whose rows are contiguous. So are the rows or the columns of the others.
pub fn thin_gemm(
    mut out: ArrayViewMut2<f64>,
    store: Store,
    tile: ArrayView2<f64>,
    block: ArrayView2<f64>,
    scratch: &mut Vec<f64>,
) {
    if block.ncols() > WIDEST || cfg!(feature = "lapack") {
        return super::gemm(out, store, tile, block);
    }
    dispatch(Work { out: out.view_mut(), store, tile: tile.view(), block: block.view(), scratch });
}

struct Work<'a> {
    out: ArrayViewMut2<'a, f64>,
    store: Store,
    tile: ArrayView2<'a, f64>,
    block: ArrayView2<'a, f64>,
    scratch: &'a mut Vec<f64>,
}

impl InRegisters for Work<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) {
        // Wide registers would mostly hold padding.
        match self.block.ncols().div_ceil(panel_width::<f64, S>(1)) {
            ..=2 => self.multiply::<S, 2>(simd),
            _ => self.multiply::<S, VECTORS>(simd),
        }
    }
}

impl Work<'_> {
    #[inline(always)]
    fn multiply<S: Simd, const VECTORS: usize>(self, simd: S) {
        let (width, (terms, columns)) = (panel_width::<f64, S>(VECTORS), self.block.dim());
        let panels = aligned(self.scratch, terms * columns.next_multiple_of(width));
        pack(self.block, width, panels);
        let right = bytemuck::cast_slice(panels).as_chunks().0;
        for_each_panel(self.out, self.store, &InPlace::<S, VECTORS> { simd, tile: self.tile.view(), right });
    }
}

struct InPlace<'a, S: Simd, const VECTORS: usize> {
    simd: S,
    tile: ArrayView2<'a, f64>,
    right: &'a [[<f64 as Lanes>::Vector<S>; VECTORS]],
}

impl<S: Simd, const VECTORS: usize> PanelProduct<f64> for InPlace<'_, S, VECTORS> {
    const WIDTH: usize = panel_width::<f64, S>(VECTORS);
    type Sums = Sums<f64, S, VECTORS>;

    #[inline(always)]
    fn sums(&self, left: usize, right: usize) -> Self::Sums {
        let ((height, terms), &[down, across]) = (self.tile.dim(), self.tile.strides()) else {
            unreachable!()
        };
        // Rows past the end repeat the last, and their sums are never stored.
        let rows: [_; ROWS] = std::array::from_fn(|i| {
            self.tile.as_ptr().wrapping_offset((left * ROWS + i).min(height - 1) as isize * down)
        });
        let mut sums = [[0.0.splat(self.simd); VECTORS]; ROWS];
        let mut at = 0;
        for steps in self.right[right * terms..][..terms].chunks(LINE_ENTRIES) {
            if across == 1 {
                rows.iter().for_each(|row| prefetch(row.wrapping_offset(at + ROWS as isize * down)));
            }
            for &step in steps {
                // SAFETY: each row is one of the view's, and `at` is the offset of one of its `terms` columns.
                let column = rows.map(|row| unsafe { *row.offset(at) });
                add_outer_product(self.simd, &mut sums, column, step);
                at += across;
            }
        }
        out_of_registers(sums)
    }

    #[inline(always)]
    fn row(&self, sums: &Self::Sums, row: usize, _: [usize; 2]) -> impl Iterator<Item = f64> {
        bytemuck::cast_slice(&sums[row]).iter().copied()
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, small_integers};

    proptest! {
        #![proptest_config(cases(64))]

        #[test]
        fn equals_the_definition_at_every_register_shape(m in 1..20usize, n in 1..90usize, p in 1..70usize, orders: [bool; 2], seed: u64) {
            let (a, b) = (small_integers((m, n), -9..=9, orders[0], seed), small_integers((n, p), -9..=9, orders[1], !seed));
            let (mut out, scratch) = (Array2::from_elem((m, p), f64::NAN), &mut vec![f64::NAN; 999]);
            thin_gemm(out.view_mut(), Store::Replace, a.view(), b.view(), scratch);
            prop_assert_eq!(&out, &a.dot(&b));
            Work { out: out.view_mut(), store: Store::Add, tile: a.view(), block: b.view(), scratch }.run::<_, 4>(pulp::Scalar512b);
            prop_assert_eq!(out, 2.0 * a.dot(&b));
        }
    }
}
