//! Two operands that fit together, and what a measure has made of them.

use std::sync::Arc;

use super::costs::Costs;
use crate::linalg::roundoff::HEADROOM;
use crate::measure::UnitRange;
use crate::missing::PairwiseMeasure;
use crate::{Dtype, Matrix, Shape};

/// Two operands that fit together, before any pass over them.
#[derive(Clone)]
pub struct Operands<'a> {
    pub a: Matrix<'a>,
    pub b: Matrix<'a>,
    pub shape: Shape,
    /// B is Aᵀ, stored once.
    pub symmetric: bool,
    pub costs: Costs,
    /// The type of the result, unless another is asked for.
    pub usual_type: Dtype,
    pub measuring: Measuring,
    pub moves: Option<Moves>,
    /// For a measure whose entries lie within [−1, 1].
    pub range: Option<Arc<UnitRange>>,
    /// The operands still have their gaps, which only this measure may read.
    pub pairwise: Option<PairwiseMeasure>,
}

/// Whether the terms must be those of the standardised operands, or may be any with the same sum.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Terms {
    Own,
    Any,
}

/// What a measure has made of the operands.
#[derive(Clone, Copy)]
pub struct Measuring {
    /// Entry (i, j) lies within this times ‖row i‖‖column j‖ of the true measure.
    pub gamma: f64,
    /// If not, it is also within `gamma` times the sum of its terms' magnitudes.
    pub is_normwise: bool,
    pub terms: Terms,
    /// Bounds on ‖A‖ and ‖B‖, if `gamma` is not zero.
    pub norms: [f64; 2],
    /// A bound on the norm of what else may be wrong, as when tiny entries of a kernel are read as zero.
    pub lost: f64,
    pub added_terms: usize,
    /// The product is XXᵀ, though its sides differ in the sign of the added term.
    pub hides_gram: bool,
}

/// The same line by line, so that one line in doubt casts none on the others.
#[derive(Clone)]
pub struct Moves {
    /// Each row of A and each column of B lies within this times its norm of the true one.
    pub of_lines: [Arc<[f32]>; 2],
    /// How many times that counts in an entry, and what is added.
    pub growth: f64,
    pub margin: f64,
    pub is_normwise: bool,
}

impl Moves {
    /// [`Measuring::gamma`] for one entry.
    pub fn gamma(&self, [row, column]: [usize; 2]) -> f64 {
        self.joined([self.of_lines[0][row], self.of_lines[1][column]])
    }

    pub fn joined(&self, moves: [f32; 2]) -> f64 {
        let [left, right] = moves.map(f64::from);
        // `min` takes the NaN of a blank line against an unknown one as no limit.
        ((left + right + left * right) * self.growth + self.margin).min(f64::INFINITY)
    }
}

impl Measuring {
    pub const NONE: Self = Self {
        gamma: 0.0,
        is_normwise: false,
        terms: Terms::Own,
        norms: [0.0; 2],
        lost: 0.0,
        added_terms: 0,
        hides_gram: false,
    };

    /// A bound on how far it has moved the product of B and some rows of A that have this `norm`.
    pub fn error(&self, norm: f64) -> f64 {
        match self.gamma {
            0.0 | f64::INFINITY => self.gamma,
            gamma => HEADROOM * gamma * norm * self.norms[1] + self.lost,
        }
    }
}

impl Operands<'_> {
    /// The shape without any added term.
    pub fn given_shape(&self) -> Shape {
        Shape { n: self.shape.n - self.measuring.added_terms, ..self.shape }
    }

    /// Whether the product is symmetric and semidefinite.
    pub fn is_gram(&self) -> bool {
        self.symmetric || self.measuring.hides_gram
    }

    /// The same operands, as a product whose entries are within this part of themselves of the true ones.
    pub fn known_within(self, gamma: f64) -> Self {
        Self { measuring: Measuring { gamma, ..self.measuring }, ..self }
    }
}
