//! What one pass is expected to see: from a small sample of the operands, or as if they were noise.
//! A wrong expectation costs only time.

use std::ops::Range;

use ndarray::{ArrayViewMut2, Axis};

use crate::certify::norms::Run;
use crate::linalg::times_power_of_two;
use crate::matrix::{pieces, spread_out};
use crate::memory::Scratch;
use crate::methods::full::one_pass::{Arithmetic, OnePass};
use crate::simd::floats::Floats;
use crate::simd::integers::{Bits, Integers, Isa, RUN, Rounding};
use crate::simd::panels::{Blocks, Kernel, Norms, Place, Side};
use crate::simd::{Store, vectorised};
use crate::{Matrix, Shape};

/// A sample is this many neighbouring lines of each side, in one run.
const LINES: usize = 16;

/// The largest step of a side, squared, over the mean square: about so on noise.
const LARGEST_STEP_ON_NOISE: f64 = 1.7;

/// A sample of the product this many times as large as unrelated terms would give shows related ones.
const SURELY_RELATED: f64 = 1.5;

/// Balancing looks at this many groups of lines.
const BALANCING_GROUPS: usize = 2;

/// A term that is zero in the sample may not be elsewhere, so each gets this part of the median on top.
const UNSEEN_PART: f64 = 0.05;

