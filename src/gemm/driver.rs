//! The one driver of dense products: it packs what is not packed yet, and shares the tiles among threads.
//!
//! The smaller side is packed first, and each task packs its part of the other just before it is needed.
//! Two large sides are both packed beforehand, in stages. Neither threads nor memory change the order of any sum.

use std::ops::Range;
use std::sync::Mutex;

use ndarray::{ArrayView2, ArrayViewMut2, Axis, s};

use super::cut::{BLOCK, Cut, HIGHEST_BAND, Split};
use super::mirror::mirror_upper;
use super::norm_sums::NormSums;
use super::packed::{Extent, Packed};
use super::task::{Addend, Decoded, Operand, Step, Task, TaskSums, Wanted};
use crate::api::monitor::Monitor;
use crate::matrix::{cut_into_tiles, pieces};
use crate::memory::{self, Scratch};
use crate::simd::panels::Side;
use crate::simd::{Microkernel, Real, Store};
use crate::{Dtype, Matrix, Result, Shape, threads};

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

/// Memory that the sink lends is filled this much at a time, so that progress shows.
pub const LENT_SLAB_BYTES: usize = 256 << 20;

/// With fewer terms, mirroring a large XXᵀ and holding it whole cost more than the half that they save.
const WORTH_MIRRORING: usize = 1024;

/// Threads wait for each other at the end of a slab, for about half a task. A small product makes do with
/// fewer tasks, since touching the memory for large slabs would cost more.
const TASKS_A_THREAD: [usize; 2] = [4, 16];

/// Reading and packing one entry, in flops of the f64 microkernel.
const PACK: f64 = 12.0;
/// Bringing one packed entry in from memory.
const READ_PACKED: f64 = 4.0;

pub struct Driver<'a> {
    microkernel: Microkernel,
    sides: Sides<'a>,
    shape: Shape,
    cut: Cut,
    /// Both sides are the same, so a slab that holds every row needs only half its tiles.
    mirrors: bool,
    /// Runs are added up in f64 even if the product is written in f32.
    sums_in_f64: bool,
    keeps_right: bool,
    store: Store,
    /// All of the right side, once it is packed. It is lent to one call at a time.
    right: Mutex<Option<Packed>>,
}

