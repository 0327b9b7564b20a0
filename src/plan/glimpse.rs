//! A small sample of the product, taken before the first pass to see what that should carry.

use crate::linalg::{side_by_side, singular_values};
use crate::matrix::{Matrix, Tiles, matmul, pieces, spread_out};
use crate::product::Operands;

/// The sample has this many groups of neighbouring rows, and as many of columns. Neighbours share
/// cache lines, so they come free.
const GROUPS: usize = 5;
const GROUP_LINES: usize = 8;
pub const SIDE: usize = GROUPS * GROUP_LINES;

const TERMS_AT_ONCE: usize = 1024;

/// Noise leaves a third of its norm beyond half its rank. Less than this shows structure.
const STRUCTURED: f64 = 0.1;

/// Where the sample's tail is this many times the budget, the product's is out of reach.
const WITHIN_REACH: f64 = 3.0;

/// Whether the dense product may be within `tol` of a low rank. A wrong answer costs only time.
pub fn looks_compressible(operands: &Operands, tol: f64) -> bool {
    let sampled = |side: &Matrix, terms: std::ops::Range<usize>| {
        let groups = spread_out(side.height(), GROUP_LINES, GROUPS);
        let parts =
            groups.map(|lines| side.tile::<f64>(lines, terms.clone(), &mut Vec::new()).t().to_owned());
        side_by_side(&Vec::from_iter(Vec::from_iter(parts).iter().map(|part| part.view())))
    };
    let (a, b) = (&operands.a, &operands.b.t());
    let parts = pieces(0..operands.shape.n, TERMS_AT_ONCE)
        .map(|terms| matmul(sampled(a, terms.clone()).t(), sampled(b, terms).view()));
    let sample = parts.reduce(|sum, part| sum + part).expect("a term");
    let norm = sample.fold(0.0, |sum, x| sum + x * x).sqrt();
    let Some(values) = norm.is_normal().then(|| singular_values((sample / norm).view()).ok()).flatten()
    else {
        return true;
    };
    let tail = values[values.len() / 2..].iter().map(|value| value * value).sum::<f64>().sqrt();
    tail <= STRUCTURED.min(WITHIN_REACH * tol)
}
