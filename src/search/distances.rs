//! Every distance between two sides, each within a part of itself.
//!
//! A product gives limits on each d², and an entry whose limits are too wide is computed from its differences.
//! So near points and equal ones come out right, and nothing rests on chance.

use std::ops::Range;

use ndarray::{ArrayViewMut2, Axis};

use super::exact::{Exact, Sides};
use super::rule::{Offer, Rule};
use super::screen::{BLOCK, Level, Screen};
use super::tiles::part_of;
use crate::api::monitor::Monitor;
use crate::gemm::FullProduct;
use crate::matrix::{RowBuffer, cut_into_tiles};
use crate::measure::DistanceSums;
use crate::memory::{self, Scratch};
use crate::product::Operands;
use crate::simd::{Microkernel, Precision, Real, vectorised};
use crate::{Result, threads};

/// If more than one entry in this many is in doubt, the tile is computed whole.
const ONE_DOUBT_IN: usize = 3;

/// So many entries of each tile are computed as well, to estimate the error.
const SAMPLES_A_TILE: usize = 16;

pub struct Distances<'d> {
    sides: Sides<'d>,
    rule: &'d Rule,
    screen: Option<Screen>,
    /// An entry is taken from its limits if they lie within this part of its square.
    widest: f64,
    monitor: &'d Monitor,
}

impl<'d> Distances<'d> {
    /// With no `precision`, dense sides have every entry computed from its differences.
    pub fn new(
        operands: &Operands<'d>,
        rule: &'d Rule,
        (precision, widest): (Option<Precision>, f64),
        monitor: &'d Monitor,
    ) -> Result<Self> {
        let given = Sides::new(operands);
        let whole = |side: usize| {
            if given.lines[side].is_sparse() {
                Ok(given.lines[side].clone())
            } else {
                given.lines[side].with_whole_rows(monitor)
            }
        };
        let right = whole(1)?;
        let sides =
            given.with_lines([if given.are_same { right.clone() } else { whole(0)? }, right], given.are_same);
        let precision = precision.filter(|_| !sides.lines.iter().any(|side| side.is_sparse()));
        let level = precision.map(|precision| Level::first_of(precision, &sides.lines[1]));
        let screen = level.map(|level| Screen::new(&sides, true, level, monitor)).transpose()?.flatten();
        Ok(Self { sides, rule, screen, widest, monitor })
    }

    pub fn is_screened(&self) -> bool {
        self.screen.is_some()
    }

    fn is_dense(&self) -> bool {
        !self.sides.lines.iter().any(|side| side.is_sparse())
    }

    /// About `rows`, in a height that slabs may have.
    pub fn slab_rows(&self, rows: usize) -> usize {
        if self.is_screened() { rows.max(1).next_multiple_of(BLOCK) } else { rows.max(1) }
    }

    /// Overwrites the row-major `out` with `rows` of the matrix.
    pub fn fill<T: Real>(&self, rows: Range<usize>, out: ArrayViewMut2<T>) -> Result<DistanceSums> {
        if !self.is_dense() {
            return self.fill_from_products(rows, out);
        }
        let cost = out.len() as f64 * self.sides.lines[0].ncols() as f64;
        let of_tile = |([top, left], tile): ([usize; 2], ArrayViewMut2<T>)| {
            let lines = [rows.start + top..rows.start + top + tile.nrows(), left..left + tile.ncols()];
            self.monitor.check().and_then(|()| self.tile(lines, tile))
        };
        threads::map(cut_into_tiles(out, [BLOCK; 2]), cost, of_tile)
            .into_iter()
            .try_fold(DistanceSums::default(), |seen, more| Ok(seen.and(more?)))
    }

    fn tile<T: Real>(&self, lines: [Range<usize>; 2], mut out: ArrayViewMut2<T>) -> Result<DistanceSums> {
        let (mut exact, mut scratch, width) =
            (Exact::new(&self.sides, self.rule), Scratch::default(), out.ncols());
        let distances = scratch.room::<f64>(out.nrows() * BLOCK);
        let screened =
            self.screen.as_ref().map(|screen| self.screened(screen, &lines, &mut exact, distances));
        let seen = screened.transpose()?.flatten().unwrap_or_else(|| {
            exact.fill(lines, part_of(distances, width));
            DistanceSums::default()
        });
        vectorised(
            #[inline(always)]
            || {
                for (distances, out) in distances.chunks_exact_mut(BLOCK).zip(out.rows_mut()) {
                    distances[width..].fill(0.0);
                    store(distances, out.into_slice().expect("contiguous"));
                }
                Ok(seen.and(DistanceSums::of(distances)))
            },
        )
    }

