//! The step that a line is rounded to, and the rounding of one number.

use pulp::Simd;

use super::grid::Grid;
use crate::simd::convert::{load_halves, truncate};

/// A line whose peak is below this counts as zero: its step would have no reciprocal.
pub const LEAST_PEAK: f32 = 1e-28;

/// Below this peak, squares that matter may underflow, so the worst norm is assumed.
const LEAST_MEASURED_PEAK: f32 = 1e-15;

/// A number is first cut to this many bits below the step, and then rounded by adding as many.
pub const FRACTION_BITS: u32 = 16;
const FRACTIONS: f32 = (1 << FRACTION_BITS) as f32;

/// Adding this rounds to the nearest step.
pub const HALF: u16 = 1 << (FRACTION_BITS - 1);

/// How far a grid lets the lines of one side reach.
#[derive(Clone, Copy)]
pub struct Reach {
    peak: f32,
    norm: f32,
    root_of_group: f32,
}

impl Reach {
    /// Rounding to the nearest moves each entry by half a step.
    pub fn nearest(grid: Grid) -> Self {
        Self { peak: grid.peak as f32, norm: grid.norm(0.5), root_of_group: (grid.group as f32).sqrt() }
    }

    /// Dither moves it by up to a whole step, and a peak that lies a hair above its level to the next.
    pub fn dithered(grid: Grid) -> Self {
        Self { peak: (grid.peak - 1) as f32, norm: grid.norm(1.0), ..Self::nearest(grid) }
    }
}

#[derive(Clone, Copy)]
pub struct Scale {
    pub step: f32,
    /// Takes a number to fractions of the step.
    pub factor: f32,
}

impl Scale {
    pub const UNIT: Self = Self { step: 1.0, factor: FRACTIONS };

    /// The finest step for a line with this `peak` and this largest squared norm of a group. The
    /// peak becomes an integer number of steps, so that constant and two-valued lines stay exact.
    #[inline(always)]
    pub fn new(reach: Reach, peak: f32, group_squares: f32) -> Self {
        let spread =
            if peak < LEAST_MEASURED_PEAK { reach.root_of_group } else { group_squares.sqrt() / peak };
        let levels = smaller(reach.norm / spread, reach.peak).floor();
        let is_zero = peak < LEAST_PEAK;
        Self {
            step: if is_zero { 0.0 } else { peak / levels },
            factor: if is_zero { 0.0 } else { levels / peak * FRACTIONS },
        }
    }
}

/// ⌊value / step + fraction⌋ in the high half of each word.
#[inline(always)]
pub fn round<S: Simd>(simd: S, values: S::f32s, factors: S::f32s, fractions: &[u16]) -> S::u32s {
    simd.add_u32s(truncate(simd, simd.mul_f32s(values, factors)), load_halves(simd, fractions))
}

/// `f32::max` without its care for NaN, which keeps it from being one instruction.
#[inline(always)]
pub fn larger(x: f32, y: f32) -> f32 {
    if x > y { x } else { y }
}

#[inline(always)]
fn smaller(x: f32, y: f32) -> f32 {
    if x < y { x } else { y }
}
