//! Packs a whole side ahead of its products, and measures what rounding leaves out from the panels themselves.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};

use super::packed::{Extent, Packed, PackedBlock};
use crate::api::monitor::Monitor;
use crate::matrix::{RowBuffer, cut_into_tiles, pieces};
use crate::memory::{self, Scratch};
use crate::simd::Microkernel;
use crate::simd::panels::{Place, Side};
use crate::simd::squares::squares_in_f64;
use crate::{Matrix, Result, threads};

/// The lines that are rounded at a time: whole panels with any instructions.
pub const PART: usize = 64;

/// Loading an entry, rounding it and measuring it, in flops of the f64 microkernel.
pub const COST_OF_AN_ENTRY: f64 = 30.0;

pub struct Rounding<'r> {
    pub microkernel: &'r Microkernel,
    /// A line is rounded alike on either side, so one pass can pack both.
    pub sides: &'r [Side],
    /// The lines of a block.
    pub group: usize,
    /// See [`Extent::roundings`].
    pub times: usize,
    /// The roundings before those, whose integers have been used already.
    pub earlier: usize,
    /// The terms that are loaded at once: a run, or all.
    pub loaded_terms: usize,
    /// The panels outlive the call, so they get memory that just fits.
    pub is_kept: bool,
}

pub struct Rounded<L> {
    /// One for each side.
    pub packed: Vec<Packed>,
    /// For each line, the squares of what the first rounding left out, and of what the last did.
    pub residuals: Vec<[f64; 2]>,
    /// What each review returned, with its first line.
    pub loaded: Vec<(usize, L)>,
}

impl Rounding<'_> {
    /// Of the rows of a dense `matrix`.
    pub fn of_rows(&self, matrix: &Matrix, monitor: &Monitor) -> Result<Rounded<()>> {
        let load = |[lines, terms]: [Range<usize>; 2], mut tile: ArrayViewMut2<f32>| {
            tile.assign(&matrix.row_tile(lines, terms, &mut RowBuffer::default()));
        };
        self.of(matrix.shape(), load, |(), _, _| (), monitor)
    }

    /// `load` overwrites a tile with some lines and terms of a side of this shape. `review` gets what that returned,
    /// the first term, and what rounding has left out of the tile.
    pub fn of<T, L: Send>(
        &self,
        (height, width): (usize, usize),
        load: impl Fn([Range<usize>; 2], ArrayViewMut2<f32>) -> T + Sync,
        review: impl Fn(T, usize, ArrayView2<f32>) -> L + Sync,
        monitor: &Monitor,
    ) -> Result<Rounded<L>> {
        let extents = self.sides.iter().map(|&side| {
            Extent::new(self.microkernel, side, [0..height, 0..width], self.group).rounded_times(self.times)
        });
        let room = |extent: Extent| if self.is_kept { Packed::fitting(&extent) } else { Packed::default() };
        let mut packed = Vec::from_iter(extents.clone().map(room));
        let mut blocks =
            Vec::from_iter(packed.iter_mut().zip(extents).map(|(packed, extent)| packed.lay_out(extent)));
        let mut tasks = Vec::new();
        for lines in pieces(0..height, self.group) {
            for terms in pieces(0..width, self.loaded_terms) {
                let runs = terms.len().div_ceil(self.microkernel.run());
                let rooms = Vec::from_iter(blocks.iter_mut().map(|blocks| Vec::from_iter(blocks.take(runs))));
                tasks.push((lines.clone(), terms, rooms));
            }
        }
        let found = threads::try_map(
            tasks,
            COST_OF_AN_ENTRY * (height * width) as f64,
            |(lines, terms, mut rooms)| {
                monitor.check()?;
                let (mut scratch, mut loaded, mut residuals) = (Scratch::default(), Vec::new(), Vec::new());
                for part in pieces(lines.clone(), PART) {
                    let room = scratch.room(part.len() * terms.len());
                    let mut tile =
                        ArrayViewMut2::from_shape((part.len(), terms.len()), room).expect("lengths agree");
                    let found = load([part.clone(), terms.clone()], tile.view_mut());
                    residuals.extend(self.round_part(tile.view_mut(), [part.start, terms.start], &mut rooms));
                    loaded.push((part.start, review(found, terms.start, tile.view())));
                }
                Ok((lines.start, residuals, loaded))
            },
        )?;
        drop(blocks);
        let mut rounded = Rounded { packed, residuals: vec![[0.0; 2]; height], loaded: Vec::new() };
        for (top, residuals, loaded) in found {
            for (sums, [first, last]) in rounded.residuals[top..].iter_mut().zip(residuals) {
                *sums = [sums[0] + first, sums[1] + last];
            }
            rounded.loaded.extend(loaded);
        }
        Ok(rounded)
    }

    /// `rooms` has the block of each run, for each side.
    fn round_part(
        &self,
        mut part: ArrayViewMut2<f32>,
        [top, left]: [usize; 2],
        rooms: &mut [Vec<PackedBlock>],
    ) -> Vec<[f64; 2]> {
        let mut residuals = vec![[0.0; 2]; part.nrows()];
        let times = self.earlier + self.times;
        for (run, time) in (0..rooms[0].len()).flat_map(|run| (0..times).map(move |time| (run, time))) {
            let PackedBlock { lines, terms, .. } = &rooms[0][run];
            let mut tile = part.slice_mut(s![.., terms.start - left..terms.end - left]);
            let (above, terms) =
                (time.saturating_sub(self.earlier) * lines.len() + top - lines.start, terms.len());
            let start = |side| self.microkernel.packed_len(side, above, terms);
            for (&side, rooms) in self.sides.iter().zip(&mut *rooms) {
                let place = Place { side, first_line: 0, first_term: 0 };
                self.microkernel.pack(place, tile.view(), &mut rooms[run].words[start(side)..], &mut []);
            }
            if let Microkernel::Integers(integers) = self.microkernel {
                integers.subtract(
                    self.sides[0],
                    tile.view_mut(),
                    &rooms[0][run].words[start(self.sides[0])..],
                );
                for ([first, last], square) in residuals.iter_mut().zip(squares_in_f64(tile.view())) {
                    *first += if time == 0 { square } else { 0.0 };
                    *last += if time + 1 == times { square } else { 0.0 };
                }
            }
        }
        residuals
    }
}

/// What rounding has left out of the rows of `matrix`, which `packed` holds as a right side.
pub fn residual(
    matrix: &Matrix,
    microkernel: &Microkernel,
    packed: &Packed,
    monitor: &Monitor,
) -> Result<Array2<f32>> {
    let mut residual = memory::zeros(matrix.nrows(), matrix.ncols());
    let Microkernel::Integers(integers) = microkernel else { return Ok(residual) };
    let tiles = cut_into_tiles(residual.view_mut(), [packed.extent.group, microkernel.run()]);
    threads::try_map(tiles, matrix.cost_of_pass(), |([top, left], mut tile)| {
        let (lines, terms) = (top..top + tile.nrows(), left..left + tile.ncols());
        tile.assign(&matrix.row_tile(lines, terms, &mut RowBuffer::default()));
        integers.subtract(Side::Right, tile, packed.block(top, left));
        monitor.check()
    })?;
    Ok(residual)
}
