//! Rounds a tile of floats to integers and packs them, reading it once.
//!
//! The loops follow the storage: along each line if lines are contiguous, else across all of them. Either
//! way the tile is first copied, which finds the steps, and then rounded from the copy. Words that come
//! out in the other side's order are transposed.

use ndarray::ArrayView2;
use pulp::{Simd, WithSimd};

use super::dither::{BATCH, BLOCK, Dither};
use super::grid::{Bits, Grid, RUN, STRETCH, STRETCH_WORDS};
use super::scale::{HALF, Reach, Scale, larger, round};
use crate::linalg::Real;
use crate::linalg::packed::{CHUNK, Norms, Place, Side, Stored, convert_row};
use crate::linalg::transpose::{Rows, transpose};
use crate::memory::Scratch;

/// The most lines in a tile.
pub const MOST_LINES: usize = 512;

/// Contiguous lines are copied this many at a time, which stay in the first cache.
const TOGETHER: usize = 8;

/// Terms are copied and measured this many at a time: those of one word of bytes.
const STREAMS: usize = 4;

type Chunk = [f32; CHUNK];

#[derive(Clone)]
pub enum Rounding {
    /// The entries are integers that fit as they are.
    Needless,
    Nearest,
    /// Up or down at random, with no bias.
    Dithered(Dither),
}

pub struct Packing<'a, S> {
    pub grid: Grid,
    pub rounding: &'a Rounding,
    /// The lines of a right panel.
    pub width: usize,
    pub place: Place,
    pub tile: ArrayView2<'a, S>,
    /// What each term is multiplied by.
    pub factors: &'a [f32],
    pub panels: &'a mut [u32],
    pub line_squares: &'a mut [f64],
}

/// What the copy shows of some lines.
#[derive(Clone, Copy, Default)]
struct Sizes {
    peaks: Chunk,
    squares: Chunk,
    /// The largest squared norm of a group of terms that share a sum.
    group_squares: Chunk,
}

impl<S: Real> WithSimd for Packing<'_, S> {
    type Output = Norms;

    #[inline(always)]
    fn with_simd<V: Simd>(mut self, simd: V) -> Norms {
        let (stored, mut norms) = (Stored::new(self.tile), Norms::default());
        match stored.are_lines {
            true => self.along(simd, stored, &mut norms),
            false => self.across(stored, &mut norms),
        }
        if self.place.side == Side::Right && self.grid.bits == Bits::Eight {
            self.set_starts();
        }
        norms
    }
}

