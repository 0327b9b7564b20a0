//! The one place from which the rows of a dense answer go to a sink.

use std::ops::{ControlFlow, Range};

use ndarray::{ArrayViewMut2, s};

use super::sparse;
use crate::api::spelling::FACTORS;
use crate::certify::{BoundedRows, Certifier, Measurement, ProbedRows, Written};
use crate::io::sink::{Entry, Layout, Sink};
use crate::matrix::{SparseProduct, pieces};
use crate::methods::Factored;
use crate::methods::full::{Computed, Full};
use crate::plan::{OnMiss, PlanContext};
use crate::product::Product;
use crate::{Dtype, Result, Shape, memory};

/// Forms the product from factors that have been measured already.
pub fn factored(answer: &Factored, sink: &mut dyn Sink) -> Result<()> {
    let layout = Layout::dense(answer.product.shape(), answer.output.dtype, answer.may_overflow());
    let stream = Stream { product: answer.product, layout, height: answer.slab_rows(), sink };
    match answer.slab_type() {
        Dtype::F32 => stream.write_all(|rows, out| answer.fill_narrow(rows, out)),
        Dtype::F64 => stream.write_all(|rows, out| answer.fill(rows, out)),
    }
}

/// Computes a full product, and measures it on its way out. `None` if it was on trial and failed.
pub fn full(
    method: Full,
    share: f64,
    on_miss: OnMiss,
    context: &PlanContext,
    sink: &mut dyn Sink,
) -> Result<Option<Measurement>> {
    let PlanContext { product, certifier, output, .. } = context;
    let answer = method.prepare(product, output.dtype);
    let provisional = certifier.tolerance.is_some() || answer.may_overflow();
    let layout = Layout::dense(product.shape(), output.dtype, provisional);
    let stream = Stream { product, layout, height: answer.slab_rows(), sink };
    let error = match method {
        Full::Exact => Some(bounded(&answer, certifier, stream)?),
        Full::Short(_) if on_miss == OnMiss::TryNextRoute && fails_a_sample(&answer, certifier, share)? => {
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

/// Whether a few rows show that the product would miss the budget, where a slab would show it too late.
fn fails_a_sample(answer: &Computed, certifier: &Certifier, share: f64) -> Result<bool> {
    const SAMPLED_ROWS: usize = 24;
    /// With fewer rows the sample would cost more than it saves, and more come in several slabs.
    const WORTH_SAMPLING: [usize; 2] = [16 * SAMPLED_ROWS, 64 * SAMPLED_ROWS];
    let Shape { m, p, .. } = answer.product.shape();
    if m < WORTH_SAMPLING[0] || m > WORTH_SAMPLING[1] && !answer.product.given.symmetric {
        return Ok(false);
    }
    let (rows, mut sample) = (m / 2..m / 2 + SAMPLED_ROWS, memory::zeros(SAMPLED_ROWS, p));
    answer.fill(rows.clone(), sample.view_mut())?;
    let mut meter = ProbedRows::new(certifier, share);
    meter.see(rows, sample.view());
    Ok(meter.is_failing())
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
    let mut meter = BoundedRows::new(certifier, stream.layout.dtype, answer.is_unrounded());
    let sparse = stream.sink.takes_sparse().then(|| SparseProduct::new(&product.given.a, &product.given.b));
    match (sparse.flatten(), answer.slab_type()) {
        (Some(sparse), _) => sparse::write_product(product, &sparse, stream.layout, &mut meter, stream.sink)?,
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

/// Sends the product to a sink in slabs of `height` rows, filling each while the last one drains.
struct Stream<'a> {
    product: &'a Product<'a>,
    layout: Layout,
    height: usize,
    sink: &'a mut dyn Sink,
}

impl Stream<'_> {
    fn write_all<T: Entry>(
        self,
        mut fill: impl FnMut(Range<usize>, ArrayViewMut2<T>) -> Result<()> + Send,
    ) -> Result<()> {
        self.until_break(|rows, out| fill(rows, out).map(ControlFlow::Continue)).map(drop)
    }

    fn until_break<T: Entry>(
        self,
        mut fill: impl FnMut(Range<usize>, ArrayViewMut2<T>) -> Result<ControlFlow<()>> + Send,
    ) -> Result<ControlFlow<()>> {
        let Self { product, layout: layout @ Layout { rows: m, columns: p, .. }, height, sink } = self;
        let progress = |rows: &Range<usize>| {
            product.monitor.show("forming the product", Some(rows.start as f64 / m as f64))
        };
        let heights = [height.min(m), height.min(m.saturating_sub(height))];
        memory::require(
            (size_of::<T>() * (heights[0] + heights[1])) as f64 * p as f64,
            "a few rows of the product",
        )
        .map_err(|error| error.with_hint(format!("write the two thin factors with {FACTORS} instead")))?;
        sink.begin(layout)?;
        if let Some(mut whole) = sink.lend().and_then(T::room) {
            for rows in pieces(0..m, height) {
                progress(&rows)?;
                if fill(rows.clone(), whole.slice_mut(s![rows, ..]))?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            return Ok(ControlFlow::Continue(()));
        }
        let [mut filling, mut draining] = heights.map(|height| memory::zeros(height, p));
        let mut ready = 0..0;
        for rows in pieces(0..m, height).chain(std::iter::once(m..m)) {
            progress(&rows)?;
            let (drained, filled) = rayon::join(
                || match ready.len() {
                    0 => Ok(()),
                    len => sink.dense_rows(ready.start, T::slab(draining.slice(s![..len, ..]))),
                },
                || match rows.len() {
                    0 => Ok(ControlFlow::Continue(())),
                    len => fill(rows.clone(), filling.slice_mut(s![..len, ..])),
                },
            );
            if drained.and(filled)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            std::mem::swap(&mut filling, &mut draining);
            ready = rows;
        }
        Ok(ControlFlow::Continue(()))
    }
}
