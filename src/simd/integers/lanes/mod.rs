//! The instructions that multiply integers.

#[cfg(target_arch = "aarch64")]
pub mod arm;
#[cfg(target_arch = "x86_64")]
pub mod x86;

use super::grid::ByteSums;

/// Vectors of 32-bit words. One `word` of the left side meets every word of a vector of the right side.
/// Every sum wraps.
pub trait Lanes: Copy {
    type Vector: bytemuck::Pod;

    const BYTE_SUMS: ByteSums;

    /// Adds to each sum the two products of the signed halves.
    fn add_halves(self, sums: Self::Vector, word: u32, right: Self::Vector) -> Self::Vector;

    /// Adds to each sum the four products of the bytes, as [`Lanes::BYTE_SUMS`] says. Those on the right are signed.
    fn add_bytes(self, sums: Self::Vector, word: u32, right: Self::Vector) -> Self::Vector;
}

/// The instructions spelled out, on vectors of `WORDS` words. `SUMS` is a [`ByteSums`].
#[derive(Clone, Copy)]
pub struct Plain<const WORDS: usize, const SUMS: usize>;

impl<const WORDS: usize, const SUMS: usize> Lanes for Plain<WORDS, SUMS>
where
    [u32; WORDS]: bytemuck::Pod,
{
    type Vector = [u32; WORDS];
    const BYTE_SUMS: ByteSums = ByteSums::ALL[SUMS];

    #[inline(always)]
    fn add_halves(self, sums: Self::Vector, word: u32, right: Self::Vector) -> Self::Vector {
        std::array::from_fn(|lane| {
            let product =
                |shift: u32| i32::from((word >> shift) as i16) * i32::from((right[lane] >> shift) as i16);
            sums[lane].wrapping_add_signed(product(0).wrapping_add(product(16)))
        })
    }

    #[inline(always)]
    fn add_bytes(self, sums: Self::Vector, word: u32, right: Self::Vector) -> Self::Vector {
        let left = |shift: u32| match Self::BYTE_SUMS {
            ByteSums::Signed => i32::from((word >> shift) as i8),
            ByteSums::In32Bits | ByteSums::In16Bits => i32::from((word >> shift) as u8),
        };
        std::array::from_fn(|lane| {
            let product = |shift: u32| left(shift) * i32::from((right[lane] >> shift) as i8);
            let pair = |shift: u32| product(shift) + product(shift + 8);
            if Self::BYTE_SUMS != ByteSums::In16Bits {
                return sums[lane].wrapping_add_signed(pair(0) + pair(16));
            }
            let saturated = |shift| pair(shift).clamp(i16::MIN.into(), i16::MAX.into());
            let half =
                |shift: u32| ((sums[lane] >> shift).wrapping_add_signed(saturated(shift)) & 0xffff) << shift;
            half(0) | half(16)
        })
    }
}
