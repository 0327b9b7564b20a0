//! The Johnson-Lindenstrauss projection A WᵀW B / k, with W a k×n Gaussian matrix.

use ndarray::Array1;

use super::weight;
use crate::matrix::Survey;
use crate::methods::{Basis, Candidate, Family};
use crate::product::{Pairs, Product, chunks};
use crate::random::{Purpose, gaussian};
use crate::{Result, memory};

pub struct Projection<'p> {
    product: &'p Product<'p>,
    seed: u64,
    basis: Basis,
}

impl<'p> Projection<'p> {
    pub fn new(product: &'p Product, seed: u64) -> Self {
        Self { product, seed, basis: Basis::empty(product) }
    }
}

impl Family for Projection<'_> {
    fn limit(&self) -> usize {
        self.product.shape().n
    }

    fn candidate(&mut self, k: usize) -> Result<Candidate> {
        let (sides, added) = (self.product.distinct_sides(), self.basis.len()..k);
        if !added.is_empty() {
            self.product.require_room_for_rank(k)?;
            self.product.monitor.show(&format!("projecting on {k} dimensions"), None)?;
            let mut images =
                Vec::from_iter(sides.iter().map(|side| memory::zeros(side.nrows(), added.len())));
            for terms in chunks(self.limit(), added.len()) {
                let block = gaussian(self.seed, Purpose::Sketch, terms.clone(), added.clone());
                for (side, image) in sides.iter().zip(&mut images) {
                    side.columns(terms.clone()).add_times(
                        block.view(),
                        image.view_mut(),
                        Survey::Nothing,
                        &self.product.monitor,
                    )?;
                }
            }
            self.basis.extend(&Pairs::of_sides(images));
        }
        Ok(self.basis.candidate(Array1::from_elem(k, weight(self.product) / k as f64)))
    }
}
