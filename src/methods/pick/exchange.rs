//! An exchange chain whose stationary law is the k-DPP, for a Q too large or too ill-conditioned
//! to diagonalise.
//!
//! A step draws a term j from a fixed law q, then drops one term i of J + j with probability
//! proportional to det Q_{J+j−i} · qᵢ: a Gibbs move for the joint law of J and the spare term.

use ndarray::{Array1, Array2, Axis, s};

use super::Picked;
use super::urn::Urn;
use crate::Result;
use crate::linalg::cholesky::Cholesky;
use crate::product::Product;
use crate::random::Rng;

/// Determinant ratios that correspond to a residual below this fraction of Tⱼ are rounding.
const SINGULAR: f64 = 1e-13;

/// Runs the chain from `terms`, which must be independent.
pub fn run(product: &Product, mut terms: Vec<usize>, rng: &mut Rng) -> Result<Picked> {
    let k = terms.len();
    let proposal = proposal_weights(product, &terms);
    let urn = Urn::new(&proposal);
    let pool = product.pool_size(k).min(k.max(128));
    let rounds = if k == 0 { 0 } else { (512 + 16 * k).div_ceil(pool) };
    let mut whitener = None;
    for _ in 0..rounds {
        product.monitor.check()?;
        let mut members = terms.clone();
        members.extend((0..pool).map_while(|_| urn.draw(rng)));
        let q = product.q_block(&members);
        // A fresh factorisation clears the rounding of earlier updates.
        let cholesky = Cholesky::new(q.slice(s![..k, ..k]));
        if cholesky.rank() == k {
            whitener = Some(cholesky.whitener());
        }
        let Some(whitener) = &mut whitener else { break };
        let mut inside = Vec::from_iter(0..k);
        for spare in k..members.len() {
            if inside.iter().any(|&slot| members[slot] == members[spare]) {
                continue;
            }
            let column = Array1::from_iter(inside.iter().map(|&slot| q[(spare, slot)]));
            let newcomer = Newcomer::new(whitener, &column, q[(spare, spare)]);
            let mut odds = newcomer.determinant_ratios(whitener);
            odds.iter_mut().zip(&inside).for_each(|(odds, &slot)| *odds *= proposal[members[slot]]);
            odds.push(proposal[members[spare]]);
            if let Some(place) = Urn::new(&odds).draw(rng).filter(|&place| place < k) {
                newcomer.replace(whitener, place);
                inside[place] = spare;
            }
        }
        terms = inside.iter().map(|&slot| members[slot]).collect();
    }
    let steps = rounds * pool;
    let note = format!("determinantal: an approximate sample, from {steps} steps of an exchange chain");
    Ok(Picked::noted(terms, note))
}

/// Tᵢ capped at the smallest term of the start, so that a few huge terms cannot crowd out the rest.
fn proposal_weights(product: &Product, start: &[usize]) -> Vec<f64> {
    let powers = product.powers();
    let cap = start.iter().map(|&term| powers[term]).fold(f64::INFINITY, f64::min);
    let total: f64 = powers.iter().sum();
    let capped_total: f64 = powers.iter().map(|power| power.min(cap)).sum();
    let weight = |power: &f64| power / total + power.min(cap) / capped_total;
    powers.iter().map(weight).collect()
}

/// A term j seen from the current set, whose whitener W has WᵀW = Q_J⁻¹.
struct Newcomer {
    /// W · Q[J, j]
    coordinates: Array1<f64>,
    /// Tⱼ less its part in the span of J.
    residual: f64,
    power: f64,
}

impl Newcomer {
    fn new(whitener: &Array2<f64>, column: &Array1<f64>, power: f64) -> Self {
        let coordinates = whitener.dot(column);
        let residual = power - coordinates.dot(&coordinates);
        Self { coordinates, residual: if residual > SINGULAR * power { residual } else { 0.0 }, power }
    }

    /// det Q_{J+j−i} / det Q_J for each place i.
    fn determinant_ratios(&self, whitener: &Array2<f64>) -> Vec<f64> {
        let mut solved = Array1::<f64>::zeros(whitener.ncols());
        let mut inverse_diagonal = solved.clone();
        for (row, &coordinate) in whitener.rows().into_iter().zip(&self.coordinates) {
            solved.scaled_add(coordinate, &row);
            inverse_diagonal.zip_mut_with(&row, |sum, entry| *sum += entry * entry);
        }
        let ratio = |(u, g): (&f64, &f64)| {
            let residual_without_i = self.residual + u * u / g;
            if residual_without_i > SINGULAR * self.power { residual_without_i * g } else { 0.0 }
        };
        solved.iter().zip(&inverse_diagonal).map(ratio).collect()
    }

    /// Puts the newcomer at `place`. A reflection confines that column of W to the last row; the
    /// other rows then whiten the set without it, and the last row is rebuilt.
    fn replace(mut self, whitener: &mut Array2<f64>, place: usize) {
        let last = whitener.nrows() - 1;
        let mut normal = whitener.column(place).to_owned();
        normal[last] += normal.dot(&normal).sqrt().copysign(normal[last]);
        normal /= (0.5 * normal.dot(&normal)).sqrt();
        let along = combine_rows(whitener, &normal);
        for (mut row, &weight) in whitener.rows_mut().into_iter().zip(&normal) {
            row.scaled_add(-weight, &along);
        }
        let reflected = normal.dot(&self.coordinates);
        self.coordinates.scaled_add(-reflected, &normal);
        let root = (self.residual + self.coordinates[last].powi(2)).sqrt();
        self.coordinates[last] = 0.0;
        whitener.column_mut(place).fill(0.0);
        let mut row = combine_rows(whitener, &self.coordinates) / -root;
        row[place] = root.recip();
        whitener.index_axis_mut(Axis(0), last).assign(&row);
    }
}

/// weightsᵀ · matrix
fn combine_rows(matrix: &Array2<f64>, weights: &Array1<f64>) -> Array1<f64> {
    let mut sum = Array1::zeros(matrix.ncols());
    matrix.rows().into_iter().zip(weights).for_each(|(row, &weight)| sum.scaled_add(weight, &row));
    sum
}
