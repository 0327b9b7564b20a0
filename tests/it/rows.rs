//! Budgets for each row, the worst row, and the warning about uneven answers.

use approxmm::{Evidence, Method, Options, Report, factorize, judge, multiply, select};
use ndarray::{Axis, array, s};

use crate::rational::{Exact, confirm_rows};
use crate::sandbox::Sandbox;
use crate::support::*;

const SIDE: usize = 700;

fn with_rows_scaled(a: Array, scale: impl Fn(f64) -> f64) -> Array {
    with_columns_scaled(a.reversed_axes(), scale).reversed_axes()
}

fn loud_rows(seed: u64) -> Array {
    with_rows_scaled(gaussian(SIDE, SIDE, seed), |i| if i < 5.0 { 1e5 } else { 1.0 })
}

fn worst_row(c: &Array, exact: &Array) -> f64 {
    let row = |matrix: &Array, i: usize| matrix.slice(s![i..=i, ..]).to_owned();
    (0..c.nrows()).map(|i| relative_error(&row(c, i), &row(exact, i))).fold(0.0, f64::max)
}

#[track_caller]
fn assert_every_row_within(tol: f64, c: &Array, exact: &Array, report: &Report) {
    let (worst, upper) = (worst_row(c, exact), report.error.worst_row.unwrap().upper.unwrap());
    assert!(report.within_budget() && worst <= upper && upper <= tol, "{worst:e}: {report:?}");
}

fn warns(report: &Report) -> bool {
    report.notes.iter().any(|note| note.contains("--per-row"))
}

#[test]
fn every_route_holds_rows_of_any_size_and_rows_that_are_zero() {
    let size = |i: f64| if i % 50.0 == 1.0 { 0.0 } else { 10f64.powf(i / 4.0 - 150.0) };
    let (a, b) = (with_rows_scaled(of_rank(SIDE, SIDE, 6, 1), size), gaussian(SIDE, SIDE, 2));
    let (exact, budget) = (a.dot(&b), Options::new().tol(1e-3).per_row(true));
    for method in [Method::Auto, Method::Lowrank, Method::Forward, Method::Exact] {
        let (c, report) = multiply(&a, &b, &budget.clone().method(method)).unwrap();
        assert!(method == Method::Exact || worst_row(&c, &exact) > 0.0);
        assert!(worst_row(&c, &exact) <= 1e-3 && report.within_budget(), "{report:?}");
        assert!(report.k == Some(6) || !matches!(method, Method::Auto | Method::Lowrank), "{report:?}");
    }
    let (factors, report) = factorize(&a, &b, &budget).unwrap();
    assert_every_row_within(1e-3, &factors.left.dot(&factors.right), &exact, &report);
    assert_eq!(report.k, Some(6));
}

#[test]
fn quiet_rows_are_lost_with_a_warning_or_kept_on_request() {
    let (mut a, b) = (loud_rows(1), gaussian(SIDE, SIDE, 2));
    a.row_mut(9).fill(0.0);
    let (exact, budget) = (a.dot(&b), Options::new().tol(3e-3));
    let (c, report) = multiply(&a, &b, &budget.clone().method(Method::Lowrank)).unwrap();
    assert!(warns(&report) && worst_row(&c, &exact) > 0.5 && report.error.worst_row.unwrap().relative > 0.5);
    let (c, report) = multiply(&a, &b, &budget.clone().per_row(true)).unwrap();
    assert_every_row_within(3e-3, &c, &exact, &report);
    assert!(!warns(&report) && report.method != Some(Method::Exact), "{report:?}");
    let (_, report) = multiply(b.t(), a.t(), &budget.clone().method(Method::Lowrank)).unwrap();
    assert!(report.notes.iter().any(|note| note.contains("large columns")), "{report:?}");
    assert!(!warns(&multiply(&of_rank(SIDE, SIDE, 6, 1), &b, &budget).unwrap().1));
}

