//! The paper's Metropolis-Hastings sampler for the law det Q_J, with independent `power` proposals.
//!
//! The state is an ordered draw. Its proposal probability is Π Tⱼ / Rⱼ, with Rⱼ the power left in
//! the urn before draw j, so the ratio of target to proposal is det Q_J / Π Tⱼ times Π Rⱼ.

use rand::RngExt;

use super::pivoted::Pivoted;
use super::urn::Urn;
use super::{Picked, Picker};
use crate::Result;
use crate::linalg::cholesky::Cholesky;
use crate::product::Product;
use crate::random::{self, Purpose, Rng};

const STEPS: usize = 100;

pub struct Metropolis<'p> {
    product: &'p Product<'p>,
    seed: u64,
    powers: Vec<f64>,
    urn: Urn,
}

struct State {
    terms: Vec<usize>,
    /// ln(target / proposal), up to a constant.
    log_weight: f64,
}

impl<'p> Metropolis<'p> {
    pub fn new(product: &'p Product, seed: u64) -> Self {
        let powers = product.powers();
        Self { product, seed, urn: Urn::new(&powers), powers }
    }

    /// The state made of `k` terms, each named by `next` and then taken out of the urn.
    fn state(&mut self, k: usize, mut next: impl FnMut(&Urn) -> Option<usize>) -> State {
        let (mut terms, mut log_left) = (Vec::with_capacity(k), 0.0);
        while terms.len() < k
            && let Some(term) = next(&self.urn)
        {
            log_left += self.urn.total().ln();
            self.urn.set(term, 0.0);
            terms.push(term);
        }
        terms.iter().for_each(|&term| self.urn.set(term, self.powers[term]));
        let volume = Cholesky::new(self.product.q_block(&terms).view()).log_determinant();
        State { terms, log_weight: volume + log_left }
    }

    fn propose(&mut self, k: usize, rng: &mut Rng) -> State {
        self.state(k, |urn| urn.draw(rng))
    }
}

impl Picker for Metropolis<'_> {
    fn pick(&mut self, k: usize) -> Result<Picked> {
        let mut rng = random::stream(self.seed, Purpose::Chain, [k, 0]);
        let mut current = self.propose(k, &mut rng);
        if current.log_weight == f64::NEG_INFINITY {
            // The chain must start where the target is positive, at the rank of Q if that is less.
            let mut pivoted = Pivoted::new(self.product, self.seed);
            let mut start = pivoted.independent_terms(k)?.iter().copied();
            current = self.state(k, |_| start.next());
        }
        let mut accepted = 0;
        for _ in 0..STEPS {
            self.product.monitor.check()?;
            let proposed = self.propose(current.terms.len(), &mut rng);
            if rng.random::<f64>().ln() < proposed.log_weight - current.log_weight {
                (current, accepted) = (proposed, accepted + 1);
            }
        }
        let note =
            format!("metropolis: an approximate sample; {accepted} of {STEPS} proposals were accepted");
        Ok(Picked::noted(current.terms, note).topped_up(self.product, k))
    }
}