impl<S: Real> Packing<'_, S> {
    #[inline(always)]
    fn offset(&self) -> i32 {
        if self.place.side == Side::Left { self.grid.offset } else { 0 }
    }

    /// Stores the steps of `count` lines from `first` on, and gives the factors that they are rounded with.
    /// `None` if a line is not finite or does not fit, which the norms then show.
    #[inline(always)]
    fn set_steps(
        &mut self,
        reach: Reach,
        sizes: &Sizes,
        [first, count]: [usize; 2],
        norms: &mut Norms,
    ) -> Option<Chunk> {
        let (mut steps, mut factors, mut fits) =
            ([Scale::UNIT.step; CHUNK], [Scale::UNIT.factor; CHUNK], true);
        let is_needless = matches!(self.rounding, Rounding::Needless);
        let most = if is_needless { i16::MAX.into() } else { f32::MAX };
        for lane in 0..CHUNK {
            fits &= (sizes.squares[lane] <= f32::MAX) & (sizes.peaks[lane] <= most);
        }
        if !is_needless {
            for lane in 0..CHUNK {
                Scale { step: steps[lane], factor: factors[lane] } =
                    Scale::new(reach, sizes.peaks[lane], sizes.group_squares[lane]);
            }
        }
        let terms = self.tile.ncols();
        match self.place.side {
            Side::Left => {
                let stride = self.grid.left_stride(terms);
                for (line, step) in (first..first + count).zip(steps) {
                    self.panels[(line + 1) * stride - 1] = step.to_bits();
                }
                for (square, found) in self.line_squares.iter_mut().skip(first).take(count).zip(sizes.squares)
                {
                    *square += f64::from(found);
                }
            }
            Side::Right => {
                let at = self.right_place(0, first);
                self.panels[at..][..count].copy_from_slice(bytemuck::cast_slice(&steps[..count]));
            }
        }
        let step_squares: [f64; CHUNK] =
            std::array::from_fn(|lane| f64::from(steps[lane]) * f64::from(steps[lane]));
        norms.add(Norms {
            entries: if fits { folded(sizes.squares.map(f64::from), |x, y| x + y) } else { f64::NAN },
            weighted: 0.0,
            steps: folded(step_squares, |x, y| x + y),
            largest_step: folded(step_squares, |x, y| if x > y { x } else { y }),
        });
        fits.then_some(factors)
    }

    fn reach(&self) -> Reach {
        match self.rounding {
            Rounding::Needless | Rounding::Nearest => Reach::nearest(self.grid),
            Rounding::Dithered(_) => Reach::dithered(self.grid),
        }
    }

    /// Where a row of words of the right side has `line`.
    #[inline(always)]
    fn right_place(&self, row: usize, line: usize) -> usize {
        let panel = line >> self.width.trailing_zeros();
        (panel * self.grid.right_panel(self.tile.ncols()).rows() + row) * self.width
            + (line & (self.width - 1))
    }

    #[inline(always)]
    fn along<V: Simd>(&mut self, simd: V, stored: Stored<S>, norms: &mut Norms) {
        let ((lines, terms), grid, reach) = (self.tile.dim(), self.grid, self.reach());
        let (padded, stride) = (terms.next_multiple_of(STRETCH), grid.left_stride(terms));
        let (mut for_copies, mut for_words) = (Scratch::default(), Scratch::default());
        let (copies, words) =
            (for_copies.room::<f32>(TOGETHER * padded), for_words.room::<u32>(TOGETHER * stride));
        copies.chunks_exact_mut(padded).for_each(|copy| copy[terms..].fill(0.0));
        let mut fractions = [[HALF; BATCH]; RUN / BATCH];
        let fractions = &mut fractions[..padded / BATCH];
        for first in (0..lines).step_by(TOGETHER) {
            let (count, mut sizes) = (TOGETHER.min(lines - first), Sizes::default());
            for (lane, copy) in copies.chunks_exact_mut(padded).take(count).enumerate() {
                convert_row(copy, stored.row(first + lane), self.factors, |x, factor| {
                    x.to_f64() as f32 * factor
                });
                [sizes.peaks[lane], sizes.squares[lane], sizes.group_squares[lane]] =
                    size_of_line(simd, grid, copy);
            }
            let Some(factors) = self.set_steps(reach, &sizes, [first, count], norms) else { continue };
            let (offset, Place { side, first_line, first_term }) = (self.offset(), self.place);
            let rounded = if side == Side::Left { &mut self.panels[first * stride..] } else { &mut *words };
            for (lane, (copy, words)) in
                copies.chunks_exact(padded).zip(rounded.chunks_exact_mut(stride)).take(count).enumerate()
            {
                if let Rounding::Dithered(dither) = self.rounding {
                    dither.fill(2 * side as u32, first_line + first + lane, first_term / BLOCK, fractions);
                }
                // SAFETY: the copy is finite, and its factor takes its peak to 2¹⁵ − 1 steps at most.
                unsafe {
                    round_line(grid.bits, copy, factors[lane], fractions.as_flattened(), offset, words)
                };
            }
            if side == Side::Right {
                let panel = grid.right_panel(terms);
                let at = self.right_place(panel.first_integer(), first);
                let to = Rows { words: &mut self.panels[at..], stride: self.width };
                transpose(Rows { words, stride }, to, [count, panel.integers]);
            }
        }
    }

    #[inline(always)]
    fn across(&mut self, stored: Stored<S>, norms: &mut Norms) {
        let ((lines, terms), grid, reach) = (self.tile.dim(), self.grid, self.reach());
        let (chunks, mut scratch) = (lines.div_ceil(CHUNK), [(); 3].map(|()| Scratch::default()));
        let [for_copies, for_sizes, for_words] = &mut scratch;
        let copies = for_copies.room::<Chunk>(terms.next_multiple_of(STREAMS) * chunks);
        let sizes = for_sizes.room::<[Chunk; 5]>(chunks);
        sizes.fill([[0.0; CHUNK]; 5]);
        for (place, copies) in copies.chunks_exact_mut(STREAMS * chunks).enumerate() {
            for (term, copy) in (place * STREAMS..).zip(copies.chunks_exact_mut(chunks)) {
                copy[chunks - 1] = [0.0; CHUNK];
                match self.factors.get(term) {
                    Some(&factor) => {
                        let row = stored.row(term);
                        convert_row(copy.as_flattened_mut(), row, row, |x, _| x.to_f64() as f32 * factor);
                    }
                    None => copy.fill([0.0; CHUNK]),
                }
            }
            let (next, is_last) = ((place + 1) * STREAMS, (place + 1) * STREAMS >= terms);
            add_sizes(sizes, copies, is_last || grid.is_narrow() && next.is_multiple_of(STRETCH), grid);
        }
        let mut factors = [[0.0; CHUNK]; MOST_LINES / CHUNK];
        for (chunk, &[peaks, squares, group_squares, ..]) in sizes.iter().enumerate() {
            let lines = [chunk * CHUNK, CHUNK.min(lines - chunk * CHUNK)];
            let Some(found) = self.set_steps(reach, &Sizes { peaks, squares, group_squares }, lines, norms)
            else {
                return;
            };
            factors[chunk] = found;
        }
        let words = for_words.room::<[u32; CHUNK]>(CHUNK * chunks);
        match grid.bits {
            Bits::Sixteen => self.round_across::<2>(copies, &factors[..chunks], words),
            Bits::Eight => self.round_across::<4>(copies, &factors[..chunks], words),
        }
    }

    /// A word holds `TERMS` terms. `words` is room for a chunk of rows of them, on their way to the left side.
    #[inline(always)]
    fn round_across<const TERMS: usize>(
        &mut self,
        copies: &[Chunk],
        factors: &[Chunk],
        words: &mut [[u32; CHUNK]],
    ) {
        let ((lines, terms), Place { side, first_line, first_term }) = (self.tile.dim(), self.place);
        let (chunks, offset, panel) = (factors.len(), self.offset(), self.grid.right_panel(terms));
        let (skipped, bits) = (first_line % BLOCK, u32::BITS / TERMS as u32);
        let mut fractions = [[[HALF; BATCH]; MOST_LINES / BATCH + 1]; TERMS];
        let batches = (skipped + chunks * CHUNK).div_ceil(BATCH);
        for (row, copies) in copies.chunks_exact(TERMS * chunks).take(panel.integers).enumerate() {
            if let Rounding::Dithered(dither) = self.rounding {
                for (term, fractions) in (first_term + row * TERMS..).zip(&mut fractions) {
                    dither.fill(2 * side as u32 + 1, term, first_line / BLOCK, &mut fractions[..batches]);
                }
            }
            for (chunk, factors) in factors.iter().enumerate() {
                let mut word = [0; CHUNK];
                for term in 0..TERMS {
                    let values = &copies[term * chunks + chunk];
                    let fractions = &fractions[term].as_flattened()[skipped + chunk * CHUNK..][..CHUNK];
                    for lane in 0..CHUNK {
                        // SAFETY: the copy is finite, and its factor takes its peak to 2¹⁵ − 1 steps at most.
                        let integer = unsafe { round(values[lane], factors[lane], fractions[lane]) } + offset;
                        word[lane] |= (integer as u32 & ((1 << bits) - 1)) << (term as u32 * bits);
                    }
                }
                match side {
                    Side::Left => words[row % CHUNK * chunks + chunk] = word,
                    Side::Right => {
                        let at = self.right_place(panel.first_integer() + row, chunk * CHUNK);
                        self.panels[at..][..CHUNK].copy_from_slice(&word);
                    }
                }
            }
            if side == Side::Left && (row % CHUNK == CHUNK - 1 || row + 1 == panel.integers) {
                let to = Rows {
                    words: &mut self.panels[row / CHUNK * CHUNK..],
                    stride: self.grid.left_stride(terms),
                };
                transpose(
                    Rows { words: words.as_flattened(), stride: chunks * CHUNK },
                    to,
                    [row % CHUNK + 1, lines],
                );
            }
        }
    }

    /// Starts each sum from minus what the offset on the left will add to it.
    #[inline(always)]
    fn set_starts(&mut self) {
        const EVEN_BYTES: u32 = 0x00ff_00ff;
        /// Flipping this makes a signed byte unsigned, and 128 larger.
        const SIGNS: u32 = 0x8080_8080;
        let ((lines, terms), grid) = (self.tile.dim(), self.grid);
        let panel = grid.right_panel(terms);
        let rows_a_start = if grid.is_narrow() { STRETCH_WORDS } else { panel.integers };
        for line in (0..lines).step_by(CHUNK) {
            for start in 0..panel.starts {
                let rows = start * rows_a_start..panel.integers.min((start + 1) * rows_a_start);
                // A run has 128 rows, so the sums of two bytes fit in each half of a word.
                let (mut sums, excess) = ([0; CHUNK], 2 * 128 * rows.len() as i32);
                let first = self.right_place(panel.first_integer() + rows.start, line);
                for row in self.panels[first..].chunks(self.width).take(rows.len()) {
                    for (sum, word) in sums.iter_mut().zip(&row[..CHUNK]) {
                        *sum += ((word ^ SIGNS) & EVEN_BYTES) + ((word ^ SIGNS) >> 8 & EVEN_BYTES);
                    }
                }
                let at = self.right_place(1 + start, line);
                for (word, sum) in self.panels[at..][..CHUNK].iter_mut().zip(sums) {
                    let [low, high] =
                        [sum & 0xffff, sum >> 16].map(|half| (grid.offset * (excess - half as i32)) as u32);
                    *word = if grid.is_narrow() { low & 0xffff | high << 16 } else { low.wrapping_add(high) };
                }
            }
        }
    }
}

