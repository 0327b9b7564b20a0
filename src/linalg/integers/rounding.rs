//! Rounds a tile of floats to integers and packs them, in one visit.
//!
//! The loops follow the storage: along each line if lines are contiguous, else across all of them.

use ndarray::{ArrayView1, ArrayView2, Axis};

use super::grid::{Bits, Grid, HALF_STRETCH, Panel, RUN, STRETCH, STRETCH_WORDS};
use super::lanes::{AVX2_LINES, PORTABLE_LINES, VNNI_LINES};
use crate::linalg::packed::{ROWS, Side};
use crate::linalg::simd::prefetch_all;
use crate::linalg::{lane_sum, vectorised};

/// The most lines in a tile.
pub const MOST_LINES: usize = 256;

/// Contiguous lines are rounded this many at a time, and then interleaved. It divides every right panel.
const TOGETHER: usize = 8;

/// Rounding waits on memory unless its input is fetched this far ahead.
const LINES_AHEAD: isize = 2;
const TERMS_AHEAD: isize = 8;

/// Adding this to a float below 2²² rounds it, and leaves the integer in the low bits of the sum.
const ROUNDER: f32 = 1.5 * (1 << 23) as f32;

/// A line whose peak is below this counts as zero: its step would have no reciprocal.
const LEAST_PEAK: f32 = 1e-30;

/// Below this peak, squares that matter may underflow, so the worst norm is assumed.
const LEAST_MEASURED_PEAK: f32 = 1e-15;

/// Packs `tile` into panels of `width` lines. Without `factors`, its entries are integers already.
pub fn pack(
    grid: Grid,
    side: Side,
    width: usize,
    tile: ArrayView2<f32>,
    factors: Option<&[f32]>,
    panels: &mut [u32],
) {
    let mut padded = [0.0; RUN];
    match factors {
        Some(factors) => padded[..factors.len()].copy_from_slice(factors),
        None => padded[..tile.ncols()].fill(1.0),
    }
    let rounder = ROUNDER + if side == Side::Left { grid.offset as f32 } else { 0.0 };
    let (panel, holds_integers) = (grid.panel(side, tile.ncols()), factors.is_none());
    let packing = Packing { grid, panel, tile, factors: &padded, rounder, holds_integers };
    match width {
        ROWS => packing.run::<ROWS>(panels.as_chunks_mut().0),
        PORTABLE_LINES => packing.run::<PORTABLE_LINES>(panels.as_chunks_mut().0),
        AVX2_LINES => packing.run::<AVX2_LINES>(panels.as_chunks_mut().0),
        VNNI_LINES => packing.run::<VNNI_LINES>(panels.as_chunks_mut().0),
        _ => unreachable!("no panel has {width} lines"),
    }
}

/// How some lines would round, as sums of squares.
#[derive(Clone, Copy, Default)]
pub struct Coarseness {
    pub entries: f64,
    pub steps: f64,
    /// Of the part of each line's rounding error that lies along the line.
    pub biases: f64,
}

impl Coarseness {
    pub fn and(self, more: Self) -> Self {
        Self {
            entries: self.entries + more.entries,
            steps: self.steps + more.steps,
            biases: self.biases + more.biases,
        }
    }
}

pub fn coarseness(grid: Grid, tile: ArrayView2<f32>, factors: &[f32]) -> Coarseness {
    let of_line = |line: ArrayView1<f32>| {
        let mut values = [0.0; RUN];
        (values.iter_mut().zip(line).zip(factors)).for_each(|((value, x), factor)| *value = x * factor);
        let Scale { step, reciprocal } = Scale::of_line(grid, &values);
        let error = |x: f32| x - ((x * reciprocal + ROUNDER) - ROUNDER) * step;
        let entries = lane_sum(&values, &values, |x, _| f64::from(x).powi(2));
        let along = lane_sum(&values, &values, |x, _| f64::from(x) * f64::from(error(x)));
        Coarseness {
            entries,
            steps: f64::from(step).powi(2),
            biases: along * along / entries.max(f64::MIN_POSITIVE),
        }
    };
    tile.rows().into_iter().map(of_line).fold(Coarseness::default(), Coarseness::and)
}

