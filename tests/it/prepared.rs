//! Prepared operands: the certificate for any input, and results that no earlier call changes.

use approxmm::{Dtype, Matrix, Measure, Method, Options, Prepared, factorize, judge, multiply, nearest};
use ndarray::{Array2, Axis, ShapeBuilder, s};
use proptest::prelude::*;
use proptest::sample::select;

use crate::measures::by_definition;
use crate::sandbox::message;
use crate::support::*;

pub fn prepared(matrix: &Array) -> Prepared<'static> {
    Prepared::new(matrix, &Options::new()).unwrap()
}

pub fn is_from_a_form(report: &approxmm::Report) -> bool {
    report.route == Some(approxmm::RouteName::Prepared)
}

fn shaped(kind: usize, rows: usize, columns: usize, seed: u64) -> Array {
    let noise = gaussian(rows, columns, seed);
    match kind {
        0 => noise,
        1 => noise + 3.0,
        2 => noise.mapv(|x| x.powi(5)),
        3 => noise.mapv(f64::signum),
        4 => with_columns_scaled(noise, |column| 0.9f64.powf(column % 200.0)),
        _ => of_rank(rows, columns, 3, seed) + 0.01 * noise,
    }
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn the_limits_hold_on_either_side(
        m in select(vec![1, 2, 3, 4, 7, 16, 50, 300]), n in select(vec![130, 513, 1100]), p in 257..400usize, kinds in [0..6usize, 0..6], seed: u64,
        tol in select(vec![0.2, 5e-2, 1e-2, 1e-3, 1e-5]), scale in select(vec![1.0, 1.0, 1e-9, 1e-30, 1e25]), [is_narrow, by_column, on_the_left]: [bool; 3],
    ) {
        let (x, w) = (shaped(kinds[0], m, n, seed) * scale, shaped(kinds[1], p, n, !seed));
        let x = Array2::from_shape_fn(x.dim().set_f(by_column), |at| x[at]);
        let (ready, options) = (prepared(&w), Options::new().tol(tol).dtype(if is_narrow { Dtype::F32 } else { Dtype::F64 }));
        let ((c, report), exact) = match on_the_left {
            true => (multiply(&ready, x.t(), &options).unwrap(), w.dot(&x.t())),
            false => (multiply(&x, ready.t(), &options).unwrap(), x.dot(&w.t())),
        };
        // The oracle rounds too.
        prop_assert!(relative_error(&c, &exact) <= report.error.upper + 1e-14 && report.error.upper <= tol, "{:?}", report);
    }
}

#[test]
fn a_budget_takes_the_coarsest_form_and_a_form_takes_a_byte_or_two_an_entry() {
    with_quick_integers(|| {
        let (a, b) = pair(5, 1024, 512, 1);
        let w = Prepared::borrowing(&b, &Options::new()).unwrap();
        assert_eq!((w.bytes(), prepared(&b).bytes()), (0, 8 * b.len()));
        for (tol, method, bytes) in [(0.1, Method::Int8, 1.0), (2e-3, Method::Int16, 3.0)] {
            let (c, report) = multiply(&a, &w, &Options::new().tol(tol)).unwrap();
            let (truth, held) = (relative_error(&c, &a.dot(&b)), w.bytes() as f64 / b.len() as f64);
            assert!(is_from_a_form(&report) && report.method == Some(method), "{report:?}");
            assert!(
                (0.8..1.25).contains(&(report.error.relative / truth))
                    && (bytes..bytes + 0.25).contains(&held),
                "{held}: {report:?}"
            );
        }
    });
}

#[test]
fn a_budget_that_separate_norms_just_miss_is_met_by_the_joint_one() {
    with_quick_integers(|| {
        // With so few terms, none can be left to floats.
        let (a, b) = pair(80, 240, 240, 1);
        let w = prepared(&b);
        let apart = multiply(&a, &w, &Options::new().tol(0.2)).unwrap().1;
        let worst =
            strongest_direction(&(multiply(&Array::eye(240), &w, &Options::new().tol(0.2)).unwrap().0 - &b));
        for (a, is_typical) in [(a.clone(), true), (worst * 20.0 + 0.1 * &a, false)] {
            let (c, report) = multiply(&a, &w, &Options::new().tol(0.97 * apart.error.upper)).unwrap();
            assert!(!is_typical || report.method == Some(Method::Int8), "{report:?}");
            assert!(relative_error(&c, &a.dot(&b)) <= report.error.upper + 1e-14, "{report:?}");
        }
    });
}

