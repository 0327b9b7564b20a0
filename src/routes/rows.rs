//! Holds each row of a product to the budget as it is written, and computes those that miss again in f64.

use std::ops::{ControlFlow, Range};

use ndarray::{ArrayViewMut2, s};

use crate::certify::precedent::Precedent;
use crate::certify::{Budget, Certificate, ErrorBound, Rows};
use crate::gemm::FullProduct;
use crate::linalg::roundoff::gamma;
use crate::matrix::{RowBuffer, pieces};
use crate::plan::Request;
use crate::simd::squares::squares_of;
use crate::simd::{Microkernel, Rates, Real, line_sums};
use crate::{Matrix, Result, WorstRow, memory, threads};

/// Rows are checked in groups of this many, which start at its multiples.
const ROWS_A_TASK: usize = 384;

/// Finding the verdict on one row, in flops of the f64 microkernel.
const COST_OF_A_VERDICT: f64 = 500.0;

/// Rows are computed again if that costs at most this part of the whole in f64, or next to nothing.
const WORTH_REDOING: f64 = 0.5;
const TRIFLE: f64 = 1e6;

pub struct RowCheck<'r> {
    request: &'r Request<'r>,
    budget: Budget,
    total: Total,
    /// Of the rows that have been computed again.
    cost: f64,
    /// For the middle one of the latest rows that missed.
    bound_over_budget: f64,
    norm_of_b: Option<f64>,
}

/// What the rows that have met the budget amount to.
#[derive(Clone, Copy, Default)]
struct Total {
    /// Sums of squares: of their entries, of their bounds, and of their estimates.
    entries: f64,
    upper: f64,
    estimate: f64,
    /// The largest relative bound, and the largest estimate with its row.
    relative_upper: f64,
    worst: (usize, f64),
}

impl Total {
    fn add(
        &mut self,
        row: usize,
        bound: ErrorBound,
        Certificate { relative, product_norm, .. }: &Certificate,
    ) {
        self.add_bound(bound, product_norm.powi(2));
        self.add_all(Self {
            relative_upper: relative.upper,
            worst: (row, relative.estimate),
            ..Self::default()
        });
    }

    /// For a row that is not the worst.
    #[inline]
    fn add_bound(&mut self, ErrorBound { upper, estimate }: ErrorBound, squares: f64) {
        self.entries += squares;
        // A square that underflows is made up for.
        self.upper += upper.powi(2) + if upper > 0.0 { f64::MIN_POSITIVE } else { 0.0 };
        self.estimate += estimate.powi(2);
    }

    fn add_all(&mut self, more: Self) {
        self.entries += more.entries;
        self.upper += more.upper;
        self.estimate += more.estimate;
        self.relative_upper = self.relative_upper.max(more.relative_upper);
        self.worst = if more.worst.1 > self.worst.1 { more.worst } else { self.worst };
    }
}

impl<'r> RowCheck<'r> {
    pub fn new(request: &'r Request<'r>, budget: Budget) -> Self {
        Self {
            request,
            budget,
            total: Total::default(),
            cost: 0.0,
            bound_over_budget: f64::INFINITY,
            norm_of_b: None,
        }
    }

    /// Takes the next `rows`, with any `known_squares` and a bound on each. It breaks off if they cannot be brought within the budget.
    pub fn see<T: Real>(
        &mut self,
        rows: Range<usize>,
        mut out: ArrayViewMut2<T>,
        known_squares: Option<&[f64]>,
        bounds: &(dyn Fn(Range<usize>) -> Vec<ErrorBound> + Sync),
    ) -> Result<ControlFlow<()>> {
        let (slab, cost) = (out.view(), COST_OF_A_VERDICT * rows.len() as f64 + out.len() as f64);
        let found = threads::map(pieces(rows.clone(), ROWS_A_TASK), cost, |part| {
            let (places, mut total, mut missed) =
                (part.start - rows.start..part.end - rows.start, Total::default(), Vec::new());
            let mut squares =
                known_squares.map_or_else(|| vec![0.0; part.len()], |all| all[places.clone()].to_vec());
            if known_squares.is_none() {
                squares_of(slab.slice(s![places, ..]), &mut squares);
            }
            let [mut of_upper, mut of_estimate] = <[Precedent; 2]>::default();
            for ((row, squares), bound) in part.clone().zip(squares).zip(bounds(part)) {
                let [upper, estimate] = [bound.upper.powi(2), bound.estimate.powi(2)];
                if of_upper.covers(upper, squares)
                    && (estimate == 0.0 || of_estimate.covers(estimate, squares))
                {
                    total.add_bound(bound, squares);
                    continue;
                }
                match self.verdict(bound, squares) {
                    Ok(certificate) => {
                        total.add(row, bound, &certificate);
                        if self.budget.allows(certificate.relative.upper, f64::INFINITY) {
                            of_upper.raise(upper, squares);
                            of_estimate.raise(estimate, squares);
                        }
                    }
                    Err(bound_over_budget) => missed.push((row, bound_over_budget)),
                }
            }
            (total, missed)
        });
        let mut missed = Vec::new();
        for (total, more) in found {
            self.total.add_all(total);
            missed.extend(more);
        }
        // A row of zeros gives zeros, though no norm can show that.
        let a = &self.request.operands.a;
        let is_blank = |row: usize| {
            out.row(row - rows.start).iter().all(|entry| entry.is_zero())
                && a.line(row, &mut RowBuffer::default()).values().iter().all(|&entry| entry == 0.0)
        };
        missed.retain(|&(row, _)| !(is_blank(row) && self.request.operands.measuring.error(0.0) == 0.0));
        if missed.is_empty() {
            return Ok(ControlFlow::Continue(()));
        }
        let (numbers, middle) = (Vec::from_iter(missed.iter().map(|&(row, _)| row)), missed.len() / 2);
        self.bound_over_budget = missed.select_nth_unstable_by(middle, |x, y| x.1.total_cmp(&y.1)).1.1;
        if !self.may_redo(numbers.len()) {
            return Ok(ControlFlow::Break(()));
        }
        self.redo(&numbers, &mut |row, entries| {
            out.row_mut(row - rows.start)
                .iter_mut()
                .zip(entries)
                .for_each(|(out, &entry)| *out = T::from_f64(entry));
        })
    }

