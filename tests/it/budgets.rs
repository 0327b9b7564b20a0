//! Searches, gates and `auto`. The products here are large enough to be probed.

use approxmm::{
    Dtype, ErrorKind, Evidence, Method, Options, Selection, Weights, factorize, judge, multiply, select,
};

use crate::precise::Precise;
use crate::rational::{Exact, Truth};
use crate::sandbox::message;
use crate::support::*;

const SIDE: usize = 600;

fn smooth(side: usize) -> (Array, Array) {
    let kernel = |shift: f64| {
        Array::from_shape_fn((side, side), |(i, j)| {
            (-8.0 * ((i as f64 - j as f64) / side as f64 + shift).powi(2)).exp()
        })
    };
    (kernel(0.1), kernel(-0.2))
}

#[test]
fn a_search_meets_its_budget_with_few_terms() {
    let (a, b) = smooth(SIDE);
    let exact = Precise::product(&a, &b);
    for (method, tol, most) in [
        (Method::Lowrank, 1e-6, 16),
        (Method::Forward, 1e-3, 16),
        (Method::Pivoted, 1e-3, 16),
        (Method::Determinantal, 1e-2, 16),
        (Method::Metropolis, 0.1, 16),
        (Method::Uniform, 1e-2, 32),
        (Method::Power, 1e-2, 32),
        (Method::Greedy, 0.1, 32),
        (Method::Importance, 0.5, 200),
    ] {
        let (c, report) = multiply(&a, &b, &Options::new().tol(tol).method(method)).unwrap();
        assert_covers(&report, exact.relative_error(&c));
        assert!(report.within_budget() && report.error.upper <= tol && report.k <= Some(most), "{report:?}");
    }
}

#[test]
fn every_method_reports_an_interval_that_covers_its_error() {
    let (a, b) = pair(SIDE, SIDE, SIDE, 1);
    let a = with_columns_scaled(a, |j| 1.0 / (1.0 + j));
    let exact = Precise::product(&a, &b);
    for (method, dtype) in all_methods().zip([Dtype::F64, Dtype::F32].into_iter().cycle()) {
        let (c, report) = multiply(&a, &b, &at(12, method).dtype(dtype)).unwrap();
        assert_covers(&report, exact.relative_error(&c));
        assert_eq!(report.error.kind == Evidence::Estimate, method != Method::Exact, "{method}");
    }
}

#[test]
fn a_small_search_finds_the_least_k() {
    let (a, b) = pair(20, 30, 20, 4);
    let a = with_columns_scaled(a, |j| 0.7f64.powf(j));
    let k = select(&a, &b, &Options::new().tol(0.01).method(Method::Greedy)).unwrap().k.unwrap();
    let gate = |k| select(&a, &b, &at(k, Method::Greedy).tol(0.01)).unwrap().within_budget();
    assert!(gate(k) && !gate(k - 1));
}

#[test]
fn auto_takes_the_route_that_suits_the_input() {
    let (noise, other) = pair(900, 900, 900, 2);
    let dominant = with_columns_scaled(noise.clone(), |j| (1.0 + j).powi(-3));
    let (a, b) = smooth(1400);
    for (a, b, tol, route) in [
        (&a, &b, 1e-3, Method::Lowrank),
        (&dominant, &other, 1e-3, Method::Greedy),
        (&noise, &other, 1e-5, Method::Single),
        (&noise, &other, 1e-9, Method::Exact),
    ] {
        let (c, report) = multiply(a, b, &Options::new().tol(tol)).unwrap();
        assert_eq!(report.method, Some(route));
        assert!(relative_error(&c, &a.dot(b)) <= tol && report.within_budget());
        assert!(report.notes[0].starts_with("auto: "));
    }
}

#[test]
fn a_search_for_terms_in_noise_stops_early_and_takes_them_all() {
    let (a, b) = pair(1800, 1800, 1800, 3);
    let options = Options::new().tol(1e-2).method(Method::Greedy);
    let report = select(&a, &b, &options).unwrap();
    assert!(report.within_budget() && report.k == Some(1800), "{:?}", report.error);
    assert!(report.notes.iter().any(|note| note.contains("all are kept")), "{:?}", report.notes);
}

