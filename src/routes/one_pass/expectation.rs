//! What one pass is expected to see: from a small sample of the operands, or as if they were noise.
//! A wrong expectation costs only time.

use ndarray::ArrayViewMut2;

use super::pass::Pass;
use crate::certify::norms::RunNorms;
use crate::memory::Scratch;
use crate::simd::integers::{Integers, Isa, RUN, Rounding};
use crate::simd::panels::{Blocks, Norms, Place, Side};
use crate::simd::{Precision, Store};
use crate::{Matrix, Shape};

/// A sample is this many neighbouring lines of each side, in one run.
const LINES: usize = 16;

/// The largest step of a side, squared, over the mean square: about so on noise.
const LARGEST_STEP_ON_NOISE: f64 = 1.7;

/// A sample of the product this many times as large as unrelated terms would give shows related ones.
const SURELY_RELATED: f64 = 1.5;

#[derive(Clone, Copy)]
pub struct Expectation {
    /// The mean square of the entries of each side.
    entries: [f64; 2],
    /// In 8 bits and in 16, for each side: the squared steps of its lines over their squared norms, as a mean
    /// and at the most.
    coarseness: [[[f64; 2]; 2]; 2],
    /// ‖AB‖
    pub norm: f64,
}

impl Expectation {
    /// What a sample of [`LINES`] lines a side costs, in flops of the f64 kernel.
    pub const COST_OF_A_SAMPLE: f64 = 6e5;

    /// For Gaussian entries of variance 1.
    pub fn of_noise(shape @ Shape { m, n, p }: Shape, symmetric: bool) -> Self {
        let of = |precision: Precision| {
            // The error on noise is that of two sides that are rounded to the nearest step, in whole runs.
            let mean = 6.0 * precision.error_on_noise().powi(2)
                / if precision == Precision::Int8 { n.min(RUN) } else { RUN } as f64;
            [[mean, if precision == Precision::Int8 { LARGEST_STEP_ON_NOISE * mean } else { mean }]; 2]
        };
        let norm = (m as f64 * n as f64 * p as f64).sqrt();
        Self { entries: [1.0; 2], coarseness: Precision::INTEGERS.map(of), norm }
            .with_diagonal(shape, symmetric)
    }

    /// The diagonal of XXᵀ, which samples leave out, holds sums of squares.
    fn with_diagonal(self, Shape { m, n, .. }: Shape, symmetric: bool) -> Self {
        let diagonal = if symmetric { (m as f64).sqrt() * n as f64 * self.entries[0] } else { 0.0 };
        Self { norm: self.norm.hypot(diagonal), ..self }
    }

