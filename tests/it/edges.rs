//! Verdicts at the edges of arithmetic: underflow, wide integers, and terms that cancel.

use approxmm::{Dtype, Matrix, Measure, Method, Options, factorize, judge, largest, multiply};
use ndarray::{Array2, Axis, array, concatenate};

use crate::rational::{Exact, Truth, confirm_rows};
use crate::sandbox::Sandbox;
use crate::support::*;

#[test]
fn a_small_row_of_f32_factors_is_kept_or_reported() {
    for (size, must_be_met) in [(1e-36, true), (1e-44, false), (1e-60, false)] {
        let (mut a, b) = (gaussian(40, 3, 1) * 1e-10, gaussian(3, 40, 2) * 1e10);
        a.row_mut(0).mapv_inplace(|x| x * size);
        for (a, b) in [(a.clone(), b.clone()), (b.t().to_owned(), a.t().to_owned())] {
            for method in [Method::Greedy, Method::Exact, Method::Lowrank] {
                let options = at(3, method).tol(1e-3).per_row(true).dtype(Dtype::F32);
                let (factors, report) = factorize(&a, &b, &options).unwrap();
                confirm_rows(
                    &Exact::product(&factors.left, &factors.right),
                    &Exact::product(&a, &b),
                    &report,
                );
                assert!(report.within_budget() || !must_be_met || method == Method::Lowrank, "{report:?}");
            }
        }
    }
}

#[test]
fn an_entry_gate_sees_the_last_digits_of_wide_integers() {
    let (a, gate) = (array![[1i64 << 29, 1 << 29, 1 << 29, 1 << 29, 1]], Options::new().atol(0.5));
    let passes = |c: Matrix| judge(&a, a.t(), c, &gate).unwrap().within_budget();
    for off in [0, 1, -1, 100] {
        let entry = (1i64 << 60) + 1 + off;
        assert_eq!(passes((&array![[entry]]).into()), off == 0, "off by {off}");
        let text = Sandbox::new().write("c", format!("{entry}\n")).read("c").unwrap();
        let sparse = Matrix::from_coo((1, 1), &[0], &[0], &[entry]).unwrap();
        assert!(off == 0 || !passes(text) && !passes(sparse), "off by {off}");
    }
    let (one, gate) = (array![[1.0]], Options::new().atol(1e-18));
    assert!(!judge(&one, &one, Matrix::from(&one).already_rounded(), &gate).unwrap().within_budget());
}

#[test]
fn an_entry_gate_is_right_where_terms_cancel_or_the_product_underflows() {
    let (ones, gate) = (Array::ones((4, 1)), Options::new().rtol(1e-6).atol(1e-45));
    for (a, wrong) in [(array![[1e40, 1e20, -1e40, -1e20]], 1e3), (array![[0.1, 0.2, -0.1, -0.2]], 1e-40)] {
        let passes = |c: f64| judge(&a, &ones, &array![[c]], &gate).unwrap().within_budget();
        assert!(passes(0.0) && !passes(wrong));
    }
    let (tiny, gate) = (array![[1e-200]], Options::new().atol(1e-8));
    let passes = |c: f64| judge(&tiny, &tiny, &array![[c]], &gate).unwrap().within_budget();
    assert!(passes(1e-9) && !passes(1.0));
}

#[test]
fn an_absolute_budget_is_refused_in_its_own_terms() {
    let x = array![[0.1, 0.3]];
    let refusal = multiply(&x, x.t(), &Options::new().abs_tol(1e-30)).unwrap_err();
    assert!(
        !refusal.to_string().contains("relative") && refusal.hint() == Some("ask for a larger tolerance")
    );
    assert!(multiply(&array![[1f32, 1.0]], &array![[1f32], [-1.0]], &Options::new().tol(1e-9)).is_ok());
}

#[test]
fn an_error_whose_square_underflows_has_a_limit() {
    for (size, error) in [(1.0, 1e-200), (1.0, 5e-324), (3e4, 5e-324), (1e100, 1e-300)] {
        let a = Array2::eye(2) * size;
        let c = a.dot(&a) + array![[0.0, error], [0.0, 0.0]];
        for options in [
            Options::new(),
            Options::new().tol(0.1).per_row(true),
            Options::new().abs_tol(error / 2.0 + 5e-324),
        ] {
            Truth::of(&c, &Exact::product(&a, &a)).confirms(&judge(&a, &a, &c, &options).unwrap());
        }
    }
}

#[test]
fn an_exact_product_of_integers_that_is_rounded_has_a_note() {
    let notes = |entry: f64, dtype: Dtype| {
        let (x, options) = (array![[entry]], Options::new().dtype(dtype));
        let of_all = multiply(&x, &x, &options.clone().method(Method::Exact)).unwrap().1;
        assert_eq!(of_all.notes, largest(&x, &x, &options.top(1)).unwrap().1.notes);
        of_all.warnings().count()
    };
    assert_eq!([notes(134_217_729.0, Dtype::F64), notes(4097.0, Dtype::F32)], [1, 1]);
    let unnoted = [(4097.0, Dtype::F64), (8192.0, Dtype::F32), (4097.5, Dtype::F32), (1e100, Dtype::F64)];
    assert_eq!(unnoted.map(|(entry, dtype)| notes(entry, dtype)), [0; 4]);
}

#[test]
fn terms_that_cancel_are_summed_exactly() {
    let (x, y) = pair(20, 30, 17, 3);
    let twice = concatenate![Axis(1), x, x];
    let nudged = y.mapv(|entry| -entry.next_up());
    let cases = [
        (array![[1.0, 1.0]], array![[1.0], [-1.0]]),
        (array![[1e150, 1e-150, 1e150]], array![[1e150], [3e-150], [-1e150]]),
        (twice.clone(), concatenate![Axis(0), y, -&y]),
        (twice, concatenate![Axis(0), y, nudged]),
    ];
    for (a, b) in cases {
        let product = Exact::product(&a, &b);
        for options in [Options::new(), Options::new().method(Method::Exact), Options::new().per_row(true)] {
            for a in [Matrix::from(&a), sparse(&a)] {
                let (c, report) = multiply(&a, &b, &options.clone().tol(1e-9)).unwrap();
                Truth::of(&c, &product).confirms(&report);
                assert!(report.within_budget(), "{report:?}");
                let judged = judge(&a, &b, &c, &Options::new().tol(1e-9)).unwrap();
                Truth::of(&c, &product).confirms(&judged);
                assert!(judged.within_budget(), "{judged:?}");
            }
        }
    }
}

#[test]
fn a_covariance_of_huge_and_tiny_rows_is_judged() {
    let ((a, b), covariance) = (pair(5, 20, 5, 1), Options::new().measure(Measure::Covariance));
    let c = multiply(&a, &b, &covariance.clone().method(Method::Exact)).unwrap().0;
    let (a, b) = (a * 2f64.powi(520), b * 2f64.powi(-520));
    for options in [covariance.clone().rtol(1e-9), covariance.tol(1e-9).per_row(true)] {
        assert!(judge(&a, &b, &c, &options).unwrap().within_budget());
        assert!(!judge(&a, &b, &(&c * 1.001), &options).unwrap().within_budget());
    }
}
