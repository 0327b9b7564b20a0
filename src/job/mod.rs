//! One run from operands to a report; every command is a thin layer on this.

mod request;

use std::collections::BTreeMap;
use std::time::Instant;

pub use request::{Request, Size, checked_rank};

use crate::api::report::SCHEMA;
use crate::certify::{Certifier, Given, Measurement, Tolerance, rounding};
use crate::io::sink::{Layout, Sink};
use crate::methods::{Candidate, Factored, Output};
use crate::plan;
use crate::product::{Operands, Product};
use crate::theory::bounds;
use crate::{Budget, Dtype, Evidence, Factors, Matrix, Method, Options, Report, Result, Seconds};

/// What is wanted of a run.
#[derive(Clone, Copy)]
pub struct Task {
    pub command: &'static str,
    pub default_method: Method,
    pub dense: bool,
    pub factors: bool,
}

impl Task {
    pub const MULTIPLY: Self =
        Self { command: "multiply", default_method: Method::Auto, dense: true, factors: false };
}

pub struct Job<'a> {
    product: Product<'a>,
    output: Output,
    candidate: Option<Candidate>,
    product_norm: f64,
    started: Instant,
    pub report: Report,
}

impl<'a> Job<'a> {
    /// Approximates and measures. A full product goes to `sink` on the way; factors wait for
    /// [`Job::write_dense`].
    pub fn run(
        task: Task,
        a: Matrix<'a>,
        b: Matrix<'a>,
        options: &Options,
        sink: &mut dyn Sink,
    ) -> Result<Self> {
        let started = Instant::now();
        let operands = Operands::new(a, b)?;
        let request = Request::new(&operands, options, task.default_method, task.dense, task.factors)?;
        let (output, n) = (request.output, operands.shape.n);
        let may_stay_sparse =
            matches!((request.method, &request.size), (Method::Auto | Method::Exact, Size::Budget))
                && sink.takes_sparse()
                && operands.a.is_sparse()
                && operands.b.is_sparse();
        if !may_stay_sparse {
            sink.check_room(Layout::dense(operands.shape, output.dtype, false))?;
        }
        let (product, solution) = plan::solve(operands, &request, sink)?;

        let candidate = solution.candidate.as_ref();
        let mut report = blank_report(task.command, &product, options, output.dtype, &solution.error);
        (report.method, report.weights) = (solution.method, solution.weights);
        report.k = Some(candidate.map_or(n, Candidate::rank));
        report.indices = candidate.and_then(|candidate| candidate.terms.clone());
        if let (Some(candidate), Some(terms)) = (candidate, &report.indices) {
            report.coefficients = Some(candidate.weights.to_vec());
            let names = product.given.term_names();
            report.labels = names.map(|names| terms.iter().map(|&term| names[term].clone()).collect());
        }
        let mut notes = [&request.notes[..], &solution.notes].concat();
        notes.extend(candidate.into_iter().flat_map(|candidate| candidate.notes.clone()));
        notes.extend(underflow_note(&product, output.dtype, &solution.error));
        report.notes = notes;

        let complete = match report.method {
            Some(Method::Exact | Method::Lowrank) => true,
            _ => candidate.is_some_and(|candidate| candidate.ceiling == 0.0),
        };
        request.check_reachable(&solution, report.within_budget(), complete)?;
        let product_norm = solution.error.product_norm;
        Ok(Self { product, output, candidate: solution.candidate, product_norm, started, report })
    }

    /// Forms the product from its factors, unless it went to `sink` during the run.
    pub fn write_dense(&self, sink: &mut dyn Sink) -> Result<()> {
        let Some(candidate) = &self.candidate else { return Ok(()) };
        Factored { product: &self.product, candidate, output: self.output }
            .write(self.report.error.kind, sink)
    }

    /// The approximation, unless it is a full product.
    pub fn candidate(&self) -> Option<&Candidate> {
        self.candidate.as_ref()
    }

    /// The factors, for a task that asked for them. They can be taken once.
    pub fn take_factors(&mut self) -> Result<Factors> {
        let candidate = self.candidate.take().expect("a task with factors has a candidate");
        Factors::new(&self.product, candidate, self.output.dtype)
    }

    pub fn add_bounds(&mut self, options: &Options) -> Result<()> {
        bounds::add_to(&mut self.report, &self.product, self.product_norm, options.risk())
    }

    pub fn finish(mut self) -> Report {
        self.report.seconds.total = self.started.elapsed().as_secs_f64();
        self.report.notes = crate::Spelling::FLAGS.apply_to_all(&self.report.notes);
        self.report
    }
}

pub fn judge(a: Matrix, b: Matrix, c: Matrix, options: &Options) -> Result<Report> {
    let started = Instant::now();
    options.check_ranges()?;
    let operands = Operands::new(a, b)?;
    let c = if c.origin.is_vector && c.shape() == (operands.shape.p, operands.shape.m) { c.t() } else { c };
    operands.require_product_fits(&c)?;
    let mut notes = operands.notes();
    notes.extend_from_slice(c.notes());
    let dtype = if c.is_narrow() { Dtype::F32 } else { Dtype::F64 };
    let probes = plan::usual_probes(&operands);
    let (product, pilot) = plan::first_pass(operands, options, probes, 0)?;
    let error = Certifier::new(&product, options, pilot.probes).settle(&Given::new(&product, c)?, 1.0)?;
    let seconds = Seconds { total: started.elapsed().as_secs_f64() };
    let notes = options.spelling.apply_to_all(&notes);
    Ok(Report { notes, seconds, ..blank_report("error-bound", &product, options, dtype, &error) })
}

fn blank_report(
    command: &'static str,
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
        command,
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
        notes: Vec::new(),
    }
}

fn underflow_note(product: &Product, dtype: Dtype, error: &Measurement) -> Option<String> {
    let lost = rounding::of_underflow(product, dtype, 1);
    let counted = if error.kind == Evidence::Exact { "the error" } else { "the upper limit of the error" };
    (error.product_norm > 0.0 && lost > 100.0 * rounding::unit(dtype) * error.product_norm)
        .then(|| format!("the product is so small that it underflows {dtype}; {counted} includes the loss"))
}