/// The peak of a line that is padded to whole stretches, its squared norm, and the largest of a group.
#[inline(always)]
fn size_of_line<V: Simd>(simd: V, grid: Grid, line: &[f32]) -> [f32; 3] {
    let zero = simd.splat_f32s(0.0);
    let (mut peaks, mut totals, mut largest) = (zero, zero, 0.0);
    for stretch in line.as_chunks::<STRETCH>().0 {
        let (mut peak, mut squares) = (zero, zero);
        for &x in V::as_simd_f32s(stretch).0 {
            peak = simd.max_f32s(peak, simd.abs_f32s(x));
            squares = simd.mul_add_e_f32s(x, x, squares);
        }
        (peaks, totals) = (simd.max_f32s(peaks, peak), simd.add_f32s(totals, squares));
        if grid.is_narrow() {
            let mut bytes = [0.0; 4];
            for word in stretch.as_chunks::<4>().0 {
                (0..4).for_each(|byte| bytes[byte] += word[byte] * word[byte]);
            }
            largest = larger(largest, larger(bytes[0] + bytes[1], bytes[2] + bytes[3]));
        }
    }
    let total = simd.reduce_sum_f32s(totals);
    [simd.reduce_max_f32s(peaks), total, if grid.is_narrow() { largest } else { total }]
}

