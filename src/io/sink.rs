//! Where the rows of a product go.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};

use crate::api::spelling::FACTORS;
use crate::matrix::{SparseRow, pieces};
use crate::product::Product;
use crate::{Dtype, Result, Shape, memory};

/// What is about to be written.
#[derive(Clone, Copy)]
pub struct Layout {
    pub rows: usize,
    pub columns: usize,
    pub dtype: Dtype,
    /// The rows may yet be withdrawn, so none of them may reach a reader before the end.
    pub provisional: bool,
    /// The number of non-zeros, if the rows will be sparse.
    pub entries: Option<usize>,
}

impl Layout {
    pub fn dense(Shape { m, p, .. }: Shape, dtype: Dtype, provisional: bool) -> Self {
        Self { rows: m, columns: p, dtype, provisional, entries: None }
    }
}

pub trait Sink: Send {
    /// Refuses a dense product that there is no room for.
    fn check_room(&self, _: Layout) -> Result<()> {
        Ok(())
    }

    /// Whether [`Sink::sparse_rows`] may be called.
    fn takes_sparse(&self) -> bool {
        false
    }

    /// Starts the product, or starts it again after provisional rows.
    fn begin(&mut self, layout: Layout) -> Result<()>;

    fn dense_rows(&mut self, top: usize, slab: ArrayView2<f64>) -> Result<()>;

    fn sparse_rows(&mut self, _top: usize, _: &[SparseRow]) -> Result<()> {
        Ok(())
    }
}

/// Keeps nothing.
pub struct Discard;

impl Sink for Discard {
    fn takes_sparse(&self) -> bool {
        true
    }

    fn begin(&mut self, _: Layout) -> Result<()> {
        Ok(())
    }

    fn dense_rows(&mut self, _: usize, _: ArrayView2<f64>) -> Result<()> {
        Ok(())
    }
}

/// Keeps the product in memory.
#[derive(Default)]
pub struct Collect(pub Array2<f64>);

impl Sink for Collect {
    fn check_room(&self, Layout { rows, columns, .. }: Layout) -> Result<()> {
        memory::require(8.0 * rows as f64 * columns as f64, &format!("a dense {rows}×{columns} product"))
            .map_err(|error| error.with_hint("ask for its factors instead"))
    }

    fn begin(&mut self, layout: Layout) -> Result<()> {
        self.0 = memory::zeros(layout.rows, layout.columns);
        Ok(())
    }

    fn dense_rows(&mut self, top: usize, slab: ArrayView2<f64>) -> Result<()> {
        self.0.slice_mut(s![top..top + slab.nrows(), ..]).assign(&slab);
        Ok(())
    }
}

/// Sends the product to `sink` in slabs of `height` rows, filling each while the last one drains.
pub fn stream(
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
