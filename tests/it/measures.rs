//! Cosine, covariance and correlation against their definitions.

use approxmm::{Matrix, Measure, Method, Options, error_bound, factorize, judge, multiply, select};
use ndarray::{Array2, Axis, ShapeBuilder, array};
use proptest::prelude::*;

use crate::sandbox::message;
use crate::support::*;

const MEASURES: [Measure; 3] = [Measure::Cosine, Measure::Covariance, Measure::Correlation];

pub fn standardised(x: &Array, measure: Measure) -> Array {
    let mut x = x.clone();
    for mut row in x.rows_mut() {
        if matches!(measure, Measure::Covariance | Measure::Correlation) {
            row -= row.mean().unwrap();
        }
        match measure {
            Measure::Covariance => row /= (row.len() as f64 - 1.0).sqrt(),
            Measure::Cosine | Measure::Correlation => row /= row.dot(&row).sqrt().max(f64::MIN_POSITIVE),
            _ => {}
        }
    }
    x
}

/// Between the rows of `x` and those of `y`.
pub fn by_definition(x: &Array, y: &Array, measure: Measure) -> Array {
    standardised(x, measure).dot(&standardised(y, measure).t())
}

/// Small integers. Some rows are full, some nearly empty, and the first is zero.
fn counts(rows: usize, columns: usize, seed: u64) -> Array {
    let noise = gaussian(rows, columns, seed);
    Array::from_shape_fn(noise.dim(), |(i, j)| {
        (3.0 * noise[(i, j)] + [-99.0, -3.0, 0.0, 9.0][i.min(i % 3 + 1)]).round().max(0.0)
    })
}

fn forms(x: &Array) -> [Matrix<'static>; 2] {
    [sparse(x), sparse(&x.t().to_owned()).t()]
}

proptest! {
    #![proptest_config(cases(12))]

    #[test]
    fn every_method_measures_dense_and_sparse_operands(m in 2..50usize, n in 9..40usize, p in 2..50usize, seed: u64) {
        let (x, y) = (counts(m, n, seed), counts(p, n, !seed));
        let by_column = Array2::from_shape_fn(x.dim().f(), |at| x[at] as u8);
        let ([x_rows, x_columns], [y_rows, y_columns]) = (forms(&x), forms(&y));
        let pairs = [((&x).into(), y.t().into()), ((&by_column).into(), y_rows.t()), (x_columns, y.t().into()), (x_rows, y_columns.t())];
        for (measure, (a, b)) in MEASURES.into_iter().flat_map(|measure| pairs.iter().map(move |pair| (measure, pair))) {
            let exact = by_definition(&x, &y, measure);
            let dense_terms = multiply(&x, y.t(), &at(3, Method::Uniform).measure(measure)).unwrap().0;
            for method in all_methods() {
                let (c, report) = multiply(a, b, &at(3, method).measure(measure)).unwrap();
                let (truth, error) = (relative_error(&c, &exact), report.error);
                // The oracle rounds too.
                prop_assert!(error.lower - 1e-14 <= truth && truth <= error.upper, "{}: {:?}", truth, report);
                prop_assert!(report.shape.n == n && report.measure == measure && (method != Method::Exact || truth < 1e-13));
                prop_assert!(method != Method::Uniform || relative_error(&c, &dense_terms) < 1e-9);
            }
        }
    }
}

#[test]
fn a_sparse_correlation_matrix_is_symmetric_with_every_method_and_budget() {
    let x = counts(40, 60, 1);
    let (exact, x) = (by_definition(&x, &x, Measure::Correlation), sparse(&x));
    let budgets =
        [false, true].map(|per_row| Options::new().tol(0.3).per_row(per_row).method(Method::Lowrank));
    for options in all_methods().map(|method| at(5, method)).chain(budgets) {
        let (c, report) = multiply(&x, x.t(), &options.measure(Measure::Correlation)).unwrap();
        assert!(c == c.t() && relative_error(&c, &exact) <= report.error.upper, "{report:?}");
        assert!(report.notes.iter().any(|note| note.contains("1 of the 40 rows of A are constant")));
    }
}

