//! What a form would leave out of a side, from its steps alone. So a form is built only once it is likely to serve.

use std::sync::Arc;

use crate::api::monitor::Monitor;
use crate::certify::prepared::Norms;
use crate::gemm::{BLOCK, rounding};
use crate::matrix::{Form, pieces};
use crate::simd::Quantisation;
use crate::{Matrix, Result, threads};

/// So many of the lines with the largest steps are rounded twice, if that shrinks the residual's spectral norm by
/// this factor. They fill a vector.
const COARSE_LINES: usize = 16;
const WORTH_ROUNDING_TWICE: f64 = 1.1;

/// A bound on a spectral norm lies about this far above it.
const SLACK_OF_A_BOUND: f64 = 1.06;

/// What becomes of the lines of a side whose steps are the largest.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CoarseLines {
    RoundedTwice,
    /// XXᵀ is semidefinite only if both sides are rounded alike.
    AsTheOthers,
}

/// Names one form of a side.
#[derive(Clone, Copy)]
pub struct FormKey {
    pub quantisation: Quantisation,
    pub coarse_lines: CoarseLines,
}

impl FormKey {
    pub fn numbers(self) -> [usize; 2] {
        [self.quantisation.number(), self.coarse_lines as usize]
    }
}

pub struct ExpectedResidual {
    pub norms: Norms,
    /// Those to round twice, in order.
    pub coarse_lines: Vec<usize>,
}

impl Form for ExpectedResidual {
    fn bytes(&self) -> usize {
        size_of_val(&self.coarse_lines[..])
    }
}

impl ExpectedResidual {
    pub fn of(side: &Matrix, key: FormKey, monitor: &Monitor) -> Result<Arc<Self>> {
        side.kept(key.numbers(), monitor, || {
            let mut lines =
                Vec::from_iter(squares_left_out(side, key.quantisation, monitor)?.into_iter().zip(0..));
            lines.sort_by(|x, y| y.0.total_cmp(&x.0));
            let (squares, numbers): (Vec<f64>, Vec<usize>) = lines.into_iter().unzip();
            let [all, fine] =
                [0, COARSE_LINES].map(|skipped| norms_of_noise(&squares[skipped..], side.ncols()));
            if key.coarse_lines == CoarseLines::AsTheOthers
                || all.spectral <= WORTH_ROUNDING_TWICE * fine.spectral
            {
                return Ok(Self { norms: all, coarse_lines: Vec::new() });
            }
            let mut coarse_lines = numbers[..COARSE_LINES].to_vec();
            coarse_lines.sort_unstable();
            Ok(Self { norms: fine, coarse_lines })
        })
    }
}

/// About the sum of squares that rounding leaves out of each line.
fn squares_left_out(side: &Matrix, quantisation: Quantisation, monitor: &Monitor) -> Result<Vec<f64>> {
    let (integers, cost) = (quantisation.integers(), rounding::COST_OF_AN_ENTRY * side.stored_entries());
    let of_block = |lines: std::ops::Range<usize>| {
        let (mut squares, mut decoded) = (vec![0.0; lines.len()], Vec::new());
        for terms in pieces(0..side.ncols(), quantisation.run) {
            let variances = integers.variances(side.tile(lines.clone(), terms.clone(), &mut decoded));
            squares
                .iter_mut()
                .zip(variances)
                .for_each(|(sum, variance)| *sum += variance * terms.len() as f64);
        }
        monitor.check().map(|()| squares)
    };
    Ok(threads::try_map(pieces(0..side.nrows(), BLOCK), cost, of_block)?.concat())
}

/// Of a matrix of independent noise whose lines have these sums of `squares`, the largest first.
fn norms_of_noise(squares: &[f64], terms: usize) -> Norms {
    let total: f64 = squares.iter().sum();
    let of_a_term = total / terms as f64;
    let of_a_line = squares.iter().map(|square| square * square).sum::<f64>() / total.max(f64::MIN_POSITIVE);
    let (bulk, excess) = (of_a_term.sqrt() + of_a_line.sqrt(), squares[0] - of_a_line);
    // A line shows above the bulk of the spectrum only past this threshold (Baik, Ben Arous and Péché).
    let spectral = match excess > (of_a_term * of_a_line).sqrt() {
        true => (squares[0] * (1.0 + of_a_term / excess)).sqrt(),
        false => bulk,
    };
    Norms { frobenius: total.sqrt(), spectral: SLACK_OF_A_BOUND * spectral }
}
