//! The packed kernel on 16-bit and 8-bit integers, summed in 32 bits.
//!
//! Within a run, each line is rounded to multiples of a *step* of its own, and a sum is multiplied
//! by the steps of its row and its column. Steps are chosen so that no sum can overflow.
//!
//! Integers lie two or four to a 32-bit word. A right panel is rows with a word for each line: first the
//! steps, then for unsigned bytes the sums' starting values, then the integers.

mod coarseness;
mod dither;
mod grid;
mod isa;
mod lanes;
mod multiply;
mod residual;
mod rounding;
mod scale;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;
use std::sync::Arc;

pub use coarseness::Coarseness;
pub use dither::Dither;
use grid::Grid;
pub use grid::{ByteSums, RUN};
pub use isa::{Family, Isa};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use rounding::Packing;
pub use rounding::Rounding;
pub use scale::{FRACTION_BITS, LEAST_PEAK};

use super::instructions::arch;
use super::panels::{Blocks, Norms, Place, ROWS, Side};
use super::{Precision, Real, Store};
use crate::memory::Scratch;

/// Shorter runs would spend more on storing their sums than they save over f64.
const SHORTEST_RUN: usize = 64;

#[derive(Clone)]
pub struct Integers {
    isa: Isa,
    grid: Grid,
    run: usize,
    rounding: Rounding,
    /// What each term is multiplied by on the left and on the right before it is rounded.
    balance: Option<Arc<[Vec<f32>; 2]>>,
}

impl Integers {
    /// `balance` has a factor for each column of A, by which that row of B is divided. Zero drops the term.
    pub fn rounding(isa: Isa, precision: Precision, rounding: Rounding, balance: Option<Vec<f32>>) -> Self {
        let with_reciprocals = |factors: Vec<f32>| {
            let reciprocals =
                factors.iter().map(|&factor| if factor > 0.0 { factor.recip() } else { 0.0 }).collect();
            Arc::new([factors, reciprocals])
        };
        Self {
            isa,
            grid: Grid::new(precision, isa.traits().byte_sums),
            run: RUN,
            rounding,
            balance: balance.map(with_reciprocals),
        }
    }

    /// The same with a step for each `run` terms, which is a power of two up to [`RUN`].
    pub fn in_runs_of(self, run: usize) -> Self {
        assert!(run.is_power_of_two() && (SHORTEST_RUN..=RUN).contains(&run));
        Self { run, ..self }
    }

    /// The quickest kernel that is exact for integers within `ranges`, if there is one.
    pub fn exact(isa: Isa, ranges: &[RangeInclusive<f64>; 2]) -> Option<Self> {
        let runs =
            std::iter::successors(Some(RUN), |run| Some(run / 2)).take_while(|&run| run >= SHORTEST_RUN);
        let shapes = [(Precision::Int8, RUN)].into_iter().chain(runs.map(|run| (Precision::Int16, run)));
        let grids = shapes.map(|(precision, run)| (Grid::new(precision, isa.traits().byte_sums), run));
        let (grid, run) = { grids }.find(|(grid, run)| grid.holds(ranges, *run))?;
        Some(Self { isa, grid, run, rounding: Rounding::Needless, balance: None })
    }

    pub fn precision(&self) -> Precision {
        self.grid.precision
    }

    pub fn coarseness(&self, side: Side, tile: ArrayView2<f32>, first_term: usize) -> Coarseness {
        let (mut scratch, (lines, terms)) = (Scratch::default(), tile.dim());
        let panels = scratch.room(self.packed_len(side, lines, terms));
        self.pack(Place { side, first_line: 0, first_term }, tile, panels, &mut []);
        Coarseness::new(
            tile,
            self.factors(side, first_term, terms).unwrap_or(&[1.0; RUN]),
            self.steps(side, panels, [lines, terms]),
        )
    }

    /// Leaves in a packed tile with contiguous rows what rounding has left out. There must be no balance.
    pub fn subtract(&self, side: Side, tile: ArrayViewMut2<f32>, panels: &[u32]) {
        residual::subtract(self.grid, (side, self.panel_lines()), tile, panels);
    }

