//! How often a probed interval misses, where misses are likeliest.

use approxmm::{Evidence, Method, Options, Weights, select};
use ndarray::Array1;

use crate::support::*;

const SIDE: usize = 560;
const SEEDS: u64 = 100;

/// All terms are multiples of one matrix, so each error has rank one, for which the tail bounds are
/// tightest, and is known from the weights. The search stops at the first measurement that flatters it.
#[test]
fn searches_miss_the_truth_no_more_often_than_they_say() {
    const RISK: f64 = 0.01;
    /// At that risk, more misses than this have a probability below 2%.
    const MOST_MISSES: usize = 3;
    let (column, row) = pair(SIDE, 1, SIDE, 1);
    let sizes = Array1::from_iter(gaussian(1, SIDE, 2)) + 1.0;
    let (a, b) = (&column * &sizes, Array::ones((SIDE, 1)).dot(&row));
    let search = Options::new().tol(0.3).method(Method::Uniform).weights(Weights::Uniform);
    let (mut probed, mut missed) = (0, 0);
    for seed in 0..SEEDS {
        let report = select(&a, &b, &search.clone().failure_probability(RISK).seed(seed)).unwrap();
        let terms = report.indices.iter().flatten().zip(report.coefficients.iter().flatten());
        let truth = (1.0 - terms.map(|(&i, weight)| weight * sizes[i]).sum::<f64>() / sizes.sum()).abs();
        let (error, absolute) = (report.error, truth * sizes.sum() * norm(&column) * norm(&row));
        probed += u64::from(error.kind == Evidence::Estimate);
        missed += usize::from(truth < error.lower || truth > error.upper || absolute > error.absolute_upper);
    }
    assert!(probed > SEEDS * 9 / 10 && missed <= MOST_MISSES, "{missed} misses in {probed} probed runs");
}
