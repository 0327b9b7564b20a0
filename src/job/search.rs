//! Runs that keep the best entries of each row.

use std::time::Instant;

use ndarray::Array2;

use super::reporting;
use crate::api::spelling::{THRESHOLD, TOP, TRANSPOSE, UNIQUE_PAIRS};
use crate::certify::{BoundedRows, Certificate, Certifier, ErrorBound, Summing, Units};
use crate::io::sink::{Layout, Sink};
use crate::io::slabs::deliver_sparse;
use crate::linalg::roundoff::ROUNDED_ON_READING;
use crate::measure::{DistanceSums, TIE_WIDTH};
use crate::methods::output::{may_overflow, overflow};
use crate::missing::Pairwise;
use crate::plan::Answer;
use crate::product::{Operands, Product};
use crate::search::{self, Finite, Rule, Zeros, pairs};
use crate::threads::DefaultFloatMode;
use crate::{
    Dtype, Error, ErrorKind, Evidence, Inputs, Matrix, Measure, Method, Neighbours, Options, Report, Result,
    RouteName, SparseRows, Task, memory,
};

pub fn keep_largest(a: Matrix, b: Matrix, options: &Options, sink: &mut dyn Sink) -> Result<Report> {
    let (_mode, started) = (DefaultFloatMode::enter(), Instant::now());
    options.check(Task::Largest)?;
    let (inputs, given) = (Inputs::of(&a, &b), Operands::new(a, b)?);
    given.require_measure_suits_kernels(options.measure)?;
    let given = given.with_gaps_handled(options)?;
    let given = if options.unique_pairs { against_itself(given, options)? } else { given };
    let report = if given.pairwise.is_some() {
        of_pairs(&given, options, sink)?
    } else if options.measure.is_distance() {
        of_distances(&given, options, sink)?
    } else {
        of_products(given.measured_line_by_line(options)?, options, sink)?
    };
    Ok(reporting::finished(
        Report {
            route: Some(RouteName::Search),
            method: Some(Method::Exact),
            k: Some(report.shape.n),
            ..report
        },
        inputs(options)?,
        options,
        started,
    ))
}

/// The operands as X and Xᵀ, if that is what they are.
fn against_itself<'a>(given: Operands<'a>, options: &Options) -> Result<Operands<'a>> {
    let Operands { a, b, .. } = &given;
    if a.equals(&b.t(), &options.monitor)? {
        return Ok(given);
    }
    let message = format!(
        "{UNIQUE_PAIRS} is for a matrix against itself, but the rows of {} are not the columns of {}",
        a.name("A"),
        b.name("B")
    );
    Err(Error::usage(message).with_hint(format!(
        "give one matrix twice, with {} or {}, or drop {UNIQUE_PAIRS}",
        TRANSPOSE.for_side('a'),
        TRANSPOSE.for_side('b')
    )))
}

fn kept(operands: &Operands, rule: &Rule, finite: Finite, options: &Options) -> Result<Vec<SparseRows>> {
    let mut batches = search::find(operands, rule, (finite, Zeros::Dropped), &options.monitor)?;
    if let Some(range) = &operands.range {
        batches
            .iter_mut()
            .flat_map(|batch| &mut batch.values)
            .for_each(|value| *value = range.bounded(*value));
    }
    Ok(if options.unique_pairs { vec![pairs::unique(batches)?] } else { batches })
}

/// Shows each batch to `see` before it is rounded, and gives the number of entries.
fn write(
    batches: Vec<SparseRows>,
    layout: Layout,
    options: &Options,
    sink: &mut dyn Sink,
    mut see: impl FnMut(&SparseRows),
) -> Result<u64> {
    let (mut top, mut count) = (0, 0);
    sink.begin(Layout { is_sparse: true, order: options.kept_order(), ..layout })?;
    for batch in batches {
        options.monitor.show("writing the entries", Some(top as f64 / layout.rows as f64))?;
        see(&batch);
        let (height, entries) = (batch.shape.0, batch.values.len());
        deliver_sparse(top, batch, layout.dtype, sink)?;
        (top, count) = (top + height, count + entries as u64);
    }
    Ok(count)
}

fn of_products(operands: Operands, options: &Options, sink: &mut dyn Sink) -> Result<Report> {
    let (dtype, notes, rule) =
        (operands.result_type(options), operands.notes(), Rule::new(&operands, options)?);
    let product = Product::survey(operands, options.monitor.clone())?;
    let (certifier, batches) =
        (Certifier::new(&product, options, None), kept(&product.given, &rule, Finite::Known, options)?);
    let provisional = options.has_budget() || may_overflow(product.to_true(product.mass), dtype);
    let sums = if batches.iter().all(|batch| batch.values.is_empty()) {
        Summing::Exact
    } else {
        Summing::OfSingleEntries
    };
    let mut meter = BoundedRows::new(&certifier, dtype, sums);
    let count = write(batches, Layout::dense(product.shape(), dtype, provisional), options, sink, |batch| {
        meter.see_sparse(batch)
    })?;
    let error = meter.certificate();
    let mut report = reporting::of_error(Task::Largest, &product, options, dtype, &error);
    report.notes.extend(reporting::wide_integers_note(&product, dtype, &error));
    report.notes.splice(0..0, notes);
    Ok(Report { kept: Some(count), ..report })
}

