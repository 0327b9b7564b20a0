//! Measures a full product from its rows as they go by, since it is never held whole.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, s};

use super::facts::WrittenRow;
use super::outright::{ListedRow, Listing};
use super::share::AnswerShare;
use super::span::ratio;
use super::{Certificate, Certifier, Facts, Written, rounding};
use crate::linalg::{length_of, roundoff, times_power_of_two};
use crate::matrix::{Survey, Thin};
use crate::simd::{Real, entry_dots};
use crate::{Dtype, Matrix, Number, Result, Shape, SparseRows, memory, threads};

/// A product that may make way for another is checked after every so many rows. Slabs would not do: they follow the threads.
const CHECKED_EVERY: usize = 192;

/// Some rows may have this many times their part of the squared error, and the product still pass.
const UNEVENNESS: f64 = 3.0;

/// Whether the sums that make the entries lose anything.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Summing {
    Exact,
    Rounded,
    /// As a search sums them, whatever the shape.
    OfSingleEntries,
}

/// For the product computed in f64: its rounding to the output type is summed, and the worst case
/// of its arithmetic is added.
pub struct BoundedRows<'c> {
    certifier: &'c Certifier<'c>,
    dtype: Dtype,
    listing: Listing<'c>,
    /// Underflow could cost more than rounding.
    underflow_matters: bool,
}

impl<'c> BoundedRows<'c> {
    pub fn new(certifier: &'c Certifier, dtype: Dtype, summing: Summing) -> Self {
        let product = certifier.product;
        let gamma = match summing {
            Summing::Exact => 0.0,
            Summing::Rounded => rounding::reference_gamma(product),
            Summing::OfSingleEntries => {
                rounding::reference_gamma(product).max(roundoff::gamma(entry_dots::depth(product.shape().n)))
            }
        };
        let is_rounded = gamma > 0.0 && !product.is_zero();
        let lost =
            if is_rounded { rounding::of_underflow(product, Dtype::F64, product.shape().n) } else { 0.0 };
        let underflow_matters = lost > gamma * product.mass;
        Self {
            certifier,
            dtype,
            listing: Listing::new(product, certifier.budget, gamma, lost),
            underflow_matters,
        }
    }

    /// The entry of the reference and of the answer in scaled units, from one that was computed.
    fn entries(&self) -> impl Fn(f64) -> (f64, f64) + Copy + use<> {
        let (exponent, dtype) = (-self.certifier.product.exponent, self.dtype);
        move |x| (times_power_of_two(x, exponent), times_power_of_two(dtype.round(x), exponent))
    }

    /// Takes rows in true units, before they are rounded to the output type.
    pub fn see<T: Real>(&mut self, slab: ArrayView2<T>) {
        let entries = self.entries();
        self.listing.add(slab, slab, move |x, _| entries(x));
    }

    pub fn see_sparse(&mut self, rows: &SparseRows) {
        let entries = self.entries();
        let listed = |row: usize| {
            let values = rows.row(row).1;
            let reference = length_of(values, values, |x, _| entries(x).0);
            let is_exact = values.iter().all(|&x| self.dtype.round(x) == x);
            let difference =
                if is_exact { 0.0 } else { length_of(values, values, |x, _| entries(x).0 - entries(x).1) };
            ListedRow { reference, difference, is_blank: values.is_empty() }
        };
        let found = threads::map_each(rows.shape.0, threads::cost_of_pass(rows.values.len()), listed);
        found.into_iter().for_each(|row| self.listing.add_row(row));
    }

    /// The error of the entries that were seen.
    pub fn certificate(&self) -> Certificate {
        self.listing.certificate()
    }

    /// The same for a whole product. An outright reference is scaled, so it shows what underflow has really cost.
    pub fn certificate_of(&self, answer: &dyn Written) -> Result<Certificate> {
        if self.underflow_matters { self.certifier.outright(answer) } else { Ok(self.certificate()) }
    }
}

/// For a product in a shorter arithmetic, whose worst case is useless: the very numbers that are
/// written are multiplied by the probes.
pub struct ProbedRows<'c> {
    certifier: &'c Certifier<'c>,
    share: &'c AnswerShare,
    has_failed: bool,
    /// C · Ω
    image: Array2<f64>,
    rows: Vec<WrittenRow>,
    /// The most that the estimate of a row's error takes of that row's budget.
    excess: f64,
    /// ‖(AB − C) · Ω‖² and ‖AB · Ω‖² over the rows so far.
    residual: f64,
    product: f64,
}

