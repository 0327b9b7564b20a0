//! Gaussian probes Ω and their image ABΩ.

use std::ops::Range;

use ndarray::{Array2, ArrayView2};

use super::tail::Response;
use crate::Result;
use crate::linalg::{row_lengths, side_by_side};
use crate::product::Product;
use crate::random::{Purpose, gaussian};

/// Some columns of the endless Gaussian matrix that a seed names.
pub struct Probes {
    pub block: Array2<f64>,
    pub image: Array2<f64>,
    response: Response,
    block_squares: f64,
    image_rows: Vec<f64>,
}

impl Probes {
    /// This many leave a flat error's limit about 1.4 times its estimate.
    pub const USUAL_COUNT: usize = 32;

    pub fn block(seed: u64, p: usize, columns: Range<usize>) -> Array2<f64> {
        gaussian(seed, Purpose::Probes, 0..p, columns)
    }

    pub fn new(block: Array2<f64>, image: Array2<f64>) -> Self {
        let block_squares = block.fold(0.0, |sum, x| sum + x * x);
        Self {
            response: Response::of(image.view()),
            image_rows: row_lengths(image.view()),
            block,
            image,
            block_squares,
        }
    }

    /// The probes at `columns`, from one pass.
    pub fn draw(product: &Product, seed: u64, columns: Range<usize>) -> Result<Self> {
        let block = Self::block(seed, product.shape().p, columns);
        let image = product.times(block.view())?;
        Ok(Self::new(block, image))
    }

    pub fn count(&self) -> usize {
        self.block.ncols()
    }

    pub fn followed_by(&self, more: &Self) -> Self {
        let block = side_by_side(&[self.block.view(), more.block.view()]);
        Self::new(block, side_by_side(&[self.image.view(), more.image.view()]))
    }

    /// What these probes show of an answer C, given C · Ω.
    pub fn tally(&self, mut answer_image: Array2<f64>) -> Tally {
        answer_image -= &self.image;
        self.tally_residual(answer_image.view())
    }

    /// The same, given ±(AB − C) · Ω.
    pub fn tally_residual(&self, residual: ArrayView2<f64>) -> Tally {
        let (product, probe_squares) = (self.response, self.block_squares);
        let rows = RowLengths { error: row_lengths(residual), product: self.image_rows.clone() };
        Tally { residual: Response::of(residual), rows, product, probe_squares, probes: self.count() }
    }

    /// An estimate of ‖AB‖² / ‖AB‖₂².
    pub fn stable_rank(&self) -> f64 {
        self.response.stable_rank()
    }

    /// The estimate of ‖AB‖.
    pub fn product_norm(&self) -> f64 {
        self.response.mean_square().sqrt()
    }
}

/// The responses of AB − C and of AB to the same probes.
pub struct Tally {
    pub residual: Response,
    pub product: Response,
    /// ‖Ω‖²
    pub probe_squares: f64,
    pub probes: usize,
    pub rows: RowLengths,
}

impl Tally {
    pub fn add(&mut self, more: Self) {
        self.residual.add(more.residual);
        self.product.add(more.product);
        self.probe_squares += more.probe_squares;
        self.probes += more.probes;
        self.rows.add(&more.rows);
    }
}

/// The norms of the rows of (AB − C) · Ω and of AB · Ω.
pub struct RowLengths {
    pub error: Vec<f64>,
    pub product: Vec<f64>,
}

impl RowLengths {
    pub fn add(&mut self, more: &Self) {
        for (ours, theirs) in [(&mut self.error, &more.error), (&mut self.product, &more.product)] {
            ours.iter_mut().zip(theirs).for_each(|(length, &more)| *length = length.hypot(more));
        }
    }
}
