//! A product with about 20 bits more than f64, for sizes at which exact arithmetic is slow.

use ndarray::Axis;

use crate::rational::{Exact, Truth};
use crate::support::*;

/// AB as the unevaluated sum `high` + `low`.
pub struct Precise {
    high: Array,
    low: Array,
}

/// `matrix` with each line along `axis` rounded to `bits` bits of its largest entry.
fn leading(matrix: &Array, axis: Axis, bits: u32) -> Array {
    let mut leading = matrix.clone();
    for mut line in leading.lanes_mut(axis) {
        let peak = line.fold(1e-100, |peak: f64, entry| peak.max(entry.abs()));
        let step = 2f64.powi(peak.log2().ceil() as i32 - bits as i32);
        line.mapv_inplace(|entry| (entry / step).round() * step);
    }
    leading
}

impl Precise {
    /// Ozaki's splitting: the leading parts are so short that their product is exact in f64, and
    /// only the far smaller rest is rounded.
    pub fn product(a: &Array, b: &Array) -> Self {
        let bits = (f64::MANTISSA_DIGITS - 1 - a.ncols().ilog2()) / 2;
        let (a_high, b_high) = (leading(a, Axis(1), bits), leading(b, Axis(0), bits));
        Self { high: a_high.dot(&b_high), low: a_high.dot(&(b - &b_high)) + (a - &a_high).dot(b) }
    }

    pub fn relative_error(&self, c: &Array) -> f64 {
        norm(&(&self.high - c + &self.low)) / norm(&(&self.high + &self.low))
    }
}

#[test]
fn the_precise_oracle_resolves_the_rounding_of_f64() {
    let (a, b) = pair(9, 600, 8, 1);
    let exact = Truth::of(&a.dot(&b), &Exact::product(&a, &b)).relative();
    assert!((Precise::product(&a, &b).relative_error(&a.dot(&b)) / exact - 1.0).abs() < 1e-4);
}
