//! Forward selection: add the term that cuts Theorem 1's error most.
//!
//! With d the residual diagonal of Q and g the residual of r = Q·1, term i cuts the squared error
//! by gᵢ²/dᵢ. The true r costs an exact product, so rᵢ = ⟨term i, AB⟩ is taken against a sketch of
//! AB of slightly higher rank than k.

use super::residual::Residual;
use super::urn::Urn;
use super::{Picked, Picker, greedy};
use crate::Result;
use crate::linalg::add_multiple;
use crate::methods::sketch::RangeFinder;
use crate::product::Product;
use crate::random::{self, Purpose, Rng};

const OVERSAMPLING: usize = 8;
/// The fewest terms taken from a pool before the scores of all terms are refreshed.
const BLOCK: usize = 16;

pub struct Forward<'p> {
    product: &'p Product<'p>,
    residual: Residual<'p>,
    sketch: RangeFinder<'p>,
    r: Vec<f64>,
    rng: Rng,
}

impl<'p> Forward<'p> {
    pub fn new(product: &'p Product, seed: u64) -> Self {
        Self {
            product,
            residual: Residual::new(product),
            sketch: RangeFinder::new(product, seed),
            r: vec![0.0; product.shape().n],
            rng: random::stream(seed, Purpose::Terms, [0, 0]),
        }
    }

    fn sharpen_r(&mut self, k: usize) -> Result<()> {
        let known = self.sketch.rank();
        self.sketch.grow(self.sketch.generous_rank(k + OVERSAMPLING))?;
        if self.sketch.rank() > known {
            let added = self.sketch.pairs()?.part(known..self.sketch.rank());
            self.product.inner_products(&added, |terms, products| {
                terms.zip(products.rows()).for_each(|(term, row)| self.r[term] += row.sum());
            })?;
        }
        Ok(())
    }

    /// The best scores, which tend to be near-duplicates, and a sample by score for variety.
    fn shortlist(&mut self, scores: &[f64], size: usize) -> Vec<usize> {
        let mut terms = greedy::largest(scores, size / 4);
        terms.retain(|&term| scores[term] > 0.0);
        let mut urn = Urn::new(scores);
        terms.iter().for_each(|&term| urn.set(term, 0.0));
        terms.extend((terms.len()..size).map_while(|_| urn.take(&mut self.rng)));
        terms
    }

    fn add_block(&mut self, k: usize) -> Result<()> {
        let (n, chosen) = (self.product.shape().n, self.residual.terms.len());
        let g = self.residual.refresh(Some(&self.r))?;
        let size = self.product.pool_size(chosen);
        let (terms, block) = if n <= size {
            (Vec::from_iter((0..n).filter(|&term| self.residual.diagonal[term] > 0.0)), k)
        } else {
            (self.shortlist(&scores(&g, &self.residual.diagonal), size), BLOCK.max(chosen / 4))
        };
        let mut g: Vec<f64> = terms.iter().map(|&term| g[term]).collect();
        let mut pool = self.residual.pool(terms);
        for _ in 0..block.min(k - chosen) {
            let scores = scores(&g, &pool.diagonal);
            let best = greedy::largest(&scores, 1).pop().filter(|&slot| scores[slot] > 0.0);
            let Some(slot) = best else { break };
            let column = pool.take(slot);
            let step = g[slot] / column[slot];
            add_multiple(&mut g, -step, column);
        }
        self.residual.absorb(pool);
        Ok(())
    }
}

fn scores(g: &[f64], d: &[f64]) -> Vec<f64> {
    g.iter().zip(d).map(|(g, &d)| if d > 0.0 { g / d * g } else { 0.0 }).collect()
}

impl Picker for Forward<'_> {
    fn pick(&mut self, k: usize) -> Result<Picked> {
        if self.residual.can_grow_to(k) {
            self.sharpen_r(k)?;
        }
        while self.residual.can_grow_to(k) {
            self.add_block(k)?;
        }
        Ok(self.residual.leading(k).topped_up(self.product, k))
    }
}
