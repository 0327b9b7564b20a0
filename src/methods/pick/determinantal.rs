//! J with probability proportional to det Q_J: a k-DPP.
//!
//! The exact sampler first picks k eigenvectors of Q, with probability proportional to the product
//! of their eigenvalues, then one term for each from the projection that they span.

use ndarray::{Array2, Axis};
use rand::RngExt;

use super::pivoted::Pivoted;
use super::urn::Urn;
use super::{Picked, Picker, exchange};
use crate::api::spelling::METHOD;
use crate::product::Product;
use crate::random::{self, Purpose, Rng};
use crate::{Method, Result, Shape, linalg, memory};

/// The most terms for which Q is formed and diagonalised.
const EXACT_LIMIT: usize = 1024;

/// Forming Q gathers every term, which may take up to 2 GiB.
const MOST_GATHERED: usize = 1 << 28;

/// Eigenvalues below this fraction of the largest are too inaccurate to sample by.
const RESOLVED: f64 = 1e-11;

pub struct Determinantal<'p> {
    product: &'p Product<'p>,
    seed: u64,
    /// Eigenvalues, ascending, and eigenvectors.
    spectrum: Option<(Vec<f64>, Array2<f64>)>,
}

impl<'p> Determinantal<'p> {
    pub fn new(product: &'p Product, seed: u64) -> Self {
        Self { product, seed, spectrum: None }
    }

    fn sample_exactly(&self, k: usize, rng: &mut Rng) -> Option<Picked> {
        let (values, vectors) = self.spectrum.as_ref()?;
        let n = values.len();
        if k > 0 && values[n - k] <= RESOLVED * values[n - 1].max(0.0) {
            return None;
        }
        let basis = vectors.select(Axis(1), &choose_eigenvectors(values, k, rng));
        let note = "determinantal: an exact sample, from the spectrum of Q".into();
        Some(Picked { exact_sample: true, ..Picked::noted(sample_projection(&basis, rng), note) })
    }
}

impl Picker for Determinantal<'_> {
    fn pick(&mut self, k: usize) -> Result<Picked> {
        let Shape { m, n, p } = self.product.shape();
        if self.spectrum.is_none() && n <= EXACT_LIMIT && (m + p) * n <= MOST_GATHERED {
            memory::require((size_of::<f64>() * (m + p) * n) as f64, "an exact determinantal sample")
                .map_err(|error| error.with_hint(format!("use {}", METHOD.set_to(Method::Pivoted))))?;
            let q = self.product.q_block(&Vec::from_iter(0..n));
            self.spectrum = Some(linalg::symmetric_eigen(q.view())?);
        }
        let mut rng = random::stream(self.seed, Purpose::Chain, [k, 0]);
        if let Some(picked) = self.sample_exactly(k, &mut rng) {
            return Ok(picked.topped_up(self.product, k));
        }
        // Beyond the rank of Q every determinant is zero, so sample at the rank.
        let start = Pivoted::new(self.product, self.seed).independent_terms(k)?.to_vec();
        let picked = match self.sample_exactly(start.len(), &mut rng) {
            Some(picked) => picked,
            None => exchange::run(self.product, start, &mut rng)?,
        };
        Ok(picked.topped_up(self.product, k))
    }
}

fn choose_eigenvectors(values: &[f64], k: usize, rng: &mut Rng) -> Vec<usize> {
    let logs: Vec<f64> = values.iter().map(|value| value.max(0.0).ln()).collect();
    // Entry (i, l) is the log of the l-th elementary symmetric polynomial of the first i values.
    let mut table = Array2::from_elem((logs.len() + 1, k + 1), f64::NEG_INFINITY);
    table.column_mut(0).fill(0.0);
    for (i, log) in logs.iter().enumerate() {
        for l in 1..=k.min(i + 1) {
            table[(i + 1, l)] = log_of_sum(table[(i, l)], log + table[(i, l - 1)]);
        }
    }
    let mut chosen = Vec::with_capacity(k);
    for (i, log) in logs.iter().enumerate().rev() {
        let l = k - chosen.len();
        if l > 0 && rng.random::<f64>() < (log + table[(i, l - 1)] - table[(i + 1, l)]).exp() {
            chosen.push(i);
        }
    }
    chosen
}

/// ln(eˣ + eʸ)
fn log_of_sum(x: f64, y: f64) -> f64 {
    let (low, high) = (x.min(y), x.max(y));
    if low == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() }
}

/// The DPP whose kernel projects on the orthonormal columns of `basis`.
fn sample_projection(basis: &Array2<f64>, rng: &mut Rng) -> Vec<usize> {
    let mut rows = basis.as_standard_layout().into_owned();
    let mut terms = Vec::with_capacity(basis.ncols());
    for _ in 0..basis.ncols() {
        let squares: Vec<f64> = rows.rows().into_iter().map(|row| row.dot(&row)).collect();
        let Some(term) = Urn::new(&squares).draw(rng) else { break };
        let direction = &rows.row(term) / squares[term].sqrt();
        for mut row in rows.rows_mut() {
            let along = row.dot(&direction);
            row.scaled_add(-along, &direction);
        }
        rows.row_mut(term).fill(0.0);
        terms.push(term);
    }
    terms
}
