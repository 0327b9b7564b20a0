//! Notes that an offset or a single row holds most of the norm, so that a relative error says little about the rest.

use ndarray::{Array2, ArrayView1, Axis};

use crate::api::spelling::{MEASURE, PER_ROW, TOL};
use crate::matrix::{matmul, spread_out};
use crate::methods::Candidate;
use crate::plan::{Answer, Request};
use crate::product::Product;
use crate::{Measure, Result, Shape};

/// A note needs the rest to be at most this part of the norm, and to be at least this wrong.
const SMALL_REST: f64 = 0.25;
const NOTABLE_ERROR: f64 = 0.01;

/// A smaller error is not worth a sample, however large an offset may be.
const LEAST_ERROR: f64 = 1e-3;

/// A sample has up to this many rows and columns, and a mean needs this many entries.
const SAMPLE: usize = 16;
const LEAST_FOR_A_MEAN: usize = 8;

/// The lines of a sample are copied whole.
const MOST_TERMS: usize = 1 << 18;

/// From a sample of the product, once the means of its rows and columns are taken out.
pub fn of_offset(Request { operands, options, .. }: &Request, answer: &Answer) -> Option<String> {
    let (Shape { m, n, p }, error) = (operands.shape, answer.certificate.relative.estimate);
    let is_dense = !operands.a.is_sparse() && !operands.b.is_sparse();
    if !(LEAST_ERROR..SMALL_REST).contains(&error)
        || !is_dense
        || options.measure != Measure::Dot
        || n > MOST_TERMS
        || m.max(p) < LEAST_FOR_A_MEAN
    {
        return None;
    }
    let [rows, columns] = [m, p].map(|len| Vec::from_iter(spread_out(len, 1, SAMPLE).map(|line| line.start)));
    let mut sample = matmul(operands.a.t().gather(&rows).t(), operands.b.gather(&columns).view());
    let (squares, mut freedom) = (|sample: &Array2<f64>| sample.fold(0.0, |sum, x| sum + x * x), 1.0);
    let whole = squares(&sample);
    for (axis, len) in [(Axis(0), rows.len()), (Axis(1), columns.len())]
        .into_iter()
        .filter(|&(_, len)| len >= LEAST_FOR_A_MEAN)
    {
        sample -= &sample.mean_axis(axis)?.insert_axis(axis);
        freedom *= 1.0 - 1.0 / len as f64;
    }
    let rest = (squares(&sample) / freedom / whole).sqrt();
    (rest > 0.0 && rest <= SMALL_REST && error >= NOTABLE_ERROR * rest).then(|| {
        format!(
            "an offset holds most of the norm, so the error may be about {:.0}% of what varies around it; {} would bring \
             that down to {:.1e}, and {} takes the means out of the operands",
            (100.0 * error / rest).min(100.0),
            TOL.set_to(format_args!("{:.0e}", error * rest)),
            error,
            MEASURE.set_to(Measure::Covariance)
        )
    })
}

/// The row that the factors make the largest is computed, if they give cause.
pub fn of_one_row(product: &Product, candidate: &Candidate, answer: &Answer) -> Result<Option<String>> {
    let (Candidate { pairs, weights, .. }, m, error) = (candidate, product.shape().m, answer.certificate);
    if product.row_masses.is_some() || m < LEAST_FOR_A_MEAN || error.relative.estimate < LEAST_ERROR {
        return Ok(None);
    }
    let sizes = weights * &pairs.right.fold_axis(Axis(0), 0.0, |sum, x| sum + x * x).sqrt();
    let square_of = |row: ArrayView1<f64>| row.iter().zip(&sizes).map(|(x, size)| (x * size).powi(2)).sum();
    let squares: Vec<f64> = pairs.left.rows().into_iter().map(square_of).collect();
    let row = (0..m).max_by(|&x, &y| squares[x].total_cmp(&squares[y])).expect("there are rows");
    if 2.0 * squares[row] <= squares.iter().sum() {
        return Ok(None);
    }
    let entries =
        product.transposed_times(Array2::from_shape_fn((m, 1), |(i, _)| f64::from(i == row)).view())?;
    let share = entries.fold(0.0, |sum, x| sum + x * x) / error.product_norm.powi(2);
    Ok((1.0 - share <= SMALL_REST.powi(2)).then(|| {
        format!(
            "row {} (counted from 1) holds most of the norm, so the error says little about the others; {PER_ROW} with a \
             budget holds each row to it",
            row + 1
        )
    }))
}
