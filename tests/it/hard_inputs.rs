//! Seeded operands that strain a certificate, each with its exact product.

use approxmm::{Matrix, Number};
use ndarray::{Array2, Axis, concatenate};

use crate::rational::Exact;
use crate::support::*;

#[derive(Clone, Copy, Debug)]
pub enum Hardship {
    /// Each term has a partner that undoes all but a sliver of it.
    Cancelling,
    /// The terms fall through twenty orders of magnitude.
    Graded,
    /// Positive terms, whose rounding errors all pull one way.
    Biased,
    /// A product near the least normal f32 or f64.
    Underflowing,
    /// Integers whose products need more than 53 bits.
    Integers,
    /// Differences of i64 timestamps in nanoseconds.
    Timestamps,
    /// u64 on both sides, nearly all rounded on reading.
    Unsigned,
}

pub const HARDSHIPS: [Hardship; 7] = [
    Hardship::Cancelling,
    Hardship::Graded,
    Hardship::Biased,
    Hardship::Underflowing,
    Hardship::Integers,
    Hardship::Timestamps,
    Hardship::Unsigned,
];

#[derive(Clone, Copy, Debug)]
pub enum Storage {
    Dense,
    Sparse,
}

/// A matrix in the element type that the library is given.
pub enum Side {
    Float(Array),
    Signed(Array2<i64>),
    Unsigned(Array2<u64>),
}

impl Side {
    pub fn matrix(&self, storage: Storage) -> Matrix<'_> {
        match self {
            Self::Float(array) => stored(array, storage),
            Self::Signed(array) => stored(array, storage),
            Self::Unsigned(array) => stored(array, storage),
        }
    }

    pub fn exact(&self) -> Exact {
        match self {
            Self::Float(array) => Exact::of(array),
            Self::Signed(array) => Exact::of_integers(array),
            Self::Unsigned(array) => Exact::of_integers(array),
        }
    }
}

fn stored<T: Number>(array: &Array2<T>, storage: Storage) -> Matrix<'_> {
    match storage {
        Storage::Dense => array.into(),
        Storage::Sparse => {
            let (rows, columns): (Vec<_>, Vec<_>) = array.indexed_iter().map(|(place, _)| place).unzip();
            Matrix::from_coo(array.dim(), &rows, &columns, &Vec::from_iter(array.iter().copied())).unwrap()
        }
    }
}

impl Hardship {
    /// An m×2h matrix and a 2h×p one.
    pub fn operands(self, [m, h, p]: [usize; 3], seed: u64) -> [Side; 2] {
        let (a, b) = pair(m, 2 * h, p, seed);
        let (x, y) = pair(m, h, p, seed ^ 1);
        let opposed = concatenate![Axis(0), y, -&y];
        let integers = |matrix: &Array, scale: f64| matrix.mapv(|entry| (entry * scale) as i64);
        match self {
            Self::Cancelling => {
                let sliver = 10f64.powi(-4 - (seed % 13) as i32);
                [concatenate![Axis(1), x, x] + a * sliver, opposed].map(Side::Float)
            }
            Self::Graded => {
                [with_columns_scaled(a, |j| 10f64.powf(-10.0 * j / h as f64)), b].map(Side::Float)
            }
            Self::Biased => [a, b].map(|side| Side::Float(side * 1e-15 + 0.1)),
            Self::Underflowing => {
                let scale = [1e-20, 1e-22, 1e-155, 1e-160][(seed % 4) as usize];
                [a, b].map(|side| Side::Float(side * scale))
            }
            Self::Integers => [a, b].map(|side| Side::Signed(integers(&side, 1e9))),
            Self::Timestamps => {
                let spread = 10f64.powi(2 + (seed % 8) as i32);
                [integers(&a, spread) + 1_700_000_000_000_000_000, integers(&opposed, 3.0)].map(Side::Signed)
            }
            Self::Unsigned => [a, b].map(|side| Side::Unsigned(side.mapv(|x| x.to_bits().rotate_left(20)))),
        }
    }
}