impl<'c> ProbedRows<'c> {
    /// Whether a few rows show that `answer` would miss the budget, where a slab would show it too late.
    pub fn fails_a_sample(
        answer: &dyn Written,
        certifier: &'c Certifier,
        share: &'c AnswerShare,
    ) -> Result<bool> {
        const SAMPLED_ROWS: usize = 24;
        /// With fewer rows the sample would cost more than it saves, and more come in several slabs.
        const WORTH_SAMPLING: [usize; 2] = [16 * SAMPLED_ROWS, 64 * SAMPLED_ROWS];
        let Shape { m, p, .. } = certifier.product.shape();
        if m < WORTH_SAMPLING[0] || m > WORTH_SAMPLING[1] && !certifier.product.given.symmetric {
            return Ok(false);
        }
        let (rows, mut sample) = (m / 2..m / 2 + SAMPLED_ROWS, memory::zeros(SAMPLED_ROWS, p));
        answer.fill(rows.clone(), sample.view_mut())?;
        let mut meter = Self::new(certifier, share);
        meter.see(rows, sample.view());
        Ok(meter.is_failing())
    }

    pub fn new(certifier: &'c Certifier, share: &'c AnswerShare) -> Self {
        let image = memory::zeros(certifier.product.shape().m, certifier.probe_count());
        Self {
            certifier,
            share,
            has_failed: false,
            image,
            rows: Vec::new(),
            excess: 0.0,
            residual: 0.0,
            product: 0.0,
        }
    }

    /// Takes the next rows in true units, as they are written.
    pub fn see<T: Number + Real>(&mut self, rows: Range<usize>, slab: ArrayView2<T>) {
        let (product, Some(probes)) = (self.certifier.product, self.certifier.probes()) else { return };
        let (scaled, image) =
            (product.scaled(&Matrix::from(slab)), self.image.slice_mut(s![rows.clone(), ..]));
        let block = probes.block.view();
        let squares = Thin::new(&scaled, &block.into(), product.shape().m, Survey::Rows).add_to(image);
        for (place, (square, row)) in squares.into_iter().zip(rows).enumerate() {
            let (ours, theirs) = (self.image.row(row), probes.image.row(row));
            let residual: f64 = ours.iter().zip(theirs).map(|(x, y)| (x - y).powi(2)).sum();
            (self.residual, self.product) = (self.residual + residual, self.product + theirs.dot(&theirs));
            let allowance = self.certifier.budget.map_or(0.0, |budget| budget.allowance(square.sqrt()));
            self.excess = self.excess.max(ratio((residual / probes.count() as f64).sqrt(), allowance));
            self.rows.push(WrittenRow::new(product, square, || slab.row(place).iter().all(|x| x.is_zero())));
            self.has_failed |= self.rows.len().is_multiple_of(CHECKED_EVERY) && self.is_failing();
        }
    }

    /// Whether the product was [failing](Self::is_failing) at any checkpoint so far.
    pub fn has_failed(&self) -> bool {
        self.has_failed
    }

    /// Whether the rows so far have far more than their part of the error that could be certified.
    fn is_failing(&self) -> bool {
        let Some((probes, budget)) = self.certifier.probes().zip(self.certifier.budget) else {
            return false;
        };
        if budget.per_row {
            return self.excess * self.certifier.row_margin(probes.count(), self.share.size()) > 1.0;
        }
        let (count, norm) = (probes.count() as f64, probes.product_norm());
        let certifiable =
            budget.allowance(norm) / self.certifier.margin(probes.count(), self.share.size(), f64::INFINITY);
        let part =
            (self.rows.len() as f64 / self.image.nrows() as f64).max(self.product / count / (norm * norm));
        self.residual / count > (UNEVENNESS * part).min(1.0) * certifiable * certifiable
    }

    pub fn certificate(self, answer: &dyn Written) -> Result<Certificate> {
        let (product, Some(probes)) = (self.certifier.product, self.certifier.probes()) else {
            return self.certifier.outright(answer);
        };
        let facts = Facts::of_written(product, &self.rows, roundoff::gamma(product.shape().p));
        Ok(self.certifier.interval(&probes.tally(self.image), &facts, self.share))
    }
}
