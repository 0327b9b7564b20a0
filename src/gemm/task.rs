//! One thread's part of a product: it packs what is not packed yet, a run at a time, and multiplies it at once.

use std::ops::Range;

use ndarray::{ArrayViewMut2, Axis};

use super::Tally;
use super::cut::{BLOCK, Cut};
use crate::api::monitor::Monitor;
use crate::gemm::{Extent, Packed, PackedBlock};
use crate::matrix::pieces;
use crate::simd::panels::{Blocks, Kernel, Norms, Place, Side, list_cache_lines};
use crate::simd::squares::squares_of;
use crate::simd::{Real, Store};
use crate::{Matrix, Result};

/// A smaller operand is likely to be in the caches already.
const LEAST_ENTRIES_AHEAD: usize = 1 << 21;

pub struct Operands<'a, K> {
    pub kernel: K,
    /// A and Bᵀ.
    pub sides: [Matrix<'a>; 2],
    pub cut: Cut,
}

pub struct Task<'o, O> {
    /// The first row and column of `out` in the product.
    pub corner: [usize; 2],
    pub terms: Range<usize>,
    /// The term that starts the sums in `out`.
    pub first_term: usize,
    pub out: ArrayViewMut2<'o, O>,
}

/// What a task should look at, beside the entries that it is the first to pack.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub product: bool,
    pub rows: bool,
}

/// A task's part of a [`Tally`].
#[derive(Default)]
pub struct Seen {
    /// Each with its side and its run.
    runs: Vec<(Side, usize, Norms)>,
    bands: Vec<(usize, f64)>,
    top: usize,
    rows: [Vec<f64>; 2],
}

impl Seen {
    pub fn add_to(&self, tally: &mut Tally) {
        self.runs.iter().for_each(|&(side, run, norms)| tally.add_run(side as usize, run, norms));
        self.bands.iter().for_each(|&(band, squares)| tally.add_band(band, squares));
        for (matrix, rows) in self.rows.iter().enumerate().filter(|(_, rows)| !rows.is_empty()) {
            tally.add_rows(matrix, self.top, rows);
        }
    }
}

impl<'a, K: Kernel> Operands<'a, K> {
    pub fn extent(&self, side: Side, lines: Range<usize>, terms: Range<usize>) -> Extent {
        Extent::new(
            &self.kernel,
            side,
            [lines, terms],
            if side == Side::Left { self.cut.band } else { BLOCK },
        )
    }

    fn pack(
        &self,
        side: Side,
        block: PackedBlock<K::Word>,
        line_squares: &mut [f64],
        decoded: &mut Vec<K::Input>,
    ) -> (Side, usize, Norms) {
        let (PackedBlock { lines, terms, words }, source) = (block, &self.sides[side as usize]);
        let place = Place { side, first_line: lines.start, first_term: terms.start };
        let norms = if source.lends::<f64>() {
            self.kernel.pack(place, source.tile::<f64>(lines, terms, &mut Vec::new()), words, line_squares)
        } else if source.lends::<f32>() {
            self.kernel.pack(place, source.tile::<f32>(lines, terms, &mut Vec::new()), words, line_squares)
        } else {
            self.kernel.pack(place, source.tile(lines, terms, decoded), words, line_squares)
        };
        (side, place.first_term / self.kernel.run(), norms)
    }

    /// Packs a block that several tasks will share.
    pub fn pack_alone(&self, side: Side, block: PackedBlock<K::Word>, wants_rows: bool) -> Seen {
        let (top, mut squares) = (
            block.lines.start,
            vec![0.0; if wants_rows && side == Side::Left { block.lines.len() } else { 0 }],
        );
        let runs = vec![self.pack(side, block, &mut squares, &mut Vec::new())];
        Seen { runs, bands: Vec::new(), top, rows: [squares, Vec::new()] }
    }

