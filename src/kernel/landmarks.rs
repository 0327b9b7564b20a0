//! Nyström's approximation K ≈ K_xL (LLᵀ)⁻¹ K_Ly, from a pivoted Cholesky factor L on some sources, the *landmarks*.
//!
//! The *features* of a point are L⁻¹ times its entries against the landmarks. Its *residual* is the root of its diagonal
//! entry in the Schur complement, and no entry of that is larger than the product of two residuals.

use std::sync::Arc;

use ndarray::{Array2, Axis, s};
use rand::RngExt;

use super::band::{Band, rows_in};
use super::sums::{self, Sources, Sums, Weights};
use super::{Cloud, Oriented};
use crate::api::monitor::Monitor;
use crate::certify::kernel::EntryError;
use crate::linalg::add_multiple;
use crate::linalg::roundoff::{HEADROOM, gamma};
use crate::matrix::{Form, pieces};
use crate::memory::Scratch;
use crate::points::Points;
use crate::random::{Purpose, stream};
use crate::simd::point_tiles::{BAND, LEAF, Row, SOLVED_TOGETHER, substitute};
use crate::simd::{line_sums, vectorised};
use crate::{Dtype, Result, threads};

/// Landmarks are chosen this many at a time. Each round is kept, and depends only on those before it.
pub const ROUND: usize = 4 * SOLVED_TOGETHER;
pub const MOST_ROUNDS: usize = 100;

/// A round draws so many sources, and pivots among those of them with the largest residuals.
const CANDIDATES: usize = 12 * BAND;
const POOL: usize = 3 * BAND;

/// A forecast for other targets draws so many of them.
const SAMPLED_TARGETS: usize = 4 * BAND;

/// Rounding that calls for a larger shift leaves no bound worth having.
const LARGEST_SHIFT: f64 = 1e-5;

struct Round {
    sources: Vec<usize>,
    /// Its rows of L, up to the diagonal of the last.
    rows: Array2<f64>,
    /// Of the rounds before it.
    typical: TypicalResiduals,
}

impl Form for Round {
    fn bytes(&self) -> usize {
        size_of::<f64>() * self.rows.len()
    }
}

/// From samples.
#[derive(Clone, Copy)]
pub struct TypicalResiduals {
    /// The root mean square over the targets, and over the sources.
    pub of_targets: f64,
    pub of_sources: f64,
    pub mean_of_sources: f64,
}

/// A bound on the residual of each point.
pub struct Residuals(pub Vec<f64>);

impl Form for Residuals {
    fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

pub struct Landmarks<'k> {
    pub kernel: Oriented<'k>,
    rounds: Vec<Arc<Round>>,
    points: Points,
    /// Of any computed entry.
    entry_error: f64,
    /// Twice this is added to the diagonal. So LLᵀ is above the true K_LL by this at least, whatever is rounded.
    slack: f64,
}

impl<'k> Landmarks<'k> {
    /// `None` if the points lie too many length scales apart.
    pub fn none(kernel: Oriented<'k>) -> Option<Self> {
        let (most, of_kernel) = (MOST_ROUNDS * ROUND, kernel.kernel);
        let entry_error = EntryError::of_differences::<f64>(of_kernel.dimension())
            .about_a_centre(of_kernel.diameter())
            .absolute();
        let slack = most as f64 * (gamma(most + 2) + entry_error);
        let points = Points::chosen(&kernel.sources.rows, &[]);
        (slack <= LARGEST_SHIFT).then_some(Self { kernel, rounds: Vec::new(), points, entry_error, slack })
    }

    pub fn rounds(&self) -> usize {
        self.rounds.len()
    }

    pub fn rank(&self) -> usize {
        ROUND * self.rounds.len()
    }

    /// Their numbers among the sources. Where there are too few distinct points, some repeat.
    pub fn sources(&self) -> Vec<usize> {
        self.rounds.iter().flat_map(|round| &round.sources).copied().collect()
    }

    /// What the features of one point take at this `rank`, in flops of the f64 microkernel.
    pub fn cost_of_features(&self, rank: usize) -> f64 {
        rank as f64 * (1.15 * rank as f64 + self.kernel.kernel.cost_of_an_entry(Dtype::F64, 0))
    }

    /// The same for all the rounds up to that rank.
    pub fn cost_of_choosing(&self, rank: usize) -> f64 {
        /// Drawing and sorting the candidates, and pivoting, against finding their features.
        const OVERHEAD: f64 = 3.0;
        OVERHEAD * (CANDIDATES * rank / ROUND) as f64 * self.cost_of_features(rank / 2 + ROUND)
    }

    fn next_round(&self, monitor: &Monitor) -> Result<Arc<Round>> {
        self.kernel.sources.rows.kept([self.rounds(), 0], monitor, || self.choose(monitor))
    }

    pub fn typical_residuals(&self, monitor: &Monitor) -> Result<TypicalResiduals> {
        Ok(self.next_round(monitor)?.typical)
    }

