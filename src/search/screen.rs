//! Limits on every entry of a product, from a short arithmetic.
//!
//! With a = λā + r and b = μb̄ + s, for any directions ā and b̄, a·b = μ(a·b̄) + λ(ā·b) − λμ(ā·b̄) + r·s.
//! For a distance, r and s are the points less a common centre, and −d²/2 = −‖r‖²/2 − ‖s‖²/2 + r·s. Either way
//! only r·s needs a product. Both are brought to norm 1 and rounded, and
//! |u·v − û·v̂| ≤ ‖u − û‖ + ‖v − v̂‖ + ‖u − û‖‖v − v̂‖ always holds.

use std::ops::Range;
use std::sync::Arc;

use ndarray::ArrayViewMut2;

use super::exact::Sides;
use super::frame::{Frame, Placing};
use crate::api::monitor::Monitor;
use crate::gemm::rounding::{PART, Rounded, Rounding};
use crate::gemm::{Driver, Packed};
use crate::linalg::roundoff;
use crate::matrix::{Form, RowBuffer, pieces};
use crate::memory::{self, Scratch};
use crate::simd::panels::Side;
use crate::simd::{Microkernel, Precision, Rates, Real};
use crate::{Dtype, ErrorKind, Matrix, Result};

/// The lines of a block.
pub const BLOCK: usize = 192;

/// Lines that must be decoded are read this many at a time.
const DECODED_AT_ONCE: usize = 8;

/// With more terms, a part of whole lines would be too large to hold.
const MOST_TERMS: usize = 1 << 17;

/// In units of f32's rounding: narrowing, measuring the residual, and scaling a sum, with room to spare.
/// Each run's sum adds one more.
const ROUNDINGS_OF_A_LINE: usize = 12;

/// From the coarsest to the finest that are quick on this processor, for `rows` rows of A.
pub fn precisions(rows: usize) -> impl Iterator<Item = Precision> {
    Precision::SHORT.into_iter().filter(move |&precision| Rates::here().favours_for(precision, rows))
}

/// One of the screens that a search may take.
#[derive(Clone, Copy)]
pub struct Level {
    precision: Precision,
    frames: Frames,
}

/// Which rows the columns are placed for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Frames {
    /// Those of the search. Prepared columns keep the first that they are given, since no result depends on a screen.
    ForTheseRows,
    /// Rows that are like the columns.
    ForTheirLike,
}

impl Level {
    pub fn first_of(precision: Precision, columns: &Matrix) -> Self {
        let frames = if columns.is_prepared() { Frames::ForTheirLike } else { Frames::ForTheseRows };
        Self { precision, frames }
    }

    /// From the cheapest on.
    pub fn all([a, b]: &[Matrix; 2], is_distance: bool) -> Vec<Self> {
        let mut levels = Vec::from_iter(precisions(a.nrows()).map(|precision| Self::first_of(precision, b)));
        if b.is_prepared() && !is_distance && !a.is_same_as(b) {
            levels.insert(1, Self { frames: Frames::ForTheseRows, ..levels[0] });
        }
        levels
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
    side: PlacedSide,
}

impl Form for Columns {
    fn bytes(&self) -> usize {
        let PlacedSide { blocks, packed } = &self.side;
        self.frames.iter().map(Frame::bytes).sum::<usize>()
            + blocks.len() * size_of::<Block>()
            + packed.bytes()
    }
}

struct PlacedSide {
    blocks: Vec<Block>,
    packed: Packed,
}

pub struct Screen {
    microkernel: Microkernel,
    rows: PlacedSide,
    columns: Arc<Columns>,
}

impl Screen {
    /// `None` if the rounded sides would not fit.
    pub fn new(sides: &Sides, is_distance: bool, level: Level, monitor: &Monitor) -> Result<Option<Self>> {
        if sides.lines[0].ncols() > MOST_TERMS {
            return Ok(None);
        }
        match Self::round(sides, is_distance, level, monitor) {
            Err(error) if error.kind() == ErrorKind::Memory => Ok(None),
            screen => screen.map(Some),
        }
    }

