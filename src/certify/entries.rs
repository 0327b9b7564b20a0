//! Whether each entry has |C − AB| ≤ atol + rtol · |AB|.
//!
//! The product in f64 settles nearly every entry. One that lies within that product's rounding of
//! the limit is summed again exactly.

use ndarray::{Array2, ArrayView1, ArrayView2};

use super::rounding;
use super::span::ratio;
use crate::linalg::exact_sum::ExactSum;
use crate::linalg::roundoff;
use crate::matrix::pieces;
use crate::product::{Product, row_limits};
use crate::{Entries, Matrix, Options, Result, WorstEntry, threads};

/// Entries in doubt are summed in tiles of this side, a stretch of terms at a time.
const TILE: usize = 64;
const TERMS_AT_ONCE: usize = 2048;

/// Covers the roundings of a difference and of its limit.
const OF_THE_COMPARISON: f64 = 4.0 * f64::EPSILON;

pub struct EntryCheck<'p> {
    product: &'p Product<'p>,
    /// C, if some of its entries are rounded on reading.
    rounded: Option<&'p Matrix<'p>>,
    rtol: f64,
    atol: f64,
    /// The norms of the rows of A and of the columns of B, in scaled units.
    norms: [Vec<f64>; 2],
    tally: Tally,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    mismatched: u64,
    /// How many times its limit the worst entry is out, and then how far.
    how_far: Option<(f64, f64)>,
    worst: WorstEntry,
}

impl Tally {
    /// Ties go to the earlier.
    fn and(self, later: Self) -> Self {
        let mismatched = self.mismatched + later.mismatched;
        Self { mismatched, ..if later.how_far > self.how_far { later } else { self } }
    }
}

impl<'p> EntryCheck<'p> {
    pub fn new(product: &'p Product, c: &'p Matrix, options: &Options) -> Self {
        let (rtol, atol) = (options.rtol.unwrap_or(0.0), options.atol.unwrap_or(0.0));
        let atol = atol - (1.0 + rtol) * product.given.measuring.lost;
        let mut norms = product.sides.each_ref().map(row_limits);
        if product.given.measuring.is_normwise {
            // Balancing the terms would shrink the norms that a measure's error follows.
            norms = [&product.given.a, &product.given.b.t()].map(row_limits);
            norms[1].iter_mut().for_each(|norm| *norm = product.to_scaled(*norm));
        }
        Self { product, rounded: c.is_rounded().then_some(c), rtol, atol, norms, tally: Tally::default() }
    }

    /// Takes the rows from `top` on, of AB in scaled units and of C in true ones.
    pub fn see(&mut self, top: usize, reference: ArrayView2<f64>, written: ArrayView2<f64>) -> Result<()> {
        let of_band = |first: usize| -> Result<Tally> {
            let (mut tally, mut in_doubt) = (Tally::default(), Vec::new());
            for row in first..reference.nrows().min(first + TILE) {
                tally =
                    tally.and(self.screen(top + row, reference.row(row), written.row(row), &mut in_doubt));
            }
            in_doubt.sort_by_key(|entry| entry.column / TILE);
            for tile in in_doubt.chunk_by(|x, y| x.column / TILE == y.column / TILE) {
                tally = tally.and(self.settle(tile)?);
            }
            Ok(tally)
        };
        let (bands, cost) = ((0..reference.nrows()).step_by(TILE), threads::cost_of_pass(reference.len()));
        self.tally = threads::try_map(bands, cost, of_band)?.into_iter().fold(self.tally, Tally::and);
        Ok(())
    }

