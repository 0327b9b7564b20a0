//! Forecasts the rank that a budget needs, from how the error falls along a range.

use ndarray::{ArrayView2, s};

use crate::matrix::matmul;

/// A decay this many times as steep as the one before marks a flat spectrum that ends, not a tail.
const STEEPENING: f64 = 1.5;

/// A randomised range needs about this many times the rank of a spectrum that ends.
const OVERSHOOT: f64 = 1.5;

/// The estimated error of a range at a quarter, half and all of its rank.
pub struct ErrorDecay {
    rank: f64,
    errors: [f64; 3],
}

impl ErrorDecay {
    /// `image` is AB times Gaussian columns that the orthonormal `range` does not depend on.
    pub fn new(range: ArrayView2<f64>, image: ArrayView2<f64>) -> Self {
        let (rank, captured) = (range.ncols(), matmul(range.t(), image));
        let squares = |block: ArrayView2<f64>| block.fold(0.0, |sum, x| sum + x * x);
        let outside = squares((matmul(range, captured.view()) - image).view());
        let error =
            |k: usize| ((outside + squares(captured.slice(s![k.., ..]))) / image.ncols() as f64).sqrt();
        Self::of_errors(rank, [rank / 4, rank / 2, rank].map(error))
    }

    pub fn of_errors(rank: usize, errors: [f64; 3]) -> Self {
        Self { rank: rank as f64, errors }
    }

    pub fn error(&self) -> f64 {
        self.errors[2]
    }

    /// Where the error would reach `target` if every further column captured as much as the latest did.
    pub fn least_rank_for(&self, target: f64) -> usize {
        let [_, half, all] = self.errors.map(|error| error * error);
        let captured_by_each = (half - all).max(0.0) / (self.rank / 2.0);
        (self.rank + (all - target * target) / captured_by_each) as usize
    }

    /// The rank at which the error should reach `target`.
    pub fn rank_for(&self, target: f64) -> usize {
        let [quarter, half, all] = self.errors;
        if all <= target {
            return self.rank as usize;
        }
        let (earlier_decay, decay) = ((quarter / half).log2(), (half / all).log2().max(0.0));
        let by_power_law = (self.rank * (all / target).powf(decay.recip())) as usize;
        match decay > STEEPENING * earlier_decay {
            true => by_power_law.min((OVERSHOOT * self.least_rank_for(0.0) as f64) as usize),
            false => by_power_law,
        }
    }
}