#[test]
fn a_gram_matrix_stays_symmetric_and_of_low_rank_under_a_budget_for_each_row() {
    let x = with_rows_scaled(of_rank(SIDE, SIDE, 6, 1) + gaussian(SIDE, SIDE, 2) * 1e-3, |i| {
        10f64.powf(i / 50.0)
    });
    let (c, report) =
        multiply(&x, x.t(), &Options::new().tol(1e-2).per_row(true).method(Method::Lowrank)).unwrap();
    assert_every_row_within(1e-2, &c, &x.dot(&x.t()), &report);
    assert!(c == c.t() && report.k == Some(6), "{report:?}");
}

#[test]
fn a_selection_for_each_row_is_made_of_the_real_terms() {
    let (a, b) = (with_rows_scaled(gaussian(9, 14, 1), |i| 10f64.powf(3.0 * i)), of_rank(14, 8, 1, 2));
    let report = select(&a, &b, &Options::new().tol(1e-6).per_row(true)).unwrap();
    let terms = report.indices.iter().flatten().zip(report.coefficients.iter().flatten());
    let c = terms.fold(Array::zeros((9, 8)), |sum, (&i, &weight)| sum + term(&a, &b, i) * weight);
    assert!(report.k <= Some(9) && worst_row(&c, &a.dot(&b)) < 1e-6, "{report:?}");
}

#[test]
fn a_row_that_cancels_is_certified() {
    let (a, budget) = (array![[1.0, 1.0], [1.0, 2.0]], Options::new().tol(1e-6).per_row(true));
    for (entry, budget) in
        [(3.0, budget.clone()), (0.1, budget.clone().abs_tol(1e-12)), (0.1, budget.clone())]
    {
        let b = array![[entry], [-entry]];
        let (c, report) = multiply(&a, &b, &budget).unwrap();
        confirm_rows(&Exact::of(&c), &Exact::product(&a, &b), &report);
        assert!(report.within_budget());
    }
    let (a, b) = (array![[1e200], [0.0]], array![[1e100]]);
    assert!(!judge(&a, &b, &array![[1e300], [1e-300]], &budget).unwrap().within_budget());
}

#[test]
fn a_gate_finds_one_bad_row_at_any_margin() {
    let (a, b) = pair(SIDE, SIDE, SIDE, 3);
    for (off, met) in [(1.0, false), (1.01e-2, false), (0.99e-2, true), (1e-4, true)] {
        let mut c = a.dot(&b);
        c.index_axis_mut(Axis(0), 123).mapv_inplace(|x| x * (1.0 - off));
        let report = judge(&a, &b, &c, &Options::new().tol(1e-2).per_row(true)).unwrap();
        assert_eq!((report.within_budget(), report.error.worst_row.unwrap().index), (met, 123));
        let plain = judge(&a, &b, &c, &Options::new().tol(0.1)).unwrap().error;
        assert!(
            plain.kind == Evidence::Estimate
                && plain.worst_row.is_some_and(|row| row.index == 123 && row.upper.is_none())
        );
    }
}

#[test]
fn flags_that_do_not_go_together_are_refused() {
    let folder = Sandbox::with_fixtures("");
    folder.run(2, "multiply a.npy b.npy -k 3 --per-row").says(&["--per-row needs a budget", "--tol"]);
    folder.run(2, "error-bound a.npy b.npy -k 3 --rtol 1e-3").says(&["--rtol", "--product"]);
    folder.run(2, "error-bound a.npy b.npy --product a.npy --atol -1").says(&["--atol must be"]);
    folder.run(2, "multiply a.npy b.npy --tol 5%%").says(&["5%"]);
    assert_eq!(folder.run(0, "multiply a.npy b.npy --tol 0.7% -o c.npy").json()["budget"]["tol"], 0.007);
    folder.run(0, "multiply a.npy b.npy --tol 5 -o c.npy").says(&["5%", "--tol 0.05"]);
}
