//! The threaded product on a packed kernel.
//!
//! A slab is computed in *stages*, each a few runs deep and a strip of columns wide. In a stage the
//! threads pack both sides, and then share out the tiles. A right side that is small enough is
//! packed once for all slabs. Neither threads nor memory change the order of any sum.

use std::ops::Range;
use std::sync::Mutex;

use ndarray::{ArrayViewMut2, Axis, s};
use rayon::prelude::*;

use super::packed::{Extent, Packed, PackedBlock};
use super::tiles::{Tiles, cut_into_tiles, pieces};
use crate::api::monitor::Monitor;
use crate::linalg::packed::{Blocks, Kernel, ROWS, Side};
use crate::linalg::simd::CACHE_LINE;
use crate::linalg::{Real, Store};
use crate::threads::{self, InDefaultMode};
use crate::{Result, memory};

/// The rows of a tile. Each right block that is brought into the second cache serves this many.
const BAND: usize = 192;

/// What a stage packs of each side, so that both stay in the last cache.
const STAGE_BYTES: usize = 8 << 20;

/// A right side of up to this size is packed once: 4096² in f32, and a margin for steps.
const MOST_KEPT_BYTES: usize = 66 << 20;

/// A slab is still in the last cache when it is probed and written, if the right side is kept.
/// Otherwise it is large, since the right side is packed again for each.
const SMALL_SLAB_BYTES: usize = 1 << 20;
const LARGE_SLAB_BYTES: usize = 32 << 20;
/// A very wide product gets up to this much, for a whole band.
const LARGEST_SLAB_BYTES: usize = 256 << 20;

/// A right side of more bytes than this may not stay in the page cache from slab to slab.
const LARGE_FILE_BYTES: f64 = (1 << 30) as f64;

/// With fewer terms, mirroring XXᵀ and holding it whole cost more than the half that they save.
const WORTH_MIRRORING: usize = 1024;

pub struct Blocked<K: Kernel, S> {
    kernel: K,
    /// A and Bᵀ.
    sides: [S; 2],
    /// Both sides are the same, so a slab that holds every row needs only half its tiles.
    symmetric: bool,
    keeps_right: bool,
    /// Lent to one call at a time.
    buffers: Mutex<Buffers<K::Word>>,
}

struct Buffers<W> {
    sides: [Packed<W>; 2],
    holds_whole_right: bool,
}

impl<W> Default for Buffers<W> {
    fn default() -> Self {
        Self { sides: Default::default(), holds_whole_right: false }
    }
}

impl<K: Kernel, S: Tiles> Blocked<K, S> {
    pub fn new(kernel: K, sides: [S; 2], symmetric: bool) -> Self {
        let mut engine = Self { kernel, sides, symmetric, keeps_right: false, buffers: Mutex::default() };
        let bytes = engine.whole_right().len() * size_of::<K::Word>();
        engine.keeps_right = bytes <= MOST_KEPT_BYTES && memory::fits(2.0 * bytes as f64);
        engine
    }

    /// m, n and p.
    fn shape(&self) -> [usize; 3] {
        [self.sides[0].height(), self.sides[0].width(), self.sides[1].height()]
    }

    fn extent(&self, side: Side, lines: Range<usize>, terms: Range<usize>) -> Extent {
        let group = match side {
            // Bands are of one height, since a low one would fetch as much for less work.
            Side::Left => lines.len().div_ceil(lines.len().div_ceil(BAND)).next_multiple_of(ROWS),
            Side::Right => self.kernel.block_lines(),
        };
        Extent::new(&self.kernel, side, [lines, terms], group)
    }

    fn whole_right(&self) -> Extent {
        let [_, n, p] = self.shape();
        self.extent(Side::Right, 0..p, 0..n)
    }

    /// The rows to compute at a time, in entries of `entry_bytes`. There must be room for two slabs.
    pub fn slab_rows(&self, entry_bytes: usize) -> usize {
        let ([m, n, p], threads) = (self.shape(), rayon::current_num_threads());
        let row_bytes = p * entry_bytes;
        if self.symmetric && n >= WORTH_MIRRORING && memory::fits(2.0 * m as f64 * row_bytes as f64) {
            return m;
        }
        /// Threads wait for each other at the end of a slab, for about half a tile. A small product
        /// makes do with fewer tiles, since touching the memory for large slabs would cost more.
        const TILES_A_THREAD: [usize; 2] = [4, 16];
        const LEAST_SLABS: usize = 6;
        let [few, many] = TILES_A_THREAD
            .map(|tiles| BAND * (tiles * threads).div_ceil(p.div_ceil(self.kernel.block_lines())));
        let enough_tiles = (m / LEAST_SLABS).clamp(few, many);
        let mut rows = LARGE_SLAB_BYTES / row_bytes;
        if self.keeps_right {
            rows = rows.min(enough_tiles.max(SMALL_SLAB_BYTES / row_bytes));
        }
        let right_bytes = (size_of::<K::Input>() * n) as f64 * p as f64;
        if right_bytes > LARGE_FILE_BYTES && !memory::fits(2.0 * right_bytes) {
            // Each slab reads the file again, so two of them take a quarter of the memory.
            rows = rows.max((memory::available() / 8.0) as usize / row_bytes);
        }
        (rows / BAND * BAND).max((LARGEST_SLAB_BYTES / row_bytes).clamp(1, BAND)).min(m)
    }

