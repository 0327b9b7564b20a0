//! The instructions that multiply integers, and the choice among them.

use super::multiply::Work;
use crate::linalg::Real;
use crate::linalg::simd::{Extension, cap};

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

/// A set of instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum Isa {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Vnni(x86::Vnni),
    /// The shapes and the arithmetic of the other two, for a processor that lacks them.
    #[cfg(test)]
    EmulatedAvx2,
    #[cfg(test)]
    EmulatedVnni,
}

impl Isa {
    /// The quickest that is allowed.
    pub fn best() -> Self {
        Self::up_to(cap())
    }

    pub fn up_to(level: Extension) -> Self {
        #[cfg(target_arch = "x86_64")]
        match (x86::Vnni::detect(), x86::Avx2::detect()) {
            (Some(vnni), _) if level >= Extension::Avx512 => return Self::Vnni(vnni),
            (_, Some(avx2)) if level >= Extension::Avx2 => return Self::Avx2(avx2),
            _ => {}
        }
        let _ = level;
        Self::Portable
    }

    /// Whether integers are quicker than floats.
    pub fn is_fast(self) -> bool {
        !matches!(self, Self::Portable)
    }

    /// Whether bytes are summed in 16 bits, which leaves them fewer digits.
    pub fn sums_bytes_narrow(self) -> bool {
        self.panel_lines() == AVX2_LINES
    }

    pub(super) fn panel_lines(self) -> usize {
        match self {
            Self::Portable => PORTABLE_LINES,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => AVX2_LINES,
            #[cfg(target_arch = "x86_64")]
            Self::Vnni(_) => VNNI_LINES,
            #[cfg(test)]
            Self::EmulatedAvx2 => AVX2_LINES,
            #[cfg(test)]
            Self::EmulatedVnni => VNNI_LINES,
        }
    }

    pub(super) fn multiply<O: Real>(self, work: Work<O>) {
        match self {
            Self::Portable => work.run::<_, 2>(Plain::<{ PORTABLE_LINES / 2 }, false>),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a value of this type exists only where the processor has its instructions.
            Self::Avx2(lanes) => unsafe { lanes.multiply(work) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Self::Vnni(lanes) => unsafe { lanes.multiply(work) },
            #[cfg(test)]
            Self::EmulatedAvx2 => work.run::<_, 2>(Plain::<{ AVX2_LINES / 2 }, true>),
            #[cfg(test)]
            Self::EmulatedVnni => work.run::<_, 4>(Plain::<{ VNNI_LINES / 4 }, false>),
        }
    }
}

// The lines of a right panel: two vectors of 128 or 256 bits, or four of 512.
pub const PORTABLE_LINES: usize = 8;
pub const AVX2_LINES: usize = 16;
pub const VNNI_LINES: usize = 64;

/// The instructions spelled out, on vectors of `WORDS` words.
#[derive(Clone, Copy)]
struct Plain<const WORDS: usize, const NARROW: bool>;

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
mod x86 {
    use std::arch::x86_64::*;

    use super::{Lanes, Real, Work};

    #[derive(Clone, Copy, Debug)]
    pub struct Avx2(());

    impl Avx2 {
        pub fn detect() -> Option<Self> {
            is_x86_feature_detected!("avx2").then_some(Self(()))
        }

        #[target_feature(enable = "avx2")]
        pub fn multiply<O: Real>(self, work: Work<O>) {
            work.run::<_, 2>(self);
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

        #[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vnni")]
        pub fn multiply<O: Real>(self, work: Work<O>) {
            work.run::<_, 4>(self);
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
