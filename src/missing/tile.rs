//! A tile of a pairwise measure from sums over the terms that both lines have, with a bound on each entry.
//!
//! The inner products come from the driver, with zeros for gaps. A line's sum over those terms is its whole sum less
//! that over the other's gaps. `docs/proofs.md` derives the bounds.

use ndarray::ArrayViewMut2;

use super::lines::{Block, Presence, STRIDE};
use crate::api::monitor::Monitor;
use crate::certify::norms::underflow;
use crate::gemm::Driver;
use crate::linalg::roundoff::{HEADROOM, gamma, unit};
use crate::memory::Scratch;
use crate::simd::floats::Floats;
use crate::simd::listed_sums::{self, GROUP};
use crate::simd::profile::Exponential;
use crate::simd::{Microkernel, vectorised};
use crate::{Dtype, Measure, Result};

use super::PairwiseMeasure;

/// The lines on each side of a tile.
pub const BLOCK: usize = 256;

/// The terms of an inner product that are summed before they join the rest.
const STRETCH: usize = 128;

/// An entry is placed, and narrowed. Its square and its products meet that twice, and a rounding of their own.
const ROUNDINGS_OF_A_TERM: f64 = 5.0;

/// A spread that may be off by a larger part of itself leaves its entry in doubt. Up to this, first order will do.
const DOUBTFUL_SPREAD: f64 = 0.004;

/// Above this product of two spreads, that of one with the other's error does not underflow.
const LEAST_SPREADS: f64 = f64::MIN_POSITIVE / (f64::EPSILON * f64::EPSILON);

/// Entries with a bound on each, in rows of [`BLOCK`]. An entry that is in doubt has an infinite bound. One that is
/// surely NaN has a bound of zero.
pub struct Tile {
    pub height: usize,
    pub width: usize,
    values: Scratch,
    bounds: Scratch,
}

/// Some lines of a side.
#[derive(Clone, Copy)]
pub struct Lines<'l> {
    pub block: &'l Block,
    pub presences: &'l [Presence],
}

/// What the sums of one line over the terms of a pair come to.
#[derive(Clone, Copy)]
struct Moments {
    sum: f64,
    squares: f64,
    /// Bounds on their errors.
    of_sum: f64,
    of_squares: f64,
}

/// The relative errors of the sums.
#[derive(Clone, Copy)]
struct Roundings {
    of_products: f64,
    of_listed: f64,
    underflow: f64,
}

/// Of the products, in `T`, for so many `terms`.
pub fn relative_error<T: Exponential>(terms: usize) -> f64 {
    (Floats::<T>::most_roundings(terms, STRETCH, 0) + ROUNDINGS_OF_A_TERM) * unit(T::DTYPE)
        + gamma(terms.div_ceil(Floats::<T>::RUN))
}

fn square(scratch: &mut Scratch) -> &mut [[f64; BLOCK]] {
    scratch.room(BLOCK * BLOCK).as_chunks_mut().0
}

impl Tile {
    pub fn row(&self, row: usize) -> [&[f64]; 2] {
        [&self.values, &self.bounds].map(|all| &all.held(BLOCK * BLOCK)[row * BLOCK..][..self.width])
    }

    pub fn row_mut(&mut self, row: usize) -> [&mut [f64]; 2] {
        [&mut self.values, &mut self.bounds].map(|all| &mut square(all)[row][..self.width])
    }