    /// `None` if too many entries are in doubt.
    fn screened(
        &self,
        screen: &Screen,
        [rows, columns]: &[Range<usize>; 2],
        exact: &mut Exact,
        distances: &mut [f64],
    ) -> Result<Option<DistanceSums>> {
        let (places, mut scratch) = ([rows.start / BLOCK, columns.start / BLOCK], Scratch::default());
        let (cosines, [ours, theirs]) = (scratch.room::<f32>(distances.len()), screen.blocks(places));
        screen.fill(places, part_of(cosines, columns.len()), self.monitor)?;
        let (slack, mut widest, mut doubts) = (self.rule.slack([ours.size, theirs.size]), 0.0, Vec::new());
        vectorised(
            #[inline(always)]
            || {
                for (i, (cosines, out)) in
                    cosines.as_chunks().0.iter().zip(distances.as_chunks_mut::<BLOCK>().0).enumerate()
                {
                    let limits = ours.limits(i, theirs, cosines, slack);
                    // Few rows have limits wider than any before, so the others need no division.
                    let mut is_wider = [0u8; BLOCK];
                    for j in 0..BLOCK {
                        let (half_square, width) = (half_square(limits(j).0), limits(j).1);
                        out[j] = (2.0 * half_square).sqrt();
                        is_wider[j] = u8::from(width <= widest * half_square) ^ 1;
                    }
                    if is_wider[..columns.len()].contains(&1) {
                        let wider = (0..columns.len()).filter(|&j| is_wider[j] == 1);
                        let widths =
                            wider.map(|j| (columns.start + j, limits(j).1 / half_square(limits(j).0)));
                        doubts.push((i, self.in_doubt(widths, &mut widest)));
                    }
                }
            },
        );
        let entries = rows.len() * columns.len();
        if ONE_DOUBT_IN * doubts.iter().map(|(_, offers)| offers.len()).sum::<usize>() > entries {
            return Ok(None);
        }
        for (i, mut offers) in doubts {
            exact.settle(rows.start + i, &mut offers);
            offers
                .iter()
                .for_each(|offer| distances[i * BLOCK + offer.column as usize - columns.start] = offer.value);
        }
        let errors: [f64; SAMPLES_A_TILE] = std::array::from_fn(|sample| {
            // The places cross the diagonal, and do not follow it.
            let (i, j) = (
                sample * rows.len() / SAMPLES_A_TILE,
                (SAMPLES_A_TILE - 1 - sample) * columns.len() / SAMPLES_A_TILE,
            );
            let mut offers = [Offer::unknown((columns.start + j) as u32)];
            exact.settle(rows.start + i, &mut offers);
            offers[0].value - distances[i * BLOCK + j]
        });
        let error =
            errors.into_iter().fold(0.0, f64::hypot) * (entries as f64 / SAMPLES_A_TILE as f64).sqrt();
        Ok(Some(DistanceSums { error, widest, ..DistanceSums::default() }))
    }

    /// Those of some columns whose limits leave too large a part of their squares open. The others raise `widest`.
    fn in_doubt(&self, widths: impl Iterator<Item = (usize, f64)>, widest: &mut f64) -> Vec<Offer> {
        let mut offers = Vec::new();
        for (column, width) in widths {
            match width <= self.widest {
                true => *widest = widest.max(width),
                false => offers.push(Offer::unknown(column as u32)),
            }
        }
        offers
    }

    /// For a sparse side: the limits come from the inner products in f64.
    fn fill_from_products<T: Real>(
        &self,
        rows: Range<usize>,
        mut out: ArrayViewMut2<T>,
    ) -> Result<DistanceSums> {
        let ([a, b], rule) = (&self.sides.lines, self.rule);
        let (mut dots, norms) = (memory::zeros(out.nrows(), out.ncols()), b.kept_norms(self.monitor)?);
        FullProduct::new(a.clone(), b.t(), Microkernel::DOUBLE, false).fill(
            rows.clone(),
            dots.view_mut(),
            self.monitor,
        )?;
        let of_row =
            |(place, (dots, out)): (usize, (ndarray::ArrayViewMut1<f64>, ndarray::ArrayViewMut1<T>))| {
                let (row, distances) = (rows.start + place, dots.into_slice().expect("row-major"));
                let (norm, mut widest) = (a.line(row, &mut RowBuffer::default()).norm(), 0.0);
                let widths = distances.iter_mut().zip(&norms.each).map(|(entry, &other)| {
                    let half_square = half_square(rule.raw(*entry, [norm, other]));
                    *entry = (2.0 * half_square).sqrt();
                    rule.slack([norm, other]) / half_square
                });
                let mut offers = self.in_doubt(widths.enumerate(), &mut widest);
                Exact::new(&self.sides, rule).settle(row, &mut offers);
                offers.iter().for_each(|offer| distances[offer.column as usize] = offer.value);
                store(distances, out.into_slice().expect("row-major"));
                DistanceSums { widest, ..DistanceSums::of(distances) }
            };
        let cost = threads::cost_of_pass(out.len());
        let both = dots.axis_iter_mut(Axis(0)).zip(out.axis_iter_mut(Axis(0)));
        Ok(threads::map(both.enumerate(), cost, of_row)
            .into_iter()
            .fold(DistanceSums::default(), DistanceSums::and))
    }
}

#[inline(always)]
fn store<T: Real>(distances: &[f64], out: &mut [T]) {
    out.iter_mut().zip(distances).for_each(|(out, &distance)| *out = T::from_f64(distance));
}

/// d²/2 from the raw form of a distance. It is zero, which leaves the distance in doubt, if that overflowed.
#[inline(always)]
fn half_square(raw: f64) -> f64 {
    if raw < 0.0 && raw > -f64::MAX / 2.0 { -raw } else { 0.0 }
}
