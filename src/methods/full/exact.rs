//! The product computed in f64 and rounded once to the output type.

use crate::matrix::{FullProduct, Precision};
use crate::product::{Operands, Product};

/// It reads the operands as given, so that entries far smaller than the rest survive.
pub fn engine<'a>(product: &Product<'a>) -> FullProduct<'a> {
    let Operands { a, b, symmetric, .. } = product.given.clone();
    FullProduct::new(a, b, Precision::Double, symmetric)
}
