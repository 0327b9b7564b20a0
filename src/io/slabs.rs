//! Sends a product to a sink, a slab of rows at a time.

use std::ops::{ControlFlow, Range};

use ndarray::{ArrayViewMut2, s};

use crate::api::monitor::Monitor;
use crate::api::spelling::FACTORS;
use crate::io::sink::{Entry, Layout, Sink};
use crate::matrix::pieces;
use crate::measure::UnitRange;
use crate::methods::output::overflow;
use crate::product::Operands;
use crate::{Dtype, Result, SparseRows, memory, threads};

/// Sends the product to a sink in slabs of `height` rows, filling each while the last one drains.
pub struct Stream<'a> {
    pub monitor: &'a Monitor,
    pub layout: Layout,
    pub height: usize,
    /// What the entries are brought into, once they are filled.
    pub range: Option<&'a UnitRange>,
    pub sink: &'a mut dyn Sink,
}

type Fill<'f, T> = dyn FnMut(Range<usize>, ArrayViewMut2<T>) -> Result<ControlFlow<()>> + Send + 'f;

impl<'a> Stream<'a> {
    /// For the product of `operands`, whose rows are provisional.
    pub fn of(
        operands: &'a Operands,
        monitor: &'a Monitor,
        dtype: Dtype,
        height: usize,
        sink: &'a mut dyn Sink,
    ) -> Self {
        Self {
            monitor,
            layout: Layout::dense(operands.shape, dtype, true),
            height,
            range: operands.range.as_deref(),
            sink,
        }
    }

    /// The same, but the rows may reach a reader at once unless they are `provisional`.
    pub fn provisional_if(self, provisional: bool) -> Self {
        Self { layout: Layout { provisional, ..self.layout }, ..self }
    }

    pub fn write_all<T: Entry>(
        self,
        mut fill: impl FnMut(Range<usize>, ArrayViewMut2<T>) -> Result<()> + Send,
    ) -> Result<()> {
        self.until_break(&mut |rows, out| fill(rows, out).map(ControlFlow::Continue)).map(drop)
    }

    pub fn until_break<T: Entry>(self, fill: &mut Fill<T>) -> Result<ControlFlow<()>> {
        let Self { monitor, layout: layout @ Layout { rows: m, columns: p, .. }, height, range, sink } = self;
        let mut fill = |rows: Range<usize>, mut out: ArrayViewMut2<T>| -> Result<_> {
            let ending = fill(rows.clone(), out.view_mut())?;
            range.inspect(|range| range.apply(rows.start, out));
            Ok(ending)
        };
        let progress = move |rows: &Range<usize>| {
            monitor.show("forming the product", Some(rows.start as f64 / m as f64))
        };
        let heights = [height.min(m), height.min(m.saturating_sub(height))];
        if !sink.lends(T::DTYPE) {
            memory::require(
                (size_of::<T>() * (heights[0] + heights[1])) as f64 * p as f64,
                "a few rows of the product",
            )
            .map_err(|error| error.with_hint(format!("write the two thin factors with {FACTORS} instead")))?;
        }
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
        if height >= m {
            progress(&(0..m))?;
            let ending = fill(0..m, filling.view_mut())?;
            return if ending.is_break() {
                Ok(ending)
            } else {
                sink.dense_rows(0, T::slab(filling.view())).map(|()| ending)
            };
        }
        let mut ready = 0..0;
        for rows in pieces(0..m, height).chain(std::iter::once(m..m)) {
            progress(&rows)?;
            let (mut drained, mut filled) = (Ok(()), Ok(ControlFlow::Continue(())));
            threads::overlap(
                &mut || {
                    if !ready.is_empty() {
                        drained =
                            sink.dense_rows(ready.start, T::slab(draining.slice(s![..ready.len(), ..])));
                    }
                },
                &mut || {
                    if !rows.is_empty() {
                        filled = fill(rows.clone(), filling.slice_mut(s![..rows.len(), ..]));
                    }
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

/// Rounds the rows from `top` on to `dtype`, and writes them.
pub fn deliver_sparse(top: usize, mut rows: SparseRows, dtype: Dtype, sink: &mut dyn Sink) -> Result<()> {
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
