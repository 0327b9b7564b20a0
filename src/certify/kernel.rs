//! Bounds on sums of a kernel's entries. `docs/proofs.md` proves them.
//!
//! With g = −ln φ, each profile has a g that is concave in r². So a relative error in r² moves g by no more than that
//! part of itself, and every computed entry is within (a + b·g)·φ of the true one, or is zero below a floor.

use crate::Dtype;
use crate::Profile;
use crate::linalg::roundoff::{HEADROOM, unit};
use crate::simd::point_tiles::LEAF;
use crate::simd::profile::Exponential;

/// The a and b of evaluating a profile, in units of rounding.
pub const ROUNDINGS_OF_A_VALUE: [f64; 2] = [20.0, 8.0];

/// No profile has a slope of g against r above this times 1 + g.
const SLOPE: f64 = 1.25;

/// Up to this error in g, the headroom covers its higher orders.
const LARGEST_ERROR: f64 = 0.004;

/// A coordinate is centred and scaled in f64, by a reciprocal that is rounded too.
const ROUNDINGS_OF_PLACING: f64 = 3.0;

/// From inner products, `matern12` takes only pairs whose r² is at least this part of their squared norms.
pub const NEAR_PAIRS: f64 = 1.0 / 15.0;

fn least_normal(dtype: Dtype) -> f64 {
    match dtype {
        Dtype::F32 => f32::MIN_POSITIVE.into(),
        Dtype::F64 => f64::MIN_POSITIVE,
    }
}

/// The relative error of a coordinate that is placed in `dtype`.
fn of_placing(dtype: Dtype) -> f64 {
    unit(dtype) + ROUNDINGS_OF_PLACING * unit(Dtype::F64)
}

/// How far a computed entry may be from the true one.
#[derive(Clone, Copy)]
pub struct EntryError {
    /// a and b
    fixed: f64,
    growing: f64,
    floor: f64,
    largest_exponent: f64,
    dtype: Dtype,
}

/// What some entries of a row have met, with the size of a source as the norm of its weights.
#[derive(Clone, Copy)]
pub struct Met {
    /// The sum of the entries times their sources' sizes, and of those sizes alone.
    pub weighted: f64,
    pub sizes: f64,
    /// The sources of the whole row, and the columns of the weights.
    pub sources: usize,
    pub columns: usize,
}

impl EntryError {
    /// For r² from the differences of so many coordinates.
    pub fn of_differences<T: Exponential>(dimension: usize) -> Self {
        let ([fixed, growing], dtype) = (ROUNDINGS_OF_A_VALUE, T::DTYPE);
        Self {
            fixed: fixed * unit(dtype),
            growing: (growing + dimension as f64 + 3.0) * unit(dtype) + 2.0 * of_placing(dtype),
            floor: T::FLOOR,
            largest_exponent: T::LARGEST_EXPONENT,
            dtype,
        }
        .with_error_in_r((dimension as f64 * least_normal(dtype)).sqrt())
    }

    /// The same if both points were first moved by a centre that is this many length scales from the target.
    pub fn about_a_centre(self, radius: f64) -> Self {
        self.with_error_in_r(2.0 * of_placing(self.dtype) * radius)
    }

    fn with_error_in_r(self, error: f64) -> Self {
        Self { fixed: self.fixed + SLOPE * error, growing: self.growing + SLOPE * error, ..self }
    }

    /// Of any entry that is not given as zero, as a part of itself.
    pub fn relative(self) -> f64 {
        let error = self.fixed + self.growing * self.largest_exponent;
        if error <= LARGEST_ERROR { HEADROOM * error } else { f64::INFINITY }
    }

    /// Of any entry at all, since g·φ is below 1.
    pub fn absolute(self) -> f64 {
        if self.relative().is_finite() { HEADROOM * (self.fixed + self.growing) } else { f64::INFINITY }
    }

    /// A bound on the error of a row of sums. A leaf of them is added up in the entries' type, and the leaves in f64.
    pub fn of_row(self, Met { weighted, sizes, sources, columns }: Met) -> f64 {
        if sizes == 0.0 {
            return 0.0;
        }
        let summing =
            (LEAF + 2) as f64 * unit(self.dtype) + (2 * sources.div_ceil(LEAF)) as f64 * unit(Dtype::F64);
        // By Jensen's inequality, this is at least the mean of g over the weighted entries.
        let mean_exponent = (sizes / weighted).ln().clamp(0.0, self.largest_exponent);
        let underflow = 2.0 * least_normal(self.dtype) * sources as f64 * (columns as f64).sqrt();
        let bound =
            weighted * (summing + self.fixed + self.growing * mean_exponent) + self.floor * sizes + underflow;
        // `min` takes NaN as no bound.
        if self.relative().is_finite() { (HEADROOM * bound).min(f64::INFINITY) } else { f64::INFINITY }
    }
}

/// For r² from ‖x‖² + ‖y‖² − 2x·y, the error of g is at most `fixed` + `growing`·(‖x‖² + ‖y‖²).
#[derive(Clone, Copy)]
pub struct DotError {
    pub fixed: f64,
    pub growing: f64,
}

impl DotError {
    /// The products in x·y meet so many `roundings` in `dtype`.
    pub fn new(profile: Profile, roundings: f64, dimension: usize, dtype: Dtype) -> Self {
        /// The squared norms are narrowed and added, and so is the inner product.
        const OUTSIDE_THE_PRODUCT: f64 = 4.0;
        let of_square = (roundings + OUTSIDE_THE_PRODUCT) * unit(dtype)
            + 4.0 * of_placing(dtype)
            + (dimension + 1) as f64 * unit(Dtype::F64);
        // The largest slope of g against r². That of `matern12` has none, but is at most 2/√(‖x‖² + ‖y‖²) on its pairs.
        let [fixed, growing] = match profile {
            Profile::Gaussian => [0.0, 0.5],
            Profile::Matern12 => [1.0, 1.0],
            Profile::Matern32 => [0.0, 1.5],
            Profile::Matern52 => [0.0, 5.0 / 6.0],
            Profile::Cauchy => [0.0, 1.0],
        };
        Self { fixed: HEADROOM * fixed * of_square, growing: HEADROOM * growing * of_square }
    }

    /// For a target of this squared norm, whose entries have these sums against the sources' sizes, and against those
    /// times their squared norms, of which `largest` is the largest.
    pub fn of_row(self, square: f64, [weighted, by_squares]: [f64; 2], largest: f64) -> f64 {
        match self.fixed + self.growing * (square + largest) <= LARGEST_ERROR {
            true => HEADROOM * ((self.fixed + self.growing * square) * weighted + self.growing * by_squares),
            false => f64::INFINITY,
        }
    }
}
