//! How some lines would round to their nearest steps, for forecasts.

use ndarray::{ArrayView1, ArrayView2};

use crate::linalg::{ROUNDER, lane_sum};

/// Sums of squares.
#[derive(Clone, Copy, Default)]
pub struct Coarseness {
    pub entries: f64,
    pub steps: f64,
    /// Of the part of each line's rounding error that lies along the line.
    pub biases: f64,
}

impl Coarseness {
    /// Of the lines of `tile`, once each term is multiplied by its factor.
    pub(super) fn new(tile: ArrayView2<f32>, factors: &[f32], steps: impl Iterator<Item = f32>) -> Self {
        let of_line = |(line, step): (ArrayView1<f32>, f32)| {
            let values = Vec::from_iter(line.iter().zip(factors).map(|(x, factor)| f64::from(x * factor)));
            let (step, reciprocal) =
                (f64::from(step), if step > 0.0 { f64::from(step).recip() } else { 0.0 });
            let entries = lane_sum(&values, &values, |x, _| x * x);
            let along =
                lane_sum(&values, &values, |x, _| x * (x - ((x * reciprocal + ROUNDER) - ROUNDER) * step));
            Self { entries, steps: step * step, biases: along * along / entries.max(f64::MIN_POSITIVE) }
        };
        tile.rows().into_iter().zip(steps).map(of_line).fold(Self::default(), Self::and)
    }

    pub fn and(self, more: Self) -> Self {
        Self {
            entries: self.entries + more.entries,
            steps: self.steps + more.steps,
            biases: self.biases + more.biases,
        }
    }
}
