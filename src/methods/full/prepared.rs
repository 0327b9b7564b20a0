//! The forms that a prepared side keeps for its products, and a forecast of which one an input needs.

use std::ops::RangeInclusive;
use std::sync::Arc;

use ndarray::Array2;

use crate::api::monitor::Monitor;
use crate::certify::prepared::{Joint, Norms};
use crate::gemm::RoundedSide;
use crate::matrix::{Form, Matrix, RowBuffer, Survey, spread_out};
use crate::random::{Purpose, gaussian};
use crate::simd::integers::Bits;
use crate::simd::line_sums::{self, Product};
use crate::{Result, memory};

/// The squares of a side with another norm would leave the range of f32.
const ROUNDABLE_NORMS: RangeInclusive<f64> = 1e-12..=1e17;

/// The sketch has this many lines, and meets up to this many of the input. It then tells the size of a product
/// to about a fifth for one line of input, and to a tenth for more.
const SKETCH_LINES: usize = 16;
const SAMPLED_LINES: usize = 4;

/// While a form is built, each entry has a residual in f32 beside its integer.
const BYTES_AN_ENTRY_TO_BUILD: f64 = 8.0;

/// What is known of a prepared side at any precision.
pub struct Outline {
    pub norms: Norms,
    /// Gaussian mixtures of its lines, scaled so that ‖sketch·a‖ is about ‖side·a‖ / ‖side‖.
    sketch: Array2<f32>,
}

impl Form for Outline {
    fn bytes(&self) -> usize {
        size_of::<f32>() * self.sketch.len()
    }
}

/// A side in integers, and the norms of what they leave out.
pub struct Rounded {
    pub side: RoundedSide,
    pub residual: Norms,
}

impl Form for Rounded {
    fn bytes(&self) -> usize {
        self.side.bytes()
    }
}

impl Form for Joint {
    fn bytes(&self) -> usize {
        0
    }
}

fn norm_of(matrix: &Matrix, monitor: &Monitor) -> Result<f64> {
    Ok(matrix
        .add_times(
            Array2::zeros((matrix.ncols(), 0)).view(),
            Array2::zeros((matrix.nrows(), 0)).view_mut(),
            Survey::Rows,
            monitor,
        )?
        .iter()
        .sum::<f64>()
        .sqrt())
}

impl Outline {
    /// `None` if integers cannot stand for this dense `side`.
    pub fn of(side: &Matrix, seed: u64, monitor: &Monitor) -> Result<Arc<Option<Self>>> {
        let build = || {
            monitor.show("preparing an operand", None)?;
            let norm = norm_of(side, monitor)?;
            if !ROUNDABLE_NORMS.contains(&norm) || side.is_rounded() {
                return Ok(None);
            }
            let mixtures = side
                .t()
                .times(gaussian(seed, Purpose::Sketch, 0..side.nrows(), 0..SKETCH_LINES).view(), monitor)?;
            let scale = norm * (SKETCH_LINES as f64).sqrt();
            let sketch = Array2::from_shape_fn((SKETCH_LINES, side.ncols()), |(line, term)| {
                (mixtures[(term, line)] / scale) as f32
            });
            Ok(Some(Self { norms: Norms::new(side, norm, seed, monitor)?, sketch }))
        };
        side.kept([0; 2], monitor, build)
    }

    /// About the mean squared norm of a row of `input`, and of its row of the product.
    pub fn forecast(&self, input: &Matrix) -> [f64; 2] {
        let (mut buffer, mut totals, mut count) = (RowBuffer::default(), [0.0; 2], 0.0);
        for rows in spread_out(input.nrows(), 1, SAMPLED_LINES) {
            let row = input.dense_row::<f32>(rows.start, &mut buffer);
            let along = self
                .sketch
                .rows()
                .into_iter()
                .map(|line| line_sums::sum(Product, row, line.to_slice().expect("row-major")));
            totals[0] += line_sums::squares(row);
            totals[1] += along.map(|part| (part * self.norms.frobenius).powi(2)).sum::<f64>();
            count += 1.0;
        }
        totals.map(|total| total / count)
    }
}

impl Rounded {
    /// `None` if there is no room for it. `side` must have an [`Outline`].
    pub fn of(side: &Matrix, bits: Bits, seed: u64, monitor: &Monitor) -> Result<Arc<Option<Self>>> {
        let build = || {
            if !memory::fits(BYTES_AN_ENTRY_TO_BUILD * side.stored_entries()) {
                return Ok(None);
            }
            monitor.show("preparing an operand", None)?;
            let (side, residual) = RoundedSide::new(side, bits, monitor)?;
            let residual = Matrix::from(&residual);
            Ok(Some(Self {
                side,
                residual: Norms::new(&residual, norm_of(&residual, monitor)?, seed, monitor)?,
            }))
        };
        side.kept([bits as usize, 0], monitor, build)
    }

    /// A narrower limit for this form of `side`, which few budgets need. It takes the residual again.
    pub fn joint(
        &self,
        (side, norms): (&Matrix, Norms),
        bits: Bits,
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Option<Joint>> {
        let build = || {
            if !memory::fits(BYTES_AN_ENTRY_TO_BUILD * side.stored_entries()) {
                return Ok(None);
            }
            let residual = RoundedSide::new(side, bits, monitor)?.1;
            Joint::new([(side, norms), (&Matrix::from(&residual), self.residual)], seed, monitor).map(Some)
        };
        Ok(*side.kept([bits as usize, 0], monitor, build)?)
    }
}
