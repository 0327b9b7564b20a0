//! A measure between each two lines over the terms that both have: in tiles where that is accurate enough, and else
//! entry by entry.

use once_cell::race::OnceBox;

use super::direct::{self, Direct};
use super::lines::{self, Block, Frame, Presence, scale_for};
use super::tile::{self, BLOCK, Lines, Tile};
use crate::api::monitor::Monitor;
use crate::linalg::roundoff::ROUNDED_ON_READING;
use crate::matrix::{Line, Places, RowBuffer, Source, spread_out};
use crate::product::Operands;
use crate::simd::profile::Exponential;
use crate::{Dtype, Error, Matrix, Measure, Options, Result, memory};

/// The centre of each term of a distance is its median in so many lines.
const SAMPLED_LINES: usize = 33;

/// A tile is made again in f64 if more than one entry in this many would otherwise be computed alone.
const ONE_ENTRY_IN: usize = 64;

#[derive(Clone, Copy)]
pub struct PairwiseMeasure {
    pub measure: Measure,
    /// An entry with fewer is NaN.
    pub least_terms: usize,
}

impl PairwiseMeasure {
    pub fn of(options: &Options) -> Self {
        let fewest = if options.measure.is_distance() { 1 } else { 2 };
        Self { measure: options.measure, least_terms: options.min_pairs.unwrap_or(0).max(fewest) }
    }
}

/// Says which entries of a tile must be more exact, by giving them an infinite bound.
pub type Accuracy<'a> = &'a (dyn Fn(&mut Tile) + Sync);

struct Side<'s> {
    /// Dense. For Spearman's correlation, it has ranks.
    values: Matrix<'s>,
    presences: Vec<Presence>,
    /// In f32 and in f64, once they are needed.
    blocks: [OnceBox<Vec<Block>>; 2],
}

pub struct Pairwise<'s> {
    pub how: PairwiseMeasure,
    /// The rows of A, and unless they are the same, the columns of B.
    sides: Vec<Side<'s>>,
    frame: Frame,
    monitor: &'s Monitor,
}

/// Reads a sparse matrix as a dense one.
struct AsItIs;

impl Source for AsItIs {
    fn read(&self, _: Places, _: &mut [f64]) {}
}

impl<'s> Side<'s> {
    fn new(given: &Matrix<'s>, role: &str, measure: Measure, monitor: &Monitor) -> Result<Self> {
        let has_infinity = |_, line: Line| line.values().iter().fold(false, |any, x| any | x.is_infinite());
        if if given.is_row_major() { given.clone() } else { given.t() }
            .map_rows(monitor, has_infinity)?
            .contains(&true)
        {
            given.require_no_infinity(role)?;
        }
        if given.is_rounded() {
            return Err(Error::input(ROUNDED_ON_READING)
                .within(given.name(role))
                .with_hint("subtract any large offset first"));
        }
        let dense = if given.is_sparse() { given.through(AsItIs) } else { given.with_whole_rows(monitor)? };
        let values = if measure == Measure::Spearman {
            memory::require(2.0 * size_of::<f64>() as f64 * dense.stored_entries(), "the ranks")?;
            Matrix::from_vec(
                dense.map_rows(monitor, |_, line| direct::ranks(line.values()))?.concat(),
                dense.shape().into(),
                false,
            )
        } else {
            dense
        };
        memory::require(size_of::<u32>() as f64 * values.stored_entries(), "the places of the gaps")?;
        Ok(Self { presences: lines::presences(&values, monitor)?, values, blocks: Default::default() })
    }
}

impl<'s> Pairwise<'s> {
    pub fn new(operands: &Operands<'s>, monitor: &'s Monitor) -> Result<Self> {
        monitor.show("finding the gaps", None)?;
        let how = operands.pairwise.expect("pairwise operands");
        let mut sides = vec![Side::new(&operands.a, "A", how.measure, monitor)?];
        if !operands.symmetric {
            sides.push(Side::new(&operands.b.t(), "B", how.measure, monitor)?);
        }
        let frame = if how.measure.is_distance() { shared_frame(&sides) } else { Frame::OfEachLine };
        Ok(Self { how, sides, frame, monitor })
    }

    fn both(&self) -> [&Side<'s>; 2] {
        [&self.sides[0], &self.sides[self.sides.len() - 1]]
    }

    /// About the bound on a correlation from a tile in f32, and on a distance as a part of itself.
    pub fn error_in_f32(&self) -> f64 {
        tile::relative_error::<f32>(self.sides[0].values.ncols())
    }

    /// The same for an entry that is computed alone.
    pub fn error_alone(&self) -> f64 {
        direct::relative_error(self.sides[0].values.ncols())
    }

