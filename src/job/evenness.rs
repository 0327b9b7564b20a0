//! Warns of an answer that meets its budget only because a few rows or columns carry the norm.

use ndarray::{Array1, Array2, Axis};

use crate::api::spelling::{MEASURE, PER_ROW, TRANSPOSE};
use crate::certify::{Budget, Certificate};
use crate::linalg::row_lengths;
use crate::matrix::{matmul, spread_out};
use crate::methods::Candidate;
use crate::product::Product;
use crate::{Measure, Options, Result};

/// A warning needs more than one line in this many to be far outside the budget.
const ONE_IN: usize = 4;

/// Columns are computed only if the quiet quarter of them is this far below their root mean square.
const SUSPICIOUSLY_QUIET: f64 = 0.1;
const SAMPLED_COLUMNS: usize = 16;

pub fn of_rows(product: &Product, error: &Certificate, budget: Budget) -> Option<String> {
    let (rows, far) = (error.rows, budget.far_outside()?);
    (!budget.per_row && budget.is_met(error) && ONE_IN * rows.far_outside > rows.filled).then(|| {
        format!(
            "a few large rows carry the budget, and about {} of the {} have a relative error above {far:.0e}; add \
             {PER_ROW} to hold each row to it, or {} if only directions matter",
            rows.far_outside,
            product.shape().m,
            MEASURE.set_to(Measure::Cosine)
        )
    })
}

/// The probes say nothing of single columns, so a few are computed where the factors give cause.
pub fn of_columns(product: &Product, candidate: &Candidate, options: &Options) -> Result<Option<String>> {
    let Some(far) = Budget::scaled(options, product).and_then(|budget| budget.far_outside()) else {
        return Ok(None);
    };
    let (Candidate { pairs, weights, .. }, p) = (candidate, product.shape().p);
    if pairs.is_symmetric() || candidate.ceiling == 0.0 {
        return Ok(None);
    }
    let sizes = weights * &pairs.left.fold_axis(Axis(0), 0.0, |sum, x| sum + x * x).sqrt();
    let size_of = |column: ndarray::ArrayView1<f64>| {
        column.iter().zip(&sizes).map(|(x, size)| (x * size).powi(2)).sum()
    };
    let mut squares: Vec<f64> = pairs.right.rows().into_iter().map(size_of).collect();
    let mean_square = squares.iter().sum::<f64>() / p as f64;
    if *squares.select_nth_unstable_by(p / ONE_IN, f64::total_cmp).1
        >= SUSPICIOUSLY_QUIET.powi(2) * mean_square
    {
        return Ok(None);
    }
    let sample = Vec::from_iter(spread_out(p, 1, SAMPLED_COLUMNS).map(|column| column.start));
    let exact =
        product.times(Array2::from_shape_fn((p, sample.len()), |(i, j)| f64::from(i == sample[j])).view())?;
    let ours = matmul(pairs.left.view(), (pairs.right.select(Axis(0), &sample) * weights).t());
    let errors = Array1::from(row_lengths((ours - &exact).t())) / Array1::from(row_lengths(exact.t()));
    let counted = Vec::from_iter(errors.into_iter().filter(|error| error.is_finite()));
    let far_outside = counted.iter().filter(|&&error| error > far).count();
    Ok((ONE_IN * far_outside > counted.len()).then(|| {
        format!(
            "a few large columns carry the budget: {far_outside} of {} others that were checked have a relative error \
             above {far:.0e}; ask for the transposed product (swap A and B, and flip {} and {}) with {PER_ROW}",
            counted.len(),
            TRANSPOSE.for_side('a'),
            TRANSPOSE.for_side('b')
        )
    }))
}
