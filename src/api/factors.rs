//! The two factors that the user receives.

use ndarray::Array2;

/// An approximation C = `left` · `right`, with entries rounded to the report's type.
///
/// For a method that picks terms, `left` holds the chosen columns of A times their weights and
/// `right` the chosen rows of B, unless extreme magnitudes call for moving a power of two between
/// them.
#[derive(Clone, Debug)]
pub struct Factors {
    /// m×k
    pub left: Array2<f64>,
    /// k×p
    pub right: Array2<f64>,
}
