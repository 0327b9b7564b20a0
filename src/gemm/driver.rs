//! The threaded product on a packed kernel, a slab of rows at a time.
//!
//! The smaller side is packed first, and each task packs its part of the other just before it is needed.
//! Two large sides are both packed beforehand, in stages. Neither threads nor memory change the order of any sum.

use std::ops::Range;
use std::sync::Mutex;

use ndarray::{ArrayView2, ArrayViewMut2, Axis, s};

use super::cut::{BLOCK, Cut, HIGHEST_BAND, Split};
use super::mirror::mirror_upper;
use super::task::{Operands, Task, Wanted};
use super::{Packed, Tally};
use crate::api::monitor::Monitor;
use crate::matrix::{cut_into_tiles, pieces};
use crate::memory::{self, Scratch};
use crate::simd::Real;
use crate::simd::panels::{Kernel, Side};
use crate::simd::squares::squares_of;
use crate::{Matrix, Result, Shape, threads};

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

/// Threads wait for each other at the end of a slab, for about half a task. A small product makes do with
/// fewer tasks, since touching the memory for large slabs would cost more.
const TASKS_A_THREAD: [usize; 2] = [4, 16];

/// Reading and packing one entry, in flops of the f64 kernel.
const PACK: f64 = 12.0;

pub struct Blocked<'a, K: Kernel> {
    operands: Operands<'a, K>,
    shape: Shape,
    /// Both sides are the same, so a slab that holds every row needs only half its tiles.
    symmetric: bool,
    keeps_right: bool,
    /// All of the right side, once it is packed. It is lent to one call at a time.
    right: Mutex<Option<Packed<K::Word>>>,
}

/// One call for some rows of the product.
struct Slab<'s, 'a, K: Kernel> {
    engine: &'s Blocked<'a, K>,
    upper_only: bool,
    tally: Option<&'s mut Tally>,
    monitor: &'s Monitor,
}

