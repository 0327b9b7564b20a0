//! An upper limit on a spectral norm, from a few steps of Lanczos on G = MᵀM. `docs/proofs.md` proves it.

use ndarray::Array2;

use super::tail::chi_ratios;
use crate::api::monitor::Monitor;
use crate::linalg::roundoff::{HEADROOM, gamma};
use crate::random::{Purpose, gaussian};
use crate::{Matrix, Result};

/// The start has this many Gaussian columns. It is far less likely than one to miss the leading direction.
const COLUMNS: usize = 8;

/// It stops once a step takes less than this part from the square of the limit.
const WORTH_A_STEP: f64 = 0.025;
const MOST_STEPS: usize = 24;

/// The roundings of a step outside its two products, and how many times ‖M‖² they all count.
const ROUNDINGS_OF_A_STEP: usize = 8;
const SIZE_OF_A_STEP: f64 = 4.0;

/// Each halves the logarithm of the range that the limit lies in.
const BISECTIONS: usize = 24;

/// G·vⱼ = βⱼ₋₁vⱼ₋₁ + αⱼvⱼ + βⱼvⱼ₊₁, to within `rounding`, for vⱼ of norm 1.
struct Recurrence {
    /// αⱼ and βⱼ
    steps: Vec<(f64, f64)>,
    rounding: f64,
    /// The part of v₁ that lies along the leading eigenvector is at least this.
    least_start: f64,
}

impl Recurrence {
    /// Whether an eigenvalue of `square` or more would make some vⱼ longer than 1.
    fn rules_out(&self, square: f64) -> bool {
        let (mut part, mut carried) = (self.least_start, 0.0);
        for &(alpha, beta) in &self.steps {
            let growth = square - alpha - carried - self.rounding / part;
            if growth <= 0.0 {
                return false;
            }
            if part * growth > HEADROOM * beta {
                return true;
            }
            (part, carried) = (part * growth / beta, beta * beta / growth);
        }
        false
    }

    /// Lowers `upper`, which is known to hold.
    fn limit(&self, mut upper: f64) -> f64 {
        let mut lower = self.steps[0].0.max(self.rounding);
        for _ in 0..BISECTIONS {
            let middle = lower.sqrt() * upper.sqrt();
            *(if middle < upper && self.rules_out(middle) { &mut upper } else { &mut lower }) = middle;
        }
        upper
    }
}

