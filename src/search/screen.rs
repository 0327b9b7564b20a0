//! Limits on every entry of a product, from a short arithmetic.
//!
//! With a = λā + r and b = μb̄ + s, for any directions ā and b̄, a·b = μ(a·b̄) + λ(ā·b) − λμ(ā·b̄) + r·s.
//! For a distance, r and s are the points less a common centre, and −d²/2 = −‖r‖²/2 − ‖s‖²/2 + r·s. Either way
//! only r·s needs a product. Both are brought to norm 1 and rounded, and
//! |u·v − û·v̂| ≤ ‖u − û‖ + ‖v − v̂‖ + ‖u − û‖‖v − v̂‖ always holds.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{ArrayView2, ArrayViewMut2, s};

use super::exact::Sides;
use super::frame::{Frame, Placing};
use crate::api::monitor::Monitor;
use crate::gemm::{Extent, Packed, PackedBlock};
use crate::linalg::roundoff;
use crate::matrix::{Form, RowBuffer, pieces};
use crate::memory::{self, Scratch};
use crate::simd::floats::Floats;
use crate::simd::integers::{Bits, Integers, Isa, RUN, Rounding};
use crate::simd::panels::{Blocks, Kernel, Place, Side};
use crate::simd::squares::squares_in_f64;
use crate::simd::{Real, Store};
use crate::{Dtype, Matrix, Result, threads};

/// The lines of a block, and of a part of it that is rounded at a time: whole panels with any instructions.
pub const BLOCK: usize = 192;
const PART: usize = 64;

/// Lines that must be decoded are read this many at a time.
const DECODED_AT_ONCE: usize = 8;

/// With more terms, a part of whole lines would be too large to hold.
const MOST_TERMS: usize = 1 << 17;

/// In units of f32's rounding: narrowing, measuring the residual, and scaling a sum, with room to spare.
/// Each run's sum adds one more.
const ROUNDINGS_OF_A_LINE: usize = 12;

/// In flops of the f64 kernel.
const COST_OF_AN_ENTRY: f64 = 60.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    Integers(Bits),
    Single,
}

impl Precision {
    /// From the coarsest to the finest that are quick on this processor, for `rows` rows of A.
    pub fn all(rows: usize) -> impl Iterator<Item = Self> {
        let integers =
            [Bits::Eight, Bits::Sixteen].into_iter().filter(move |&bits| Isa::best().is_fast_for(bits, rows));
        integers.map(Self::Integers).chain([Self::Single])
    }

    fn entry_bytes(self) -> usize {
        match self {
            Self::Integers(Bits::Eight) => 1,
            Self::Integers(Bits::Sixteen) => 2,
            Self::Single => 4,
        }
    }
}

/// What the limits need of each line of a block. Apart from rounding in f64, the raw form of entry (i, j) lies within
/// `length`ᵢ·`length`ⱼ·(`error`ᵢ + `error`ⱼ) of `weight`ⱼ·`offset`ᵢ + `weight`ᵢ·`offset`ⱼ + `length`ᵢ·`length`ⱼ·cosine.
#[derive(Clone)]
pub struct Block {
    offset: [f64; BLOCK],
    weight: [f64; BLOCK],
    length: [f64; BLOCK],
    error: [f32; BLOCK],
    /// The largest norm, which sets that rounding.
    pub size: f64,
}

impl Block {
    /// For line `i` of this block: the raw form of its entry with line j of `other`, and how far off that may be.
    #[inline(always)]
    pub fn limits<'b>(
        &self,
        i: usize,
        other: &'b Self,
        cosines: &'b [f32; BLOCK],
        slack: f64,
    ) -> impl Fn(usize) -> (f64, f64) + Copy + use<'b> {
        let (offset, weight, length, error) = (self.offset[i], self.weight[i], self.length[i], self.error[i]);
        #[inline(always)]
        move |j| {
            let lengths = length * other.length[j];
            let raw = (other.weight[j] * offset + weight * other.offset[j]) + lengths * f64::from(cosines[j]);
            (raw, lengths * f64::from(error + other.error[j]) + slack)
        }
    }
}

/// The columns, which are rounded once if they are prepared.
struct Columns {
    /// How the rows are placed, and how the columns were.
    frames: [Frame; 2],
    rounded: Rounded,
}

impl Form for Columns {
    fn bytes(&self) -> usize {
        let Rounded { blocks, packed } = &self.rounded;
        self.frames.iter().map(Frame::bytes).sum::<usize>()
            + blocks.len() * size_of::<Block>()
            + packed.bytes()
    }
}

struct Rounded {
    blocks: Vec<Box<Block>>,
    packed: Packed<u32>,
}

enum Arithmetic {
    Integers(Integers),
    Single(Floats<f32>),
}

pub struct Screen {
    arithmetic: Arithmetic,
    terms: usize,
    rows: Rounded,
    columns: Arc<Option<Columns>>,
}

