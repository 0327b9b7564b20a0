//! A large tile times a thin block, in f64.
//!
//! Each entry of the tile is used only a few times, so packing it would cost as much as the
//! arithmetic. It is read where it lies, and the next lines are fetched while these are multiplied.

mod by_columns;
mod by_rows;

use std::marker::PhantomData;

use ndarray::{ArrayView2, ArrayViewMut2};

use super::lanes::dispatch;
use super::{Real, Store};

/// With more columns than this, packing both sides pays.
pub const WIDEST: usize = 64;

/// Stores tile · block in `out`. The rows or the columns of each are contiguous, and
/// [`Along::Columns`] needs the columns of `tile` to be.
pub fn thin_gemm<T: Real>(
    mut out: ArrayViewMut2<f64>,
    store: Store,
    tile: ArrayView2<T>,
    block: ArrayView2<f64>,
    scratch: &mut Vec<f64>,
    along: Along,
) {
    if block.ncols() > WIDEST {
        return match T::as_wide(tile) {
            Some(tile) => crate::linalg::gemm(out, store, tile, block),
            None => crate::linalg::gemm(out, store, tile.mapv(T::to_f64).view(), block),
        };
    }
    let work = Work { out: out.view_mut(), store, tile: tile.view(), block: block.view(), scratch };
    match along {
        Along::Rows => dispatch(by_rows::ByRows(work)),
        Along::Columns => _ = dispatch(by_columns::ByColumns::<_, f64, false>(work, PhantomData)),
    }
}

/// Adds tile · block, summed in `T`, to `out`. The columns of `tile` and of `out` are contiguous. Returns the
/// tile's sum of squares.
pub fn add_by_columns<F: Real, T: Real>(
    mut out: ArrayViewMut2<f64>,
    tile: ArrayView2<F>,
    block: ArrayView2<f64>,
    scratch: &mut Vec<f64>,
) -> f64 {
    let work =
        Work { out: out.view_mut(), store: Store::Add, tile: tile.view(), block: block.view(), scratch };
    dispatch(by_columns::ByColumns::<_, T, true>(work, PhantomData))
}

/// The lines of the output that are contiguous.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Along {
    Rows,
    Columns,
}

struct Work<'a, T> {
    out: ArrayViewMut2<'a, f64>,
    store: Store,
    tile: ArrayView2<'a, T>,
    block: ArrayView2<'a, f64>,
    scratch: &'a mut Vec<f64>,
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, ShapeBuilder};
    use proptest::prelude::*;

    use super::*;
    use crate::simd::lanes::InRegisters;
    use crate::testing::{cases, small_integers};

    /// Twice the product: once on this processor's registers, and once on those of AVX-512 in emulation.
    fn twice<T: Real>(a: &Array2<f64>, b: &Array2<f64>, along: Along) -> Array2<f64> {
        let (a, scratch) = (a.mapv(T::from_f64), &mut vec![f64::NAN; 999]);
        let mut out = Array2::from_elem((a.nrows(), b.ncols()).set_f(along == Along::Columns), f64::NAN);
        thin_gemm(out.view_mut(), Store::Replace, a.view(), b.view(), scratch, along);
        let work = Work { out: out.view_mut(), store: Store::Add, tile: a.view(), block: b.view(), scratch };
        match along {
            Along::Rows => by_rows::ByRows(work).run::<_, 4>(pulp::Scalar512b),
            Along::Columns => {
                let squares =
                    by_columns::ByColumns::<_, f32, true>(work, PhantomData).run::<_, 4>(pulp::Scalar512b);
                assert_eq!(squares, a.mapv(T::to_f64).pow2().sum());
            }
        }
        out
    }

    proptest! {
        #![proptest_config(cases(64))]

        #[test]
        fn equals_the_definition_at_every_register_shape(m in 1..40usize, n in 1..90usize, p in 1..70usize, orders: [bool; 2], seed: u64) {
            let (a, b) = (small_integers((m, n), -9..=9, orders[0], seed), small_integers((n, p), -9..=9, orders[1], !seed));
            for &along in &[Along::Rows, Along::Columns][..1 + usize::from(orders[0])] {
                prop_assert_eq!(twice::<f64>(&a, &b, along), 2.0 * a.dot(&b));
                prop_assert_eq!(twice::<f32>(&a, &b, along), 2.0 * a.dot(&b));
            }
        }
    }
}
