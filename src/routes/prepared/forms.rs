//! A prepared side in integers, and what they leave out.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, Axis};

use super::steps::{ExpectedResidual, FormKey};
use crate::api::monitor::Monitor;
use crate::certify::prepared::{Joint, Norms};
use crate::gemm::rounding::{self, Rounding};
use crate::gemm::{BLOCK, FloatTerms, Largest, Packed};
use crate::matrix::{Form, Matrix};
use crate::simd::integers::RUN;
use crate::simd::panels::Side;
use crate::simd::{Microkernel, Quantisation, line_sums};
use crate::{Result, memory};

/// While a form is built, each entry has a residual in f32 beside its integer.
const BYTES_AN_ENTRY_TO_BUILD: f64 = 8.0;

/// Some lines in integers, as a right side.
pub struct Piece {
    pub microkernel: Microkernel,
    pub packed: Packed,
    /// The sum of squares of what they leave out.
    pub left_out: f64,
}

impl Form for Piece {
    fn bytes(&self) -> usize {
        self.packed.bytes()
    }
}

impl Piece {
    fn of(lines: &Matrix, quantisation: Quantisation, monitor: &Monitor) -> Result<Self> {
        let microkernel = quantisation.microkernel();
        let rounding = Rounding {
            microkernel: &microkernel,
            sides: &[Side::Right],
            group: BLOCK,
            times: 1,
            earlier: 0,
            loaded_terms: RUN,
            is_kept: true,
        };
        let mut rounded = rounding.of_rows(lines, monitor)?;
        let left_out = rounded.residuals.iter().map(|[_, last]| last).sum();
        Ok(Self { microkernel, packed: rounded.packed.remove(0), left_out })
    }

    fn residual(&self, lines: &Matrix, monitor: &Monitor) -> Result<Array2<f32>> {
        rounding::residual(lines, &self.microkernel, &self.packed, monitor)
    }

    /// Adds to `values` what the lines of a block, from `first_line` on, have for `term`.
    fn add_term(&self, [first_line, term]: [usize; 2], values: &mut [f32]) {
        let Microkernel::Integers(integers) = &self.microkernel else {
            unreachable!("a piece is in integers")
        };
        let first_term = term / integers.run() * integers.run();
        let terms = integers.run().min(self.packed.extent.terms.end - first_term);
        integers.add_term(self.packed.block(first_line, first_term), [term - first_term, terms], values);
    }
}

/// What the first rounding left out of a few lines, rounded again.
pub struct Coarse {
    pub lines: Vec<usize>,
    pub piece: Piece,
}

pub struct Rounded {
    key: FormKey,
    pub main: Piece,
    pub coarse: Option<Coarse>,
    /// Of what both leave out.
    pub residual: Norms,
}

impl Form for Rounded {
    fn bytes(&self) -> usize {
        self.main.bytes() + self.coarse.as_ref().map_or(0, |coarse| coarse.piece.bytes())
    }
}

impl Form for Joint {
    fn bytes(&self) -> usize {
        0
    }
}

fn require_room(side: &Matrix, what: &str) -> Result<()> {
    memory::require(BYTES_AN_ENTRY_TO_BUILD * side.stored_entries(), what)
}

impl Coarse {
    /// Takes itself out of the `residual` of the first rounding.
    fn subtract_from(&self, residual: &mut Array2<f32>, monitor: &Monitor) -> Result<()> {
        let left = self.piece.residual(&Matrix::from(&residual.select(Axis(0), &self.lines)), monitor)?;
        self.lines.iter().zip(left.rows()).for_each(|(&line, left)| residual.row_mut(line).assign(&left));
        Ok(())
    }
}

impl Rounded {
    /// `side` must have an [`Outline`](super::outline::Outline). A want of memory is an error, so that it is not kept.
    pub fn of(side: &Matrix, key: FormKey, seed: u64, monitor: &Monitor) -> Result<Arc<Self>> {
        side.kept(key.numbers(), monitor, || {
            require_room(side, "a rounded form of the prepared operand")?;
            monitor.show("preparing an operand", None)?;
            let main = Piece::of(side, key.quantisation, monitor)?;
            let (mut residual, mut coarse) = (main.residual(side, monitor)?, None);
            let lines = ExpectedResidual::of(side, key, monitor)?.coarse_lines.clone();
            if !lines.is_empty() {
                let piece =
                    Piece::of(&Matrix::from(&residual.select(Axis(0), &lines)), key.quantisation, monitor)?;
                coarse.insert(Coarse { lines, piece }).subtract_from(&mut residual, monitor)?;
            }
            let norm = line_sums::norm(residual.as_slice().expect("row-major"));
            Ok(Self {
                key,
                main,
                coarse,
                residual: Norms::new(&Matrix::from(&residual), norm, seed, monitor)?,
            })
        })
    }

    fn residual_of(&self, side: &Matrix, monitor: &Monitor) -> Result<Array2<f32>> {
        let mut residual = self.main.residual(side, monitor)?;
        self.coarse.iter().try_for_each(|coarse| coarse.subtract_from(&mut residual, monitor))?;
        Ok(residual)
    }

    /// A narrower bound for this form of `side`, which few budgets need.
    pub fn joint(&self, (side, norms): (&Matrix, Norms), seed: u64, monitor: &Monitor) -> Result<Joint> {
        let build = || {
            require_room(side, "a narrower bound for the prepared operand")?;
            let residual = self.residual_of(side, monitor)?;
            Joint::new([(side, norms), (&Matrix::from(&residual), self.residual)], seed, monitor)
        };
        Ok(*side.kept(self.key.numbers(), monitor, build)?)
    }

    /// What this form leaves out of `side`, in bytes. It refines a product that has just missed its budget.
    pub fn remainder(&self, side: &Matrix, monitor: &Monitor) -> Result<Arc<Piece>> {
        side.kept(self.key.numbers(), monitor, || {
            require_room(side, "the remainder of the prepared operand")?;
            Piece::of(&Matrix::from(&self.residual_of(side, monitor)?), Quantisation::BYTES, monitor)
        })
    }

    /// Some `terms` of the side as this form has them. They lie together here, however the side is stored.
    pub fn float_terms(&self, terms: Largest) -> FloatTerms {
        let of_coarse = self.coarse.as_ref().map(|Coarse { lines, piece }| {
            let values = terms.map(|term| {
                let mut values = vec![0.0; lines.len()];
                piece.add_term([0, term], &mut values);
                values
            });
            (lines, values)
        });
        FloatTerms::new(terms, self.main.packed.extent.lines.end, |lines: Range<usize>, mut tile| {
            for (place, row) in tile.rows_mut().into_iter().enumerate() {
                let values = row.into_slice().expect("row-major");
                self.main.add_term([lines.start, terms[place]], values);
                let coarse =
                    of_coarse.iter().flat_map(|(numbers, values)| numbers.iter().zip(&values[place]));
                for (line, value) in coarse.filter(|(line, _)| lines.contains(line)) {
                    values[line - lines.start] += value;
                }
            }
        })
    }
}
