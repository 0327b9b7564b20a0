//! From squared distances to the entries of a kernel matrix, with an exponential that vectorises.

use pulp::{Simd, WithSimd};

use super::Real;
use super::convert::{load_part, read, shift_into_exponent, write, write_part};
use super::instructions::arch;
use super::lanes::panel_width;
use crate::{Dtype, Profile};

/// The steps of one vector wait for each other, so this many go through them together.
const TOGETHER: usize = 4;

/// A type that entries are computed in.
pub trait Exponential: Real + crate::Number {
    const DTYPE: Dtype;

    /// A value whose exponent is below minus this is given as zero, so no entry is near underflow.
    const LARGEST_EXPONENT: f64;

    /// No true value that is given as zero is larger.
    const FLOOR: f64;

    /// exp(−`rate`·x) for each x, which must not be negative.
    fn decay<S: Simd, const N: usize>(simd: S, x: [Self::Vector<S>; N], rate: f64) -> [Self::Vector<S>; N];

    fn entries<S: Simd, const N: usize>(
        simd: S,
        profile: Profile,
        squares: [Self::Vector<S>; N],
    ) -> [Self::Vector<S>; N];
}

/// Taylor's coefficients of 2ˣ. On |x| ≤ ½, 7 of them leave a relative remainder below 3 units of f32, and 13 leave one
/// below 3 of f64. Rounding them and Horner's rule add less than 8 more.
const TAYLOR: [f64; 13] = {
    let (mut coefficients, mut power) = ([1.0; 13], 1);
    while power < coefficients.len() {
        coefficients[power] = coefficients[power - 1] * std::f64::consts::LN_2 / power as f64;
        power += 1;
    }
    coefficients
};

/// One step for each of `N` vectors.
macro_rules! each {
    ($i:ident => $value:expr) => {{
        let mut values = [bytemuck::Zeroable::zeroed(); N];
        for $i in 0..N {
            values[$i] = $value;
        }
        values
    }};
}

macro_rules! exponential {
    ($float:ty, $dtype:ident, $degree:literal, $largest:literal, $floor:literal, [$vector:ident, $splat:ident, $add:ident,
        $sub:ident, $mul:ident, $mul_add:ident, $div:ident, $sqrt:ident, $min:ident, $less:ident, $select:ident]) => {
        impl Exponential for $float {
            const DTYPE: Dtype = Dtype::$dtype;
            const LARGEST_EXPONENT: f64 = $largest;
            const FLOOR: f64 = $floor;

            #[inline(always)]
            fn decay<S: Simd, const N: usize>(simd: S, x: [S::$vector; N], rate: f64) -> [S::$vector; N] {
                // Adding this leaves the nearest integer in the low bits, with the bias of an exponent.
                let rounder = simd.$splat(1.5 / <$float>::EPSILON + (<$float>::MAX_EXP - 1) as $float);
                let (slope, end) = (simd.$splat((-rate * std::f64::consts::LOG2_E) as $float), simd.$splat(($largest / rate) as $float));
                let whole: [S::$vector; N] = each!(i => simd.$mul_add(x[i], slope, rounder));
                let fraction: [S::$vector; N] = each!(i => simd.$mul_add(x[i], slope, simd.$sub(rounder, whole[i])));
                let mut power = [simd.$splat(TAYLOR[$degree] as $float); N];
                for lower in 1..$degree + 1 {
                    power = each!(i => simd.$mul_add(power[i], fraction[i], simd.$splat(TAYLOR[$degree - lower] as $float)));
                }
                each!(i => simd.$select(simd.$less(x[i], end), simd.$mul(power[i], shift_into_exponent::<$float, S>(simd, whole[i])), simd.$splat(0.0)))
            }

            #[inline(always)]
            fn entries<S: Simd, const N: usize>(simd: S, profile: Profile, squares: [S::$vector; N]) -> [S::$vector; N] {
                let one = simd.$splat(1.0);
                match profile {
                    Profile::Gaussian => Self::decay(simd, squares, 0.5),
                    Profile::Matern12 => Self::decay(simd, each!(i => simd.$sqrt(squares[i])), 1.0),
                    Profile::Matern32 | Profile::Matern52 => {
                        let [factor, second] = if profile == Profile::Matern32 { [3.0, 0.0] } else { [5.0, 1.0 / 3.0] };
                        // The polynomial must not overflow where the exponential is zero.
                        let s: [S::$vector; N] = each!(i => simd.$sqrt(simd.$mul(simd.$splat(factor), simd.$min(squares[i], simd.$splat(1e6)))));
                        let decayed = Self::decay(simd, s, 1.0);
                        each!(i => simd.$mul(decayed[i], simd.$mul_add(simd.$mul_add(s[i], simd.$splat(second), one), s[i], one)))
                    }
                    Profile::Cauchy => {
                        each!(i => simd.$select(simd.$less(squares[i], simd.$splat(2.0 / $floor)), simd.$div(one, simd.$add(one, squares[i])), simd.$splat(0.0)))
                    }
                }
            }
        }
    };
}
#[rustfmt::skip]
exponential!(f32, F32, 6, 60.0, 2e-23, [f32s, splat_f32s, add_f32s, sub_f32s, mul_f32s, mul_add_e_f32s, div_f32s, sqrt_f32s,
    min_f32s, less_than_f32s, select_f32s]);
