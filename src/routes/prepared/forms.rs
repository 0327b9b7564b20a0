//! The forms that a prepared side keeps for its products, and a forecast of which one an input needs.

use std::ops::RangeInclusive;
use std::sync::Arc;

use ndarray::Array2;

use crate::api::monitor::Monitor;
use crate::certify::prepared::{Joint, Norms};
use crate::gemm::rounding::{self, Rounding};
use crate::gemm::{BLOCK, Packed};
use crate::matrix::{Form, Matrix, RowBuffer, Survey, spread_out};
use crate::random::{Purpose, gaussian};
use crate::simd::line_sums::{self, Product};
use crate::simd::panels::Side;
use crate::simd::{Microkernel, Precision};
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

/// About the mean squared norm of a line of the input, and of its line of the product.
#[derive(Clone, Copy)]
pub struct LineForecast {
    pub entries: f64,
    pub product: f64,
}

/// A side in integers, and the norms of what they leave out.
pub struct Rounded {
    pub microkernel: Microkernel,
    pub packed: Packed,
    pub residual: Norms,
}

impl Form for Rounded {
    fn bytes(&self) -> usize {
        self.packed.bytes()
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

    pub fn forecast(&self, input: &Matrix) -> LineForecast {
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
        LineForecast { entries: totals[0] / count, product: totals[1] / count }
    }
}

impl Rounded {
    /// `side` must have an [`Outline`]. A want of memory is an error, so that it is not kept.
    pub fn of(side: &Matrix, precision: Precision, seed: u64, monitor: &Monitor) -> Result<Arc<Self>> {
        side.kept([precision as usize, 0], monitor, || {
            memory::require(
                BYTES_AN_ENTRY_TO_BUILD * side.stored_entries(),
                "a rounded form of the prepared operand",
            )?;
            monitor.show("preparing an operand", None)?;
            let microkernel = Microkernel::plain(precision);
            let rounding = Rounding {
                microkernel: &microkernel,
                sides: &[Side::Right],
                group: BLOCK,
                times: 1,
                loaded_terms: precision.run(),
                is_kept: true,
            };
            let mut rounded = rounding.of_rows(side, monitor)?;
            let (packed, squares) =
                (rounded.packed.remove(0), rounded.residuals.iter().map(|[_, last]| last));
            let residual = rounding::residual(side, &microkernel, &packed, monitor)?;
            let residual = Norms::new(&Matrix::from(&residual), squares.sum::<f64>().sqrt(), seed, monitor)?;
            Ok(Self { microkernel, packed, residual })
        })
    }

    /// A narrower bound for this form of `side`, which few budgets need.
    pub fn joint(&self, (side, norms): (&Matrix, Norms), seed: u64, monitor: &Monitor) -> Result<Joint> {
        let build = || {
            memory::require(
                BYTES_AN_ENTRY_TO_BUILD * side.stored_entries(),
                "a narrower bound for the prepared operand",
            )?;
            let residual = rounding::residual(side, &self.microkernel, &self.packed, monitor)?;
            Joint::new([(side, norms), (&Matrix::from(&residual), self.residual)], seed, monitor)
        };
        Ok(*side.kept([self.microkernel.precision() as usize, 0], monitor, build)?)
    }
}
