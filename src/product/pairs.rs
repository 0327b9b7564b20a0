//! A list of rank-one matrices, held as their factors.

use std::ops::Range;

use ndarray::{ArcArray2, Array2, Axis, s};

use crate::linalg::side_by_side;
use crate::matrix::matmul;

/// Pair j stands for the outer product of column j of `left` (m×k) and of `right` (p×k).
#[derive(Clone)]
pub struct Pairs {
    pub left: ArcArray2<f64>,
    pub right: ArcArray2<f64>,
}

impl Pairs {
    pub fn new(left: Array2<f64>, right: Array2<f64>) -> Self {
        Self { left: left.into(), right: right.into() }
    }

    /// The outer product of each column with itself.
    pub fn symmetric(both: Array2<f64>) -> Self {
        let left = both.into_shared();
        Self { right: left.clone(), left }
    }

    /// From an image of each of a product's [distinct sides](super::Product::distinct_sides).
    pub fn of_sides(images: Vec<Array2<f64>>) -> Self {
        let images = Vec::from_iter(images.into_iter().map(Array2::into_shared));
        Self { left: images[0].clone(), right: images[images.len() - 1].clone() }
    }

    pub fn len(&self) -> usize {
        self.left.ncols()
    }

    /// Whether both sides are one array, so that work on one serves for the other.
    pub fn is_symmetric(&self) -> bool {
        self.left.as_ptr() == self.right.as_ptr() && self.left.dim() == self.right.dim()
    }

    /// Consecutive pairs, without a copy.
    pub fn part(&self, places: Range<usize>) -> Self {
        let cut = |side: &ArcArray2<f64>| side.clone().slice_move(s![.., places.clone()]);
        Self { left: cut(&self.left), right: cut(&self.right) }
    }

    pub fn select(&self, places: &[usize]) -> Self {
        self.combine(self, |side, _| side.select(Axis(1), places))
    }

    pub fn followed_by(&self, more: &Self) -> Self {
        if self.len() == 0 {
            return more.clone();
        }
        self.combine(more, |ours, theirs| side_by_side(&[ours.view(), theirs.view()]))
    }

    /// The Frobenius inner product of each of these with each of `others`.
    pub fn inner_products(&self, others: &Self) -> Array2<f64> {
        let both = self.combine(others, |ours, theirs| matmul(ours.t(), theirs.view()));
        &both.left * &both.right
    }

    pub fn gram(&self) -> Array2<f64> {
        self.inner_products(self)
    }

    fn combine(&self, other: &Self, each: impl Fn(&ArcArray2<f64>, &ArcArray2<f64>) -> Array2<f64>) -> Self {
        let left = each(&self.left, &other.left).into_shared();
        let shared = self.is_symmetric() && other.is_symmetric();
        let right = if shared { left.clone() } else { each(&self.right, &other.right).into() };
        Self { left, right }
    }
}