/// Takes in four terms. Beside its [`Sizes`], each chunk has the squares so far of the first two terms of
/// each four, and of the last two.
#[inline(always)]
fn add_sizes(sizes: &mut [[Chunk; 5]], copies: &[Chunk], ends_group: bool, grid: Grid) {
    let chunks = sizes.len();
    for (chunk, [peaks, squares, largest, low, high]) in sizes.iter_mut().enumerate() {
        let (a, b, c, d) =
            (copies[chunk], copies[chunks + chunk], copies[2 * chunks + chunk], copies[3 * chunks + chunk]);
        for lane in 0..CHUNK {
            let (a, b, c, d) = (a[lane], b[lane], c[lane], d[lane]);
            peaks[lane] = larger(peaks[lane], larger(larger(a.abs(), b.abs()), larger(c.abs(), d.abs())));
            low[lane] += a * a + b * b;
            high[lane] += c * c + d * d;
        }
        if ends_group {
            for lane in 0..CHUNK {
                squares[lane] += low[lane] + high[lane];
                largest[lane] = if grid.is_narrow() {
                    larger(largest[lane], larger(low[lane], high[lane]))
                } else {
                    squares[lane]
                };
            }
            (*low, *high) = ([0.0; CHUNK], [0.0; CHUNK]);
        }
    }
}

/// # Safety
/// As for [`round`], for every value of `line`.
#[inline(always)]
unsafe fn round_line(
    bits: Bits,
    line: &[f32],
    factor: f32,
    fractions: &[u16],
    offset: i32,
    words: &mut [u32],
) {
    // SAFETY: the caller's promise.
    let round = |value: f32, fraction: u16| unsafe { round(value, factor, fraction) };
    let pairs = line.as_chunks::<BATCH>().0.iter().zip(fractions.as_chunks::<BATCH>().0);
    match bits {
        Bits::Sixteen => {
            for (out, (values, fractions)) in
                bytemuck::cast_slice_mut::<_, i16>(words).as_chunks_mut::<BATCH>().0.iter_mut().zip(pairs)
            {
                *out = std::array::from_fn(|lane| round(values[lane], fractions[lane]) as i16);
            }
        }
        Bits::Eight => {
            for (out, (values, fractions)) in
                bytemuck::cast_slice_mut::<_, u8>(words).as_chunks_mut::<BATCH>().0.iter_mut().zip(pairs)
            {
                *out = std::array::from_fn(|lane| {
                    (round(values[lane], fractions[lane]) as u8).wrapping_add(offset as u8)
                });
            }
        }
    }
}

/// Combines the lanes by halves, which vectorises.
#[inline(always)]
fn folded(mut lanes: [f64; CHUNK], combine: impl Fn(f64, f64) -> f64) -> f64 {
    for half in [8, 4, 2, 1] {
        for lane in 0..half {
            lanes[lane] = combine(lanes[lane], lanes[lane + half]);
        }
    }
    lanes[0]
}
