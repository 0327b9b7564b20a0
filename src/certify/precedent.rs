//! Spares the verdict on each of many rows or matrices, most of which are easier than one that has passed.

use std::ops::Range;

/// Within this, no sum of squares has underflowed or is near overflow in f32, and no integer is rounded on reading.
pub const ORDINARY_SQUARES: Range<f64> = 1e-20..1e30;

/// The hardest case so far that has met a relative budget. A relative bound then depends only on the ratio of some
/// *doubt*, such as the square of an absolute bound, to the case's sum of squares, and rises with it.
#[derive(Default)]
pub struct Precedent {
    ratio: f64,
}

impl Precedent {
    #[inline]
    pub fn covers(&self, doubt: f64, squares: f64) -> bool {
        ORDINARY_SQUARES.contains(&squares) && doubt < self.ratio * squares
    }

    /// For a case that has passed.
    pub fn raise(&mut self, doubt: f64, squares: f64) {
        if ORDINARY_SQUARES.contains(&squares) {
            self.ratio = self.ratio.max(doubt / squares);
        }
    }
}
