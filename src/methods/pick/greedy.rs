//! The paper's Algorithm 1: the k largest Tᵢ.

use super::{Picked, Picker};
use crate::Result;
use crate::product::Product;

pub struct Greedy<'p> {
    norms: &'p [f64],
    order: Vec<usize>,
}

impl<'p> Greedy<'p> {
    pub fn new(product: &'p Product) -> Self {
        Self { norms: &product.term_norms, order: Vec::new() }
    }
}

impl Picker for Greedy<'_> {
    fn pick(&mut self, k: usize) -> Result<Picked> {
        if self.order.len() < k {
            self.order = largest(self.norms, k);
        }
        Ok(self.order[..k].into())
    }
}

/// The places of the `k` largest values, the largest first; ties go to the earlier place.
pub fn largest(values: &[f64], k: usize) -> Vec<usize> {
    let descending = |i: &usize, j: &usize| values[*j].total_cmp(&values[*i]).then(i.cmp(j));
    let mut places = Vec::from_iter(0..values.len());
    if k < places.len() {
        places.select_nth_unstable_by(k, descending);
        places.truncate(k);
        places.shrink_to_fit();
    }
    places.sort_unstable_by(descending);
    places
}
