//! From a measured answer to its report.

use std::collections::BTreeMap;
use std::time::Instant;

use crate::api::report::SCHEMA;
use crate::certify::{Measurement, Tolerance, rounding};
use crate::plan::{Answer, Choice};
use crate::product::Product;
use crate::{Budget, Dtype, Evidence, Options, Report, Seconds, Task};

/// Underflow is worth a note once it can cost this many times what plain rounding does.
const NOTABLE_UNDERFLOW: f64 = 100.0;

/// The report on an answer of unknown origin.
pub fn of_error(
    task: Task,
    product: &Product,
    options: &Options,
    dtype: Dtype,
    error: &Measurement,
) -> Report {
    let budget = Tolerance::new(options, product).map(|tolerance| Budget {
        tol: options.tol,
        abs_tol: options.abs_tol,
        met: tolerance.is_met(error),
    });
    Report {
        schema: SCHEMA,
        command: task.command(),
        method: None,
        weights: None,
        k: None,
        seed: options.seed,
        shape: product.shape(),
        dtype,
        indices: None,
        labels: None,
        coefficients: None,
        error: error.accuracy(product, options.risk()),
        budget,
        bounds: BTreeMap::new(),
        seconds: Seconds { total: 0.0 },
        notes: Vec::from_iter(reading_note(product)),
    }
}

pub fn of_choice(
    task: Task,
    product: &Product,
    options: &Options,
    dtype: Dtype,
    choice: &Choice,
    error: &Measurement,
) -> Report {
    let mut report = of_error(task, product, options, dtype, error);
    (report.method, report.weights, report.k) = (choice.method, choice.weights, Some(product.shape().n));
    report.notes.extend_from_slice(&choice.notes);
    if let Answer::Factored(candidate, _) = &choice.answer {
        report.k = Some(candidate.rank());
        report.notes.extend_from_slice(&candidate.notes);
        if let Some(terms) = &candidate.terms {
            report.indices = Some(terms.clone());
            report.coefficients = Some(candidate.weights.to_vec());
            let names = product.given.term_names();
            report.labels = names.map(|names| terms.iter().map(|&term| names[term].clone()).collect());
        }
    }
    report.notes.extend(underflow_note(product, dtype, error));
    report
}

/// Stops the clock, and spells the options in the notes as the caller does.
pub fn finished(report: Report, options: &Options, started: Instant) -> Report {
    let seconds = Seconds { total: started.elapsed().as_secs_f64() };
    Report { notes: options.spelling.apply_to_all(&report.notes), seconds, ..report }
}

fn underflow_note(product: &Product, dtype: Dtype, error: &Measurement) -> Option<String> {
    let lost = rounding::of_underflow(product, dtype, 1);
    let counted = if error.kind == Evidence::Exact { "the error" } else { "the upper limit of the error" };
    (error.product_norm > 0.0 && lost > NOTABLE_UNDERFLOW * rounding::unit(dtype) * error.product_norm)
        .then(|| format!("the product is so small that it underflows {dtype}; {counted} includes the loss"))
}

pub fn reading_note(product: &Product) -> Option<String> {
    let sides =
        [(&product.given.a, "A"), (&product.given.b, "B")].into_iter().zip(product.rounded_on_reading);
    let mut names =
        Vec::from_iter(sides.filter(|(_, rounded)| *rounded).map(|((side, role), _)| side.name(role)));
    names.dedup();
    (!names.is_empty()).then(|| {
        let cause = "integers above 2^53, or sums of duplicate entries, are rounded to f64 on reading";
        format!("{}: {cause}; the limits of the error allow for that", names.join(" and "))
    })
}