#[test]
fn a_close_gate_gives_one_verdict_for_every_seed() {
    let (a, b) = pair(SIDE, SIDE, SIDE, 3);
    let exact = a.dot(&b);
    for (factor, met) in [(0.99, true), (1.01, false), (0.01, true), (100.0, false)] {
        let mut c = exact.clone();
        c[(5, 7)] += factor * 1e-4 * norm(&exact);
        for seed in 0..4 {
            let report = judge(&a, &b, &c, &Options::new().tol(1e-4).seed(seed)).unwrap();
            assert_eq!(report.within_budget(), met);
            assert_eq!(report.error.kind == Evidence::Exact, (factor - 1.0).abs() < 0.1);
        }
    }
}

#[test]
fn an_absolute_budget_serves_where_the_product_is_zero() {
    let (a, b) = (ndarray::array![[1.0, 1.0]], ndarray::array![[0.1], [-0.1]]);
    let c = ndarray::array![[1e-9]];
    assert!(!judge(&a, &b, &c, &Options::new().tol(0.5)).unwrap().within_budget());
    assert!(judge(&a, &b, &c, &Options::new().tol(0.5).abs_tol(1e-8)).unwrap().within_budget());
}

#[test]
fn a_tolerance_below_the_type_names_the_way_out() {
    let (a, b) = pair(20, 30, 20, 5);
    let narrow = multiply(&a, &b, &Options::new().tol(1e-10).dtype(Dtype::F32));
    assert_eq!(narrow.as_ref().unwrap_err().kind(), ErrorKind::Unreachable);
    assert!(message(narrow).contains("--dtype f64"));
    assert!(message(multiply(&a, &b, &Options::new().tol(1e-18))).contains("the least relative error"));
    assert!(multiply(&a, &b, &Options::new().tol(1e-15)).unwrap().1.within_budget());
}

#[test]
fn factors_multiply_to_the_product() {
    let (a, b) = pair(30, 20, 25, 6);
    for method in all_methods().filter(|method| !SHORT_METHODS.contains(method)) {
        let (factors, report) = factorize(&a, &b, &at(5, method)).unwrap();
        assert_eq!(factors.left.dim(), (30, report.k.unwrap()));
        let (c, _) = multiply(&a, &b, &at(5, method)).unwrap();
        assert!(relative_error(&factors.left.dot(&factors.right), &c) < 1e-13, "{method}");
    }
}

#[test]
fn a_selection_is_judged_on_the_new_data() {
    let ((a, b), (newer, _)) = (pair(9, 12, 8, 7), pair(14, 12, 8, 8));
    let chosen = select(&a, &b, &at(4, Method::Forward).weights(Weights::Nonnegative)).unwrap();
    let reuse =
        Options::new().selection(Selection::from_json(&serde_json::to_vec(&chosen).unwrap()).unwrap());
    let (c, report) = multiply(&newer, &b, &reuse).unwrap();
    let terms = chosen.indices.iter().flatten().zip(chosen.coefficients.iter().flatten());
    let expected = terms.fold(Array::zeros((14, 8)), |sum, (&i, &weight)| sum + term(&newer, &b, i) * weight);
    assert!(relative_error(&c, &expected) < 1e-14);
    Truth::of(&c, &Exact::product(&newer, &b)).confirms(&report);
    assert!(message(multiply(a.t(), &a, &reuse)).contains("from 12 terms"));
}

#[test]
#[cfg(not(feature = "lapack"))]
fn the_bits_do_not_depend_on_the_number_of_threads() {
    let (a, b) = pair(530, 4500, 70, 9);
    let (wide, square) = (gaussian(40, 2100, 1), gaussian(1100, 40, 2));
    let cases = all_methods().map(|method| (a.view(), b.view(), method));
    for (a, b, method) in
        cases.chain([(square.view(), wide.view(), Method::Exact), (wide.t(), wide.view(), Method::Single)])
    {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let (c, report) = pool.install(|| multiply(a, b, &at(6, method))).unwrap();
            (c, report.error.upper)
        };
        assert!(on(1) == on(5), "{method}");
    }
}