/// A bound on the root of the largest eigenvalue of Σ wMᵀM, over some `parts` M with their weights w. It fails with
/// probability `risk` at most. `norm`² is at least Σ |w|‖M‖², and all entries lie in the range of f32.
pub fn upper_limit(
    parts: &[(Matrix, f64)],
    norm: f64,
    (seed, risk): (u64, f64),
    monitor: &Monitor,
) -> Result<f64> {
    let length = |block: &Array2<f64>| block.iter().map(|x| x * x).sum::<f64>().sqrt();
    let start = gaussian(seed, Purpose::Lanczos, 0..parts[0].0.ncols(), 0..COLUMNS);
    let depth_of =
        |(part, _): &(Matrix, f64)| part.summation_depth() + part.t().summation_depth() + ROUNDINGS_OF_A_STEP;
    let depth = parts.iter().map(depth_of).sum();
    let mut recurrence = Recurrence {
        steps: Vec::new(),
        rounding: SIZE_OF_A_STEP * gamma(depth) * norm * norm,
        least_start: chi_ratios(COLUMNS, risk)[0] * (COLUMNS as f64).sqrt() / length(&start),
    };
    let (mut square, mut before) = (norm * norm, Array2::zeros(start.dim()));
    let mut block = &start / length(&start);
    while recurrence.steps.len() < MOST_STEPS {
        let mut next = before * -recurrence.steps.last().map_or(0.0, |step| step.1);
        for (part, weight) in parts {
            next.scaled_add(*weight, &part.t().times(part.times(block.view(), monitor)?.view(), monitor)?);
        }
        let alpha = (&next * &block).sum();
        next.scaled_add(-alpha, &block);
        let beta = length(&next);
        recurrence.steps.push((alpha, beta));
        let (earlier, has_begun) = (square, square < norm * norm);
        square = recurrence.limit(square);
        let is_near = has_begun && square > (1.0 - WORTH_A_STEP) * earlier;
        if is_near || beta <= recurrence.rounding {
            break;
        }
        (before, block) = (block, next / beta);
    }
    Ok(HEADROOM.sqrt() * square.sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::singular_values;

    fn over_the_truth(matrix: &Array2<f64>, seed: u64, risk: f64) -> f64 {
        let norm = matrix.pow2().sum().sqrt();
        let limit = upper_limit(&[(matrix.into(), 1.0)], norm, (seed, risk), &Monitor::default()).unwrap();
        limit / singular_values(matrix.view()).unwrap().into_iter().fold(0.0, f64::max)
    }

    #[test]
    fn the_limit_is_true_and_near() {
        let noise = gaussian(1, Purpose::Sketch, 0..300, 0..200);
        let one_stands_out =
            Array2::from_diag(&ndarray::Array1::from_shape_fn(250, |i| if i == 9 { 1.2 } else { 1.0 }));
        let thin = noise.slice(ndarray::s![..3, ..]).to_owned();
        for matrix in [
            noise.clone(),
            &noise + 5.0,
            &noise * 1e-20,
            Array2::eye(90),
            Array2::ones((40, 70)),
            one_stands_out,
            thin,
        ] {
            let ratio = over_the_truth(&matrix, 0, 1e-15);
            assert!((1.0..1.12).contains(&ratio), "{ratio} for {:?}", matrix.dim());
        }
        let zeros = Array2::<f64>::zeros((5, 5));
        assert_eq!(
            upper_limit(&[((&zeros).into(), 1.0)], 0.0, (0, 1e-15), &Monitor::default()).unwrap(),
            0.0
        );
    }

    #[test]
    fn parts_count_with_their_weights() {
        let [upper, lower] = [1, 2].map(|seed| gaussian(seed, Purpose::Sketch, 0..100, 0..80));
        let whole = ndarray::concatenate![ndarray::Axis(0), &upper * 0.5, lower];
        let parts = [((&upper).into(), 0.25), ((&lower).into(), 1.0)];
        let limit = upper_limit(&parts, whole.pow2().sum().sqrt(), (0, 1e-15), &Monitor::default()).unwrap();
        let ratio = limit / singular_values(whole.view()).unwrap().into_iter().fold(0.0, f64::max);
        assert!((1.0..1.12).contains(&ratio), "{ratio}");
    }

    #[test]
    fn a_part_with_a_negative_weight_is_taken_away() {
        let [rest, strong] =
            [(100, 1), (3, 2)].map(|(rows, seed)| gaussian(seed, Purpose::Sketch, 0..rows, 0..80));
        let whole = ndarray::concatenate![ndarray::Axis(0), &strong * 30.0, rest];
        let parts = [((&whole).into(), 1.0), ((&strong).into(), -900.0)];
        let bound =
            upper_limit(&parts, (2.0 * whole.pow2().sum()).sqrt(), (0, 1e-15), &Monitor::default()).unwrap();
        let ratio = bound / singular_values(rest.view()).unwrap().into_iter().fold(0.0, f64::max);
        assert!((1.0..1.12).contains(&ratio), "{ratio}");
    }

    /// A leading value that barely stands out is found only if the start has enough of it.
    #[test]
    fn it_fails_no_more_often_than_its_risk() {
        let values =
            ndarray::Array1::from_shape_fn(60, |i| if i == 0 { 1.02 } else { 1.0 - i as f64 / 600.0 });
        let failures =
            (0..300).filter(|&seed| over_the_truth(&Array2::from_diag(&values), seed, 0.2) < 1.0).count();
        assert!(failures <= 60, "{failures}");
    }
}