    fn screen(
        &self,
        row: usize,
        reference: ArrayView1<f64>,
        written: ArrayView1<f64>,
        in_doubt: &mut Vec<WorstEntry>,
    ) -> Tally {
        let (product, mut tally) = (self.product, Tally::default());
        let gamma =
            (rounding::reference_gamma(product) + rounding::reading_gamma(product)) * self.norms[0][row];
        let atol = product.to_scaled(self.atol);
        for (column, (&expected, &found)) in reference.iter().zip(written).enumerate() {
            let (distance, limit) =
                ((product.to_scaled(found) - expected).abs(), atol + self.rtol * expected.abs());
            let slack = (1.0 + self.rtol) * (gamma * self.norms[1][column] + rounding::LOST_FROM_A_ROW);
            let unread = if self.rounded.is_some() {
                roundoff::OF_AN_ENTRY_READ * product.to_scaled(found).abs()
            } else {
                0.0
            };
            let entry = WorstEntry { row, column, expected: product.to_true(expected), found };
            // Scaling may have overflowed, which settles nothing.
            let is_clear =
                distance.is_finite() && (distance - limit).abs() > slack + unread + OF_THE_COMPARISON * limit;
            match found.is_finite() && !is_clear {
                true => in_doubt.push(entry),
                false => tally = tally.and(self.judged(entry, distance <= limit && found.is_finite())),
            }
        }
        tally
    }

    fn judged(&self, entry: WorstEntry, matches: bool) -> Tally {
        // `min` takes NaN as the worst.
        let distance = (entry.found - entry.expected).abs().min(f64::INFINITY);
        let times = ratio(distance, self.atol + self.rtol * entry.expected.abs()).min(f64::INFINITY);
        let times = if matches { times.min(1.0) } else { times.max(1f64.next_up()) };
        Tally { mismatched: u64::from(!matches), how_far: Some((times, distance)), worst: entry }
    }

    /// Judges the entries of one tile, which come row by row, from the operands as given.
    fn settle(&self, tile: &[WorstEntry]) -> Result<Tally> {
        let (given, n) = (&self.product.given, self.product.shape().n);
        let (top, left) = (tile[0].row, tile[0].column / TILE * TILE);
        let (rows, columns) = (top..tile[tile.len() - 1].row + 1, left..given.shape.p.min(left + TILE));
        // Each with the sum of its terms' magnitudes.
        let mut sums = vec![(ExactSum::ZERO, 0.0); tile.len()];
        for terms in pieces(0..n, TERMS_AT_ONCE) {
            self.product.monitor.check()?;
            let a = non_zeros(&given.a.rows(rows.clone()).columns(terms.clone()));
            let mut b = Array2::zeros((columns.len(), terms.len()));
            given.b.t().rows(columns.clone()).columns(terms).for_each_entry(|j, l, y| b[(j, l)] = y);
            for (entry, (sum, mass)) in tile.iter().zip(&mut sums) {
                let column = b.row(entry.column - left);
                for &(term, x) in &a[entry.row - top] {
                    sum.add_product(x.into(), column[term].into());
                    *mass += (x * column[term]).abs();
                }
            }
        }
        let gamma = rounding::reading_gamma(self.product);
        let of_entry = |(&entry, (sum, mass)): (&WorstEntry, &mut (ExactSum, f64))| {
            let expected = sum.value();
            let read = match given.measuring.is_normwise {
                false => *mass,
                true => self.product.to_true(self.norms[0][entry.row] * self.norms[1][entry.column]),
            };
            let slack = if gamma > 0.0 { gamma * read } else { 0.0 };
            let (remainder, unknown) = self
                .rounded
                .map_or((0.0, 0.0), |c| c.lost_on_reading([entry.row, entry.column], entry.found));
            [entry.found, remainder].into_iter().for_each(|part| sum.add_product(part.into(), (-1.0).into()));
            let distance = sum.value().abs() + unknown;
            let matches = expected.is_finite()
                && distance.is_finite()
                && distance + (1.0 + self.rtol) * slack <= self.atol + self.rtol * expected.abs();
            self.judged(WorstEntry { expected, ..entry }, matches)
        };
        Ok(tile.iter().zip(&mut sums).map(of_entry).fold(Tally::default(), Tally::and))
    }

    pub fn verdict(&self) -> Entries {
        Entries {
            rtol: self.rtol,
            atol: self.atol,
            mismatched: self.tally.mismatched,
            worst: self.tally.worst,
        }
    }
}

/// The columns and values of each row.
fn non_zeros(matrix: &Matrix) -> Vec<Vec<(usize, f64)>> {
    let mut rows = vec![Vec::new(); matrix.nrows()];
    matrix.for_each_entry(|i, j, value| rows[i].extend((value != 0.0).then_some((j, value))));
    rows
}
