//! What is done to the lines of one side before a screen rounds them. Any frames give true limits, and
//! these should give narrow ones.

use ndarray::{Array1, Array2, Axis, s};

use crate::gemm::Balance;
use crate::linalg::dot;
use crate::matrix::{Matrix, RowBuffer, spread_out};
use crate::simd::instructions::prefetch_all;
use crate::simd::line_sums::{Product, norm, sum};
use crate::simd::{Real, vectorised};

/// Frames come from up to this many groups of neighbouring lines, and about this many entries.
const SAMPLED_GROUPS: usize = 32;
const GROUP_LINES: usize = 8;
const SAMPLED_ENTRIES: usize = 1 << 18;

/// Balancing moves no term by more than this factor.
const MOST_BALANCE: f64 = 16.0;

/// While a line is placed, as much is fetched from this many lines on.
const LINES_AHEAD: usize = 2;
const MOST_FETCHED: usize = 1024;

#[derive(Clone)]
pub enum Frame {
    /// For inner products: the part along this side's direction is taken out, and each term is multiplied by a factor.
    Along { own: Vec<f64>, other: Vec<f64>, overlap: f64, factors: Vec<f64> },
    /// For distances: a centre is taken out.
    Around(Vec<f64>),
}

/// A line in its frame. See [`Block`](super::screen::Block).
pub struct Placing {
    pub offset: f64,
    pub weight: f64,
    pub length: f64,
    pub size: f64,
}

fn sample(side: &Matrix) -> Array2<f64> {
    let groups = (SAMPLED_ENTRIES / (GROUP_LINES * side.ncols())).clamp(1, SAMPLED_GROUPS);
    let (groups, mut buffer) =
        (Vec::from_iter(spread_out(side.nrows(), GROUP_LINES, groups)), RowBuffer::default());
    let mut sample = Array2::zeros((groups.iter().map(|lines| lines.len()).sum(), side.ncols()));
    for (top, lines) in (0..).step_by(GROUP_LINES).zip(groups) {
        sample.slice_mut(s![top..top + lines.len(), ..]).assign(&side.row_tile(
            lines,
            0..side.ncols(),
            &mut buffer,
        ));
    }
    sample
}

fn or_zeros(mut vector: Array1<f64>) -> Array1<f64> {
    if !vector.iter().all(|x| x.is_finite()) {
        vector.fill(0.0);
    }
    vector
}

/// The direction of the lines' mean, and each term's part of what is left without it.
fn direction_and_spread(mut sample: Array2<f64>) -> (Vec<f64>, Array1<f64>) {
    let mean = sample.mean_axis(Axis(0)).expect("a line").to_vec();
    let length = norm(&mean);
    let direction = or_zeros(Array1::from(mean) / if length.is_normal() { length } else { f64::NAN });
    for mut line in sample.rows_mut() {
        let along = line.dot(&direction);
        line.scaled_add(-along, &direction);
    }
    let squares = sample.pow2().sum_axis(Axis(0));
    (direction.to_vec(), &squares / squares.sum())
}

/// Each term's part of the squares of too few `lines` to show their spread. Only the terms that stand out count, since
/// the others may be small by chance.
fn sizes_in_a_few(lines: &Array2<f64>) -> Array1<f64> {
    /// Noise passes this many times its median square in one entry of twenty.
    const STANDING_OUT: f64 = 8.0;
    let squares = lines.pow2().sum_axis(Axis(0));
    let least = STANDING_OUT * median(squares.to_vec());
    let sizes = squares.mapv(|square| square.max(least));
    &sizes / sizes.sum()
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

impl Frame {
    pub fn of_both([a, b]: [&Matrix; 2], is_distance: bool) -> [Self; 2] {
        if is_distance {
            // The median of each term, so that a few far points leave the others near the centre.
            let centre =
                or_zeros(sample(b).columns().into_iter().map(|term| median(term.to_vec())).collect())
                    .to_vec();
            return [Self::Around(centre.clone()), Self::Around(centre)];
        }
        let (right, of_right) = direction_and_spread(sample(b));
        let (left, factors) = match a.is_same_as(b) {
            true => (right.clone(), Array1::ones(b.ncols())),
            false => {
                let rows = sample(a);
                let sizes = (rows.nrows() < GROUP_LINES).then(|| sizes_in_a_few(&rows));
                let (left, of_left) = direction_and_spread(rows);
                let balance = Balance::new(&sizes.unwrap_or(of_left).to_vec(), &of_right.to_vec());
                (left, balance.within(MOST_BALANCE).0.into())
            }
        };
        let overlap = dot(&left, &right);
        [
            Self::Along { own: left.clone(), other: right.clone(), overlap, factors: factors.to_vec() },
            Self::Along { own: right, other: left, overlap, factors: factors.recip().to_vec() },
        ]
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Along { own, other, factors, .. } => {
                size_of::<f64>() * (own.len() + other.len() + factors.len())
            }
            Self::Around(centre) => size_of_val(&centre[..]),
        }
    }

    /// Writes what is left of `line` into `unit`, at norm 1. `wide` is room for as many numbers.
    pub fn place<S: Real>(&self, line: &[S], wide: &mut [f64], unit: &mut [f32]) -> Placing {
        prefetch_all(line.as_ptr().wrapping_add(LINES_AHEAD * line.len()), line.len().min(MOST_FETCHED));
        let placing = match self {
            Self::Along { own, other, overlap, factors } => {
                let (size, weight) = (norm(line), sum(Product, line, own));
                // Half of the part that both directions share goes to each side.
                let offset = sum(Product, line, other) - weight * overlap / 2.0;
                let left_over = wide.iter_mut().zip(line).zip(own).zip(factors);
                vectorised(
                    #[inline(always)]
                    || {
                        left_over.for_each(|(((wide, x), own), factor)| {
                            *wide = (x.to_f64() - weight * own) * factor
                        })
                    },
                );
                Placing { offset, weight, length: norm(wide), size }
            }
            Self::Around(centre) => {
                vectorised(
                    #[inline(always)]
                    || {
                        (wide.iter_mut().zip(line).zip(centre))
                            .for_each(|((wide, x), centre)| *wide = x.to_f64() - centre)
                    },
                );
                let length = norm(wide);
                Placing { offset: -length * length / 2.0, weight: 1.0, length, size: length }
            }
        };
        let reciprocal = placing.length.recip();
        if !(placing.length.is_normal() && reciprocal.is_normal()) {
            unit.fill(0.0);
            let size = if placing.length < 1.0 { placing.size } else { f64::INFINITY };
            return Placing { length: 0.0, size, ..placing };
        }
        vectorised(
            #[inline(always)]
            || unit.iter_mut().zip(&*wide).for_each(|(unit, x)| *unit = (x * reciprocal) as f32),
        );
        placing
    }
}
