//! What computes the rows of a full product.

use crate::Dtype;
use crate::gemm::FullProduct;

pub struct Engine<'p> {
    pub rows: FullProduct<'p>,
    /// The rows times 2^this are in true units.
    pub exponent: i32,
    pub sums: Sums,
}

/// What the sums of an engine need.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sums {
    /// They are rounded, and lose too much in f32.
    Wide,
    /// They are rounded, and lose next to nothing more in f32.
    Narrow,
    /// They are integers that this type holds.
    Integers(Dtype),
}
