//! The bounds from theory that `error-bound --k` lists.

use ndarray::Array2;

use crate::certify::{rounding, tail};
use crate::gemm::FullProduct;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::{eigenvalues, roundoff, times_power_of_two};
use crate::matrix::matmul;
use crate::methods::Candidate;
use crate::methods::pick::greedy;
use crate::product::Product;
use crate::simd::Microkernel;
use crate::{Bound, Holds, Method, Report, Result, Shape, Weights, memory};

/// The spectrum of Q is computed up to this many terms, and this many flops to form it.
const MOST_TERMS: usize = 2048;
const MOST_FLOPS: f64 = 1e11;

/// Fills `report.bounds` for the run that it describes. `product_norm` estimates ‖AB‖.
pub fn add_to(
    report: &mut Report,
    product: &Product,
    candidate: Option<&Candidate>,
    product_norm: f64,
    risk: f64,
) -> Result<()> {
    let Shape { m, n, p } = product.shape();
    let k = report.k.unwrap_or(n);
    let largest = greedy::largest(&product.term_norms, k);
    let mut chosen = report.indices.clone().unwrap_or_else(|| largest.clone());
    chosen.sort_unstable();
    chosen.dedup();

    let is = |method| report.method == Some(method);
    let optimal = report.weights == Some(Weights::Optimal);
    // Weights of 1 meet the bounds on dropped terms, and so do any that are at least as good.
    let no_worse_than_ones = optimal
        || report.weights == Some(Weights::Nonnegative)
        || report.weights == Some(Weights::None) && chosen.len() == k;
    let true_dpp = optimal && candidate.is_some_and(|candidate| candidate.exact_sample);
    let unbiased = is(Method::Importance) && report.weights == Some(Weights::Importance);

    let worst_case = ((n - k) as f64 * dropped(product, &largest, |norm| norm * norm)).sqrt();
    let triangle = dropped(product, &chosen, |norm| norm);
    let schur = schur_bound(product, &chosen)?;
    let tails = spectral_tails(product, k)?;
    let [expected, majorized] =
        [0, 1].map(|which| tails.map(|tails| ((n - k) as f64 * (k + 1) as f64 * tails[which]).sqrt()));
    // Each entry is a difference of two χ² variables, each with two tails.
    let deviation = tail::chi_squared_deviation(k, risk / (4.0 * m as f64 * p as f64));
    let jl = deviation * product.side_summaries[0].norm * product.side_summaries[1].norm;
    let importance = product.mass / (k as f64).sqrt();

    let bounds = [
        ("greedy_worst_case", Some(worst_case), Holds::Always, is(Method::Greedy) && no_worse_than_ones),
        ("triangle", Some(triangle), Holds::Always, no_worse_than_ones),
        ("schur_trace", schur, Holds::Always, optimal),
        ("determinantal_expected", expected, Holds::OnAverage, true_dpp),
        ("majorization", majorized, Holds::OnAverage, true_dpp),
        ("jl", Some(jl), Holds::WithProbability, is(Method::Jl)),
        ("importance_expected", Some(importance), Holds::OnAverage, unbiased),
    ];
    for (name, value, holds, applies) in bounds {
        let bound = value.map(|value| Bound {
            absolute: times_power_of_two(value, product.exponent),
            relative: value / product_norm,
            holds,
            failure_probability: (holds == Holds::WithProbability).then_some(risk),
            applies,
        });
        if bound.is_none() {
            report.notes.push(format!("the bound {name} is too costly at this size"));
        }
        report.bounds.insert(name, bound);
    }
    withdraw_contradicted(report, product, product_norm);
    Ok(())
}

/// The theorems are about exact weights. Computed ones lose digits with the condition of Q.
fn withdraw_contradicted(report: &mut Report, product: &Product, product_norm: f64) {
    let least_error = report.error.lower * product_norm - rounding::of_norms(product) * product.mass;
    for (name, bound) in report.bounds.iter_mut().filter_map(|(name, bound)| Some((name, bound.as_mut()?))) {
        if bound.applies && bound.holds == Holds::Always && product.to_scaled(bound.absolute) < least_error {
            bound.applies = false;
            report
                .notes
                .push(format!("{name} is for exact arithmetic, and rounding has cost more than it allows"));
        }
    }
}

/// Σ f(√Tᵢ) over the terms outside `kept`.
fn dropped(product: &Product, kept: &[usize], f: impl Fn(f64) -> f64) -> f64 {
    let mut norms = product.term_norms.clone();
    kept.iter().for_each(|&term| norms[term] = 0.0);
    norms.into_iter().map(f).sum()
}

/// The root of the Schur complement's trace times its size, from one pass. A chosen term that
/// depends on the others counts as left out.
fn schur_bound(product: &Product, terms: &[usize]) -> Result<Option<f64>> {
    if terms.len() == product.shape().n {
        return Ok(Some(0.0));
    }
    if product.require_room_for_rank(terms.len()).is_err() {
        return Ok(None);
    }
    let pairs = product.gather(terms);
    let whitener = Cholesky::new(pairs.gram().view()).whitener();
    let mut trace = 0.0;
    product.inner_products(&pairs, |range, columns| {
        for (term, row) in range.zip(matmul(columns.view(), whitener.t()).rows()) {
            let power = product.term_norms[term].powi(2);
            // The difference cancels, so keep it above what rounding can resolve.
            trace += (power - row.dot(&row)).max(roundoff::gamma(terms.len()) * power);
        }
    })?;
    Ok(Some(((product.shape().n - whitener.nrows()) as f64 * trace).sqrt()))
}

/// The sum of the eigenvalues of Q after the k largest, and the paper's majorization of it.
fn spectral_tails(product: &Product, k: usize) -> Result<Option<[f64; 2]>> {
    let Shape { n, .. } = product.shape();
    let flops = 2.0 * n as f64 * product.sides.iter().map(|side| side.stored_entries()).sum::<f64>();
    if n > MOST_TERMS || flops > MOST_FLOPS || !memory::fits(48.0 * (n * n) as f64) {
        return Ok(None);
    }
    product.monitor.show("computing the spectrum of Q", None)?;
    let [of_a, of_b] = product.sides.each_ref().map(|side| {
        let mut gram = Array2::zeros((n, n));
        FullProduct::new(side.t(), side.clone(), Microkernel::DOUBLE, true)
            .fill(0..n, gram.view_mut(), &product.monitor)
            .map(|()| gram)
    });
    let (of_a, of_b) = (of_a?, of_b?);
    let spectrum = eigenvalues((&of_a * &of_b).view())?;
    let (head, tail) = (&spectrum[n - k..], &spectrum[..n - k]);
    let floor = roundoff::gamma(n) * spectrum[n - 1];
    let tail: f64 = tail.iter().map(|value| value.max(floor)).sum();
    let [a_top, b_top] = [eigenvalues(of_a.view())?[n - 1], eigenvalues(of_b.view())?[n - 1]];
    let [a_squares, b_squares] = product.side_summaries.each_ref().map(|side| side.norm * side.norm);
    let majorized = (a_top * b_squares).min(b_top * a_squares) - head.iter().sum::<f64>();
    Ok(Some([tail, majorized.max(tail)]))
}
