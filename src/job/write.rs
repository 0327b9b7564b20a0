//! The one place from which the rows of an answer go to a sink.

use std::ops::Range;

use ndarray::{ArrayViewMut2, s};

use crate::api::spelling::FACTORS;
use crate::certify::{BoundedRows, Certifier, Measurement, ProbedRows, Written};
use crate::io::sink::{Layout, Sink};
use crate::matrix::{SparseProduct, SparseRow, pieces};
use crate::methods::Factored;
use crate::methods::full::{Computed, Full};
use crate::methods::output::overflow;
use crate::product::Product;
use crate::{Dtype, Result, memory};

/// Forms the product from factors that have been measured already.
pub fn factored(answer: &Factored, sink: &mut dyn Sink) -> Result<()> {
    let layout = Layout::dense(answer.product.shape(), answer.output.dtype, answer.may_overflow());
    stream(answer.product, layout, answer.slab_rows(), sink, |rows, out| answer.fill(rows, out))
}

/// Computes a full product, and measures it on its way out.
pub fn full(
    method: Full,
    product: &Product,
    certifier: &Certifier,
    dtype: Dtype,
    share: f64,
    sink: &mut dyn Sink,
) -> Result<Measurement> {
    let answer = method.prepare(product, dtype);
    let provisional = certifier.tolerance.is_some() || answer.may_overflow();
    let layout = Layout::dense(product.shape(), dtype, provisional);
    let error = match method {
        Full::Exact => bounded(&answer, layout, sink)?,
        Full::Single => {
            let mut watch = ProbedRows::new(certifier);
            stream(product, layout, answer.slab_rows(), sink, |rows, mut out| {
                answer.fill(rows.clone(), out.view_mut())?;
                watch.see(rows, out.view())
            })?;
            watch.measurement(&answer, share)?
        }
    };
    certifier.conclude(&answer, error, share)
}

/// Writes a product whose arithmetic has a small worst case, so that it needs no probes.
fn bounded(answer: &Computed, layout: Layout, sink: &mut dyn Sink) -> Result<Measurement> {
    let product = answer.product;
    let mut watch = BoundedRows::new(product, layout.dtype);
    let sparse = sink.takes_sparse().then(|| SparseProduct::new(&product.given.a, &product.given.b));
    match sparse.flatten() {
        Some(sparse) => stream_sparse(product, &sparse, layout, &mut watch, sink)?,
        None => stream(product, layout, answer.slab_rows(), sink, |rows, mut out| {
            answer.compute(rows, out.view_mut())?;
            watch.see(out.view());
            answer.finish(out)
        })?,
    }
    watch.measurement(answer)
}

/// Sends the product to `sink` in slabs of `height` rows, filling each while the last one drains.
fn stream(
    product: &Product,
    layout: Layout,
    height: usize,
    sink: &mut dyn Sink,
    mut fill: impl FnMut(Range<usize>, ArrayViewMut2<f64>) -> Result<()> + Send,
) -> Result<()> {
    let Layout { rows: m, columns: p, .. } = layout;
    let heights = [height.min(m), height.min(m.saturating_sub(height))];
    memory::require(8.0 * (heights[0] + heights[1]) as f64 * p as f64, "a few rows of the product")
        .map_err(|error| error.with_hint(format!("write the two thin factors with {FACTORS} instead")))?;
    let [mut filling, mut draining] = heights.map(|height| memory::zeros(height, p));
    sink.begin(layout)?;
    let mut ready = 0..0;
    for rows in pieces(0..m, height).chain(std::iter::once(m..m)) {
        product.monitor.show("forming the product", Some(rows.start as f64 / m as f64))?;
        let (drained, filled) = rayon::join(
            || match ready.len() {
                0 => Ok(()),
                len => sink.dense_rows(ready.start, draining.slice(s![..len, ..])),
            },
            || match rows.len() {
                0 => Ok(()),
                len => fill(rows.clone(), filling.slice_mut(s![..len, ..])),
            },
        );
        drained.and(filled)?;
        std::mem::swap(&mut filling, &mut draining);
        ready = rows;
    }
    Ok(())
}

/// Sparse formats start with the number of entries, so the rows are computed twice.
fn stream_sparse(
    product: &Product,
    sparse: &SparseProduct,
    layout: Layout,
    watch: &mut BoundedRows,
    sink: &mut dyn Sink,
) -> Result<()> {
    let (batches, dtype, mut entries) = (sparse.batches(), layout.dtype, 0);
    for (done, rows) in batches.iter().enumerate() {
        product.monitor.show("counting non-zeros", Some(done as f64 / batches.len() as f64))?;
        for row in sparse.rows(rows.clone()) {
            if row.iter().any(|&(_, value)| !dtype.round(value).is_finite()) {
                return Err(overflow(dtype));
            }
            watch.see_sparse(&row);
            entries += row.len();
        }
    }
    sink.begin(Layout { entries: Some(entries), ..layout })?;
    for (done, rows) in batches.iter().enumerate() {
        product.monitor.show("forming the product", Some(done as f64 / batches.len() as f64))?;
        let mut batch: Vec<SparseRow> = sparse.rows(rows.clone());
        batch.iter_mut().flatten().for_each(|(_, x)| *x = dtype.round(*x));
        sink.sparse_rows(rows.start, &batch)?;
    }
    Ok(())
}
