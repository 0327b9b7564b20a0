//! Rounds a tile of floats to integers and packs them, reading it once.
//!
//! The loops follow the storage: along each line if lines are contiguous, else across all of them. Either
//! way the tile is first copied, which finds the steps, and then rounded from the copy. Words that come
//! out in the other side's order are transposed.

use ndarray::ArrayView2;
use pulp::{Simd, WithSimd};

use super::dither::{BATCH, BLOCK, Dither};
use super::grid::{Grid, RUN, STRETCH, STRETCH_WORDS};
use super::scale::{FRACTION_BITS, HALF, Reach, Scale, larger, round};
use crate::memory::Scratch;
use crate::simd::convert::{Factors, copy_row, read, store_bytes, store_halves, write};
use crate::simd::panels::{CHUNK, Norms, Place, Side, Stored};
use crate::simd::transpose::{Rows, transpose};
use crate::simd::{Precision, Real};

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
    pub factors: Option<&'a [f32]>,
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
            false => self.across(simd, stored, &mut norms),
        }
        if self.place.side == Side::Right && self.grid.offset != 0 {
            self.set_starts(simd);
        }
        norms
    }
}

impl<S: Real> Packing<'_, S> {
    #[inline(always)]
    fn offset(&self) -> u32 {
        if self.place.side == Side::Left { self.grid.offset as u32 } else { 0 }
    }

    /// Stores the steps of `count` lines from `first` on, and gives the factors that they are rounded with.
    /// A line that is not finite gives nonsense, which the norms then show.
    #[inline(always)]
    fn set_steps(
        &mut self,
        reach: Reach,
        sizes: &Sizes,
        [first, count]: [usize; 2],
        norms: &mut Norms,
    ) -> Chunk {
        let (mut steps, mut factors) = ([Scale::UNIT.step; CHUNK], [Scale::UNIT.factor; CHUNK]);
        if !matches!(self.rounding, Rounding::Needless) {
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
            entries: folded(std::array::from_fn(|lane| sizes.squares[lane].into()), |x, y| x + y),
            weighted: 0.0,
            steps: folded(step_squares, |x, y| x + y),
            largest_step: folded(step_squares, |x, y| if x > y { x } else { y }),
        });
        factors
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
        place_in_panels(self.width, self.grid.right_panel(self.tile.ncols()).rows() * self.width, row, line)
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
                match self.factors {
                    Some(factors) => copy_row(simd, copy, stored.row(first + lane), Factors::Each(factors)),
                    None => copy_row(simd, copy, stored.row(first + lane), Factors::None),
                }
                [sizes.peaks[lane], sizes.squares[lane], sizes.group_squares[lane]] =
                    size_of_line(simd, grid, copy);
            }
            let factors = self.set_steps(reach, &sizes, [first, count], norms);
            let (offset, Place { side, first_line, first_term }) = (self.offset(), self.place);
            let rounded = if side == Side::Left { &mut self.panels[first * stride..] } else { &mut *words };
            for (lane, (copy, words)) in
                copies.chunks_exact(padded).zip(rounded.chunks_exact_mut(stride)).take(count).enumerate()
            {
                if let Rounding::Dithered(dither) = self.rounding {
                    dither.fill(2 * side as u32, first_line + first + lane, first_term / BLOCK, fractions);
                }
                round_line(
                    simd,
                    grid.precision,
                    copy,
                    factors[lane],
                    fractions.as_flattened(),
                    offset,
                    words,
                );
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
    fn across<V: Simd>(&mut self, simd: V, stored: Stored<S>, norms: &mut Norms) {
        let ((lines, terms), grid, reach) = (self.tile.dim(), self.grid, self.reach());
        let (chunks, mut scratch) = (lines.div_ceil(CHUNK), [(); 3].map(|()| Scratch::default()));
        let [for_copies, for_sizes, for_words] = &mut scratch;
        let copies = for_copies.room::<Chunk>(terms.next_multiple_of(STREAMS) * chunks);
        let sizes = for_sizes.room::<[Chunk; 5]>(chunks);
        sizes.fill([[0.0; CHUNK]; 5]);
        for (place, copies) in copies.chunks_exact_mut(STREAMS * chunks).enumerate() {
            for (term, copy) in (place * STREAMS..).zip(copies.chunks_exact_mut(chunks)) {
                copy[chunks - 1] = [0.0; CHUNK];
                if term < terms {
                    let factor = self.factors.map_or(1.0, |factors| factors[term]);
                    copy_row(simd, copy.as_flattened_mut(), stored.row(term), Factors::Same(factor));
                } else {
                    copy.fill([0.0; CHUNK]);
                }
            }
            let (next, is_last) = ((place + 1) * STREAMS, (place + 1) * STREAMS >= terms);
            add_sizes(simd, sizes, copies, is_last || grid.is_narrow() && next.is_multiple_of(STRETCH), grid);
        }
        let mut factors = [[0.0; CHUNK]; MOST_LINES / CHUNK];
        for (chunk, &[peaks, squares, group_squares, ..]) in sizes.iter().enumerate() {
            let lines = [chunk * CHUNK, CHUNK.min(lines - chunk * CHUNK)];
            factors[chunk] = self.set_steps(reach, &Sizes { peaks, squares, group_squares }, lines, norms);
        }
        let words = for_words.room::<[u32; CHUNK]>(CHUNK * chunks);
        match grid.precision {
            Precision::Int16 => self.round_across::<V, 2>(simd, copies, &factors[..chunks], words),
            _ => self.round_across::<V, 4>(simd, copies, &factors[..chunks], words),
        }
    }

    /// A word holds `TERMS` terms. `words` is room for a chunk of rows of them, on their way to the left side.
    #[inline(always)]
    fn round_across<V: Simd, const TERMS: usize>(
        &mut self,
        simd: V,
        copies: &[Chunk],
        factors: &[Chunk],
        words: &mut [[u32; CHUNK]],
    ) {
        let ((lines, terms), Place { side, first_line, first_term }) = (self.tile.dim(), self.place);
        let (chunks, offset, panel) = (factors.len(), self.offset(), self.grid.right_panel(terms));
        let (skipped, bits, panel_len) =
            (first_line % BLOCK, u32::BITS / TERMS as u32, panel.rows() * self.width);
        let (offset, low_bits) = (simd.splat_u32s(offset << FRACTION_BITS), simd.splat_u32s((1 << bits) - 1));
        let mut fractions = [[[HALF; BATCH]; MOST_LINES / BATCH + 1]; TERMS];
        let batches = (skipped + chunks * CHUNK).div_ceil(BATCH);
        for (row, copies) in copies.chunks_exact(TERMS * chunks).take(panel.integers).enumerate() {
            if let Rounding::Dithered(dither) = self.rounding {
                for (term, fractions) in (first_term + row * TERMS..).zip(&mut fractions) {
                    dither.fill(2 * side as u32 + 1, term, first_line / BLOCK, &mut fractions[..batches]);
                }
            }
            let values: [_; TERMS] =
                std::array::from_fn(|term| copies[term * chunks..][..chunks].as_flattened());
            for (place, factors) in factors.as_flattened().chunks_exact(V::F32_LANES).enumerate() {
                let (line, mut word) = (place * V::F32_LANES, simd.splat_u32s(0));
                for term in 0..TERMS {
                    let rounded = round(
                        simd,
                        read(&values[term][line..]),
                        read(factors),
                        &fractions[term].as_flattened()[skipped + line..],
                    );
                    let integer = simd.wrapping_dyn_shr_u32s(
                        simd.add_u32s(rounded, offset),
                        simd.splat_u32s(FRACTION_BITS),
                    );
                    let placed = simd.wrapping_dyn_shl_u32s(
                        simd.and_u32s(integer, low_bits),
                        simd.splat_u32s(term as u32 * bits),
                    );
                    word = simd.or_u32s(word, placed);
                }
                let to = match side {
                    Side::Left => &mut words.as_flattened_mut()[row % CHUNK * chunks * CHUNK + line..],
                    Side::Right => {
                        &mut self.panels
                            [place_in_panels(self.width, panel_len, panel.first_integer() + row, line)..]
                    }
                };
                write(to, word);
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
    fn set_starts<V: Simd>(&mut self, simd: V) {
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
                let (mut sums, excess) = ([0u32; CHUNK], 2 * 128 * rows.len() as i32);
                let first = self.right_place(panel.first_integer() + rows.start, line);
                for row in self.panels[first..].chunks(self.width).take(rows.len()) {
                    for (sums, words) in
                        sums.chunks_exact_mut(V::U32_LANES).zip(row[..CHUNK].chunks_exact(V::U32_LANES))
                    {
                        let (bytes, even) =
                            (simd.xor_u32s(read(words), simd.splat_u32s(SIGNS)), simd.splat_u32s(EVEN_BYTES));
                        let odd = simd.and_u32s(simd.wrapping_dyn_shr_u32s(bytes, simd.splat_u32s(8)), even);
                        write(
                            sums,
                            simd.add_u32s(read(sums), simd.add_u32s(simd.and_u32s(bytes, even), odd)),
                        );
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

/// `width` is a power of two.
#[inline(always)]
fn place_in_panels(width: usize, panel_len: usize, row: usize, line: usize) -> usize {
    (line >> width.trailing_zeros()) * panel_len + row * width + (line & (width - 1))
}

/// The peak of a line that is padded to whole stretches, its squared norm, and the largest of a group.
#[inline(always)]
fn size_of_line<V: Simd>(simd: V, grid: Grid, line: &[f32]) -> [f32; 3] {
    let zero = simd.splat_f32s(0.0);
    let (mut peaks, mut totals, mut largest) = (zero, zero, 0.0);
    for stretch in line.as_chunks::<STRETCH>().0 {
        let (mut peak, mut squares) = (zero, zero);
        for values in stretch.chunks_exact(V::F32_LANES) {
            let x = read(values);
            peak = simd.max_f32s(peak, simd.abs_f32s(x));
            squares = simd.mul_add_e_f32s(x, x, squares);
        }
        (peaks, totals) = (simd.max_f32s(peaks, peak), simd.add_f32s(totals, squares));
        if grid.is_narrow() {
            let mut bytes = [0.0; 4];
            match V::F32_LANES % bytes.len() {
                0 => bytemuck::cast_slice::<_, f32>(&[squares])
                    .iter()
                    .enumerate()
                    .for_each(|(lane, square)| bytes[lane % 4] += square),
                _ => stretch.iter().enumerate().for_each(|(term, x)| bytes[term % 4] += x * x),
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
fn add_sizes<V: Simd>(simd: V, sizes: &mut [[Chunk; 5]], copies: &[Chunk], ends_group: bool, grid: Grid) {
    let (chunks, zero) = (sizes.len(), simd.splat_f32s(0.0));
    for (chunk, sizes) in sizes.iter_mut().enumerate() {
        for lane in (0..CHUNK).step_by(V::F32_LANES) {
            let [peaks, squares, largest, lows, highs] = sizes;
            let term = |term: usize| read::<V::f32s, _>(&copies[term * chunks + chunk][lane..]);
            let (a, b, c, d) = (term(0), term(1), term(2), term(3));
            let peak = simd.max_f32s(
                simd.max_f32s(simd.abs_f32s(a), simd.abs_f32s(b)),
                simd.max_f32s(simd.abs_f32s(c), simd.abs_f32s(d)),
            );
            let peak = simd.max_f32s(read(&peaks[lane..]), peak);
            write(&mut peaks[lane..], peak);
            let mut low = simd.mul_add_e_f32s(a, a, simd.mul_add_e_f32s(b, b, read(&lows[lane..])));
            let mut high = simd.mul_add_e_f32s(c, c, simd.mul_add_e_f32s(d, d, read(&highs[lane..])));
            if ends_group {
                let total = simd.add_f32s(read(&squares[lane..]), simd.add_f32s(low, high));
                let group = if grid.is_narrow() {
                    simd.max_f32s(read(&largest[lane..]), simd.max_f32s(low, high))
                } else {
                    total
                };
                write(&mut squares[lane..], total);
                write(&mut largest[lane..], group);
                (low, high) = (zero, zero);
            }
            write(&mut lows[lane..], low);
            write(&mut highs[lane..], high);
        }
    }
}

#[inline(always)]
fn round_line<V: Simd>(
    simd: V,
    precision: Precision,
    line: &[f32],
    factor: f32,
    fractions: &[u16],
    offset: u32,
    words: &mut [u32],
) {
    let (lanes, factors, shift) = (V::F32_LANES, simd.splat_f32s(factor), simd.splat_u32s(FRACTION_BITS));
    let parts = line.chunks_exact(lanes).zip(fractions.chunks_exact(lanes));
    match precision {
        Precision::Int16 => {
            for (halves, (values, fractions)) in
                bytemuck::cast_slice_mut(words).chunks_exact_mut(lanes).zip(parts)
            {
                store_halves(
                    simd,
                    halves,
                    simd.wrapping_dyn_shr_u32s(round(simd, read(values), factors, fractions), shift),
                );
            }
        }
        _ => {
            let (offset, low_bits) = (simd.splat_u32s(offset), simd.splat_u32s(u8::MAX.into()));
            for (bytes, (values, fractions)) in
                bytemuck::cast_slice_mut(words).chunks_exact_mut(lanes).zip(parts)
            {
                let integers =
                    simd.wrapping_dyn_shr_u32s(round(simd, read(values), factors, fractions), shift);
                store_bytes(simd, bytes, simd.and_u32s(simd.add_u32s(integers, offset), low_bits));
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