    fn round(
        sides: &Sides,
        is_distance: bool,
        Level { precision, frames }: Level,
        monitor: &Monitor,
    ) -> Result<Self> {
        let ([a, b], microkernel) = (&sides.lines, Microkernel::plain(precision));
        let line_bytes = size_of::<Block>() / BLOCK + a.ncols().next_multiple_of(PART) * precision.bytes();
        let require = |lines: usize| memory::require(2.0 * lines as f64 * line_bytes as f64, "the screen");
        let mut rows = None;
        let round_columns = || {
            require(b.nrows() + if b.is_prepared() { 0 } else { a.nrows() })?;
            monitor.show("rounding the operands", None)?;
            let frames = Frame::of_both([if frames == Frames::ForTheirLike { b } else { a }, b], is_distance);
            let wanted: &[Side] =
                if sides.are_same && !b.is_prepared() { &[Side::Left, Side::Right] } else { &[Side::Right] };
            let mut found = placed(b, &frames[1], &microkernel, wanted, monitor)?;
            let side = found.pop().expect("the right side was wanted");
            rows = found.pop();
            Ok(Columns { frames, side })
        };
        let columns = b.kept(
            [2 * frames as usize + usize::from(is_distance), precision.bytes()],
            monitor,
            round_columns,
        )?;
        let rows = match rows {
            Some(rows) => rows,
            None => {
                require(a.nrows())?;
                placed(a, &columns.frames[0], &microkernel, &[Side::Left], monitor)?.remove(0)
            }
        };
        Ok(Self { microkernel, rows, columns })
    }

    pub fn blocks(&self, [band, block]: [usize; 2]) -> [&Block; 2] {
        [&self.rows.blocks[band], &self.columns.side.blocks[block]]
    }

    /// The cosines of two blocks.
    pub fn fill(&self, places: [usize; 2], out: ArrayViewMut2<f32>, monitor: &Monitor) -> Result<()> {
        let driver =
            Driver::of_packed(self.microkernel.clone(), [&self.rows.packed, &self.columns.side.packed]);
        driver.tile(places.map(|place| place * BLOCK), out, monitor)
    }
}

/// The lines of `matrix` in `frame`, packed as each of the `sides`.
fn placed(
    matrix: &Matrix,
    frame: &Frame,
    microkernel: &Microkernel,
    sides: &[Side],
    monitor: &Monitor,
) -> Result<Vec<PlacedSide>> {
    let terms = matrix.ncols();
    let rounding = Rounding {
        microkernel,
        sides,
        group: BLOCK,
        times: 1,
        earlier: 0,
        loaded_terms: terms,
        is_kept: matrix.is_prepared(),
    };
    let load = |[lines, _]: [Range<usize>; 2], tile: ArrayViewMut2<f32>| {
        let units = tile.into_slice().expect("row-major");
        if matrix.lends::<f32>() {
            place::<f32>(matrix, frame, lines, units)
        } else {
            place::<f64>(matrix, frame, lines, units)
        }
    };
    let Rounded { packed, residuals, loaded } =
        rounding.of(matrix.shape(), load, |placings, _, _| placings, monitor)?;
    // Each side takes half of the error of a sum in f32, and half of the errors' product.
    let run = microkernel.run();
    let in_sums = if microkernel.precision().is_integer() { 0 } else { terms.min(run).div_ceil(2) };
    let in_f32 = (ROUNDINGS_OF_A_LINE + in_sums + terms.div_ceil(run)) as f64 * roundoff::unit(Dtype::F32);
    let blank = Block {
        offset: [0.0; BLOCK],
        weight: [0.0; BLOCK],
        length: [0.0; BLOCK],
        error: [0.0; BLOCK],
        size: 0.0,
    };
    let mut blocks = vec![blank; matrix.nrows().div_ceil(BLOCK)];
    let placings = loaded.into_iter().flat_map(|(_, placings)| placings);
    for (line, (Placing { offset, weight, length, size }, [_, square])) in placings.zip(residuals).enumerate()
    {
        let (block, at, error) = (&mut blocks[line / BLOCK], line % BLOCK, square.sqrt() + in_f32);
        (block.offset[at], block.weight[at], block.length[at]) = (offset, weight, length);
        block.error[at] = (roundoff::HEADROOM * (error + error * error / 2.0)) as f32;
        // `min` takes NaN as no limit.
        block.size = block.size.max(size.min(f64::INFINITY));
    }
    let both = packed.into_iter().zip(std::iter::repeat_n(blocks, sides.len()));
    Ok(both.map(|(packed, blocks)| PlacedSide { blocks, packed }).collect())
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
