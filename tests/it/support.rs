//! Random matrices, and oracles that share no code with the library.

use approxmm::{Matrix, Method, Options, Report};
use ndarray::Array2;
use proptest::test_runner::{Config, RngSeed};
use rand::{RngExt, SeedableRng};

pub type Array = Array2<f64>;

pub const TERM_METHODS: [Method; 8] = [
    Method::Greedy,
    Method::Uniform,
    Method::Power,
    Method::Determinantal,
    Method::Metropolis,
    Method::Importance,
    Method::Pivoted,
    Method::Forward,
];

pub const SHORT_METHODS: [Method; 3] = [Method::Single, Method::Int16, Method::Int8];

pub fn all_methods() -> impl Iterator<Item = Method> {
    <Method as clap::ValueEnum>::value_variants().iter().copied()
}

/// Seeded, so that a run is repeatable and leaves no files.
pub fn cases(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

pub fn gaussian(rows: usize, columns: usize, seed: u64) -> Array {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    Array::from_shape_simple_fn((rows, columns), || rng.sample(rand_distr::StandardNormal))
}

pub fn pair(m: usize, n: usize, p: usize, seed: u64) -> (Array, Array) {
    (gaussian(m, n, seed), gaussian(n, p, !seed))
}

pub fn of_rank(rows: usize, columns: usize, rank: usize, seed: u64) -> Array {
    let (left, right) = pair(rows, rank, columns, seed);
    left.dot(&right)
}

/// `a` with column j multiplied by `scale(j)`.
pub fn with_columns_scaled(mut a: Array, scale: impl Fn(f64) -> f64) -> Array {
    a.indexed_iter_mut().for_each(|((_, j), entry)| *entry *= scale(j as f64));
    a
}

/// The non-zeros of `matrix`, as a sparse operand.
pub fn sparse(matrix: &Array) -> Matrix<'static> {
    let entries = matrix.indexed_iter().filter(|(_, value)| **value != 0.0);
    let ((rows, columns), values): ((Vec<_>, Vec<_>), Vec<f64>) = entries.unzip();
    Matrix::from_coo(matrix.dim(), &rows, &columns, &values).unwrap()
}

pub fn norm(matrix: &Array) -> f64 {
    let peak = matrix.fold(f64::MIN_POSITIVE, |peak, entry| peak.max(entry.abs()));
    peak * matrix.fold(0.0, |sum, entry| sum + (entry / peak).powi(2)).sqrt()
}

pub fn relative_error(c: &Array, exact: &Array) -> f64 {
    norm(&(c - exact)) / norm(exact).max(f64::MIN_POSITIVE)
}

pub fn at(k: usize, method: Method) -> Options {
    Options::new().k(k).method(method)
}

/// Asserts that the report's interval holds the true error. A product in f64 is no oracle for that.
#[track_caller]
pub fn assert_covers(report: &Report, truth: f64) {
    let error = report.error;
    assert!(error.lower <= truth && truth <= error.upper, "{truth:e} is outside {report:?}");
}

/// The rank-one matrix of term `i`.
pub fn term(a: &Array, b: &Array, i: usize) -> Array {
    Array::from_shape_fn((a.nrows(), b.ncols()), |(row, column)| a[(row, i)] * b[(i, column)])
}

/// What is left of AB after projecting on `terms`, by Gram-Schmidt on the matrices themselves.
pub fn least_error(a: &Array, b: &Array, terms: &[usize]) -> f64 {
    let mut basis: Vec<Array> = Vec::new();
    let reduced =
        |x: Array, basis: &[Array]| basis.iter().fold(x, |x, unit| &x - &(unit * (&x * unit).sum()));
    for &i in terms {
        let rest = reduced(term(a, b, i), &basis);
        basis.push(&rest / norm(&rest));
    }
    norm(&reduced(a.dot(b), &basis))
}

/// Runs a `test` of the integer routes. Where `auto` finds integers too slow on this processor, the test runs in a
/// process of its own that emulates them.
pub fn with_quick_integers(test: impl FnOnce()) {
    let (a, b) = pair(400, 400, 400, 1);
    let method_at = |tol| approxmm::multiply(&a, &b, &Options::new().tol(tol)).unwrap().1.method;
    if method_at(0.1) == Some(Method::Int8) && method_at(2e-3) == Some(Method::Int16) {
        return test();
    }
    assert_ne!(std::env::var("APPROXMM_SIMD").as_deref(), Ok("emulated"), "auto takes no integers");
    let name = std::thread::current().name().expect("the test's name").to_owned();
    let mut again = std::process::Command::new(std::env::current_exe().unwrap());
    let output = again.args(["--exact", &name]).env("APPROXMM_SIMD", "emulated").output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(printed.contains("1 passed"), "{printed}");
}
