//! Factors that give each column of A the size of its row of B.
//!
//! They leave the product as it is, and keep a large column from taking the digits of the others.

use std::ops::Range;

use ndarray::Axis;

use crate::Matrix;
use crate::linalg::times_power_of_two;
use crate::matrix::{pieces, spread_out};
use crate::simd::integers::RUN;
use crate::simd::vectorised;

/// A sample is this many groups of so many neighbouring lines.
const SAMPLED_GROUPS: usize = 2;
const GROUP_LINES: usize = 16;

/// A term that is zero in the sample may not be elsewhere, so each gets this part of the median on top.
const UNSEEN_PART: f64 = 0.05;

/// A factor on each column of A, and over each row of B.
#[derive(Clone)]
pub struct Balance(pub Vec<f64>);

impl Balance {
    /// A sample moves no term by more than 2 to this.
    pub const MOST_ORDER: i32 = 20;

    /// What a sample takes for each term, in flops of the f64 microkernel.
    pub const COST_A_TERM: f64 = 2500.0;

    /// From the squared norm of each term in A and in B. A term of which nothing is known stays as it is.
    pub fn new(of_a: &[f64], of_b: &[f64]) -> Self {
        let factor = |(a, b): (&f64, &f64)| Some((b.sqrt() / a.sqrt()).sqrt()).filter(|it| !it.is_nan());
        Self(of_a.iter().zip(of_b).map(|squares| factor(squares).unwrap_or(1.0)).collect())
    }

    /// With no factor past `most`, lest a term that a sample missed take all the digits.
    pub fn within(self, most: f64) -> Self {
        Self(self.0.into_iter().map(|factor| factor.clamp(most.recip(), most)).collect())
    }

    pub fn narrowed(&self) -> Vec<f32> {
        self.0.iter().map(|&factor| factor as f32).collect()
    }

    /// About each term's part of the squares of A and of Bᵀ, from a sample.
    pub fn sampled_sizes(sides: &[Matrix; 2]) -> [Vec<f64>; 2] {
        sides.each_ref().map(|side| {
            let (mut squares, mut decoded) = (vec![0.0; side.ncols()], Vec::new());
            for lines in spread_out(side.nrows(), GROUP_LINES, SAMPLED_GROUPS) {
                add_squares_of_terms(side, lines, &mut squares, &mut decoded);
            }
            let median =
                f64::from(*squares.clone().select_nth_unstable_by(side.ncols() / 2, f32::total_cmp).1);
            let squares = squares.iter().map(|&square| f64::from(square) + UNSEEN_PART * median);
            let total: f64 = squares.clone().sum();
            Vec::from_iter(squares.map(|square| square / total))
        })
    }

    /// Powers of two from such sizes, and about how many times larger ‖A‖‖B‖ is without them.
    pub fn of_sizes([of_a, of_b]: &[Vec<f64>; 2]) -> (Self, f64) {
        let power = |factor: f64| match factor.log2().round() {
            order if order.is_finite() => times_power_of_two(1.0, order as i32),
            _ => 1.0,
        };
        let balance = Self(Self::new(of_a, of_b).0.into_iter().map(power).collect());
        let balance = balance.within(times_power_of_two(1.0, Self::MOST_ORDER));
        let balanced = |squares: &[f64], power| {
            squares.iter().zip(&balance.0).map(|(x, factor)| x * factor.powi(power)).sum::<f64>()
        };
        let shrinkage = (balanced(of_a, 2) * balanced(of_b, -2)).sqrt().recip();
        (balance, shrinkage)
    }
}

fn add_squares_of_terms(side: &Matrix, lines: Range<usize>, squares: &mut [f32], decoded: &mut Vec<f32>) {
    for terms in pieces(0..side.ncols(), RUN) {
        let (tile, squares) = (side.tile::<f32>(lines.clone(), terms.clone(), decoded), &mut squares[terms]);
        vectorised(
            #[inline(always)]
            || match side.is_row_major() {
                true => tile.rows().into_iter().for_each(|line| {
                    squares
                        .iter_mut()
                        .zip(line.to_slice().expect("contiguous"))
                        .for_each(|(square, x)| *square += x * x);
                }),
                false => squares
                    .iter_mut()
                    .zip(tile.axis_iter(Axis(1)))
                    .for_each(|(square, term)| *square += term.dot(&term)),
            },
        );
    }
}
