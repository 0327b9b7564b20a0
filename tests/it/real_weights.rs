//! Operands like a trained network's, and inputs that are built to attain each bound on them.

use approxmm::{Dtype, Method, Options, Prepared, Report, RouteName, multiply, nearest};
use ndarray::{Axis, s};

use crate::prepared::{is_from_a_form, prepared, strongest_direction};
use crate::rational::{Exact, Truth};
use crate::support::*;

const TERMS: usize = 640;

/// Noise, with a few strong directions and a few large columns.
fn weights(seed: u64) -> Array {
    let strong = of_rank(TERMS, 300, 2, seed) * 0.7;
    with_columns_scaled(gaussian(TERMS, 300, seed + 1) + strong, |j| if j % 97.0 == 5.0 { 12.0 } else { 1.0 })
}

/// Noise, with a few terms that are far larger.
fn activations(rows: usize, seed: u64) -> Array {
    with_columns_scaled(gaussian(rows, TERMS, seed), |term| if term % 83.0 == 7.0 { 40.0 } else { 1.0 })
}

/// The report, once its bound is seen to hold and to meet `tol`, and the true error.
#[track_caller]
fn checked(a: &Array, (b, w): (&Array, &Prepared), tol: f64) -> (Report, f64) {
    let (c, report) = multiply(a, w, &Options::new().tol(tol).dtype(Dtype::F32)).unwrap();
    let truth = relative_error(&c, &a.dot(b));
    assert!(truth <= report.error.upper && report.error.upper <= tol, "{truth}: {report:?}");
    (report, truth)
}

#[test]
fn a_few_strong_directions_and_columns_leave_the_bound_near_the_error() {
    with_quick_integers(|| {
        let b = weights(1);
        let w = prepared(&b);
        for (rows, tol) in [(1, 1e-3), (32, 1e-3), (200, 1e-3), (1, 0.05), (200, 0.05)] {
            let (report, truth) = checked(&gaussian(rows, TERMS, 3), (&b, &w), tol);
            assert!(is_from_a_form(&report) && report.error.upper <= 5.0 * truth, "{truth}: {report:?}");
        }
    });
}

#[test]
fn large_terms_in_floats_let_bytes_meet_a_budget_that_they_would_miss() {
    with_quick_integers(|| {
        let (a, b) = (activations(400, 1), gaussian(TERMS, 600, 2));
        let (plain, _) = checked(&gaussian(400, TERMS, 1), (&b, &prepared(&b)), 0.2);
        let (report, _) = checked(&a, (&b, &prepared(&b)), 0.75 * plain.error.upper);
        assert!(is_from_a_form(&report) && report.method == Some(Method::Int8), "{report:?}");

        // Both sides are large in those terms, so balancing them does not help.
        let b =
            with_columns_scaled(gaussian(600, TERMS, 2), |term| if term % 83.0 == 7.0 { 40.0 } else { 1.0 });
        for per_row in [false, true] {
            let (c, report) = multiply(&a, b.t(), &Options::new().tol(4e-3).per_row(per_row)).unwrap();
            assert_covers(&report, relative_error(&c, &a.dot(&b.t())));
            let is_mixed = report.route == Some(RouteName::OnePass) && report.method == Some(Method::Int8);
            assert!(per_row || is_mixed, "{report:?}");
        }
    });
}

/// A ladder of budgets passes every form, and falls just short of each.
#[test]
fn every_form_and_refinement_keeps_its_bound_in_exact_arithmetic() {
    with_quick_integers(|| {
        let b = weights(2).slice(s![.., ..160]).to_owned();
        let w = prepared(&b);
        for a in [activations(4, 1), activations(9, 2), gaussian(66, TERMS, 3)] {
            let (exact, mut from_forms) = (Exact::product(&a, &b), 0);
            for step in 0..60 {
                let options = Options::new().tol(0.2 * 0.88f64.powi(step)).dtype(Dtype::F32);
                let (c, report) = multiply(&a, &w, &options).unwrap();
                Truth::of(&c, &exact).confirms(&report);
                from_forms += usize::from(is_from_a_form(&report));
            }
            assert!(from_forms >= 30, "{from_forms}");
        }
    });
}

#[test]
fn an_input_along_the_error_of_the_weights_nearly_attains_the_bound() {
    with_quick_integers(|| {
        let b = weights(3);
        let w = prepared(&b);
        for tol in [0.1, 2e-3] {
            let row = |term| {
                let unit = Array::eye(TERMS).select(Axis(0), &[term]);
                multiply(&unit, &w, &Options::new().abs_tol(tol * 30.0)).unwrap().0.into_iter()
            };
            let rounded = Array::from_shape_vec(b.dim(), (0..TERMS).flat_map(row).collect()).unwrap();
            let x = strongest_direction(&(rounded - &b));
            let (c, report) = multiply(&x, &w, &Options::new().abs_tol(tol * 30.0)).unwrap();
            let attained = norm(&(c - x.dot(&b))) / report.error.absolute_upper;
            assert!(is_from_a_form(&report) && (0.75..=1.0).contains(&attained), "{attained}: {report:?}");
        }
    });
}

/// One large entry in each run sets the step, so that rounding loses the rest of the input whole.
#[test]
fn an_input_whose_rounding_lies_along_a_strong_direction_is_certified_truly() {
    with_quick_integers(|| {
        let b = weights(4);
        let (w, lost) = (prepared(&b), strongest_direction(&b));
        for size in [1e-4, 1e-3, 1e-2, 3e-2] {
            let mut a = (&lost * size).select(Axis(0), &[0; 100]);
            (0..100).for_each(|row| a.slice_mut(s![row, row % 64..;64]).fill(1.0));
            for tol in [0.3, 0.05, 0.02, 2e-3, 5e-4] {
                checked(&a, (&b, &w), tol);
            }
        }
    });
}

#[test]
fn a_form_that_would_miss_is_never_built_and_the_report_has_the_bytes() {
    with_quick_integers(|| {
        let (a, b) = pair(1, 1024, 512, 1);
        let w = Prepared::borrowing(&b, &Options::new()).unwrap();
        let report = multiply(&a, &w, &Options::new().tol(1e-3)).unwrap().1;
        let held = report.inputs.b.prepared_bytes;
        assert_eq!(held, Some(w.bytes()));
        assert!((2.0..2.25).contains(&(w.bytes() as f64 / b.len() as f64)), "{held:?}");
    });
}

#[test]
fn queries_that_are_unlike_the_corpus_get_the_exact_neighbours() {
    let small_where_queries_are_large = |term: f64| if term % 83.0 == 7.0 { 0.02 } else { 1.0 };
    let corpus = with_columns_scaled(gaussian(4000, TERMS, 1), small_where_queries_are_large) + 0.3;
    let (ready, options) = (prepared(&corpus), Options::new().top(5).measure(approxmm::Measure::Dot));
    for queries in [activations(1, 2) * 9.0, gaussian(3, TERMS, 3), activations(40, 4)] {
        let (found, scores) = (nearest(&queries, &ready, &options).unwrap(), queries.dot(&corpus.t()));
        for (found, scores) in found.indices.rows().into_iter().zip(scores.rows()) {
            let mut order = Vec::from_iter(0..scores.len());
            order.sort_by(|&x, &y| scores[y].total_cmp(&scores[x]));
            assert!(found.iter().zip(order).all(|(&found, wanted)| found as usize == wanted));
        }
    }
}
