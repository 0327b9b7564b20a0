//! The two full products. Each is measured while it is written, so its rows are provisional
//! whenever they might be withdrawn.

use std::ops::Range;

use ndarray::{ArrayViewMut2, s};

use super::output::{finish_slab, may_overflow, overflow};
use crate::certify::{Certifier, Facts, Measurement, Span, Squares, Written, measure_outright, rounding};
use crate::io::sink::{Layout, Sink, stream};
use crate::linalg::times_power_of_two;
use crate::matrix::{FullProduct, SparseProduct, SparseRow, matmul_into};
use crate::product::Product;
use crate::{Dtype, Result, memory};

struct Computed<'a> {
    engine: FullProduct<'a>,
    exponent: i32,
    dtype: Dtype,
}

impl Written for Computed<'_> {
    fn fill(&self, rows: Range<usize>, mut out: ArrayViewMut2<f64>) -> Result<()> {
        self.engine.fill(rows, out.view_mut());
        finish_slab(out, self.exponent, self.dtype)
    }
}

fn layout(product: &Product, certifier: &Certifier, dtype: Dtype) -> Layout {
    let provisional = certifier.tolerance.is_some() || may_overflow(product.to_true(product.mass), dtype);
    Layout::dense(product.shape(), dtype, provisional)
}

/// Writes the product computed in f64 and rounded once to `dtype`.
///
/// It is computed from the operands as given, so that entries far smaller than the rest survive.
pub fn exact(
    product: &Product,
    certifier: &Certifier,
    dtype: Dtype,
    share: f64,
    sink: &mut dyn Sink,
) -> Result<Measurement> {
    let answer = Computed { engine: product.exact(), exponent: 0, dtype };
    let layout = layout(product, certifier, dtype);
    let exponent = -product.exponent;
    let scaled = move |x: f64| times_power_of_two(x, exponent);
    let mut squares = Squares::default();
    let sparse = sink.takes_sparse().then(|| SparseProduct::new(&product.given.a, &product.given.b));
    if let Some(sparse) = sparse.flatten() {
        write_sparse(product, &sparse, layout, &mut squares, sink)?;
    } else {
        let needs_finishing = dtype != Dtype::F64 || may_overflow(product.to_true(product.mass), dtype);
        stream(product, layout, product.slab_rows(), sink, |rows, mut out| {
            answer.engine.fill(rows, out.view_mut());
            squares.add(out.view(), out.view(), move |x, _| (scaled(x), scaled(dtype.round(x))));
            if needs_finishing { finish_slab(out, 0, dtype) } else { Ok(()) }
        })?;
    }
    let rounded = rounding::of_reference(product);
    let lost = rounding::of_underflow(product, Dtype::F64, product.shape().n);
    let error = match product.mass > 0.0 {
        true if lost > rounded => measure_outright(product, &answer)?,
        true => squares.measurement(product, rounded + lost, 0.0),
        false => squares.measurement(product, 0.0, 0.0),
    };
    certifier.conclude(&answer, error, share)
}

/// Sparse formats start with the number of entries, so the rows are computed twice.
fn write_sparse(
    product: &Product,
    sparse: &SparseProduct,
    layout: Layout,
    squares: &mut Squares,
    sink: &mut dyn Sink,
) -> Result<()> {
    let (batches, dtype, mut entries) = (sparse.batches(), layout.dtype, 0);
    for (done, rows) in batches.iter().enumerate() {
        product.monitor.show("counting non-zeros", Some(done as f64 / batches.len() as f64))?;
        for row in sparse.rows(rows.clone()) {
            let sum = |f: &dyn Fn(f64) -> f64| -> f64 {
                row.iter().map(|&(_, x)| product.to_scaled(f(x)).powi(2)).sum()
            };
            squares.reference += sum(&|x| x);
            squares.difference += sum(&|x| x - dtype.round(x));
            entries += row.len();
        }
    }
    if !squares.difference.is_finite() {
        return Err(overflow(dtype));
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

/// Writes the product computed in f32. Worst-case bounds on its error are useless, so each slab
/// is multiplied by the probes on its way out.
pub fn single(
    product: &Product,
    certifier: &Certifier,
    dtype: Dtype,
    share: f64,
    sink: &mut dyn Sink,
) -> Result<Measurement> {
    let (engine, exponent) = product.single();
    let answer = Computed { engine, exponent, dtype };
    let (layout, batches) = (layout(product, certifier, dtype), certifier.batches());
    let mut images =
        Vec::from_iter(batches.iter().map(|batch| memory::zeros(layout.rows, batch.block.ncols())));
    let mut squares = Squares::default();
    stream(product, layout, product.slab_rows(), sink, |rows, mut out| {
        answer.fill(rows.clone(), out.view_mut())?;
        let rescaled = (product.exponent != 0).then(|| out.mapv(|x| product.to_scaled(x)));
        let slab = rescaled.as_ref().map_or(out.view(), |slab| slab.view());
        squares.add(slab, slab, |x, _| (x, x));
        for (batch, image) in batches.iter().zip(&mut images) {
            matmul_into(image.slice_mut(s![rows.clone(), ..]), slab, batch.block.view());
        }
        Ok(())
    })?;
    let error = if batches.is_empty() {
        measure_outright(product, &answer)?
    } else {
        let norm = squares.reference.sqrt();
        let norm = Span::around(norm, rounding::of_norms(product) * norm);
        let facts = Facts::of_written(norm, rounding::gamma(layout.columns));
        certifier.weigh(images.into_iter(), &facts, share)
    };
    certifier.conclude(&answer, error, share)
}
