//! A S SᵀB, where the n×k matrix S sends each term to one of k buckets with a random sign.

use ndarray::Array1;
use rand::RngExt;

use super::weight;
use crate::gemm::FullProduct;
use crate::methods::{Basis, Candidate, Family};
use crate::product::{Pairs, Product};
use crate::random::{self, Purpose};
use crate::simd::Microkernel;
use crate::{Matrix, Result, memory};

pub struct CountSketch<'p> {
    product: &'p Product<'p>,
    seed: u64,
}

impl<'p> CountSketch<'p> {
    pub fn new(product: &'p Product, seed: u64) -> Self {
        Self { product, seed }
    }
}

impl Family for CountSketch<'_> {
    fn limit(&self) -> usize {
        self.product.shape().n
    }

    fn candidate(&mut self, k: usize) -> Result<Candidate> {
        self.product.require_room_for_rank(k)?;
        self.product.monitor.show(&format!("sketching into {k} buckets"), None)?;
        let (n, mut rng) = (self.limit(), random::stream(self.seed, Purpose::Sketch, [k, 0]));
        let entry = |term| (term, rng.random_range(0..k as u32), if rng.random() { 1.0 } else { -1.0 });
        let signs = Matrix::sparse([n, k], (0..n as u32).map(entry).collect(), false);
        let sums = self.product.distinct_sides().iter().map(|side| {
            let mut sums = memory::zeros(side.nrows(), k);
            FullProduct::new(side.clone(), signs.clone(), Microkernel::DOUBLE, false)
                .fill(0..sums.nrows(), sums.view_mut(), &self.product.monitor)
                .map(|()| sums)
        });
        Ok(Basis::new(Pairs::of_sides(sums.collect::<Result<_>>()?))
            .candidate(Array1::from_elem(k, weight(self.product))))
    }
}