#[rustfmt::skip]
exponential!(f64, F64, 12, 660.0, 1e-281, [f64s, splat_f64s, add_f64s, sub_f64s, mul_f64s, mul_add_e_f64s, div_f64s, sqrt_f64s,
    min_f64s, less_than_f64s, select_f64s]);

impl Profile {
    /// φ at this squared distance.
    #[inline(always)]
    pub(crate) fn at(self, square: f64) -> f64 {
        f64::entries(pulp::Scalar, self, [square])[0]
    }

    /// Turns squared distances into entries.
    pub(crate) fn apply<T: Exponential>(self, values: &mut [T]) {
        arch().dispatch(Entries(self, values));
    }
}

struct Entries<'v, T>(Profile, &'v mut [T]);

impl<T: Exponential> WithSimd for Entries<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Self(profile, values), lanes) = (self, panel_width::<T, S>(1));
        let mut groups = values.chunks_exact_mut(TOGETHER * lanes);
        for group in &mut groups {
            write(group, T::entries::<S, TOGETHER>(simd, profile, read(group)));
        }
        for rest in groups.into_remainder().chunks_mut(lanes) {
            let [entries] = T::entries(simd, profile, [load_part::<T, T, S>(simd, rest)]);
            write_part::<T, S>(simd, rest, entries);
        }
    }
}

#[cfg(test)]
mod tests {
    use strum::VariantArray;

    use super::*;
    use crate::certify::kernel::ROUNDINGS_OF_A_VALUE;
    use crate::linalg::roundoff::unit;

    fn by_definition(profile: Profile, square: f64) -> f64 {
        let [r, s, t] = [1.0, 3.0, 5.0].map(|factor: f64| (factor * square).sqrt());
        match profile {
            Profile::Gaussian => (-square / 2.0).exp(),
            Profile::Matern12 => (-r).exp(),
            Profile::Matern32 => (1.0 + s) * (-s).exp(),
            Profile::Matern52 => (1.0 + t + t * t / 3.0) * (-t).exp(),
            Profile::Cauchy => 1.0 / (1.0 + square),
        }
    }

    fn keeps_its_bound<T: Exponential>() {
        let squares = Vec::from_iter((0..200_000).map(|step| T::from_f64(1e-12 * 1.0004f64.powi(step))));
        for &profile in Profile::VARIANTS {
            let mut values = squares.clone();
            profile.apply(&mut values);
            for (square, value) in
                squares.iter().map(|it| it.to_f64()).zip(values.iter().map(|it| it.to_f64()))
            {
                let (truth, [fixed, growing]) = (by_definition(profile, square), ROUNDINGS_OF_A_VALUE);
                let relative = (fixed - growing * truth.max(T::FLOOR).ln()) * unit(T::DTYPE);
                let allowed = if value == 0.0 { T::FLOOR } else { relative * truth };
                assert!((value - truth).abs() <= allowed, "{profile} at {square}: {value} for {truth}");
            }
            let mut ends = [T::zero(), T::from_f64(f64::INFINITY)];
            profile.apply(&mut ends);
            assert!(ends == [T::one(), T::zero()] && profile.at(0.0) == 1.0);
        }
    }

    #[test]
    fn every_profile_is_within_its_roundings_of_the_definition() {
        keeps_its_bound::<f32>();
        keeps_its_bound::<f64>();
    }
}
