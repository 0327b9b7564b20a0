//! One thread's part of a product: it packs what is not packed yet, a run at a time, and multiplies it at once.

use std::ops::Range;

use ndarray::{ArrayViewMut2, Axis, s};

use super::cut::{Cut, Split};
use super::norm_sums::{NormSums, RowSums};
use super::packed::{Extent, Packed, PackedBlock};
use crate::api::monitor::Monitor;
use crate::matrix::pieces;
use crate::memory::Scratch;
use crate::simd::panels::{Blocks, Norms, Place, Side, list_cache_lines};
use crate::simd::squares::squares_of;
use crate::simd::{Microkernel, Real, Store};
use crate::{Matrix, Result, Target};

/// A smaller operand is likely to be in the caches already.
const LEAST_ENTRIES_AHEAD: usize = 1 << 21;

/// A transposed tile is stored in strips of this many rows, which stay in the first cache.
const TRANSPOSED_STRIP: usize = 16;

/// A or Bᵀ.
#[derive(Clone, Copy)]
pub enum Operand<'s> {
    Source(&'s Matrix<'s>),
    Packed(&'s Packed),
}

/// A part of the product that is added to each tile while that is still in the caches.
pub trait Addend: Sync {
    /// `tile` has contiguous rows, and starts a right block at `corner`.
    fn add_to(&self, corner: [usize; 2], tile: Target);
}

/// What all the tasks of one step share.
#[derive(Clone, Copy)]
pub struct Step<'s> {
    pub microkernel: &'s Microkernel,
    pub sides: [Operand<'s>; 2],
    pub cut: Cut,
    /// Those of the whole product.
    pub all_terms: usize,
    pub addends: &'s [&'s dyn Addend],
    /// What becomes of the entries that the result had.
    pub store: Store,
    /// Tiles wholly below the diagonal are left out.
    pub upper_only: bool,
    pub wanted: Wanted,
    pub monitor: &'s Monitor,
}

/// The sums of squares that tasks take.
#[derive(Clone, Copy, Default)]
pub struct Wanted {
    pub operands: bool,
    pub product: bool,
    /// For each row too.
    pub rows: bool,
}

pub struct Task<'o, O> {
    /// The first row and column of `out` in the product.
    pub corner: [usize; 2],
    pub terms: Range<usize>,
    /// The term that starts the sums in `out`.
    pub first_term: usize,
    pub out: ArrayViewMut2<'o, O>,
}

/// A task's part of the [`NormSums`].
#[derive(Default)]
pub struct TaskSums {
    /// Each with its side and its run.
    runs: Vec<(Side, usize, Norms)>,
    bands: Vec<(usize, f64)>,
    rows: RowSums,
}

impl TaskSums {
    pub fn new(top: usize) -> Self {
        Self { rows: RowSums { top, ..RowSums::default() }, ..Self::default() }
    }

    pub fn add_to(&self, sums: &mut NormSums) {
        self.runs.iter().for_each(|&(side, run, norms)| sums.add_run(side as usize, run, norms));
        self.bands.iter().for_each(|&(band, squares)| sums.add_band(band, squares));
        sums.add_rows(&self.rows);
    }
}

/// The sums of `len` rows from `first` on, with room made for them.
fn room_in(sums: &mut Vec<f64>, first: usize, len: usize) -> &mut [f64] {
    sums.resize(sums.len().max(first + len), 0.0);
    &mut sums[first..first + len]
}

/// Room for entries that are not stored as floats.
#[derive(Default)]
pub struct Decoded(Vec<f32>, Vec<f64>);

