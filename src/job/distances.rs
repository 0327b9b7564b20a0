//! Runs whose result is a whole matrix of Euclidean distances.

use ndarray::ArrayViewMut2;

use super::reporting;
use crate::api::spelling::{ABS_TOL, DTYPE, MEASURE, TOL};
use crate::certify::TYPICAL_ROUNDING;
use crate::io::sink::{Collect, Entry, Layout, Sink};
use crate::io::slabs::Stream;
use crate::linalg::roundoff::{HEADROOM, ROUNDED_ON_READING, least_exponent, unit};
use crate::linalg::times_power_of_two;
use crate::methods::output::overflow;
use crate::product::Operands;
use crate::search::distances::{Distances, Seen};
use crate::search::{Doubt, Precision, Rule};
use crate::simd::integers::{Bits, Isa};
use crate::{
    Accuracy, Dtype, Error, ErrorKind, Evidence, Matrix, Measure, Method, Options, Report, Result, Shape,
    Task, WorstRow,
};

/// A precision is taken if the budget is this many times its error on noise. Most entries then need no second look.
const ROOM_OVER_NOISE: f64 = 1.5;

/// A method that is named with no budget keeps each entry within this many times that error.
const UNBUDGETED_ROOM: f64 = 8.0;

/// What the limits of f32 come to on noise, in runs of 512 terms.
const ERROR_IN_F32: f64 = 2e-5;

/// No entry may be off by more than this part of itself, whatever the budget.
const LOOSEST: f64 = 0.25;

/// Of a sparse side, an exact distance comes from norms and a product if they lose no more than this many times
/// the rounding of their sums.
const MILD_CANCELLING: f64 = 4.0;

/// Below this many terms in all, a screen is not worth building.
const WORTH_A_SCREEN: f64 = 1e6;
const LEAST_LINES: usize = 16;

/// The matrix is written about this much at a time.
const SLAB_BYTES: usize = 32 << 20;

fn error_on_noise(precision: Precision) -> f64 {
    match precision {
        Precision::Integers(bits) => Isa::best().traits().error_on_noise(bits),
        Precision::Single => ERROR_IN_F32,
    }
}

fn method_of(precision: Option<Precision>) -> Method {
    match precision {
        Some(Precision::Integers(Bits::Eight)) => Method::Int8,
        Some(Precision::Integers(Bits::Sixteen)) => Method::Int16,
        Some(Precision::Single) => Method::Single,
        None => Method::Exact,
    }
}

/// The relative error of each entry that is sure to meet the budget.
fn tolerance(operands: &Operands, options: &Options) -> Result<Option<f64>> {
    let Some(abs_tol) = options.abs_tol else { return Ok(options.tol) };
    let Shape { m, p, .. } = operands.shape;
    let farthest = operands.a.kept_norms(&options.monitor)?.largest
        + operands.b.t().kept_norms(&options.monitor)?.largest;
    let entries = p as f64 * if options.per_row { 1.0 } else { m as f64 };
    Ok(Some((abs_tol / (HEADROOM * farthest * entries.sqrt())).max(options.tol.unwrap_or(0.0))))
}

/// The screen, and the relative error that an entry may take from it.
fn plan(operands: &Operands, options: &Options, rule: &Rule) -> Result<(Option<Precision>, f64)> {
    let (Shape { m, n, p }, dtype) = (operands.shape, operands.result_type(options));
    let allowed = tolerance(operands, options)?
        .map(|tol| (tol / HEADROOM.powi(2) - unit(dtype) - rule.doubt.gamma).clamp(0.0, LOOSEST));
    let all = [Precision::Integers(Bits::Eight), Precision::Integers(Bits::Sixteen), Precision::Single];
    let named = all.into_iter().find(|&precision| options.method == Some(method_of(Some(precision))));
    let is_large = m.min(p) >= LEAST_LINES && m as f64 * n as f64 * p as f64 >= WORTH_A_SCREEN;
    Ok(match (named, allowed) {
        (Some(precision), _) => (named, allowed.unwrap_or(UNBUDGETED_ROOM * error_on_noise(precision))),
        (None, Some(allowed)) if options.method != Some(Method::Exact) => (
            Precision::all(m)
                .find(|&precision| is_large && ROOM_OVER_NOISE * error_on_noise(precision) <= allowed),
            allowed,
        ),
        (None, _) => (None, allowed.unwrap_or(f64::INFINITY).min(MILD_CANCELLING * rule.slack([0.5; 2]))),
    })
}

