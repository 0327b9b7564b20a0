//! The error computed entry by entry, a slab of rows at a time.

use ndarray::{ArrayView2, Zip, s};

use super::{Measurement, Span, Written, rounding};
use crate::linalg::{Real, lane_sum, times_power_of_two, vectorised};
use crate::matrix::pieces;
use crate::product::Product;
use crate::{Result, Shape, memory};

/// Running sums of squares of a reference matrix and of its difference from an answer.
#[derive(Default)]
pub struct Squares {
    pub reference: f64,
    pub difference: f64,
}

impl Squares {
    /// Adds Σ f over the entries of two row-major slabs, where f gives the entry of the reference
    /// and of the answer in scaled units.
    pub fn add<T: Real>(
        &mut self,
        first: ArrayView2<T>,
        second: ArrayView2<T>,
        entries: impl Fn(f64, f64) -> (f64, f64) + Sync + Copy,
    ) {
        let entries = move |x: T, y: T| entries(x.to_f64(), y.to_f64());
        let rows = Zip::from(first.rows()).and(second.rows());
        let row_sums = |x: ndarray::ArrayView1<T>, y: ndarray::ArrayView1<T>| {
            let (x, y) = (x.to_slice().expect("row-major"), y.to_slice().expect("row-major"));
            vectorised(
                #[inline(always)]
                || {
                    let difference = |x, y| (entries(x, y).0 - entries(x, y).1).powi(2);
                    (lane_sum(x, y, |x, y| entries(x, y).0.powi(2)), lane_sum(x, y, difference))
                },
            )
        };
        let sums = match first.len() > 1 << 16 {
            true => rows.par_map_collect(row_sums),
            false => rows.map_collect(row_sums),
        };
        for (reference, difference) in sums {
            self.reference += reference;
            self.difference += difference;
        }
    }

    /// The error, when the reference is within `slack` of AB as read and what the user receives is within
    /// `unlisted` of the answer.
    pub fn measurement(&self, product: &Product, slack: f64, unlisted: f64) -> Measurement {
        let slack = slack + rounding::of_reading(product);
        let span = |square: f64, slack| {
            Span::around(square.sqrt(), slack + rounding::of_norms(product) * square.sqrt())
        };
        Measurement::outright(span(self.difference, slack + unlisted), span(self.reference, slack))
    }
}

pub fn measure_outright(product: &Product, answer: &dyn Written) -> Result<Measurement> {
    let (Shape { m, p, .. }, engine) = (product.shape(), product.reference());
    let height = product.slab_rows();
    let mut written = memory::zeros(height, p);
    let mut computed = memory::zeros(if product.whole().is_some() { 0 } else { height }, p);
    let (mut squares, exponent) = (Squares::default(), -product.exponent);
    for rows in pieces(0..m, height) {
        product.monitor.show("computing the error outright", Some(rows.start as f64 / m as f64))?;
        let mut written = written.slice_mut(s![..rows.len(), ..]);
        answer.fill(rows.clone(), written.view_mut())?;
        let reference = match product.whole() {
            Some(whole) => whole.slice(s![rows, ..]),
            None => {
                engine.fill(rows.clone(), computed.slice_mut(s![..rows.len(), ..]), &product.monitor)?;
                computed.slice(s![..rows.len(), ..])
            }
        };
        squares.add(reference, written.view(), |x, y| (x, times_power_of_two(y, exponent)));
    }
    Ok(squares.measurement(product, rounding::of_reference(product), answer.unlisted_rounding()))
}
