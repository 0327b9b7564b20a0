//! From the response of a matrix E to Gaussian probes, to an interval for ‖E‖.
//!
//! For s probes Ω, X = ‖EΩ‖² / (s‖E‖²) passes x, on either side of 1, with probability at most
//! exp(−sρ·h(x)/2), where h(x) = x − 1 − ln x and ρ = ‖E‖²/‖E‖₂² ≥ 1 is the stable rank. The probes
//! bound ‖E‖₂ as well, since ‖EΩ‖₂ ≥ ‖E‖₂‖vᵀΩ‖ for the leading singular vector v.

use ndarray::ArrayView2;

use super::Span;
use crate::linalg::eigenvalues;
use crate::matrix::matmul;

/// What has been seen of EΩ. Responses to separate batches of probes add up.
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
        let gram = matmul(image.t(), image);
        let total = gram.diag().sum();
        let scaled = (total.is_normal()).then(|| eigenvalues((gram / total).view()).ok()).flatten();
        let share = scaled.and_then(|values| values.last().copied()).unwrap_or(1.0);
        Self { probes: image.ncols(), total, peak: total * share }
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

    /// An interval that holds ‖E‖ except with probability `risk`, when the computed EΩ may be
    /// off by `slack` in norm.
    pub fn norm(&self, slack: f64, risk: f64) -> Span {
        let probes = self.probes as f64;
        let estimate = self.mean_square().sqrt();
        if !(estimate + slack).is_finite() {
            return Span { lower: 0.0, estimate, upper: f64::INFINITY };
        }
        // The sums over the image and the eigenvalue are themselves rounded.
        let slack = slack + 1e-6 * self.total.sqrt();
        // Three events share the risk: the bound on ‖E‖₂, and each tail.
        let evidence = 2.0 * (3f64.ln() - risk.max(f64::MIN_POSITIVE).ln()) / probes;
        let spectral = (self.peak.sqrt() + slack).powi(2) / (probes * extreme(evidence, 0.0, -1.0));
        let end = |side: f64| {
            let mean = (self.total.sqrt() - side * slack).max(0.0).powi(2) / probes;
            if mean == 0.0 { 0.0 } else { (mean / extreme(evidence, mean / spectral, side)).sqrt() }
        };
        Span { lower: end(1.0), estimate, upper: end(-1.0) }
    }
}

/// The x below 1 (`side` −1) or above it (+1) beyond which ρ·h(x) exceeds `evidence`, given that
/// X = x implies ρ ≥ `flatness` / x. That product grows with the distance of x from 1.
fn extreme(evidence: f64, flatness: f64, side: f64) -> f64 {
    let (mut plausible, mut excluded) = (0.0, evidence + 2.0);
    for _ in 0..48 {
        let distance = 0.5 * (plausible + excluded);
        let x = (side * distance).exp();
        if (flatness / x).max(1.0) * (x - 1.0 - side * distance) >= evidence {
            excluded = distance;
        } else {
            plausible = distance;
        }
    }
    (side * excluded).exp()
}

/// The ε for which a χ² variable over its `degrees` of freedom passes 1 + ε, or 1 − ε, with
/// probability at most `risk` each.
pub fn chi_squared_deviation(degrees: usize, risk: f64) -> f64 {
    extreme(-2.0 * risk.max(f64::MIN_POSITIVE).ln() / degrees as f64, 0.0, 1.0) - 1.0
}
