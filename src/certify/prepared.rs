//! Bounds on a product with a side that was rounded once. They hold for every input at once.
//!
//! With â = a + Δa and B̂ = B + ΔB, âB̂ − aB = Δa·B + Δa·ΔB + a·ΔB. So each row is off by at most
//! ‖Δa·B‖ + (‖Δa‖ + ‖a‖)‖ΔB‖₂. `docs/proofs.md` has the rest.

use super::norms::{ErrorBound, ROUNDINGS_OF_A_SUM, underflow};
use super::spectral;
use crate::api::monitor::Monitor;
use crate::gemm::FloatTerms;
use crate::linalg::roundoff::{HEADROOM, unit};
use crate::simd::integers::RUN;
use crate::{Dtype, Matrix, Result};

/// The probability that any spectral limit of a side fails, whatever calls follow. It is so far below any usual
/// failure probability that one set of limits serves them all, and costs only three more steps than 10⁻⁶.
pub const RISK: f64 = 1e-15;

/// Two for the side. Each of three forms comes in two ways, and has one for its residual and one for both together.
const BOUNDS_OF_A_SIDE: f64 = 14.0;

/// A residual is measured in f32: its entry is narrowed, an integer is scaled, and the two are subtracted.
const ROUNDINGS_OF_A_RESIDUAL: f64 = 3.0;

/// The pieces that stand for a side have norms that add up to its own, plus at most this many times that of what its
/// first rounding left out.
const GROWTH_OF_PIECES: f64 = 8.0;

/// Beside its runs, a sum takes a second rounding of the input, the coarse lines and the terms in floats.
const OTHER_ADDITIONS: f64 = 3.0;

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
                (seed, RISK / BOUNDS_OF_A_SIDE),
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
            [(side.t(), weight * weight), (residual.t(), 1.0)],
            (weight * of_side.frobenius).hypot(of_residual.frobenius),
        );
        Ok(Self {
            weight,
            spectral: spectral::upper_limit(&parts, norm, (seed, RISK / BOUNDS_OF_A_SIDE), monitor)?,
        })
    }
}

/// For a few strong directions F of the side: ‖xB‖² ≤ ‖xF‖² + `rest`²‖x‖² for every x.
#[derive(Clone, Copy)]
pub struct Deflated {
    /// At least ‖F‖.
    pub norm: f64,
    pub rest: f64,
}

impl Deflated {
    /// Fᵀ is `norm` times `directions`, whose own norm is 1 up to the rounding of f32.
    pub fn new(
        (side, of_side): (&Matrix, Norms),
        (directions, norm): (Matrix, f64),
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (parts, norm) = ([(side.clone(), 1.0), (directions, -norm * norm)], HEADROOM * norm);
        let rest = spectral::upper_limit(
            &parts,
            of_side.frobenius.hypot(norm),
            (seed, RISK / BOUNDS_OF_A_SIDE),
            monitor,
        )?;
        Ok(Self { norm, rest })
    }
}

/// What rounding saw of one line of the input, as sums of squares.
#[derive(Clone, Copy, Default)]
pub struct InputLine {
    pub entries: f64,
    /// What its first rounding left out, and what is still left out after any second.
    pub first_residual: f64,
    pub residual: f64,
    /// That residual times the strong directions, if it was measured.
    pub along: Option<f64>,
    /// If it has met the side's remainder too: what rounding left out of it then, and out of that remainder.
    pub remainders: Option<[f64; 2]>,
    /// The parts that were added to its product afterwards.
    pub refinements: u8,
}

/// What the bounds need to know of the rounded side, and of one product with it.
#[derive(Clone, Copy)]
pub struct SideBounds {
    pub side: Norms,
    pub residual: Norms,
    /// The norm of what was left out before the coarse lines were rounded again.
    pub first_residual: f64,
    pub joint: Option<Joint>,
    pub deflated: Option<Deflated>,
    pub has_float_terms: bool,
    /// The side's lines and terms, and the runs of those.
    pub shape: (usize, usize),
    pub runs: usize,
    /// The type that runs are added up in.
    pub sums: Dtype,
}