impl Screen {
    /// `None` if the rounded sides would not fit.
    pub fn new(
        sides: &Sides,
        is_distance: bool,
        precision: Precision,
        monitor: &Monitor,
    ) -> Result<Option<Self>> {
        let ([a, b], arithmetic) = (&sides.lines, Arithmetic::new(precision));
        let line_bytes =
            size_of::<Block>() / BLOCK + a.ncols().next_multiple_of(PART) * precision.entry_bytes();
        let fits =
            |lines: usize| a.ncols() <= MOST_TERMS && memory::fits(2.0 * lines as f64 * line_bytes as f64);
        let mut rows = None;
        let round_columns = || {
            if !fits(b.nrows() + if b.is_prepared() { 0 } else { a.nrows() }) {
                return Ok(None);
            }
            monitor.show("rounding the operands", None)?;
            // Prepared columns expect rows that are like them.
            let frames = Frame::of_both([if b.is_prepared() { b } else { a }, b], is_distance);
            let wanted: &[Side] =
                if sides.are_same && !b.is_prepared() { &[Side::Left, Side::Right] } else { &[Side::Right] };
            let mut found = arithmetic.round(b, &frames[1], wanted, monitor)?;
            let rounded = found.pop().expect("the right side was wanted");
            rows = found.pop();
            Ok(Some(Columns { frames, rounded }))
        };
        let columns = b.kept([is_distance.into(), precision.entry_bytes()], monitor, round_columns)?;
        let rows = match (&*columns, rows) {
            (_, Some(rows)) => rows,
            (Some(columns), None) if fits(a.nrows()) => {
                arithmetic.round(a, &columns.frames[0], &[Side::Left], monitor)?.remove(0)
            }
            _ => return Ok(None),
        };
        Ok(Some(Self { arithmetic, terms: a.ncols(), rows, columns }))
    }

    fn sides(&self) -> [&Rounded; 2] {
        [&self.rows, &self.columns.as_ref().as_ref().expect("a screen has columns").rounded]
    }

    pub fn blocks(&self, places: [usize; 2]) -> [&Block; 2] {
        [0, 1].map(|side| &*self.sides()[side].blocks[places[side]])
    }

    /// The cosines of two blocks. `ahead` is room for the addresses to fetch meanwhile.
    pub fn fill(&self, places: [usize; 2], mut out: ArrayViewMut2<f32>, ahead: &mut Vec<usize>) {
        for terms in pieces(0..self.terms, RUN) {
            let [left, right] =
                [0, 1].map(|side| self.sides()[side].packed.block(places[side] * BLOCK, terms.start));
            self.sides()[1].packed.list_ahead([places[1] * BLOCK, terms.start], out.nrows(), ahead);
            let store = if terms.start == 0 { Store::Replace } else { Store::Add };
            match &self.arithmetic {
                Arithmetic::Integers(kernel) => {
                    kernel.multiply(out.view_mut(), store, Blocks { left, right, terms: terms.len(), ahead })
                }
                Arithmetic::Single(kernel) => {
                    let [left, right] = [left, right].map(bytemuck::cast_slice);
                    kernel.multiply(out.view_mut(), store, Blocks { left, right, terms: terms.len(), ahead });
                }
            }
        }
    }
}

const _: () = assert!(RUN == Floats::<f32>::RUN);

impl Arithmetic {
    fn new(precision: Precision) -> Self {
        match precision {
            Precision::Integers(bits) => {
                Self::Integers(Integers::rounding(Isa::best(), bits, Rounding::Nearest, None))
            }
            Precision::Single => Self::Single(Floats::KERNEL),
        }
    }

    fn extent(&self, side: Side, (lines, terms): (usize, usize)) -> Extent {
        match self {
            Self::Integers(kernel) => Extent::new(kernel, side, [0..lines, 0..terms], BLOCK),
            Self::Single(kernel) => Extent::new(kernel, side, [0..lines, 0..terms], BLOCK),
        }
    }

    /// Packs lines of one run, from line `first` of their block on.
    fn pack(&self, side: Side, first: usize, tile: ArrayView2<f32>, block: &mut [u32]) {
        fn pack<K: Kernel>(kernel: &K, side: Side, first: usize, tile: ArrayView2<f32>, block: &mut [u32]) {
            let panels = bytemuck::cast_slice_mut(&mut block[kernel.packed_len(side, first, tile.ncols())..]);
            kernel.pack(Place { side, first_line: 0, first_term: 0 }, tile, panels, &mut []);
        }
        match self {
            Self::Integers(kernel) => pack(kernel, side, first, tile, block),
            Self::Single(kernel) => pack(kernel, side, first, tile, block),
        }
    }

