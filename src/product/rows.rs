//! What a budget for each row needs to know of the product.

use super::Product;
use crate::linalg::{LARGEST_EXACT_INTEGER, LIFT, NEGLIGIBLE_SQUARE};
use crate::{Matrix, Result};

/// Squares that underflow take less than this from a norm, of up to 2⁶⁴ entries.
pub const LOST_FROM_A_NORM: f64 = 1e-150;

impl Product<'_> {
    /// Finds Σₗ |aᵢₗ| ‖Bˡ‖ for each row i, in a pass over each operand.
    pub fn weigh_rows(&mut self) -> Result<()> {
        self.monitor.show("weighing the rows", None)?;
        if self.given.measuring.is_normwise {
            // A measure moves each row by a part of its norm, wherever its entries lie.
            let of_b = row_limits(&self.given.b.t()).into_iter().fold(0.0, f64::hypot);
            let mass = |of_a: f64| match of_a > 0.0 && of_b > 0.0 || self.given.measuring.gamma.is_infinite()
            {
                true => (of_a * self.to_scaled(of_b)).max(f64::MIN_POSITIVE),
                false => 0.0,
            };
            self.row_masses = Some(row_limits(&self.given.a).into_iter().map(mass).collect());
            return Ok(());
        }
        let of_b = row_limits(&self.sides[1].t());
        let mut masses = self.sides[0].fold_rows_by_column(|mass, term, x| mass + x.abs() * of_b[term]);
        // Scaling or multiplying may have underflowed, so zeros are confirmed on the numbers as given.
        let mut is_filled = vec![None; self.shape().n];
        for (row, mass) in masses.iter_mut().enumerate().filter(|(_, mass)| **mass == 0.0) {
            let b_has_row = |term: usize| {
                self.given.b.rows(term..term + 1).fold_rows(|peak, x| peak.max(x.abs())) != [0.0]
            };
            self.given.a.rows(row..row + 1).for_each_entry(|_, term, x| {
                if x != 0.0 && *is_filled[term].get_or_insert_with(|| of_b[term] > 0.0 || b_has_row(term)) {
                    *mass = f64::MIN_POSITIVE;
                }
            });
        }
        self.row_masses = Some(masses);
        Ok(())
    }

    /// A limit on the magnitude of every sum, if A and B hold small integers.
    pub fn largest_integer_sum(&self) -> Option<f64> {
        let largest_term: f64 =
            self.integer_ranges()?.iter().map(|range| range.end().max(-range.start())).product();
        Some(largest_term * self.shape().n as f64).filter(|&sum| sum < LARGEST_EXACT_INTEGER)
    }
}

/// The norm of each row, also where its squares underflow or overflow.
pub fn row_limits(matrix: &Matrix) -> Vec<f64> {
    let scaled_by = |factor: f64| matrix.fold_rows(|sum, x| sum + (factor * x) * (factor * x));
    let squares = scaled_by(1.0);
    let mut norms = Vec::from_iter(squares.iter().map(|square| square.sqrt()));
    for (factor, range) in [(LIFT, 0.0..=NEGLIGIBLE_SQUARE), (LIFT.recip(), f64::MAX..=f64::INFINITY)] {
        if squares.iter().any(|square| range.contains(square)) {
            let rows = norms
                .iter_mut()
                .zip(scaled_by(factor))
                .zip(&squares)
                .filter(|(_, square)| range.contains(square));
            // A norm that is itself subnormal is rounded up.
            rows.for_each(|((norm, sum), _)| {
                *norm = if sum > 0.0 { (sum.sqrt() / factor).next_up() } else { 0.0 }
            });
        }
    }
    norms
}
