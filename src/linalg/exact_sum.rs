//! A sum of products of floats that loses nothing: Kulisch's long accumulator.

use super::times_power_of_two;

/// Each limb stands for this many bits, and has room above them for the carries of 2³¹ products.
const LIMB_BITS: usize = 32;

const CARRY_LIMBS: usize = 4;

/// Products span 2⁻²¹⁴⁸ to 2²⁰⁴⁸.
const LIMBS: usize = (2148 + 2048usize).div_ceil(LIMB_BITS) + CARRY_LIMBS;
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
pub struct ExactSum {
    limbs: [i128; LIMBS],
    /// The lowest and the highest place of any product so far.
    places: [usize; 2],
}

impl ExactSum {
    pub const ZERO: Self = Self { limbs: [0; LIMBS], places: [usize::MAX, 0] };

    #[inline]
    pub fn add_product(&mut self, x: Split, y: Split) {
        let (product, place) = (i128::from(x.integer) * i128::from(y.integer), x.place + y.place);
        if product == 0 {
            return;
        }
        self.places = [self.places[0].min(place), self.places[1].max(place)];
        for (part, place) in [(product & ((1 << DIGITS) - 1), place), (product >> DIGITS, place + DIGITS)] {
            self.limbs[place / LIMB_BITS] += part << (place % LIMB_BITS);
        }
    }

    /// The sum to within one step of f64. It is zero only if the sum is, and infinite if that overflows.
    pub fn value(&self) -> f64 {
        let first = self.places[0] / LIMB_BITS;
        let Some(limbs) = self.limbs.get(first..=(self.places[1] + DIGITS) / LIMB_BITS + CARRY_LIMBS) else {
            return 0.0;
        };
        let digits = &mut [0; LIMBS][..limbs.len()];
        let leaves_no_carry = |&sign: &i128| {
            let carry = |carry: i128, (digit, limb): (&mut u32, &i128)| {
                *digit = (sign * limb + carry) as u32;
                (sign * limb + carry) >> LIMB_BITS
            };
            digits.iter_mut().zip(limbs).fold(0, carry) == 0
        };
        let sign = [1, -1].into_iter().find(leaves_no_carry).expect("the sum has a sign") as f64;
        let Some(top) = digits.iter().rposition(|&digit| digit != 0) else { return 0.0 };
        let bottom = top.saturating_sub(3);
        let leading = digits[bottom..=top]
            .iter()
            .rev()
            .fold(0, |bits: u128, &digit| bits << LIMB_BITS | u128::from(digit));
        let magnitude =
            times_power_of_two(leading as f64, ((first + bottom) * LIMB_BITS) as i32 + LEAST_EXPONENT);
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
