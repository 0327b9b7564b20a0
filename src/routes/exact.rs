//! The product in f64, whose worst case is small enough to need no probes. If its terms cancel too far, exact sums.

use crate::certify::{BoundedRows, Certificate, Certifier, Share, Units, exactly};
use crate::gemm::exact_sums;
use crate::gemm::sparse_sparse::{SparseBySparse, Summed};
use crate::io::sink::{Layout, Sink};
use crate::io::slabs::{Stream, deliver_sparse};
use crate::methods::Candidate;
use crate::methods::full::{Computed, cost_of_exact};
use crate::methods::output::finish_slab;
use crate::plan::{Answer, Approach, Route, Routes, Run, Step};
use crate::simd::Precision;
use crate::{Dtype, Method, Result, RouteName};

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
            answer = Answer {
                route: RouteName::ExactSums,
                certificate: summed_exactly(certifier, dtype, sink)?,
                ..answer
            }
            .noting("the terms cancel too far for f64, so each entry was summed exactly");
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

/// Writes the product from sums that lose nothing.
fn summed_exactly(certifier: &Certifier, dtype: Dtype, sink: &mut dyn Sink) -> Result<Certificate> {
    let (product, mut meter) = (certifier.product, exactly::Meter::new(certifier));
    let (given, monitor) = (&product.given, &product.monitor);
    Stream::of(given, monitor, dtype, exact_sums::slab_rows(given.shape.p), sink).write_all(
        |rows, mut out| {
            exact_sums::fill(&given.a.rows(rows), &given.b, out.view_mut(), monitor)?;
            let reference = out.to_owned();
            finish_slab(out.view_mut(), 0, dtype)?;
            meter.see(reference.view(), out.view());
            Ok(())
        },
    )?;
    Ok(meter.certificate())
}
