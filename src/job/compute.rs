//! Computes the rows of an answer, and has a full product measured on its way to the sink.

use std::ops::{ControlFlow, Range};

use ndarray::ArrayViewMut2;

use super::sparse;
use crate::certify::{BoundedRows, Certifier, Measurement, ProbedRows, Written, exactly};
use crate::gemm::{SparseProduct, exact_sums};
use crate::io::sink::{Entry, Layout, Sink};
use crate::io::slabs::Stream;
use crate::methods::Factored;
use crate::methods::full::{Computed, Full};
use crate::methods::output::finish_slab;
use crate::plan::{FullPlan, OnMiss};
use crate::product::Product;
use crate::{Dtype, Result};

fn stream<'s>(product: &'s Product, layout: Layout, height: usize, sink: &'s mut dyn Sink) -> Stream<'s> {
    Stream { monitor: &product.monitor, layout, height, range: product.given.range.as_deref(), sink }
}

/// Forms the product from factors that have been measured already.
pub fn factored(answer: &Factored, sink: &mut dyn Sink) -> Result<()> {
    let layout = Layout::dense(answer.product.shape(), answer.output.dtype, answer.may_overflow());
    let stream = stream(answer.product, layout, answer.slab_rows(), sink);
    match answer.slab_type() {
        Dtype::F32 => stream.write_all(|rows, out| answer.fill_narrow(rows, out)),
        Dtype::F64 => stream.write_all(|rows, out| answer.fill(rows, out)),
    }
}

/// Computes a full product, and measures it on its way out. `None` if it makes way for the next route.
pub fn full(
    plan: &FullPlan,
    certifier: &Certifier,
    dtype: Dtype,
    sink: &mut dyn Sink,
) -> Result<Option<Measurement>> {
    let (&FullPlan { method, on_miss, ref share }, product) = (plan, certifier.product);
    let answer = method.prepare(product, dtype);
    let provisional = certifier.tolerance.is_some() || answer.may_overflow();
    let layout = Layout::dense(product.shape(), dtype, provisional);
    let stream = stream(product, layout, answer.slab_rows(), sink);
    let error = match method {
        Full::Exact => Some(bounded(&answer, certifier, stream)?),
        Full::Short(_)
            if on_miss == OnMiss::TryNextRoute && ProbedRows::fails_a_sample(&answer, certifier, share)? =>
        {
            None
        }
        Full::Short(_) => {
            let mut meter = ProbedRows::new(certifier, share);
            let goes_on = |meter: &ProbedRows| on_miss == OnMiss::Report || !meter.has_failed();
            let ending = match answer.slab_type() {
                Dtype::F32 => probed(stream, &mut meter, goes_on, |rows, out| answer.fill_narrow(rows, out)),
                Dtype::F64 => probed(stream, &mut meter, goes_on, |rows, out| answer.fill(rows, out)),
            };
            ending?.is_continue().then(|| meter.measurement(&answer)).transpose()?
        }
    };
    match on_miss {
        // The next route costs less than settling a close call would.
        OnMiss::TryNextRoute => Ok(error.filter(|error| certifier.is_met(error))),
        OnMiss::Report => error.map(|error| certifier.conclude(&answer, error, share)).transpose(),
    }
}

/// Writes the product from sums that lose nothing.
pub fn summed_exactly(certifier: &Certifier, dtype: Dtype, sink: &mut dyn Sink) -> Result<Measurement> {
    let (product, mut meter) = (certifier.product, exactly::Meter::new(certifier));
    let (layout, monitor) = (Layout::dense(product.shape(), dtype, true), &product.monitor);
    stream(product, layout, exact_sums::slab_rows(layout.columns), sink).write_all(|rows, mut out| {
        exact_sums::fill(&product.given.a.rows(rows), &product.given.b, out.view_mut(), monitor)?;
        let reference = out.to_owned();
        finish_slab(out.view_mut(), 0, dtype)?;
        meter.see(reference.view(), out.view());
        Ok(())
    })?;
    Ok(meter.measurement())
}

/// Writes a product whose rows `meter` probes, for as long as it `goes_on`.
fn probed<T: Entry>(
    stream: Stream,
    meter: &mut ProbedRows,
    goes_on: impl Fn(&ProbedRows) -> bool + Sync,
    fill: impl Fn(Range<usize>, ArrayViewMut2<T>) -> Result<()> + Sync,
) -> Result<ControlFlow<()>> {
    stream.until_break(|rows, mut out| {
        fill(rows.clone(), out.view_mut())?;
        meter.see(rows, out.view());
        Ok(if goes_on(meter) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    })
}

/// Writes a product whose arithmetic has a small worst case, so that it needs no probes.
fn bounded(answer: &Computed, certifier: &Certifier, stream: Stream) -> Result<Measurement> {
    let product = answer.product;
    let mut meter = BoundedRows::new(certifier, stream.layout.dtype, answer.summing());
    let sparse = stream.sink.takes_sparse().then(|| SparseProduct::new(&product.given.a, &product.given.b));
    match (sparse.flatten(), answer.slab_type()) {
        (Some(sparse), _) => sparse::write_product(&sparse, stream, &mut meter)?,
        (None, Dtype::F32) => stream.write_all(|rows, mut out| {
            answer.fill_narrow(rows, out.view_mut()).map(|()| meter.see(out.view()))
        })?,
        (None, Dtype::F64) => stream.write_all(|rows, mut out| {
            answer.compute(rows, out.view_mut())?;
            meter.see(out.view());
            answer.finish(out)
        })?,
    }
    meter.measurement_of(answer)
}