/// The spectral norm of such weights is far above what they do to most inputs.
#[test]
fn weights_with_a_mean_still_serve_some_rows() {
    with_quick_integers(|| {
        let (a, b) = (gaussian(40, 700, 1), gaussian(700, 300, 2) + 1.0);
        let (c, report) = multiply(&a, prepared(&b), &Options::new().tol(1e-3)).unwrap();
        assert!(
            is_from_a_form(&report) && relative_error(&c, &a.dot(&b)) <= report.error.upper,
            "{report:?}"
        );
    });
}

/// The leading left singular vector of `matrix`, as a row.
pub fn strongest_direction(matrix: &Array) -> Array {
    (0..60).fold(gaussian(1, matrix.nrows(), 9), |x, _| {
        let next = x.dot(matrix).dot(&matrix.t());
        &next / norm(&next)
    })
}

#[test]
fn an_input_that_is_built_from_earlier_errors_is_certified_truly() {
    // The last rows are faint, so an input along them leaves a product that any rounding would swamp.
    let b = with_columns_scaled(gaussian(300, 300, 2), |column| if column < 290.0 { 1.0 } else { 1e-4 })
        .reversed_axes();
    let (w, eye) = (prepared(&b), Array::eye(300));
    for tol in [0.1, 2e-3] {
        let options = Options::new().tol(tol);
        let worst = strongest_direction(&(multiply(&eye, &w, &options).unwrap().0 - &b));
        for (faint, copies) in [(0.0, 1), (3.0, 1), (3.0, 40), (1e3, 1), (1e3, 300)] {
            let x = (&worst + &(&eye.slice(s![299.., ..]) * faint)).select(Axis(0), &vec![0; copies]);
            let (c, report) = multiply(&x, &w, &options).unwrap();
            assert!(
                relative_error(&c, &x.dot(&b)) <= report.error.upper + 1e-13 && report.error.upper <= tol,
                "{report:?}"
            );
        }
    }
}

/// An input with many lines goes by dither, which must not be that of the call before.
#[test]
fn the_usual_routes_round_a_prepared_operand_afresh_for_each_input() {
    with_quick_integers(|| {
        let (b, options) = (gaussian(256, 512, 3), Options::new().tol(0.1));
        let (w, eye) =
            (prepared(&b), Array::eye(256).select(Axis(0), &Vec::from_iter((0..4096).map(|row| row % 256))));
        let errors = [1.0, 2.0].map(|scale| {
            let (c, report) = multiply(&(&eye * scale), &w, &options).unwrap();
            assert!(report.seed == 0 && !is_from_a_form(&report));
            c / scale - eye.dot(&b)
        });
        assert!((&errors[0] * &errors[1]).sum() < 0.3 * norm(&errors[0]) * norm(&errors[1]));
    });
}

#[test]
fn no_result_depends_on_earlier_calls_or_on_other_threads() {
    let (a, b) = pair(12, 600, 300, 4);
    let call = |w: &Prepared, row: usize| {
        let options =
            Options::new().tol([0.1, 2e-3, 1e-6][row % 3]).measure([Measure::Dot, Measure::Cosine][row % 2]);
        multiply(a.slice(s![row..=row, ..]), w, &options).unwrap().0
    };
    let shared = prepared(&b);
    let together = std::thread::scope(|scope| {
        let threads = Vec::from_iter((0..12).map(|row| {
            scope.spawn({
                let shared = &shared;
                move || call(shared, row)
            })
        }));
        Vec::from_iter(threads.into_iter().map(|thread| thread.join().unwrap()))
    });
    assert!(together.iter().enumerate().all(|(row, c)| *c == call(&prepared(&b), row)));
}

