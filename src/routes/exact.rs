//! The product in f64, whose worst case is small enough to need no probes. If its terms cancel too far, the sums
//! are compensated, and failing that exact.

use ndarray::ArrayViewMut2;

use crate::api::monitor::Monitor;
use crate::api::spelling::ABS_TOL;
use crate::certify::{BoundedRows, Certificate, Certifier, Share, Units, exactly};
use crate::gemm::sparse_sparse::{SparseBySparse, Summed};
use crate::gemm::{compensated, exact_sums};
use crate::io::sink::{Layout, Sink};
use crate::io::slabs::{Stream, deliver_sparse};
use crate::methods::Candidate;
use crate::methods::full::{Computed, cost_of_exact};
use crate::methods::output::finish_slab;
use crate::plan::{Answer, Approach, Route, Routes, Run, Step};
use crate::simd::Precision;
use crate::{Dtype, Matrix, Method, Result, RouteName};

struct Exact(Share);

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    if run.surveyed().aims.is_some() || matches!(run.request.approach, Approach::Full(Precision::Double)) {
        routes.push(Box::new(Exact(run.surveyed_mut().take_share())));
    }
    Ok(())
}

impl<'r> Route<'r> for Exact {
    fn cost(&self, run: &Run<'r>) -> Option<f64> {
        // A and B are free, but as factors they are the last choice.
        Some(if run.request.output.factors { f64::MAX } else { cost_of_exact(run.surveyed().product) })
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        let (surveyed, share, dtype) = (run.surveyed(), self.0.for_one_answer(), run.request.output.dtype);
        let (product, certifier) = (surveyed.product, &surveyed.certifier);
        let mut answer = if surveyed.output.factors {
            let found = surveyed.settle(Candidate::all_terms(product)?, &share)?;
            Answer::factored(RouteName::Exact, Some(Method::Exact), found, product)
                .noting("the factors are A and B themselves")
        } else {
            let computed = Computed::new(product, Precision::Double, dtype)?;
            let error = certifier.conclude(&computed, in_f64(&computed, certifier, sink)?, &share)?;
            Answer::full(RouteName::Exact, Method::Exact, error, Units::of(product))
        };
        if let Some(aims) = surveyed.aims {
            answer = answer.noting(format!("auto: {}", aims.why_full));
        }
        let error = &answer.certificate;
        if !surveyed.output.factors && !certifier.is_met(error) && exactly::may_help(certifier, error, dtype)
        {
            let (route, certificate, how) = summed_finely(certifier, dtype, sink)?;
            let way_out = match run.request.options.abs_tol {
                None => format!("; that is slow, and an absolute budget, with {ABS_TOL}, may not need it"),
                Some(_) => String::new(),
            };
            answer = Answer { route, certificate, ..answer }
                .noting(format!("the terms cancel too far for f64, so each entry was summed {how}{way_out}"));
        }
        Ok(Step::Answered(answer))
    }

    fn is_last_resort(&self) -> bool {
        true
    }
}

fn in_f64(computed: &Computed, certifier: &Certifier, sink: &mut dyn Sink) -> Result<Certificate> {
    let (product, stream) = (computed.product, computed.stream(certifier.budget.is_some(), sink));
    let mut meter = BoundedRows::new(certifier, stream.layout.dtype, computed.summing);
    let (a, b) = (&product.given.a, &product.given.b);
    let sparse = (stream.sink.takes_sparse() && a.is_sparse() && b.is_sparse())
        .then(|| a.indexed_rows().zip(b.indexed_rows()));
    match (sparse.flatten(), computed.slab_type()) {
        (Some(both), _) => write_sparse(&SparseBySparse::new(both.into())?, stream, &mut meter)?,
        (None, Dtype::F32) => stream.write_all(|rows, mut out| {
            computed.fill_narrow(rows, out.view_mut()).map(|()| meter.see(out.view()))
        })?,
        (None, Dtype::F64) => stream.write_all(|rows, mut out| {
            computed.compute(rows, out.view_mut())?;
            meter.see(out.view());
            computed.finish(out)
        })?,
    }
    meter.certificate_of(computed)
}

fn write_sparse(sparse: &SparseBySparse, stream: Stream, meter: &mut BoundedRows) -> Result<()> {
    let Stream { monitor, layout, range, sink, .. } = stream;
    sink.begin(Layout { is_sparse: true, ..layout })?;
    let finish = |Summed { rows: mut batch, .. }| {
        range.inspect(|range| batch.values.iter_mut().for_each(|value| *value = range.bounded(*value)));
        batch
    };
    sparse.for_each_batch(monitor, finish, |top, batch| {
        meter.see_sparse(&batch);
        deliver_sparse(top, batch, layout.dtype, sink)
    })
}

type FineSums = fn(&Matrix, &Matrix, ArrayViewMut2<f64>, &Monitor) -> Result<()>;

/// Writes the product from the quickest sums that meet the budget, and says how they were made.
fn summed_finely(
    certifier: &Certifier,
    dtype: Dtype,
    sink: &mut dyn Sink,
) -> Result<(RouteName, Certificate, &'static str)> {
    let (given, monitor) = (&certifier.product.given, &certifier.product.monitor);
    let mut write = |fill: FineSums, height: usize, mut meter: exactly::Meter| {
        Stream::of(given, monitor, dtype, height, sink).write_all(|rows, mut out| {
            fill(&given.a.rows(rows), &given.b, out.view_mut(), monitor)?;
            let reference = out.to_owned();
            finish_slab(out.view_mut(), 0, dtype)?;
            meter.see(reference.view(), out.view());
            Ok(())
        })?;
        Result::Ok(meter.certificate())
    };
    if let Some(meter) = exactly::Meter::of_compensated(certifier) {
        let certificate = write(compensated::fill, compensated::SLAB_ROWS, meter)?;
        if certifier.is_met(&certificate) {
            return Ok((RouteName::Compensated, certificate, "in twice that precision"));
        }
    }
    let certificate =
        write(exact_sums::fill, exact_sums::slab_rows(given.shape.p), exactly::Meter::new(certifier))?;
    Ok((RouteName::ExactSums, certificate, "exactly"))
}
