//! The largest entries of each row of a product that is never held.
//!
//! An entry's value is what the f64 kernel gives, however it was found. So the result depends on no
//! screen, tile or thread, and equal columns tie exactly.

mod exact;
mod keep;
mod screen;
mod shortlist;
mod tiles;

use std::sync::atomic::AtomicUsize;

pub use keep::Keep;
use keep::{ENTRY_BYTES, Room};
use ndarray::s;
use rayon::prelude::*;
use shortlist::Shortlist;

use crate::matrix::{Accumulator, Arithmetic, FullProduct, SparseProduct, pieces};
use crate::product::{Operands, Product};
use crate::threads::InDefaultMode;
use crate::{Result, Shape, SparseRows, memory};

/// The kept entries of all rows, in consecutive batches.
pub fn find(product: &Product, keep: Keep) -> Result<Vec<SparseRows>> {
    let Operands { a, b, shape: Shape { m, p, .. }, .. } = &product.given;
    let room = || Room { held: AtomicUsize::new(0), most: memory::available() as usize / ENTRY_BYTES };
    if let Some(sparse) = SparseProduct::new(a, b) {
        return of_sparse(product, &sparse, keep, &room());
    }
    if keep.threshold == f64::NEG_INFINITY {
        room().take(m * keep.top.unwrap_or(*p))?;
    }
    match FullProduct::is_packed(a, b) {
        true => tiles::search(product, keep, room),
        false => of_slabs(product, keep, &room()),
    }
}

fn of_sparse(product: &Product, sparse: &SparseProduct, keep: Keep, room: &Room) -> Result<Vec<SparseRows>> {
    let (p, mut found) = (product.shape().p, Vec::new());
    let of_batch = |rows: std::ops::Range<usize>, sums: &mut Accumulator| {
        let (mut out, mut list) = (SparseRows::with_capacity(p, 0), Shortlist::new(keep));
        for row in rows {
            sparse.visit_row(row, sums, keep.threshold, |column, value| {
                if !keep.skips(row, column as usize) {
                    list.offer_exact(column, value);
                }
                list.floor()
            });
            list.drain_into(&mut out);
        }
        room.take(out.values.len()).map(|()| out)
    };
    let activity = (&product.monitor, "finding the largest entries");
    sparse.for_each_batch(activity, of_batch, |_, batch| batch.map(|batch| found.push(batch)))?;
    Ok(found)
}

/// For one sparse operand or a very thin product, where a screen would cost more than the product.
fn of_slabs(product: &Product, keep: Keep, room: &Room) -> Result<Vec<SparseRows>> {
    let Operands { a, b, shape: Shape { m, p, .. }, symmetric, .. } = product.given.clone();
    let engine = FullProduct::new(a, b, Arithmetic::Double, symmetric);
    let height = engine.slab_rows(size_of::<f64>());
    memory::require((size_of::<f64>() * height) as f64 * p as f64, "a few rows of the product")?;
    let (mut slab, mut found) = (memory::zeros(height, p), Vec::new());
    for rows in pieces(0..m, height) {
        product.monitor.show("finding the largest entries", Some(rows.start as f64 / m as f64))?;
        engine.fill(rows.clone(), slab.slice_mut(s![..rows.len(), ..]), &product.monitor)?;
        let of_part = |part: std::ops::Range<usize>| {
            let (mut out, mut list) = (SparseRows::with_capacity(p, 0), Shortlist::new(keep));
            for row in part {
                let entries = (0..)
                    .zip(slab.row(row - rows.start))
                    .filter(|&(column, _)| !keep.skips(row, column as usize));
                entries.for_each(|(column, &value)| list.offer_exact(column, value));
                list.drain_into(&mut out);
            }
            room.take(out.values.len()).map(|()| out)
        };
        let parts = Vec::from_iter(pieces(rows.clone(), rows.len().div_ceil(rayon::current_num_threads())));
        found.extend(parts.into_par_iter().in_default_mode().map(of_part).collect::<Result<Vec<_>>>()?);
    }
    Ok(found)
}
