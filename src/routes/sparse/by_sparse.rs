//! Two sparse operands, whose product is written as sparse rows.

use super::super::rows::RowCheck;
use super::super::sum::{self, Findings, Verdict};
use crate::certify::ErrorBound;
use crate::gemm::sparse_sparse::{SparseBySparse, Summed};
use crate::io::sink::{Layout, Sink};
use crate::linalg::roundoff::{HEADROOM, unit};
use crate::plan::Request;
use crate::simd::{Precision, line_sums};
use crate::{Dtype, Result, RouteName};

pub fn write(
    request: &Request,
    product: &SparseBySparse,
    side_norms: f64,
    sink: &mut dyn Sink,
) -> Result<Verdict> {
    let (operands, dtype, budget) =
        (&request.operands, request.output.dtype, request.budget.expect("a budget"));
    // A unit of a small mass would underflow.
    let bound = |mass: f64| {
        ErrorBound::at_most(if mass == 0.0 {
            0.0
        } else {
            HEADROOM * unit(Dtype::F64) * mass + f64::MIN_POSITIVE
        })
    };
    let measuring = ErrorBound::at_most(operands.measuring.error(operands.measuring.norms[0]));
    let finish = |Summed { mut rows, masses }| {
        let (squares, mass, mut check) = (line_sums::squares(&rows.values), line_sums::norm(&masses), None);
        if budget.per_row {
            let of_row = |(row, &mass): (usize, &f64)| (bound(mass), line_sums::squares(rows.row(row).1));
            check = Some(Vec::from_iter(masses.iter().enumerate().map(of_row)));
        }
        operands
            .range
            .as_ref()
            .inspect(|range| rows.values.iter_mut().for_each(|value| *value = range.bounded(*value)));
        rows.values.iter_mut().for_each(|value| *value = dtype.round(*value));
        (rows, squares, mass, check)
    };
    let (mut row_check, mut squares, mut mass) =
        (budget.per_row.then(|| RowCheck::new(request, budget)), 0.0, 0.0f64);
    let mut is_bounded = true;
    sink.begin(Layout { is_sparse: true, ..Layout::dense(operands.shape, dtype, true) })?;
    sink.expect_entries(product.most_entries());
    product.for_each_batch(
        &request.options.monitor,
        finish,
        |top, (rows, more_squares, more_mass, of_rows)| {
            (squares, mass) = (squares + more_squares, mass.hypot(more_mass));
            if let Some((row_check, of_rows)) = row_check.as_mut().zip(of_rows) {
                is_bounded &= (top..)
                    .zip(of_rows)
                    .all(|(row, (error, squares))| row_check.admit(row, error.and(measuring), squares));
            }
            // What is not finite must not reach a sink.
            is_bounded &= dtype.round(2.0 * squares.sqrt()).is_finite();
            if is_bounded { sink.sparse_rows(top, rows) } else { Ok(()) }
        },
    )?;
    let error = bound(mass).and(measuring);
    let found = Findings {
        precision: Precision::Double,
        has_wide_squares: true,
        error,
        is_random: false,
        squares,
        side_norms,
        worst_row: Some((0, 0.0)),
    };
    Ok(if is_bounded {
        sum::verdict(RouteName::Sparse, request, found, row_check)
    } else {
        Verdict::UNBOUNDED
    })
}
