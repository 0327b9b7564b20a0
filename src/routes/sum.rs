//! The seam for an answer that is a sum of parts, each of which bounds its own error from the norms that it sees.
//!
//! This adds the parts as it writes them, adds their bounds and that of the measure, and reaches the verdict.

use std::ops::{ControlFlow, Range};

use ndarray::{ArrayViewMut2, s};

use super::rows::RowCheck;
use crate::certify::{Certificate, ErrorBound, Rows, Units};
use crate::io::sink::{Entry, Sink};
use crate::io::slabs::Stream;
use crate::linalg::roundoff::{HEADROOM, unit};
use crate::memory::Scratch;
use crate::plan::{Answer, Request};
use crate::simd::Precision;
use crate::simd::squares::squares_of;
use crate::{Dtype, Evidence, Result, RouteName, Target, WorstRow};

pub trait Part: Send + Sync {
    /// The rows to fill at a time. `is_lent` says that they go straight into the sink's memory.
    fn slab_rows(&self, is_lent: bool) -> usize;

    /// Overwrites `out` with the next `rows`.
    fn fill(&mut self, rows: Range<usize>, out: Target) -> Result<()>;

    /// Of the rows so far. `None` if an operand may have been rounded on reading, which a first pass must explain.
    fn findings(&self) -> Option<Findings>;

    /// Narrows the `bounds` of some `rows` of the latest slab. Each comes as the bound on all the rows so far.
    fn bound_rows(&self, _rows: Range<usize>, _bounds: &mut [ErrorBound]) {}

    /// The sum of squares of each row of the latest slab, if it has them at hand.
    fn row_squares(&self) -> Option<&[f64]> {
        None
    }

    /// Whether it takes the entries of the operands as they are read, and so has the error of that on top.
    fn reads_operands(&self) -> bool {
        true
    }
}

#[derive(Clone, Copy)]
pub struct Findings {
    pub precision: Precision,
    pub error: ErrorBound,
    pub is_random: bool,
    /// The sum of squares of what was written.
    pub squares: f64,
    /// Whether that was summed where no square of an f32 underflows.
    pub has_wide_squares: bool,
    /// About ‖A‖‖B‖.
    pub side_norms: f64,
    /// The row that is likely to be furthest out, and its relative error.
    pub worst_row: Option<(usize, f64)>,
}

impl Findings {
    /// For this part and another, which are added in `dtype`. The squares are left to the caller.
    fn and(self, other: Self, dtype: Dtype) -> Self {
        let error = self.error.and(other.error).and(self.error_of_adding(other, dtype));
        let precision =
            if other.precision.bytes() < self.precision.bytes() { other.precision } else { self.precision };
        // No norm of their sum is larger, whatever is added next.
        let squares = (self.squares.sqrt() + other.squares.sqrt()).powi(2);
        Self {
            precision,
            error,
            is_random: self.is_random || other.is_random,
            squares,
            has_wide_squares: false,
            ..self
        }
    }

    /// Each part is rounded to the type, and so is their sum.
    fn error_of_adding(self, other: Self, dtype: Dtype) -> ErrorBound {
        ErrorBound::at_most(2.0 * HEADROOM * unit(dtype) * (self.squares.sqrt() + other.squares.sqrt()))
    }

    #[inline]
    pub fn certificate(&self, dtype: Dtype, entries: f64) -> Certificate {
        let squares = (self.squares, if self.has_wide_squares { Dtype::F64 } else { dtype });
        let bare = Certificate::of_bound_with(self.error, squares, dtype, entries);
        let worst = |(index, relative): (usize, f64)| WorstRow {
            index,
            relative: relative.max(bare.relative.estimate),
            upper: None,
        };
        Certificate {
            kind: if self.precision == Precision::Double { Evidence::Exact } else { Evidence::Estimate },
            is_random: self.is_random,
            rows: self.worst_row.map_or(bare.rows, |row| Rows::bounded(None, worst(row), true)),
            ..bare
        }
    }

    pub fn answer(&self, route: RouteName, certificate: Certificate) -> Answer {
        Answer::full(
            route,
            self.precision.method(),
            certificate,
            Units { exponent: 0, log_norms: self.side_norms.log10() },
        )
    }
}

#[expect(clippy::large_enum_variant, reason = "it is matched at once, and never stored")]
pub enum Verdict {
    Met(Answer),
    /// The bound was this many times the budget.
    Missed(f64),
}

impl Verdict {
    /// No bound from norms will do any better.
    pub const UNBOUNDED: Self = Self::Missed(f64::INFINITY);
}

/// Writes the sum of `parts`, for a request that has a budget.
pub fn write(
    route: RouteName,
    request: &Request,
    parts: &mut [&mut dyn Part],
    sink: &mut dyn Sink,
) -> Result<Verdict> {
    match request.output.dtype {
        Dtype::F32 => write_in::<f32>(route, request, parts, sink),
        Dtype::F64 => write_in::<f64>(route, request, parts, sink),
    }
}

