//! AVX2, AVX-VNNI and AVX-512 VNNI.

use std::arch::x86_64::*;

use super::{ByteSums, Lanes};

/// Declares a type whose values exist only where the processor has these features.
macro_rules! lanes {
    (
        $name:ident needs [$($feature:tt),*], $vector:ty, $byte_sums:ident, $splat:ident,
        |$sums:ident, $left:ident, $right:ident| halves: $halves:expr, bytes: $bytes:expr $(,)?
    ) => {
        #[derive(Clone, Copy, Debug)]
        pub struct $name(());

        impl $name {
            pub fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&*).then_some(Self(()))
            }
        }

        impl Lanes for $name {
            type Vector = $vector;
            const BYTE_SUMS: ByteSums = ByteSums::$byte_sums;

            #[inline(always)]
            fn add_halves(self, $sums: $vector, word: u32, $right: $vector) -> $vector {
                // SAFETY: `self` was detected.
                unsafe {
                    let $left = $splat(word as i32);
                    $halves
                }
            }

            #[inline(always)]
            fn add_bytes(self, $sums: $vector, word: u32, $right: $vector) -> $vector {
                // SAFETY: `self` was detected.
                unsafe {
                    let $left = $splat(word as i32);
                    $bytes
                }
            }
        }
    };
}

lanes!(
    Avx2 needs ["avx2"], __m256i, In16Bits, _mm256_set1_epi32,
    |sums, left, right|
    halves: _mm256_add_epi32(sums, _mm256_madd_epi16(left, right)),
    bytes: _mm256_add_epi16(sums, _mm256_maddubs_epi16(left, right)),
);

lanes!(
    AvxVnni needs ["avx2", "avxvnni"], __m256i, In32Bits, _mm256_set1_epi32,
    |sums, left, right|
    halves: _mm256_dpwssd_avx_epi32(sums, left, right),
    bytes: _mm256_dpbusd_avx_epi32(sums, left, right),
);

lanes!(
    Avx512Vnni needs ["avx512f", "avx512bw", "avx512vl", "avx512vnni"], __m512i, In32Bits, _mm512_set1_epi32,
    |sums, left, right|
    halves: _mm512_dpwssd_epi32(sums, left, right),
    bytes: _mm512_dpbusd_epi32(sums, left, right),
);
