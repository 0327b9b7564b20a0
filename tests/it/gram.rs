//! XXᵀ stays semidefinite, and says when it has lost rank.

use approxmm::{Measure, Options, Prepared, RouteName, multiply};

use crate::measures::by_definition;
use crate::support::*;

/// Whether Cholesky's method goes through once `shift` times the norm is added to the diagonal.
fn is_semidefinite(matrix: &Array, shift: f64) -> bool {
    let mut rest = matrix + &(Array::eye(matrix.nrows()) * shift * norm(matrix));
    for step in 0..rest.nrows() {
        let (pivot, column) = (rest[(step, step)], rest.row(step).to_owned());
        if pivot <= 0.0 {
            return false;
        }
        (step + 1..rest.nrows()).for_each(|row| rest.row_mut(row).scaled_add(-column[row] / pivot, &column));
    }
    *matrix == matrix.t()
}

/// With more rows than terms, most eigenvalues are zero, and any error that is not of the same form shows.
#[test]
fn a_singular_gram_matrix_gets_no_negative_eigenvalue() {
    with_quick_integers(|| {
        for (m, n) in [(193, 90), (700, 330)] {
            let x = gaussian(m, n, 1);
            let (copy, by_column) =
                (x.t().as_standard_layout().into_owned(), gaussian(n, m, 2).mapv(|x| (9.0 * x) as i16));
            let ready = Prepared::new(&x, &Options::new()).unwrap();
            for measure in [Measure::Dot, Measure::Covariance, Measure::Cosine, Measure::Correlation] {
                for options in [0.2, 2e-3, 1e-5].map(|tol| Options::new().tol(tol).measure(measure)) {
                    let products = [
                        multiply(&x, x.t(), &options),
                        multiply(&x, &copy, &options),
                        multiply(&ready, ready.t(), &options),
                    ];
                    let exact = by_definition(&x, &x, measure);
                    for (c, report) in products.map(Result::unwrap) {
                        assert!(is_semidefinite(&c, 1e-13), "{report:?}");
                        assert!(relative_error(&c, &exact) <= report.error.upper + 1e-14, "{report:?}");
                    }
                    let (c, report) = multiply(by_column.t(), &by_column, &options).unwrap();
                    assert!(is_semidefinite(&c, 1e-13), "{report:?}");
                }
            }
        }
    });
}

#[test]
fn a_lowered_rank_gets_a_warning_and_a_low_one_does_not() {
    let sources = 100.0 * of_rank(1500, 1500, 3, 1);
    for (x, is_lowered) in [(&sources + gaussian(1500, 1500, 2), true), (sources, false)] {
        let (_, report) = multiply(&x, x.t(), &Options::new().tol(1e-3)).unwrap();
        assert_eq!(report.route, Some(RouteName::LowRank));
        assert_eq!(report.warnings().count(), usize::from(is_lowered), "{report:?}");
    }
}