#[derive(Clone, Copy)]
pub struct Expectation {
    /// The mean square of the entries of each side.
    entries: [f64; 2],
    /// In 16 bits and in 8, for each side: the squared steps of its lines over their squared norms, as a mean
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
        let of = |bits: Bits| {
            // The error on noise is that of two sides that are rounded to the nearest step, in whole runs.
            let mean = 6.0 * Isa::best().traits().error_on_noise(bits).powi(2)
                / if bits == Bits::Eight { n.min(RUN) } else { RUN } as f64;
            [[mean, if bits == Bits::Eight { LARGEST_STEP_ON_NOISE * mean } else { mean }]; 2]
        };
        let norm = (m as f64 * n as f64 * p as f64).sqrt();
        Self { entries: [1.0; 2], coarseness: [Bits::Sixteen, Bits::Eight].map(of), norm }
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
            for bits in [Bits::Sixteen, Bits::Eight] {
                let kernel = Integers::rounding(
                    Isa::best(),
                    bits,
                    Rounding::Nearest,
                    balance.map(|all| all[terms.clone()].to_vec()),
                );
                let [for_left, for_right] = &mut scratch;
                let [(left, of_a), (right, of_b)] =
                    [(Side::Left, for_left), (Side::Right, for_right)].map(|(side, scratch)| {
                        let tile = tiles[side as usize];
                        let panels = scratch.room(kernel.packed_len(side, tile.nrows(), terms.len()));
                        let norms =
                            kernel.pack(Place { side, first_line: 0, first_term: 0 }, tile, panels, &mut []);
                        seen[bits as usize][side as usize].add(norms);
                        (&*panels, norms.entries)
                    });
                if bits == Bits::Sixteen {
                    let mut entries = [0.0; LINES * LINES];
                    let shape = (tiles[0].nrows(), tiles[1].nrows());
                    let mut product =
                        ArrayViewMut2::<f64>::from_shape(shape, &mut entries).expect("there is room");
                    kernel.multiply(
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

    /// What balancing might make of these operands, if their terms are of very different sizes.
    pub fn at_best(&self, shape: Shape) -> Self {
        let noise = Self::of_noise(shape, false);
        let entries = self.entries[0].min((self.norm / noise.norm).powi(2) / self.entries[1]);
        Self { entries: [entries, self.entries[1]], norm: self.norm, ..noise }
    }

    /// Every run of `pass`.
    pub fn runs(&self, pass: OnePass, Shape { m, n, p }: Shape) -> Run {
        let terms = n.min(pass.arithmetic.run());
        let of_side = |side: usize| {
            let (lines, of_line) = ([m, p][side] as f64, self.entries[side] * terms as f64);
            let (roundings, [mean, largest]) = match pass.arithmetic {
                Arithmetic::Dithered(bits) => (0.0, self.coarseness[bits as usize][side]),
                Arithmetic::Single(stretch) => {
                    (Floats::<f32>::mean_roundings(n, stretch, pass.outside_roundings()), [0.0; 2])
                }
                Arithmetic::Double => {
                    (Floats::<f64>::mean_roundings(n, terms, pass.outside_roundings()), [0.0; 2])
                }
            };
            let entries = lines * of_line;
            Norms {
                entries,
                weighted: roundings * entries,
                steps: mean * entries,
                largest_step: largest * of_line,
            }
        };
        Run { sides: [0, 1].map(of_side), terms: terms as f64, count: n as f64 / terms as f64 }
    }

    /// How many times as coarsely as noise these operands round to `bits`, for the size of their product.
    pub fn hardness(&self, bits: Bits, shape: Shape) -> f64 {
        let error = |it: &Self| {
            let [a, b] = it.coarseness[bits as usize];
            ((a[0] + b[0]) * it.entries[0] * it.entries[1]).sqrt() / it.norm
        };
        error(self) / error(&Self::of_noise(shape, false))
    }
}

/// Powers of two that give each column of A about the size of its row of B.
#[derive(Clone)]
pub struct Balance {
    /// On each column of A, and over each row of B.
    pub factors: Vec<f32>,
    /// About how many times larger ‖A‖‖B‖ is without them.
    pub shrinkage: f64,
}

impl Balance {
    /// No term is moved by more than 2 to this.
    pub const MOST_ORDER: i32 = 20;

    /// What it takes for each term, in flops of the f64 kernel.
    pub const COST_A_TERM: f64 = 2500.0;

    pub fn of_samples(sides: &[Matrix; 2]) -> Self {
        let [of_a, of_b] = sides.each_ref().map(|side| {
            let (mut squares, mut decoded) = (vec![0.0; side.ncols()], Vec::new());
            for lines in spread_out(side.nrows(), LINES, BALANCING_GROUPS) {
                add_squares_of_terms(side, lines, &mut squares, &mut decoded);
            }
            let median =
                f64::from(*squares.clone().select_nth_unstable_by(side.ncols() / 2, f32::total_cmp).1);
            Vec::from_iter(squares.into_iter().map(|square| f64::from(square) + UNSEEN_PART * median))
        });
        let totals = [&of_a, &of_b].map(|squares| squares.iter().sum::<f64>());
        let factor = |(a, b): (&f64, &f64)| {
            let order = ((b / totals[1]) / (a / totals[0])).log2() / 4.0;
            if order.is_finite() {
                times_power_of_two(1.0, (order.round() as i32).clamp(-Self::MOST_ORDER, Self::MOST_ORDER))
            } else {
                1.0
            }
        };
        let factors = Vec::from_iter(of_a.iter().zip(&of_b).map(factor));
        let balanced = |squares: &[f64], power| {
            squares.iter().zip(&factors).map(|(x, factor)| x * factor.powi(power)).sum::<f64>()
        };
        let shrinkage = (totals[0] / balanced(&of_a, 2) * totals[1] / balanced(&of_b, -2)).sqrt();
        Self { factors: factors.iter().map(|&factor| factor as f32).collect(), shrinkage }
    }
}

fn add_squares_of_terms(side: &Matrix, lines: Range<usize>, squares: &mut [f32], decoded: &mut Vec<f32>) {
    for terms in pieces(0..side.ncols(), RUN) {
        let (tile, squares) = (side.tile::<f32>(lines.clone(), terms.clone(), decoded), &mut squares[terms]);
        vectorised(
            #[inline(always)]
            || match side.is_row_major() {
                true => tile.rows().into_iter().for_each(|line| {
                    squares
                        .iter_mut()
                        .zip(line.to_slice().expect("contiguous"))
                        .for_each(|(square, x)| *square += x * x);
                }),
                false => squares
                    .iter_mut()
                    .zip(tile.axis_iter(Axis(1)))
                    .for_each(|(square, term)| *square += term.dot(&term)),
            },
        );
    }
}
