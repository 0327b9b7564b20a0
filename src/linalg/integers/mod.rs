//! The packed kernel on 16-bit and 8-bit integers, summed in 32 bits.
//!
//! Within a run, each line is rounded to multiples of a *step* of its own, and a sum is multiplied
//! by the steps of its row and its column. Steps are chosen so that no sum can overflow.
//!
//! A panel is rows of 32-bit words, with a word for each line: first the steps, then on the right
//! of an 8-bit product the sums' starting values, then the integers, two or four to a word.

mod grid;
mod isa;
mod lanes;
mod multiply;
mod rounding;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use grid::Grid;
pub use grid::{Bits, RUN};
pub use isa::Isa;
use ndarray::{ArrayView2, ArrayViewMut2};

pub use rounding::Coarseness;

use super::packed::{Blocks, Kernel, ROWS, Side};
use super::{Real, Store};

/// Shorter runs would spend more on storing their sums than they save over f64.
const SHORTEST_RUN: usize = 64;

pub struct Integers {
    isa: Isa,
    grid: Grid,
    run: usize,
    /// What each term is multiplied by on the left and on the right before it is rounded. `None`
    /// if the entries are integers that fit as they are.
    factors: Option<[Vec<f32>; 2]>,
}

impl Integers {
    pub fn rounding(isa: Isa, bits: Bits, factors: [Vec<f32>; 2]) -> Self {
        Self { isa, grid: Grid::new(bits, isa.traits().byte_sums), run: RUN, factors: Some(factors) }
    }

    /// The quickest kernel that is exact for integers within `ranges`, if there is one.
    pub fn exact(isa: Isa, ranges: &[RangeInclusive<f64>; 2]) -> Option<Self> {
        let runs =
            std::iter::successors(Some(RUN), |run| Some(run / 2)).take_while(|&run| run >= SHORTEST_RUN);
        let shapes = [(Bits::Eight, RUN)].into_iter().chain(runs.map(|run| (Bits::Sixteen, run)));
        let grids = shapes.map(|(bits, run)| (Grid::new(bits, isa.traits().byte_sums), run));
        let (grid, run) = { grids }.find(|(grid, run)| grid.holds(ranges, *run))?;
        Some(Self { isa, grid, run, factors: None })
    }

    pub fn bits(&self) -> Bits {
        self.grid.bits
    }

    pub fn coarseness(&self, side: Side, tile: ArrayView2<f32>, first_term: usize) -> Coarseness {
        let factors = self.factors(side, first_term, tile.ncols()).expect("a kernel that rounds");
        rounding::coarseness(self.grid, tile, factors)
    }

    /// The step of each line in packed `panels` of `terms` terms, and then of the padding.
    pub fn steps(&self, side: Side, panels: &[u32], terms: usize) -> impl Iterator<Item = f32> {
        let lines = self.panel_lines(side);
        let panels = panels.chunks_exact(lines * self.grid.panel(side, terms).rows());
        panels.flat_map(move |panel| panel[..lines].iter().map(|&bits| f32::from_bits(bits)))
    }

    fn factors(&self, side: Side, first_term: usize, terms: usize) -> Option<&[f32]> {
        self.factors.as_ref().map(|factors| &factors[side as usize][first_term..][..terms])
    }

    fn panel_lines(&self, side: Side) -> usize {
        match side {
            Side::Left => ROWS,
            Side::Right => self.isa.traits().panel_lines,
        }
    }
}

impl Kernel for Integers {
    type Input = f32;
    type Word = u32;

    fn run(&self) -> usize {
        self.run
    }

    fn block_lines(&self) -> usize {
        rounding::MOST_LINES
    }

    fn packed_len(&self, side: Side, lines: usize, terms: usize) -> usize {
        lines.next_multiple_of(self.panel_lines(side)) * self.grid.panel(side, terms).rows()
    }

    fn pack(&self, side: Side, tile: ArrayView2<f32>, first_term: usize, panels: &mut [u32]) {
        let factors = self.factors(side, first_term, tile.ncols());
        rounding::pack(self.grid, side, self.panel_lines(side), tile, factors, panels);
    }

    fn multiply<O: Real>(&self, mut out: ArrayViewMut2<O>, store: Store, blocks: Blocks<u32>) {
        self.isa.multiply(multiply::Work { grid: self.grid, out: out.view_mut(), store, blocks });
    }
}
