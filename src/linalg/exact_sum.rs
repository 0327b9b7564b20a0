//! A sum of products of floats that loses nothing: Kulisch's long accumulator.

use super::times_power_of_two;

/// Each limb stands for this many bits, and has room above them for the carries of 2³¹ products.
const LIMB_BITS: usize = 32;

/// Products span 2⁻²¹⁴⁸ to 2²⁰⁴⁸. Four more limbs take the carries and the sign.
const LIMBS: usize = (2148 + 2048usize).div_ceil(LIMB_BITS) + 4;
const LEAST_EXPONENT: i32 = -2148;

const DIGITS: usize = f64::MANTISSA_DIGITS as usize;

/// A finite float as an integer times 2^(`place` − 1074).
#[derive(Clone, Copy, Default)]
pub struct Split {
    integer: i64,
    place: usize,
}

impl From<f64> for Split {
    #[inline]
    fn from(value: f64) -> Self {
        let (biased, fraction) =
            ((value.to_bits() >> 52 & 0x7ff) as usize, value.to_bits() as i64 & ((1 << 52) - 1));
        let magnitude = fraction | i64::from(biased > 0) << 52;
        Self { integer: if value < 0.0 { -magnitude } else { magnitude }, place: biased.max(1) - 1 }
    }
}

#[derive(Clone)]
pub struct ExactSum([i128; LIMBS]);

impl ExactSum {
    pub const ZERO: Self = Self([0; LIMBS]);

    #[inline]
    pub fn add_product(&mut self, x: Split, y: Split) {
        let (product, place) = (i128::from(x.integer) * i128::from(y.integer), x.place + y.place);
        for (part, place) in [(product & ((1 << DIGITS) - 1), place), (product >> DIGITS, place + DIGITS)] {
            self.0[place / LIMB_BITS] += part << (place % LIMB_BITS);
        }
    }

    /// The sum to within one step of f64. It is zero only if the sum is, and infinite if that overflows.
    pub fn value(&self) -> f64 {
        let carried = |sign: i128| {
            let mut carry = 0;
            let digits = self.0.map(|limb| {
                let total = sign * limb + carry;
                carry = total >> LIMB_BITS;
                total as u32
            });
            (carry == 0).then_some((sign as f64, digits))
        };
        let (sign, digits) = carried(1).or_else(|| carried(-1)).expect("one sign leaves no carry");
        let Some(top) = digits.iter().rposition(|&digit| digit != 0) else { return 0.0 };
        let bottom = top.saturating_sub(3);
        let leading = digits[bottom..=top]
            .iter()
            .rev()
            .fold(0, |bits: u128, &digit| bits << LIMB_BITS | u128::from(digit));
        let magnitude = times_power_of_two(leading as f64, (bottom * LIMB_BITS) as i32 + LEAST_EXPONENT);
        sign * magnitude.max(0f64.next_up())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(products: &[(f64, f64)]) -> f64 {
        let mut sum = ExactSum::ZERO;
        products.iter().for_each(|&(x, y)| sum.add_product(x.into(), y.into()));
        sum.value()
    }

    #[test]
    fn nothing_is_lost_across_the_range_of_f64() {
        assert_eq!(sum(&[(f64::MAX, f64::MAX), (5e-324, -3.0), (-f64::MAX, f64::MAX)]), -1.5e-323);
        assert_eq!(sum(&[(0.1, 0.1), (-0.1 * 0.1, 1.0)]), 0.1f64.mul_add(0.1, -0.1 * 0.1));
        assert_eq!(sum(&[(0.1, 3.0), (3.0, -0.1)]), 0.0);
        assert_eq!(sum(&[(5e-324, -5e-324)]), -5e-324);
        assert_eq!(sum(&[(f64::MAX, -2.0)]), f64::NEG_INFINITY);
    }
}
