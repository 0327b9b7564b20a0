//! An estimate between two limits.

#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub lower: f64,
    pub estimate: f64,
    pub upper: f64,
}

impl Span {
    /// A quantity that is not negative and lies within `slack` of `estimate`.
    pub fn around(estimate: f64, slack: f64) -> Self {
        Self { lower: estimate, estimate, upper: estimate }.widened(slack)
    }

    pub fn widened(self, slack: f64) -> Self {
        // `min` turns NaN, which only overflow can cause here, into no limit at all.
        let upper = (self.upper + slack).min(f64::INFINITY);
        Self { lower: (self.lower - slack).max(0.0), upper, ..self }
    }

    pub fn sqrt(self) -> Self {
        let root = |square: f64| square.max(0.0).sqrt();
        Self { lower: root(self.lower), estimate: root(self.estimate), upper: root(self.upper) }
    }

    /// The part of this span that lies in another that also holds the quantity.
    pub(super) fn within(self, lower: f64, upper: f64) -> Self {
        let upper = self.upper.min(upper);
        let lower = self.lower.max(lower).min(upper);
        Self { lower, estimate: self.estimate.min(upper).max(lower), upper }
    }

    /// This quantity over one that lies within `slack` of 1.
    pub(super) fn over_about_one(self, slack: f64) -> Self {
        self.over(Self::around(1.0, slack))
    }

    pub(super) fn over(self, whole: Self) -> Self {
        Self {
            lower: Some(ratio(self.lower, whole.upper)).filter(|lower| !lower.is_subnormal()).unwrap_or(0.0),
            estimate: ratio(self.estimate, whole.estimate),
            // A quotient that underflows must not read as no error at all.
            upper: match ratio(self.upper, whole.lower) {
                ..f64::MIN_POSITIVE if self.upper > 0.0 => f64::MIN_POSITIVE,
                upper => upper,
            },
        }
    }
}

/// No error is no relative error, even of a zero product.
pub(super) fn ratio(error: f64, whole: f64) -> f64 {
    if error == 0.0 { 0.0 } else { error / whole }
}