    /// `T` must be the type of the blocks.
    pub fn new<T: Exponential>(
        how: PairwiseMeasure,
        [ours, theirs]: [Lines; 2],
        monitor: &Monitor,
    ) -> Result<Self> {
        let (height, width, sides) =
            (ours.block.len(), theirs.block.len(), [ours, theirs].map(|lines| lines.block.matrix::<T>()));
        let terms = sides[0].ncols();
        let mut tile = Self { height, width, values: Scratch::default(), bounds: Scratch::default() };
        let microkernel = match T::DTYPE {
            Dtype::F32 => Microkernel::Single(Floats::in_stretches_of(STRETCH)),
            Dtype::F64 => Microkernel::Double(Floats::in_stretches_of(STRETCH)),
        };
        let products =
            ArrayViewMut2::from(square(&mut tile.values)).slice_move(ndarray::s![..height, ..width]);
        Driver::in_order(microkernel, sides, products);
        monitor.check()?;

        let [for_sums, for_squares, for_turned_sums, for_turned_squares] = &mut <[Scratch; 4]>::default();
        let [sums, squares, turned_sums, turned_squares] =
            [for_sums, for_squares, for_turned_sums, for_turned_squares].map(square);
        listed_moments::<T>(ours.block, theirs.presences, sums, squares);
        transpose(sums, turned_sums, [width, height]);
        transpose(squares, turned_squares, [width, height]);
        listed_moments::<T>(theirs.block, ours.presences, sums, squares);

        let roundings = Roundings {
            of_products: HEADROOM * relative_error::<T>(terms),
            of_listed: HEADROOM
                * ((listed_sums::STRETCH.min(terms) as f64 + ROUNDINGS_OF_A_TERM) * unit(T::DTYPE)
                    + gamma(terms)),
            underflow: underflow(T::DTYPE) * terms as f64,
        };
        let column =
            |of: &dyn Fn(usize) -> f64| -> [f64; BLOCK] { std::array::from_fn(|j| of(j.min(width - 1))) };
        let [their_sums, their_squares, their_scales] =
            [&theirs.block.sums, &theirs.block.squares, &theirs.block.scales].map(|all| column(&|j| all[j]));
        let their_counts = column(&|j| theirs.presences[j].count as f64);
        let they_list_gaps = column(&|j| f64::from(theirs.presences[j].lists_gaps));
        for (i, presence) in ours.presences.iter().enumerate() {
            let (values, bounds) = (&mut square(&mut tile.values)[i], &mut square(&mut tile.bounds)[i]);
            let our_whole = [ours.block.sums[i], ours.block.squares[i], presence.count as f64];
            let (listed, scale) =
                ([&turned_sums[i], &turned_squares[i], &sums[i], &squares[i]], ours.block.scales[i]);
            macro_rules! with {
                ($entry:expr) => {
                    vectorised(
                        #[inline(always)]
                        || {
                            let counts = common_counts(presence, theirs.presences);
                            for j in 0..BLOCK {
                                let of_ours = roundings.moments(
                                    [listed[0][j], listed[1][j]],
                                    our_whole,
                                    they_list_gaps[j] > 0.0,
                                );
                                let their_whole = [their_sums[j], their_squares[j], their_counts[j]];
                                let of_theirs = roundings.moments(
                                    [listed[2][j], listed[3][j]],
                                    their_whole,
                                    presence.lists_gaps,
                                );
                                let pair = Pair {
                                    count: counts[j],
                                    product: values[j],
                                    lines: [of_ours, of_theirs],
                                    roundings,
                                };
                                let (value, bound): (f64, f64) = $entry(pair, j);
                                let is_enough = counts[j] >= how.least_terms as f64;
                                values[j] = if is_enough { value } else { f64::NAN };
                                bounds[j] = if !is_enough {
                                    0.0
                                } else if bound + value.abs() < f64::MAX {
                                    bound
                                } else {
                                    f64::INFINITY
                                };
                            }
                        },
                    )
                };
            }
            match how.measure {
                Measure::Euclidean => with!(|pair: Pair, _| pair.distance(terms as f64, scale)),
                Measure::Covariance => {
                    with!(|pair: Pair, j: usize| pair.covariance([scale, their_scales[j]]))
                }
                Measure::Spearman => with!(|pair: Pair, j: usize| {
                    // The ranks are each line's own, so they serve only a pair that has the same gaps.
                    let ((value, bound), are_alike) =
                        (pair.correlation(), pair.count == our_whole[2] && pair.count == their_counts[j]);
                    (value, if are_alike { bound } else { f64::INFINITY })
                }),
                _ => with!(|pair: Pair, _| pair.correlation()),
            }
        }
        Ok(tile)
    }
}

/// Row i gets the sums of every line of `block` over the terms that `presences[i]` lists.
fn listed_moments<T: Exponential>(
    block: &Block,
    presences: &[Presence],
    sums: &mut [[f64; BLOCK]],
    squares: &mut [[f64; BLOCK]],
) {
    sums[..presences.len()].fill([0.0; BLOCK]);
    squares[..presences.len()].fill([0.0; BLOCK]);
    // A group of lines stays in the second cache while all the lists go by.
    for group in 0..block.len().div_ceil(GROUP) {
        for (presence, (sums, squares)) in presences.iter().zip(sums.iter_mut().zip(&mut *squares)) {
            let [sums, squares] = [sums, squares].map(|row| &mut row.as_chunks_mut().0[group]);
            listed_sums::add(
                (&block.by_term::<T>()[group * GROUP..], STRIDE),
                &presence.listed,
                sums,
                squares,
            );
        }
    }
}

