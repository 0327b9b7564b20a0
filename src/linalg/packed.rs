//! What the kernels of a full product have in common.
//!
//! A *line* is a row of A or a column of B, and a *run* is the consecutive terms that one call sums.
//! Lines are packed a run at a time into *panels*, with the lines of a panel interleaved. One left
//! panel stays in the first cache while the right panels of a *block* stream past it from the second.
//! An entry is summed in the same order wherever it lies, so its bits depend on no tile or slab.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::simd::{CACHE_LINE, prefetch};
use super::{Real, Store};

/// The lines of a left panel: the rows of sums that are held in registers.
pub const ROWS: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

pub trait Kernel: Sync {
    /// The type that entries are read in.
    type Input: Real;
    /// The type that panels are made of.
    type Word: bytemuck::Pod + Send + Sync;

    /// The most terms in a run.
    fn run(&self) -> usize;

    /// The lines of a right block, which fill about half the second cache.
    fn block_lines(&self) -> usize;

    /// The words that `lines` lines of `terms` terms are packed into.
    fn packed_len(&self, side: Side, lines: usize, terms: usize) -> usize;

    /// Packs a lines×terms tile, whose rows or columns are contiguous, from term `first_term` on.
    /// `panels` starts on a cache line.
    fn pack(&self, side: Side, tile: ArrayView2<Self::Input>, first_term: usize, panels: &mut [Self::Word]);

    /// Stores the product of `blocks` in `out`, whose rows are contiguous.
    fn multiply<O: Real>(&self, out: ArrayViewMut2<O>, store: Store, blocks: Blocks<Self::Word>);
}

/// The packed lines of one run.
#[derive(Clone, Copy)]
pub struct Blocks<'a, W> {
    pub left: &'a [W],
    pub right: &'a [W],
    pub terms: usize,
}

/// The sums of one left panel with one right panel.
pub trait PanelProduct<O> {
    /// The lines of a right panel.
    const WIDTH: usize;
    type Sums;

    fn sums(&self, left: usize, right: usize) -> Self::Sums;

    /// The entries of one row of `sums`, which are those of these panels.
    fn row(&self, sums: &Self::Sums, row: usize, panels: [usize; 2]) -> impl Iterator<Item = O>;
}

/// Stores the product of every left panel with every right one.
#[inline(always)]
pub fn for_each_panel<O: Real, P: PanelProduct<O>>(mut out: ArrayViewMut2<O>, store: Store, product: &P) {
    let panels = out.ncols().div_ceil(P::WIDTH);
    for (left, mut band) in out.axis_chunks_iter_mut(Axis(0), ROWS).enumerate() {
        let mut rows = band.rows_mut().into_iter().map(|row| row.into_slice().expect("contiguous"));
        let mut rows: [&mut [O]; ROWS] = std::array::from_fn(|_| rows.next().unwrap_or_default());
        for right in 0..panels {
            for row in &rows {
                for column in (0..P::WIDTH).step_by(CACHE_LINE / size_of::<O>()) {
                    prefetch(row.as_ptr().wrapping_add(right * P::WIDTH + column));
                }
            }
            let sums = product.sums(left, right);
            for (place, row) in rows.iter_mut().enumerate() {
                let rest = row.get_mut(right * P::WIDTH..).unwrap_or_default();
                // The first arm has a known length, so it compiles to whole vectors.
                match rest.get_mut(..P::WIDTH) {
                    Some(whole) => put(whole, store, product.row(&sums, place, [left, right])),
                    None => put(rest, store, product.row(&sums, place, [left, right])),
                }
            }
        }
    }
}

#[inline(always)]
fn put<O: Real>(out: &mut [O], store: Store, sums: impl Iterator<Item = O>) {
    match store {
        Store::Replace => out.iter_mut().zip(sums).for_each(|(out, sum)| *out = sum),
        Store::Add => out.iter_mut().zip(sums).for_each(|(out, sum)| *out = *out + sum),
    }
}

/// `len` words of `buffer` that start on a cache line, with whatever they held.
pub fn aligned<T: bytemuck::Pod>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    if buffer.len() < len + CACHE_LINE {
        *buffer = crate::memory::zeroed(len + CACHE_LINE);
    }
    let skip = buffer.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
    &mut buffer[skip..][..len]
}
