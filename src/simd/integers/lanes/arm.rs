//! NEON, with or without the dot-product instructions.
//!
//! The left word lies in the first lane of a register, and the instructions take it from there. A load into
//! all lanes would take a turn in the vector units. `vdotq_s32` is not stable, hence the assembly.

use std::arch::aarch64::*;
use std::arch::{asm, is_aarch64_feature_detected};

use bytemuck::cast;

use super::{ByteSums, Lanes};

#[derive(Clone, Copy, Debug)]
pub struct Neon(());

impl Neon {
    pub fn detect() -> Option<Self> {
        is_aarch64_feature_detected!("neon").then_some(Self(()))
    }
}

/// The bytes of the low halves of four words, and then those of the high halves.
const HALVES_APART: [u8; 16] = [0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15];

impl Lanes for Neon {
    type Vector = int32x4_t;
    const BYTE_SUMS: ByteSums = ByteSums::Signed;

    #[inline(always)]
    fn add_halves(self, mut sums: int32x4_t, word: u32, right: int32x4_t) -> int32x4_t {
        // SAFETY: `self` was detected, and only registers are touched.
        unsafe {
            // The rows of a panel share this shuffle.
            let right = vqtbl1q_u8(cast(right), cast(HALVES_APART));
            asm!(
                "smlal {sums:v}.4s, {right:v}.4h, {left:v}.h[0]",
                "smlal2 {sums:v}.4s, {right:v}.8h, {left:v}.h[1]",
                sums = inout(vreg) sums,
                right = in(vreg) right,
                left = in(vreg_low16) f32::from_bits(word),
                options(pure, nomem, nostack, preserves_flags),
            );
        }
        sums
    }

    #[inline(always)]
    fn add_bytes(self, sums: int32x4_t, word: u32, right: int32x4_t) -> int32x4_t {
        // SAFETY: `self` was detected.
        unsafe {
            let (left, right): (int8x16_t, int8x16_t) = (cast(vdupq_n_u32(word)), cast(right));
            // Two products of −128 would overflow 16 precision, so each is widened before it is added.
            let low = vpaddlq_s16(vmull_s8(vget_low_s8(left), vget_low_s8(right)));
            let high = vpaddlq_s16(vmull_high_s8(left, right));
            vaddq_s32(sums, vpaddq_s32(low, high))
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct DotProduct(Neon);

impl DotProduct {
    pub fn detect() -> Option<Self> {
        Neon::detect().filter(|_| is_aarch64_feature_detected!("dotprod")).map(Self)
    }
}

impl Lanes for DotProduct {
    type Vector = int32x4_t;
    const BYTE_SUMS: ByteSums = ByteSums::Signed;

    #[inline(always)]
    fn add_halves(self, sums: int32x4_t, word: u32, right: int32x4_t) -> int32x4_t {
        self.0.add_halves(sums, word, right)
    }

    #[inline(always)]
    fn add_bytes(self, sums: int32x4_t, word: u32, right: int32x4_t) -> int32x4_t {
        // SAFETY: `self` was detected.
        unsafe { signed_dot(sums, word, right) }
    }
}

#[inline]
#[target_feature(enable = "dotprod")]
fn signed_dot(mut sums: int32x4_t, word: u32, right: int32x4_t) -> int32x4_t {
    // SAFETY: only registers are touched.
    unsafe {
        asm!(
            "sdot {sums:v}.4s, {right:v}.16b, {left:v}.4b[0]",
            sums = inout(vreg) sums,
            right = in(vreg) right,
            left = in(vreg) f32::from_bits(word),
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    sums
}
