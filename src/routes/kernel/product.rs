//! What the routes of a kernel share: the product as K·V, the mending of rows that miss, and the way out.

use std::ops::Range;

use ndarray::{ArrayView2, s};

use super::sample::Sample;
use crate::api::monitor::Monitor;
use crate::certify::kernel::{EntryError, Met};
use crate::certify::{Budget, Certificate, ErrorBound};
use crate::io::sink::Sink;
use crate::kernel::Oriented;
use crate::kernel::sums::{Sums, Weights};
use crate::linalg::row_lengths;
use crate::plan::{Answer, Request};
use crate::routes::sum::{self, Findings, Part, Verdict};
use crate::simd::{Precision, line_sums};
use crate::{Dtype, Evidence, Result, RouteName, Shape, Target, memory};

/// With more columns, reading the entries is a small part of the work, and the usual routes are quicker.
const MOST_COLUMNS: usize = 1024;

/// Mended rows are meant to leave the others this part of the budget.
const LEFT_FOR_THE_OTHERS: f64 = 0.9;

/// The product is written this many rows at a time.
const SLAB_ROWS: usize = 1 << 16;

pub struct KernelProduct<'r> {
    pub request: &'r Request<'r>,
    pub kernel: Oriented<'r>,
    pub weights: Weights,
    pub budget: Budget,
    /// The kernel is B, so the product is the transpose of K·V.
    is_transposed: bool,
    pub sample: Option<Sample>,
}

impl<'r> KernelProduct<'r> {
    pub fn suits(request: &Request) -> bool {
        let (operands, Shape { m, p, .. }) = (&request.operands, request.operands.shape);
        let columns = match (operands.a.kernel(), operands.b.kernel()) {
            (Some(_), None) => p,
            (None, Some(_)) => m,
            (Some(_), Some(_)) | (None, None) => return false,
        };
        request.is_left_to_auto()
            && columns <= MOST_COLUMNS
            && !operands.a.is_rounded()
            && !operands.b.is_rounded()
    }

    pub fn new(request: &'r Request<'r>) -> Result<Self> {
        let (a, b) = (&request.operands.a, &request.operands.b);
        let (kernel, weights) = match (a.kernel(), b.kernel()) {
            (Some(kernel), _) => (kernel, b.clone()),
            (None, kernel) => (kernel.expect("one of them").reversed(), a.t()),
        };
        let rows = kernel.targets.len() + kernel.sources.len();
        memory::require(
            (3 * size_of::<f64>() * rows * (weights.ncols() + 2)) as f64,
            "the sums of a kernel",
        )?;
        let mut values = memory::zeros(weights.nrows(), weights.ncols());
        weights.copy_into(values.view_mut());
        Ok(Self {
            request,
            kernel,
            weights: Weights::new(values),
            budget: request.budget.expect("a budget"),
            is_transposed: a.kernel().is_none(),
            sample: None,
        })
    }

