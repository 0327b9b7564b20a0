//! Measures a full product from its rows as they go by, since it is never held whole.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, s};

use super::{Certifier, Facts, Measurement, Span, Squares, Written, measure_outright, rounding};
use crate::linalg::{Real, times_power_of_two};
use crate::matrix::{SparseRow, Survey, Thin};
use crate::product::Product;
use crate::{Dtype, Matrix, Number, Result, memory};

/// For the product computed in f64: its rounding to the output type is summed, and the worst case
/// of its arithmetic is added.
pub struct BoundedRows<'p> {
    product: &'p Product<'p>,
    dtype: Dtype,
    squares: Squares,
}

impl<'p> BoundedRows<'p> {
    pub fn new(product: &'p Product, dtype: Dtype) -> Self {
        Self { product, dtype, squares: Squares::default() }
    }

    /// Takes rows in true units, before they are rounded to the output type.
    pub fn see<T: Real>(&mut self, slab: ArrayView2<T>) {
        let (exponent, dtype) = (-self.product.exponent, self.dtype);
        let scaled = move |x: f64| times_power_of_two(x, exponent);
        self.squares.add(slab, slab, move |x, _| (scaled(x), scaled(dtype.round(x))));
    }

    pub fn see_sparse(&mut self, row: &SparseRow) {
        let square = |x: f64| self.product.to_scaled(x).powi(2);
        self.squares.reference += row.iter().map(|&(_, x)| square(x)).sum::<f64>();
        self.squares.difference += row.iter().map(|&(_, x)| square(x - self.dtype.round(x))).sum::<f64>();
    }

    /// `is_whole` says that the rows were summed in whole numbers, with no rounding.
    pub fn measurement(self, answer: &dyn Written, is_whole: bool) -> Result<Measurement> {
        let Self { product, squares, .. } = self;
        if product.is_zero() || is_whole {
            return Ok(squares.measurement(product, 0.0, 0.0));
        }
        let rounded = rounding::of_reference(product);
        let lost = rounding::of_underflow(product, Dtype::F64, product.shape().n);
        // The reference is scaled, so it shows what underflow has really cost.
        match lost > rounded {
            true => measure_outright(product, answer),
            false => Ok(squares.measurement(product, rounded + lost, 0.0)),
        }
    }
}

/// For a product in a shorter arithmetic, whose worst case is useless: the very numbers that are
/// written are multiplied by the probes.
pub struct ProbedRows<'c> {
    certifier: &'c Certifier<'c>,
    /// C · Ω
    image: Array2<f64>,
    /// ‖C‖², row by row.
    squares: Vec<f64>,
    /// ‖(AB − C) · Ω‖² and ‖AB · Ω‖² over the rows so far.
    residual: f64,
    product: f64,
}

impl<'c> ProbedRows<'c> {
    pub fn new(certifier: &'c Certifier) -> Self {
        let image = memory::zeros(certifier.product.shape().m, certifier.probe_count());
        Self { certifier, image, squares: Vec::new(), residual: 0.0, product: 0.0 }
    }

    /// Takes the next rows in true units, as they are written.
    pub fn see<T: Number>(&mut self, rows: Range<usize>, slab: ArrayView2<T>) {
        let (product, Some(probes)) = (self.certifier.product, self.certifier.probes()) else { return };
        let (slab, mut image) =
            (product.scaled(&Matrix::from(slab)), self.image.slice_mut(s![rows.clone(), ..]));
        let block = probes.block.view();
        self.squares
            .extend(Thin::new(&slab, &block, product.shape().m, Survey::Rows).add_to(image.view_mut()));
        for (ours, theirs) in image.iter().zip(probes.image.slice(s![rows, ..])) {
            self.residual += (ours - theirs).powi(2);
            self.product += theirs * theirs;
        }
    }

    /// Whether the rows so far have more than their part of the error that could be certified.
    pub fn is_failing(&self, share: f64) -> bool {
        let Some((probes, tolerance)) = self.certifier.probes().zip(self.certifier.tolerance) else {
            return false;
        };
        let (count, norm) = (probes.count() as f64, probes.product_norm());
        let certifiable =
            tolerance.allowance(norm) / self.certifier.margin(probes.count(), share, f64::INFINITY);
        let part =
            (self.squares.len() as f64 / self.image.nrows() as f64).max(self.product / count / (norm * norm));
        self.residual / count > part * certifiable * certifiable
    }

    pub fn measurement(self, answer: &dyn Written, share: f64) -> Result<Measurement> {
        let (product, Some(probes)) = (self.certifier.product, self.certifier.probes()) else {
            return measure_outright(self.certifier.product, answer);
        };
        let norm = self.squares.iter().sum::<f64>().sqrt();
        let norm = Span::around(norm, rounding::of_norms(product) * norm);
        let facts = Facts::of_written(norm, rounding::gamma(product.shape().p));
        Ok(self.certifier.interval(&probes.tally(self.image), &facts, share))
    }
}
