//! Terms drawn by their norms alone: `uniform`, `power` and `importance`.

use super::urn::Urn;
use super::{Picked, Picker};
use crate::Result;
use crate::product::Product;
use crate::random::{self, Purpose, Rng};

pub struct Sampler<'p> {
    product: &'p Product<'p>,
    urn: Urn,
    with_replacement: bool,
    rng: Rng,
    drawn: Vec<usize>,
}

impl<'p> Sampler<'p> {
    pub fn uniform(product: &'p Product, seed: u64) -> Self {
        Self::new(product, &vec![1.0; product.shape().n], false, seed)
    }

    pub fn power(product: &'p Product, seed: u64) -> Self {
        Self::new(product, &product.powers(), false, seed)
    }

    pub fn importance(product: &'p Product, seed: u64) -> Self {
        Self::new(product, &product.term_norms, true, seed)
    }

    fn new(product: &'p Product, weights: &[f64], with_replacement: bool, seed: u64) -> Self {
        let rng = random::stream(seed, Purpose::Terms, [0, 0]);
        Self { product, urn: Urn::new(weights), with_replacement, rng, drawn: Vec::new() }
    }
}

impl Picker for Sampler<'_> {
    fn pick(&mut self, k: usize) -> Result<Picked> {
        let Self { urn, rng, drawn, .. } = self;
        let draw = || if self.with_replacement { urn.draw(rng) } else { urn.take(rng) };
        drawn.extend(std::iter::from_fn(draw).take(k.saturating_sub(drawn.len())));
        Ok(Picked::from(&drawn[..k.min(drawn.len())]).topped_up(self.product, k))
    }
}