fn write_in<T: Entry>(
    route: RouteName,
    request: &Request,
    parts: &mut [&mut dyn Part],
    sink: &mut dyn Sink,
) -> Result<Verdict> {
    let (operands, budget) = (&request.operands, request.budget.expect("a budget"));
    let height = parts.iter().map(|part| part.slab_rows(sink.lends(T::DTYPE))).min().expect("a part");
    let findings = |parts: &[&mut dyn Part]| {
        parts.iter().map(|part| part.findings()).reduce(|all, more| Some(all?.and(more?, T::DTYPE)))?
    };
    let reads = parts.iter().any(|part| part.reads_operands());
    let measuring =
        ErrorBound::at_most(if reads { operands.measuring.error(operands.measuring.norms[0]) } else { 0.0 });
    let (mut row_check, mut squares_of_sum) = (budget.per_row.then(|| RowCheck::new(request, budget)), 0.0);
    let stream = Stream::of(operands, &request.options.monitor, T::DTYPE, height, sink);
    let ending = stream.until_break(&mut |rows, mut out: ArrayViewMut2<T>| {
        let (first, others) = parts.split_first_mut().expect("a part");
        first.fill(rows.clone(), T::target(out.view_mut()))?;
        if !others.is_empty() {
            squares_of_sum = add_parts(others, rows.clone(), out.view_mut(), squares_of_sum)?;
        }
        let Some(row_check) = &mut row_check else { return Ok(ControlFlow::Continue(())) };
        let Some(so_far) = findings(parts).filter(|so_far| so_far.error.upper.is_finite()) else {
            return Ok(ControlFlow::Break(()));
        };
        let only = if let [part] = &*parts { Some(&**part) } else { None };
        row_check.see(rows, out, only.and_then(Part::row_squares), &|rows| {
            let mut bounds = vec![so_far.error; rows.len()];
            only.inspect(|part| part.bound_rows(rows, &mut bounds));
            bounds.iter_mut().for_each(|bound| bound.upper += measuring.upper);
            bounds
        })
    })?;
    let Some(mut found) = findings(parts).filter(|found| found.error.upper.is_finite()) else {
        return Ok(Verdict::UNBOUNDED);
    };
    found.error = found.error.and(measuring);
    if parts.len() > 1 {
        found.squares = squares_of_sum;
    }
    Ok(match row_check {
        Some(row_check) if ending.is_break() => Verdict::Missed(row_check.bound_over_budget()),
        row_check => verdict(route, request, found, row_check),
    })
}

/// On a product that is written whole, and every row of which has passed any `row_check`.
pub fn verdict(route: RouteName, request: &Request, found: Findings, row_check: Option<RowCheck>) -> Verdict {
    let (shape, dtype, budget) =
        (request.operands.shape, request.output.dtype, request.budget.expect("a budget"));
    let entries = shape.m as f64 * shape.p as f64;
    let certificate = match row_check.map(|row_check| row_check.total()) {
        Some((error, squares, rows)) => {
            Certificate { rows, ..Findings { error, squares, ..found }.certificate(dtype, entries) }
        }
        None => found.certificate(dtype, entries),
    };
    match budget.is_met(&certificate) && certificate.absolute.upper.is_finite() {
        true => Verdict::Met(found.answer(route, certificate)),
        false => {
            Verdict::Missed(budget.bound_over_budget(certificate.relative.upper, certificate.absolute.upper))
        }
    }
}

/// Adds the `rows` of `parts` to `out`, and the squares of the sum to `squares`.
fn add_parts<T: Entry>(
    parts: &mut [&mut dyn Part],
    rows: Range<usize>,
    mut out: ArrayViewMut2<T>,
    squares: f64,
) -> Result<f64> {
    let mut scratch = Scratch::default();
    let mut more = ArrayViewMut2::from_shape(out.dim(), scratch.room::<T>(out.len())).expect("lengths agree");
    for part in parts {
        part.fill(rows.clone(), T::target(more.view_mut()))?;
        out.zip_mut_with(&more, |sum, &entry| *sum = *sum + entry);
    }
    // Row by row, so that the slabs change no bit.
    Ok((0..rows.len()).fold(squares, |sum, row| sum + squares_of(out.slice(s![row..=row, ..]), &mut [])))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::gemm::VectorKernel;
    use crate::io::sink::Collect;
    use crate::plan::{Order, Reporting};
    use crate::product::Operands;
    use crate::routes::vectors::Unpacked;
    use crate::testing::{gaussian, norm};

    #[test]
    fn parts_are_added_and_so_are_their_bounds() {
        let (a, b, options) =
            (gaussian(300, 90, 1), gaussian(90, 2, 2), Options::new().tol(1e-3).dtype(Dtype::F64));
        let narrow = a.mapv(|entry| entry as f32);
        let a = narrow.mapv(f64::from);
        let (operands, mut sink) =
            (Operands::new((&narrow).into(), (&b).into()).unwrap(), Collect::default());
        let request = Request::new(Order::PRODUCT, Reporting::Always, operands, &options, &sink).unwrap();
        let [first, rest] =
            [0..10, 10..90].map(|terms| request.sides().map(|side| side.columns(terms.clone())));
        let mut fine = Unpacked::new(&first, VectorKernel::OneByOne(Dtype::F64), &options.monitor);
        let mut coarse = Unpacked::new(&rest, VectorKernel::OneByOne(Dtype::F32), &options.monitor);
        let Ok(Verdict::Met(answer)) =
            write(RouteName::Vectors, &request, &mut [&mut fine, &mut coarse], &mut sink)
        else {
            panic!("the budget is loose");
        };
        let (error, certificate) = (norm(&(&sink.0 - a.dot(&b))), answer.certificate);
        assert!(fine.findings().unwrap().error.upper < error && error <= certificate.absolute.upper);
        assert!((certificate.product_norm / norm(&sink.0) - 1.0).abs() < 1e-12);
        assert_eq!(answer.method, Some(crate::Method::Single));
    }
}