    fn blocks<'b, T: Exponential>(&self, side: &'b Side) -> Result<&'b [Block]> {
        let build = || Block::all::<T>(&side.values, &self.frame, self.monitor).map(Box::new);
        Ok(side.blocks[T::DTYPE as usize].get_or_try_init(build)?)
    }

    /// Builds on all threads what tiles that start in `dtype` need.
    pub fn make_ready(&self, dtype: Dtype) -> Result<()> {
        let build = if dtype == Dtype::F32 { Self::blocks::<f32> } else { Self::blocks::<f64> };
        self.sides.iter().try_for_each(|side| build(self, side).map(drop))
    }

    fn tile_in<T: Exponential>(&self, places: [usize; 2]) -> Result<Tile> {
        let lines = |which: usize| {
            let (side, place) = (self.both()[which], places[which]);
            let block = &self.blocks::<T>(side)?[place];
            Result::Ok(Lines { block, presences: &side.presences[place * BLOCK..][..block.len()] })
        };
        Tile::new::<T>(self.how, [lines(0)?, lines(1)?], self.monitor)
    }

    /// The tile between two blocks of lines, first tried in `dtype`. No entry of it is in doubt.
    pub fn tile(&self, places: [usize; 2], dtype: Dtype, accuracy: Accuracy) -> Result<Tile> {
        let mut tile =
            if dtype == Dtype::F32 { self.tile_in::<f32>(places)? } else { self.tile_in::<f64>(places)? };
        self.settle_after(accuracy, places, &mut tile, dtype)?;
        Ok(tile)
    }

    fn settle_after(
        &self,
        accuracy: Accuracy,
        places: [usize; 2],
        tile: &mut Tile,
        dtype: Dtype,
    ) -> Result<()> {
        let in_doubt = |tile: &Tile| -> usize {
            (0..tile.height)
                .map(|row| tile.row(row)[1].iter().filter(|&&bound| bound == f64::INFINITY).count())
                .sum()
        };
        // More digits would not mend ranks that are not a pair's own.
        let needs_ranks = if self.how.measure == Measure::Spearman { in_doubt(tile) } else { 0 };
        accuracy(tile);
        let count = in_doubt(tile);
        if dtype == Dtype::F32 && ONE_ENTRY_IN * (count - needs_ranks) > tile.height * tile.width {
            *tile = self.tile_in::<f64>(places)?;
            return self.settle_after(accuracy, places, tile, Dtype::F64);
        }
        let mut direct = Direct::default();
        for row in (0..tile.height).filter(|_| count > 0) {
            self.monitor.check()?;
            let [values, bounds] = tile.row_mut(row);
            for (column, (value, bound)) in
                values.iter_mut().zip(bounds).enumerate().filter(|(_, (_, bound))| **bound == f64::INFINITY)
            {
                (*value, *bound) =
                    self.entry_with(&mut direct, [places[0] * BLOCK + row, places[1] * BLOCK + column]);
            }
        }
        Ok(())
    }

    /// Gives the value of a single entry, which depends on nothing else, and a bound on its error.
    pub fn entries(&self) -> impl FnMut([usize; 2]) -> (f64, f64) {
        let mut direct = Direct::default();
        move |place| self.entry_with(&mut direct, place)
    }

    fn entry_with(&self, direct: &mut Direct, [row, column]: [usize; 2]) -> (f64, f64) {
        let [ours, theirs] = self.both();
        direct.entry(
            self.how,
            [(&ours.values, row), (&theirs.values, column)],
            [&ours.presences[row], &theirs.presences[column]],
        )
    }
}

/// A distance does not see a shift of a term, so the median of each is taken out. A few far points leave it where it is.
fn shared_frame(sides: &[Side]) -> Frame {
    let peaks = sides.iter().flat_map(|side| side.values.fold_rows(|peak, x| peak.max(x.abs())));
    let (scale, last) = (scale_for(peaks.fold(0.0, f64::max)), &sides[sides.len() - 1].values);
    let mut samples = vec![Vec::new(); last.ncols()];
    for line in spread_out(last.nrows(), 1, SAMPLED_LINES) {
        let mut buffer = RowBuffer::<f64>::default();
        let values = samples.iter_mut().zip(last.dense_row(line.start, &mut buffer));
        values.filter(|(_, x)| !x.is_nan()).for_each(|(sample, x)| sample.push(x * scale));
    }
    let median = |mut sample: Vec<f64>| {
        sample.sort_unstable_by(f64::total_cmp);
        sample.get(sample.len() / 2).copied().unwrap_or(0.0)
    };
    Frame::Shared { scale, centres: samples.into_iter().map(median).collect() }
}