#[test]
fn rows_and_measures_get_their_own_limits() {
    with_quick_integers(|| {
        let (x, y) = (
            with_columns_scaled(gaussian(400, 9, 5), |row| 10f64.powf(-row)).reversed_axes(),
            gaussian(200, 400, 6) + 0.5,
        );
        for (measure, w) in [Measure::Dot, Measure::Cosine, Measure::Correlation]
            .into_iter()
            .zip(std::iter::repeat(prepared(&y).t()))
        {
            let (c, report) =
                multiply(&x, &w, &Options::new().tol(1e-2).per_row(true).measure(measure)).unwrap();
            let (exact, upper) =
                (by_definition(&x, &y, measure), report.error.worst_row.unwrap().upper.unwrap());
            let of_row = |row| relative_error(&c.select(Axis(0), &[row]), &exact.select(Axis(0), &[row]));
            assert!((0..9).all(|row| of_row(row) <= upper) && upper <= 1e-2, "{report:?}");
            assert!(is_from_a_form(&report), "{report:?}");
        }
    });
}

#[test]
fn it_is_an_operand_of_every_function_dense_or_sparse() {
    let (a, b) = (gaussian(20, 30, 7), (gaussian(30, 40, 8) * 0.6).round());
    for w in [prepared(&b), Prepared::new(sparse(&b), &Options::new()).unwrap()] {
        let (exact, options) = (a.dot(&b), Options::new().tol(1e-6));
        assert!(relative_error(&multiply(&a, &w, &options).unwrap().0, &exact) <= 1e-6);
        assert!(
            judge(&a, &w, &exact, &options).unwrap().within_budget()
                && factorize(&a, &w, &options).unwrap().1.within_budget()
        );
        assert_eq!(
            multiply(&a, &w, &at(4, Method::Uniform)).unwrap().1.indices,
            multiply(&a, &b, &at(4, Method::Uniform)).unwrap().1.indices
        );
        assert!(
            relative_error(
                &multiply(w.t(), &w, &options.measure(Measure::Cosine)).unwrap().0,
                &by_definition(&b.t().to_owned(), &b.t().to_owned(), Measure::Cosine)
            ) <= 1e-6
        );
    }
}

#[test]
fn a_borrowed_array_may_meet_itself() {
    let x = gaussian(200, 300, 1);
    let (w, options) = (
        Prepared::borrowing(x.t(), &Options::new()).unwrap(),
        Options::new().tol(1e-2).measure(Measure::Cosine),
    );
    assert!(
        relative_error(&multiply(&x, &w, &options).unwrap().0, &by_definition(&x, &x, Measure::Cosine))
            <= 1e-2
    );
    let options = Options::new().top(3);
    assert_eq!(nearest(&x, w.t(), &options).unwrap().indices, nearest(&x, &x, &options).unwrap().indices);
}

#[test]
fn bad_input_is_refused_by_name() {
    let (mut a, b) = pair(2, 300, 200, 1);
    a[(1, 7)] = f64::NAN;
    let (w, options) = (prepared(&b), Options::new().top(1));
    assert!(message(Prepared::new(&a, &options)).contains("row 2, column 8"));
    assert!(message(Prepared::new(&Array::zeros((0, 3)), &options)).contains("empty"));
    assert!(message(multiply(&a, &w, &Options::new().tol(0.1))).contains("row 2, column 8"));
    assert!(message(nearest(&a, w.t(), &options)).starts_with("queries: the entry at row 2"));
    for count in [1, 50] {
        assert!(
            message(nearest(&gaussian(count, 300, 0), &a, &options))
                .starts_with("corpus: the entry at row 2")
        );
    }
    assert!(message(nearest(&b, Matrix::from(&b).t(), &options)).contains("each query has 200 entries"));
    assert!(message(nearest(&b, &b, &options.top(0))).contains("at least 1"));
}

/// The input has the more lines, so it is the side that counts as fixed. The seed must follow it all the same.
#[test]
fn two_prepared_operands_are_rounded_afresh_if_either_changes() {
    with_quick_integers(|| {
        // No form of A serves a budget for each row.
        let (b, options) = (gaussian(256, 200, 3), Options::new().tol(0.5).per_row(true));
        let (w, x) =
            (prepared(&b), Array::eye(256).select(Axis(0), &Vec::from_iter((0..2048).map(|row| row % 256))));
        let errors = [1.0, 2.0].map(|scale| {
            let (c, report) = multiply(prepared(&(&x * scale)), &w, &options).unwrap();
            assert!(report.error.failure_probability > 0.0 && !is_from_a_form(&report), "{report:?}");
            c / scale - x.dot(&b)
        });
        assert!((&errors[0] * &errors[1]).sum() < 0.3 * norm(&errors[0]) * norm(&errors[1]));
    });
}
