//! A product made by something else.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use super::facts::WrittenRow;
use super::{Facts, Probed, Written};
use crate::linalg::roundoff;
use crate::matrix::Survey;
use crate::product::Product;
use crate::{Matrix, Result};

pub struct Given<'a> {
    product: &'a Product<'a>,
    written: Matrix<'a>,
    scaled: Matrix<'a>,
    rows: Vec<WrittenRow>,
    /// How far the numbers in the file may lie from those that are read, for each unit of their norm.
    reading: f64,
}

impl<'a> Given<'a> {
    pub fn new(product: &'a Product, written: Matrix<'a>) -> Result<Self> {
        let (m, p) = written.shape();
        let scaled = product.scaled(&written);
        let (nothing, mut nowhere) = (Array2::zeros((p, 0)), Array2::zeros((m, 0)));
        let squares = scaled.add_times(nothing.view(), nowhere.view_mut(), Survey::Rows, &product.monitor)?;
        let is_blank =
            |row: usize| written.rows(row..row + 1).fold_rows(|peak, x| peak.max(x.abs())) == [0.0];
        let rows = (squares.into_iter().enumerate())
            .map(|(row, square)| WrittenRow::new(product, square, || is_blank(row)));
        let reading = if written.is_rounded() { roundoff::OF_AN_ENTRY_READ } else { 0.0 };
        Ok(Self { product, rows: rows.collect(), written, scaled, reading })
    }

    fn norm(&self) -> f64 {
        self.rows.iter().map(|row| row.square).sum::<f64>().sqrt()
    }

    /// Rejects NaN and infinity.
    pub fn require_finite(&self) -> Result<()> {
        if self.norm().is_finite() { Ok(()) } else { self.written.check_complete("C", &Default::default()) }
    }
}

impl Written for Given<'_> {
    fn fill(&self, rows: Range<usize>, out: ArrayViewMut2<f64>) -> Result<()> {
        self.written.rows(rows).copy_into(out);
        Ok(())
    }

    fn unlisted_rounding(&self) -> f64 {
        if self.reading > 0.0 { self.reading * self.norm() } else { 0.0 }
    }

    fn unlisted_by_row(&self) -> Vec<f64> {
        let rounded_rows = self.rows.iter().filter(|_| self.reading > 0.0);
        rounded_rows.map(|row| self.reading * row.norm(self.product).upper).collect()
    }
}

impl Probed for Given<'_> {
    fn times(&self, block: ArrayView2<f64>) -> Result<Array2<f64>> {
        self.scaled.times(block, &self.product.monitor)
    }

    fn facts(&self) -> Facts {
        let gamma = roundoff::gamma(self.scaled.summation_depth());
        Facts::of_written(self.product, &self.rows, gamma).with_unlisted_rounding(self)
    }
}
