//! The minimum of wᵀQw − 2rᵀw over w ≥ 0, by Lawson and Hanson's active-set method.

use ndarray::{Array1, ArrayView1, ArrayView2, Axis};

use crate::linalg::cholesky::Cholesky;

pub fn solve(q: ArrayView2<f64>, r: ArrayView1<f64>) -> Array1<f64> {
    let k = r.len();
    let solve_on = |free: &[usize]| {
        let block = q.select(Axis(0), free).select(Axis(1), free);
        let part = Cholesky::new(block.view()).solve(r.select(Axis(0), free).view());
        let mut weights = Array1::zeros(k);
        free.iter().zip(part).for_each(|(&i, weight)| weights[i] = weight);
        weights
    };
    let support = |weights: &Array1<f64>| Vec::from_iter((0..k).filter(|&i| weights[i] > 0.0));

    // Dropping negative weights wholesale gives a feasible start that is usually near the answer.
    let mut weights = solve_on(&Vec::from_iter(0..k));
    while weights.iter().any(|&weight| weight < 0.0) {
        weights = solve_on(&support(&weights));
    }
    let mut refused = vec![false; k];
    for _ in 0..4 * k {
        let pull = &r - &q.dot(&weights);
        let benefit = |&i: &usize| pull[i] / q[(i, i)].sqrt();
        let noise = 1e-14 * weights.dot(&r).abs().sqrt();
        let outside = (0..k).filter(|&i| weights[i] == 0.0 && !refused[i] && benefit(&i) > noise);
        let Some(entering) = outside.max_by(|i, j| benefit(i).total_cmp(&benefit(j))) else { break };
        let mut target = solve_on(&[support(&weights), vec![entering]].concat());
        if target[entering] <= 0.0 {
            refused[entering] = true;
            continue;
        }
        while let Some((blocking, step)) = first_to_reach_zero(&weights, &target) {
            weights = &weights + (&target - &weights) * step;
            weights[blocking] = 0.0;
            weights.mapv_inplace(|weight| weight.max(0.0));
            target = solve_on(&support(&weights));
        }
        weights = target;
        refused.fill(false);
    }
    weights
}

/// The weight that first turns negative on the way `from` to `to`, and how far along that is.
fn first_to_reach_zero(from: &Array1<f64>, to: &Array1<f64>) -> Option<(usize, f64)> {
    let crossings = (0..to.len()).filter(|&i| to[i] < 0.0).map(|i| (i, from[i] / (from[i] - to[i])));
    crossings.min_by(|x, y| x.1.total_cmp(&y.1))
}
