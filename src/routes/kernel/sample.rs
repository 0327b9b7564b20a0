//! A few rows of K·V in f64, and a few entries of K. They steer the plan and estimate the error, and certify nothing.

use ndarray::Axis;

use super::product::KernelProduct;
use crate::Result;
use crate::kernel::sums::{self, Sources, Sums};
use crate::kernel::{Cloud, dots};
use crate::linalg::row_lengths;
use crate::matrix::spread_out;
use crate::points::Points;
use crate::simd::line_sums;
use crate::simd::point_tiles::BAND;

/// With fewer targets, a sample would be too large a part of the work. Inner products make that work smaller.
const LEAST_TARGETS: usize = 16 * BAND;
const LEAST_TARGETS_FOR_DOTS: usize = 256 * BAND;

pub struct Sample {
    rows: Vec<usize>,
    pub sums: Sums,
    pub norms: Vec<f64>,
    /// Between those targets and as many sources.
    pub entries: Vec<f64>,
    /// About ‖K‖.
    pub kernel_norm: f64,
}

impl Sample {
    pub fn of(product: &KernelProduct) -> Result<Option<Self>> {
        let (kernel, targets, sources) =
            (product.kernel.kernel, product.kernel.targets, product.kernel.sources);
        if targets.len()
            < if kernel.dimension() < dots::LEAST_DIMENSION { LEAST_TARGETS } else { LEAST_TARGETS_FOR_DOTS }
        {
            return Ok(None);
        }
        let spread =
            |cloud: &Cloud| Vec::from_iter(spread_out(cloud.len(), 1, BAND).map(|point| point.start));
        // Against themselves, the same points would meet.
        let (rows, columns) =
            (spread(targets), Vec::from_iter(spread(sources).iter().map(|place| sources.len() - 1 - place)));
        let (ours, theirs) = (Points::chosen(&targets.rows, &rows), Points::chosen(&sources.rows, &columns));
        let mut entries = vec![0.0; rows.len() * columns.len()];
        for (row, values) in entries.chunks_mut(columns.len()).enumerate() {
            kernel.line(&Vec::from_iter(ours.point(row)), &theirs, 0, values);
        }
        let sums = sums::of::<f64>(
            kernel,
            &ours,
            (Sources::All(sources.points()), &product.weights),
            &product.monitor().silent(),
        )?;
        let kernel_norm = (line_sums::squares(&entries) / entries.len() as f64 * product.pairs()).sqrt();
        Ok(Some(Self { rows, norms: row_lengths(sums.values.view()), sums, entries, kernel_norm }))
    }

    /// About that of all the rows of `sums`.
    pub fn error_of(&self, sums: &Sums) -> f64 {
        let errors = row_lengths((sums.values.select(Axis(0), &self.rows) - &self.sums.values).view());
        line_sums::norm(&errors) * (sums.bounds.len() as f64 / errors.len() as f64).sqrt()
    }
}