impl Step<'_> {
    pub fn extent(&self, side: Side, lines: Range<usize>, terms: Range<usize>) -> Extent {
        let group = if side == Side::Left { self.cut.band } else { self.cut.block };
        Extent::new(self.microkernel, side, [lines, terms], group)
    }

    /// Packs a block of `source`. With `sums`, it counts what it sees there.
    pub fn pack(
        &self,
        (side, source): (Side, &Matrix),
        PackedBlock { lines, terms, words }: PackedBlock,
        mut sums: Option<&mut TaskSums>,
        Decoded(narrow, wide): &mut Decoded,
    ) {
        let (place, shape) =
            (Place { side, first_line: lines.start, first_term: terms.start }, [lines.len(), terms.len()]);
        let rows =
            sums.as_mut().filter(|_| self.wanted.rows && side == Side::Left).map(|sums| &mut sums.rows);
        let (squares, steps) = match rows {
            Some(RowSums { top, entries, steps, .. }) => {
                (room_in(entries, lines.start - *top, lines.len()), Some((steps, lines.start - *top)))
            }
            None => (&mut [][..], None),
        };
        let is_double = matches!(self.microkernel, Microkernel::Double(_));
        let norms = if source.lends::<f64>() || is_double && !source.lends::<f32>() {
            self.microkernel.pack(place, source.tile(lines, terms, wide), words, squares)
        } else {
            self.microkernel.pack(place, source.tile(lines, terms, narrow), words, squares)
        };
        if let (Some((steps, first)), Microkernel::Integers(integers)) = (steps, self.microkernel) {
            let each = room_in(steps, first, shape[0]).iter_mut().zip(integers.steps(side, words, shape));
            each.for_each(|(sum, step)| *sum += f64::from(step).powi(2));
        }
        if let Some(sums) = sums {
            sums.runs.push((side, place.first_term / self.microkernel.run(), norms));
        }
    }

    /// Does one task.
    pub fn multiply<O: Real>(
        &self,
        Task { corner, terms, first_term, mut out }: Task<O>,
    ) -> Result<TaskSums> {
        let (mut sums, (height, width)) = (TaskSums::new(corner[0]), out.dim());
        if self.roundings() == 1 && (width == 1 || out.strides()[1] == 1) {
            self.sum(Task { corner, terms, first_term, out }, &mut sums)?;
            return Ok(sums);
        }
        // The tile cannot be summed where it lies.
        let (mut scratch, shape) = (Scratch::default(), (self.roundings() * height, width));
        let mut tile =
            ArrayViewMut2::from_shape(shape, scratch.room(shape.0 * width)).expect("lengths agree");
        if self.store == Store::Add {
            tile.fill(O::zero());
            tile.slice_mut(s![..height, ..]).assign(&out);
        }
        let unfinished = Self { addends: &[], wanted: Wanted { product: false, ..self.wanted }, ..*self };
        unfinished.sum::<O>(Task { corner, terms, first_term, out: tile.view_mut() }, &mut sums)?;
        let (mut totals, seconds) = tile.split_at(Axis(0), height);
        if !seconds.is_empty() {
            totals.zip_mut_with(&seconds, |total, &second| *total = *total + second);
        }
        self.addends.iter().for_each(|addend| addend.add_to(corner, Target::of(totals.view_mut())));
        let strip = if out.strides()[1] == 1 { height } else { TRANSPOSED_STRIP };
        for (mut to, from) in
            out.axis_chunks_iter_mut(Axis(0), strip).zip(totals.axis_chunks_iter(Axis(0), strip))
        {
            to.assign(&from);
        }
        if self.wanted.product {
            self.count_product(corner[0], totals, &mut sums);
        }
        Ok(sums)
    }

    /// Counts a finished tile within one band.
    pub fn count_product<O: Real>(&self, top: usize, tile: ArrayViewMut2<O>, sums: &mut TaskSums) {
        let RowSums { top: first, product, .. } = &mut sums.rows;
        let of_rows = if self.wanted.rows { room_in(product, top - *first, tile.nrows()) } else { &mut [] };
        sums.bands.push((top / self.cut.band, squares_of(tile.view(), of_rows)));
    }

    fn roundings(&self) -> usize {
        if let Operand::Packed(left) = self.sides[0] { left.extent.roundings } else { 1 }
    }

    fn sum<O: Real>(
        &self,
        Task { corner: [top, first_column], terms, first_term, mut out }: Task<O>,
        sums: &mut TaskSums,
    ) -> Result<()> {
        let Cut { band, block, .. } = self.cut;
        let rows = top..top + out.nrows() / self.roundings();
        let lines = [rows.clone(), first_column..first_column + out.ncols()];
        let tiles = out.ncols().div_ceil(block) * rows.len().div_ceil(band);
        let (mut own_left, mut own_right) = (Packed::default(), Packed::default());
        let (mut decoded, mut addresses) = (Decoded::default(), Vec::new());
        // Of the tasks that pack the same entries, the one at the edge of the product counts them.
        let counts = [first_column == 0, top == 0].map(|is_first| is_first && self.wanted.operands);
        let mut pack = |side: Side,
                        lines: Range<usize>,
                        run: &Range<usize>,
                        own: &mut Packed,
                        sums: &mut TaskSums| {
            let Operand::Source(source) = self.sides[side as usize] else { return };
            for room in own.lay_out(self.extent(side, lines, run.clone())) {
                self.pack((side, source), room, counts[side as usize].then_some(&mut *sums), &mut decoded);
            }
        };
        for run in pieces(terms.clone(), self.microkernel.run()) {
            self.monitor.check()?;
            self.list_ahead(&lines, &terms, &run, &mut addresses);
            let mut ahead = addresses.chunks(addresses.len().div_ceil(tiles).max(1));
            pack(Side::Left, rows.clone(), &run, &mut own_left, sums);
            for (left, mut strip) in
                (first_column..).step_by(block).zip(out.axis_chunks_iter_mut(Axis(1), block))
            {
                let columns = left..left + strip.ncols();
                pack(Side::Right, columns.clone(), &run, &mut own_right, sums);
                let packed = [(self.sides[0], &own_left), (self.sides[1], &own_right)]
                    .map(|(side, own)| if let Operand::Packed(packed) = side { packed } else { own });
                let tiles =
                    (top..).step_by(band).zip(strip.axis_chunks_iter_mut(Axis(0), self.roundings() * band));
                for (first_row, mut tile) in
                    tiles.take_while(|(first_row, _)| !self.upper_only || *first_row < columns.end)
                {
                    let blocks = Blocks {
                        left: packed[0].block(first_row, run.start),
                        right: packed[1].block(left, run.start),
                        terms: run.len(),
                        ahead: ahead.next().unwrap_or_default(),
                    };
                    let store = if run.start == first_term { self.store } else { Store::Add };
                    match self.upper_only && first_row == left {
                        true => self.microkernel.multiply_upper(tile.view_mut(), store, blocks),
                        false => self.microkernel.multiply(tile.view_mut(), store, blocks),
                    }
                    for addend in self.addends.iter().filter(|_| run.end == self.all_terms) {
                        addend.add_to([first_row, left], Target::of(tile.view_mut()));
                    }
                    if run.end == terms.end && self.wanted.product {
                        self.count_product(first_row, tile, sums);
                    }
                }
            }
        }
        Ok(())
    }

    /// Lists the cache lines that a task on these `lines` and `terms` will need after this `run`.
    fn list_ahead(
        &self,
        lines: &[Range<usize>; 2],
        terms: &Range<usize>,
        run: &Range<usize>,
        addresses: &mut Vec<usize>,
    ) {
        addresses.clear();
        if !self.microkernel.precision().is_integer() {
            return;
        }
        if let (Split::Tiles, Operand::Packed(right)) = (self.cut.split, self.sides[1]) {
            return right.list_ahead(
                [lines[1].start, run.start],
                self.roundings() * lines[0].len(),
                addresses,
            );
        }
        let is_last = run.end == terms.end;
        for (side, lines) in lines.iter().enumerate() {
            let Operand::Source(source) = self.sides[side] else { continue };
            let is_large = source.nrows() * source.ncols() >= LEAST_ENTRIES_AHEAD;
            if !is_large || is_last && matches!(self.sides[1 - side], Operand::Source(_)) {
                continue;
            }
            // A thread mostly goes on to the task with the next lines.
            let (lines, first) = match is_last {
                true => (lines.end..source.nrows().min(lines.end + lines.len()), terms.start),
                false => (lines.clone(), run.end),
            };
            let next = first..terms.end.min(first + self.microkernel.run());
            if source.lends::<f64>() && !lines.is_empty() {
                list_cache_lines(source.tile::<f64>(lines, next, &mut Vec::new()), addresses);
            } else if source.lends::<f32>() && !lines.is_empty() {
                list_cache_lines(source.tile::<f32>(lines, next, &mut Vec::new()), addresses);
            }
        }
    }
}