    /// The cache lines that a task on these `lines` and `terms` will pack once it has come as far as `next_term`.
    fn packed_next(
        &self,
        lines: [Range<usize>; 2],
        is_packed: [bool; 2],
        terms: &Range<usize>,
        next_term: usize,
    ) -> Vec<usize> {
        let (mut addresses, is_last) = (Vec::new(), next_term == terms.end);
        for (side, (source, lines)) in self.sides.iter().zip(lines).enumerate() {
            let is_large = source.nrows() * source.ncols() >= LEAST_ENTRIES_AHEAD;
            if !K::FETCHES_AHEAD || !is_large || is_packed[side] || is_last && !is_packed[1 - side] {
                continue;
            }
            // A thread mostly goes on to the task with the next lines.
            let (lines, first) = match is_last {
                true => (lines.end..source.nrows().min(lines.end + lines.len()), terms.start),
                false => (lines, next_term),
            };
            let run = first..terms.end.min(first + self.kernel.run());
            if source.lends::<f64>() && !lines.is_empty() {
                list_cache_lines(source.tile::<f64>(lines, run, &mut Vec::new()), &mut addresses);
            } else if source.lends::<f32>() && !lines.is_empty() {
                list_cache_lines(source.tile::<f32>(lines, run, &mut Vec::new()), &mut addresses);
            }
        }
        addresses
    }

    /// A side that is not `packed` is packed here. With `upper_only`, tiles wholly below the diagonal are left out.
    pub fn multiply<O: Real>(
        &self,
        Task { corner: [top, first_column], terms, first_term, mut out }: Task<O>,
        packed: [Option<&Packed<K::Word>>; 2],
        upper_only: bool,
        wanted: Option<Wanted>,
        monitor: &Monitor,
    ) -> Result<Seen> {
        let (rows, band, mut seen) = (top..top + out.nrows(), self.cut.band, Seen { top, ..Seen::default() });
        let ([mut own_left, mut own_right], mut decoded) = ([(); 2].map(|()| Packed::default()), Vec::new());
        // Of the tasks that pack the same entries, the one at the edge of the product counts them.
        let counts =
            [first_column == 0 && packed[0].is_none(), top == 0].map(|is_first| is_first && wanted.is_some());
        if let Some(Wanted { product, rows: true }) = wanted {
            seen.rows =
                [counts[0], product].map(|is_wanted| vec![0.0; if is_wanted { rows.len() } else { 0 }]);
        }
        let lines = [rows.clone(), first_column..first_column + out.ncols()];
        let tiles = out.ncols().div_ceil(BLOCK) * rows.len().div_ceil(band);
        for run in pieces(terms.clone(), self.kernel.run()) {
            monitor.check()?;
            let addresses = self.packed_next(lines.clone(), packed.map(|it| it.is_some()), &terms, run.end);
            let mut ahead = addresses.chunks(addresses.len().div_ceil(tiles).max(1));
            if packed[0].is_none() {
                for block in own_left.lay_out(self.extent(Side::Left, rows.clone(), run.clone())) {
                    let squares = seen.rows[0]
                        .get_mut(block.lines.start - top..block.lines.end - top)
                        .unwrap_or_default();
                    let found = self.pack(Side::Left, block, squares, &mut decoded);
                    seen.runs.extend(counts[0].then_some(found));
                }
            }
            for (left, mut strip) in
                (first_column..).step_by(BLOCK).zip(out.axis_chunks_iter_mut(Axis(1), BLOCK))
            {
                let columns = left..left + strip.ncols();
                if packed[1].is_none() {
                    for block in own_right.lay_out(self.extent(Side::Right, columns.clone(), run.clone())) {
                        let found = self.pack(Side::Right, block, &mut [], &mut decoded);
                        seen.runs.extend(counts[1].then_some(found));
                    }
                }
                let tiles = (top..).step_by(band).zip(strip.axis_chunks_iter_mut(Axis(0), band));
                for (first_row, mut tile) in
                    tiles.take_while(|(first_row, _)| !upper_only || *first_row < columns.end)
                {
                    let blocks = Blocks {
                        left: packed[0].unwrap_or(&own_left).block(first_row, run.start),
                        right: packed[1].unwrap_or(&own_right).block(left, run.start),
                        terms: run.len(),
                        ahead: ahead.next().unwrap_or_default(),
                    };
                    let store = if run.start == first_term { Store::Replace } else { Store::Add };
                    match upper_only && first_row == left {
                        true => self.kernel.multiply_upper(tile.view_mut(), store, blocks),
                        false => self.kernel.multiply(tile.view_mut(), store, blocks),
                    }
                    if run.end == terms.end && wanted.is_some_and(|wanted| wanted.product) {
                        let squares = squares_of(
                            tile.view(),
                            seen.rows[1].get_mut(first_row - top..).unwrap_or_default(),
                        );
                        seen.bands.push((first_row / band, squares));
                    }
                }
            }
        }
        Ok(seen)
    }
}
