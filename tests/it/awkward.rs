//! Shapes and numbers that have routes of their own, against exact arithmetic and brute force.

use approxmm::{Keep, Matrix, Measure, Method, Options, RouteName, multiply, nearest, select};
use ndarray::{Array3, Axis, concatenate, s};

use crate::rational::{Exact, Truth, confirm_rows};
use crate::support::*;

#[test]
fn numbers_near_the_ends_of_the_range_take_one_pass() {
    let (a, b) = pair(300, 400, 300, 1);
    for (of_a, of_b) in [(1e30, 1e-33), (1.0, 1e-33), (1e25, 1.0)] {
        let [a, b] = [&a * of_a, &b * of_b].map(|side| side.mapv(|x| x as f32));
        let (c, report) = multiply(&a, &b, &Options::new().tol(1e-3)).unwrap();
        assert_eq!(report.route, Some(RouteName::OnePass), "{of_a} {of_b}");
        let exact = a.mapv(f64::from).dot(&b.mapv(f64::from));
        assert!(relative_error(&c, &exact) <= report.error.upper && report.error.upper <= 1e-3);
        assert!(norm(&(c - exact)) <= report.error.absolute_upper);
    }
    let huge = a.mapv(|x| 1e30 * x as f32);
    let error = multiply(&huge, &b.mapv(|x| 1e30 * x as f32), &Options::new().tol(1e-3)).unwrap_err();
    assert_eq!(error.kind(), approxmm::ErrorKind::Overflow);
}

#[test]
fn many_short_lines_meet_a_few_vectors() {
    for (n, p) in [(1, 1), (2, 3), (3, 3), (7, 2)] {
        let (a, b) = pair(3000, n, p, 2);
        let (c, report) = multiply(&a, &b, &Options::new().tol(1e-12)).unwrap();
        assert_eq!(report.route, Some(RouteName::Vectors));
        Truth::of(&c, &Exact::product(&a, &b)).confirms(&report);
    }
}

#[test]
fn products_of_few_terms_or_columns_are_certified_in_every_layout() {
    for (seed, (m, n, p)) in (0..).zip([
        (17_000, 3, 1),
        (6001, 3, 3),
        (601, 9, 30),
        (5, 16, 3333),
        (37, 2, 531),
        (35, 2100, 6),
        (61, 300, 13),
    ]) {
        let (a, b) = pair(m, n, p, seed);
        let [a, b] = [a, b].map(|side| side.mapv(|x| x as f32));
        let (exact, turned) =
            (Exact::product(&a.mapv(f64::from), &b.mapv(f64::from)), a.t().as_standard_layout().into_owned());
        for (a, tol, per_row) in [(a.view(), 1e-3, true), (turned.t(), 1e-3, false), (a.view(), 1e-7, false)]
        {
            let (c, report) = multiply(a, b.view(), &Options::new().tol(tol).per_row(per_row)).unwrap();
            assert!(
                matches!(report.route, Some(RouteName::OnePass | RouteName::Vectors))
                    && report.within_budget()
            );
            Truth::of(&c, &exact).confirms(&report);
            if per_row {
                confirm_rows(&Exact::of(&c), &exact, &report);
            }
        }
    }
}

#[test]
fn stacks_of_small_matrices_are_multiplied_together() {
    for (m, n, p) in [(1, 64, 1), (1, 3, 1), (20, 33, 1), (1, 40, 11), (3, 50, 4), (70, 2, 3), (17, 18, 19)] {
        let stack = |rows, columns, seed| -> Array3<f64> {
            gaussian(6 * rows, columns, seed).into_shape_with_order((6, rows, columns)).unwrap()
        };
        let (a, b, turned) = (stack(m, n, 1), stack(n, p, 2), stack(p, n, 3));
        for (operand, b) in [
            (Matrix::from(&b), b.view()),
            (Matrix::from(&turned).t(), turned.view().permuted_axes([0, 2, 1])),
        ] {
            let (c, report) = multiply(&a, operand, &Options::new().tol(1e-9)).unwrap();
            assert_eq!(report.route, Some(RouteName::Tiny));
            for (index, (a, b)) in a.outer_iter().zip(b.outer_iter()).enumerate() {
                let truth = Truth::of(
                    &c.slice(s![index * m..(index + 1) * m, ..]).to_owned(),
                    &Exact::product(&a.to_owned(), &b.to_owned()),
                );
                assert!(truth.relative() <= report.error.upper, "{m}×{n}×{p}");
            }
        }
    }
}

