//! Inputs that break careless arithmetic, and every layout of them.

use approxmm::{Dtype, ErrorKind, Matrix, Method, Options, factorize, multiply};
use ndarray::{Axis, ShapeBuilder, concatenate, s};
use proptest::prelude::*;

use crate::rational::{Exact, Truth};
use crate::sandbox::message;
use crate::support::*;

const RECOVERING: [Method; 7] = [
    Method::Greedy,
    Method::Determinantal,
    Method::Metropolis,
    Method::Pivoted,
    Method::Forward,
    Method::Lowrank,
    Method::Auto,
];

fn of_rank_six() -> (Array, Array) {
    (of_rank(30, 25, 2, 1), of_rank(25, 28, 3, 2))
}

#[test]
fn extreme_scales_change_nothing() {
    let (a, b) = of_rank_six();
    for (of_a, of_b) in [(1e120, 1e120), (1e-120, 1e-120), (1e300, 1e-300), (1.0, 0.0)] {
        for method in RECOVERING.into_iter().chain([Method::Single, Method::Exact]) {
            let (c, report) = multiply(&(&a * of_a), &(&b * of_b), &at(10, method)).unwrap();
            let truth = relative_error(&c, &(a.dot(&b) * (of_a * of_b)));
            assert!(truth < 1e-6, "{method} at {of_a:e}");
            Truth::of(&c, &Exact::product(&(&a * of_a), &(&b * of_b))).confirms(&report);
        }
    }
}

#[test]
fn large_f32_inputs_give_an_f32_product() {
    let (a, b) = of_rank_six();
    let [a, b] = [a, b].map(|side| side.mapv(|entry| (1e14 * entry) as f32));
    for method in RECOVERING {
        let (c, report) = multiply(&a, &b, &at(10, method)).unwrap();
        assert_eq!((report.dtype, &c), (Dtype::F32, &c.mapv(|entry| f64::from(entry as f32))));
        Truth::of(&c, &Exact::product(&a.mapv(f64::from), &b.mapv(f64::from))).confirms(&report);
        assert!(report.error.upper < 1e-3);
    }
}

#[test]
fn zero_and_duplicate_columns_are_ordinary() {
    let (a, b) = pair(8, 3, 8, 3);
    let (a, b) =
        (concatenate![Axis(1), a, a, Array::zeros((8, 2))], concatenate![Axis(0), b, b, gaussian(2, 8, 4)]);
    for method in all_methods() {
        let (c, report) = multiply(&a, &b, &at(7, method)).unwrap();
        let truth = Truth::of(&c, &Exact::product(&a, &b));
        truth.confirms(&report);
        assert!(truth.relative() < 1e-9 || !RECOVERING.contains(&method), "{method}");
    }
}

#[test]
fn columns_of_very_different_scale_keep_their_share() {
    let (a, b) = pair(12, 9, 12, 5);
    let scaled =
        |side: &Array, sign: f64| with_columns_scaled(side.clone(), |j| 10f64.powf(sign * 60.0 * (j - 4.0)));
    for method in [Method::Greedy, Method::Forward, Method::Lowrank, Method::Single] {
        let (c, _) = multiply(&scaled(&a, 1.0), scaled(&b.t().to_owned(), -1.0).t(), &at(5, method)).unwrap();
        assert!(relative_error(&c, &multiply(&a, &b, &at(5, method)).unwrap().0) < 1e-5, "{method}");
    }
}

#[test]
fn terms_that_cancel_do_not_fool_auto() {
    let ((a, b), rest) = (pair(700, 300, 700, 6), gaussian(300, 700, 7) * 1e-7);
    let (c, report) = multiply(
        &concatenate![Axis(1), a, a],
        &concatenate![Axis(0), b, &rest - &b],
        &Options::new().tol(1e-3),
    )
    .unwrap();
    assert!(report.within_budget() && relative_error(&c, &a.dot(&rest)) < 1e-3);
}

#[test]
fn a_product_that_overflows_is_an_error() {
    let (a, b) = pair(5, 6, 7, 8);
    for method in all_methods() {
        for (scale, dtype) in [(1e200, Dtype::F64), (1e25, Dtype::F32)] {
            let outcome = multiply(&(&a * scale), &(&b * scale), &at(3, method).dtype(dtype));
            assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Overflow, "{method}");
        }
    }
}

#[test]
fn underflow_counts_against_a_dense_product_but_not_its_factors() {
    let (a, b) = pair(5, 3, 7, 9);
    let (a, b) = (a * 1e-160, b * 1e-160);
    assert!(multiply(&a, &b, &at(3, Method::Greedy)).unwrap().1.error.lower > 1e-6);
    assert!(factorize(&a, &b, &at(3, Method::Greedy)).unwrap().1.error.lower < 1e-15);
}

#[test]
fn nan_and_infinity_are_found_and_placed() {
    let (a, mut b) = pair(4, 5, 6, 10);
    b[(2, 3)] = f64::NAN;
    assert!(message(multiply(&a, &b, &at(1, Method::Greedy))).contains("B: the entry at row 3, column 4"));
    b[(2, 3)] = f64::NEG_INFINITY;
    assert!(message(multiply(&(a * 0.0), &b, &at(1, Method::Exact))).contains("is infinite"));
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn full_products_equal_the_definition_in_every_layout(
        m in 1..70usize, n in prop_oneof![1..40usize, 4000..4300usize], p in 1..70usize, orders: [bool; 2], seed: u64,
    ) {
        let (a, b) = pair(m, n, p, seed);
        let laid_out = |side: &Array, by_column| Array::from_shape_fn(side.dim().set_f(by_column), |at| side[at]);
        let (x, y) = (laid_out(&a, orders[0]), laid_out(&b, orders[1]));
        let scale = norm(&a) * norm(&b);
        let full = |a: Matrix, b: Matrix, method| multiply(a, b, &Options::new().method(method)).unwrap().0;
        prop_assert!(norm(&(full((&x).into(), (&y).into(), Method::Exact) - a.dot(&b))) < 1e-14 * scale);
        prop_assert!(norm(&(full((&x).into(), (&y).into(), Method::Single) - a.dot(&b))) < 1e-6 * scale);
        prop_assert!(relative_error(&full((&x).into(), x.t().into(), Method::Exact), &a.dot(&a.t())) < 1e-13);
        let (strided, reversed) = (x.slice(s![..;2, ..]), y.slice(s![.., ..;-1]));
        prop_assert!(norm(&(full(strided.into(), reversed.into(), Method::Exact) - strided.dot(&reversed))) < 1e-14 * scale);
    }
}

#[test]
fn a_large_gram_matrix_is_symmetric_and_right() {
    let x = gaussian(50, 1300, 11);
    let (c, _) = multiply(x.t(), &x, &Options::new().method(Method::Exact)).unwrap();
    assert!(c == c.t() && relative_error(&c, &x.t().dot(&x)) < 1e-14);
}
