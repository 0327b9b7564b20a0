//! One entry of a pairwise measure from its definition, so that nothing cancels.

use super::PairwiseMeasure;
use super::lines::{Presence, WORD, scale_for, set_bits};
use crate::linalg::roundoff::gamma;
use crate::linalg::{dot, lane_sum, length_of};
use crate::matrix::RowBuffer;
use crate::simd::vectorised;
use crate::{Matrix, Measure};

/// The inner product, and each of the two spreads by half, are off by γ(N). So are the shifts that centre both lines.
const SUMS_OF_AN_ENTRY: f64 = 4.0;
const OUTSIDE_THE_SUMS: usize = 6;

/// The relative error of a distance, or that of a covariance for each unit of its lines' spreads.
pub fn relative_error(terms: usize) -> f64 {
    SUMS_OF_AN_ENTRY * gamma(terms + OUTSIDE_THE_SUMS)
}

/// One thread's room for the values of a pair.
#[derive(Default)]
pub struct Direct {
    rows: [RowBuffer<f64>; 2],
    common: [Vec<f64>; 2],
    /// For each rank that a line has among all its terms.
    ranks: Vec<f64>,
}

impl Direct {
    /// The value and a bound on its error. For Spearman's correlation, the sides hold ranks from 0.
    pub fn entry(
        &mut self,
        how: PairwiseMeasure,
        lines: [(&Matrix, usize); 2],
        presences: [&Presence; 2],
    ) -> (f64, f64) {
        let terms = lines[0].0.ncols();
        for (((side, line), buffer), common) in lines.into_iter().zip(&mut self.rows).zip(&mut self.common) {
            let values = side.dense_row(line, buffer);
            common.clear();
            for (values, (ours, theirs)) in
                values.chunks(WORD).zip(presences[0].bits.iter().zip(&presences[1].bits))
            {
                match ours & theirs {
                    u64::MAX => common.extend_from_slice(values),
                    word => set_bits(word).for_each(|bit| common.push(values[bit])),
                }
            }
        }
        let ([x, y], ranks) = (&mut self.common, &mut self.ranks);
        if x.len() < how.least_terms {
            return (f64::NAN, 0.0);
        }
        let (count, error) = (x.len() as f64, relative_error(x.len()));
        let with_underflow = |bound: f64| bound + f64::MIN_POSITIVE;
        vectorised(
            #[inline(always)]
            || {
                if how.measure == Measure::Euclidean {
                    let length = match length_of(x, y, |x, y| x - y) {
                        f64::INFINITY => length_of(x, y, |x, y| x * 1e-170 - y * 1e-170) * 1e170,
                        length => length,
                    };
                    let distance = length * (terms as f64 / count).sqrt();
                    return (distance, if distance > 0.0 { with_underflow(error * distance) } else { 0.0 });
                }
                if how.measure == Measure::Spearman {
                    rank_again(x, ranks, terms);
                    rank_again(y, ranks, terms);
                }
                let scales = [centre(x), centre(y)];
                let (product, spreads) = (dot(x, y), (dot(x, x) * dot(y, y)).sqrt());
                match how.measure {
                    Measure::Covariance if spreads == 0.0 => (0.0, 0.0),
                    Measure::Covariance => {
                        let in_true_units = |value: f64| {
                            crate::linalg::times_power_of_two(
                                value / (count - 1.0),
                                -(scales[0].log2() + scales[1].log2()).round() as i32,
                            )
                        };
                        (in_true_units(product), with_underflow(in_true_units(error * spreads)))
                    }
                    _ if spreads == 0.0 => (f64::NAN, 0.0),
                    _ => ((product / spreads).clamp(-1.0, 1.0), error),
                }
            },
        )
    }
}

/// Takes out the mean, after a scaling by the power of two that it gives. A constant line becomes zeros.
#[inline(always)]
fn centre(values: &mut [f64]) -> f64 {
    let scale = scale_for(f64::from_bits(values.iter().map(|x| x.abs().to_bits()).max().unwrap_or(0)));
    // One of the values is within the line's spread of the others, however large their offset is.
    let first = values[0] * scale;
    values.iter_mut().for_each(|x| *x = *x * scale - first);
    let mean = lane_sum(values, values, |x, _| x) / values.len() as f64;
    values.iter_mut().for_each(|x| *x -= mean);
    scale
}

/// Turns some of a line's ranks, which are below twice its `terms`, into twice the ranks among themselves.
#[inline(always)]
fn rank_again(values: &mut [f64], ranks: &mut Vec<f64>, terms: usize) {
    // Halving keeps distinct ranks apart, since they differ by 2 or more.
    let place = |rank: f64| rank as i64 as usize / 2;
    ranks.clear();
    ranks.resize(terms, 0.0);
    values.iter().for_each(|&rank| ranks[place(rank)] += 1.0);
    let mut below = 0.0;
    for ties in ranks.iter_mut() {
        (*ties, below) = (below + below + *ties, below + *ties);
    }
    values.iter_mut().for_each(|rank| *rank = ranks[place(*rank)]);
}

/// Twice the rank of each value of a line, counted from 0. Ties share their mean, and gaps stay.
pub fn ranks(line: &[f64]) -> Vec<f64> {
    let mut sorted =
        Vec::from_iter(line.iter().map(|x| x + 0.0).zip(0..).filter(|(x, _): &(f64, usize)| !x.is_nan()));
    sorted.sort_unstable_by(|x, y| x.0.total_cmp(&y.0));
    let (mut ranks, mut below) = (vec![f64::NAN; line.len()], 0);
    for ties in sorted.chunk_by(|x, y| x.0 == y.0) {
        ties.iter().for_each(|&(_, term)| ranks[term] = (2 * below + ties.len() - 1) as f64);
        below += ties.len();
    }
    ranks
}
