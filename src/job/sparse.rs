//! Writes a result that is sparse rows.

use crate::certify::BoundedRows;
use crate::gemm::SparseProduct;
use crate::io::sink::{Layout, Sink};
use crate::io::slabs::Stream;
use crate::methods::output::overflow;
use crate::{Dtype, Result, SparseRows, threads};

pub fn write_product(sparse: &SparseProduct, stream: Stream, meter: &mut BoundedRows) -> Result<()> {
    let Stream { monitor, layout, range, sink, .. } = stream;
    sink.begin(Layout { is_sparse: true, ..layout })?;
    let compute = |rows, sums: &mut _| {
        let mut batch = sparse.rows(rows, sums);
        range.inspect(|range| batch.values.iter_mut().for_each(|value| *value = range.bounded(*value)));
        batch
    };
    sparse.for_each_batch((monitor, "forming the product"), compute, |top, batch| {
        meter.see_sparse(&batch);
        deliver(top, batch, layout.dtype, sink)
    })
}

/// Rounds the rows from `top` on to `dtype`, and writes them.
pub fn deliver(top: usize, mut rows: SparseRows, dtype: Dtype, sink: &mut dyn Sink) -> Result<()> {
    const ENTRIES_A_TASK: usize = 1 << 16;
    let round = |finite: bool, value: &mut f64| {
        *value = dtype.round(*value);
        finite & value.is_finite()
    };
    let cost = threads::cost_of_pass(rows.values.len());
    let are_finite =
        threads::map(rows.values.chunks_mut(ENTRIES_A_TASK), cost, |part| part.iter_mut().fold(true, round));
    if are_finite.contains(&false) { Err(overflow(dtype)) } else { sink.sparse_rows(top, rows) }
}
