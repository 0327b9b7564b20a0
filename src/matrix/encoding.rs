//! How numbers are laid out in bytes.

use half::{bf16, f16};

use crate::simd::{Real, vectorised};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    F64,
    F32,
    F16,
    Bf16,
    /// The finite form, with no infinity.
    F8E4M3,
    F8E5M2,
    I64,
    I32,
    I16,
    I8,
    U64,
    U32,
    U16,
    U8,
    Bool,
}

impl Element {
    pub fn size(self) -> usize {
        match self {
            Self::F64 | Self::I64 | Self::U64 => 8,
            Self::F32 | Self::I32 | Self::U32 => 4,
            Self::F16 | Self::Bf16 | Self::I16 | Self::U16 => 2,
            Self::F8E4M3 | Self::F8E5M2 | Self::I8 | Self::U8 | Self::Bool => 1,
        }
    }

    pub fn is_narrow_float(self) -> bool {
        matches!(self, Self::F32 | Self::F16 | Self::Bf16 | Self::F8E4M3 | Self::F8E5M2)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    pub element: Element,
    pub big_endian: bool,
}

/// Evaluates `$body` with `$size` and `$read` bound for the encoding, so that each encoding
/// gets a loop of its own.
macro_rules! with_reader {
    ($encoding:expr, |$size:ident, $read:ident| $body:expr) => {{
        macro_rules! arm {
            ($stored:ty, $widen:expr) => {{
                const $size: usize = size_of::<$stored>();
                if $encoding.big_endian {
                    let $read = |bytes: [u8; $size]| $widen(<$stored>::from_be_bytes(bytes));
                    $body
                } else {
                    let $read = |bytes: [u8; $size]| $widen(<$stored>::from_le_bytes(bytes));
                    $body
                }
            }};
        }
        match $encoding.element {
            Element::F64 => arm!(f64, f64::from),
            Element::F32 => arm!(f32, f64::from),
            Element::F16 => arm!(u16, widen_f16),
            Element::Bf16 => arm!(bf16, |x: bf16| f64::from(x.to_f32())),
            Element::F8E4M3 => arm!(u8, widen_e4m3),
            Element::F8E5M2 => arm!(u8, |bits: u8| widen_f16(u16::from(bits) << 8)),
            Element::I64 => arm!(i64, |x| x as f64),
            Element::I32 => arm!(i32, f64::from),
            Element::I16 => arm!(i16, f64::from),
            Element::I8 => arm!(i8, f64::from),
            Element::U64 => arm!(u64, |x| x as f64),
            Element::U32 => arm!(u32, f64::from),
            Element::U16 => arm!(u16, f64::from),
            Element::U8 => arm!(u8, f64::from),
            Element::Bool => arm!(u8, |x: u8| f64::from(x.min(1))),
        }
    }};
}

/// `f16::to_f64` without its branches, so that a loop over it vectorises.
#[inline(always)]
fn widen_f16(bits: u16) -> f64 {
    let magnitude = u32::from(bits & 0x7fff);
    let sign = u32::from(bits & 0x8000) << 16;
    let finite = f32::from_bits(magnitude << 13) * 2f32.powi(112);
    let special = magnitude >= u32::from(f16::INFINITY.to_bits());
    let unsigned = if special { 0x7f80_0000 | magnitude << 13 } else { finite.to_bits() };
    f64::from(f32::from_bits(sign | unsigned))
}

/// The bits are those of an f16 that is 2⁸ times smaller, except for the one NaN.
#[inline(always)]
fn widen_e4m3(bits: u8) -> f64 {
    let (sign, magnitude) = (u16::from(bits & 0x80) << 8, u16::from(bits & 0x7f));
    if magnitude == 0x7f { f64::NAN } else { 256.0 * widen_f16(sign | magnitude << 7) }
}

impl Encoding {
    pub fn of_real<T: Real>() -> Self {
        if size_of::<T>() == size_of::<f64>() { Self::native::<f64>() } else { Self::native::<f32>() }
    }

