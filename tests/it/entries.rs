//! Gates for the output of a kernel: entry by entry, NaN, and batch axes.

use approxmm::{Evidence, Options, judge};
use ndarray::{Array2, Zip, array};
use proptest::prelude::*;

use crate::encoders::{encoded, npy_with};
use crate::sandbox::Sandbox;
use crate::support::*;

proptest! {
    #![proptest_config(cases(40))]

    /// Integers and powers of two make the oracle exact, and put many entries right on the limit.
    #[test]
    fn mismatches_are_those_of_the_definition(m in 1..150usize, n in 1..9usize, p in 1..150usize, seed: u64, rtol in 0..3u8, atol in 0..3u8) {
        let (a, b) = pair(m, n, p, seed);
        let (a, b, rtol, atol) = (a.round(), (b * 2.0).round() / 4.0, f64::from(rtol) / 4.0, f64::from(atol) / 4.0);
        let exact = a.dot(&b);
        let c = &exact + gaussian(m, p, !seed).round() / 4.0;
        let report = judge(&a, &b, &c, &Options::new().rtol(rtol).atol(atol)).unwrap();
        let times = Zip::from(&c).and(&exact).map_collect(|c, x| ((c - x).abs() / (atol + rtol * x.abs())).max(0.0));
        let entries = report.entries.unwrap();
        prop_assert_eq!(entries.mismatched as usize, times.iter().filter(|&&times| times > 1.0).count());
        prop_assert_eq!(times[(entries.worst.row, entries.worst.column)], times.fold(0.0, |most: f64, &x| most.max(x)));
        prop_assert_eq!(report.within_budget(), entries.mismatched == 0);
    }
}

#[test]
fn an_entry_is_judged_against_the_true_product_and_not_its_rounding() {
    let (a, b) = (array![[1e17, 1.0, -1e17]], Array2::<f64>::ones((3, 1)));
    let passes =
        |entry: f64| judge(&a, &b, &array![[entry]], &Options::new().rtol(1e-3)).unwrap().within_budget();
    assert!(passes(1.0) && !passes(0.0) && !passes(1.01));
    let cancelling =
        judge(&array![[3.0, -3.0]], &array![[0.1], [0.1]], &array![[0.0]], &Options::new().rtol(1e-5));
    assert!(cancelling.unwrap().within_budget());
}

#[test]
fn both_budgets_must_hold() {
    let (a, b, c) = (array![[1.0], [100.0]], array![[1.0]], array![[1.5], [100.0]]);
    for (tol, rtol, met) in [(1e-2, 0.6, true), (1e-3, 0.6, false), (1e-2, 0.4, false)] {
        assert_eq!(judge(&a, &b, &c, &Options::new().tol(tol).rtol(rtol)).unwrap().within_budget(), met);
    }
}

#[test]
fn nan_and_infinity_fail_a_gate_and_are_an_error_without_one() {
    let folder = Sandbox::new();
    for (side, bad) in [(9, f64::NAN), (9, f64::INFINITY), (600, f64::NAN), (600, f64::NEG_INFINITY)] {
        let (a, b) = pair(side, side, side, 1);
        let mut c = a.dot(&b);
        c[(3, 4)] = bad;
        folder.save("a.npy", &a).save("b.npy", &b).save("c.npy", &c);
        for budget in ["--tol 1e300", "--abs-tol 1e300 --per-row", "--rtol 1"] {
            let run = folder.run(1, &format!("error-bound a.npy b.npy --product c.npy {budget}"));
            run.says(&["row 4, column 5", "over budget"]);
            assert!(run.json()["budget"]["met"] == false && run.json()["error"]["worst_row"]["index"] == 3);
        }
        folder.run(2, "error-bound a.npy b.npy --product c.npy").says(&["c.npy", "row 4, column 5"]);
    }
}

#[test]
fn an_error_is_computed_outright_on_request() {
    let (a, b) = pair(600, 600, 600, 1);
    let error = judge(&a, &b, &(a.dot(&b) * 1.25), &Options::new().outright(true)).unwrap().error;
    assert!(error.kind == Evidence::Exact && (error.relative - 0.25).abs() < 1e-12);
}

#[test]
fn batch_axes_are_rows_in_either_order_and_come_back() {
    let ((a, b), folder) = (pair(6, 4, 5, 1), Sandbox::new());
    let in_fortran_order = Array::from_shape_fn((4, 6), |(l, at)| a[(at % 2 * 3 + at / 2, l)]);
    folder.save("b.npy", &b);
    for (stored, fortran) in [(&a, false), (&in_fortran_order, true)] {
        folder.write("a.npy", npy_with(1, "'<f8'", fortran, "(2, 3, 4)", &encoded(stored, f64::to_le_bytes)));
        folder.run(0, "multiply -m exact a.npy b.npy -o c.npy");
        assert!(relative_error(&folder.load("c.npy"), &a.dot(&b)) < 1e-15);
        assert!(String::from_utf8_lossy(&folder.bytes("c.npy")).contains("(2, 3, 5)"));
        folder.run(0, "error-bound a.npy b.npy --product c.npy --tol 1e-12");
    }
    folder.write("other.npy", npy_with(1, "'<f8'", false, "(3, 2, 5)", &[0; 240]));
    folder.run(2, "error-bound a.npy b.npy --product other.npy").says(&["other.npy", "leading axes"]);
    folder.run(2, "select -k 1 --transpose-a a.npy c.npy").says(&["a.npy", "3-D"]);
    folder.run(2, "multiply -k 1 b.npy a.npy").says(&["a.npy", "b.npy"]);
}