/// How far a residual that is measured in f32 may be from the true one, for so many `entries` of this `norm`.
fn unmeasured(norm: f64, entries: f64) -> f64 {
    ROUNDINGS_OF_A_RESIDUAL * (unit(Dtype::F32) * norm + f64::from(f32::MIN_POSITIVE) * entries.sqrt())
}

impl SideBounds {
    /// For the line of the product that `line` gives.
    pub fn bound(&self, line: &InputLine) -> ErrorBound {
        let (entries, terms) = (self.shape.0 as f64 * self.shape.1 as f64, self.shape.1 as f64);
        let [input, first, last] = [line.entries, line.first_residual, line.residual].map(f64::sqrt);
        // The norms of the input's roundings add up to no more than this.
        let rounded = input + 2.0 * first + last;
        let unmeasured_side = unmeasured(self.side.frobenius + self.first_residual, entries);
        let unmeasured_input = unmeasured(rounded + first, terms);
        let of_side = self.residual.spectral + unmeasured_side;
        let of_input = last + unmeasured_input;
        let from_input =
            self.times_side(last, line.along) + unmeasured_input * self.side.spectral + of_input * of_side;
        let from_rounding = match line.remainders.map(|squares| squares.map(f64::sqrt)) {
            Some([of_line, of_remainder]) => {
                let left_out =
                    of_remainder + unmeasured(2.0 * self.residual.frobenius, entries) + unmeasured_side;
                from_input
                    + input * left_out
                    + (of_line + unmeasured(input + of_line, terms)) * (of_side + left_out)
            }
            None => {
                let apart = from_input + input * of_side;
                // The error is also Δa·B + â·ΔB.
                let together = |Joint { weight, spectral }| {
                    spectral * (of_input / weight).hypot(input + of_input)
                        + (input + of_input) * unmeasured_side
                };
                self.joint.map(together).filter(|&together| together < apart).unwrap_or(apart)
            }
        };
        let upper = HEADROOM * (from_rounding + self.of_sums(rounded, line.refinements.into()));
        ErrorBound { upper, estimate: self.estimate(line) }
    }

    /// A bound on ‖xB‖ for a line x of this `norm`, which may have been measured `along` the strong directions in f32.
    fn times_side(&self, norm: f64, along: Option<f64>) -> f64 {
        let (plain, terms) = (norm * self.side.spectral, self.shape.1 as f64);
        let deflated = |(Deflated { norm: of_directions, rest }, squares): (Deflated, f64)| {
            let doubt = (RUN + 2) as f64 * unit(Dtype::F32) * norm + underflow(Dtype::F32) * terms;
            (squares.sqrt() + doubt * of_directions).hypot(rest * norm)
        };
        self.deflated.zip(along).map(deflated).filter(|&deflated| deflated < plain).unwrap_or(plain)
    }

    /// The rounding in floating point, for a line whose roundings have norms that add up to `rounded`.
    fn of_sums(&self, rounded: f64, refinements: f64) -> f64 {
        let (runs, narrow) = (self.runs as f64, unit(Dtype::F32));
        let pieces = GROWTH_OF_PIECES * self.first_residual;
        let roundings = ROUNDINGS_OF_A_SUM * runs.sqrt() + (1.0 + refinements) * (runs + OTHER_ADDITIONS);
        // The result may be narrowed before each refinement.
        let of_runs = (roundings * unit(self.sums) + refinements * narrow) * self.side.spectral
            + (roundings + refinements) * narrow * pieces;
        let of_floats = if self.has_float_terms {
            FloatTerms::ROUNDINGS as f64 * narrow * (self.side.frobenius + pieces)
        } else {
            0.0
        };
        rounded * (of_runs + of_floats) + 4.0 * underflow(Dtype::F32) * runs * (self.shape.0 as f64).sqrt()
    }

    /// Its error if both sides' roundings are noise.
    pub fn estimate(&self, line: &InputLine) -> f64 {
        let (of_side, of_residual) = (self.side.frobenius.powi(2), self.residual.frobenius.powi(2));
        let from_side = match line.remainders {
            Some([of_line, of_remainder]) => of_line * of_residual + line.entries * of_remainder,
            None => line.entries * of_residual,
        };
        ((line.residual * of_side + from_side) / self.shape.1 as f64).sqrt()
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