fn transpose(from: &[[f64; BLOCK]], to: &mut [[f64; BLOCK]], shape: [usize; 2]) {
    use crate::simd::transpose::{Rows, transpose};
    transpose(
        Rows { words: from.as_flattened(), stride: BLOCK },
        Rows { words: to.as_flattened_mut(), stride: BLOCK },
        shape,
    );
}

/// The terms that one line has in common with each of the `others`.
#[inline(always)]
fn common_counts(ours: &Presence, others: &[Presence]) -> [f64; BLOCK] {
    let mut counts = [0.0; BLOCK];
    for (count, theirs) in counts.iter_mut().zip(others) {
        *count = ours.bits.iter().zip(&theirs.bits).map(|(x, y)| u64::from((x & y).count_ones())).sum::<u64>()
            as f64;
    }
    counts
}

impl Roundings {
    /// From the `listed` sums, and the line's whole sum, squares and count.
    #[inline(always)]
    fn moments(self, listed: [f64; 2], [sum, squares, count]: [f64; 3], are_gaps: bool) -> Moments {
        let summed = if are_gaps { squares } else { listed[1] } + self.underflow;
        Moments {
            sum: if are_gaps { sum - listed[0] } else { listed[0] },
            squares: if are_gaps { squares - listed[1] } else { listed[1] },
            of_sum: self.of_listed * (count * summed).sqrt(),
            of_squares: self.of_listed * summed + self.underflow,
        }
    }
}

#[derive(Clone, Copy)]
struct Pair {
    count: f64,
    product: f64,
    lines: [Moments; 2],
    roundings: Roundings,
}

impl Pair {
    #[inline(always)]
    fn error_of_product(self) -> f64 {
        let [ours, theirs] = self.lines;
        // Beside an outlier that the other line lacks, the product of the squares would underflow.
        let norms = (ours.squares + ours.of_squares).sqrt() * (theirs.squares + theirs.of_squares).sqrt();
        self.roundings.of_products * norms + self.roundings.underflow
    }

    /// Σxy − ΣxΣy/N and a bound on its error, from Σxy with its bound.
    #[inline(always)]
    fn centred(self, (product, error): (f64, f64), [x, y]: [Moments; 2]) -> (f64, f64) {
        let of_sums = x.sum.abs() * y.of_sum + x.of_sum * (y.sum.abs() + y.of_sum);
        (product - x.sum * y.sum * self.count.recip(), error + of_sums * self.count.recip())
    }

    #[inline(always)]
    fn covariance(self, [our_scale, their_scale]: [f64; 2]) -> (f64, f64) {
        let (centred, error) = self.centred((self.product, self.error_of_product()), self.lines);
        let factor = ((self.count - 1.0) * (our_scale * their_scale)).recip();
        // Scales beyond the range of f64 leave the entry in doubt.
        (
            centred * factor,
            if factor >= f64::MIN_POSITIVE {
                HEADROOM * error * factor + f64::MIN_POSITIVE
            } else {
                f64::INFINITY
            },
        )
    }

    #[inline(always)]
    fn correlation(self) -> (f64, f64) {
        let (centred, error) = self.centred((self.product, self.error_of_product()), self.lines);
        let [x, y] = self.lines;
        let ((of_x, error_of_x), (of_y, error_of_y)) = (
            self.centred((x.squares, x.of_squares), [x, x]),
            self.centred((y.squares, y.of_squares), [y, y]),
        );
        let reciprocal = (of_x * of_y).recip();
        let (scale, doubt) = (reciprocal.sqrt(), (error_of_x * of_y + error_of_y * of_x) * reciprocal);
        let value = centred * scale;
        let is_clear = (of_x > 0.0) & (of_x * of_y > LEAST_SPREADS) & (doubt <= DOUBTFUL_SPREAD);
        let bound = HEADROOM * (error * scale + value.abs() * doubt / 2.0);
        (if value.abs() > 1.0 { value.signum() } else { value }, if is_clear { bound } else { f64::INFINITY })
    }

    #[inline(always)]
    fn distance(self, terms: f64, scale: f64) -> (f64, f64) {
        let [x, y] = self.lines;
        let square = (x.squares + y.squares) - 2.0 * self.product;
        let doubt = (x.of_squares + y.of_squares + 2.0 * self.error_of_product()) / square;
        let value = (square * terms / self.count).sqrt() / scale;
        let is_clear = (square > 0.0) & (doubt <= DOUBTFUL_SPREAD);
        (value, if is_clear { HEADROOM * value * doubt / 2.0 + f64::MIN_POSITIVE } else { f64::INFINITY })
    }
}
