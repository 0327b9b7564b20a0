//! Weighted draws, with or without replacement, in logarithmic time.

use rand::RngExt;

use crate::random::Rng;

/// A binary tree of sums. Sums are recomputed and never subtracted from, so what remains is
/// accurate even after a weight 10³⁰ times larger has been taken out.
pub struct Urn {
    sums: Vec<f64>,
}

impl Urn {
    pub fn new(weights: &[f64]) -> Self {
        let mut sums = [weights, weights].concat();
        for node in (1..weights.len()).rev() {
            sums[node] = sums[2 * node] + sums[2 * node + 1];
        }
        Self { sums }
    }

    pub fn total(&self) -> f64 {
        self.sums[1]
    }

    /// An item with probability proportional to its weight, unless all weights are zero.
    pub fn draw(&self, rng: &mut Rng) -> Option<usize> {
        let leaves = self.sums.len() / 2;
        let (mut node, mut point) = (1, rng.random::<f64>() * self.total());
        while node < leaves {
            let (left, right) = (self.sums[2 * node], self.sums[2 * node + 1]);
            let go_right = point >= left && right > 0.0;
            point -= if go_right { left } else { 0.0 };
            node = 2 * node + usize::from(go_right);
        }
        (self.total() > 0.0).then(|| node - leaves)
    }

    /// Draws an item and leaves it out of later draws.
    pub fn take(&mut self, rng: &mut Rng) -> Option<usize> {
        self.draw(rng).inspect(|&item| self.set(item, 0.0))
    }

    pub fn set(&mut self, item: usize, weight: f64) {
        let mut node = self.sums.len() / 2 + item;
        self.sums[node] = weight;
        while node > 1 {
            node /= 2;
            self.sums[node] = self.sums[2 * node] + self.sums[2 * node + 1];
        }
    }
}
