//! The rank of factors against that of the SVD, and the symmetry of XXᵀ.

use approxmm::{Dtype, Method, Options, factorize, multiply};
use ndarray::Array1;

use crate::support::*;

/// Cosines of rising frequency, which are orthonormal columns.
fn orthonormal(rows: usize, columns: usize) -> Array {
    let angle = |i: usize, j: usize| std::f64::consts::PI * (i as f64 + 0.5) * (j as f64 + 0.5) / rows as f64;
    Array::from_shape_fn((rows, columns), |(i, j)| (2.0 / rows as f64).sqrt() * angle(i, j).cos())
}

#[test]
fn factors_are_nearly_as_thin_as_those_of_the_svd() {
    let spectrum = |len: usize, value: fn(f64) -> f64| Array1::from_iter((1..=len).map(|i| value(i as f64)));
    for (side, values, tol) in [
        (700, spectrum(700, |i| 1.0 / i), 0.1),
        (700, spectrum(700, |i| i.powi(-2)), 1e-3),
        (700, spectrum(700, |i| i.powf(-0.7)), 0.3),
        (1500, spectrum(128, |i| 0.93f64.powf(i)), 1e-2),
    ] {
        let (u, mix) = (orthonormal(side, values.len()), orthonormal(values.len(), values.len()));
        let (a, b, x) =
            ((&u * &values).dot(&mix), u.dot(&mix).reversed_axes(), (&u * &values.sqrt()).dot(&mix));
        let tail = |k: usize| values.iter().skip(k).map(|value| value * value).sum::<f64>().sqrt();
        let least = (0..).find(|&k| tail(k) <= tol * tail(0)).unwrap();
        for (a, b) in [(a.view(), b.view()), (x.view(), x.t())] {
            let (factors, report) = factorize(a, b, &Options::new().tol(tol)).unwrap();
            assert_covers(&report, relative_error(&factors.left.dot(&factors.right), &a.dot(&b)));
            let rank = factors.left.ncols();
            assert!(report.within_budget() && rank as f64 <= 1.35 * least as f64 + 1.0, "{rank} for {least}");
        }
    }
}

#[test]
fn auto_finds_a_modest_rank_under_a_little_noise() {
    for rank in [20, 30] {
        let (a, b) = (of_rank(2000, 2000, rank, 1) + gaussian(2000, 2000, 2) * 1e-4, gaussian(2000, 2000, 3));
        let report = multiply(&a, &b, &Options::new().tol(1e-3)).unwrap().1;
        assert_eq!((report.method, report.k), (Some(Method::Lowrank), Some(rank)));
    }
}

#[test]
fn every_method_gives_a_symmetric_gram_matrix() {
    for (rows, dtype) in [(20, Dtype::F64), (300, Dtype::F64), (300, Dtype::F32)] {
        let x = gaussian(rows, 90, 1);
        for method in all_methods() {
            let (c, _) = multiply(&x, x.t(), &at(12, method).dtype(dtype)).unwrap();
            assert!(c == c.t(), "{method}");
        }
    }
}

#[test]
fn a_low_rank_gram_matrix_is_a_factor_times_itself() {
    let x = of_rank(600, 600, 9, 1);
    for options in [Options::new().k(20), Options::new().k(4), Options::new().tol(1e-10)] {
        let (factors, report) = factorize(&x, x.t(), &options.method(Method::Lowrank)).unwrap();
        assert_eq!(factors.left, factors.right.t());
        assert!(report.k == Some(4) || report.error.relative < 1e-13, "{report:?}");
    }
}
