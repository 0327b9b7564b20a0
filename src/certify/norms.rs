//! Limits on the error of a full product from norms alone, which one pass sees anyway.
//! `docs/proofs.md` proves them.

use super::rows::TYPICAL_ROUNDING;
use super::span::ratio;
use super::{Certificate, Rows, Span};
use crate::linalg::roundoff::{HEADROOM, unit};
use crate::simd::integers::{FRACTION_BITS, LEAST_PEAK};
use crate::simd::panels::Norms;
use crate::{Dtype, Evidence, Shape};

/// The relative error of ‖C‖, whose squares are summed in f32 a few thousand at a time.
const OF_THE_PRODUCTS_NORM: f64 = 1e-3;

/// A number that is rounded with dither is first narrowed to f32 and multiplied by a factor. That factor
/// and the step are each rounded too.
const ROUNDINGS_OF_AN_ENTRY: f64 = 4.0;

/// A sum of integers is converted, and multiplied by the product of two steps.
pub(super) const ROUNDINGS_OF_A_SUM: f64 = 3.0;

/// An error within one step has a variance proxy of at most this part of the step's square (Hoeffding's
/// lemma), and on average this variance.
const VARIANCE_PROXY: f64 = 1.0 / 4.0;
const TYPICAL_VARIANCE: f64 = 1.0 / 6.0;

/// What packing saw of both sides in `count` runs alike, of `terms` terms each.
#[derive(Clone, Copy)]
pub struct RunNorms {
    pub sides: [Norms; 2],
    pub terms: f64,
    pub count: f64,
}

/// A bound on the error of a product or of a part of one, before it is rounded to its type, and what to expect.
#[derive(Clone, Copy, Debug, Default)]
pub struct ErrorBound {
    pub upper: f64,
    pub estimate: f64,
}

impl ErrorBound {
    /// For an error too small to be worth an estimate.
    pub fn at_most(upper: f64) -> Self {
        Self { upper, estimate: 0.0 }
    }

    /// Of this part and another, added up. Their errors are expected to be unrelated.
    #[inline]
    pub fn and(self, other: Self) -> Self {
        let estimate = if other.estimate > 0.0 { self.estimate.hypot(other.estimate) } else { self.estimate };
        Self { upper: self.upper + other.upper, estimate }
    }
}

/// What underflow in `dtype` can take from one number, times 2³² or more. That allows for the weight of a
/// square, and for the size of a sum of integers.
#[inline]
pub fn underflow(dtype: Dtype) -> f64 {
    match dtype {
        Dtype::F32 => 512.0 * f64::from(f32::MIN_POSITIVE),
        Dtype::F64 => f64::MIN_POSITIVE,
    }
}

fn lines(Shape { m, p, .. }: Shape) -> [f64; 2] {
    [m as f64, p as f64]
}

/// For a product that is computed in `arithmetic`.
#[inline(always)]
pub fn of_floats(runs: impl Iterator<Item = RunNorms>, arithmetic: Dtype, shape: Shape) -> ErrorBound {
    let ([m, p], lost) = (lines(shape), underflow(arithmetic));
    let (mut mass, mut power) = (0.0, 0.0);
    for RunNorms { sides: [a, b], terms, count } in runs {
        mass += count * (a.weighted + lost * m * terms).sqrt() * (b.weighted + lost * p * terms).sqrt();
        power += count * a.weighted / terms * b.entries;
    }
    let upper = HEADROOM * unit(arithmetic) * mass + lost * shape.n as f64 * m.max(p);
    // As for the exact product elsewhere, the estimate leaves out the rounding of f64.
    let estimate =
        if arithmetic == Dtype::F32 { TYPICAL_ROUNDING * unit(arithmetic) * power.sqrt() } else { 0.0 };
    ErrorBound { upper, estimate }
}

/// A product of floats that counts the same roundings for every term.
#[derive(Clone, Copy)]
pub struct EvenRoundings {
    pub count: usize,
    pub arithmetic: Dtype,
    pub shape: Shape,
}

impl EvenRoundings {
    /// From the sums of squares of A and of B.
    #[inline(always)]
    pub fn bound(self, [of_a, of_b]: [f64; 2]) -> ErrorBound {
        let side =
            |entries: f64| Norms { entries, weighted: entries * self.count as f64, ..Norms::default() };
        let run = RunNorms { sides: [side(of_a), side(of_b)], terms: self.shape.n as f64, count: 1.0 };
        of_floats(std::iter::once(run), self.arithmetic, self.shape)
    }
}

/// The least relative budget that sums in f32 are tried for, with no sample of the operands.
pub fn least_tol_in_f32(roundings: usize, terms: usize) -> f64 {
    /// Terms may cancel this many times as much as noise does.
    const ROOM_FOR_CANCELLING: f64 = 4.0;
    ROOM_FOR_CANCELLING * unit(Dtype::F32) * roundings as f64 * (terms as f64).sqrt()
}

/// The trace of a covariance, and a limit on its largest eigenvalue.
#[derive(Clone, Copy, Default)]
struct Covariance {
    trace: f64,
    largest: f64,
}

impl Covariance {
    /// The errors of the lines that have `steps`, against a side of this squared norm.
    #[inline(always)]
    fn add(&mut self, steps: Norms, squares: f64) {
        self.trace += VARIANCE_PROXY * steps.steps * squares;
        self.largest += VARIANCE_PROXY * steps.largest_step * squares;
    }

    /// Hsu, Kakade and Zhang's bound on a squared norm, which fails with probability e^−`t`. Those of independent parts
    /// add up.
    #[inline(always)]
    fn squared_norm(self, t: f64) -> f64 {
        self.trace + 2.0 * (t * self.trace).sqrt() * self.largest.sqrt() + 2.0 * t * self.largest
    }
}

