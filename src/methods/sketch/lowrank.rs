//! Driver randomised QB of x ↦ A(Bx): Q spans ABΩ, and AB ≈ QZᵀ with Z = (AB)ᵀQ.
//!
//! XXᵀ takes Nyström's form Z(QᵀZ)⁺Zᵀ instead, which is symmetric and semidefinite.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use crate::Result;
use crate::linalg::{orthonormal_basis, right_singular_vectors, side_by_side, symmetric_eigen};
use crate::matrix::matmul;
use crate::methods::{Basis, Candidate, Family};
use crate::product::{Pairs, Product};
use crate::random::{Purpose, gaussian};

/// A product of at most this rank is cheap to capture whole.
const SMALL_RANK: usize = 128;

pub struct RangeFinder<'p> {
    product: &'p Product<'p>,
    seed: u64,
    /// Q and as much of Z as has been needed. Z costs a pass, which a search that gives up saves.
    range: Array2<f64>,
    corange: Array2<f64>,
    /// Where each block of Q ends.
    block_ends: Vec<usize>,
    /// QZᵀ as its singular pairs, so that a leading part is the best of its rank.
    ordered: Option<Basis>,
}

impl<'p> RangeFinder<'p> {
    pub fn new(product: &'p Product, seed: u64) -> Self {
        let [range, corange] = product.sides.each_ref().map(|side| Array2::zeros((side.nrows(), 0)));
        Self { product, seed, range, corange, block_ends: Vec::new(), ordered: None }
    }

    /// These columns of Ω, for a caller who has a pass of its own to carry them.
    pub fn test_block(seed: u64, p: usize, columns: Range<usize>) -> Array2<f64> {
        gaussian(seed, Purpose::Sketch, 0..p, columns)
    }

    pub fn rank(&self) -> usize {
        self.range.ncols()
    }

    pub fn range(&self) -> ArrayView2<'_, f64> {
        self.range.view()
    }

    /// `rank`, or the full rank if that is less or costs next to nothing.
    pub fn generous_rank(&self, rank: usize) -> usize {
        let full = self.limit();
        let cheap = full <= SMALL_RANK && self.product.costs().outright_is_cheap();
        if cheap { full } else { rank.min(full) }
    }

    pub fn grow(&mut self, rank: usize) -> Result<()> {
        if rank > self.rank() {
            self.product.require_room_for_rank(rank)?;
            self.product.monitor.show(&format!("sketching at rank {rank}"), None)?;
            let block = Self::test_block(self.seed, self.product.shape().p, self.rank()..rank);
            self.absorb(self.product.times(block.view())?.view())?;
        }
        Ok(())
    }

    /// Extends Q by AB times the next columns of Ω.
    pub fn absorb(&mut self, image: ArrayView2<f64>) -> Result<()> {
        // Factorising the old columns again keeps the new ones orthogonal to them even when the
        // image lies wholly in their span, where Gram-Schmidt fails.
        let basis = orthonormal_basis(side_by_side(&[self.range.view(), image]).view())?;
        self.range = side_by_side(&[self.range.view(), basis.slice(s![.., self.rank()..])]);
        // Reflections leave dust in rows where AB is zero.
        for (mut row, seen) in self.range.rows_mut().into_iter().zip(image.rows()) {
            if seen.iter().all(|&x| x == 0.0) {
                row.slice_mut(s![-(seen.len() as isize)..]).fill(0.0);
            }
        }
        self.block_ends.push(self.rank());
        self.ordered = None;
        Ok(())
    }

    /// Q and Z.
    pub fn pairs(&mut self) -> Result<Pairs> {
        self.complete_corange()?;
        Ok(Pairs::new(self.range.clone(), self.corange.clone()))
    }

    /// The `k` leading singular pairs after one more product with AB, which is close to the best of that rank.
    pub fn sharpened(&mut self, k: usize) -> Result<Basis> {
        self.complete_corange()?;
        let corange = orthonormal_basis(self.corange.view())?;
        let image = self.product.times(corange.view())?;
        if self.product.given.is_gram() {
            let mut basis = nystrom(&corange, &image, k)?;
            return basis.align(self.product, k).map(|()| basis);
        }
        let (right, left) = singular_pairs(&corange, &image, k)?;
        Ok(projection(Pairs::new(left, right), |pairs| pairs.left.view()))
    }

    /// The singular values of the latest candidate's range, which are no larger than those of AB.
    pub fn singular_values(&self) -> Vec<f64> {
        self.ordered.as_ref().map_or(Vec::new(), Basis::norms)
    }

    fn complete_corange(&mut self) -> Result<()> {
        for &end in &self.block_ends {
            if end > self.corange.ncols() {
                let block = self.range.slice(s![.., self.corange.ncols()..end]);
                let image = self.product.transposed_times(block)?;
                self.corange = side_by_side(&[self.corange.view(), image.view()]);
            }
        }
        Ok(())
    }
}