    /// The lines of `matrix`, packed as each of the `wanted` sides.
    fn round(
        &self,
        matrix: &Matrix,
        frame: &Frame,
        wanted: &[Side],
        monitor: &Monitor,
    ) -> Result<Vec<Rounded>> {
        let extents = wanted.iter().map(|&side| self.extent(side, matrix.shape()));
        let mut packed =
            Vec::from_iter(extents.clone().map(|extent| {
                if matrix.is_prepared() { Packed::fitting(&extent) } else { Packed::default() }
            }));
        let runs = matrix.ncols().div_ceil(RUN);
        let mut rooms =
            Vec::from_iter(packed.iter_mut().zip(extents).map(|(packed, extent)| packed.lay_out(extent)));
        let mut next_rooms = || {
            Vec::from_iter(
                wanted.iter().zip(&mut rooms).map(|(&side, rooms)| (side, Vec::from_iter(rooms.take(runs)))),
            )
        };
        let tasks = pieces(0..matrix.nrows(), BLOCK).map(|lines| (lines, next_rooms()));
        let of_block =
            |(lines, rooms)| monitor.check().map(|()| self.round_block(matrix, frame, lines, rooms));
        let blocks = threads::try_map(tasks, COST_OF_AN_ENTRY * matrix.stored_entries(), of_block)?;
        drop(rooms);
        Ok(packed
            .into_iter()
            .zip(std::iter::repeat_n(blocks, wanted.len()))
            .map(|(packed, blocks)| Rounded { blocks, packed })
            .collect())
    }

    /// `rooms` has the panels of each run, for each side.
    fn round_block(
        &self,
        matrix: &Matrix,
        frame: &Frame,
        lines: Range<usize>,
        mut rooms: Vec<(Side, Vec<PackedBlock<u32>>)>,
    ) -> Box<Block> {
        let mut block = Box::new(Block {
            offset: [0.0; BLOCK],
            weight: [0.0; BLOCK],
            length: [0.0; BLOCK],
            error: [0.0; BLOCK],
            size: 0.0,
        });
        let (terms, mut scratch, mut squares) = (matrix.ncols(), Scratch::default(), [0.0; BLOCK]);
        for part in pieces(lines.clone(), PART) {
            let (first, room) = (part.start - lines.start, scratch.room::<f32>(part.len() * terms));
            let placings = match matrix.lends::<f32>() {
                true => place::<f32>(matrix, frame, part.clone(), room),
                false => place::<f64>(matrix, frame, part.clone(), room),
            };
            for (line, Placing { offset, weight, length, size }) in (first..).zip(placings) {
                (block.offset[line], block.weight[line], block.length[line]) = (offset, weight, length);
                // `min` takes NaN as no limit.
                block.size = block.size.max(size.min(f64::INFINITY));
            }
            let mut units = ArrayViewMut2::from_shape((part.len(), terms), room).expect("lengths agree");
            for (place, run) in pieces(0..terms, RUN).enumerate() {
                let mut tile = units.slice_mut(s![.., run]);
                rooms
                    .iter_mut()
                    .for_each(|(side, runs)| self.pack(*side, first, tile.view(), runs[place].words));
                // A line is rounded alike on either side.
                if let (Self::Integers(kernel), (side, runs)) = (self, &rooms[0]) {
                    let panels = &runs[place].words[kernel.packed_len(*side, first, tile.ncols())..];
                    kernel.subtract(*side, tile.view_mut(), panels);
                    squares[first..]
                        .iter_mut()
                        .zip(squares_in_f64(tile.view()))
                        .for_each(|(sum, more)| *sum += more);
                }
            }
        }
        // Each side takes half of the error of a sum in f32, and half of the errors' product.
        let in_sums = if matches!(self, Self::Single(_)) { terms.min(RUN).div_ceil(2) } else { 0 };
        let in_f32 =
            (ROUNDINGS_OF_A_LINE + in_sums + terms.div_ceil(RUN)) as f64 * roundoff::unit(Dtype::F32);
        block.error = squares
            .map(|square: f64| square.sqrt() + in_f32)
            .map(|error| (roundoff::HEADROOM * (error + error * error / 2.0)) as f32);
        block
    }
}

/// Writes these `lines` into `units` at norm 1.
fn place<S: Real>(matrix: &Matrix, frame: &Frame, lines: Range<usize>, units: &mut [f32]) -> Vec<Placing> {
    let (terms, mut buffer, mut wide, mut placings) =
        (matrix.ncols(), RowBuffer::<S>::default(), Scratch::default(), Vec::with_capacity(lines.len()));
    let together = if matrix.is_row_major() { DECODED_AT_ONCE } else { PART };
    for (lines, units) in pieces(lines, together).zip(units.chunks_mut(together * terms)) {
        for (line, unit) in matrix
            .row_tile(lines, 0..terms, &mut buffer)
            .rows()
            .into_iter()
            .zip(units.chunks_exact_mut(terms))
        {
            placings.push(frame.place(line.to_slice().expect("contiguous"), wide.room(terms), unit));
        }
    }
    placings
}