    /// Takes one row, with its sum of `squares`, if it is within the budget.
    pub fn admit(&mut self, row: usize, bound: ErrorBound, squares: f64) -> bool {
        self.verdict(bound, squares).inspect(|certificate| self.total.add(row, bound, certificate)).is_ok()
    }

    /// The error is how many times the budget its bound is.
    #[inline]
    fn verdict(&self, bound: ErrorBound, squares: f64) -> std::result::Result<Certificate, f64> {
        let (dtype, width) = (self.request.output.dtype, self.request.operands.shape.p as f64);
        let row @ Certificate { relative, absolute, .. } =
            Certificate::of_bound(bound, squares, dtype, width);
        match self.budget.allows(relative.upper, absolute.upper) {
            true => Ok(row),
            false => Err(self.budget.bound_over_budget(relative.upper, absolute.upper)),
        }
    }

    /// No slab changes the answer, since the cost counts rows alone. Rows of XXᵀ cannot change without its columns.
    fn may_redo(&mut self, count: usize) -> bool {
        let (operands, read) = (&self.request.operands, Rates::here().read);
        let of_a_row = operands.costs.exact / operands.shape.m as f64 + read * operands.shape.p as f64;
        self.cost += of_a_row * count as f64;
        let cost = self.cost + read * operands.b.stored_entries();
        !operands.is_gram() && cost <= TRIFLE + WORTH_REDOING * operands.costs.exact
    }

    /// Hands each of these `rows` to `store`, in f64.
    fn redo(&mut self, rows: &[usize], store: &mut dyn FnMut(usize, &[f64])) -> Result<ControlFlow<()>> {
        let (operands, monitor) = (&self.request.operands, &self.request.options.monitor);
        operands.b.require_sound("B")?;
        let (b, n, p) = (&operands.b, operands.shape.n, operands.shape.p);
        let norm_of_b = match self.norm_of_b {
            Some(norm) => norm,
            None => *self.norm_of_b.insert(b.norm(monitor)?),
        };
        memory::require((size_of::<f64>() * rows.len() * (n + p)) as f64, "the rows that missed the budget")?;
        let lines = operands.a.t().gather(rows).reversed_axes().as_standard_layout().into_owned();
        let (a, mut entries) = (Matrix::from(&lines), memory::zeros(rows.len(), p));
        let summing = gamma(FullProduct::summation_depth(&a, b));
        FullProduct::new(a, b.clone(), Microkernel::DOUBLE, false).fill(
            0..rows.len(),
            entries.view_mut(),
            monitor,
        )?;
        for ((&row, line), entries) in rows.iter().zip(lines.rows()).zip(entries.rows()) {
            let [line, entries] = [line, entries].map(|row| row.to_slice().expect("row-major"));
            let (norm, underflow) = (line_sums::norm(line), f64::MIN_POSITIVE * n as f64 * p as f64);
            let upper = summing * norm * norm_of_b + underflow + operands.measuring.error(norm);
            if !self.admit(row, ErrorBound::at_most(upper), line_sums::squares(entries)) {
                self.bound_over_budget = f64::INFINITY;
                return Ok(ControlFlow::Break(()));
            }
            store(row, entries);
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Of a typical row that missed.
    pub fn bound_over_budget(&self) -> f64 {
        self.bound_over_budget
    }

    /// The bound on the whole, its sum of squares, and the verdict.
    pub fn total(&self) -> (ErrorBound, f64, Rows) {
        let Total { entries, upper, estimate, relative_upper, worst: (index, relative) } = self.total;
        let error = ErrorBound {
            upper: (1.0 + gamma(self.request.operands.shape.m)) * upper.sqrt(),
            estimate: estimate.sqrt(),
        };
        (
            error,
            entries,
            Rows::bounded(Some(self.budget), WorstRow { index, relative, upper: Some(relative_upper) }, true),
        )
    }
}