/// The report is not [finished](reporting::finished) yet.
pub fn run(task: Task, operands: &Operands, options: &Options, sink: &mut dyn Sink) -> Result<Report> {
    let (dtype, monitor) = (operands.result_type(options), &options.monitor);
    sink.check_room(Layout::dense(operands.shape, dtype, false))?;
    operands.a.check_finite("A", monitor)?;
    operands.b.check_finite("B", monitor)?;
    let rule = Rule::new(operands, options)?;
    let (precision, allowed) = plan(operands, options, &rule)?;
    // A square that is off by this part of itself leaves its root off by `allowed`.
    let distances = Distances::new(operands, &rule, (precision, 1.0 - (1.0 + allowed).powi(-2)), monitor)?;
    let height = distances.slab_rows(SLAB_BYTES / size_of::<f64>() / operands.shape.p);
    let stream =
        Stream { monitor, layout: Layout::dense(operands.shape, dtype, true), height, range: None, sink };
    let seen = match dtype {
        Dtype::F32 => write::<f32>(&distances, stream)?,
        Dtype::F64 => write::<f64>(&distances, stream)?,
    };
    let (Shape { m, n, p }, method) =
        (operands.shape, method_of(precision.filter(|_| distances.is_screened())));
    let mut report = report(task, operands, options, rule.doubt, (seen, m as f64 * p as f64))?;
    if !report.within_budget() {
        return Err(unreachable(&report, options));
    }
    if method != Method::Exact {
        report.error.kind = Evidence::Estimate;
    }
    (report.method, report.k) = (Some(method), Some(n));
    Ok(report)
}

fn write<T: Entry>(distances: &Distances, stream: Stream) -> Result<Seen> {
    let mut seen = Seen::default();
    stream.write_all(|rows, out: ArrayViewMut2<T>| {
        seen = seen.and(distances.fill(rows, out)?);
        if T::DTYPE.round(seen.largest).is_finite() { Ok(()) } else { Err(overflow(T::DTYPE)) }
    })?;
    Ok(seen)
}

fn unreachable(report: &Report, options: &Options) -> Error {
    let (asked, least) = match options.tol {
        Some(tol) => (
            TOL.set_to(format_args!("{tol:e}")),
            report.error.worst_row.and_then(|row| row.upper).unwrap_or(report.error.upper),
        ),
        None => (
            ABS_TOL.set_to(format_args!("{:e}", options.abs_tol.unwrap_or_default())),
            report.error.absolute_upper,
        ),
    };
    let hint = match (report.warnings().last(), report.dtype) {
        (Some(note), _) if note.starts_with(ROUNDED_ON_READING) => {
            format!("{note}, so subtract any large offset first")
        }
        (_, Dtype::F32) => format!("add {}, or ask for a larger tolerance", DTYPE.set_to(Dtype::F64)),
        (_, Dtype::F64) => "ask for a larger tolerance".into(),
    };
    let cause = match least.is_finite() {
        true => format!("the least error that can be certified is about {least:.1e}"),
        false => "some distances are lost in rounding, or too small for their type".into(),
    };
    let message = format!("{asked} cannot be met in {}: {cause}", report.dtype);
    Error::new(ErrorKind::Unreachable, message).with_hint(hint)
}

pub fn reading_note(doubt: Doubt) -> Option<String> {
    (doubt.reading > 0.0)
        .then(|| format!("{ROUNDED_ON_READING}, which can move a distance by {:.1e}", doubt.reading))
}