/// A and Bᵀ.
#[expect(clippy::large_enum_variant, reason = "there is one for a whole product")]
enum Sides<'a> {
    Sources([Matrix<'a>; 2]),
    Packed([&'a Packed; 2]),
}

/// One call for some rows of the product.
struct Slab<'s> {
    driver: &'s Driver<'s>,
    step: Step<'s>,
    sums: Option<&'s mut NormSums>,
}

impl<'a> Driver<'a> {
    /// `sides` are A and Bᵀ. `symmetric` says that they are the same.
    pub fn new(microkernel: Microkernel, sides: [Matrix<'a>; 2], symmetric: bool) -> Self {
        let shape @ Shape { m, n, p } =
            Shape { m: sides[0].nrows(), n: sides[0].ncols(), p: sides[1].nrows() };
        let cut = Cut::new(&microkernel, shape);
        let bytes = Extent::new(&microkernel, Side::Right, [0..p, 0..n], BLOCK).bytes();
        let keeps_right = match cut.split {
            Split::Bands => true,
            Split::Strips | Split::Depth(_) | Split::Tiles => false,
            Split::Stages => bytes <= MOST_KEPT_BYTES && memory::fits(2.0 * bytes as f64),
        };
        let mirrors = symmetric && (n >= WORTH_MIRRORING || size_of::<f32>() * m <= LARGE_SLAB_BYTES / m);
        let sides = Sides::Sources(sides);
        Self {
            microkernel,
            sides,
            shape,
            cut,
            mirrors,
            sums_in_f64: false,
            keeps_right,
            store: Store::Replace,
            right: Mutex::default(),
        }
    }

    /// For sides that `microkernel` has packed already.
    pub fn of_packed(microkernel: Microkernel, sides @ [left, right]: [&'a Packed; 2]) -> Self {
        Self {
            microkernel,
            sides: Sides::Packed(sides),
            shape: Shape { m: left.extent.lines.end, n: left.extent.terms.end, p: right.extent.lines.end },
            cut: Cut { split: Split::Tiles, band: left.extent.group, block: right.extent.group },
            mirrors: false,
            sums_in_f64: false,
            keeps_right: false,
            store: Store::Replace,
            right: Mutex::default(),
        }
    }

    /// Adds up the runs in `sums` at the least.
    pub fn summing_in(self, sums: Dtype) -> Self {
        let is_in_parts = matches!(self.cut.split, Split::Depth(_));
        Self {
            sums_in_f64: sums == Dtype::F64 && self.shape.n > self.microkernel.run() && !is_in_parts,
            ..self
        }
    }

    /// For packed sides: their product may be added to what the result holds.
    pub fn storing(self, store: Store) -> Self {
        assert!(self.cut.split == Split::Tiles);
        Self { store, ..self }
    }

    /// The rows to compute at a time, in entries of `entry_bytes`. There must be room for two slabs.
    pub fn slab_rows(&self, entry_bytes: usize) -> usize {
        let (Shape { m, n, p }, Cut { split, band, .. }) = (self.shape, self.cut);
        let row_bytes = p * if self.sums_in_f64 { size_of::<f64>() } else { entry_bytes };
        if m * row_bytes <= SMALL_SLAB_BYTES
            || matches!(split, Split::Depth(_))
            || self.mirrors && memory::fits(2.0 * m as f64 * row_bytes as f64)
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
        let right_bytes = (self.microkernel.precision().bytes().max(size_of::<f32>()) * n) as f64 * p as f64;
        if right_bytes > LARGE_FILE_BYTES && !memory::fits(2.0 * right_bytes) {
            // Each slab reads the file again, so two of them take a quarter of the memory.
            rows = rows.max((memory::available() / 8.0) as usize / row_bytes);
        }
        (rows / band * band).max((LARGEST_SLAB_BYTES / row_bytes).clamp(1, band)).min(m)
    }

    /// The same where the sink lends its memory.
    pub fn lent_slab_rows(&self, entry_bytes: usize) -> usize {
        if self.sums_in_f64 && entry_bytes < size_of::<f64>() {
            self.slab_rows(entry_bytes)
        } else if self.mirrors {
            self.shape.m
        } else {
            (LENT_SLAB_BYTES / entry_bytes / self.shape.p).max(1).next_multiple_of(self.cut.band)
        }
    }

    /// Overwrites the row-major `out` with `rows` of the product.
    pub fn fill<O: Real>(&self, rows: Range<usize>, out: ArrayViewMut2<O>, monitor: &Monitor) -> Result<()> {
        self.fill_from([rows.start, 0], out, &[], None, monitor)
    }

    /// Overwrites `out` with the part of the product that has this `corner`, plus `addends`, and adds what it sees to
    /// `sums`. Only packed sides may have columns left out, or an `out` in either order. For `sums`, slabs must come
    /// in order.
    pub fn fill_from<O: Real>(
        &self,
        corner: [usize; 2],
        mut out: ArrayViewMut2<O>,
        addends: &[&dyn Addend],
        mut sums: Option<&mut NormSums>,
        monitor: &Monitor,
    ) -> Result<()> {
        sums.iter_mut().for_each(|sums| sums.start_slab(corner[0]));
        let wanted =
            sums.as_ref().map(|sums| Wanted { operands: true, product: true, rows: sums.rows.is_some() });
        let upper_only = self.mirrors && out.is_square();
        let step = Step { upper_only, addends, wanted: wanted.unwrap_or_default(), ..self.step(monitor) };
        let mut slab = Slab { driver: self, step, sums };
        if !self.sums_in_f64 || size_of::<O>() == size_of::<f64>() {
            return slab.fill(corner, out);
        }
        let mut scratch = Scratch::default();
        let mut wide = ArrayViewMut2::from_shape(out.dim(), scratch.room(out.len())).expect("lengths agree");
        if self.store == Store::Add {
            wide.zip_mut_with(&out, |sum, entry| *sum = entry.to_f64());
        }
        slab.fill::<f64>(corner, wide.view_mut())?;
        out.zip_mut_with(&wide, |entry, &sum| *entry = O::from_f64(sum));
        Ok(())
    }

    /// One tile of packed sides on this thread, for a consumer that shares out the tiles itself.
    pub fn tile(&self, corner: [usize; 2], out: ArrayViewMut2<f32>, monitor: &Monitor) -> Result<()> {
        self.step(monitor).multiply(Task { corner, terms: 0..self.shape.n, first_term: 0, out }).map(drop)
    }

    /// A whole small product on this thread, with the runs of each entry added up in order whatever the shape.
    pub fn in_order(microkernel: Microkernel, sides: [Matrix<'a>; 2], out: ArrayViewMut2<f64>) {
        let driver = Self {
            cut: Cut { split: Split::Strips, band: HIGHEST_BAND, block: BLOCK },
            ..Self::new(microkernel, sides, false)
        };
        let task = Task { corner: [0, 0], terms: 0..driver.shape.n, first_term: 0, out };
        driver.step(&Monitor::default()).multiply(task).expect("nobody can cancel it");
    }

    fn step<'s>(&'s self, monitor: &'s Monitor) -> Step<'s> {
        let sides = match &self.sides {
            Sides::Sources(sides) => sides.each_ref().map(Operand::Source),
            Sides::Packed(sides) => sides.map(Operand::Packed),
        };
        Step {
            microkernel: &self.microkernel,
            sides,
            cut: self.cut,
            all_terms: self.shape.n,
            addends: &[],
            store: self.store,
            upper_only: false,
            wanted: Wanted::default(),
            monitor,
        }
    }
}

impl Slab<'_> {
    fn fill<O: Real>(&mut self, corner @ [top, _]: [usize; 2], mut out: ArrayViewMut2<O>) -> Result<()> {
        let &Driver {
            shape: Shape { n, p, .. },
            cut: Cut { split, band, block },
            keeps_right,
            ref right,
            ..
        } = self.driver;
        let (rows, mut left) = (top..top + out.nrows(), Packed::default());
        let mut kept = right.lock().expect("no panic holds it").take();
        if keeps_right && kept.is_none() {
            self.pack(Side::Right, [0..p, 0..n], true, kept.insert(Packed::default()))?;
        }
        // A low slab has too few bands to share out.
        let is_low = || {
            rows.len().div_ceil(band) < TASKS_A_THREAD[0] * threads::count() && p >= rows.len().max(2 * BLOCK)
        };
        match split {
            Split::Bands if !is_low() => {
                self.multiply(out.view_mut(), [band, p], corner, 0..n, [None, kept.as_ref()])?
            }
            Split::Bands | Split::Strips => {
                self.pack(Side::Left, [rows.clone(), 0..n], true, &mut left)?;
                let height = if split == Split::Strips { rows.len() } else { band };
                self.multiply(out.view_mut(), [height, block], corner, 0..n, [Some(&left), kept.as_ref()])?;
            }
            Split::Tiles => self.multiply(out.view_mut(), [band, block], corner, 0..n, [None, None])?,
            Split::Depth(terms) => self.in_parts(rows, terms, out.view_mut())?,
            Split::Stages => self.in_stages(rows, out.view_mut(), kept.as_ref())?,
        }
        *right.lock().expect("no panic holds it") = kept;
        if self.step.upper_only {
            mirror_upper(out.view_mut());
        }
        if self.counts_product_last() {
            self.count_product(top, out);
        }
        Ok(())
    }

    /// Whether the sums may be such as no one task finishes.
    fn counts_product_last(&self) -> bool {
        self.step.wanted.product && (self.driver.mirrors || matches!(self.step.cut.split, Split::Depth(_)))
    }

    fn in_stages<O: Real>(
        &mut self,
        rows: Range<usize>,
        mut out: ArrayViewMut2<O>,
        kept: Option<&Packed>,
    ) -> Result<()> {
        let (Shape { n, p, .. }, step) = (self.driver.shape, self.step);
        let (run, mut left, mut right) = (step.microkernel.run(), Packed::default(), Packed::default());
        let times_in_a_stage = |side, lines: usize, terms: usize| {
            (STAGE_BYTES / step.extent(side, 0..lines, 0..terms).bytes()).max(1)
        };
        let most_rows = times_in_a_stage(Side::Left, HIGHEST_BAND, run) * HIGHEST_BAND;
        for (rows, mut out) in pieces(rows, most_rows).zip(out.axis_chunks_iter_mut(Axis(0), most_rows)) {
            let widest = if kept.is_some() { 1 } else { rows.len().max(BLOCK).min(p) };
            let runs =
                times_in_a_stage(Side::Left, rows.len(), run).min(times_in_a_stage(Side::Right, widest, run));
            for terms in pieces(0..n, runs * run) {
                self.pack(Side::Left, [rows.clone(), terms.clone()], true, &mut left)?;
                let first_needed = if step.upper_only { rows.start } else { 0 };
                let strips = pieces(0..p, BLOCK * times_in_a_stage(Side::Right, BLOCK, terms.len()));
                for columns in strips.filter(|columns| columns.end > first_needed) {
                    if kept.is_none() {
                        self.pack(
                            Side::Right,
                            [columns.clone(), terms.clone()],
                            rows.start == 0,
                            &mut right,
                        )?;
                    }
                    let (corner, strip) = ([rows.start, columns.start], out.slice_mut(s![.., columns]));
                    let packed = [Some(&left), kept.or(Some(&right))];
                    self.multiply(strip, [HIGHEST_BAND, BLOCK], corner, terms.clone(), packed)?;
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
        let (Shape { n, p, .. }, mut scratch) = (self.driver.shape, Scratch::default());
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

    /// Adds `terms` to `out`, which starts at `corner`, with a task for each tile of this `size`.
    fn multiply<O: Real>(
        &mut self,
        out: ArrayViewMut2<O>,
        size: [usize; 2],
        corner: [usize; 2],
        terms: Range<usize>,
        packed: [Option<&Packed>; 2],
    ) -> Result<()> {
        let mut tiles = cut_into_tiles(out, size);
        if matches!(self.step.cut.split, Split::Stages | Split::Tiles) {
            // Tiles of one column follow each other, while their right blocks are still near.
            tiles.sort_by_key(|&([_, left], _)| left);
        }
        let task = |([top, left], out): ([usize; 2], _)| Task {
            corner: [corner[0] + top, corner[1] + left],
            first_term: 0,
            terms: terms.clone(),
            out,
        };
        self.run(tiles.into_iter().map(task).collect(), packed, terms.end == self.driver.shape.n)
    }

    /// `packed` has the sides that have been packed for these tasks.
    fn run<O: Real>(
        &mut self,
        tasks: Vec<Task<O>>,
        packed: [Option<&Packed>; 2],
        ends_sums: bool,
    ) -> Result<()> {
        let mut step = self.step;
        step.sides = [0, 1].map(|side| packed[side].map_or(step.sides[side], Operand::Packed));
        step.wanted.product &= ends_sums && !self.counts_product_last();
        let of_an_entry = if step.cut.split == Split::Tiles { READ_PACKED } else { PACK };
        let cost_of = |Task { terms, out, .. }: &Task<O>| {
            terms.len() as f64 * (out.len() as f64 / 2.0 + of_an_entry * (out.nrows() + out.ncols()) as f64)
        };
        let cost = tasks.iter().map(cost_of).sum();
        let seen = threads::try_map(tasks, cost, |task| step.multiply(task))?;
        self.count(&seen);
        Ok(())
    }

    /// `is_new` says that these entries have not been packed before.
    fn pack(
        &mut self,
        side: Side,
        [lines, terms]: [Range<usize>; 2],
        is_new: bool,
        packed: &mut Packed,
    ) -> Result<()> {
        let (step, cost) = (self.step, PACK * (lines.len() * terms.len()) as f64);
        let Operand::Source(source) = step.sides[side as usize] else { return Ok(()) };
        let seen = threads::try_map(packed.lay_out(step.extent(side, lines, terms)), cost, |block| {
            step.monitor.check()?;
            let mut sums = TaskSums::new(block.lines.start);
            let counted = (is_new && step.wanted.operands).then_some(&mut sums);
            step.pack((side, source), block, counted, &mut Decoded::default());
            Ok(sums)
        })?;
        self.count(&seen);
        Ok(())
    }

    fn count_product<O: Real>(&mut self, top: usize, mut out: ArrayViewMut2<O>) {
        let (step, cost) = (self.step, out.len() as f64);
        let bands = (top..).step_by(step.cut.band).zip(out.axis_chunks_iter_mut(Axis(0), step.cut.band));
        self.count(&threads::map(bands, cost, |(first, rows)| {
            let mut sums = TaskSums::new(first);
            step.count_product(first, rows, &mut sums);
            sums
        }));
    }

    fn count(&mut self, seen: &[TaskSums]) {
        if let Some(sums) = &mut self.sums {
            seen.iter().for_each(|of_task| of_task.add_to(sums));
        }
    }
}
