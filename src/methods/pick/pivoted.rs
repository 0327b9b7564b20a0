//! Randomly pivoted Cholesky on Q: each term is drawn in proportion to its residual.
//!
//! A pool is proposed from the residual at the start of a round, and each proposal is accepted
//! with probability (residual now) / (residual then). That is the one-at-a-time law exactly, at
//! one pass a round.

use rand::RngExt;

use super::residual::Residual;
use super::urn::Urn;
use super::{Picked, Picker};
use crate::Result;
use crate::product::Product;
use crate::random::{self, Purpose, Rng};

pub struct Pivoted<'p> {
    product: &'p Product<'p>,
    residual: Residual<'p>,
    rng: Rng,
}

impl<'p> Pivoted<'p> {
    pub fn new(product: &'p Product, seed: u64) -> Self {
        let rng = random::stream(seed, Purpose::Terms, [0, 0]);
        Self { product, residual: Residual::new(product), rng }
    }

    /// `k` independent terms, or as many as the rank of Q allows.
    pub fn independent_terms(&mut self, k: usize) -> Result<&[usize]> {
        let Self { residual, rng, .. } = self;
        while residual.can_grow_to(k) {
            residual.refresh(None)?;
            let wanted = k - residual.terms.len();
            let size = (8 * wanted).min(self.product.pool_size(residual.terms.len() / 2));
            let urn = Urn::new(&residual.diagonal);
            let mut pool = residual.pool((0..size).map_while(|_| urn.draw(rng)).collect());
            for slot in 0..pool.terms.len() {
                let then = residual.diagonal[pool.terms[slot]];
                if pool.taken.len() < wanted && rng.random::<f64>() * then < pool.diagonal[slot] {
                    pool.take(slot);
                }
            }
            residual.absorb(pool);
        }
        Ok(&residual.terms[..k.min(residual.terms.len())])
    }
}

impl Picker for Pivoted<'_> {
    fn pick(&mut self, k: usize) -> Result<Picked> {
        self.independent_terms(k)?;
        Ok(self.residual.leading(k).topped_up(self.product, k))
    }
}
