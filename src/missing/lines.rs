//! The lines of one side, as the tiles of a pairwise measure read them.

use ndarray::{ArrayView2, s};

use super::BLOCK;
use crate::api::monitor::Monitor;
use crate::matrix::{RowBuffer, pieces};
use crate::memory::{self, Scratch};
use crate::simd::profile::Exponential;
use crate::simd::{line_sums, vectorised};
use crate::{Matrix, Result, threads};

/// From one term of a block to the next. A power of two would put them all in the same cache sets.
pub const STRIDE: usize = BLOCK + 16;

pub const WORD: usize = u64::BITS as usize;

/// x ↦ x·`scale` − `centre`, with a power of two as the scale.
#[derive(Clone)]
pub enum Frame {
    /// Each line has its own, which brings its mean to 0 and its largest entry near 1.
    OfEachLine,
    /// All lines share a scale, and each term has its centre.
    Shared { scale: f64, centres: Vec<f64> },
}

/// Which terms a line has.
pub struct Presence {
    pub bits: Vec<u64>,
    pub count: usize,
    /// Its gaps, or if it has more of those than of values, its terms.
    pub listed: Vec<u32>,
    pub lists_gaps: bool,
}

impl Presence {
    fn of(line: &[f64]) -> Self {
        let word = |values: &[f64]| {
            values.iter().enumerate().fold(0, |word, (bit, x)| word | u64::from(!x.is_nan()) << bit)
        };
        let bits: Vec<u64> = vectorised(
            #[inline(always)]
            || line.chunks(WORD).map(word).collect(),
        );
        let count = bits.iter().map(|word| word.count_ones() as usize).sum();
        let (lists_gaps, mut listed) = (2 * count >= line.len(), Vec::new());
        for (first, &word) in (0..).step_by(WORD).zip(&bits) {
            listed.extend(set_bits(if lists_gaps { !word } else { word }).map(|bit| first + bit as u32));
        }
        listed.truncate(if lists_gaps { line.len() - count } else { count });
        Self { bits, count, listed, lists_gaps }
    }
}

#[inline(always)]
pub fn set_bits(word: u64) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(word), |word| Some(word & word.wrapping_sub(1)))
        .take_while(|&word| word != 0)
        .map(|word| word.trailing_zeros() as usize)
}

pub fn presences(side: &Matrix, monitor: &Monitor) -> Result<Vec<Presence>> {
    side.map_rows(monitor, |_, line| Presence::of(line.values()))
}

/// The power of two that brings `peak` near 1.
pub fn scale_for(peak: f64) -> f64 {
    if peak > 0.0 { (-peak.log2().ceil()).clamp(-1022.0, 1022.0).exp2() } else { 1.0 }
}

/// Some lines in their frame, with zeros for gaps.
pub struct Block {
    /// A row for each term.
    values: Scratch,
    terms: usize,
    /// Of each line: its scale, and the sum of its entries and of their squares, before they were narrowed.
    pub scales: Vec<f64>,
    pub sums: Vec<f64>,
    pub squares: Vec<f64>,
}

impl Block {
    pub fn all<T: Exponential>(side: &Matrix, frame: &Frame, monitor: &Monitor) -> Result<Vec<Self>> {
        let bytes = (size_of::<T>() * STRIDE * side.nrows().div_ceil(BLOCK)) as f64 * side.ncols() as f64;
        memory::require(bytes, "a centred copy of an operand")?;
        threads::try_map(pieces(0..side.nrows(), BLOCK), 4.0 * side.cost_of_pass(), |lines| {
            monitor.check().map(|()| Self::new::<T>(&side.rows(lines), frame))
        })
    }

    fn new<T: Exponential>(side: &Matrix, frame: &Frame) -> Self {
        /// So many lines are turned together, since they share cache lines there.
        const TOGETHER: usize = 16;
        let terms = side.ncols();
        let values = Scratch::fitting::<T>(terms * STRIDE);
        let mut block = Self { values, terms, scales: Vec::new(), sums: Vec::new(), squares: Vec::new() };
        let (mut placed, mut buffer) = (vec![0.0; TOGETHER.min(side.nrows()) * terms], RowBuffer::default());
        for lines in pieces(0..side.nrows(), TOGETHER) {
            let given = side.row_tile::<f64>(lines.clone(), 0..terms, &mut buffer);
            for (line, placed) in given.rows().into_iter().zip(placed.chunks_mut(terms)) {
                block.scales.push(frame.place(line.to_slice().expect("contiguous"), placed));
                block.sums.push(line_sums::sum(line_sums::Entry, placed, placed));
                block.squares.push(line_sums::squares(placed));
            }
            for (term, row) in block.values.room::<T>(terms * STRIDE).chunks_mut(STRIDE).enumerate() {
                let of_term = placed[term..].iter().step_by(terms);
                row[lines.clone()].iter_mut().zip(of_term).for_each(|(value, &x)| *value = T::from_f64(x));
            }
        }
        block
    }

    pub fn len(&self) -> usize {
        self.scales.len()
    }

    pub fn by_term<T: Exponential>(&self) -> &[T] {
        self.values.held(self.terms * STRIDE)
    }

    /// With a row for each line.
    pub fn matrix<T: Exponential>(&self) -> Matrix<'_> {
        let all = ArrayView2::from_shape((self.terms, STRIDE), self.by_term::<T>()).expect("lengths agree");
        Matrix::from(all.slice_move(s![.., ..self.len()])).t()
    }
}

impl Frame {
    /// Gives the scale.
    fn place(&self, line: &[f64], placed: &mut [f64]) -> f64 {
        vectorised(
            #[inline(always)]
            || match self {
                Self::Shared { scale, centres } => {
                    for ((placed, x), centre) in placed.iter_mut().zip(line).zip(centres) {
                        *placed = if x.is_nan() { 0.0 } else { x * scale - centre };
                    }
                    *scale
                }
                Self::OfEachLine => {
                    let (least, most) = line
                        .iter()
                        .fold((f64::MAX, f64::MIN), |(least, most), &x| (x.min(least), x.max(most)));
                    let (first, count) =
                        (scale_for(most.max(-least)), line.iter().filter(|x| !x.is_nan()).count());
                    placed
                        .iter_mut()
                        .zip(line)
                        .for_each(|(placed, x)| *placed = if x.is_nan() { 0.0 } else { x * first });
                    // A constant line comes out as zeros.
                    let mean = (line_sums::sum(line_sums::Entry, placed, placed) / count as f64)
                        .max(least * first)
                        .min(most * first);
                    let second = scale_for(most * first - least * first);
                    placed.iter_mut().zip(line).for_each(|(placed, x)| {
                        *placed = if x.is_nan() { 0.0 } else { (*placed - mean) * second }
                    });
                    first * second
                }
            },
        )
    }
}