    pub fn grow_to(&mut self, rounds: usize, monitor: &Monitor) -> Result<()> {
        while self.rounds() < rounds {
            self.rounds.push(self.next_round(monitor)?);
            self.points = Points::chosen(&self.kernel.sources.rows, &self.sources());
        }
        Ok(())
    }

    /// Gives `see` the features of each band of `points`, with a row for each feature, and their sums of squares.
    pub fn map_features<R: Send>(
        &self,
        (points, bands): (&Points, std::ops::Range<usize>),
        monitor: &Monitor,
        see: impl Fn(&[Row<f64>], Row<f64>) -> R + Sync,
    ) -> Result<Vec<R>> {
        let cost = self.cost_of_features(self.rank()) * (bands.len() * BAND) as f64;
        threads::try_map(bands, cost, |band| {
            monitor.check()?;
            let (mut band, mut scratch) =
                (Band::<f64>::new(self.kernel.kernel, points, band), Scratch::default());
            let panel = rows_in(&mut scratch, self.points.leaves() * LEAF);
            panel.chunks_mut(LEAF).enumerate().for_each(|(leaf, tile)| band.fill(&self.points, leaf, tile));
            let squares = self.solve(panel);
            Ok(see(&panel[..self.rank()], squares))
        })
    }

    /// Overwrites `panel` with L⁻¹ times it, and gives the sum of squares of each column.
    fn solve(&self, panel: &mut [Row<f64>]) -> Row<f64> {
        for first in (0..self.rank()).step_by(SOLVED_TOGETHER) {
            substitute(std::array::from_fn(|row| &self.row(first + row)[..first + SOLVED_TOGETHER]), panel);
        }
        vectorised(
            #[inline(always)]
            || {
                let mut squares = [0.0; BAND];
                for row in &panel[..self.rank()] {
                    for lane in 0..BAND {
                        squares[lane] += row[lane] * row[lane];
                    }
                }
                squares
            },
        )
    }

    fn row(&self, row: usize) -> &[f64] {
        self.rounds[row / ROUND].rows.row(row % ROUND).to_slice().expect("row-major")
    }

    /// Computed features are the exact ones of a point that is moved by no more than this, out of the kernel's space.
    pub fn noise(&self) -> f64 {
        HEADROOM * (self.rank() as f64).sqrt() * (self.entry_error + gamma(self.rank() + 2))
            / self.slack.sqrt()
    }

    /// A bound on the residual of a point whose features have this sum of `squares`, and of the point as it is moved.
    pub fn residual(&self, squares: f64) -> f64 {
        let noise = self.noise();
        ((1.0 - squares).max(0.0) + noise * noise + 2.0 * gamma(self.rank())).sqrt() + noise
    }

    pub fn residuals(&self, cloud: &Cloud, monitor: &Monitor) -> Result<Arc<Residuals>> {
        /// Progress shows after so many bands.
        const BANDS_AT_ONCE: usize = 512;
        let build = || {
            let (points, mut residuals) = (cloud.points(), Vec::new());
            for bands in pieces(0..points.bands(), BANDS_AT_ONCE) {
                monitor.show("measuring the landmarks", Some(bands.start as f64 / points.bands() as f64))?;
                let found = self.map_features((points, bands), monitor, |_, squares| {
                    squares.map(|it| self.residual(it))
                })?;
                residuals.extend_from_slice(found.as_flattened());
            }
            residuals.truncate(points.len());
            Ok(Residuals(residuals))
        };
        cloud.rows.kept([self.rounds(), std::ptr::eq(cloud, self.kernel.sources).into()], monitor, build)
    }