impl<'a, K: Kernel> Blocked<'a, K> {
    /// `sides` are A and Bᵀ.
    pub fn new(kernel: K, sides: [Matrix<'a>; 2], symmetric: bool) -> Self {
        let shape = Shape { m: sides[0].nrows(), n: sides[0].ncols(), p: sides[1].nrows() };
        let operands = Operands { cut: Cut::new(&kernel, shape), kernel, sides };
        let bytes = operands.extent(Side::Right, 0..shape.p, 0..shape.n).len() * size_of::<K::Word>();
        let keeps_right = match operands.cut.split {
            Split::Bands => true,
            Split::Strips | Split::Depth(_) => false,
            Split::Stages => bytes <= MOST_KEPT_BYTES && memory::fits(2.0 * bytes as f64),
        };
        Self { operands, shape, symmetric, keeps_right, right: Mutex::default() }
    }

    /// The rows to compute at a time, in entries of `entry_bytes`. There must be room for two slabs.
    pub fn slab_rows(&self, entry_bytes: usize) -> usize {
        let (Shape { m, n, p }, Cut { split, band }) = (self.shape, self.operands.cut);
        let row_bytes = p * entry_bytes;
        if m * row_bytes <= SMALL_SLAB_BYTES
            || matches!(split, Split::Depth(_))
            || self.symmetric && n >= WORTH_MIRRORING && memory::fits(2.0 * m as f64 * row_bytes as f64)
        {
            return m;
        }
        const LEAST_SLABS: usize = 6;
        let across = p.div_ceil(BLOCK);
        let [few, many] = TASKS_A_THREAD.map(|tasks| band * (tasks * threads::count()).div_ceil(across));
        let mut rows = LARGE_SLAB_BYTES / row_bytes;
        if self.keeps_right {
            rows = rows.min((m / LEAST_SLABS).clamp(few, many).max(SMALL_SLAB_BYTES / row_bytes));
        }
        let right_bytes = (size_of::<K::Input>() * n) as f64 * p as f64;
        if right_bytes > LARGE_FILE_BYTES && !memory::fits(2.0 * right_bytes) {
            // Each slab reads the file again, so two of them take a quarter of the memory.
            rows = rows.max((memory::available() / 8.0) as usize / row_bytes);
        }
        (rows / band * band).max((LARGEST_SLAB_BYTES / row_bytes).clamp(1, band)).min(m)
    }

    /// About `rows`, in a height that cuts no band.
    pub fn whole_bands(&self, rows: usize) -> usize {
        rows.max(1).next_multiple_of(self.operands.cut.band)
    }

    /// Overwrites the row-major `out` with `rows` of the product.
    pub fn fill<O: Real>(&self, rows: Range<usize>, out: ArrayViewMut2<O>, monitor: &Monitor) -> Result<()> {
        Slab { engine: self, upper_only: self.symmetric && out.is_square(), tally: None, monitor }
            .fill(rows, out)
    }

    /// The same for consecutive slabs from the first on, with what they show added to `tally`.
    pub fn fill_and_tally<O: Real>(
        &self,
        rows: Range<usize>,
        out: ArrayViewMut2<O>,
        tally: &mut Tally,
        monitor: &Monitor,
    ) -> Result<()> {
        Slab { engine: self, upper_only: self.symmetric && out.is_square(), tally: Some(tally), monitor }
            .fill(rows, out)
    }
}

impl<'a, K: Kernel> Slab<'_, 'a, K> {
    fn fill<O: Real>(mut self, rows: Range<usize>, mut out: ArrayViewMut2<O>) -> Result<()> {
        let Blocked { operands, shape: Shape { n, p, .. }, keeps_right, right, .. } = self.engine;
        let mut kept = right.lock().expect("no panic holds it").take();
        if *keeps_right && kept.is_none() {
            self.pack(Side::Right, [0..*p, 0..*n], true, kept.insert(Packed::default()))?;
        }
        let bands = rows.len().div_ceil(operands.cut.band);
        match operands.cut.split {
            // A low slab has too few bands to share out, so they are packed first, and cut into tiles.
            Split::Bands
                if bands < TASKS_A_THREAD[0] * threads::count() && *p >= rows.len().max(2 * BLOCK) =>
            {
                let mut left = Packed::default();
                self.pack(Side::Left, [rows.clone(), 0..*n], true, &mut left)?;
                let tiles = cut_into_tiles(out.view_mut(), [operands.cut.band, BLOCK]);
                self.multiply(tiles, [rows.start, 0], 0..*n, [Some(&left), kept.as_ref()])?;
            }
            Split::Bands => {
                let tiles = cut_into_tiles(out.view_mut(), [operands.cut.band, *p]);
                self.multiply(tiles, [rows.start, 0], 0..*n, [None, kept.as_ref()])?;
            }
            Split::Strips => {
                let mut left = Packed::default();
                self.pack(Side::Left, [rows.clone(), 0..*n], true, &mut left)?;
                let tiles = cut_into_tiles(out.view_mut(), [rows.len(), BLOCK]);
                self.multiply(tiles, [rows.start, 0], 0..*n, [Some(&left), None])?;
            }
            Split::Depth(terms) => self.in_parts(rows.clone(), terms, out.view_mut())?,
            Split::Stages => self.in_stages(rows.clone(), out.view_mut(), kept.as_ref())?,
        }
        *right.lock().expect("no panic holds it") = kept;
        if self.upper_only {
            mirror_upper(out.view_mut());
        }
        if self.upper_only || matches!(operands.cut.split, Split::Depth(_)) {
            self.tally_product(rows.start, out.view());
        }
        self.tally.into_iter().for_each(Tally::end_slab);
        Ok(())
    }

    fn in_stages<O: Real>(
        &mut self,
        rows: Range<usize>,
        mut out: ArrayViewMut2<O>,
        kept: Option<&Packed<K::Word>>,
    ) -> Result<()> {
        let Blocked { operands, shape: Shape { n, p, .. }, .. } = self.engine;
        let (run, [mut left, mut right]) = (operands.kernel.run(), [(); 2].map(|()| Packed::default()));
        let times_in_a_stage = |side, lines: usize, terms: usize| {
            (STAGE_BYTES / size_of::<K::Word>() / operands.extent(side, 0..lines, 0..terms).len()).max(1)
        };
        let most_rows = times_in_a_stage(Side::Left, HIGHEST_BAND, run) * HIGHEST_BAND;
        for (rows, mut out) in pieces(rows, most_rows).zip(out.axis_chunks_iter_mut(Axis(0), most_rows)) {
            let widest = if kept.is_some() { 1 } else { rows.len().max(BLOCK).min(*p) };
            let runs =
                times_in_a_stage(Side::Left, rows.len(), run).min(times_in_a_stage(Side::Right, widest, run));
            for terms in pieces(0..*n, runs * run) {
                self.pack(Side::Left, [rows.clone(), terms.clone()], true, &mut left)?;
                let first_needed = if self.upper_only { rows.start } else { 0 };
                let strips = pieces(0..*p, BLOCK * times_in_a_stage(Side::Right, BLOCK, terms.len()));
                for columns in strips.filter(|columns| columns.end > first_needed) {
                    if kept.is_none() {
                        self.pack(
                            Side::Right,
                            [columns.clone(), terms.clone()],
                            rows.start == 0,
                            &mut right,
                        )?;
                    }
                    let mut tiles =
                        cut_into_tiles(out.slice_mut(s![.., columns.clone()]), [HIGHEST_BAND, BLOCK]);
                    // Tiles of one column follow each other, while their right blocks are still near.
                    tiles.sort_by_key(|&([_, first], _)| first);
                    self.multiply(
                        tiles,
                        [rows.start, columns.start],
                        terms.clone(),
                        [Some(&left), kept.or(Some(&right))],
                    )?;
                }
            }
        }
        Ok(())
    }