    /// Adds to each of `values` the number that its line has for `term`, in right `panels` of so many `terms`.
    pub fn add_term(&self, panels: &[u32], [term, terms]: [usize; 2], values: &mut [f32]) {
        residual::add_term(self.grid, self.panel_lines(), panels, [term, terms], values);
    }

    /// The variance of what rounding would leave out of an entry, for each line of a `tile` within one run.
    pub fn variances(&self, tile: ArrayView2<f32>) -> Vec<f64> {
        /// That of a number which is uniform within one step.
        const UNIFORM: f64 = 1.0 / 12.0;
        // This side needs no transposing.
        let side = if tile.strides()[1] == 1 { Side::Left } else { Side::Right };
        let (mut scratch, (lines, terms)) = (Scratch::default(), tile.dim());
        let panels = scratch.room(self.packed_len(side, lines, terms));
        self.pack(Place { side, first_line: 0, first_term: 0 }, tile, panels, &mut []);
        self.steps(side, panels, [lines, terms]).map(|step| UNIFORM * f64::from(step).powi(2)).collect()
    }

    /// The step of each line in packed `panels`.
    pub fn steps(&self, side: Side, panels: &[u32], [lines, terms]: [usize; 2]) -> impl Iterator<Item = f32> {
        let (width, grid) = (self.panel_lines(), self.grid);
        (0..lines)
            .map(move |line| match side {
                Side::Left => (line + 1) * grid.left_stride(terms) - 1,
                Side::Right => line / width * width * grid.right_panel(terms).rows() + line % width,
            })
            .map(|at| f32::from_bits(panels[at]))
    }

    fn factors(&self, side: Side, first_term: usize, terms: usize) -> Option<&[f32]> {
        self.balance.as_ref().map(|factors| &factors[side as usize][first_term..][..terms])
    }

    pub fn run(&self) -> usize {
        self.run
    }

    pub fn panel_lines(&self) -> usize {
        self.isa.traits().panel_lines
    }

    pub fn packed_len(&self, side: Side, lines: usize, terms: usize) -> usize {
        match side {
            Side::Left => lines * self.grid.left_stride(terms),
            Side::Right => lines.next_multiple_of(self.panel_lines()) * self.grid.right_panel(terms).rows(),
        }
    }

    pub fn pack<S: Real>(
        &self,
        place: Place,
        tile: ArrayView2<S>,
        panels: &mut [u32],
        line_squares: &mut [f64],
    ) -> Norms {
        let (grid, rounding, width) = (self.grid, &self.rounding, self.panel_lines());
        let factors = self.factors(place.side, place.first_term, tile.ncols());
        arch().dispatch(Packing {
            grid,
            rounding,
            width,
            place,
            tile: tile.view(),
            factors,
            panels,
            line_squares,
        })
    }

    pub fn multiply<O: Real>(&self, mut out: ArrayViewMut2<O>, store: Store, blocks: Blocks<u32>) {
        // A last panel that is partly empty takes a kernel with fewer rows.
        let left_over = out.nrows() % ROWS;
        let most = out.nrows() - if left_over <= multiply::MIDDLING { left_over } else { 0 };
        let (upper, lower) = out.view_mut().split_at(Axis(0), most);
        let work = |out, blocks| multiply::Work { grid: self.grid, out, store, blocks };
        if most > 0 {
            self.isa.multiply::<O, ROWS>(work(upper, blocks));
        }
        let left = &blocks.left[most * self.grid.left_stride(blocks.terms)..];
        let fetched = most.div_ceil(ROWS)
            * lower.ncols().div_ceil(self.panel_lines())
            * self.grid.right_panel(blocks.terms).integers;
        let blocks = Blocks { left, ahead: blocks.ahead.get(fetched..).unwrap_or_default(), ..blocks };
        match lower.nrows() {
            0 => {}
            1..=multiply::LOW => self.isa.multiply::<O, { multiply::LOW }>(work(lower, blocks)),
            _ => self.isa.multiply::<O, { multiply::MIDDLING }>(work(lower, blocks)),
        }
    }
}
