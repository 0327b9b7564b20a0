//! The error against sums that lose nothing: the last resort for a product whose terms cancel.
//!
//! Every other limit is a part of the mass. This one is a part of the product itself, which may be so
//! much smaller that it is measured in true units.

use ndarray::ArrayView2;

use super::rows::Rows;
use super::{Budget, Certificate, Certifier, Span, Written, rounding};
use crate::gemm::exact_sums;
use crate::linalg::roundoff;
use crate::matrix::pieces;
use crate::product::Product;
use crate::{Dtype, Matrix, Result, Shape, memory};

/// An exact sum is rounded to f64 once, after digits far below have been dropped.
const OF_A_SUM: f64 = roundoff::HEADROOM * f64::EPSILON / 2.0;

/// Rounding errors average 0.42 units, and this is safely below that.
pub const HOPELESS_UNITS: f64 = 0.25;

/// Exact sums visit the zeros of a sparse operand too, so they take at most this many products.
const MOST_SPARSE_PRODUCTS: f64 = 1e10;

/// So few products are summed whatever the budget, in case they cancel to exactly zero.
const WORTH_TRYING: f64 = 1e6;

/// Whether exact sums could meet the budget that `error` does not, once they are rounded to `dtype`.
pub fn may_help(certifier: &Certifier, error: &Certificate, dtype: Dtype) -> bool {
    let (product, Some(budget)) = (certifier.product, certifier.budget) else { return false };
    let Shape { m, n, p } = product.shape();
    let products = m as f64 * n as f64 * p as f64;
    let least_norm = (error.product_norm - error.absolute.upper).max(0.0)
        / if budget.per_row { (m as f64).sqrt() } else { 1.0 };
    let least_error = OF_A_SUM.max(HOPELESS_UNITS * roundoff::unit(dtype));
    (products <= WORTH_TRYING || budget.relative > least_error || budget.absolute > least_error * least_norm)
        && rounding::of_reading(product) <= budget.allowance(error.product_norm + error.absolute.upper)
        && (products <= MOST_SPARSE_PRODUCTS || !product.sides.iter().any(Matrix::is_sparse))
}

/// The error of `answer`, which must be written just as it is listed.
pub fn measure(certifier: &Certifier, answer: &dyn Written) -> Result<Certificate> {
    let (Product { given, monitor, .. }, mut meter) = (certifier.product, Meter::new(certifier));
    let Shape { m, p, .. } = given.shape;
    for rows in pieces(0..m, exact_sums::slab_rows(p)) {
        monitor.show("summing the terms exactly", Some(rows.start as f64 / m as f64))?;
        let [mut reference, mut written] = [(); 2].map(|()| memory::zeros(rows.len(), p));
        exact_sums::fill(&given.a.rows(rows.clone()), &given.b, reference.view_mut(), monitor)?;
        answer.fill(rows, written.view_mut())?;
        meter.see(reference.view(), written.view());
    }
    Ok(meter.certificate())
}

/// Takes the rows of an answer as they go by.
pub struct Meter<'p> {
    product: &'p Product<'p>,
    rows: Rows,
    /// The part of the mass that the sums may be off by before they are rounded.
    gamma: f64,
    /// The norms so far.
    reference: f64,
    difference: f64,
}

impl<'p> Meter<'p> {
    pub fn new(certifier: &Certifier<'p>) -> Self {
        let product = certifier.product;
        let in_true_units =
            |it: Budget| Budget { absolute: product.to_true(it.absolute.next_down()).next_down(), ..it };
        Self {
            product,
            rows: Rows::new(certifier.budget.map(in_true_units)),
            gamma: 0.0,
            reference: 0.0,
            difference: 0.0,
        }
    }

    /// For compensated sums in place of exact ones. `None` if those are quick enough, or the numbers are far from 1.
    pub fn of_compensated(certifier: &Certifier<'p>) -> Option<Self> {
        let (product, Shape { m, n, p }) = (certifier.product, certifier.product.shape());
        let gamma = roundoff::gamma(n).powi(2);
        let is_in_range = product.exponent == 0
            && !product.balanced
            && Dtype::F32.round(gamma.sqrt() * product.mass).is_finite();
        (is_in_range && m as f64 * n as f64 * p as f64 > WORTH_TRYING)
            .then(|| Self { gamma, ..Self::new(certifier) })
    }

    /// In scaled units: how far sums of this `mass` may be from the true ones, apart from their last rounding.
    fn of_sums(&self, mass: f64) -> f64 {
        let Shape { m, n, p } = self.product.shape();
        let underflow = f64::MIN_POSITIVE * m as f64 * n as f64 * p as f64;
        if self.gamma == 0.0 || mass == 0.0 { 0.0 } else { self.gamma * mass + underflow }
    }

    pub fn see(&mut self, reference: ArrayView2<f64>, written: ArrayView2<f64>) {
        for (ours, theirs) in reference.rows().into_iter().zip(written.rows()) {
            let add =
                |[norm, distance]: [f64; 2], (x, y): (&f64, &f64)| [norm.hypot(*x), distance.hypot(x - y)];
            let [norm, distance] = ours.iter().zip(theirs).fold([0.0; 2], add);
            let row = self.rows.seen();
            let mass = self.product.row_masses.as_ref().map_or(self.product.mass, |masses| masses[row]);
            let (error, norm) =
                self.spans(distance, norm, rounding::of_reading_row(self.product, row) + self.of_sums(mass));
            self.rows.see(error, norm, error.upper - distance);
            (self.reference, self.difference) =
                (self.reference.hypot(norm.estimate), self.difference.hypot(distance));
        }
    }

    /// Of the error and of the product, from the norms that were found. `doubt` is in scaled units.
    fn spans(&self, distance: f64, norm: f64, doubt: f64) -> (Span, Span) {
        let (Shape { m, p, .. }, of_norms) = (self.product.shape(), rounding::of_norms(self.product));
        // Each entry, and each step of a norm, may lose the least subnormal. A zero is exact.
        let lost = if distance.max(norm) > 0.0 { 2.0 * m as f64 * p as f64 * 0f64.next_up() } else { 0.0 };
        let doubt = if doubt > 0.0 { self.product.to_true(doubt).next_up() } else { 0.0 };
        let slack = OF_A_SUM * norm + lost + doubt;
        (Span::around(distance, slack + of_norms * distance), Span::around(norm, slack + of_norms * norm))
    }

    pub fn certificate(&self) -> Certificate {
        let (error, norm) = self.spans(
            self.difference,
            self.reference,
            rounding::of_reading(self.product) + self.of_sums(self.product.mass),
        );
        let scaled = |value: f64| self.product.to_scaled(value);
        let absolute = Span {
            lower: scaled(error.lower).next_down().max(0.0),
            estimate: scaled(error.estimate),
            upper: if error.upper > 0.0 { scaled(error.upper).next_up() } else { 0.0 },
        };
        let found = Certificate::outright(error, norm, self.rows);
        Certificate {
            absolute,
            product_norm: scaled(norm.estimate),
            rounding: scaled(found.rounding),
            ..found
        }
    }
}
