//! A small sample of the product, taken before any pass to see whether a low rank or a few terms may do.

use std::ops::Range;
use std::sync::OnceLock;

use ndarray::{Array2, Axis, ShapeBuilder};

use super::level::Level;
use crate::linalg::singular_values;
use crate::matrix::{Matrix, matmul, once, pieces, spread_out};
use crate::product::Operands;
use crate::{Options, threads};

/// The sample has this many groups of neighbouring rows, and as many of columns. Neighbours share
/// cache lines, so they come free.
const GROUPS: usize = 5;
const GROUP_LINES: usize = 8;
pub const SIDE: usize = GROUPS * GROUP_LINES;

/// The terms are shared among threads in this many parts, and copied a few at a time.
const SHARES: usize = 8;
const TERMS_AT_ONCE: usize = 256;

/// A product that does not look compressible needs about this rank at least.
pub const LEAST_UNSEEN_RANK: usize = SIDE;

/// Noise leaves a third of its norm beyond half its rank. Less than this shows structure.
const STRUCTURED: f64 = 0.1;

/// Where the sample's tail is this many times the budget, the product's is out of reach.
const WITHIN_REACH: f64 = 3.0;

/// A tail that keeps falling from this many times the budget may meet it at twice the sample's side.
const NEARLY_WITHIN_REACH: f64 = 30.0;

/// Noise leaves over ten times this part of its norm in its last few singular values, but for a small chance.
const RANK_DEFICIENT: f64 = 1e-3;
const LAST_FEW: usize = 4;

/// A few terms carry the product if all but one in this many leave less than this part of the budget.
const FEW_IN: usize = 8;
const WELL_WITHIN: f64 = 0.8;

/// What the sample shows of a dense product. It is taken when it is first needed. A wrong answer costs only time.
#[derive(Default)]
pub struct RankSample(OnceLock<Structure>);

#[derive(Clone, Copy)]
struct Structure {
    /// The part of the sample's norm that lies beyond half its rank.
    tail: f64,
    /// The rank that meets the budget, if the sample is large enough to show it.
    rank: Option<usize>,
    has_dominant_terms: bool,
}

impl RankSample {
    /// The least that a low-rank route costs, if it ends at this `rank`.
    pub fn cost_of_low_rank(Operands { costs, .. }: &Operands, rank: usize) -> f64 {
        costs.sweep(Level::FIRST_SIZE + rank) + costs.sweep(rank) + costs.form(rank)
    }

    pub fn is_taken(&self) -> bool {
        self.0.get().is_some()
    }

    /// Whether the product may be within the budget of a low rank.
    pub fn looks_compressible(&self, operands: &Operands, options: &Options) -> bool {
        once(&self.0, || structure(operands, options)).tail
            <= STRUCTURED.min(WITHIN_REACH * options.tol.unwrap_or(1.0))
    }

    /// Whether a low rank or a few terms may meet the budget for less than `cost`.
    pub fn shows_structure(&self, operands: &Operands, options: &Options, cost: f64) -> bool {
        if Self::cost_of_low_rank(operands, Level::FIRST_SIZE) >= cost {
            return false;
        }
        let Structure { tail, rank, has_dominant_terms } = *once(&self.0, || structure(operands, options));
        let is_near = tail <= STRUCTURED.min(NEARLY_WITHIN_REACH * options.tol.unwrap_or(1.0));
        has_dominant_terms
            || self.looks_compressible(operands, options)
            || rank.is_some_and(|rank| Self::cost_of_low_rank(operands, rank) < cost)
            || is_near && Self::cost_of_low_rank(operands, 2 * SIDE) < cost
    }
}

fn structure(operands: &Operands, options: &Options) -> Structure {
    let (a, b, n, tol) = (&operands.a, &operands.b.t(), operands.shape.n, options.tol.unwrap_or(1.0));
    let of_share = |share: Range<usize>| {
        let (mut sum, mut powers) = (None::<Array2<f64>>, Vec::new());
        for terms in pieces(share, TERMS_AT_ONCE) {
            let [left, right] = [a, b].map(|side| sampled(side, terms.clone()));
            let part = matmul(left.view(), right.t());
            sum = Some(sum.map_or(part.clone(), |sum| sum + part));
            let [left, right] = [left, right].map(|side| side.mapv_into(|x| x * x).sum_axis(Axis(0)));
            powers.extend(left * right);
        }
        (sum.expect("a term"), powers)
    };
    let shares = Vec::from_iter(pieces(0..n, n.div_ceil(SHARES)));
    let (parts, powers): (Vec<_>, Vec<_>) =
        threads::map(shares, operands.costs.rank_sample(SIDE, n), of_share).into_iter().unzip();
    let (sample, mut powers) =
        (parts.into_iter().reduce(|sum, part| sum + part).expect("a term"), powers.concat());
    let total: f64 = powers.iter().sum();
    let of_most: f64 = powers.select_nth_unstable_by(n - n.div_ceil(FEW_IN), f64::total_cmp).0.iter().sum();
    let tails = tails(sample);
    let rank = tails.iter().position(|&tail| tail <= tol.min(RANK_DEFICIENT));
    Structure {
        tail: tails[tails.len() / 2],
        rank: rank.filter(|rank| rank + LAST_FEW <= tails.len()),
        has_dominant_terms: of_most <= (WELL_WITHIN * tol.min(STRUCTURED)).powi(2) * total,
    }
}

/// The part of the norm that lies beyond each rank.
fn tails(sample: Array2<f64>) -> Vec<f64> {
    let norm = sample.fold(0.0, |sum, x| sum + x * x).sqrt();
    let Some(values) = norm.is_normal().then(|| singular_values((sample / norm).view()).ok()).flatten()
    else {
        return vec![0.0];
    };
    (0..values.len())
        .map(|rank| values[rank..].iter().map(|value| value * value).sum::<f64>().sqrt())
        .collect()
}

/// The sampled rows of `side`, in its own memory order.
fn sampled(side: &Matrix, terms: Range<usize>) -> Array2<f64> {
    let groups = Vec::from_iter(spread_out(side.nrows(), GROUP_LINES, GROUPS));
    let shape = (groups.iter().map(Range::len).sum(), terms.len());
    let (mut sample, mut scratch) = (Array2::zeros(shape.set_f(!side.is_row_major())), Vec::new());
    for (mut part, lines) in sample.axis_chunks_iter_mut(Axis(0), GROUP_LINES).zip(groups) {
        part.assign(&side.tile::<f64>(lines, terms.clone(), &mut scratch));
    }
    sample
}