#[test]
fn a_large_mean_or_scale_costs_no_digits() {
    let x = counts(9, 50, 2);
    let shifted = &x + 2f64.powi(52);
    let scaled = &x * &Array::from_shape_fn((9, 1), |(i, _)| 2f64.powi(250 * i as i32 - 1000));
    for (moved, measure) in [
        (&shifted, Measure::Covariance),
        (&shifted, Measure::Correlation),
        (&scaled, Measure::Cosine),
        (&scaled, Measure::Correlation),
    ] {
        for moved in [moved.into(), sparse(moved)] {
            let (c, report) =
                multiply(&moved, moved.t(), &Options::new().tol(1e-11).measure(measure)).unwrap();
            assert!(
                report.within_budget() && relative_error(&c, &by_definition(&x, &x, measure)) < 1e-14,
                "{measure}"
            );
        }
    }
}

#[test]
fn integers_that_reading_rounds_widen_the_limits_of_a_correlation() {
    let ticks = array![[0, 100, 300, 700], [0, 300, 100, 900]];
    let (stamps, ticks) =
        (ticks.mapv(|tick: i64| tick + 1_700_000_000_000_000_000), ticks.mapv(|tick| tick as f64));
    let (c, report) =
        multiply(&stamps, stamps.t(), &Options::new().method(Method::Exact).measure(Measure::Correlation))
            .unwrap();
    let truth = relative_error(&c, &by_definition(&ticks, &ticks, Measure::Correlation));
    assert!(truth > 1e-3 && truth <= report.error.upper, "{truth}: {report:?}");
}

#[test]
fn the_other_commands_take_a_measure() {
    let x = of_rank(30, 20, 3, 1) + 5.0;
    let (exact, options) =
        (by_definition(&x, &x, Measure::Covariance), Options::new().measure(Measure::Covariance).tol(1e-6));
    assert!(judge(&x, x.t(), &exact, &options.clone().per_row(true).rtol(1e-6)).unwrap().within_budget());
    assert!(!judge(&x, x.t(), &x.dot(&x.t()), &options).unwrap().within_budget());
    assert_eq!(factorize(&x, x.t(), &options).unwrap().1.k, Some(3));
    assert_eq!(select(&x, x.t(), &options).unwrap().k, Some(6));
    assert!(error_bound(&x, x.t(), &options.clone().k(3).method(Method::Lowrank)).unwrap().within_budget());
    let column = x.column(0).insert_axis(Axis(1));
    assert!(message(multiply(column, column.t(), &options)).contains("n is 1"));
}

#[test]
fn a_covariance_of_subnormal_numbers_counts_what_underflows() {
    let (x, y) =
        (array![[200.0, 0.0, 0.0, 400.0, 0.0, 0.0, 0.0]], array![[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 9.0]]);
    let (tiny, huge) = (&x * 5e-324, &y * 2f64.powi(1000));
    let (c, report) =
        multiply(&tiny, huge.t(), &Options::new().method(Method::Exact).measure(Measure::Covariance))
            .unwrap();
    let truth = relative_error(&c, &(by_definition(&x, &y, Measure::Covariance) * 2f64.powi(-74)));
    assert!(truth > 1e-4 && truth <= report.error.upper, "{truth}: {report:?}");
}

#[test]
fn zeros_of_a_measure_meet_budgets_for_rows_and_entries() {
    let (eye, each_row) = (Array::eye(3), Options::new().tol(1e-3).per_row(true));
    for (b, measure) in
        [(array![[1.0], [0.0], [0.0]], Measure::Cosine), (Array::ones((3, 1)), Measure::Correlation)]
    {
        assert!(
            multiply(&eye, &b, &each_row.clone().measure(measure)).unwrap().1.within_budget(),
            "{measure}"
        );
    }
    let each_entry = Options::new().measure(Measure::Cosine).rtol(1e-3);
    assert!(judge(&eye, &eye, &eye, &each_entry).unwrap().within_budget());
    assert!(
        !judge(&array![[1e300, 1e-300]], &array![[0.0], [1.0]], &array![[0.0]], &each_entry)
            .unwrap()
            .within_budget()
    );
}
