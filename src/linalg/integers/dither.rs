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
}

impl Dither {
    pub fn new(seed: u64) -> Self {
        Self { keys: random::stream(seed, Purpose::Dither, [0, 0]).random() }
    }

    /// Fills `out` with the numbers for one stored row of an operand, from block `first` on. Each side, and
    /// each way of storing it, has a `stream` of its own, below 4.
    #[inline(always)]
    pub fn fill(&self, stream: u32, row: usize, first: usize, out: &mut [[u16; BATCH]]) {
        let counter = counter(stream, row, first);
        #[cfg(target_arch = "x86_64")]
        match *x86::UNIT {
            // SAFETY: the instructions were detected.
            x86::Unit::Wide => return unsafe { x86::fill_wide(&self.keys, counter, out) },
            // SAFETY: as above.
            x86::Unit::Plain => return unsafe { x86::fill(&self.keys, counter, out) },
            x86::Unit::Absent => {}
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
    use crate::linalg::simd::{Extension, cap};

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