#[derive(Clone, Copy)]
struct Scale {
    step: f32,
    reciprocal: f32,
}

impl Scale {
    const UNIT: Self = Self { step: 1.0, reciprocal: 1.0 };

    /// The finest step for a line with this `peak` and this largest squared norm of a group. The
    /// peak becomes an integer of steps, so that constant and two-valued lines stay exact.
    #[inline(always)]
    fn new(grid: Grid, peak: f32, group_squares: f32) -> Self {
        if peak < LEAST_PEAK {
            return Self { step: 0.0, reciprocal: 0.0 };
        }
        let spread =
            if peak < LEAST_MEASURED_PEAK { (grid.group as f32).sqrt() } else { group_squares.sqrt() / peak };
        let levels = (grid.norm() / spread).min(grid.peak as f32).floor();
        Self { step: peak / levels, reciprocal: levels / peak }
    }

    /// `values` is padded with zeros to a whole stretch.
    #[inline(always)]
    fn of_line(grid: Grid, values: &[f32]) -> Self {
        const LANES: usize = 8;
        // Magnitudes are ordered as their bits are, and a maximum of integers vectorises.
        let peak = values.iter().fold(0, |peak: u32, x| peak.max(x.abs().to_bits()));
        let mut largest = 0.0;
        for group in values.chunks(grid.group) {
            let mut sums = [0.0; LANES];
            for values in group.as_chunks::<HALF_STRETCH>().0 {
                let [a, b, c, d] = values.as_chunks::<LANES>().0 else { unreachable!() };
                for lane in 0..LANES {
                    sums[lane] +=
                        (a[lane] * a[lane] + b[lane] * b[lane]) + (c[lane] * c[lane] + d[lane] * d[lane]);
                }
            }
            let [a, b, c, d] = std::array::from_fn(|lane| sums[lane] + sums[lane + LANES / 2]);
            largest = larger(largest, (a + c) + (b + d));
        }
        Self::new(grid, f32::from_bits(peak), largest)
    }
}

/// `f32::max` without its care for NaN, which keeps it from being one instruction.
#[inline(always)]
fn larger(x: f32, y: f32) -> f32 {
    if x > y { x } else { y }
}

struct Packing<'a> {
    grid: Grid,
    panel: Panel,
    tile: ArrayView2<'a, f32>,
    /// Zero past the last term.
    factors: &'a [f32; RUN],
    rounder: f32,
    holds_integers: bool,
}

