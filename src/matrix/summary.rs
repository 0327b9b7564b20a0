//! What is known of one operand, whatever it is multiplied by.

use std::ops::RangeInclusive;
use std::sync::OnceLock;

use super::Matrix;
use crate::linalg::LARGEST_EXACT_INTEGER;

/// Of A or of Bᵀ, so that each term has a column.
pub struct Summary<'a> {
    side: Matrix<'a>,
    /// The squared norm of each column.
    pub squares: Vec<f64>,
    pub norm: f64,
    is_rounded: OnceLock<bool>,
    integer_range: OnceLock<Option<RangeInclusive<f64>>>,
}

impl<'a> Summary<'a> {
    /// `squares` come from whichever pass over `side` was the first.
    pub fn new(side: Matrix<'a>, squares: Vec<f64>) -> Self {
        let norm = squares.iter().sum::<f64>().sqrt();
        Self { side, squares, norm, is_rounded: OnceLock::new(), integer_range: OnceLock::new() }
    }

    /// Whether it holds numbers that are rounded on reading.
    pub fn is_rounded(&self) -> bool {
        *once(&self.is_rounded, || {
            let is_large = |square: &f64| square.sqrt() >= LARGEST_EXACT_INTEGER;
            (self.side.is_sparse() || self.squares.iter().any(is_large)) && self.side.is_rounded()
        })
    }

    /// Its range, if it holds nothing but integers of 16 bits. The first call takes a pass, unless
    /// another number shows early.
    pub fn integer_range(&self) -> Option<RangeInclusive<f64>> {
        once(&self.integer_range, || self.side.integer_range()).clone()
    }
}

/// `find` runs outside the cell, since its threads may steal work that comes back to it.
pub fn once<T>(cell: &OnceLock<T>, find: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let found = find();
        cell.get_or_init(|| found)
    })
}
