//! Measures a full product from its rows as they go by, since it is never held whole.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, s};

use super::{Certifier, Facts, Measurement, Span, Squares, Written, measure_outright, rounding};
use crate::linalg::times_power_of_two;
use crate::matrix::{SparseRow, matmul_into};
use crate::product::Product;
use crate::{Dtype, Result, memory};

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
    pub fn see(&mut self, slab: ArrayView2<f64>) {
        let (exponent, dtype) = (-self.product.exponent, self.dtype);
        let scaled = move |x: f64| times_power_of_two(x, exponent);
        self.squares.add(slab, slab, move |x, _| (scaled(x), scaled(dtype.round(x))));
    }

    pub fn see_sparse(&mut self, row: &SparseRow) {
        let square = |x: f64| self.product.to_scaled(x).powi(2);
        self.squares.reference += row.iter().map(|&(_, x)| square(x)).sum::<f64>();
        self.squares.difference += row.iter().map(|&(_, x)| square(x - self.dtype.round(x))).sum::<f64>();
    }

    pub fn measurement(self, answer: &dyn Written) -> Result<Measurement> {
        let Self { product, squares, .. } = self;
        if product.is_zero() {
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
    squares: Squares,
}

impl<'c> ProbedRows<'c> {
    pub fn new(certifier: &'c Certifier) -> Self {
        let image = memory::zeros(certifier.product.shape().m, certifier.probe_count());
        Self { certifier, image, squares: Squares::default() }
    }

    /// Takes rows in true units, as they are written.
    pub fn see(&mut self, rows: Range<usize>, slab: ArrayView2<f64>) -> Result<()> {
        let (product, Some(probes)) = (self.certifier.product, self.certifier.probes()) else {
            return Ok(());
        };
        let rescaled = (product.exponent != 0).then(|| slab.mapv(|x| product.to_scaled(x)));
        let slab = rescaled.as_ref().map_or(slab.view(), |slab| slab.view());
        self.squares.add(slab, slab, |x, _| (x, x));
        matmul_into(self.image.slice_mut(s![rows, ..]), slab, probes.block.view());
        Ok(())
    }

    pub fn measurement(self, answer: &dyn Written, share: f64) -> Result<Measurement> {
        let (product, Some(probes)) = (self.certifier.product, self.certifier.probes()) else {
            return measure_outright(self.certifier.product, answer);
        };
        let norm = self.squares.reference.sqrt();
        let norm = Span::around(norm, rounding::of_norms(product) * norm);
        let facts = Facts::of_written(norm, rounding::gamma(product.shape().p));
        Ok(self.certifier.interval(&probes.tally(self.image), &facts, share))
    }
}
