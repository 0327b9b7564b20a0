//! Products in twice the working precision, from error-free transformations. They are about ten times slower than in f64.

use ndarray::{Array2, ArrayViewMut2, s};

use crate::api::monitor::Monitor;
use crate::linalg::two_sum;
use crate::matrix::pieces;
use crate::simd::vectorised;
use crate::{Matrix, Result, memory, threads};

/// Enough for all the threads, and to make copying the blocks of B a small part.
pub const SLAB_ROWS: usize = 512;

/// The terms and the columns of a block of B, which stays in the second cache.
const BLOCK: [usize; 2] = [512, 32];

/// Overwrites `out` with a · b. Before it is rounded, an entry is off by at most γ(n)² of its terms' magnitudes.
pub fn fill(a: &Matrix, b: &Matrix, mut out: ArrayViewMut2<f64>, monitor: &Monitor) -> Result<()> {
    for columns in pieces(0..b.ncols(), BLOCK[1]) {
        let (width, mut sums) = (columns.len(), memory::zeros(a.nrows(), 2 * columns.len()));
        for terms in pieces(0..a.ncols(), BLOCK[0]) {
            monitor.check()?;
            let mut block = Array2::zeros((terms.len(), 2 * width));
            b.rows(terms.clone())
                .columns(columns.clone())
                .for_each_entry(|term, column, entry| block[(term, column)] = entry);
            add_product(sums.view_mut(), &a.columns(terms), &block);
        }
        out.slice_mut(s![.., columns]).assign(&(&sums.slice(s![.., ..width]) + &sums.slice(s![.., width..])));
    }
    Ok(())
}

/// sums += matrix · block, where each row of `sums` and `block` holds high parts, then low parts.
pub fn add_product(mut sums: ArrayViewMut2<f64>, matrix: &Matrix, block: &Array2<f64>) {
    const BAND: usize = 64;
    let width = block.ncols() / 2;
    let block = block.as_slice().expect("row-major");
    let bands = sums.as_slice_mut().expect("row-major").chunks_mut(BAND * 2 * width);
    let cost = threads::cost_of_pass(width) * matrix.stored_entries();
    threads::map(bands.enumerate(), cost, |(band, sums)| {
        let rows = matrix.rows(band * BAND..band * BAND + sums.len() / (2 * width));
        vectorised(
            #[inline(always)]
            || {
                rows.for_each_entry(
                    #[inline(always)]
                    |i, j, entry| {
                        let (high, low) = sums[2 * width * i..][..2 * width].split_at_mut(width);
                        let (x_high, x_low) = block[2 * width * j..][..2 * width].split_at(width);
                        for lane in 0..width {
                            let product = entry * x_high[lane];
                            let product_error = entry.mul_add(x_high[lane], -product);
                            let (sum, sum_error) = two_sum(high[lane], product);
                            high[lane] = sum;
                            low[lane] += entry.mul_add(x_low[lane], product_error + sum_error);
                        }
                    },
                );
            },
        );
    });
}
