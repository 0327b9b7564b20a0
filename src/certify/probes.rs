//! Gaussian probes Ω and their images ABΩ.

use ndarray::{ArcArray2, Array2, ArrayView2};

use super::interval::Tally;
use super::tail::Response;
use crate::Result;
use crate::product::Product;
use crate::random::{Purpose, gaussian};

pub struct Batch {
    pub block: ArcArray2<f64>,
    pub image: ArcArray2<f64>,
    response: Response,
    block_squares: f64,
}

impl Batch {
    pub fn new(block: ArcArray2<f64>, image: ArcArray2<f64>) -> Self {
        let block_squares = block.fold(0.0, |sum, x| sum + x * x);
        Self { response: Response::of(image.view()), block, image, block_squares }
    }

    /// Counts this batch in `tally`, given C · Ω.
    pub fn tally(&self, mut answer_image: Array2<f64>, tally: &mut Tally) {
        answer_image -= &self.image;
        self.tally_residual(answer_image.view(), tally);
    }

    /// Counts this batch in `tally`, given ±(AB − C) · Ω.
    pub fn tally_residual(&self, residual: ArrayView2<f64>, tally: &mut Tally) {
        tally.residual.add(Response::of(residual));
        tally.product.add(self.response);
        tally.probe_squares += self.block_squares;
        tally.probes += self.block.ncols();
    }

    /// The estimate of ‖AB‖.
    pub fn product_norm(&self) -> f64 {
        self.response.mean_square().sqrt()
    }
}

/// An endless, fixed sequence of batches of probes.
#[derive(Clone, Copy)]
pub struct Probes {
    pub seed: u64,
    pub batch_size: usize,
}

impl Probes {
    pub const USUAL_BATCH: usize = 32;

    pub fn block(&self, p: usize, index: usize) -> Array2<f64> {
        let first = index * self.batch_size;
        gaussian(self.seed, Purpose::Probes, 0..p, first..first + self.batch_size)
    }

    pub fn batch(&self, product: &Product, index: usize) -> Result<Batch> {
        let block = self.block(product.shape().p, index);
        let image = product.times(block.view())?;
        Ok(Batch::new(block.into(), image.into()))
    }
}