fn of_pairs(operands: &Operands, options: &Options, sink: &mut dyn Sink) -> Result<Report> {
    let (dtype, pairwise) = (operands.result_type(options), Pairwise::new(operands, &options.monitor)?);
    let batches = search::pairwise::search(
        &pairwise,
        operands.shape,
        &Rule::new(operands, options)?,
        &options.monitor,
    )?;
    let batches = if options.unique_pairs { vec![pairs::unique(batches)?] } else { batches };
    let (mut entry, mut row, mut norm, mut upper) = (pairwise.entries(), 0, 0f64, 0f64);
    let count = write(batches, Layout::dense(operands.shape, dtype, true), options, sink, |batch| {
        for (columns, values) in (0..batch.shape.0).map(|place| batch.row(place)) {
            for (&column, &value) in columns.iter().zip(values) {
                // Only a covariance has a bound that its value does not tell.
                let bound = match options.measure {
                    Measure::Covariance => entry([row, column as usize]).1,
                    Measure::Euclidean => {
                        pairwise.error_alone() * value + if value > 0.0 { f64::MIN_POSITIVE } else { 0.0 }
                    }
                    _ => pairwise.error_alone(),
                };
                // A tie takes the value of the best.
                (norm, upper) = (norm.hypot(value), upper.hypot(bound + 2.0 * TIE_WIDTH * value.abs()));
            }
            row += 1;
        }
    })?;
    let certificate = Certificate::of_bound_with(
        ErrorBound::at_most(upper),
        (norm * norm, Dtype::F64),
        dtype,
        count as f64,
    );
    let certificate = Certificate { kind: Evidence::Exact, ..certificate };
    let answer = Answer::full(
        RouteName::Search,
        Method::Exact,
        certificate,
        Units { exponent: 0, log_norms: f64::NAN },
    );
    let mut report = reporting::of_plain(Task::Largest, operands.shape, dtype, options, &answer);
    report.notes.splice(0..0, operands.notes());
    Ok(Report { kept: Some(count), ..report })
}

fn of_distances(operands: &Operands, options: &Options, sink: &mut dyn Sink) -> Result<Report> {
    let (dtype, rule) = (operands.result_type(options), Rule::new(operands, options)?);
    let batches = kept(operands, &rule, Finite::Unchecked, options)?;
    let seen = batches
        .iter()
        .map(|batch| DistanceSums::of(&batch.values))
        .fold(Default::default(), DistanceSums::and);
    let layout =
        Layout::dense(operands.shape, dtype, options.has_budget() || may_overflow(seen.largest, dtype));
    let count = write(batches, layout, options, sink, |_| {})?;
    let (certificate, units) = seen.certificate(count as f64, rule.doubt, operands, options)?;
    let answer = Answer {
        reading_note: rule.doubt.reading_note(),
        ..Answer::full(RouteName::Search, Method::Exact, certificate, units)
    };
    let mut report = reporting::of_plain(Task::Largest, operands.shape, dtype, options, &answer);
    report.notes.splice(0..0, operands.notes());
    Ok(Report { kept: Some(count), ..report })
}

/// `corpus` has a row for each candidate.
pub fn nearest(queries: Matrix, corpus: Matrix, options: &Options) -> Result<Neighbours> {
    let _mode = DefaultFloatMode::enter();
    let top =
        options.top.ok_or_else(|| Error::usage(format!("give {TOP} to say how many neighbours to find")))?;
    options.check(Task::Largest)?;
    if options.unique_pairs {
        return Err(Error::usage(format!("each query has its own neighbours, so drop {UNIQUE_PAIRS}"))
            .with_hint(format!("pairs are listed by a search with {TOP} or {THRESHOLD}")));
    }
    if queries.ncols() != corpus.ncols() {
        let message = format!(
            "each query has {} entries, but each row of the corpus has {}",
            queries.ncols(),
            corpus.ncols()
        );
        return Err(Error::new(ErrorKind::Shape, message));
    }
    let (queries, corpus) = (queries.or_named("queries"), corpus.or_named("corpus"));
    let given = Operands::new(queries, corpus.t())?.with_gaps_handled(options)?;
    let (dtype, m) = (given.result_type(options), given.shape.m);
    memory::require((size_of::<f64>() + size_of::<i64>()) as f64 * m as f64 * top as f64, "the neighbours")?;
    let operands = given.measured_line_by_line(options)?;
    let finite = if operands.moves.is_some() { Finite::Known } else { Finite::Unchecked };
    let rule = Rule::new(&operands, options)?;
    let batches = search::find(&operands, &rule, (finite, Zeros::Kept), &options.monitor)?;
    let (mut values, mut indices) = (Array2::from_elem((m, top), f64::NAN), Array2::from_elem((m, top), -1));
    let (rows, mut entries) =
        (batches.iter().flat_map(|batch| (0..batch.shape.0).map(move |row| (batch, row))), Vec::new());
    for (row, (batch, row_of_batch)) in rows.enumerate() {
        entries = batch.best_first(row_of_batch, rule.keep, entries);
        for (place, &(column, value)) in entries.iter().enumerate() {
            // Entries are ranked as they are, and brought into their range only now.
            let value = operands.range.as_ref().map_or(value, |range| range.bounded(value));
            (values[(row, place)], indices[(row, place)]) = (dtype.round(value), column as i64);
        }
    }
    if values.iter().any(|value| value.is_infinite()) {
        return Err(overflow(dtype));
    }
    let mut warnings = operands.notes();
    warnings.extend(rule.doubt.reading_note());
    if operands.moves.is_none()
        && operands.pairwise.is_none()
        && reporting::may_round_integer_sums(&operands, options)?
    {
        warnings.push(reporting::INTEGER_SUMS_ARE_ROUNDED.into());
    }
    for side in [operands.a, operands.b.t()].iter().filter(|_| options.measure == Measure::Dot) {
        if side.largest_loss_on_reading(&options.monitor)? > 0.0 {
            warnings.push(format!("{}: {ROUNDED_ON_READING}", side.name("an operand")));
        }
    }
    Ok(Neighbours { values, indices, dtype, warnings: options.spelling.apply_to_all(&warnings) })
}
