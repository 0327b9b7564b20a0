//! The random numbers of dithered rounding: 16 bits for each entry, from its place alone.
//!
//! They are seven rounds of AES on a counter, as in Salmon, Moraes, Dror and Shaw's ARS generator, with
//! independent round keys. A processor without AES instructions takes ChaCha.

use rand::{RngExt, SeedableRng};

use crate::random::{self, Purpose, Rng};

const ROUNDS: usize = 7;

/// The numbers from one value of the counter.
pub const BLOCK: usize = 8;

/// Numbers are made this many at a time.
pub const BATCH: usize = 4 * BLOCK;

#[derive(Clone)]
pub struct Dither {
    keys: [[u32; 4]; ROUNDS + 1],
    /// The bits of a stream's number that count.
    stream_mask: u32,
}

impl Dither {
    pub fn new(seed: u64) -> Self {
        Self { keys: random::stream(seed, Purpose::Dither, [0, 0]).random(), stream_mask: u32::MAX }
    }

    /// Rounds both sides of XXᵀ alike, so that their product is semidefinite.
    pub fn for_both_sides(self) -> Self {
        Self { stream_mask: 1, ..self }
    }

    /// Fills `out` with the numbers for one stored row of an operand, from block `first` on. Each side, and
    /// each way of storing it, has a `stream` of its own: twice the side, plus the way.
    #[inline(always)]
    pub fn fill(&self, stream: u32, row: usize, first: usize, out: &mut [[u16; BATCH]]) {
        let counter = counter(stream & self.stream_mask, row, first);
        #[cfg(target_arch = "x86_64")]
        match *x86::UNIT {
            // SAFETY: the instructions were detected.
            x86::Unit::Wide => return unsafe { x86::fill_wide(&self.keys, counter, out) },
            // SAFETY: as above.
            x86::Unit::Plain => return unsafe { x86::fill(&self.keys, counter, out) },
            x86::Unit::Absent => {}
        }
        #[cfg(target_arch = "aarch64")]
        if std::arch::is_aarch64_feature_detected!("aes") {
            // SAFETY: the instructions were detected.
            return unsafe { arm::fill(&self.keys, counter, out) };
        }
        self.fill_portably(counter, out);
    }

    fn fill_portably(&self, counter: u128, out: &mut [[u16; BATCH]]) {
        let [first, row, stream] = [0, 32, 64].map(|shift| (counter >> shift) as u32);
        let mut rng = Rng::from_seed(bytemuck::cast([self.keys[0], self.keys[1]]));
        rng.set_stream(u64::from(row) << 2 | u64::from(stream));
        rng.set_word_pos(u128::from(first) * (BLOCK / 2) as u128);
        rng.fill(bytemuck::cast_slice_mut::<_, u8>(out));
    }
}

