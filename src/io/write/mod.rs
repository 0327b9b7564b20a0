//! Writes a product while it is being formed.

mod delimited;
mod encoder;
mod mtx;
mod npy;
mod preview;

use clap::ValueEnum;
pub use delimited::spreadsheet_safe;
use encoder::Encoder;

use super::{Destination, npz};
use crate::api::method::named_as_on_the_command_line;
use crate::api::spelling::LABELS;
use crate::io::sink::{Discard, Sink};
use crate::job::{Job, Task};
use crate::{Matrix, Options, Report, Result};

/// A format for a dense product. Text holds enough digits to read back to the same bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// NumPy's binary format
    Npy,
    /// Comma-separated text
    Csv,
    /// Tab-separated text
    Tsv,
    /// Matrix Market; sparse for the exact product of sparse inputs
    Mtx,
    /// The top left corner, for a person to look at
    #[value(skip)]
    Preview,
}

named_as_on_the_command_line!(Format: "a format");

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

/// Like [`multiply`](crate::multiply), but holds only a few rows of the product at a time.
///
/// The caller [commits](Destination::commit) the destinations if the report is
/// [within budget](Report::within_budget), and otherwise drops them.
pub fn multiply_into<'a>(
    a: impl Into<Matrix<'a>>,
    b: impl Into<Matrix<'a>>,
    options: &Options,
    outputs: Outputs,
) -> Result<Report> {
    let (a, b, Outputs { product, factors, labels, gzip }) = (a.into(), b.into(), outputs);
    let task = Task { dense: product.is_some(), factors: factors.is_some(), ..Task::MULTIPLY };
    let names = [a.row_names(), b.column_names()].map(|names| names.filter(|_| labels));
    let mut sink: Box<dyn Sink> = match product.map(|(to, format)| (Encoder::new(to, gzip), format)) {
        None => Box::new(Discard),
        Some((out, Format::Npy)) => Box::new(npy::Writer::new(out)),
        Some((out, Format::Csv)) => Box::new(delimited::Writer::new(out, b',', names)),
        Some((out, Format::Tsv)) => Box::new(delimited::Writer::new(out, b'\t', names)),
        Some((out, Format::Mtx)) => Box::new(mtx::Writer::new(out)),
        Some((out, Format::Preview)) => Box::new(preview::Writer::new(out)),
    };
    let mut job = Job::run(task, a.clone(), b.clone(), options, &mut *sink)?;
    if labels && names == [None, None] {
        job.report.notes.push(format!("{LABELS} has no effect: A has no row names and B no column names"));
    }
    if job.report.within_budget() {
        if task.dense {
            job.write_dense(&mut *sink)?;
        }
        if let Some(destination) = factors {
            let (factors, dtype) = (job.take_factors()?, job.report.dtype);
            npz::write_factors(&mut *destination, &factors, dtype)
                .map_err(|cause| destination.failed(cause))?;
        }
    }
    Ok(job.finish())
}