#[test]
fn few_centres_give_what_single_queries_do() {
    let cases = [
        (Measure::Euclidean, Keep::Smallest),
        (Measure::Euclidean, Keep::Largest),
        (Measure::Dot, Keep::Absolute),
        (Measure::Cosine, Keep::Largest),
    ];
    for (scale, offset) in [(1.0, 0.0), (1.0, 1e6), (1e-30, 0.0), (1e30, 0.0)] {
        // Few levels make many ties.
        let points = gaussian(1100, 5, 1).mapv(|x| scale * ((2.0 * x).round() + offset));
        let centres = points.slice(s![..19, ..]);
        for ((measure, keep), top) in cases.into_iter().zip([1, 3, 1, 2]) {
            let options = Options::new().top(top).measure(measure).keep(keep);
            let all = nearest(&points, centres, &options).unwrap();
            for first in (0..points.nrows()).step_by(100) {
                let some = nearest(points.slice(s![first..first + 16, ..]), centres, &options).unwrap();
                assert_eq!(
                    all.indices.slice(s![first..first + 16, ..]),
                    some.indices,
                    "{measure} {scale} {offset}"
                );
                assert_eq!(all.values.slice(s![first..first + 16, ..]), some.values);
            }
        }
    }
    let mut points = gaussian(1100, 5, 1);
    let others = nearest(
        &points,
        points.slice(s![..19, ..]),
        &Options::new().top(1).measure(Measure::Euclidean).skip_diagonal(true),
    );
    assert!(
        (0..).zip(others.unwrap().indices).all(|(row, centre)| (0..19).contains(&centre) && centre != row)
    );
    points[(1000, 2)] = f64::NAN;
    let error = nearest(&points, points.slice(s![..19, ..]), &Options::new().top(1)).unwrap_err();
    assert!(error.to_string().contains("row 1001, column 3"), "{error}");
}

#[test]
fn terms_that_cancel_are_compensated_before_they_are_summed_exactly() {
    let ((x, y), (u, v)) = (pair(80, 70, 90, 1), pair(80, 10, 90, 2));
    for (rest, route) in [(1e-14, RouteName::Compensated), (1e-28, RouteName::ExactSums)] {
        let (a, b) = (concatenate![Axis(1), x, &u * rest, x], concatenate![Axis(0), y, v, -&y]);
        let (c, report) = multiply(&a, &b, &Options::new().tol(1e-6)).unwrap();
        assert_eq!((report.route, report.within_budget()), (Some(route), true));
        assert!(report.notes.iter().any(|note| note.contains("abs")), "{:?}", report.notes);
        Truth::of(&c, &Exact::product(&a, &b)).confirms(&report);
    }
}

#[test]
fn a_note_says_when_an_offset_or_one_row_holds_the_norm() {
    let says = |report: &approxmm::Report, words: &str| report.notes.iter().any(|note| note.contains(words));
    let (mut a, b) = pair(60, 200, 50, 1);
    let options = Options::new().k(20).method(Method::Greedy);
    let (plain, shifted) =
        (select(&a, &b, &options).unwrap(), select(&(&a + 2.0), &(&b + 2.0), &options).unwrap());
    assert!(!says(&plain, "most of the norm") && says(&shifted, "an offset holds"), "{:?}", shifted.notes);
    a.row_mut(41).mapv_inplace(|x| 100.0 * x);
    assert!(says(&select(&a, &b, &options).unwrap(), "row 42 "));
}
