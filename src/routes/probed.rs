//! A full product in a short precision, whose very entries are multiplied by probes as they are written. So the
//! probes that it needs are drawn beforehand.

use std::ops::{ControlFlow, Range};

use ndarray::ArrayViewMut2;

use crate::certify::{ProbedRows, Share, Units, Written};
use crate::io::sink::{Entry, Sink};
use crate::io::slabs::Stream;
use crate::methods::full::Computed;
use crate::plan::forecast::{Probing, of_short, short_precisions};
use crate::plan::{Aims, Answer, Approach, Route, Routes, Run, Step, Surveyed, typical_error};
use crate::simd::Precision;
use crate::{Dtype, Result, RouteName};

struct Probed {
    precision: Precision,
    share: Share,
    /// The error to expect, if `auto` offered it. It then makes way as soon as a miss shows. A precision that the
    /// caller named is measured to the end, and reported.
    forecast: Option<(f64, Aims)>,
}

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    let (request, surveyed) = (run.request, run.surveyed_mut());
    match (request.approach, surveyed.aims) {
        (Approach::Full(precision), _) if precision != Precision::Double => {
            routes.push(Box::new(Probed { precision, share: surveyed.take_share(), forecast: None }));
        }
        (_, Some(aims)) if !request.output.factors && surveyed.certifier.probes().is_some() => {
            for precision in short_precisions(request) {
                let error = typical_error(surveyed.working_product(), precision, aims.norm, aims.allowance);
                routes.push(Box::new(Probed {
                    precision,
                    share: surveyed.take_share(),
                    forecast: Some((error, aims)),
                }));
            }
        }
        _ => {}
    }
    Ok(())
}

impl Probed {
    fn probing(&self, Surveyed { certifier, product, .. }: &Surveyed) -> Option<Probing> {
        // The error is seldom less flat than the product.
        let ((error, aims), stable_rank) = (self.forecast?, certifier.probes()?.stable_rank());
        let bound = |count| (count, error * certifier.margin(count, self.share.size(), stable_rank));
        of_short(
            self.precision,
            product.costs(),
            certifier.probe_count(),
            certifier.possible_counts().map(bound),
            aims.allowance,
        )
    }
}

impl<'r> Route<'r> for Probed {
    fn cost(&self, run: &Run<'r>) -> Option<f64> {
        let Some((_, aims)) = self.forecast else { return Some(0.0) };
        Some(self.probing(run.surveyed())?.cost + aims.dense_penalty)
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        if let Some(Probing { probes, .. }) = self.probing(run.surveyed()) {
            run.surveyed_mut().certifier.draw_probes_up_to(probes)?;
        }
        let Self { precision, share, forecast } = *self;
        let (Surveyed { product, certifier, output, .. }, makes_way) = (run.surveyed(), forecast.is_some());
        let (computed, share) = (Computed::new(product, precision, output.dtype)?, share.for_one_answer());
        if makes_way && ProbedRows::fails_a_sample(&computed, certifier, &share)? {
            return Ok(Step::SPENT);
        }
        let (mut meter, stream) =
            (ProbedRows::new(certifier, &share), computed.stream(certifier.budget.is_some(), sink));
        let ending = match computed.slab_type() {
            Dtype::F32 => write(stream, &mut meter, makes_way, |rows, out| computed.fill_narrow(rows, out))?,
            Dtype::F64 => write(stream, &mut meter, makes_way, |rows, out| computed.fill(rows, out))?,
        };
        if ending.is_break() {
            return Ok(Step::SPENT);
        }
        let error = meter.certificate(&computed)?;
        let answer = |error| Answer::full(RouteName::Probed, precision.method(), error, Units::of(product));
        Ok(match forecast {
            None => Step::Answered(answer(certifier.conclude(&computed, error, &share)?)),
            Some((_, Aims { why_full, .. })) if certifier.is_met(&error) => Step::Answered(
                answer(error).noting(format!("auto: {why_full}, and {} is accurate enough", precision)),
            ),
            // The next route costs less than settling a close call would.
            Some(_) => Step::SPENT,
        })
    }

    fn is_last_resort(&self) -> bool {
        self.forecast.is_none()
    }
}

fn write<T: Entry>(
    stream: Stream,
    meter: &mut ProbedRows,
    makes_way: bool,
    fill: impl Fn(Range<usize>, ArrayViewMut2<T>) -> Result<()> + Sync,
) -> Result<ControlFlow<()>> {
    stream.until_break(&mut |rows, mut out: ArrayViewMut2<T>| {
        fill(rows.clone(), out.view_mut())?;
        meter.see(rows, out.view());
        Ok(if makes_way && meter.has_failed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })
}