/// The report on so many distances, each of which is within a part of itself. So is then every row.
pub fn report(
    task: Task,
    operands: &Operands,
    options: &Options,
    doubt: Doubt,
    (seen, entries): (Seen, f64),
) -> Result<Report> {
    let dtype = operands.result_type(options);
    let narrowing = if dtype == Dtype::F32 { unit(dtype) } else { 0.0 };
    let of_each = HEADROOM * (1.0 / (1.0 - seen.widest).sqrt() - 1.0 + doubt.gamma + narrowing);
    // Reading can move any entry by this much, and underflow one that is not zero.
    let underflow = times_power_of_two(1.0, least_exponent(dtype));
    let lost = doubt.reading
        + if seen.least.is_some_and(|least| least * unit(dtype) < underflow) { underflow } else { 0.0 };
    let relative = |lost: f64, size: f64| match lost {
        0.0 => of_each,
        _ if size > 2.0 * lost => of_each + HEADROOM * (1.0 + of_each).powi(2) * lost / (size - lost),
        _ => f64::INFINITY,
    };
    let is_exact = seen.norm == 0.0 && lost == 0.0;
    let upper = if is_exact { 0.0 } else { relative(lost * entries.sqrt(), seen.norm) };
    let absolute_upper = HEADROOM * (of_each / (1.0 - of_each) * seen.norm + lost * entries.sqrt());
    let width = (operands.shape.p as f64).sqrt();
    // A row of zeros may be wrong only if it was rounded on reading.
    let of_a_row = if is_exact {
        0.0
    } else {
        relative(lost * width, if doubt.reading > 0.0 { 0.0 } else { seen.least.unwrap_or(0.0) })
    };
    let (judged, judged_absolute) = match options.per_row {
        true => (
            of_a_row,
            absolute_upper.min(HEADROOM * (of_each / (1.0 - of_each) * seen.largest + lost) * width),
        ),
        false => (upper, absolute_upper),
    };
    let met = options.tol.is_some_and(|tol| judged <= tol)
        || options.abs_tol.is_some_and(|tol| judged_absolute <= tol);
    let absolute = seen.error.hypot(TYPICAL_ROUNDING * narrowing * seen.norm).min(absolute_upper);
    let estimate = if absolute > 0.0 { (absolute / seen.norm).min(upper) } else { 0.0 };
    let [of_a, of_b] =
        [operands.a.kept_norms(&options.monitor)?.whole, operands.b.t().kept_norms(&options.monitor)?.whole];
    let error = Accuracy {
        kind: Evidence::Exact,
        relative: estimate,
        lower: 0.0,
        upper,
        absolute,
        absolute_upper,
        db: 20.0 * (absolute.log10() - of_a.log10() - of_b.log10()),
        failure_probability: 0.0,
        worst_row: options.per_row.then_some(WorstRow {
            index: 0,
            relative: estimate,
            upper: Some(of_a_row),
        }),
    };
    let mut report =
        reporting::of_accuracy(task, operands.shape, dtype, options, (error, met || !options.has_budget()));
    report.notes.splice(0..0, operands.notes());
    report.notes.extend(reading_note(doubt));
    Ok(report)
}

/// The exact distances D as the product D·I, so that a matrix from elsewhere is judged as any product is.
pub fn as_a_product(given: &Operands, options: &Options) -> Result<Operands<'static>> {
    let exactly = Options::new().measure(Measure::Euclidean).method(Method::Exact).dtype(Dtype::F64);
    let (mut distances, Shape { m, p, .. }) = (Collect::default(), given.shape);
    let report = run(
        Task::Judge,
        given,
        &Options { monitor: options.monitor.clone(), per_row: true, ..exactly },
        &mut distances,
    )?;
    let gamma =
        report.error.worst_row.and_then(|row| row.upper).filter(|gamma| gamma.is_finite()).ok_or_else(
            || {
                let cause = "these distances are rounded on reading, or too small for f64";
                Error::input(format!(
                    "{} cannot judge a product here: {cause}",
                    MEASURE.set_to(Measure::Euclidean)
                ))
                .with_hint("subtract any large offset, or scale the inputs up")
            },
        )?;
    let identity = Matrix::sparse([p, p], (0..p as u32).map(|place| (place, place, 1.0)).collect(), false);
    Ok(Operands::new(Matrix::from_vec(distances.0.into_raw_vec_and_offset().0, [m, p], false), identity)?
        .known_within(gamma))
}
