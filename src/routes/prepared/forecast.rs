//! What a few lines of an input tell of its product with a prepared side, before anything is rounded.

use ndarray::{Array2, s};

use super::outline::Outline;
use crate::Matrix;
use crate::certify::prepared::InputLine;
use crate::gemm::{FloatTerms, Largest};
use crate::matrix::{RowBuffer, pieces};
use crate::simd::{Quantisation, line_sums, vectorised};

/// One line in this many is sampled, within these limits.
const ONE_LINE_IN: usize = 16;
const SAMPLED_LINES: [usize; 2] = [4, 8];

/// The largest terms are chosen from this many times as many lines.
const MORE_FOR_TERMS: usize = 4;

pub struct Sample {
    lines: Array2<f32>,
    /// The mean squared norm of a line.
    pub entries: f64,
    /// About that of its line of the product, over that.
    pub gain: f64,
}

impl Sample {
    pub fn of(input: &Matrix, outline: &Outline) -> Self {
        let count =
            (input.nrows() / ONE_LINE_IN).clamp(SAMPLED_LINES[0], SAMPLED_LINES[1]).min(input.nrows());
        let (mut values, mut buffer) = (Vec::with_capacity(count * input.ncols()), RowBuffer::default());
        for line in evenly(input.nrows(), count) {
            values.extend_from_slice(input.dense_row::<f32>(line, &mut buffer));
        }
        let squares = line_sums::squares(&values);
        let lines = Array2::from_shape_vec((count, input.ncols()), values).expect("lengths agree");
        Self {
            entries: squares / count as f64,
            gain: outline.squares_of_product(lines.view()) / squares,
            lines,
        }
    }

    /// The terms in which `input` is largest, and so sets its steps.
    pub fn largest_terms(&self, input: &Matrix) -> Largest {
        let (mut sizes, mut buffer) = (vec![0.0; input.ncols()], RowBuffer::default());
        for line in evenly(input.nrows(), (MORE_FOR_TERMS * self.lines.nrows()).min(input.nrows())) {
            let line = input.dense_row::<f32>(line, &mut buffer);
            vectorised(
                #[inline(always)]
                || sizes.iter_mut().zip(line).for_each(|(size, &x)| *size += f64::from(x).powi(4)),
            );
        }
        FloatTerms::largest(&sizes)
    }

    /// A typical line after it is rounded once, but for the terms that stay `in_floats`.
    pub fn rounded_once(&self, quantisation: Quantisation, in_floats: &[usize]) -> InputLine {
        let (mut lines, integers) = (self.lines.clone(), quantisation.integers());
        in_floats.iter().for_each(|&term| lines.column_mut(term).fill(0.0));
        let of_run = |terms: std::ops::Range<usize>| {
            terms.len() as f64 * integers.variances(lines.slice(s![.., terms])).iter().sum::<f64>()
        };
        let residual =
            pieces(0..lines.ncols(), quantisation.run).map(of_run).sum::<f64>() / lines.nrows() as f64;
        InputLine { entries: self.entries, first_residual: residual, residual, ..InputLine::default() }
    }

    /// The same after two roundings, which leave too little to be worth a closer look.
    pub fn rounded_twice(&self, quantisation: Quantisation) -> InputLine {
        let part = quantisation.error_on_noise().powi(2);
        let first_residual = part * self.entries;
        InputLine {
            entries: self.entries,
            first_residual,
            residual: part * first_residual,
            ..InputLine::default()
        }
    }
}

/// The middles of `count` equal parts. A first line, such as a text's first token, is often unlike the others.
fn evenly(lines: usize, count: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |part| (2 * part + 1) * lines / (2 * count))
}
