//! A run whose product and factors go to files.

use crate::api::spelling::LABELS;
use crate::io::sink::{Discard, Sink};
use crate::io::{Destination, Format, write_factors};
use crate::matrix::Stack;
use crate::plan::{Delivery, Order};
use crate::threads::DefaultFloatMode;
use crate::{Matrix, Options, Report, Result, Task};

/// What [`multiply_into`] writes, and where.
#[derive(Default)]
#[must_use]
pub struct Outputs<'d> {
    product: Option<(&'d mut Destination, Format)>,
    factors: Option<&'d mut Destination>,
    labels: bool,
    gzip: bool,
}

impl<'d> Outputs<'d> {
    /// Nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The m×p product.
    pub fn product(self, destination: &'d mut Destination, format: Format) -> Self {
        Self { product: Some((destination, format)), ..self }
    }

    /// An .npz file with the arrays `left` and `right`.
    pub fn factors(self, destination: &'d mut Destination) -> Self {
        Self { factors: Some(destination), ..self }
    }

    /// Whether a CSV or TSV product gets A's row names and B's column names.
    pub fn labels(self, labels: bool) -> Self {
        Self { labels, ..self }
    }

    /// Whether the product is compressed with gzip.
    pub fn gzip(self, gzip: bool) -> Self {
        Self { gzip, ..self }
    }
}

impl Options {
    /// What [`multiply_into`] does with these options, with or without factors among its outputs.
    pub fn task_of_files(&self, with_factors: bool) -> Task {
        match (with_factors, self.keeps_largest()) {
            (true, _) => Task::Factorize,
            (false, true) => Task::Largest,
            (false, false) => Task::Multiply,
        }
    }
}

/// Like [`multiply`](crate::multiply), but holds only a few rows of the product at a time. With
/// [`top`](Options::top) or a threshold, it is like [`largest`](crate::largest).
///
/// The caller [commits](Destination::commit) the destinations if the report is
/// [within budget](Report::within_budget), and otherwise drops them.
pub fn multiply_into<'a>(
    a: impl Into<Matrix<'a>>,
    b: impl Into<Matrix<'a>>,
    options: &Options,
    outputs: Outputs,
) -> Result<Report> {
    let _mode = DefaultFloatMode::enter();
    let (a, b, Outputs { product, factors, labels, gzip }) = (a.into(), b.into(), outputs);
    let task = options.task_of_files(factors.is_some());
    if let Some((_, format)) = product {
        format.require_suits(task, a.is_sparse() && b.is_sparse(), gzip)?;
    }
    let order = Order { task, dense: product.is_some(), delivery: Delivery::WithinBudget };
    let is_labelled = labels || product.as_ref().is_some_and(|(_, format)| format.is_always_labelled());
    let names = [a.row_names(), b.column_names()]
        .map(|names| names.filter(|_| is_labelled && b.origin.row_axes.is_none()));
    let row_axes = match Stack::new(&a, &b) {
        Ok(Some(stack)) => Some(stack.row_axes()),
        _ => a.origin.row_axes.clone(),
    };
    let mut sink: Box<dyn Sink> = match product {
        Some((destination, format)) => format.writer(destination, gzip, task, names, row_axes.as_deref()),
        None => Box::new(Discard),
    };
    let mut outcome = match task {
        Task::Largest => super::keep_largest(a.clone(), b.clone(), options, &mut *sink)?.into(),
        _ => super::run(order, a.clone(), b.clone(), options, &mut *sink)?,
    };
    if let Some((destination, factors)) = factors.zip(outcome.factors) {
        write_factors(destination, &factors, outcome.report.dtype)?;
    }
    if labels && names == [None, None] {
        let note = format!("{LABELS} has no effect: A has no row names and B no column names");
        outcome.report.notes.push(options.spelling.apply(&note));
    }
    Ok(outcome.report)
}
