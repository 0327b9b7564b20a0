//! The residual (AB − C) · X in twice the working precision.
//!
//! Worst-case rounding bounds are far above real rounding errors. When they alone stand between
//! an answer and its budget, error-free transformations square them away, at about ten times the
//! cost of a plain pass.

use ndarray::{Array2, ArrayView2, s};

use super::facts::WrittenRow;
use super::outright::{ListedRow, Listing};
use super::probes::RowLengths;
use super::share::Share;
use super::{Budget, Certificate, Facts, Probes, Written};
use crate::gemm::compensated::add_product;
use crate::linalg::{roundoff, row_lengths};
use crate::matrix::pieces;
use crate::product::{Product, chunks};
use crate::{Matrix, Result, Shape, memory};

/// The sizes of the measurements with probes, before the whole residual is computed.
const PROBE_COUNTS: [usize; 2] = [32, 256];

const COLUMNS_AT_ONCE: usize = 256;

/// A compensated sum of d products is off by γ(d)² of their magnitudes. Here two are chained, and
/// the low parts of the first meet the plain roundings of the second: (γ + γ)².
const SECOND_ORDER: f64 = 4.0;

/// Measures `answer` as finely as the budget needs. `seed` must not have been used on it before.
pub fn measure(
    product: &Product,
    answer: &dyn Written,
    budget: Budget,
    seed: u64,
    share: Share,
) -> Result<Certificate> {
    let Shape { m, n, p } = product.shape();
    product.monitor.show("measuring the rounding error", None)?;
    let gamma_squared = SECOND_ORDER * roundoff::gamma(n + p).powi(2);
    let shares = share.split::<{ PROBE_COUNTS.len() }>();
    for (count, share) in PROBE_COUNTS.into_iter().zip(shares).filter(|&(count, _)| count < p) {
        let block = Probes::block(seed, p, count..2 * count);
        let found = residual(product, answer, block.view())?;
        let tally = Probes::new(block, found.image).tally_residual(found.residual.view());
        let facts = Facts::of_written(product, &found.rows, gamma_squared).with_unlisted_rounding(answer);
        let error = Certificate::from_probes(&tally, &facts, gamma_squared, (product, Some(budget)), share);
        if budget.is_decided(&error) || budget.is_lost_in_rounding(&error) {
            return Ok(error);
        }
    }
    let (mut lengths, mut written) = (RowLengths { error: vec![0.0; m], product: vec![0.0; m] }, Vec::new());
    for columns in pieces(0..p, COLUMNS_AT_ONCE) {
        let identity = |(i, j)| f64::from(i == columns.start + j);
        let found = residual(product, answer, Array2::from_shape_fn((p, columns.len()), identity).view())?;
        lengths.add(&RowLengths {
            error: row_lengths(found.residual.view()),
            product: row_lengths(found.image.view()),
        });
        written = found.rows;
    }
    // Subtracting C costs γ² of it, and ‖C‖ is at most the mass and the error, whose share `Listing` has room for.
    let mut listing =
        Listing::new(product, Some(budget), 2.0 * gamma_squared, 0.0).with_unlisted_rounding(answer);
    for ((difference, reference), row) in lengths.error.into_iter().zip(lengths.product).zip(written) {
        listing.add_row(ListedRow { reference, difference, is_blank: row.is_blank });
    }
    Ok(listing.certificate())
}

struct Found {
    /// AB · X
    image: Array2<f64>,
    /// (AB − C) · X
    residual: Array2<f64>,
    rows: Vec<WrittenRow>,
}

fn residual(product: &Product, answer: &dyn Written, block: ArrayView2<f64>) -> Result<Found> {
    let (Shape { m, n, p }, width) = (product.shape(), block.ncols());
    memory::require(48.0 * ((m + p) * width) as f64, "measuring the rounding error")?;
    let mut wide_block = memory::zeros(p, 2 * width);
    wide_block.slice_mut(s![.., ..width]).assign(&block);
    let mut sums = memory::zeros(m, 2 * width);
    for terms in chunks(n, 2 * width) {
        product.monitor.check()?;
        let mut middle = memory::zeros(terms.len(), 2 * width);
        add_product(middle.view_mut(), &product.sides[1].columns(terms.clone()).t(), &wide_block);
        add_product(sums.view_mut(), &product.sides[0].columns(terms), &middle);
    }
    let rounded = |sums: &Array2<f64>| &sums.slice(s![.., ..width]) + &sums.slice(s![.., width..]);
    let image = rounded(&sums);
    let mut written = Vec::new();
    for rows in pieces(0..m, product.reference().slab_rows(size_of::<f64>())) {
        product.monitor.check()?;
        let mut slab = memory::zeros(rows.len(), p);
        answer.fill(rows.clone(), slab.view_mut())?;
        for mut row in slab.rows_mut() {
            let is_blank = row.iter().all(|&entry| entry == 0.0);
            row.mapv_inplace(|entry| -product.to_scaled(entry));
            written.push(WrittenRow { square: row.dot(&row), is_blank });
        }
        add_product(sums.slice_mut(s![rows, ..]), &Matrix::from(&slab), &wide_block);
    }
    Ok(Found { image, residual: rounded(&sums), rows: written })
}
