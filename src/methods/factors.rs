//! A candidate as the two factors that the user receives.

use ndarray::{Array2, ArrayViewMut1, Axis};

use super::Candidate;
use super::output::overflow;
use crate::linalg::times_power_of_two;
use crate::product::Product;
use crate::{Dtype, Factors, Result, threads};

/// Columns whose norm is within 2^±this need no balancing in either type, unless an entry underflows:
/// the limit on what that costs assumes a partner of the same size.
const SAFE_ORDER: i32 = 40;

impl Candidate {
    pub fn into_factors(self, product: &Product, dtype: Dtype) -> Result<Factors> {
        let mut left = self.pairs.left.into_owned();
        let mut right = self.pairs.right.into_owned();
        left *= &self.weights;
        let cost = threads::cost_of_pass(left.len() + right.len());
        let pairs = left.axis_iter_mut(Axis(1)).zip(right.axis_iter_mut(Axis(1)));
        threads::map(pairs, cost, |(left, right)| {
            let is_safe = |order: i32, column: &ArrayViewMut1<f64>| {
                order.abs() <= SAFE_ORDER && !column.iter().any(|&entry| underflows(entry, dtype))
            };
            let shifts = match (order(&left), order(&right)) {
                (Some(x), Some(y)) if product.exponent != 0 || !(is_safe(x, &left) && is_safe(y, &right)) => {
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

fn underflows(entry: f64, dtype: Dtype) -> bool {
    entry.abs() < f32::MIN_POSITIVE.into() && dtype.round(entry) != entry
}

/// log₂ of the norm, unless the column is zero.
fn order(column: &ArrayViewMut1<f64>) -> Option<i32> {
    let peak = column.fold(0.0, |peak: f64, entry| peak.max(entry.abs()));
    let squares = column.fold(0.0, |sum, entry| sum + (entry / peak).powi(2));
    (peak > 0.0 && peak.is_finite()).then(|| (peak.log2() + 0.5 * squares.log2()).round() as i32)
}
