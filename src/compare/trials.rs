//! From runs to a row.

use std::time::Instant;

use super::Row;
use super::study::Variant;
use crate::certify::{Units, measure_outright};
use crate::linalg::singular_values;
use crate::methods::{Candidate, Factored, Output};
use crate::product::Product;
use crate::{Accuracy, Dtype, Method, Result};

#[derive(Clone, Copy)]
pub struct Trial {
    pub relative: f64,
    pub db: f64,
    pub seconds: f64,
}

impl Trial {
    pub fn new(error: &Accuracy, seconds: f64) -> Self {
        Self { relative: error.relative, db: error.db, seconds }
    }

    /// A trial whose error is computed outright.
    pub fn of(candidate: &Candidate, product: &Product, dtype: Dtype, seconds: f64) -> Result<Self> {
        let answer = Factored::new(product, candidate, Output { dtype, dense: true, factors: false });
        Ok(Self::new(&measure_outright(product, None, &answer)?.accuracy(Units::of(product), 0.0), seconds))
    }
}

pub fn is_random(method: Method) -> bool {
    method != Method::Greedy && !method.is_full()
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    (work(), started.elapsed().as_secs_f64())
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

pub fn row(
    (method, weights): Variant,
    k: usize,
    trials: &[Trial],
    reference_seconds: f64,
    best: Option<f64>,
) -> Row {
    let count = trials.len() as f64;
    let mean = |of: fn(&Trial) -> f64| trials.iter().map(of).sum::<f64>() / count;
    let (relative_error, seconds) =
        (mean(|trial| trial.relative), median(trials.iter().map(|trial| trial.seconds)));
    let squares: f64 = trials.iter().map(|trial| (trial.relative - relative_error).powi(2)).sum();
    Row {
        method,
        weights,
        k,
        relative_error,
        db: mean(|trial| trial.db),
        seconds,
        speedup: reference_seconds / seconds,
        trials: trials.len(),
        spread: (trials.len() > 1).then(|| (squares / (count - 1.0)).sqrt()),
        best_possible: best.filter(|_| !method.is_full()),
    }
}

/// The least relative error at each of `ks`, by Eckart and Young, if the product is at hand.
pub fn best_errors(product: &Product, ks: &[usize]) -> Result<Option<Vec<f64>>> {
    let Some(whole) = product.kept_entries() else { return Ok(None) };
    let values = singular_values(whole.view())?;
    let tail = |k: usize| values.iter().skip(k).rev().fold(0.0, |norm: f64, &value| norm.hypot(value));
    Ok(Some(ks.iter().map(|&k| if tail(k) > 0.0 { tail(k) / tail(0) } else { 0.0 }).collect()))
}
