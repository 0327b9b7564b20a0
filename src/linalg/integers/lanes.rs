//! The instructions that multiply integers.

/// Vectors of 32-bit words. Every sum wraps.
pub trait Lanes: Copy {
    type Vector: bytemuck::Pod;

    /// Whether [`Lanes::add_bytes`] sums into 16-bit halves of a word.
    const NARROW: bool;

    fn splat(self, word: u32) -> Self::Vector;

    /// Adds to each word the two products of the signed halves of `x` and `y`.
    fn add_halves(self, sums: Self::Vector, x: Self::Vector, y: Self::Vector) -> Self::Vector;

    /// Adds the four products of the bytes to each word. If `NARROW`, it adds two to each half, and
    /// the sum of those two saturates.
    fn add_bytes(self, sums: Self::Vector, unsigned: Self::Vector, signed: Self::Vector) -> Self::Vector;
}

// The lines of a right panel: two vectors of 256 bits, or four of 512.
pub const PORTABLE_LINES: usize = 16;
pub const AVX2_LINES: usize = 16;
pub const VNNI_LINES: usize = 64;

/// The instructions spelled out, on vectors of `WORDS` words.
#[derive(Clone, Copy)]
pub struct Plain<const WORDS: usize, const NARROW: bool>;

impl<const WORDS: usize, const NARROW: bool> Lanes for Plain<WORDS, NARROW>
where
    [u32; WORDS]: bytemuck::Pod,
{
    type Vector = [u32; WORDS];
    const NARROW: bool = NARROW;

    #[inline(always)]
    fn splat(self, word: u32) -> Self::Vector {
        [word; WORDS]
    }

    #[inline(always)]
    fn add_halves(self, sums: Self::Vector, x: Self::Vector, y: Self::Vector) -> Self::Vector {
        std::array::from_fn(|lane| {
            let product =
                |shift: u32| i32::from((x[lane] >> shift) as i16) * i32::from((y[lane] >> shift) as i16);
            sums[lane].wrapping_add_signed(product(0).wrapping_add(product(16)))
        })
    }

    #[inline(always)]
    fn add_bytes(self, sums: Self::Vector, unsigned: Self::Vector, signed: Self::Vector) -> Self::Vector {
        std::array::from_fn(|lane| {
            let product = |shift: u32| {
                i32::from((unsigned[lane] >> shift) as u8) * i32::from((signed[lane] >> shift) as i8)
            };
            let pair = |shift: u32| product(shift) + product(shift + 8);
            if !NARROW {
                return sums[lane].wrapping_add_signed(pair(0) + pair(16));
            }
            let saturated = |shift| pair(shift).clamp(i16::MIN.into(), i16::MAX.into());
            let half =
                |shift: u32| ((sums[lane] >> shift).wrapping_add_signed(saturated(shift)) & 0xffff) << shift;
            half(0) | half(16)
        })
    }
}

#[cfg(target_arch = "x86_64")]
pub mod x86 {
    use std::arch::x86_64::*;

    use super::Lanes;

    #[derive(Clone, Copy, Debug)]
    pub struct Avx2(());

    impl Avx2 {
        pub fn detect() -> Option<Self> {
            is_x86_feature_detected!("avx2").then_some(Self(()))
        }
    }

    impl Lanes for Avx2 {
        type Vector = __m256i;
        const NARROW: bool = true;

        #[inline(always)]
        fn splat(self, word: u32) -> __m256i {
            // SAFETY: `self` was detected.
            unsafe { _mm256_set1_epi32(word as i32) }
        }

        #[inline(always)]
        fn add_halves(self, sums: __m256i, x: __m256i, y: __m256i) -> __m256i {
            // SAFETY: `self` was detected.
            unsafe { _mm256_add_epi32(sums, _mm256_madd_epi16(x, y)) }
        }

        #[inline(always)]
        fn add_bytes(self, sums: __m256i, unsigned: __m256i, signed: __m256i) -> __m256i {
            // SAFETY: `self` was detected.
            unsafe { _mm256_add_epi16(sums, _mm256_maddubs_epi16(unsigned, signed)) }
        }
    }

    #[derive(Clone, Copy, Debug)]
    pub struct Vnni(());

    impl Vnni {
        pub fn detect() -> Option<Self> {
            let found = is_x86_feature_detected!("avx512f")
                && is_x86_feature_detected!("avx512bw")
                && is_x86_feature_detected!("avx512vl")
                && is_x86_feature_detected!("avx512vnni");
            found.then_some(Self(()))
        }
    }

    impl Lanes for Vnni {
        type Vector = __m512i;
        const NARROW: bool = false;

        #[inline(always)]
        fn splat(self, word: u32) -> __m512i {
            // SAFETY: `self` was detected.
            unsafe { _mm512_set1_epi32(word as i32) }
        }

        #[inline(always)]
        fn add_halves(self, sums: __m512i, x: __m512i, y: __m512i) -> __m512i {
            // SAFETY: `self` was detected.
            unsafe { _mm512_dpwssd_epi32(sums, x, y) }
        }

        #[inline(always)]
        fn add_bytes(self, sums: __m512i, unsigned: __m512i, signed: __m512i) -> __m512i {
            // SAFETY: `self` was detected.
            unsafe { _mm512_dpbusd_epi32(sums, unsigned, signed) }
        }
    }
}
