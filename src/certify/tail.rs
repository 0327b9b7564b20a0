//! From the response of a matrix E to Gaussian probes, to an interval for ‖E‖.
//!
//! For s probes Ω, the ratio X = ‖EΩ‖² / (s‖E‖²) passes x, on either side of 1, with probability at
//! most exp(−sρ·h(x)/2), where h(x) = x − 1 − ln x and ρ = ‖E‖²/‖E‖₂² ≥ 1 is the stable rank. So at
//! a given risk, X is a *plausible* ratio: one with ρ·h(x) below the *surprise* 2 ln(1/risk)/s.
//!
//! The probes bound ‖E‖₂ as well, since ‖EΩ‖₂ ≥ ‖E‖₂‖vᵀΩ‖ for the leading singular vector v. That
//! gives a floor under ρ, and so a narrower interval for a flat E.

use ndarray::{ArrayView2, Axis};

use super::Span;
use crate::linalg::eigenvalues;
use crate::matrix::matmul;

/// The bound on ‖E‖₂ and the two tails share the risk.
const EVENTS: f64 = 3.0;

/// A limit on the relative error of the image's norms as computed: γ(2³¹) for sums over the most
/// rows that a matrix can have is 2.4e-7, and a small eigenvalue problem adds far less.
const ROUNDING_OF_NORMS: f64 = 1e-6;

/// The spectral norm is found for this many probes at a time. More would narrow the interval little.
const PROBES_TOGETHER: usize = 64;

/// What has been seen of EΩ. Responses to separate probes add up.
#[derive(Clone, Copy, Default)]
pub struct Response {
    probes: usize,
    /// ‖EΩ‖²
    total: f64,
    /// At least ‖EΩ‖₂²
    peak: f64,
}

impl Response {
    pub fn of(image: ArrayView2<f64>) -> Self {
        let mut response = Self::default();
        for part in image.axis_chunks_iter(Axis(1), PROBES_TOGETHER) {
            let gram = matmul(part.t(), part);
            let total = gram.diag().sum();
            let shares = total.is_normal().then(|| eigenvalues((gram / total).view()).ok()).flatten();
            let largest_share = shares.and_then(|values| values.last().copied()).unwrap_or(1.0);
            response.add(Self { probes: part.ncols(), total, peak: total * largest_share });
        }
        response
    }

    pub fn add(&mut self, more: Self) {
        self.probes += more.probes;
        self.total += more.total;
        self.peak += more.peak;
    }

    /// The unbiased estimate of ‖E‖².
    pub fn mean_square(&self) -> f64 {
        self.total / self.probes as f64
    }

    /// An estimate of ρ, from ‖EΩ‖₂ ≈ ‖E‖ + √s‖E‖₂. It is infinite where the probes cannot tell.
    pub fn stable_rank(&self) -> f64 {
        let excess =
            (self.peak / self.total).sqrt() - (self.probes.min(PROBES_TOGETHER) as f64).sqrt().recip();
        excess.max(0.0).powi(-2)
    }

    /// What `probes` probes should see of a matrix of norm 1 and this stable rank.
    pub fn expected(probes: usize, stable_rank: f64) -> Self {
        let root_share = (probes.min(PROBES_TOGETHER) as f64).sqrt().recip() + stable_rank.sqrt().recip();
        Self { probes, total: probes as f64, peak: probes as f64 * root_share.powi(2).min(1.0) }
    }

    /// An interval that holds ‖E‖ except with probability `risk`, when the computed EΩ may be
    /// off by `slack` in norm.
    pub fn norm(&self, slack: f64, risk: f64) -> Span {
        let (probes, seen, estimate) = (self.probes as f64, self.total.sqrt(), self.mean_square().sqrt());
        if !(estimate + slack).is_finite() {
            return Span { lower: 0.0, estimate, upper: f64::INFINITY };
        }
        let slack = slack + ROUNDING_OF_NORMS * seen;
        let surprise = surprise(self.probes, risk, EVENTS);
        let most_spectral_square =
            (self.peak.sqrt() + slack).powi(2) / (probes * Tail::Low.end(surprise, UNKNOWN_SHAPE));
        // The smaller the ratio X may be, the larger ‖E‖² = mean square / X is.
        let limit = |tail: Tail, seen: f64| match seen.max(0.0).powi(2) / probes {
            0.0 => 0.0,
            mean_square => (mean_square / tail.end(surprise, mean_square / most_spectral_square)).sqrt(),
        };
        Span { lower: limit(Tail::High, seen - slack), estimate, upper: limit(Tail::Low, seen + slack) }
    }
}

/// What ρ·h(x) must reach for each of `events` to stay within its part of `risk`.
fn surprise(probes: usize, risk: f64, events: f64) -> f64 {
    2.0 * (events.ln() - risk.max(f64::MIN_POSITIVE).ln()) / probes as f64
}

/// The flatness of a matrix of which only ρ ≥ 1 is known.
const UNKNOWN_SHAPE: f64 = 0.0;

/// A side of 1.
#[derive(Clone, Copy)]
enum Tail {
    Low,
    High,
}

impl Tail {
    /// The ratio on this side beyond which none is plausible, given that X = x implies
    /// ρ ≥ `flatness` / x. It errs outwards.
    ///
    /// ρ·h(x) grows with |ln x| on both sides, so that is bisected.
    fn end(self, surprise: f64, flatness: f64) -> f64 {
        /// Leaves |ln x| within 2⁻⁴⁸ of its range.
        const BISECTIONS: usize = 48;
        let log_at = |distance: f64| match self {
            Self::Low => -distance,
            Self::High => distance,
        };
        // h(x) > |ln x| − 1 on both sides, so the far end is excluded.
        let (mut plausible, mut excluded) = (0.0, surprise + 2.0);
        for _ in 0..BISECTIONS {
            let distance = f64::midpoint(plausible, excluded);
            let x = log_at(distance).exp();
            let (stable_rank, h) = ((flatness / x).max(1.0), x - 1.0 - log_at(distance));
            *if stable_rank * h >= surprise { &mut excluded } else { &mut plausible } = distance;
        }
        log_at(excluded).exp()
    }
}

/// The ε for which a χ² variable over its `degrees` of freedom passes 1 + ε, or 1 − ε, with
/// probability at most `risk` each.
pub fn chi_squared_deviation(degrees: usize, risk: f64) -> f64 {
    Tail::High.end(surprise(degrees, risk, 1.0), UNKNOWN_SHAPE) - 1.0
}

/// The values that the root of such a variable passes with probability at most `risk` each.
pub fn chi_ratios(degrees: usize, risk: f64) -> [f64; 2] {
    [Tail::Low, Tail::High].map(|tail| tail.end(surprise(degrees, risk, 1.0), UNKNOWN_SHAPE).sqrt())
}
