//! A side that is rounded to integers once, and its products with any other.
//!
//! Its lines fill the right panels, whichever operand it is. The other side, the *input*, is rounded at
//! each call. What rounding leaves out of either is measured from the panels themselves.

use std::ops::{Range, RangeInclusive};

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};

use super::{Extent, Packed, PackedBlock};
use crate::api::monitor::Monitor;
use crate::matrix::{RowBuffer, cut_into_tiles, pieces};
use crate::memory::{self, Scratch};
use crate::simd::integers::{Bits, Integers, Isa, RUN, Rounding};
use crate::simd::panels::{Blocks, Kernel, ROWS, Side};
use crate::simd::squares::{squares_in_f64, squares_of};
use crate::simd::{Real, Store};
use crate::{Dtype, Matrix, Result, threads};

/// The lines of a right block, which stays in the second cache while a band goes by.
const BLOCK: usize = 128;

/// The most lines of the input that a task takes, and the tasks that a product is cut into if it can be.
const HIGHEST_BAND: usize = 48 * ROWS;
const ENOUGH_TASKS: usize = 16;

/// With more, the doubled arithmetic costs more than reading and packing the side again would.
const MOST_LINES_ROUNDED_TWICE: usize = 64;

/// So much of the input is packed at a time, and stays in the last cache.
const STAGE_BYTES: usize = 4 << 20;

/// More runs than this are added up in f64, since their rounding in f32 would near that of 16 bits.
const MOST_RUNS_IN_F32: usize = 16;

/// In flops of the f64 kernel: rounding an entry and measuring it, and bringing one in from memory.
const ROUND_ENTRY: f64 = 30.0;
const READ_ENTRY: f64 = 4.0;

pub struct RoundedSide {
    kernel: Integers,
    packed: Packed<u32>,
    shape: (usize, usize),
}

/// What a product saw of one line of the input, as sums of squares.
#[derive(Clone, Copy, Default)]
pub struct InputLine {
    pub entries: f64,
    /// What its first rounding left out, and what is still left out after any second.
    pub first_residual: f64,
    pub residual: f64,
    /// Its line of the product.
    pub product: f64,
}

impl RoundedSide {
    /// The rounded rows of a dense `side`, and what rounding left out of them.
    pub fn new(side: &Matrix, bits: Bits, monitor: &Monitor) -> Result<(Self, Array2<f32>)> {
        let (kernel, shape @ (lines, terms)) =
            (Integers::rounding(Isa::best(), bits, Rounding::Nearest, None), side.shape());
        let extent = Extent::new(&kernel, Side::Right, [0..lines, 0..terms], BLOCK);
        let (mut packed, mut residual) = (Packed::fitting(&extent), memory::zeros::<f32>(lines, terms));
        let blocks = packed.lay_out(extent);
        let tasks = blocks.zip(cut_into_tiles(residual.view_mut(), [BLOCK, RUN]));
        let round = |(PackedBlock { lines, terms, words }, (_, mut tile)): (
            PackedBlock<u32>,
            (_, ArrayViewMut2<f32>),
        )| {
            tile.assign(&side.row_tile(lines, terms, &mut RowBuffer::default()));
            kernel.pack_and_subtract(Side::Right, tile, words);
            monitor.check()
        };
        threads::try_map(tasks, ROUND_ENTRY * side.stored_entries(), round)?;
        Ok((Self { kernel, packed, shape }, residual))
    }

    pub fn bytes(&self) -> usize {
        self.packed.bytes()
    }

    /// The type that the runs of a product in `dtype` are added up in.
    pub fn sums(terms: usize, dtype: Dtype) -> Dtype {
        if terms.div_ceil(RUN) <= MOST_RUNS_IN_F32 { dtype } else { Dtype::F64 }
    }

    /// How many times an input of `lines` lines may be rounded. A second rounding takes what the first has left
    /// out, and doubles the rows. With a very few, it only fills the kernel, and with some it still beats packing both sides.
    pub fn roundings(lines: usize) -> RangeInclusive<usize> {
        match lines {
            _ if 2 * lines <= ROWS => 2..=2,
            ..=MOST_LINES_ROUNDED_TWICE => 1..=2,
            _ => 1..=1,
        }
    }

    /// About `lines` of its lines, as a number that cuts no block.
    pub fn whole_blocks(lines: usize) -> usize {
        lines.max(1).next_multiple_of(BLOCK)
    }

    /// Overwrites `out`, in either order, with the products of the rows of `input` and its own `lines`.
    /// `seen` has a place for each row of the input, and its squares of the product are added to.
    pub fn multiply<T: Real>(
        &self,
        input: Input,
        lines: Range<usize>,
        mut out: ArrayViewMut2<T>,
        seen: &mut [InputLine],
    ) -> Result<()> {
        let (terms, height) = (self.shape.1, input.rows.nrows());
        let bands = ENOUGH_TASKS.div_ceil(lines.len().div_ceil(BLOCK)).max(height.div_ceil(HIGHEST_BAND));
        let band = height.div_ceil(bands).next_multiple_of(ROWS);
        let band_bytes =
            size_of::<u32>() * Extent::new(&self.kernel, Side::Left, [0..band, 0..terms], band).len();
        let (stage, mut left) = (band * (STAGE_BYTES / band_bytes).max(1), Packed::default());
        let stages = pieces(0..height, stage).zip(out.axis_chunks_iter_mut(Axis(0), stage));
        for ((rows, out), seen) in stages.zip(seen.chunks_mut(stage)) {
            self.round(Input { rows: &input.rows.rows(rows), ..input }, band, &mut left, seen)?;
            let cost = (out.ncols() * terms) as f64 * (READ_ENTRY + out.nrows() as f64 / 2.0);
            let mut tiles = cut_into_tiles(out, [band, BLOCK]);
            // Tiles of one column follow each other, while their right blocks are still near.
            tiles.sort_by_key(|&([_, first], _)| first);
            let of_tile = |([top, first], mut tile): ([usize; 2], ArrayViewMut2<T>)| {
                let corner = [input.roundings * top, lines.start + first];
                let squares = match input.sums {
                    sums if sums.bytes() == size_of::<T>()
                        && input.roundings == 1
                        && tile.strides()[1] == 1 =>
                    {
                        self.sum(&left, corner, tile.view_mut());
                        squares_of_rows(tile.view())
                    }
                    Dtype::F32 => self.tile::<f32, T>(&left, input.roundings, corner, tile),
                    Dtype::F64 => self.tile::<f64, T>(&left, input.roundings, corner, tile),
                };
                input.monitor.check().map(|()| (top, squares))
            };
            for found in threads::map(tiles, cost, of_tile) {
                let (top, squares) = found?;
                seen[top..].iter_mut().zip(squares).for_each(|(line, square)| line.product += square);
            }
        }
        Ok(())
    }