    pub fn monitor(&self) -> &'r Monitor {
        &self.request.options.monitor
    }

    pub fn pairs(&self) -> f64 {
        self.kernel.targets.len() as f64 * self.kernel.sources.len() as f64
    }

    /// Whether each row of K·V has a budget of its own.
    fn is_by_row(&self) -> bool {
        self.budget.per_row && !self.is_transposed
    }

    /// What each row of K·V may be off by, if all are like those that have these `norms`.
    pub fn allowance_of_a_row(&self, norms: &[f64]) -> f64 {
        let rows = self.kernel.targets.len() as f64;
        match self.is_by_row() {
            true => self.budget.allowance(norms.iter().copied().fold(f64::INFINITY, f64::min)),
            false => {
                self.budget.allowance(line_sums::norm(norms) * (rows / norms.len() as f64).sqrt())
                    / rows.sqrt()
            }
        }
    }

    /// How many times the budget a typical one of some rows is, which have these `bounds` and `norms`.
    pub fn bound_over_budget(&self, bounds: &[f64], norms: &[f64]) -> f64 {
        /// So large a part of the rows may be left for mending.
        const ONE_ROW_IN: usize = 32;
        if !self.is_by_row() {
            return line_sums::norm(bounds) / (bounds.len() as f64).sqrt() / self.allowance_of_a_row(norms);
        }
        let mut over = Vec::from_iter(
            bounds.iter().zip(norms).map(|(bound, &norm)| bound / self.budget.allowance(norm)),
        );
        *over.select_nth_unstable_by(bounds.len() / ONE_ROW_IN, |x, y| y.total_cmp(x)).1
    }

    /// The same for the rounding of f32, if the sampled rows times the sizes of `weights` are `weighted`. A band spans
    /// this `part` of each axis.
    pub fn over_budget_in_f32(&self, weights: &Weights, weighted: &[f64], part: f64) -> f64 {
        let (kernel, Some(sample), true) = (self.kernel.kernel, &self.sample, weights.fit_f32()) else {
            return f64::INFINITY;
        };
        // Points that are spread evenly over a box lie about this far from its centre.
        let error = EntryError::of_differences::<f32>(kernel.dimension())
            .about_a_centre(part * kernel.diameter() / 12f64.sqrt());
        let (sizes, sources, columns) = (weights.sizes.iter().sum(), weights.sizes.len(), weights.columns());
        let of_row = |&weighted: &f64| error.of_row(Met { weighted, sizes, sources, columns });
        self.bound_over_budget(&Vec::from_iter(weighted.iter().map(of_row)), &sample.norms)
    }

    fn is_met(&self, bound: f64, norm: f64, rows: usize) -> bool {
        let (squares, entries) = ((norm * norm, Dtype::F64), (rows * self.weights.columns()) as f64);
        let Certificate { relative, absolute, .. } = Certificate::of_bound_with(
            ErrorBound::at_most(bound),
            squares,
            self.request.output.dtype,
            entries,
        );
        self.budget.allows(relative.upper, absolute.upper)
    }

    /// The fewest rows that must be computed more exactly for `sums` to meet the budget.
    pub fn rows_to_mend(&self, sums: &Sums) -> Vec<usize> {
        let (norms, bounds) = (row_lengths(sums.values.view()), &sums.bounds);
        if self.is_by_row() {
            return (0..norms.len()).filter(|&row| !self.is_met(bounds[row], norms[row], 1)).collect();
        }
        // With the kernel as B, a row of the product is a column here, and only the whole has a bound.
        let norm = match self.budget.per_row {
            true => row_lengths(sums.values.t())
                .into_iter()
                .filter(|&norm| norm > 0.0)
                .reduce(f64::min)
                .unwrap_or(0.0),
            false => line_sums::norm(&norms),
        };
        let mut rows = Vec::from_iter(0..norms.len());
        if self.is_met(line_sums::norm(bounds), norm, rows.len()) {
            return Vec::new();
        }
        rows.sort_by(|&x, &y| bounds[y].total_cmp(&bounds[x]));
        let (allowed, mut others) = (
            LEFT_FOR_THE_OTHERS * self.budget.allowance(norm) / (1.0 + self.budget.allowance(norm) / norm),
            0f64,
        );
        while let Some(more) =
            rows.last().map(|&row| others.hypot(bounds[row])).filter(|&more| more <= allowed)
        {
            (others, _) = (more, rows.pop());
        }
        rows.sort_unstable();
        rows
    }

    /// `None` if `sums` miss the budget.
    pub fn write(
        &self,
        route: RouteName,
        precision: Precision,
        sums: &Sums,
        sink: &mut dyn Sink,
    ) -> Result<Option<Answer>> {
        let values = if self.is_transposed { sums.values.t() } else { sums.values.view() };
        let (norms, upper) = (row_lengths(values), line_sums::norm(&sums.bounds));
        let estimate = self.sample.as_ref().map_or(0.0, |sample| sample.error_of(sums)).min(upper);
        let bounds = (!self.is_transposed).then_some(&sums.bounds[..]);
        let relative = |row: usize| {
            if norms[row] > 0.0 { bounds.map_or(upper, |bounds| bounds[row]) / norms[row] } else { 0.0 }
        };
        let worst = (0..norms.len()).max_by(|&x, &y| relative(x).total_cmp(&relative(y))).expect("a row");
        let findings = Findings {
            precision,
            error: ErrorBound { upper, estimate },
            is_random: false,
            squares: line_sums::squares(&norms),
            has_wide_squares: true,
            side_norms: self.sample.as_ref().map_or(f64::NAN, |sample| sample.kernel_norm)
                * line_sums::norm(&self.weights.sizes),
            worst_row: Some((worst, if estimate > 0.0 { relative(worst) * estimate / upper } else { 0.0 })),
        };
        let squares = norms.iter().map(|norm| norm * norm).collect();
        let mut part = Computed { values, bounds, squares, latest: 0..0, findings };
        Ok(match sum::write(route, self.request, &mut [&mut part], sink)? {
            Verdict::Met(mut answer) if route != RouteName::KernelTiles => {
                answer.certificate.kind = Evidence::Estimate;
                Some(answer)
            }
            Verdict::Met(answer) => Some(answer),
            Verdict::Missed(_) => None,
        })
    }
}

/// A product that is at hand, since its rows are computed in another order.
struct Computed<'c> {
    values: ArrayView2<'c, f64>,
    bounds: Option<&'c [f64]>,
    squares: Vec<f64>,
    latest: Range<usize>,
    findings: Findings,
}

impl Part for Computed<'_> {
    fn slab_rows(&self, _: bool) -> usize {
        SLAB_ROWS
    }

    fn fill(&mut self, rows: Range<usize>, out: Target) -> Result<()> {
        let values = self.values.slice(s![rows.clone(), ..]);
        match out {
            Target::F32(mut out) => out.zip_mut_with(&values, |entry, &value| *entry = value as f32),
            Target::F64(mut out) => out.assign(&values),
        }
        self.latest = rows;
        Ok(())
    }

    fn findings(&self) -> Option<Findings> {
        Some(self.findings)
    }

    fn bound_rows(&self, rows: Range<usize>, bounds: &mut [ErrorBound]) {
        let (Some(all), ErrorBound { upper, estimate }) = (self.bounds, self.findings.error) else { return };
        let part = if estimate > 0.0 { estimate / upper } else { 0.0 };
        bounds
            .iter_mut()
            .zip(&all[rows])
            .for_each(|(bound, &upper)| *bound = ErrorBound { upper, estimate: part * upper });
    }

    fn row_squares(&self) -> Option<&[f64]> {
        Some(&self.squares[self.latest.clone()])
    }

    fn reads_operands(&self) -> bool {
        false
    }
}
