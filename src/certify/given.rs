//! A product made by something else.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use crate::api::monitor::Monitor;
use crate::certify::{Facts, Probed, Span, Written, rounding};
use crate::matrix::Survey;
use crate::product::Product;
use crate::{Matrix, Result};

pub struct Given<'a> {
    written: Matrix<'a>,
    scaled: Matrix<'a>,
    norm: Span,
    /// How far the numbers in the file may lie from those that are read.
    reading: f64,
    monitor: Monitor,
}

impl<'a> Given<'a> {
    pub fn new(product: &Product, written: Matrix<'a>) -> Result<Self> {
        let (m, p) = written.shape();
        let scaled = product.scaled(&written);
        let (nothing, mut nowhere) = (Array2::zeros((p, 0)), Array2::zeros((m, 0)));
        let squares = scaled.add_times(nothing.view(), nowhere.view_mut(), Survey::Rows, &product.monitor)?;
        let norm = squares.iter().sum::<f64>().sqrt();
        if !norm.is_finite() {
            written.require_finite("C")?;
        }
        let reading = if written.is_rounded() { rounding::OF_AN_ENTRY_READ * norm } else { 0.0 };
        Ok(Self {
            reading,
            written,
            scaled,
            norm: Span::around(norm, rounding::of_norms(product) * norm),

            monitor: product.monitor.clone(),
        })
    }
}

impl Written for Given<'_> {
    fn fill(&self, rows: Range<usize>, out: ArrayViewMut2<f64>) -> Result<()> {
        self.written.rows(rows).copy_into(out);
        Ok(())
    }

    fn unlisted_rounding(&self) -> f64 {
        self.reading
    }
}

impl Probed for Given<'_> {
    fn times(&self, block: ArrayView2<f64>) -> Result<Array2<f64>> {
        self.scaled.times(block, &self.monitor)
    }

    fn facts(&self) -> Facts {
        let gamma = rounding::gamma(self.scaled.summation_depth());
        Facts { write_rounding: self.reading, ..Facts::of_written(self.norm, gamma) }
    }
}
