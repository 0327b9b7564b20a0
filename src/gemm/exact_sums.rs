//! The product with each entry summed exactly and rounded once. It is some hundred times slower than in f64.

use ndarray::{Array2, ArrayViewMut2};

use crate::api::monitor::Monitor;
use crate::linalg::exact_sum::{ExactSum, Split};
use crate::matrix::{cut_into_tiles, pieces};
use crate::{Matrix, Result, threads};

/// The sums of a tile of this side stay in the second cache.
const TILE: usize = 16;
const TERMS_AT_ONCE: usize = 1024;
const SLAB_ENTRIES: usize = 1 << 16;

pub fn slab_rows(columns: usize) -> usize {
    (SLAB_ENTRIES / columns).clamp(1, SLAB_ENTRIES / TILE)
}

/// Overwrites `out` with a · b, as [`ExactSum::value`] gives each entry.
pub fn fill(a: &Matrix, b: &Matrix, out: ArrayViewMut2<f64>, monitor: &Monitor) -> Result<()> {
    threads::try_map(cut_into_tiles(out, [TILE; 2]), threads::COSTLY, |([top, left], mut tile)| {
        let sides = [a.rows(top..top + tile.nrows()), b.t().rows(left..left + tile.ncols())];
        let mut sums = Array2::from_elem(tile.dim(), ExactSum::ZERO);
        for terms in pieces(0..a.ncols(), TERMS_AT_ONCE) {
            monitor.check()?;
            let [rows, columns] = sides.each_ref().map(|side| {
                let mut lines = Array2::<Split>::default((side.nrows(), terms.len()));
                side.columns(terms.clone())
                    .for_each_entry(|line, term, value| lines[(line, term)] = value.into());
                lines
            });
            for ((i, j), sum) in sums.indexed_iter_mut() {
                rows.row(i).iter().zip(columns.row(j)).for_each(|(&x, &y)| sum.add_product(x, y));
            }
        }
        tile.zip_mut_with(&sums, |entry, sum| *entry = sum.value());
        Ok(())
    })
    .map(drop)
}