/// Its lowest word counts the blocks of a row.
#[inline(always)]
fn counter(stream: u32, row: usize, block: usize) -> u128 {
    u128::from(stream) << 64 | u128::from(row as u32) << 32 | u128::from(block as u32)
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::sync::LazyLock;

    use bytemuck::cast;

    use super::{BATCH, ROUNDS};
    use crate::simd::instructions::{Extension, cap};

    pub enum Unit {
        /// Four blocks to an instruction.
        Wide,
        Plain,
        Absent,
    }

    pub static UNIT: LazyLock<Unit> = LazyLock::new(|| match cap() {
        Extension::Avx512 if is_x86_feature_detected!("vaes") && is_x86_feature_detected!("avx512f") => {
            Unit::Wide
        }
        _ if is_x86_feature_detected!("aes") => Unit::Plain,
        _ => Unit::Absent,
    });

    #[target_feature(enable = "aes")]
    pub fn fill(keys: &[[u32; 4]; ROUNDS + 1], counter: u128, out: &mut [[u16; BATCH]]) {
        let (keys, mut counter): (&[[u32; 4]; ROUNDS + 1], __m128i) = (keys, cast(counter));
        for out in out {
            let mut states = [counter; 4];
            for state in &mut states {
                *state = _mm_xor_si128(counter, cast(keys[0]));
                counter = _mm_add_epi32(counter, _mm_set_epi32(0, 0, 0, 1));
            }
            for &key in &keys[1..] {
                for state in &mut states {
                    *state = _mm_aesenc_si128(*state, cast(key));
                }
            }
            *out = cast(states);
        }
    }

    #[target_feature(enable = "avx512f,vaes")]
    pub fn fill_wide(keys: &[[u32; 4]; ROUNDS + 1], counter: u128, out: &mut [[u16; BATCH]]) {
        let spread = |words: [u32; 4]| _mm512_broadcast_i32x4(cast(words));
        let mut counters = _mm512_add_epi32(_mm512_broadcast_i32x4(cast(counter)), cast([0u128, 1, 2, 3]));
        for out in out {
            let mut state = _mm512_xor_si512(counters, spread(keys[0]));
            for &key in &keys[1..] {
                state = _mm512_aesenc_epi128(state, spread(key));
            }
            *out = cast(state);
            counters = _mm512_add_epi32(counters, spread([4, 0, 0, 0]));
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod arm {
    use std::arch::aarch64::*;

    use bytemuck::cast;

    use super::{BATCH, ROUNDS};

    /// Arm adds a round's key first and x86-64 adds it last, so the numbers are the same.
    #[target_feature(enable = "aes")]
    pub fn fill(keys: &[[u32; 4]; ROUNDS + 1], counter: u128, out: &mut [[u16; BATCH]]) {
        let (keys, mut counter): ([uint8x16_t; ROUNDS + 1], uint32x4_t) = (cast(*keys), cast(counter));
        for out in out {
            let mut blocks = [keys[ROUNDS]; 4];
            for block in &mut blocks {
                let mut state = cast(counter);
                for &key in &keys[..ROUNDS] {
                    state = vaesmcq_u8(vaeseq_u8(state, key));
                }
                *block = veorq_u8(*block, state);
                counter = vaddq_u32(counter, cast([1u32, 0, 0, 0]));
            }
            *out = cast(blocks);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROWS: usize = 256;
    const WIDTH: usize = 8 * BATCH;

    type Generator = fn(&Dither, u32, usize, usize, &mut [[u16; BATCH]]);

    const GENERATORS: [Generator; 2] = [Dither::fill, |dither, stream, row, first, out| {
        dither.fill_portably(counter(stream, row, first), out);
    }];

    fn numbers(fill: Generator, seed: u64, stream: u32, first: usize) -> Vec<u16> {
        let (dither, mut all) = (Dither::new(seed), vec![[0; BATCH]; ROWS * WIDTH / BATCH]);
        all.chunks_mut(WIDTH / BATCH)
            .enumerate()
            .for_each(|(row, out)| fill(&dither, stream, row, first, out));
        all.into_flattened()
    }

    /// How many standard deviations the χ² of 256 equally likely cells lies from its mean.
    fn chi_squared_score(cells: impl Iterator<Item = u16>) -> f64 {
        let mut counts = [0.0; 256];
        cells.for_each(|cell| counts[usize::from(cell)] += 1.0);
        let expected = counts.iter().sum::<f64>() / 256.0;
        let statistic: f64 = counts.iter().map(|count| (count - expected).powi(2) / expected).sum();
        (statistic - 255.0).abs() / 510f64.sqrt()
    }

    #[test]
    fn numbers_are_uniform_and_independent_of_their_neighbours_the_other_side_and_other_seeds() {
        for fill in GENERATORS {
            let ours = numbers(fill, 0, 0, 0);
            assert!(chi_squared_score(ours.iter().map(|x| x >> 8)) < 4.0);
            assert!(chi_squared_score(ours.iter().map(|x| x & 255)) < 4.0);
            let others = [1, BLOCK, BATCH, WIDTH].map(|lag| ours[lag..].to_vec());
            for theirs in others.into_iter().chain([numbers(fill, 0, 2, 0), numbers(fill, 1, 0, 0)]) {
                assert!(
                    chi_squared_score(ours.iter().zip(theirs).map(|(x, y)| x >> 12 << 4 | y >> 12)) < 4.0
                );
            }
        }
    }

    #[test]
    fn a_number_depends_on_its_place_alone() {
        for fill in GENERATORS {
            let (from_start, later) = (numbers(fill, 5, 0, 0), numbers(fill, 5, 0, 3));
            assert_eq!(from_start[3 * BLOCK..WIDTH], later[..WIDTH - 3 * BLOCK]);
        }
    }

    /// The product in the field of AES.
    fn times(x: u8, y: u8) -> u8 {
        let doubled = std::iter::successors(Some(x), |x| Some((x << 1) ^ ((x >> 7) * 0x1b)));
        doubled.zip(0..8).filter(|(_, bit)| y >> bit & 1 == 1).fold(0, |sum, (x, _)| sum ^ x)
    }

    /// A round as FIPS 197 defines it.
    fn aes_round(state: u128, key: u128) -> u128 {
        let substituted = state.to_le_bytes().map(|byte| {
            let inverse = (0..=u8::MAX).find(|&it| times(byte, it) == 1).unwrap_or(0);
            (0..5).fold(0x63, |sum, turn| sum ^ inverse.rotate_left(turn))
        });
        let shifted = |row: usize, column: usize| substituted[row % 4 + (column + row) % 4 * 4];
        let mixed = std::array::from_fn(|at| {
            (0..4)
                .zip([2, 3, 1, 1])
                .fold(0, |sum, (row, factor)| sum ^ times(shifted(at + row, at / 4), factor))
        });
        u128::from_le_bytes(mixed) ^ key
    }

    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    #[test]
    fn numbers_are_those_of_aes_or_else_of_chacha() {
        #[cfg(target_arch = "x86_64")]
        let has_aes = is_x86_feature_detected!("aes");
        #[cfg(target_arch = "aarch64")]
        let has_aes = std::arch::is_aarch64_feature_detected!("aes");
        let (dither, mut found, mut expected) = (Dither::new(4), [[0; BATCH]; 2], [[0; BATCH]; 2]);
        dither.fill(3, 9, 5, &mut found);
        if has_aes {
            let [first, keys @ ..] = dither.keys.map(bytemuck::cast::<_, u128>);
            let block = |at: usize| keys.into_iter().fold(counter(3, 9, 5 + at) ^ first, aes_round);
            expected = bytemuck::cast(std::array::from_fn::<_, 8, _>(block));
        } else {
            dither.fill_portably(counter(3, 9, 5), &mut expected);
        }
        assert_eq!(found, expected);
    }

    #[cfg(target_arch = "x86_64")]
    #[test]
    fn narrow_and_wide_instructions_agree() {
        if is_x86_feature_detected!("aes") {
            let narrow: Generator = |dither, stream, row, first, out| {
                // SAFETY: the instructions were detected.
                unsafe { x86::fill(&dither.keys, counter(stream, row, first), out) }
            };
            assert!(numbers(narrow, 2, 2, 7) == numbers(Dither::fill, 2, 2, 7));
        }
    }
}