    fn choose(&self, monitor: &Monitor) -> Result<Round> {
        monitor.show("choosing landmarks", None)?;
        let (Oriented { kernel, targets, sources }, rank) = (self.kernel, self.rank());
        let mut rng = stream(0, Purpose::Landmarks, [self.rounds(), 0]);
        let mut draw = |cloud: &Cloud, count: usize| {
            let numbers = match cloud.len() <= count {
                true => Vec::from_iter((0..count).map(|place| place % cloud.len())),
                false => Vec::from_iter((0..count).map(|_| rng.random_range(0..cloud.len()))),
            };
            let points = Points::chosen(&cloud.rows, &numbers);
            let squares =
                self.map_features((&points, 0..points.bands()), monitor, |_, squares| squares)?.concat();
            Result::Ok(Vec::from_iter(squares.into_iter().map(|squares| self.residual(squares)).zip(numbers)))
        };
        let mean = |drawn: &[(f64, usize)], power| {
            drawn.iter().map(|it| it.0.powi(power)).sum::<f64>() / drawn.len() as f64
        };
        let mut candidates = draw(sources, CANDIDATES)?;
        let of_sources = mean(&candidates, 2).sqrt();
        let of_targets = if self.kernel.is_symmetric() {
            of_sources
        } else {
            mean(&draw(targets, SAMPLED_TARGETS)?, 2).sqrt()
        };
        let typical = TypicalResiduals { of_targets, of_sources, mean_of_sources: mean(&candidates, 1) };

        candidates.truncate(CANDIDATES.min(sources.len().max(POOL)));
        candidates.sort_by(|x, y| y.0.total_cmp(&x.0));
        let numbers = Vec::from_iter(candidates[..POOL].iter().map(|&(_, source)| source));
        let (pool, mut features) =
            (Points::chosen(&sources.rows, &numbers), Array2::zeros((rank + ROUND, POOL)));
        let bands = self
            .map_features((&pool, 0..pool.bands()), monitor, |features, _| Array2::from(features.to_vec()))?;
        for (mut part, band) in features.axis_chunks_iter_mut(Axis(1), BAND).zip(bands) {
            part.slice_mut(s![..rank, ..]).assign(&band);
        }
        let mut left = features.fold_axis(Axis(0), 1.0, |left, feature| left - feature * feature);
        let (mut rows, mut chosen) = (Array2::zeros((ROUND, rank + ROUND)), Vec::new());
        for (known, mut row) in (rank..).zip(rows.rows_mut()) {
            let pivot = (0..POOL).max_by(|&x, &y| left[x].total_cmp(&left[y])).expect("a pool");
            row.assign(&features.column(pivot));
            let row = row.into_slice().expect("row-major");
            let root = (1.0 + 2.0 * self.slack - line_sums::squares(row)).sqrt();
            let (earlier, later) = features.as_slice_mut().expect("row-major").split_at_mut(known * POOL);
            let new = &mut later[..POOL];
            kernel.line(&Vec::from_iter(pool.point(pivot)), &pool, 0, new);
            vectorised(
                #[inline(always)]
                || {
                    earlier
                        .as_chunks::<POOL>()
                        .0
                        .iter()
                        .zip(&*row)
                        .for_each(|(feature, entry)| add_multiple(new, -entry, feature))
                },
            );
            for (feature, left) in new.iter_mut().zip(&mut left) {
                *feature /= root;
                *left -= *feature * *feature;
            }
            row[known] = root;
            chosen.push(numbers[pivot]);
        }
        Ok(Round { sources: chosen, rows, typical })
    }

    /// The approximation times `weights`. They are moved to the landmarks, which then stand for all the sources.
    /// `type_for` gives the type of the sums over the landmarks, from their weights.
    pub fn product(
        &self,
        weights: &Weights,
        type_for: impl Fn(&Weights) -> Dtype,
        monitor: &Monitor,
    ) -> Result<Sums> {
        let (Oriented { kernel, targets, sources }, rank) = (self.kernel, self.rank());
        let (of_targets, of_sources) = (self.residuals(targets, monitor)?, self.residuals(sources, monitor)?);
        let Sums { values: mut moved, bounds, .. } =
            sums::of::<f64>(kernel, &self.points, (Sources::All(sources.points()), weights), monitor)?;
        let of_solving = |solved: &Array2<f64>| {
            HEADROOM
                * gamma(rank + 2)
                * (rank as f64).sqrt()
                * line_sums::norm(solved.as_slice().expect("row-major"))
        };
        let mut scratch = Scratch::default();
        for mut columns in moved.axis_chunks_iter_mut(Axis(1), BAND) {
            let panel = rows_in::<f64>(&mut scratch, rank);
            panel.fill([0.0; BAND]);
            ndarray::ArrayViewMut2::from(&mut *panel).slice_mut(s![.., ..columns.ncols()]).assign(&columns);
            self.solve(panel);
            let solved = ndarray::ArrayView2::from(&*panel).slice_move(s![.., ..columns.ncols()]);
            columns.assign(&solved);
        }
        let noise = (line_sums::norm(&bounds) + of_solving(&moved)) / self.slack.sqrt();
        for mut column in moved.columns_mut() {
            let mut values = column.to_vec();
            for place in (0..rank).rev() {
                let (row, (before, rest)) = (self.row(place), values.split_at_mut(place));
                rest[0] /= row[place];
                add_multiple(before, -rest[0], row);
            }
            column.assign(&ndarray::aview1(&values));
        }
        let of_substitution = of_solving(&moved);
        let moved = Weights::new(moved);
        let sum = if type_for(&moved) == Dtype::F32 { sums::of::<f32> } else { sums::of::<f64> };
        let mut sums = sum(kernel, targets.points(), (Sources::All(&self.points), &moved), monitor)?;
        let left_out =
            of_sources.0.iter().zip(&weights.sizes).map(|(residual, size)| residual * size).sum::<f64>()
                + noise;
        for (bound, residual) in sums.bounds.iter_mut().zip(&of_targets.0) {
            *bound += HEADROOM * (residual * left_out + of_substitution);
        }
        Ok(sums)
    }
}
