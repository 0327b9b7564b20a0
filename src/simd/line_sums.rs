//! Sums in f64 over one line or two, of either type. Their bits depend on the numbers alone, and zeros at the
//! end change none. No term meets more roundings than the line has terms.

use pulp::{Simd, WithSimd};

use super::Real;
use super::convert::{load, load_part};
use super::instructions::arch;
use crate::linalg::{LIFT, NEGLIGIBLE_SQUARE};

/// Vectors that follow each other take turns among this many registers, to hide their latency.
const CHAINS: usize = 4;

/// The most lanes that a vector of f64 has.
const MOST_LANES: usize = 8;

/// What is summed. Two zeros must add nothing.
pub trait Term: Copy {
    fn add<S: Simd>(simd: S, x: S::f64s, y: S::f64s, sum: S::f64s) -> S::f64s;
}

macro_rules! terms {
    ($($name:ident = |$simd:ident, $x:ident, $y:pat_param, $sum:ident| $body:expr;)*) => {$(
        #[derive(Clone, Copy)]
        pub struct $name;

        impl Term for $name {
            #[inline(always)]
            fn add<S: Simd>($simd: S, $x: S::f64s, $y: S::f64s, $sum: S::f64s) -> S::f64s {
                $body
            }
        }
    )*};
}

terms! {
    Entry = |simd, x, _, sum| simd.add_f64s(x, sum);
    Square = |simd, x, _, sum| simd.mul_add_e_f64s(x, x, sum);
    Product = |simd, x, y, sum| simd.mul_add_e_f64s(x, y, sum);
    SquaredDifference = |simd, x, y, sum| simd.mul_add_e_f64s(simd.sub_f64s(x, y), simd.sub_f64s(x, y), sum);
}

/// For a caller that is compiled for `simd` already.
#[inline(always)]
pub fn sum_with<S: Simd, T: Term, X: Real, Y: Real>(simd: S, _: T, x: &[X], y: &[Y]) -> f64 {
    let (lanes, y, mut sums) = (S::F64_LANES, &y[..x.len()], [simd.splat_f64s(0.0); CHAINS]);
    let (x_parts, y_parts) = (x.chunks_exact(CHAINS * lanes), y.chunks_exact(CHAINS * lanes));
    let (x_rest, y_rest) = (x_parts.remainder(), y_parts.remainder());
    for (x, y) in x_parts.zip(y_parts) {
        for (chain, sum) in sums.iter_mut().enumerate() {
            *sum = T::add(
                simd,
                load::<f64, X, S>(simd, &x[chain * lanes..]),
                load::<f64, Y, S>(simd, &y[chain * lanes..]),
                *sum,
            );
        }
    }
    for (chain, sum) in sums.iter_mut().enumerate() {
        if chain * lanes < x_rest.len() {
            *sum = T::add(
                simd,
                load_part::<f64, X, S>(simd, &x_rest[chain * lanes..]),
                load_part::<f64, Y, S>(simd, &y_rest[chain * lanes..]),
                *sum,
            );
        }
    }
    simd.reduce_sum_f64s(simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3])))
}

pub fn sum<T: Term, X: Real, Y: Real>(term: T, x: &[X], y: &[Y]) -> f64 {
    struct Sum<'s, T, X, Y>(T, &'s [X], &'s [Y]);
    impl<T: Term, X: Real, Y: Real> WithSimd for Sum<'_, T, X, Y> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            sum_with(simd, self.0, self.1, self.2)
        }
    }
    arch().dispatch(Sum(term, x, y))
}

/// The bits of [`sum`] of [`SquaredDifference`], from the differences that may not be zero, each with its place.
pub fn sparse_squares(differences: impl Iterator<Item = (usize, f64)>) -> f64 {
    struct Squares<I>(I);
    impl<I: Iterator<Item = (usize, f64)>> WithSimd for Squares<I> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let (mut lanes, step) = ([0.0; CHAINS * MOST_LANES], super::entry_dots::multiply_add());
            for (place, difference) in self.0 {
                let lane = &mut lanes[place % (CHAINS * S::F64_LANES)];
                *lane = step(difference, difference, *lane);
            }
            sum_with(simd, Entry, &lanes[..CHAINS * S::F64_LANES], &lanes)
        }
    }
    arch().dispatch(Squares(differences))
}

pub fn squares<X: Real>(line: &[X]) -> f64 {
    sum(Square, line, line)
}

/// However small or large.
pub fn norm<X: Real>(line: &[X]) -> f64 {
    let scaled_by =
        |factor: f64| line.iter().map(|x| (factor * x.to_f64()).powi(2)).sum::<f64>().sqrt() / factor + 0.0;
    match squares(line) {
        0.0 if line.iter().fold(true, |so_far, x| so_far & x.is_zero()) => 0.0,
        ..NEGLIGIBLE_SQUARE => scaled_by(LIFT),
        f64::INFINITY => scaled_by(LIFT.recip()),
        square => square.sqrt(),
    }
}