/// How the runs of a product of integers are put together.
#[derive(Clone, Copy)]
pub struct Assembly {
    /// The type that they are added up in.
    pub sums: Dtype,
    /// Whether the product is XXᵀ, with both sides rounded alike.
    pub is_gram: bool,
}

/// For a product of operands that are rounded with dither. It fails with probability `risk` at most.
#[inline(always)]
pub fn of_dither(
    runs: impl Iterator<Item = RunNorms>,
    Assembly { sums, is_gram }: Assembly,
    shape: Shape,
    risk: f64,
) -> ErrorBound {
    let (lines, lost, cut) = (lines(shape), underflow(Dtype::F32), 1.0 / f64::from(1 << FRACTION_BITS));
    let ([mut of_a, mut of_b, mut of_both], [mut moved, mut rounded_mass, mut all_runs]) =
        ([Covariance::default(); 3], [0.0; 3]);
    // Of the rounding of A: the squared norm of all of it, and of any one row.
    let (mut of_all_rows, mut of_one_row) = (0.0, 0.0);
    for RunNorms { sides, terms, count } in runs {
        // Limits on each side's norm, on how far it moves before the dither is added, and on how far that moves it.
        let of_side = {
            #[inline(always)]
            |side: usize| {
                let (entries, dither) = (lines[side] * terms, (terms * sides[side].steps).sqrt());
                let norm = (sides[side].entries + lost * entries).sqrt();
                let moves = ROUNDINGS_OF_AN_ENTRY * unit(Dtype::F32) * norm
                    + cut * dither
                    + f64::from(LEAST_PEAK) * entries.sqrt();
                (norm + moves, moves, dither)
            }
        };
        let [(a, a_moves, a_dither), (b, b_moves, b_dither)] = [of_side(0), of_side(1)];
        of_a.add(sides[0], count * b * b);
        of_b.add(sides[1], count * a * a);
        of_both.add(sides[0], count * b_dither * b_dither);
        moved += count * (a_moves * b + a * b_moves);
        rounded_mass += count * (a + a_dither) * (b + b_dither);
        all_runs += count;
        of_all_rows += count * a_dither * a_dither;
        of_one_row += count * terms * sides[0].largest_step;
    }
    // Each of two events gets half of the risk.
    let t = (2.0 / risk.max(f64::MIN_POSITIVE)).ln();
    let random = (of_a.squared_norm(t) + of_b.squared_norm(t)).sqrt() + of_both.squared_norm(t).sqrt();
    let assembling = (ROUNDINGS_OF_A_SUM + all_runs) * unit(sums) * rounded_mass
        + lost * all_runs * lines[0].max(lines[1]);
    // In XXᵀ each error shows in both triangles, and meets itself on the diagonal.
    let random = if is_gram {
        std::f64::consts::SQRT_2 * random + of_all_rows.sqrt() * of_one_row.sqrt()
    } else {
        random
    };
    let estimate = ((of_a.trace + of_b.trace) * TYPICAL_VARIANCE / VARIANCE_PROXY).sqrt();
    ErrorBound { upper: HEADROOM * (random + moved + assembling), estimate }
}

impl Certificate {
    /// For `entries` entries that are written in `dtype`, and have this sum of `squares`. There is no bound if that
    /// overflows, or if it is so small that squares may have underflowed.
    #[inline]
    pub fn of_bound(bound: ErrorBound, squares: f64, dtype: Dtype, entries: f64) -> Self {
        Self::of_bound_with(bound, (squares, dtype), dtype, entries)
    }

    /// The same for squares that have the range of `squares_in`.
    #[inline]
    pub fn of_bound_with(
        bound: ErrorBound,
        (squares, squares_in): (f64, Dtype),
        dtype: Dtype,
        entries: f64,
    ) -> Self {
        let norm = squares.sqrt();
        Self::of_bound_and_norm(bound, norm, squares > underflow(squares_in) * entries, dtype, entries)
    }

    /// The same for the `norm` itself, which `is_reliable` if nothing in it has underflowed.
    #[inline]
    pub fn of_bound_and_norm(
        bound: ErrorBound,
        norm: f64,
        is_reliable: bool,
        dtype: Dtype,
        entries: f64,
    ) -> Self {
        // Only an entry that no term reaches has no error at all.
        let is_empty = bound.upper == 0.0 && norm == 0.0;
        let (narrowing, lost) = match dtype {
            Dtype::F32 => (unit(dtype) * norm, f64::from(f32::MIN_POSITIVE) * unit(dtype) * entries),
            Dtype::F64 => (0.0, 0.0),
        };
        let is_known = is_reliable && dtype.round(norm * (1.0 + OF_THE_PRODUCTS_NORM)).is_finite();
        // `min` takes NaN as no bound.
        let upper = if is_empty {
            0.0
        } else if is_known {
            (bound.upper + HEADROOM * narrowing + lost).min(f64::INFINITY)
        } else {
            f64::INFINITY
        };
        let least_norm = (1.0 - OF_THE_PRODUCTS_NORM) * norm - upper;
        let estimate = bound.estimate.max(TYPICAL_ROUNDING * narrowing).min(upper);
        Self {
            kind: Evidence::Estimate,
            is_random: false,
            absolute: Span { lower: 0.0, estimate, upper },
            relative: Span {
                lower: 0.0,
                estimate: ratio(estimate, norm),
                upper: if is_empty {
                    0.0
                } else if least_norm > 0.0 {
                    upper / least_norm
                } else {
                    f64::INFINITY
                },
            },
            product_norm: norm,
            rounding: upper,
            rows: Rows::new(None),
        }
    }
}