    /// Packs the input. A band that is rounded twice has its second rounding below its first.
    fn round(
        &self,
        Input { rows: input, roundings, monitor, .. }: Input,
        band: usize,
        left: &mut Packed<u32>,
        seen: &mut [InputLine],
    ) -> Result<()> {
        let (height, terms) = input.shape();
        let extent =
            Extent::new(&self.kernel, Side::Left, [0..roundings * height, 0..terms], roundings * band);
        let of_block = |PackedBlock { lines, terms, words }: PackedBlock<u32>| {
            let (rows, mut scratch) = (lines.start / roundings..lines.end / roundings, Scratch::default());
            let mut tile = ArrayViewMut2::from_shape(
                (rows.len(), terms.len()),
                scratch.room::<f32>(rows.len() * terms.len()),
            )
            .expect("lengths agree");
            tile.assign(&input.row_tile(rows.clone(), terms.clone(), &mut RowBuffer::default()));
            let mut squares = Vec::from_iter(squares_in_f64(tile.view()));
            for panels in
                words.chunks_mut(self.kernel.packed_len(Side::Left, rows.len(), terms.len())).take(roundings)
            {
                self.kernel.pack_and_subtract(Side::Left, tile.view_mut(), panels);
                squares.extend(squares_in_f64(tile.view()));
            }
            monitor.check().map(|()| (rows, squares))
        };
        seen.iter_mut().for_each(|line| *line = InputLine { product: line.product, ..InputLine::default() });
        for found in threads::map(left.lay_out(extent), ROUND_ENTRY * input.stored_entries(), of_block) {
            let (rows, squares) = found?;
            for (place, line) in seen[rows.clone()].iter_mut().enumerate() {
                line.entries += squares[place];
                line.first_residual += squares[rows.len() + place];
                line.residual += squares[roundings * rows.len() + place];
            }
        }
        Ok(())
    }

    /// Overwrites `sums`, whose rows are contiguous, with the tile that starts at these packed lines.
    fn sum<S: Real>(&self, left: &Packed<u32>, [top, first]: [usize; 2], mut sums: ArrayViewMut2<S>) {
        let mut ahead = Vec::new();
        for terms in pieces(0..self.shape.1, RUN) {
            self.packed.list_ahead([first, terms.start], sums.nrows(), &mut ahead);
            let blocks = Blocks {
                left: left.block(top, terms.start),
                right: self.packed.block(first, terms.start),
                terms: terms.len(),
                ahead: &ahead,
            };
            self.kernel.multiply(
                sums.view_mut(),
                if terms.start == 0 { Store::Replace } else { Store::Add },
                blocks,
            );
        }
    }

    /// For a tile that cannot be summed where it lies. Gives the sum of squares of each of its rows.
    fn tile<S: Real, T: Real>(
        &self,
        left: &Packed<u32>,
        roundings: usize,
        corner: [usize; 2],
        mut out: ArrayViewMut2<T>,
    ) -> Vec<f64> {
        let ((height, width), mut scratch) = (out.dim(), Scratch::default());
        let room = scratch.room::<S>(roundings * out.len());
        let mut sums = ArrayViewMut2::from_shape((roundings * height, width), room).expect("lengths agree");
        self.sum(left, corner, sums.view_mut());
        let (mut totals, seconds) = sums.split_at(Axis(0), height);
        if !seconds.is_empty() {
            totals.zip_mut_with(&seconds, |total, &second| *total = *total + second);
        }
        store(totals.view(), &mut out);
        squares_of_rows(totals.view())
    }
}

/// The other side of a product, and how it is treated.
#[derive(Clone, Copy)]
pub struct Input<'i> {
    pub rows: &'i Matrix<'i>,
    /// See [`RoundedSide::roundings`] and [`RoundedSide::sums`].
    pub roundings: usize,
    pub sums: Dtype,
    pub monitor: &'i Monitor,
}

fn squares_of_rows<S: Real>(tile: ArrayView2<S>) -> Vec<f64> {
    let mut squares = vec![0.0; tile.nrows()];
    squares_of(tile, &mut squares);
    squares
}

fn store<S: Real, T: Real>(sums: ArrayView2<S>, out: &mut ArrayViewMut2<T>) {
    /// A transposed tile is stored in strips of this many rows, which stay in the first cache.
    const STRIP: usize = 16;
    let strip = if out.strides()[1] == 1 { sums.nrows() } else { STRIP };
    for rows in pieces(0..sums.nrows(), strip) {
        (out.slice_mut(s![rows.clone(), ..]))
            .zip_mut_with(&sums.slice(s![rows, ..]), |entry, &sum| *entry = T::from_f64(sum.to_f64()));
    }
}
