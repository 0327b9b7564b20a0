//! A whole matrix of distances, each within a part of itself. A screen in a short precision gives most of them.

use ndarray::ArrayViewMut2;

use crate::io::sink::{Entry, Sink};
use crate::io::slabs::Stream;
use crate::linalg::roundoff::{HEADROOM, unit};
use crate::measure::DistanceSums;
use crate::methods::output::overflow;
use crate::plan::{Answer, Approach, Request, Route, Routes, Run, Step};
use crate::search::distances::Distances;
use crate::search::{Rule, precisions};
use crate::simd::Precision;
use crate::{Dtype, Evidence, Result, RouteName, Shape};

/// A precision is taken if the budget is this many times its error on noise. Most entries then need no second look.
const ROOM_OVER_NOISE: f64 = 1.5;

/// A method that is named with no budget keeps each entry within this many times that error.
const UNBUDGETED_ROOM: f64 = 8.0;

/// What the bounds of f32 come to on noise, in runs of 512 terms.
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

struct InPrecision {
    /// In f64 there is no screen.
    precision: Precision,
    rule: Rule,
    /// The relative error that an entry may take from a product.
    allowed: f64,
}

fn bound_on_noise(precision: Precision) -> f64 {
    if precision == Precision::Single { ERROR_IN_F32 } else { precision.error_on_noise() }
}

/// The relative error of each entry that is sure to meet the budget.
fn error_of_each(Request { operands, options, .. }: &Request) -> Result<Option<f64>> {
    let Some(abs_tol) = options.abs_tol else { return Ok(options.tol) };
    let Shape { m, p, .. } = operands.shape;
    let farthest = operands.a.kept_norms(&options.monitor)?.largest
        + operands.b.t().kept_norms(&options.monitor)?.largest;
    let entries = p as f64 * if options.per_row { 1.0 } else { m as f64 };
    Ok(Some((abs_tol / (HEADROOM * farthest * entries.sqrt())).max(options.tol.unwrap_or(0.0))))
}

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    let request @ Request { operands, options, .. } = run.request;
    if !options.measure.is_distance() || operands.pairwise.is_some() {
        return Ok(());
    }
    operands.a.check_finite("A", &options.monitor)?;
    operands.b.check_finite("B", &options.monitor)?;
    let (rule, Shape { m, n, p }) = (Rule::new(operands, options)?, operands.shape);
    let rounding = unit(request.output.dtype) + rule.doubt.gamma;
    let allowed =
        error_of_each(request)?.map(|error| (error / HEADROOM.powi(2) - rounding).clamp(0.0, LOOSEST));
    let mut offer =
        |precision, allowed| routes.push(Box::new(InPrecision { precision, rule: rule.clone(), allowed }));
    match request.approach {
        Approach::Full(precision) if precision != Precision::Double => {
            offer(precision, allowed.unwrap_or(UNBUDGETED_ROOM * bound_on_noise(precision)));
        }
        approach => {
            let is_large = m.min(p) >= LEAST_LINES && m as f64 * n as f64 * p as f64 >= WORTH_A_SCREEN;
            if let (Approach::Auto(_), Some(allowed), true) = (approach, allowed, is_large) {
                let suits = |&precision: &Precision| ROOM_OVER_NOISE * bound_on_noise(precision) <= allowed;
                precisions(m).filter(suits).for_each(|precision| offer(precision, allowed));
            }
            offer(
                Precision::Double,
                allowed.unwrap_or(f64::INFINITY).min(MILD_CANCELLING * rule.slack([0.5; 2])),
            );
        }
    }
    Ok(())
}

impl<'r> Route<'r> for InPrecision {
    fn cost(&self, run: &Run<'r>) -> Option<f64> {
        Some(run.request.operands.costs.full(self.precision))
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        let Request { operands, options, output, .. } = run.request;
        let (Shape { m, p, .. }, doubt) = (operands.shape, self.rule.doubt);
        // A square that is off by this part of itself leaves its root off by what is allowed.
        let screen =
            (Some(self.precision).filter(|&it| it != Precision::Double), 1.0 - (1.0 + self.allowed).powi(-2));
        let distances = Distances::new(operands, &self.rule, screen, &options.monitor)?;
        let height = distances.slab_rows(SLAB_BYTES / size_of::<f64>() / p);
        let stream = Stream::of(operands, &options.monitor, output.dtype, height, sink);
        let sums = match output.dtype {
            Dtype::F32 => write::<f32>(&distances, stream)?,
            Dtype::F64 => write::<f64>(&distances, stream)?,
        };
        let (mut certificate, units) = sums.certificate(m as f64 * p as f64, doubt, operands, options)?;
        let precision = if distances.is_screened() { self.precision } else { Precision::Double };
        if precision != Precision::Double {
            certificate.kind = Evidence::Estimate;
        }
        let answer = Answer::full(RouteName::Distances, precision.method(), certificate, units);
        Ok(Step::Answered(Answer { reading_note: doubt.reading_note(), ..answer }))
    }

    fn is_last_resort(&self) -> bool {
        true
    }
}

fn write<T: Entry>(distances: &Distances, stream: Stream) -> Result<DistanceSums> {
    let mut sums = DistanceSums::default();
    stream.write_all(|rows, out: ArrayViewMut2<T>| {
        sums = sums.and(distances.fill(rows, out)?);
        if T::DTYPE.round(sums.largest).is_finite() { Ok(()) } else { Err(overflow(T::DTYPE)) }
    })?;
    Ok(sums)
}