    /// The place of each entry of `bytes` that f64 cannot hold, and what decoding leaves out of it.
    pub fn remainders(self, bytes: &[u8]) -> impl Iterator<Item = (usize, f64)> {
        let wide = matches!(self.element, Element::I64 | Element::U64);
        let stored = if wide { bytes.as_chunks::<8>().0 } else { &[] };
        stored.iter().enumerate().filter_map(move |(place, &bytes)| {
            let bits = if self.big_endian { u64::from_be_bytes(bytes) } else { u64::from_le_bytes(bytes) };
            let value = if self.element == Element::I64 { i128::from(bits as i64) } else { i128::from(bits) };
            let is_held = value.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS || value as f64 as i128 == value;
            (!is_held).then(|| (place, (value - value as f64 as i128) as f64))
        })
    }

    /// Fills `out` from the start of `bytes`.
    pub fn decode<T: Real>(self, bytes: &[u8], out: &mut [T]) {
        with_reader!(self, |SIZE, read| vectorised(
            #[inline(always)]
            || {
                for (out, stored) in out.iter_mut().zip(bytes.as_chunks::<SIZE>().0) {
                    *out = T::from_f64(read(*stored));
                }
            }
        ))
    }

    /// Fills `out` with the elements of `bytes` at `positions`.
    pub fn pick(self, bytes: &[u8], positions: &[usize], out: &mut [f64]) {
        with_reader!(self, |SIZE, read| {
            let stored = bytes.as_chunks::<SIZE>().0;
            out.iter_mut().zip(positions).for_each(|(out, &at)| *out = read(stored[at]));
        })
    }
}

/// A type that the entries of an array may have: `f64`, `f32`, the `half` crate's `f16` and `bf16`,
/// any integer of up to 64 bits, or `bool`.
pub trait Number: sealed::Stored {}

mod sealed {
    pub trait Stored: bytemuck::NoUninit + Send + Sync {
        const ELEMENT: super::Element;
    }
}

macro_rules! numbers {
    ($($type:ty => $element:ident),*) => {$(
        impl Number for $type {}
        impl sealed::Stored for $type {
            const ELEMENT: Element = Element::$element;
        }
    )*};
}

numbers!(f64 => F64, f32 => F32, f16 => F16, bf16 => Bf16, bool => Bool);
numbers!(i64 => I64, i32 => I32, i16 => I16, i8 => I8, u64 => U64, u32 => U32, u16 => U16, u8 => U8);

impl Encoding {
    /// How this machine holds a `T`.
    pub fn native<T: Number>() -> Self {
        Self { element: T::ELEMENT, big_endian: cfg!(target_endian = "big") }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_finite_f8_is_what_its_fields_say() {
        for (element, fraction_bits, bias, last) in
            [(Element::F8E4M3, 3, 7, 0x7e), (Element::F8E5M2, 2, 15, 0x7b)]
        {
            let mut values = [0.0; 256];
            Encoding { element, big_endian: false }.decode(&Vec::from_iter(0..=255), &mut values);
            for bits in 0..=last {
                let (exponent, fraction) =
                    (bits >> fraction_bits, f64::from(bits) / f64::from(1 << fraction_bits) % 1.0);
                let expected = (f64::from(exponent > 0) + fraction) * 2f64.powi(exponent.max(1) - bias);
                assert_eq!([values[bits as usize], -values[128 + bits as usize]], [expected; 2]);
            }
            assert!(values[last as usize + 1..128].iter().all(|value: &f64| !value.is_finite()));
        }
    }

    #[test]
    fn every_f16_widens_as_the_half_crate_says() {
        for bits in 0..=u16::MAX {
            let (ours, theirs) = (widen_f16(bits), f16::from_bits(bits).to_f64());
            assert!(ours.to_bits() == theirs.to_bits() || ours.is_nan() && theirs.is_nan());
        }
    }
}
