//! The integers that a kernel can sum without overflow, and where they lie in a panel.

use std::ops::RangeInclusive;

use crate::simd::Precision;
use crate::simd::instructions::CACHE_LINE;

/// The terms that share a step. Fewer would round more finely, and store their sums more often.
pub const RUN: usize = 512;

/// Where bytes are summed in 16 precision, a sum takes half of this many terms: the first two of each word, or the last two.
pub const STRETCH: usize = 64;
const HALF_STRETCH: usize = STRETCH / 2;
pub const STRETCH_WORDS: usize = STRETCH / 4;

/// How products of bytes are summed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteSums {
    /// The left side is unsigned, as with VNNI.
    In32Bits,
    /// The same, but each half of a word takes two products, whose sum saturates. This is AVX2, which leaves
    /// the bytes fewer digits.
    In16Bits,
    /// Both sides are signed, and sums have 32 precision, as on Arm.
    Signed,
}

impl ByteSums {
    pub const ALL: [Self; 3] = [Self::In32Bits, Self::In16Bits, Self::Signed];
}

impl Precision {
    /// Of integers: the least that a line's squared step can be, over its squared norm in a run.
    pub fn least_coarseness(self) -> f64 {
        let grid = Grid::new(self, ByteSums::In32Bits);
        (f64::from(grid.peak).powi(2) * RUN as f64).min(grid.largest_sum.into()).recip()
    }
}

#[derive(Clone, Copy)]
pub struct Grid {
    /// One of the two of integers.
    pub precision: Precision,
    /// The largest magnitude that a number is rounded to.
    pub peak: i32,
    /// Where instructions take one side's bytes unsigned, this is added on the left. The sums start
    /// from minus what that adds to them.
    pub offset: i32,
    /// The consecutive terms that go into one sum, and the largest value that it holds. Sums wrap,
    /// so only their final values must fit.
    pub group: usize,
    largest_sum: i32,
}

/// The rows of words in a right panel, after the one of steps.
#[derive(Clone, Copy)]
pub struct Panel {
    pub starts: usize,
    pub integers: usize,
}

impl Panel {
    pub fn first_integer(self) -> usize {
        1 + self.starts
    }

    pub fn rows(self) -> usize {
        self.first_integer() + self.integers
    }
}

impl Grid {
    pub fn new(precision: Precision, byte_sums: ByteSums) -> Self {
        /// AVX2 saturates the sum of two products, which reaches 2 · (2 · peak) · peak with the
        /// offset. This is the largest peak that keeps it within 32767.
        const NARROW_PEAK: i32 = 90;
        let (peak, offset, group, largest_sum) = match (precision, byte_sums) {
            (Precision::Int16, _) => (i16::MAX.into(), 0, RUN, i32::MAX),
            (_, ByteSums::In32Bits) => (i8::MAX.into(), -i32::from(i8::MIN), RUN, i32::MAX),
            (_, ByteSums::Signed) => (i8::MAX.into(), 0, RUN, i32::MAX),
            (_, ByteSums::In16Bits) => (NARROW_PEAK, NARROW_PEAK, HALF_STRETCH, i16::MAX.into()),
        };
        Self { precision, peak, offset, group, largest_sum }
    }

    pub fn is_narrow(self) -> bool {
        self.group == HALF_STRETCH
    }

    /// The norm that a group may have before rounding. By Cauchy and Schwarz, two groups within
    /// √`largest_sum` cannot overflow; rounding moves each entry by up to `moved`.
    pub fn norm(self, moved: f64) -> f32 {
        /// Covers summing the squares in f32.
        const ROOM: f64 = 0.9999;
        (ROOM * f64::from(self.largest_sum).sqrt() - moved * (self.group as f64).sqrt()) as f32
    }

    /// Whether integers within `ranges` fit as they are, in runs of `run` terms.
    pub fn holds(self, ranges: &[RangeInclusive<f64>; 2], run: usize) -> bool {
        let least = if self.precision == Precision::Int8 && !self.is_narrow() {
            i8::MIN.into()
        } else {
            -f64::from(self.peak)
        };
        let fits =
            |range: &RangeInclusive<f64>| *range.start() >= least && *range.end() <= f64::from(self.peak);
        let largest_product: f64 = ranges.iter().map(|range| range.end().max(-range.start())).product();
        ranges.iter().all(fits) && largest_product * self.group.min(run) as f64 <= f64::from(self.largest_sum)
    }

    fn words(self, terms: usize) -> usize {
        terms.div_ceil(if self.precision == Precision::Int16 { 2 } else { 4 })
    }

    /// The words of a left line: its integers in whole stretches, and a cache line that ends with its step.
    pub fn left_stride(self, terms: usize) -> usize {
        self.words(terms.next_multiple_of(STRETCH)) + CACHE_LINE / size_of::<u32>()
    }

    pub fn right_panel(self, terms: usize) -> Panel {
        let starts = match self.offset {
            0 => 0,
            _ if self.is_narrow() => terms.div_ceil(STRETCH),
            _ => 1,
        };
        Panel { starts, integers: self.words(terms) }
    }
}