    /// `sides` are A and Bᵀ. `None` if the samples are zero, or out of the range of f32.
    pub fn of_samples(
        sides: &[Matrix; 2],
        symmetric: bool,
        count: usize,
        balance: Option<&[f32]>,
    ) -> Option<Self> {
        let shape @ Shape { m, n, p } =
            Shape { m: sides[0].nrows(), n: sides[0].ncols(), p: sides[1].nrows() };
        let (mut seen, mut sizes, mut unrelated, mut found) =
            ([[Norms::default(); 2]; 2], [[0.0; 2]; 2], 0.0, 0.0);
        let (mut decoded, mut scratch) = ([Vec::new(), Vec::new()], [(); 2].map(|()| Scratch::default()));
        for sample in 0..count {
            let middle = |len: usize, size: usize, quarter: usize| {
                let start = len.saturating_sub(size) * (4 * sample + quarter) / (4 * count);
                start..len.min(start + size)
            };
            let ([rows, terms, columns], [for_a, for_b]) =
                ([middle(m, LINES, 1), middle(n, RUN, 2), middle(p, LINES, 3)], &mut decoded);
            let tiles = [
                sides[0].tile::<f32>(rows.clone(), terms.clone(), for_a),
                sides[1].tile(columns.clone(), terms.clone(), for_b),
            ];
            for precision in Precision::INTEGERS {
                let integers = Integers::rounding(
                    Isa::best(),
                    precision,
                    Rounding::Nearest,
                    balance.map(|all| all[terms.clone()].to_vec()),
                );
                let [for_left, for_right] = &mut scratch;
                let [(left, of_a), (right, of_b)] =
                    [(Side::Left, for_left), (Side::Right, for_right)].map(|(side, scratch)| {
                        let tile = tiles[side as usize];
                        let panels = scratch.room(integers.packed_len(side, tile.nrows(), terms.len()));
                        let norms = integers.pack(
                            Place { side, first_line: 0, first_term: 0 },
                            tile,
                            panels,
                            &mut [],
                        );
                        seen[precision as usize][side as usize].add(norms);
                        (&*panels, norms.entries)
                    });
                if precision == Precision::Int16 {
                    let mut entries = [0.0; LINES * LINES];
                    let shape = (tiles[0].nrows(), tiles[1].nrows());
                    let mut product =
                        ArrayViewMut2::<f64>::from_shape(shape, &mut entries).expect("there is room");
                    integers.multiply(
                        product.view_mut(),
                        Store::Replace,
                        Blocks { left, right, terms: terms.len(), ahead: &[] },
                    );
                    for line in rows.clone().filter(|line| symmetric && columns.contains(line)) {
                        product[(line - rows.start, line - columns.start)] = 0.0;
                    }
                    (found, unrelated) = (
                        found + product.fold(0.0, |sum, x| sum + x * x),
                        unrelated + of_a * of_b / terms.len() as f64,
                    );
                }
            }
            (0..2).for_each(|side| {
                sizes[side] =
                    [sizes[side][0] + tiles[side].nrows() as f64, sizes[side][1] + tiles[side].len() as f64]
            });
        }
        let entries = [0, 1].map(|side| seen[0][side].entries / sizes[side][1]);
        let coarseness = seen.map(|seen| {
            [0, 1].map(|side| {
                [seen[side].steps, seen[side].largest_step * sizes[side][0]]
                    .map(|steps| steps / seen[side].entries)
            })
        });
        // The part that related terms add grows with the square of their number.
        let growth = found / unrelated;
        let growth = if growth > SURELY_RELATED {
            1.0 + (growth - 1.0) * n as f64 / n.min(RUN) as f64
        } else {
            growth
        };
        let norm = (growth * entries[0] * entries[1] * m as f64 * n as f64 * p as f64).sqrt();
        Some(Self { entries, coarseness, norm }.with_diagonal(shape, symmetric))
            .filter(|it| it.norm.is_normal())
    }

    /// For some of the terms of a `whole` product, whose norm the error is held against.
    pub fn within_product_of(self, whole: &Self) -> Self {
        Self { norm: whole.norm, ..self }
    }

    /// What balancing might make of these operands, if their terms are of very different sizes.
    pub fn at_best(&self, shape: Shape) -> Self {
        let noise = Self::of_noise(shape, false);
        let entries = self.entries[0].min((self.norm / noise.norm).powi(2) / self.entries[1]);
        Self { entries: [entries, self.entries[1]], norm: self.norm, ..noise }
    }

    /// Every run of `pass`.
    pub fn runs(&self, pass: Pass, Shape { m, n, p }: Shape) -> RunNorms {
        let terms = n.min(pass.run());
        let of_side = |side: usize| {
            let (lines, of_line) = ([m, p][side] as f64, self.entries[side] * terms as f64);
            let roundings = pass.roundings()[0];
            let [mean, largest] =
                self.coarseness.get(pass.precision as usize).map_or([0.0; 2], |sides| sides[side]);
            let entries = lines * of_line;
            Norms {
                entries,
                weighted: roundings * entries,
                steps: mean * entries,
                largest_step: largest * of_line,
            }
        };
        RunNorms { sides: [0, 1].map(of_side), terms: terms as f64, count: n as f64 / terms as f64 }
    }

    /// How many times as coarsely as noise these operands round to `precision`, for the size of their product.
    pub fn hardness(&self, precision: Precision, shape: Shape) -> f64 {
        let error = |it: &Self| {
            let [a, b] = it.coarseness[precision as usize];
            ((a[0] + b[0]) * it.entries[0] * it.entries[1]).sqrt() / it.norm
        };
        error(self) / error(&Self::of_noise(shape, false))
    }
}
