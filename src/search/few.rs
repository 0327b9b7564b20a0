//! The search of many rows among few columns, as in the assignment step of k-means. A screen would cost more than it
//! saves, so each tile is a product of floats, and its best entries are taken as it is made.

use std::ops::Range;

use ndarray::ArrayViewMut2;

use super::exact::{Exact, Sides};
use super::rule::{Offer, Rule};
use super::shortlist::Shortlist;
use crate::api::monitor::Monitor;
use crate::certify::norms::underflow;
use crate::gemm::Driver;
use crate::linalg::roundoff::{HEADROOM, unit};
use crate::matrix::{RowBuffer, RowNorms, pieces};
use crate::measure::Ties;
use crate::memory::Scratch;
use crate::simd::squares::squares_of;
use crate::simd::{Microkernel, Precision, Real, vectorised};
use crate::{Dtype, Result, Shape, SparseRows, threads};

const MOST_COLUMNS: usize = 512;
const MOST_KEPT: usize = 16;
const LEAST_ROWS: usize = 1024;

/// The limits of sums in f32 keep within their headroom up to this many terms.
const MOST_TERMS: usize = 1 << 15;

/// A tile has at most this many rows, and about this many entries of them.
const TILE_ROWS: usize = 384;
const TILE_ENTRIES: usize = 1 << 17;

/// Beyond its own sum, a product meets the narrowing of both numbers and its own rounding, and then an offset.
const OUTSIDE_THE_SUM: usize = 6;

/// A tile is made again in f64 if f32 leaves more than one entry in this many in doubt, as a large offset does.
const ONE_DOUBT_IN: usize = 16;

/// Entries are compared this many at a time.
const LANES: usize = 16;

pub fn suits(Shape { m, n, p }: Shape, rule: &Rule) -> bool {
    p <= MOST_COLUMNS
        && m >= LEAST_ROWS.max(4 * p)
        && n <= MOST_TERMS
        && rule.top.is_some_and(|top| top <= MOST_KEPT)
}

struct Search<'s> {
    sides: &'s Sides<'s>,
    rule: &'s Rule,
    /// Of the columns.
    norms: &'s RowNorms,
    monitor: &'s Monitor,
}

/// For dense sides, whose columns are finite. NaN among the rows is found from their norms.
pub fn search(sides: &Sides, rule: &Rule, monitor: &Monitor) -> Result<Vec<SparseRows>> {
    let ([a, b], norms) = (&sides.lines, sides.lines[1].kept_norms(monitor)?);
    let sides = &sides.with_lines([a.clone(), b.with_whole_rows(monitor)?], false);
    let search = Search { sides, rule, norms: &norms, monitor };
    let tiles = pieces(0..a.nrows(), (TILE_ENTRIES / a.ncols()).clamp(MOST_KEPT, TILE_ROWS));
    threads::try_map(tiles, a.cost_of_pass() + a.stored_entries() * b.nrows() as f64, |rows| {
        search.tile(rows)
    })
}

