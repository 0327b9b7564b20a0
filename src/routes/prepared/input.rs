//! Rounds some lines of an input for a prepared side, and measures what that leaves out.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2};

use super::outline::{DIRECTIONS, Directions};
use crate::api::monitor::Monitor;
use crate::certify::prepared::InputLine;
use crate::gemm::Packed;
use crate::gemm::rounding::Rounding;
use crate::matrix::RowBuffer;
use crate::simd::integers::RUN;
use crate::simd::panels::Side;
use crate::simd::squares::squares_in_f64;
use crate::simd::{Microkernel, unpacked};
use crate::{Matrix, Result};

#[derive(Clone, Copy)]
pub struct InputRounding<'r> {
    pub microkernel: &'r Microkernel,
    /// The lines of a block.
    pub band: usize,
    /// The roundings that are packed, and those before them that are not.
    pub times: usize,
    pub earlier: usize,
    /// These terms are left to floats.
    pub in_floats: &'r [usize],
    pub directions: Option<&'r Directions>,
}

pub struct RoundedInput {
    pub packed: Packed,
    pub lines: Vec<InputLine>,
}

impl InputRounding<'_> {
    pub fn of(self, input: &Matrix, monitor: &Monitor) -> Result<RoundedInput> {
        let Self { microkernel, band, times, earlier, in_floats, directions } = self;
        let rounding = Rounding {
            microkernel,
            sides: &[Side::Left],
            group: band,
            times,
            earlier,
            loaded_terms: RUN,
            is_kept: false,
        };
        let load = |[lines, terms]: [Range<usize>; 2], mut tile: ArrayViewMut2<f32>| {
            tile.assign(&input.row_tile(lines, terms.clone(), &mut RowBuffer::default()));
            let squares = Vec::from_iter(squares_in_f64(tile.view()));
            for term in in_floats.iter().filter(|term| terms.contains(term)) {
                tile.column_mut(term - terms.start).fill(0.0);
            }
            squares
        };
        let review = |squares: Vec<f64>, first_term: usize, residual: ArrayView2<f32>| {
            let mut along = Vec::new();
            if let Some(Directions { packed, .. }) = directions {
                along.resize(residual.nrows() * DIRECTIONS, 0.0);
                let out = ArrayViewMut2::from_shape((residual.nrows(), DIRECTIONS), &mut along)
                    .expect("lengths agree");
                unpacked::multiply(residual, (packed, first_term), out, &mut []);
            }
            (squares, along)
        };
        let mut rounded = rounding.of(input.shape(), load, review, monitor)?;
        let line = |&[first_residual, residual]: &[f64; 2]| InputLine {
            first_residual,
            residual,
            ..InputLine::default()
        };
        let mut lines = Vec::from_iter(rounded.residuals.iter().map(line));
        let mut totals = vec![0.0; directions.map_or(0, |_| lines.len() * DIRECTIONS)];
        for (top, (squares, along)) in &rounded.loaded {
            lines[*top..].iter_mut().zip(squares).for_each(|(line, square)| line.entries += square);
            totals
                .iter_mut()
                .skip(top * DIRECTIONS)
                .zip(along)
                .for_each(|(total, &part)| *total += f64::from(part));
        }
        for (line, along) in lines.iter_mut().zip(totals.chunks(DIRECTIONS)) {
            line.along = directions.map(|it| along.iter().map(|part| (part * it.scale).powi(2)).sum());
        }
        Ok(RoundedInput { packed: rounded.packed.remove(0), lines })
    }
}
