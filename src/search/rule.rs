//! Which entries of a row are kept, and in what order.
//!
//! An entry has a *value*, and a *score* that is larger for a better one. Limits come first on its
//! *raw* form, which products give: the inner product itself, or for a distance d, −d²/2.

use crate::linalg::roundoff;
use crate::measure::Ties;
use crate::measure::{Doubt, ROUNDINGS_OF_A_LINE};
use crate::product::Operands;
use crate::{Keep, Options, Result};

/// The value itself, two offsets, their weights, the arithmetic of the limits, and the reach of a threshold
/// are each off by γ(n) of the norms. One more is to spare.
const SUMS_IN_F64: f64 = 8.0;

/// A measure's error counts in the value, and in the reach of a threshold. One more is to spare.
const TIMES_MEASURED: f64 = 3.0;

/// No part of a limit is this many times the product of its lines' norms.
const LARGEST_GROWTH: f64 = 1024.0;

/// With this added to each norm, the slack covers what underflow can take from any sum.
const LEAST_NORM: f64 = 1e-140;

/// An entry whose score lies between two limits.
#[derive(Clone, Copy)]
pub struct Offer {
    pub lower: f64,
    pub upper: f64,
    /// NaN until it is settled.
    pub value: f64,
    pub column: u32,
}

impl Offer {
    pub fn unknown(column: u32) -> Self {
        Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY, value: f64::NAN, column }
    }
    pub fn is_settled(&self) -> bool {
        !self.value.is_nan()
    }
}

#[derive(Clone)]
pub struct Rule {
    /// `None` if there is no limit, or it is no less than the row.
    pub top: Option<usize>,
    /// The least score that is kept.
    pub floor: f64,
    pub keep: Keep,
    pub is_distance: bool,
    pub doubt: Doubt,
    pub ties: Ties,
    skips_diagonal: bool,

    /// The slack of a raw limit, for each unit of its lines' norms.
    slack: f64,
}

impl Rule {
    pub fn new(operands: &Operands, options: &Options) -> Result<Self> {
        let (keep, doubt, is_distance) =
            (options.kept_order(), Doubt::new(operands, options)?, options.measure.is_distance());
        let floor = options
            .threshold
            .map_or(f64::NEG_INFINITY, |limit| if keep == Keep::Smallest { -limit } else { limit });
        // No distance whose true value reaches the threshold is then lost to its own rounding.
        let reach = if is_distance && floor.is_finite() { 2.0 * doubt.gamma * floor.abs() } else { 0.0 };
        let sums = SUMS_IN_F64 * roundoff::gamma(operands.shape.n + ROUNDINGS_OF_A_LINE);
        Ok(Self {
            top: options.top.filter(|&top| top < operands.shape.p),
            floor: floor - reach,
            keep,
            is_distance,
            doubt,
            skips_diagonal: options.skip_diagonal || options.unique_pairs,
            ties: Ties::of(operands, options),
            slack: sums + TIMES_MEASURED * operands.measuring.gamma,
        })
    }

    pub fn skips(&self, row: usize, column: usize) -> bool {
        self.skips_diagonal && row == column
    }

    /// Whether an entry that falls just short of the floor needs a second look.
    pub fn has_reach(&self) -> bool {
        self.floor.is_finite() && (!self.is_distance || self.doubt.reading > 0.0)
    }

    /// What rounding can add to the raw form of an entry, between lines of these norms.
    #[inline(always)]
    pub fn slack(&self, [ours, theirs]: [f64; 2]) -> f64 {
        let (ours, theirs) = (ours + LEAST_NORM, theirs + LEAST_NORM);
        let (both, reading) = (ours + theirs, if self.floor.is_finite() { self.doubt.reading } else { 0.0 });
        if self.is_distance {
            self.slack * (both * both) + reading * (both + reading)
        } else if ours * theirs > f64::MAX / LARGEST_GROWTH {
            // The parts of a limit may then overflow, and hide an entry that does not.
            f64::INFINITY
        } else {
            self.slack * (ours * theirs)
        }
    }

    /// The raw form of the entry between lines of these norms, from their inner product.
    #[inline(always)]
    pub fn raw(&self, dot: f64, [ours, theirs]: [f64; 2]) -> f64 {
        if self.is_distance { dot - (ours * ours + theirs * theirs) / 2.0 } else { dot }
    }

    /// Puts raw forms in the order of their scores.
    pub fn raw_order(&self) -> Order {
        Order::new(match (self.is_distance, self.keep) {
            (false, keep) => keep,
            (true, Keep::Smallest) => Keep::Largest,
            (true, Keep::Largest | Keep::Absolute) => Keep::Smallest,
        })
    }

    /// The least that the raw form of an entry with this score can be, once it is put in that order.
    #[inline(always)]
    pub fn raw_floor(&self, score: f64) -> f64 {
        match (self.is_distance, self.keep) {
            (false, _) => score,
            (true, Keep::Smallest) => score * score.abs() / 2.0,
            (true, _) => {
                if score > 0.0 {
                    score * score / 2.0
                } else {
                    f64::NEG_INFINITY
                }
            }
        }
    }

    /// An entry whose raw form lies within `width` of `raw`.
    #[inline]
    pub fn between_limits(&self, column: u32, raw: f64, width: f64) -> Offer {
        let middle = self.raw_order().of(raw);
        let score = |ordered: f64| match (self.is_distance, self.keep) {
            (false, _) => ordered,
            (true, Keep::Smallest) => -(-2.0 * ordered).max(0.0).sqrt(),
            (true, _) => (2.0 * ordered).max(0.0).sqrt(),
        };
        // Limits that overflowed say nothing.
        match (2.0 * (middle.abs() + width)).is_finite() {
            true => {
                Offer { lower: score(middle - width), upper: score(middle + width), ..Offer::unknown(column) }
            }
            false => Offer::unknown(column),
        }
    }

    #[inline]
    pub fn settled(&self, column: u32, value: f64) -> Offer {
        // Adding zero makes −0 and 0 tie.
        let value = value + 0.0;
        let score = self.keep.score(value) + 0.0;
        Offer { lower: score, upper: score, value, column }
    }

    /// The same, but a sum that overflowed is left in doubt, and so is an entry that a second look may keep.
    #[inline]
    pub fn computed(&self, column: u32, value: f64) -> Offer {
        match self.settled(column, value) {
            _ if !value.is_finite() => Offer::unknown(column),
            offer if self.has_reach() && offer.upper < self.floor => {
                Offer { upper: self.floor, value: f64::NAN, ..offer }
            }
            offer => offer,
        }
    }
}

/// [`Keep::score`] with no branch, for loops over many entries.
#[derive(Clone, Copy)]
pub struct Order {
    kept_bits: u64,
    flipped_bits: u64,
}

impl Order {
    pub fn new(keep: Keep) -> Self {
        let sign = (-0.0f64).to_bits();
        let (kept_bits, flipped_bits) = match keep {
            Keep::Largest => (u64::MAX, 0),
            Keep::Smallest => (u64::MAX, sign),
            Keep::Absolute => (!sign, 0),
        };
        Self { kept_bits, flipped_bits }
    }

    #[inline(always)]
    pub fn of(self, value: f64) -> f64 {
        f64::from_bits(value.to_bits() & self.kept_bits ^ self.flipped_bits)
    }
}
