//! Every claim of a report, against exact arithmetic and with no slack.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use approxmm::{Dtype, ErrorKind, Evidence, Matrix, Method, Options, Report, factorize, judge, multiply};
use proptest::prelude::*;
use proptest::sample::select;

use crate::hard_inputs::{HARDSHIPS, Hardship, Side, Storage};
use crate::rational::{Exact, Truth, confirm_rows};
use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum Form {
    Dense,
    Factors,
}

struct Problem<'a> {
    a: Matrix<'a>,
    b: Matrix<'a>,
    product: Exact,
}

impl<'a> Problem<'a> {
    fn new([a, b]: &'a [Side; 2], storage: [Storage; 2]) -> Self {
        Self { a: a.matrix(storage[0]), b: b.matrix(storage[1]), product: a.exact().times(&b.exact()) }
    }

    /// Runs and checks. `None` if the budget is out of reach, or the method has no factors.
    fn check(&self, options: &Options, form: Form) -> Option<(Truth, Report)> {
        let outcome = match form {
            Form::Dense => multiply(&self.a, &self.b, options).map(|(c, report)| (Exact::of(&c), report)),
            Form::Factors => factorize(&self.a, &self.b, options)
                .map(|(factors, report)| (Exact::product(&factors.left, &factors.right), report)),
        };
        match outcome {
            Ok((c, report)) => {
                let truth = Truth::new(&c, &self.product);
                truth.confirms(&report);
                if report.budget.is_some_and(|budget| budget.per_row) {
                    confirm_rows(&c, &self.product, &report);
                }
                Some((truth, report))
            }
            Err(error) => {
                let expected = matches!(error.kind(), ErrorKind::Unreachable | ErrorKind::Overflow);
                assert!(expected || error.to_string().contains("has no factors"), "{error}");
                None
            }
        }
    }

    /// Checks a run with no budget, and then with budgets just to each side of its true error.
    fn check_close_calls(&self, options: &Options, form: Form) {
        let Some((truth, _)) = self.check(options, form) else { return };
        let usable = |tol: f64| tol.clamp(1e-300, 1e300);
        self.check(&options.clone().tol(usable(1.001 * truth.relative())), form);
        self.check(&options.clone().abs_tol(usable(0.999 * truth.absolute())), form);
    }
}

fn variants() -> impl Iterator<Item = (Method, Dtype, Form)> {
    let outputs = [Dtype::F64, Dtype::F32].map(|dtype| [(dtype, Form::Dense), (dtype, Form::Factors)]);
    all_methods().flat_map(move |method| outputs.concat().into_iter().map(move |(x, y)| (method, x, y)))
}

fn storages() -> impl Strategy<Value = [Storage; 2]> {
    proptest::array::uniform2(select(&[Storage::Dense, Storage::Dense, Storage::Sparse][..]))
}

proptest! {
    #![proptest_config(cases(42))]

    #[test]
    fn gates_claim_nothing_false(
        hardship in select(&HARDSHIPS[..]), shape in [1..7usize, 1..6usize, 1..7usize],
        storage in storages(), dropped in 0..4usize, seed: u64,
    ) {
        let sides = hardship.operands(shape, seed);
        let (problem, k) = (Problem::new(&sides, storage), (2 * shape[1]).saturating_sub(dropped).max(1));
        for (method, dtype, form) in variants() {
            problem.check_close_calls(&at(k, method).dtype(dtype).seed(seed), form);
        }
    }

    #[test]
    fn searches_claim_nothing_false(
        hardship in select(&HARDSHIPS[..]), shape in [1..7usize, 1..6usize, 1..7usize],
        storage in storages(), tol in select(&[0.3, 1e-3, 1e-7, 1e-13, 1e-15, 2e-16][..]), seed: u64,
    ) {
        let sides = hardship.operands(shape, seed);
        let problem = Problem::new(&sides, storage);
        for (method, dtype, form) in variants() {
            problem.check(&Options::new().tol(tol).method(method).dtype(dtype).seed(seed).per_row(seed % 2 == 0), form);
        }
    }
}

/// Sparse arithmetic is costed so high that a product small enough for the oracle is probed.
#[test]
fn probed_intervals_claim_nothing_false() {
    for (hardship, seed) in HARDSHIPS.into_iter().zip(0..) {
        let sides = hardship.operands([64, 400, 64], seed);
        let problem = Problem::new(&sides, [Storage::Sparse; 2]);
        let mut probed = 0;
        // A different third of the variants for each input keeps this quick.
        for (method, dtype, form) in variants().skip(seed as usize % 3).step_by(3) {
            let outcome = problem.check(&at(3, method).dtype(dtype).seed(seed), form);
            problem.check(&at(3, method).dtype(dtype).tol(1e-3).per_row(true), form);
            probed += usize::from(outcome.is_some_and(|(_, report)| report.error.kind == Evidence::Estimate));
        }
        assert!(probed > 10, "{hardship:?} was probed {probed} times");
    }
}

/// Judges the product in f64 against `margin` times its own error, which only doubled precision can.
fn judged_in_doubled_precision(hardship: Hardship, p: usize, margin: f64, seed: u64) -> Report {
    let sides = hardship.operands([5, 20, p], seed);
    let Problem { a, b, product } = Problem::new(&sides, [Storage::Dense; 2]);
    let (c, _) = multiply(&a, &b, &Options::new().method(Method::Exact)).unwrap();
    let (truth, doubled) = (Truth::of(&c, &product), Arc::new(AtomicBool::new(false)));
    let seen = doubled.clone();
    let options = Options::new().tol(margin * truth.relative()).seed(seed).progress(move |activity, _| {
        seen.fetch_or(activity == "measuring the rounding error", Ordering::Relaxed);
    });
    let report = judge(&a, &b, &c, &options).unwrap();
    truth.confirms(&report);
    assert!(doubled.load(Ordering::Relaxed) && report.within_budget() == (margin > 1.0), "{report:?}");
    report
}

#[test]
fn doubled_precision_settles_a_gate_by_probes_or_entry_by_entry() {
    for hardship in [Hardship::Cancelling, Hardship::Graded, Hardship::Biased, Hardship::Integers] {
        for (p, margin, kind) in [
            (7, 1.0 + 1e-6, Evidence::Exact),
            (7, 1.0 - 1e-6, Evidence::Exact),
            (300, 1.0 + 1e-6, Evidence::Exact),
            (300, 2.0, Evidence::Estimate),
            (40, 0.2, Evidence::Estimate),
        ] {
            for seed in 0..3 {
                assert_eq!(judged_in_doubled_precision(hardship, p, margin, seed).error.kind, kind);
            }
        }
    }
}
