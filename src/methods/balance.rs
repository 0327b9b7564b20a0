//! A candidate as the two factors that the user receives.

use ndarray::{Array2, ArrayViewMut1, Zip};

use super::Candidate;
use super::output::overflow;
use crate::linalg::times_power_of_two;
use crate::product::Product;
use crate::{Dtype, Factors, Result};

/// Columns whose norm is within 2^±this need no balancing in either type.
const SAFE_ORDER: i32 = 40;

impl Candidate {
    pub fn into_factors(self, product: &Product, dtype: Dtype) -> Result<Factors> {
        let mut left = self.pairs.left.into_owned();
        let mut right = self.pairs.right.into_owned();
        left *= &self.weights;
        Zip::from(left.columns_mut()).and(right.columns_mut()).par_for_each(|left, right| {
            let shifts = match (order(&left), order(&right)) {
                (Some(x), Some(y)) if product.exponent != 0 || x.abs().max(y.abs()) > SAFE_ORDER => {
                    let half = (x + y + product.exponent) / 2;
                    [half - x, product.exponent + x - half]
                }
                _ => [0, 0],
            };
            for (mut column, shift) in [left, right].into_iter().zip(shifts) {
                if shift != 0 || dtype != Dtype::F64 {
                    column.mapv_inplace(|entry| dtype.round(times_power_of_two(entry, shift)));
                }
            }
        });
        let finite = |side: &Array2<f64>| side.fold(true, |finite, entry| finite & entry.is_finite());
        if !(finite(&left) && finite(&right)) {
            return Err(overflow(dtype));
        }
        Ok(Factors { left, right: right.reversed_axes() })
    }
}

/// log₂ of the norm, unless the column is zero.
fn order(column: &ArrayViewMut1<f64>) -> Option<i32> {
    let peak = column.fold(0.0, |peak: f64, entry| peak.max(entry.abs()));
    let squares = column.fold(0.0, |sum, entry| sum + (entry / peak).powi(2));
    (peak > 0.0 && peak.is_finite()).then(|| (peak.log2() + 0.5 * squares.log2()).round() as i32)
}
