//! A small sample of the product, taken before the first pass to see what that should carry.

use std::ops::Range;

use ndarray::{Array2, Axis, ShapeBuilder};
use rayon::prelude::*;

use crate::linalg::singular_values;
use crate::matrix::{Matrix, Tiles, matmul, pieces, spread_out};
use crate::product::Operands;
use crate::threads::InDefaultMode;

/// The sample has this many groups of neighbouring rows, and as many of columns. Neighbours share
/// cache lines, so they come free.
const GROUPS: usize = 5;
const GROUP_LINES: usize = 8;
pub const SIDE: usize = GROUPS * GROUP_LINES;

/// The terms are shared among threads in this many parts, and copied a few at a time.
const SHARES: usize = 8;
const TERMS_AT_ONCE: usize = 256;

/// A product that does not look compressible needs about this rank at least.
pub const LEAST_UNSEEN_RANK: usize = SIDE;

/// Noise leaves a third of its norm beyond half its rank. Less than this shows structure.
const STRUCTURED: f64 = 0.1;

/// Where the sample's tail is this many times the budget, the product's is out of reach.
const WITHIN_REACH: f64 = 3.0;

/// Whether the dense product may be within `tol` of a low rank. A wrong answer costs only time.
pub fn looks_compressible(operands: &Operands, tol: f64) -> bool {
    let (a, b) = (&operands.a, &operands.b.t());
    let of_terms = |terms: Range<usize>| matmul(sampled(a, terms.clone()).view(), sampled(b, terms).t());
    let shares = Vec::from_iter(pieces(0..operands.shape.n, operands.shape.n.div_ceil(SHARES)));
    let sum =
        |parts: &mut dyn Iterator<Item = Array2<f64>>| parts.reduce(|sum, part| sum + part).expect("a term");
    let parts: Vec<_> = shares
        .into_par_iter()
        .in_default_mode()
        .map(|share| sum(&mut pieces(share, TERMS_AT_ONCE).map(of_terms)))
        .collect();
    let sample = sum(&mut parts.into_iter());
    let norm = sample.fold(0.0, |sum, x| sum + x * x).sqrt();
    let Some(values) = norm.is_normal().then(|| singular_values((sample / norm).view()).ok()).flatten()
    else {
        return true;
    };
    let tail = values[values.len() / 2..].iter().map(|value| value * value).sum::<f64>().sqrt();
    tail <= STRUCTURED.min(WITHIN_REACH * tol)
}

/// The sampled rows of `side`, in its own memory order.
fn sampled(side: &Matrix, terms: Range<usize>) -> Array2<f64> {
    let groups = Vec::from_iter(spread_out(side.height(), GROUP_LINES, GROUPS));
    let shape = (groups.iter().map(Range::len).sum(), terms.len());
    let (mut sample, mut scratch) = (Array2::zeros(shape.set_f(!side.is_row_major())), Vec::new());
    for (mut part, lines) in sample.axis_chunks_iter_mut(Axis(0), GROUP_LINES).zip(groups) {
        part.assign(&side.tile::<f64>(lines, terms.clone(), &mut scratch));
    }
    sample
}
