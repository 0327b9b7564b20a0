//! The least error over w ≥ 0, by Lawson and Hanson's active-set method.

use ndarray::{Array1, ArrayView1, ArrayView2, Axis};

use crate::linalg::cholesky::Cholesky;

/// The method ends in about k rounds; this many times more means that rounding is cycling it.
const MOST_ROUNDS_EACH: usize = 4;

/// A term that would cut the error by less than this part of the fit's norm is pulled by rounding.
const NOISE: f64 = 1e-14;

/// Minimises δᵀQδ − 2δᵀ`pull` over δ = w − `start`, for a `start` that is not negative.
pub fn solve(q: ArrayView2<f64>, start: &Array1<f64>, pull: ArrayView1<f64>) -> Array1<f64> {
    let k = pull.len();
    let pull_at = |weights: &Array1<f64>| &pull - &q.dot(&(weights - start));
    let solve_on = |free: &[usize]| {
        let mut weights = Array1::zeros(k);
        free.iter().for_each(|&i| weights[i] = start[i]);
        let block = q.select(Axis(0), free).select(Axis(1), free);
        let change = Cholesky::new(block.view()).solve(pull_at(&weights).select(Axis(0), free).view());
        free.iter().zip(change).for_each(|(&i, change)| weights[i] += change);
        weights
    };
    let support = |weights: &Array1<f64>| Vec::from_iter((0..k).filter(|&i| weights[i] > 0.0));
    // The error falls all the way, and a weight that reaches zero leaves the support.
    let descend = |mut weights: Array1<f64>, mut target: Array1<f64>| {
        while let Some((blocking, step)) = first_to_reach_zero(&weights, &target) {
            weights = &weights + (&target - &weights) * step;
            weights[blocking] = 0.0;
            weights.mapv_inplace(|weight| weight.max(0.0));
            target = solve_on(&support(&weights));
        }
        target
    };

    let mut weights = solve_on(&Vec::from_iter(0..k));
    if support(start).is_empty() {
        // Dropping negative weights wholesale gives a feasible start that is usually near the answer.
        while weights.iter().any(|&weight| weight < 0.0) {
            weights = solve_on(&support(&weights));
        }
    } else {
        weights = descend(start.clone(), weights);
    }
    let mut refused = vec![false; k];
    for _ in 0..MOST_ROUNDS_EACH * k {
        let noise = NOISE * (&weights - start).dot(&pull).abs().sqrt();
        let pull = pull_at(&weights);
        let benefit = |&i: &usize| pull[i] / q[(i, i)].sqrt();
        let outside = (0..k).filter(|&i| weights[i] == 0.0 && !refused[i] && benefit(&i) > noise);
        let Some(entering) = outside.max_by(|i, j| benefit(i).total_cmp(&benefit(j))) else { break };
        let target = solve_on(&[support(&weights), vec![entering]].concat());
        if target[entering] <= 0.0 {
            refused[entering] = true;
            continue;
        }
        weights = descend(weights, target);
        refused.fill(false);
    }
    weights
}

/// The weight that first turns negative on the way `from` to `to`, and how far along that is.
fn first_to_reach_zero(from: &Array1<f64>, to: &Array1<f64>) -> Option<(usize, f64)> {
    let crossings = (0..to.len()).filter(|&i| to[i] < 0.0).map(|i| (i, from[i] / (from[i] - to[i])));
    crossings.min_by(|x, y| x.1.total_cmp(&y.1))
}
