//! Inputs for which a certificate has been wrong.

use approxmm::{Dtype, Holds, Matrix, Method, Options, Weights, error_bound, factorize, judge, multiply};
use ndarray::{Array2, Axis, array, concatenate};

use crate::encoders::npy_with;
use crate::rational::{Exact, Norm, Truth};
use crate::sandbox::Sandbox;
use crate::support::*;

/// The least integer that f64 cannot hold, and the one that it is read as.
const WIDE: [i64; 2] = [(1 << 53) + 1, 1 << 53];

fn from_file(content: impl AsRef<[u8]>) -> Matrix<'static> {
    Sandbox::new().write("x", content).read("x").unwrap()
}

/// The row [x, y] by every way in.
fn rows_of([x, y]: [i64; 2]) -> Vec<Matrix<'static>> {
    let bytes = [x.to_le_bytes(), y.to_le_bytes()].concat();
    vec![
        from_file(npy_with(1, "'<i8'", false, "(1, 2)", &bytes)),
        from_file(npy_with(1, "'>u8'", false, "(1, 2)", &[x.to_be_bytes(), y.to_be_bytes()].concat())),
        from_file(format!("{x},{y}\n")),
        from_file(format!("start;end\n{x};{y}\n")),
        from_file(format!("%%MatrixMarket matrix array integer general\n1 2\n{x}\n{y}\n")),
        from_file(format!("%%MatrixMarket matrix coordinate integer general\n1 2 2\n1 1 {x}\n1 2 {y}\n")),
        Matrix::from_coo((1, 2), &[0, 0], &[0, 1], &[x, y]).unwrap(),
    ]
}

#[test]
fn integers_rounded_on_reading_count_as_error() {
    let signs = array![[1.0], [-1.0]];
    for [x, y] in [WIDE, [1_700_000_000_000_001_100, 1_700_000_000_000_000_000]] {
        let difference = Exact::of_integers(&array![[x - y]]);
        for row in rows_of([x, y]) {
            for (a, b) in [(row.clone(), Matrix::from(&signs)), (signs.t().into(), row.t())] {
                for method in all_methods() {
                    let (c, report) = multiply(&a, &b, &at(2, method).tol(1e-6)).unwrap();
                    Truth::of(&c, &difference).confirms(&report);
                    assert!(report.notes.iter().any(|note| note.contains("rounded to f64")), "{report:?}");
                }
                assert!(
                    !judge(&a, &b, &array![[0.0]], &Options::new().abs_tol(0.5)).unwrap().within_budget()
                );
            }
        }
    }
}

#[test]
fn large_integers_that_f64_holds_cost_nothing() {
    for row in rows_of([(1 << 60) + 256, 1 << 60]) {
        let (c, report) = multiply(row, &array![[1.0], [-1.0]], &Options::new().tol(1e-9)).unwrap();
        assert!(c == array![[256.0]] && report.within_budget(), "{report:?}");
    }
}

#[test]
fn integers_rounded_in_a_judged_product_count_as_error() {
    let (a, b) = (array![[1.0]], Array::from_elem((1, 2), WIDE[1] as f64));
    let truth = Truth::new(&Exact::of_integers(&array![WIDE]), &Exact::product(&a, &b));
    for c in rows_of(WIDE) {
        truth.confirms(&judge(&a, &b, c, &Options::new().abs_tol(0.5)).unwrap());
    }
}

/// A last slab of one row meets another kernel, which rounds terms that cancel differently.
#[test]
fn a_product_is_written_as_it_was_measured_in_doubled_precision() {
    for (m, p) in [(175, 3000), (13108, 40)] {
        let (x, y) = pair(m, 1, p, 1);
        let (mut a, b) =
            (concatenate![Axis(1), x * 1e-9, Array::zeros((m, 1))], concatenate![Axis(0), y, -&y]);
        a.row_mut(m - 1).fill(0.7);
        let (c, report) = multiply(&a, &b, &at(2, Method::Greedy).tol(1e-12)).unwrap();
        Truth::of(&c, &Exact::product(&a, &b)).confirms(&report);
        assert!(c == multiply(&a, &b, &at(2, Method::Greedy)).unwrap().0);
    }
}

#[test]
fn fitted_weights_do_no_worse_than_ones_on_nearly_equal_terms() {
    for (seed, gap) in (0..).zip([1e-5, 1e-7, 1e-8, 1e-9, 1e-11]) {
        let ((x, y), (dx, dy)) = (pair(6, 1, 5, seed), pair(6, 1, 5, seed + 50));
        let a = concatenate![Axis(1), x, &dx * gap - &x, gaussian(6, 1, 9) * (1e-4 * gap)];
        let b = concatenate![Axis(0), y, &dy * gap + &y, gaussian(1, 5, 10)];
        let product = Exact::product(&a, &b);
        let error = |options: &Options| Truth::of(&multiply(&a, &b, options).unwrap().0, &product).error;
        let ones = error(&at(2, Method::Greedy).weights(Weights::None));
        for weights in [Weights::Optimal, Weights::Nonnegative] {
            let options = at(2, Method::Greedy).weights(weights);
            // The bounds are for exact arithmetic, and forming C rounds by a part of this error.
            let error = error(&options).times(0.5);
            assert!(error <= ones, "{weights} at {gap:e}");
            let bounds = error_bound(&a, &b, &options).unwrap().bounds;
            assert!(bounds["triangle"].unwrap().applies, "{weights} at {gap:e}");
            for (name, bound) in bounds {
                let bound = bound.filter(|bound| bound.applies && bound.holds == Holds::Always);
                assert!(bound.is_none_or(|bound| error <= Norm::of(bound.absolute)), "{name} at {gap:e}");
            }
        }
    }
}