    /// Overwrites the row-major `out` with `rows` of the product.
    pub fn fill<O: Real>(
        &self,
        rows: Range<usize>,
        mut out: ArrayViewMut2<O>,
        monitor: &Monitor,
    ) -> Result<()> {
        let upper_only = self.symmetric && out.is_square();
        let mut buffers = std::mem::take(&mut *self.buffers.lock().expect("no panic holds it"));
        let one_run = self.extent(Side::Left, 0..BAND, 0..self.kernel.run()).len() * size_of::<K::Word>();
        let most_rows = STAGE_BYTES / one_run * BAND;
        for (part, out) in pieces(rows, most_rows).zip(out.axis_chunks_iter_mut(Axis(0), most_rows)) {
            let first_column = if upper_only { part.start } else { 0 };
            self.fill_stages(part, out, upper_only.then_some(first_column), &mut buffers, monitor)?;
        }
        *self.buffers.lock().expect("no panic holds it") = buffers;
        if upper_only {
            mirror_upper(out);
        }
        Ok(())
    }

    /// With `diagonal`, the column in which it starts, tiles wholly below it are left out.
    fn fill_stages<O: Real>(
        &self,
        rows: Range<usize>,
        mut out: ArrayViewMut2<O>,
        diagonal: Option<usize>,
        Buffers { sides: [packed_left, packed_right], holds_whole_right }: &mut Buffers<K::Word>,
        monitor: &Monitor,
    ) -> Result<()> {
        let ([_, n, p], run, block_lines) = (self.shape(), self.kernel.run(), self.kernel.block_lines());
        let times_in_a_stage = |extent: Extent| (STAGE_BYTES / size_of::<K::Word>() / extent.len()).max(1);
        let widest = if self.keeps_right { 1 } else { p.min(rows.len().max(block_lines)) };
        let runs = times_in_a_stage(self.extent(Side::Left, rows.clone(), 0..run))
            .min(times_in_a_stage(self.extent(Side::Right, 0..widest, 0..run)));
        for terms in pieces(0..n, runs * run) {
            let left = self.extent(Side::Left, rows.clone(), terms.clone());
            self.pack(Side::Left, left.clone(), packed_left);
            let strip =
                block_lines * times_in_a_stage(self.extent(Side::Right, 0..block_lines, terms.clone()));
            for columns in
                pieces(0..p, strip).filter(|columns| diagonal.is_none_or(|first| columns.end > first))
            {
                monitor.check()?;
                let right = match self.keeps_right {
                    true => self.whole_right(),
                    false => self.extent(Side::Right, columns.clone(), terms.clone()),
                };
                if !*holds_whole_right {
                    self.pack(Side::Right, right, packed_right);
                    *holds_whole_right = self.keeps_right;
                }
                let mut tiles =
                    cut_into_tiles(out.slice_mut(s![.., columns.clone()]), [left.group, block_lines]);
                let is_needed =
                    |top: usize, end: usize| diagonal.is_none_or(|first| columns.start + end > first + top);
                tiles.retain(|([top, first], tile)| is_needed(*top, first + tile.ncols()));
                // Tiles of one column follow each other, while their right blocks are still near.
                tiles.sort_by_key(|&([_, first], _)| first);
                tiles.into_par_iter().in_default_mode().with_max_len(1).for_each(
                    |([top, first], mut tile)| {
                        for part in pieces(terms.clone(), run) {
                            let blocks = Blocks {
                                left: packed_left.block(rows.start + top, part.start),
                                right: packed_right.block(columns.start + first, part.start),
                                terms: part.len(),
                            };
                            let store = if part.start == 0 { Store::Replace } else { Store::Add };
                            self.kernel.multiply(tile.view_mut(), store, blocks);
                        }
                    },
                );
            }
        }
        Ok(())
    }

    fn pack(&self, side: Side, extent: Extent, packed: &mut Packed<K::Word>) {
        let blocks = Vec::from_iter(packed.lay_out(extent)).into_par_iter().in_default_mode();
        blocks.for_each_init(Vec::new, |scratch, PackedBlock { lines, terms, words }| {
            self.kernel.pack(
                side,
                self.sides[side as usize].tile(lines, terms.clone(), scratch),
                terms.start,
                words,
            );
        });
    }
}

/// Copies the upper triangle of a square matrix onto the lower.
pub fn mirror_upper<T: Real>(mut square: ArrayViewMut2<T>) {
    /// Strips this long and a cache line wide are copied at a time.
    const STRIP: usize = 32;
    let size = square.nrows();
    if size <= STRIP {
        for i in 1..size {
            (0..i).for_each(|j| square[(i, j)] = square[(j, i)]);
        }
        return;
    }
    let (top, bottom) = square.split_at(Axis(0), size / 2);
    let ((first, upper), (mut lower, last)) =
        (top.split_at(Axis(1), size / 2), bottom.split_at(Axis(1), size / 2));
    let bands = lower.axis_chunks_iter_mut(Axis(0), STRIP).into_par_iter().in_default_mode();
    bands.zip(upper.t().axis_chunks_iter(Axis(0), STRIP)).for_each(|(mut to, from)| {
        for part in pieces(0..to.ncols(), CACHE_LINE / size_of::<T>()) {
            to.slice_mut(s![.., part.clone()]).assign(&from.slice(s![.., part]));
        }
    });
    threads::join(|| mirror_upper(first), || mirror_upper(last));
}
