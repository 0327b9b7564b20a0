//! The ways to round a side to integers.

use std::fmt;

use super::integers::{Integers, Isa, RUN, Rounding};
use super::{Microkernel, Precision, Rates};

/// Storing the sums of a run costs as much as this many terms.
const END_RUN: f64 = 16.0;

/// A precision, and the terms that share a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Quantisation {
    pub precision: Precision,
    pub run: usize,
}

impl Quantisation {
    pub const BYTES: Self = Self { precision: Precision::Int8, run: RUN };
    pub const HALVES: Self = Self { precision: Precision::Int16, run: RUN };
    /// In 16 bits, a step is set by what a sum may reach. A quarter of the terms halve it.
    pub const FINE_HALVES: Self = Self { precision: Precision::Int16, run: RUN / 4 };

    /// The coarsest first.
    pub const ALL: [Self; 3] = [Self::BYTES, Self::HALVES, Self::FINE_HALVES];

    /// Tells them apart in the key of a form.
    pub fn number(self) -> usize {
        Self::ALL.iter().position(|&it| it == self).expect("one of them")
    }

    /// It rounds to the nearest.
    pub fn integers(self) -> Integers {
        Integers::rounding(Isa::best(), self.precision, Rounding::Nearest, None).in_runs_of(self.run)
    }

    pub fn microkernel(self) -> Microkernel {
        Microkernel::Integers(self.integers())
    }

    /// The time of a flop, over that of the f64 microkernel.
    pub fn flop(self) -> f64 {
        Rates::here().flop(self.precision) * (1.0 + END_RUN / self.run as f64 - END_RUN / RUN as f64)
    }

    pub fn error_on_noise(self) -> f64 {
        self.precision.error_on_noise() * (self.run as f64 / RUN as f64).sqrt()
    }
}

impl fmt::Display for Quantisation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.precision, if self.run < RUN { " in short runs" } else { "" })
    }
}