impl Search<'_> {
    fn tile(&self, rows: Range<usize>) -> Result<SparseRows> {
        let ([a, b], rule) = (&self.sides.lines, self.rule);
        let norms = match a.fits_f32() {
            true => self.limits_on_norms::<f32>(rows.clone(), Dtype::F32),
            false => self.limits_on_norms::<f64>(rows.clone(), Dtype::F64),
        };
        if !norms.iter().all(|norm| norm.is_finite()) && !a.rows(rows.clone()).is_finite(self.monitor)? {
            a.require_finite("A")?;
        }
        let mut left = self.not_beaten::<f32>(rows.clone(), &norms, Precision::Single)?;
        if left.len() > rows.len() * (self.top() + 1 + b.nrows() / ONE_DOUBT_IN) {
            left = self.not_beaten::<f64>(rows.clone(), &norms, Precision::Double)?;
        }
        let (mut out, mut exact) =
            (SparseRows::with_capacity(b.nrows(), rows.len() * self.top()), Exact::new(self.sides, rule));
        let (mut left, mut offers) = (left.into_iter().peekable(), Vec::new());
        let keeps_all = rule.floor == f64::NEG_INFINITY && rule.ties == Ties::Exact;
        for row in rows {
            offers.clear();
            while let Some((_, column)) = left.next_if(|&(its_row, _)| its_row == row) {
                offers.push(Offer::unknown(column));
            }
            // Mostly, no more are left than are wanted.
            if keeps_all && offers.len() <= self.top() {
                exact.settle(row, &mut offers);
                offers.iter().for_each(|offer| out.push(offer.column, offer.value));
                out.end_row();
                continue;
            }
            let (mut list, mut settle) =
                (Shortlist::new(rule), |offers: &mut [Offer]| exact.settle(row, offers));
            offers.iter().for_each(|&offer| list.offer(offer, &mut settle));
            list.end_row(&mut out, &mut settle);
        }
        Ok(out)
    }

    fn top(&self) -> usize {
        self.rule.top.expect("a number to keep")
    }

    fn limits_on_norms<T: Real>(&self, rows: Range<usize>, dtype: Dtype) -> Vec<f64> {
        let (a, mut squares) = (&self.sides.lines[0], vec![0.0; rows.len()]);
        squares_of(a.row_tile::<T>(rows, 0..a.ncols(), &mut RowBuffer::default()), &mut squares);
        squares
            .into_iter()
            .map(|square| HEADROOM * (square + underflow(dtype) * a.ncols() as f64).sqrt())
            .collect()
    }

    /// The row and the column of each entry that too few of its row are sure to beat.
    fn not_beaten<T: Real>(
        &self,
        rows: Range<usize>,
        norms: &[f64],
        precision: Precision,
    ) -> Result<Vec<(usize, u32)>> {
        let ([a, b], rule, mut scratch) = (&self.sides.lines, self.rule, Scratch::default());
        let (p, n, order) = (b.nrows(), a.ncols(), rule.raw_order());
        let dots = scratch.room::<T>(rows.len() * p);
        let tile = ArrayViewMut2::from_shape((rows.len(), p), &mut *dots).expect("lengths agree");
        Driver::new(Microkernel::plain(precision), [a.rows(rows.clone()), b.clone()], false).fill(
            0..rows.len(),
            tile,
            self.monitor,
        )?;
        // The rule's own slack covers sums in f64. With `least` added to each norm, this covers underflow too.
        let (gamma, least, dtype) = match precision {
            Precision::Double => (0.0, 0.0, Dtype::F64),
            _ => (
                HEADROOM * unit(Dtype::F32) * (n + OUTSIDE_THE_SUM) as f64,
                underflow(Dtype::F32).sqrt(),
                Dtype::F32,
            ),
        };
        // The row's own norm adds the same to each of its entries, so it is left out.
        let offsets =
            Vec::from_iter(self.norms.each.iter().map(|&norm| T::from_f64(rule.raw(0.0, [0.0, norm]))));
        let (largest, signs) = (self.norms.largest, [order.of(1.0), -order.of(-1.0)].map(T::from_f64));
        let (never, mut ranked) = (T::from_f64(f64::NEG_INFINITY), Vec::new());
        let (mut keys, mut left) =
            (vec![never; p.next_multiple_of(LANES)], Vec::with_capacity(2 * rows.len() * self.top()));
        vectorised(
            #[inline(always)]
            || {
                for ((row, dots), &norm) in rows.zip(dots.chunks_exact(p)).zip(norms) {
                    let size =
                        (norm + least + if rule.is_distance { largest } else { 0.0 }) * (largest + least);
                    let width = rule.slack([norm, largest]) + gamma * size;
                    if !dtype.round(norm + largest + 2.0 * size + width).is_finite() {
                        left.extend(
                            (0..p)
                                .filter(|&column| !rule.skips(row, column))
                                .map(|column| (row, column as u32)),
                        );
                        continue;
                    }
                    for ((key, &dot), &offset) in keys.iter_mut().zip(dots).zip(&offsets) {
                        *key = larger((dot + offset) * signs[0], (dot + offset) * signs[1]);
                    }
                    if row < p && rule.skips(row, row) {
                        keys[row] = never;
                    }
                    // Two keys are each off by a width, and the floor is rounded.
                    let floor =
                        T::from_f64(reached_by(self.top(), &keys, &mut ranked).to_f64() - 3.0 * width);
                    for (first, keys) in (0..).step_by(LANES).zip(keys.as_chunks::<LANES>().0) {
                        if keys.iter().fold(false, |any, &key| any | (key >= floor)) {
                            // A branch for each lane would be mispredicted in every row.
                            let mut reaching = (0..LANES)
                                .fold(0, |bits, lane| bits | u32::from(keys[lane] >= floor) << lane);
                            while reaching != 0 {
                                let column = first + reaching.trailing_zeros() as usize;
                                if column < p && !rule.skips(row, column) {
                                    left.push((row, column as u32));
                                }
                                reaching &= reaching - 1;
                            }
                        }
                    }
                }
            },
        );
        Ok(left)
    }
}

#[inline(always)]
fn larger<T: Real>(x: T, y: T) -> T {
    if x > y { x } else { y }
}

/// What `count` of the `keys` reach. They make whole lanes, and none is NaN.
#[inline(always)]
fn reached_by<T: Real>(count: usize, keys: &[T], ranked: &mut Vec<T>) -> T {
    if count > 1 {
        keys.clone_into(ranked);
        return *ranked.select_nth_unstable_by(count - 1, |x, y| y.to_f64().total_cmp(&x.to_f64())).1;
    }
    let mut most = [keys[0]; LANES];
    for lanes in keys.as_chunks::<LANES>().0 {
        for lane in 0..LANES {
            most[lane] = larger(lanes[lane], most[lane]);
        }
    }
    most.into_iter().fold(keys[0], larger)
}