#[test]
fn sums_of_duplicate_f32_entries_are_not_taken_to_fit_f32() {
    let a = Matrix::from_coo((1, 1), &[0, 0], &[0, 0], &[1f32, 2f32.powi(-25)]).unwrap();
    let (factors, report) = factorize(a, &array![[1f32]], &Options::new().method(Method::Exact)).unwrap();
    let c = Exact::product(&factors.left, &factors.right);
    assert_eq!(report.dtype, Dtype::F32);
    Truth::new(&c, &Exact::of(&array![[1.0 + 2f64.powi(-25)]])).confirms(&report);
}

#[test]
fn duplicate_entries_that_cancel_leave_their_exact_sum() {
    let banner = "%%MatrixMarket matrix coordinate real general\n1 1";
    let [x, y] = WIDE;
    for a in [
        Matrix::from_coo((1, 1), &[0; 3], &[0; 3], &[1e30, 1.0, -1e30]).unwrap(),
        Matrix::from_coo((1, 1), &[0; 2], &[0; 2], &[x, -y]).unwrap(),
        from_file(format!("{banner} 3\n1 1 1e30\n1 1 1\n1 1 -1e30\n")),
        from_file(format!("{banner} 2\n1 1 {x}\n1 1 -{y}\n")),
    ] {
        let (c, report) = multiply(a, &array![[3.0]], &Options::new().tol(1e-9)).unwrap();
        assert!(c == array![[3.0]] && report.within_budget(), "{report:?}");
    }
}

#[test]
fn a_zero_product_passes_nothing_but_zero() {
    let zeros = [
        (Array2::zeros((1, 2)), array![[1.0], [2.0]]),
        (array![[1e200, 0.0]], array![[0.0], [1e200]]),
        (array![[1.0, 1.0]], array![[0.5], [-0.5]]),
    ];
    for (a, b) in &zeros {
        for entry in [1e-170, 1e-300, 5e-324] {
            let (c, options) = (array![[entry]], Options::new().tol(0.5));
            let report = judge(a, b, &c, &options).unwrap();
            assert!(!report.within_budget(), "{report:?}");
            Truth::of(&c, &Exact::product(a, b)).confirms(&report);
        }
    }
    let (a, b) = &zeros[0];
    assert!(judge(a, b, &array![[0.0]], &Options::new().tol(0.5)).unwrap().within_budget());
}

#[test]
fn a_tiny_term_with_a_huge_weight_counts_in_full() {
    let (a, b) = (array![[1.0, 1e-85]], array![[1.0], [1e-85]]);
    for seed in 0..8 {
        let options = at(1, Method::Uniform).weights(Weights::Importance).dtype(Dtype::F32).seed(seed);
        let (factors, report) = factorize(&a, &b, &options.tol(1e-12)).unwrap();
        Truth::new(&Exact::product(&factors.left, &factors.right), &Exact::product(&a, &b)).confirms(&report);
    }
}

#[test]
fn wide_duplicates_in_text_do_not_cancel_unnoticed() {
    for (x, y) in [
        ("9007199254740993.0", "9007199254740992"),
        ("1361129467683753853853498429727072845825", "1361129467683753853853498429727072845824"),
    ] {
        let a =
            from_file(format!("%%MatrixMarket matrix coordinate real general\n1 1 2\n1 1 {x}\n1 1 -{y}\n"));
        let (c, report) = multiply(a, &array![[1.0]], &Options::new().method(Method::Exact)).unwrap();
        Truth::of(&c, &Exact::of(&array![[1.0]])).confirms(&report);
    }
}

#[test]
fn the_schur_bound_holds_for_the_weights_that_were_computed() {
    let a = array![[0.6833375820118776, -0.6835350239669693, -1.0330884680440233e-5, 0.6835352427211412]];
    let b = array![
        [0.23911260592524702, 0.8811345818463444],
        [0.23921569807512735, 0.8811621385138564],
        [-0.3759088398742386, 0.06992485160564132],
        [0.23921593286065998, 0.8811622080695222],
    ];
    let report = error_bound(&a, &b, &at(2, Method::Power).seed(1809)).unwrap();
    let bound = report.bounds["schur_trace"].unwrap();
    assert!(!bound.applies || report.error.absolute <= bound.absolute, "{report:?}");
}

#[test]
fn duplicate_integers_of_any_length_are_summed_exactly() {
    let folder = Sandbox::new();
    for digits in ["100000000000000002333333333333333333".to_owned(), "3".repeat(41), "3".repeat(300)] {
        let one_more = format!("{}4", &digits[..digits.len() - 1]);
        let entries = format!("1 2 3\n1 1 {one_more}\n1 1 -{digits}\n1 2 1\n");
        folder.write("a.mtx", format!("%%MatrixMarket matrix coordinate integer general\n{entries}"));
        folder.write("b.csv", "1\n1\n").run(0, "multiply a.mtx b.csv --tol 1e-9 -o c.npy");
        assert_eq!(folder.load("c.npy")[(0, 0)], 2.0);
    }
}