    fn in_parts<O: Real>(
        &mut self,
        rows: Range<usize>,
        part_terms: usize,
        mut out: ArrayViewMut2<O>,
    ) -> Result<()> {
        let (Shape { n, p, .. }, mut scratch) = (self.engine.shape, Scratch::default());
        let sums = scratch.room::<f64>(n.div_ceil(part_terms) * out.len());
        let tasks = pieces(0..n, part_terms).zip(sums.chunks_exact_mut(out.len())).map(|(terms, sums)| {
            let out = ArrayViewMut2::from_shape((rows.len(), p), sums).expect("lengths agree");
            Task { corner: [rows.start, 0], first_term: terms.start, terms, out }
        });
        self.run(tasks.collect(), [None, None], false)?;
        let (total, others) = sums.split_at_mut(out.len());
        for part in others.chunks_exact(out.len()) {
            total.iter_mut().zip(part).for_each(|(total, part)| *total += part);
        }
        let total = ArrayView2::from_shape(out.dim(), total).expect("lengths agree");
        out.zip_mut_with(&total, |entry, &sum| *entry = O::from_f64(sum));
        Ok(())
    }

    /// Adds `terms` to each of `tiles`, whose corners count from `origin`.
    fn multiply<O: Real>(
        &mut self,
        tiles: Vec<([usize; 2], ArrayViewMut2<O>)>,
        origin: [usize; 2],
        terms: Range<usize>,
        packed: [Option<&Packed<K::Word>>; 2],
    ) -> Result<()> {
        let task = |([top, left], out): ([usize; 2], _)| Task {
            corner: [origin[0] + top, origin[1] + left],
            first_term: 0,
            terms: terms.clone(),
            out,
        };
        self.run(
            tiles.into_iter().map(task).collect(),
            packed,
            terms.end == self.engine.shape.n && !self.upper_only,
        )
    }

    fn run<O: Real>(
        &mut self,
        tasks: Vec<Task<O>>,
        packed: [Option<&Packed<K::Word>>; 2],
        ends_product: bool,
    ) -> Result<()> {
        let (operands, upper_only, monitor) = (&self.engine.operands, self.upper_only, self.monitor);
        let wanted =
            self.tally.as_ref().map(|tally| Wanted { product: ends_product, rows: tally.rows.is_some() });
        let cost_of = |task: &Task<O>| {
            task.terms.len() as f64
                * (task.out.len() as f64 / 2.0 + PACK * (task.out.nrows() + task.out.ncols()) as f64)
        };
        let cost = tasks.iter().map(cost_of).sum();
        for seen in
            threads::map(tasks, cost, |task| operands.multiply(task, packed, upper_only, wanted, monitor))
        {
            let seen = seen?;
            self.tally.iter_mut().for_each(|tally| seen.add_to(tally));
        }
        Ok(())
    }

    /// `is_new` says that these entries have not been packed before.
    fn pack(
        &mut self,
        side: Side,
        [lines, terms]: [Range<usize>; 2],
        is_new: bool,
        packed: &mut Packed<K::Word>,
    ) -> Result<()> {
        let (operands, cost, monitor) =
            (&self.engine.operands, PACK * (lines.len() * terms.len()) as f64, self.monitor);
        let wants_rows = self.tally.as_ref().is_some_and(|tally| tally.rows.is_some());
        let blocks = Vec::from_iter(packed.lay_out(operands.extent(side, lines, terms)));
        for seen in threads::map(blocks, cost, |block| {
            monitor.check().map(|()| operands.pack_alone(side, block, wants_rows))
        }) {
            let seen = seen?;
            self.tally.iter_mut().filter(|_| is_new).for_each(|tally| seen.add_to(tally));
        }
        Ok(())
    }

    /// For sums that no one task has finished.
    fn tally_product<O: Real>(&mut self, top: usize, out: ArrayView2<O>) {
        let (Some(tally), band) = (&mut self.tally, self.engine.operands.cut.band) else { return };
        let of_band = |rows: ArrayView2<O>| {
            let mut squares = vec![0.0; rows.nrows()];
            (squares_of(rows, &mut squares), squares)
        };
        let found = threads::map(out.axis_chunks_iter(Axis(0), band), out.len() as f64, of_band);
        for (first, (total, rows)) in (top..).step_by(band).zip(found) {
            tally.add_band(first / band, total);
            tally.add_rows(1, first, &rows);
        }
    }
}