impl Packing<'_> {
    fn run<const WIDTH: usize>(&self, panels: &mut [[u32; WIDTH]]) {
        let panels = &mut panels[..self.tile.nrows().div_ceil(WIDTH) * self.panel.rows()];
        vectorised(
            #[inline(always)]
            || {
                match self.tile.row(0).as_slice() {
                    Some(_) => self.along(panels),
                    None => self.across(panels),
                }
                if self.panel.starts > 0 {
                    for panel in panels.chunks_exact_mut(self.panel.rows()) {
                        self.set_starts(panel);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn round(&self, value: f32, reciprocal: f32) -> u32 {
        (value * reciprocal + self.rounder).to_bits()
    }

    #[inline(always)]
    fn along<const WIDTH: usize>(&self, panels: &mut [[u32; WIDTH]]) {
        let mut values = [0.0; RUN];
        // Each line's step, and then its integers.
        let mut together = [[0; 1 + RUN / 2]; TOGETHER];
        let group = if WIDTH == ROWS { ROWS } else { TOGETHER };
        for (place, lines) in self.tile.axis_chunks_iter(Axis(0), group).enumerate() {
            for (line, words) in lines.rows().into_iter().zip(&mut together) {
                let line = line.to_slice().expect("contiguous");
                prefetch_all(line.as_ptr().wrapping_offset(LINES_AHEAD * self.tile.strides()[0]), line.len());
                words[0] = self.round_line(line, &mut values, &mut words[1..]).to_bits();
            }
            let panel = &mut panels[place * group / WIDTH * self.panel.rows()..][..self.panel.rows()];
            let lanes = place * group % WIDTH..place * group % WIDTH + group;
            let put = |row: &mut [u32; WIDTH], word: usize| {
                (row[lanes.clone()].iter_mut().zip(&together)).for_each(|(out, words)| *out = words[word]);
            };
            put(&mut panel[0], 0);
            for (row, word) in panel[self.panel.first_integer()..].iter_mut().zip(1..RUN / 2 + 1) {
                put(row, word);
            }
        }
    }

    /// Fills `words`, and returns the step. `values` is zero past the line's length.
    #[inline(always)]
    fn round_line(&self, line: &[f32], values: &mut [f32; RUN], words: &mut [u32]) -> f32 {
        let values = &mut values[..line.len().next_multiple_of(STRETCH)];
        for ((value, x), factor) in values.iter_mut().zip(line).zip(self.factors) {
            *value = x * factor;
        }
        let scale = if self.holds_integers { Scale::UNIT } else { Scale::of_line(self.grid, values) };
        let stretches = values.as_chunks::<STRETCH>().0.iter();
        match self.grid.bits {
            Bits::Sixteen => {
                for (words, values) in words.as_chunks_mut::<HALF_STRETCH>().0.iter_mut().zip(stretches) {
                    for (word, [x, y]) in words.iter_mut().zip(values.as_chunks().0) {
                        *word = halves([self.round(*x, scale.reciprocal), self.round(*y, scale.reciprocal)]);
                    }
                }
            }
            Bits::Eight => {
                for (words, values) in words.as_chunks_mut::<STRETCH_WORDS>().0.iter_mut().zip(stretches) {
                    for (word, out) in words.iter_mut().enumerate() {
                        let [a, b, c, d] = terms_of_bytes(word);
                        let round = |term: usize| self.round(values[term], scale.reciprocal);
                        *out = bytes([round(a), round(b), round(c), round(d)]);
                    }
                }
            }
        }
        scale.step
    }

    /// One term of every line, and its factor. Past the last term, that is zero.
    #[inline(always)]
    fn term(&self, term: usize) -> (&[f32], f32) {
        let entries = self.tile.index_axis(Axis(1), term.min(self.tile.ncols() - 1));
        (&entries.to_slice().expect("contiguous")[..self.tile.nrows()], self.factors[term])
    }

    #[inline(always)]
    fn scales_across(&self) -> [Scale; MOST_LINES] {
        /// Terms are read this many at once, since each waits on memory.
        const STREAMS: usize = 4;
        let (mut scales, (lines, terms)) = ([Scale::UNIT; MOST_LINES], self.tile.dim());
        if self.holds_integers {
            return scales;
        }
        let (mut peaks, mut largest) = ([0.0; MOST_LINES], [0.0; MOST_LINES]);
        for group in (0..terms).step_by(self.grid.group) {
            let mut squares = [0.0; MOST_LINES];
            for first in (group..terms.min(group + self.grid.group)).step_by(STREAMS) {
                let streams =
                    [self.term(first), self.term(first + 1), self.term(first + 2), self.term(first + 3)];
                for (entries, _) in streams {
                    prefetch_all(
                        entries.as_ptr().wrapping_offset(TERMS_AHEAD * self.tile.strides()[1]),
                        lines,
                    );
                }
                for ((peak, square), values) in peaks.iter_mut().zip(&mut squares).zip(side_by_side(streams))
                {
                    let [a, b, c, d] = [values[0].abs(), values[1].abs(), values[2].abs(), values[3].abs()];
                    *peak = larger(*peak, larger(larger(a, b), larger(c, d)));
                    *square += (a * a + b * b) + (c * c + d * d);
                }
            }
            largest.iter_mut().zip(squares).for_each(|(largest, square)| *largest = larger(*largest, square));
        }
        for line in 0..lines {
            scales[line] = Scale::new(self.grid, peaks[line], largest[line]);
        }
        scales
    }

    #[inline(always)]
    fn across<const WIDTH: usize>(&self, panels: &mut [[u32; WIDTH]]) {
        let scales = self.scales_across();
        let reciprocals = scales.map(|scale| scale.reciprocal);
        let mut words = [0; MOST_LINES + VNNI_LINES];
        let mut put_row = |row: usize, words: &[u32]| {
            for (panel, words) in panels.chunks_exact_mut(self.panel.rows()).zip(words.as_chunks().0) {
                panel[row] = *words;
            }
        };
        words.iter_mut().zip(scales).for_each(|(word, scale)| *word = scale.step.to_bits());
        put_row(0, &words);
        for row in 0..self.panel.integers {
            let out = words.iter_mut().zip(&reciprocals);
            match self.grid.bits {
                Bits::Sixteen => {
                    let ((a, of_a), (b, of_b)) = (self.term(2 * row), self.term(2 * row + 1));
                    for ((word, &by), (a, b)) in out.zip(a.iter().zip(b)) {
                        *word = halves([self.round(a * of_a, by), self.round(b * of_b, by)]);
                    }
                }
                Bits::Eight => {
                    let (first, [a, b, c, d]) =
                        (row / STRETCH_WORDS * STRETCH, terms_of_bytes(row % STRETCH_WORDS));
                    let terms = [
                        self.term(first + a),
                        self.term(first + b),
                        self.term(first + c),
                        self.term(first + d),
                    ];
                    for ((word, &by), [a, b, c, d]) in out.zip(side_by_side(terms)) {
                        *word = bytes([
                            self.round(a, by),
                            self.round(b, by),
                            self.round(c, by),
                            self.round(d, by),
                        ]);
                    }
                }
            }
            put_row(self.panel.first_integer() + row, &words);
        }
    }

    /// Starts each sum from minus what the offset on the left will add to it.
    #[inline(always)]
    fn set_starts<const WIDTH: usize>(&self, panel: &mut [[u32; WIDTH]]) {
        let (starts, integers) = panel[1..].split_at_mut(self.panel.starts);
        for (start, rows) in starts.iter_mut().zip(integers.chunks(self.panel.integers / self.panel.starts)) {
            let (mut low, mut high) = ([0; WIDTH], [0; WIDTH]);
            for row in rows {
                for lane in 0..WIDTH {
                    let byte = |place: u32| (row[lane] << (24 - 8 * place)) as i32 >> 24;
                    low[lane] += byte(0) + byte(1);
                    high[lane] += byte(2) + byte(3);
                }
            }
            for lane in 0..WIDTH {
                let [low, high] = [low[lane], high[lane]].map(|sum| (-self.grid.offset * sum) as u32);
                start[lane] =
                    if self.grid.is_narrow() { halves([low, high]) } else { low.wrapping_add(high) };
            }
        }
    }
}

/// For each line, its entries in four terms, times their factors.
#[inline(always)]
fn side_by_side([a, b, c, d]: [(&[f32], f32); 4]) -> impl Iterator<Item = [f32; 4]> {
    let entries = a.0.iter().zip(b.0).zip(c.0).zip(d.0);
    entries.map(move |(((w, x), y), z)| [w * a.1, x * b.1, y * c.1, z * d.1])
}

/// The terms of a stretch that make up its word number `word`.
#[inline(always)]
fn terms_of_bytes(word: usize) -> [usize; 4] {
    [2 * word, 2 * word + 1, HALF_STRETCH + 2 * word, HALF_STRETCH + 2 * word + 1]
}

#[inline(always)]
fn halves([low, high]: [u32; 2]) -> u32 {
    low & 0xffff | high << 16
}

#[inline(always)]
fn bytes([a, b, c, d]: [u32; 4]) -> u32 {
    a & 0xff | (b & 0xff) << 8 | (c & 0xff) << 16 | d << 24
}