impl Family for RangeFinder<'_> {
    fn limit(&self) -> usize {
        self.product.full_rank()
    }

    fn candidate(&mut self, k: usize) -> Result<Candidate> {
        self.grow(k)?;
        self.complete_corange()?;
        let basis = match self.ordered.take() {
            Some(basis) => basis,
            None if self.product.given.is_gram() => nystrom(&self.range, &self.corange, self.rank())?,
            None => {
                let (left, right) = singular_pairs(&self.range, &self.corange, self.rank())?;
                projection(Pairs::new(left, right), |pairs| pairs.right.view())
            }
        };
        Ok(Basis::candidate(self.ordered.insert(basis), Array1::ones(k)))
    }
}

/// Close to the best approximation of rank `k`: an oversampled range, sharpened by one more
/// product with AB, and truncated. `k` above the rank of AB is cut down to it.
pub fn best_of_rank(product: &Product, k: usize, seed: u64) -> Result<Candidate> {
    let mut finder = RangeFinder::new(product, seed);
    let rank = k.min(finder.limit());
    finder.grow(finder.generous_rank(rank + (rank / 4).max(8)))?;
    let mut candidate = finder.sharpened(rank)?.candidate(Array1::ones(rank));
    if rank < k {
        candidate.notes.push(format!("the product has rank at most {rank}, so k is {rank}"));
    }
    Ok(candidate)
}

/// Rotates an orthonormal block and its image under AB to the `k` leading singular directions.
fn singular_pairs(
    orthonormal: &Array2<f64>,
    image: &Array2<f64>,
    k: usize,
) -> Result<(Array2<f64>, Array2<f64>)> {
    let rotation = right_singular_vectors(image.view())?;
    let rotation = rotation.slice(s![.., ..k]);
    Ok((matmul(orthonormal.view(), rotation), matmul(image.view(), rotation)))
}

/// The `k` leading pairs of FFᵀ = Z(QᵀZ)⁺Zᵀ, for an orthonormal Q and its image Z.
fn nystrom(orthonormal: &Array2<f64>, image: &Array2<f64>, k: usize) -> Result<Basis> {
    let core = matmul(orthonormal.t(), image.view());
    let (values, vectors) = symmetric_eigen(((&core + &core.t()) / 2.0).view())?;
    // Smaller eigenvalues are rounding errors, which dividing by them would magnify.
    let floor = f64::EPSILON * (values.len() as f64).sqrt() * values[values.len() - 1].max(0.0);
    let inverse_roots =
        Array1::from_iter(values.iter().map(|&value| if value > floor { value.sqrt().recip() } else { 0.0 }));
    let factor = matmul(image.view(), (vectors * inverse_roots).view());
    let rotation = right_singular_vectors(factor.view())?;
    Ok(Basis::new(Pairs::symmetric(matmul(factor.view(), rotation.slice(s![.., ..k])))))
}

/// When one side of a pair is the image of the other under AB, ⟨AB, pair⟩ is its squared norm.
fn projection(pairs: Pairs, images: impl Fn(&Pairs) -> ArrayView2<'_, f64>) -> Basis {
    let alignments = images(&pairs).fold_axis(Axis(0), 0.0, |sum, x| sum + x * x).to_vec();
    let mut basis = Basis::new(pairs);
    basis.alignments = alignments;
    basis
}
