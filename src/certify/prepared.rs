//! Limits on a product with a side that was rounded once. They hold for every input at once.
//!
//! With Â = A + ΔA and B̂ = B + ΔB, ÂB̂ − AB = ΔA·B̂ + A·ΔB, so each row is off by at most
//! ‖Δa‖‖B̂‖₂ + ‖a‖‖ΔB‖₂. `docs/guarantees.md` has the rest.

use super::norms::{ErrorBound, ROUNDINGS_OF_A_SUM, underflow};
use super::spectral;
use crate::api::monitor::Monitor;
use crate::linalg::roundoff::{HEADROOM, unit};
use crate::simd::integers::RUN;
use crate::{Dtype, Matrix, Result};

/// The probability that any spectral limit of a side fails, whatever calls follow. It is so far below any usual
/// failure probability that one set of limits serves them all, and costs only three more steps than 10⁻⁶.
pub const RISK: f64 = 1e-15;

/// One for the side, and for each of two forms one for its residual and one for both together.
const LIMITS_OF_A_SIDE: f64 = 5.0;

/// A residual is measured in f32: its entry is narrowed, an integer is scaled, and the two are subtracted.
const ROUNDINGS_OF_A_RESIDUAL: f64 = 3.0;

/// Upper limits on the norms of a matrix.
#[derive(Clone, Copy)]
pub struct Norms {
    pub frobenius: f64,
    pub spectral: f64,
}

impl Norms {
    /// Of a dense matrix whose entries lie in the range of f32.
    pub fn new(matrix: &Matrix, frobenius: f64, seed: u64, monitor: &Monitor) -> Result<Self> {
        // The shorter the start, the less likely it is to miss.
        let tall = if matrix.ncols() <= matrix.nrows() { matrix.clone() } else { matrix.t() };
        Ok(Self {
            frobenius,
            spectral: spectral::upper_limit(
                &[(tall, 1.0)],
                frobenius,
                (seed, RISK / LIMITS_OF_A_SIDE),
                monitor,
            )?,
        })
    }
}

/// A limit on the spectral norm of the matrix with `weight`·B above ΔB.
#[derive(Clone, Copy)]
pub struct Joint {
    weight: f64,
    spectral: f64,
}

impl Joint {
    /// On noise, the limit that it gives is this part of the one from separate norms: √2·(√2 + 1)/4.
    pub const GAIN: f64 = 0.85;

    /// Of the side and its residual, each with its norms.
    pub fn new(
        [(side, of_side), (residual, of_residual)]: [(&Matrix, Norms); 2],
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Self> {
        let weight = of_residual.spectral / of_side.spectral;
        let (parts, norm) = (
            [(side.t(), weight), (residual.t(), 1.0)],
            (weight * of_side.frobenius).hypot(of_residual.frobenius),
        );
        Ok(Self {
            weight,
            spectral: spectral::upper_limit(&parts, norm, (seed, RISK / LIMITS_OF_A_SIDE), monitor)?,
        })
    }
}

/// What rounding saw of one line of the input, as sums of squares.
#[derive(Clone, Copy, Default)]
pub struct InputLine {
    pub entries: f64,
    /// What its first rounding left out, and what is still left out after any second.
    pub first_residual: f64,
    pub residual: f64,
}

/// What the bounds need to know of the rounded side, and of one product with it.
#[derive(Clone, Copy)]
pub struct SideBounds {
    pub side: Norms,
    pub residual: Norms,
    pub joint: Option<Joint>,
    /// The side's lines and terms.
    pub shape: (usize, usize),
    /// The type that runs are added up in.
    pub sums: Dtype,
}

impl SideBounds {
    /// For the line of the product that `line` gives.
    pub fn bound(&self, line: &InputLine) -> ErrorBound {
        let Self { side, residual, joint, shape: (lines, terms), sums } = *self;
        let (lines, runs, terms) = (lines as f64, terms.div_ceil(RUN) as f64, terms as f64);
        let unmeasured = |norm: f64, entries: f64| {
            ROUNDINGS_OF_A_RESIDUAL
                * (unit(Dtype::F32) * norm + f64::from(f32::MIN_POSITIVE) * entries.sqrt())
        };
        let [input, first, last] = [line.entries, line.first_residual, line.residual].map(f64::sqrt);
        // The norms of the input's roundings add up to no more than this.
        let rounded = input + 2.0 * first + last;
        let rounded_side = side.frobenius + residual.frobenius;
        let unmeasured_side = unmeasured(rounded_side, lines * terms);
        let of_side = residual.spectral + unmeasured_side;
        let of_input = last + unmeasured(rounded + first, terms);
        let assembling = (ROUNDINGS_OF_A_SUM + runs + 1.0) * unit(sums) * rounded * rounded_side
            + 2.0 * underflow(Dtype::F32) * runs * lines.sqrt();
        let apart = of_input * (side.spectral + of_side) + input * of_side;
        // The error is also Δa·B + â·ΔB.
        let together = |Joint { weight, spectral }| {
            spectral * (of_input / weight).hypot(input + of_input) + (input + of_input) * unmeasured_side
        };
        let upper = joint.map(together).filter(|&together| together < apart).unwrap_or(apart) + assembling;
        ErrorBound { upper: HEADROOM * upper, estimate: self.estimate(line) }
    }

    /// Its error if both sides' roundings are noise.
    pub fn estimate(&self, line: &InputLine) -> f64 {
        let squares =
            line.residual * self.side.frobenius.powi(2) + line.entries * self.residual.frobenius.powi(2);
        (squares / self.shape.1 as f64).sqrt()
    }

    /// For all the lines.
    pub fn total(&self, lines: &[InputLine]) -> ErrorBound {
        let add = |[upper, estimate]: [f64; 2], bound: ErrorBound| {
            [upper + bound.upper.powi(2), estimate + bound.estimate.powi(2)]
        };
        let [upper, estimate] = lines.iter().map(|line| self.bound(line)).fold([0.0; 2], add).map(f64::sqrt);
        ErrorBound { upper, estimate }
    }
}
