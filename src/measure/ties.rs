//! When two entries of a search count as equal.
//!
//! Standardising rounds each line in its own way. Entries that are truly equal then differ in their last bits, and
//! those bits would choose among them in place of the rule that the lower column wins.

use crate::Options;
use crate::product::Operands;

/// 32 steps of f64 at 1, which is above what that rounding comes to in practice.
pub const TIE_WIDTH: f64 = 32.0 * f64::EPSILON;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ties {
    /// The lines are as they were given, or no entries are ranked.
    Exact,
    Relative,
    /// Centring leaves every correlation with an error of the same size.
    Absolute,
}

impl Ties {
    pub fn of(operands: &Operands, options: &Options) -> Self {
        match options.measure.definition().standardising.filter(|_| options.top.is_some()) {
            None => Self::Exact,
            Some(how) if how.centres && operands.range.is_some() => Self::Absolute,
            Some(_) => Self::Relative,
        }
    }

    /// The least score that ties with this one. It rises with the score.
    #[inline]
    pub fn least_with(self, score: f64) -> f64 {
        match self {
            Self::Exact => score,
            Self::Relative => score * (1.0 - TIE_WIDTH.copysign(score)),
            Self::Absolute => score - TIE_WIDTH,
        }
    }
}
