//! Approximate matrix products with a certified error.
//!
//! A is m×n and B is n×p. Term i is column i of A times row i of B. Norms are Frobenius, and the
//! relative error of an answer C is ‖AB − C‖ / ‖AB‖.
//!
//! ```
//! use approxmm::Options;
//! use ndarray::Array2;
//!
//! let a = Array2::from_shape_fn((300, 200), |(i, j)| 1.0 / (1 + i + j) as f64);
//! let (factors, report) = approxmm::factorize(&a, a.t(), &Options::new().tol(1e-6))?;
//! assert!(report.error.upper <= 1e-6);
//! assert!(factors.left.ncols() < 10);
//! # Ok::<(), approxmm::Error>(())
//! ```
//!
//! Work runs on the current rayon pool. In the default build, the same inputs and seed give the
//! same bits at any number of threads, unless a note says that memory ran short. [`io`] reads and writes matrix files.
//!
//! The default `cli` feature builds the command. With `default-features = false` the library comes alone.

// The command is written against the public API, under the name that other crates use.
#[cfg(feature = "cli")]
extern crate self as approxmm;

mod api;
mod certify;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod compare;
mod error;
mod gemm;
pub mod io;
mod job;
mod kernel;
mod linalg;
mod matrix;
mod measure;
mod memory;
mod methods;
mod missing;
mod plan;
mod points;
mod product;
mod random;
mod routes;
mod search;
mod simd;
#[cfg(test)]
mod testing;
mod theory;
pub mod threads;

pub use api::factors::Factors;
pub use api::kernel_matrix::{KernelMatrix, Profile};
pub use api::method::{Dtype, Keep, Measure, Method, Missing, Weights};
pub use api::monitor::Cancel;
pub use api::neighbours::Neighbours;
pub use api::options::Options;
pub use api::prepared::Prepared;
pub use api::report::{
    Accuracy, Bound, BudgetVerdict as Budget, Entries, Evidence, Holds, Input, Inputs, Report, RouteName,
    Seconds, Shape, WorstEntry, WorstRow,
};
pub use api::selection::Selection;
pub use api::sparse::SparseRows;
pub use api::spelling::Spelling;
pub use api::task::Task;
pub use error::{Error, ErrorKind, Result};
pub use io::sink::Target;
use io::sink::{Collect, CollectSparse, Discard};
pub use matrix::{Index, Matrix, Number};
#[doc(hidden)]
pub use memory::WithReserve;
use ndarray::Array2;
use plan::{Delivery, Order};
pub use theory::Kernel;

/// The approximate product, rounded to the report's type. The default method is [`Method::Auto`].
///
/// A missed budget is not an error: see [`Report::within_budget`].
///
/// ```
/// use approxmm::{Method, Options};
/// use ndarray::array;
///
/// let (a, b) = (array![[1.0, 0.01], [2.0, 0.0]], array![[3.0, 4.0], [0.0, 0.02]]);
/// let (c, report) = approxmm::multiply(&a, &b, &Options::new().k(1).method(Method::Greedy))?;
/// assert_eq!(report.indices, Some(vec![0]));
/// assert!((c[(1, 1)] - 8.0).abs() < 1e-3 && report.error.upper < 1e-4);
/// # Ok::<(), approxmm::Error>(())
/// ```
pub fn multiply<'a>(
    a: impl Into<Matrix<'a>>,
    b: impl Into<Matrix<'a>>,
    options: &Options,
) -> Result<(Array2<f64>, Report)> {
    let mut product = Collect::default();
    let report = job::run(Order::PRODUCT, a.into(), b.into(), options, &mut product)?.report;
    Ok((product.0, report))
}

/// Like [`multiply`], straight into memory of the caller's, whose type is that of the result.
/// After an error, it holds nothing of use.
///
/// ```
/// use approxmm::{Options, Target};
/// use ndarray::{Array2, array};
///
/// let (a, mut c) = (array![[1.0, 2.0]], Array2::<f32>::zeros((1, 1)));
/// approxmm::multiply_in_place(&a, a.t(), &Options::new().tol(1e-3), Target::F32(c.view_mut()))?;
/// assert_eq!(c[(0, 0)], 5.0);
/// # Ok::<(), approxmm::Error>(())
/// ```
pub fn multiply_in_place<'a>(
    a: impl Into<Matrix<'a>>,
    b: impl Into<Matrix<'a>>,
    options: &Options,
    mut target: Target,
) -> Result<Report> {
    let (a, b) = (a.into(), b.into());
    let options = for_target(&a, &b, options, &target)?;
    Ok(job::run(Order::PRODUCT, a, b, &options, &mut target)?.report)
}

/// Like [`multiply_in_place`], for a caller who needs just a verdict. It is the quick way in for small products.
///
/// `None` says that the product is within its budget. There is a report only if it is not, or if there are
/// [warnings](Report::warnings).
///
/// ```
/// use approxmm::{Options, Target};
/// use ndarray::{Array2, array};
///
/// let (a, mut c) = (array![[1.0, 2.0]], Array2::zeros((1, 1)));
/// assert!(approxmm::matmul(&a, a.t(), &Options::new().tol(1e-3), Target::F64(c.view_mut()))?.is_none());
/// assert_eq!(c[(0, 0)], 5.0);
/// # Ok::<(), approxmm::Error>(())
/// ```
pub fn matmul<'a>(
    a: impl Into<Matrix<'a>>,
    b: impl Into<Matrix<'a>>,
    options: &Options,
    mut target: Target,
) -> Result<Option<Report>> {
    let (a, b) = (a.into(), b.into());
    let options = for_target(&a, &b, options, &target)?;
    job::run_quietly(a, b, &options, &mut target)
}

/// `options` with the type of `target`, if that has the shape of the product.
fn for_target(a: &Matrix, b: &Matrix, options: &Options, target: &Target) -> Result<Options> {
    let (m, p) = matrix::Stack::new(a, b)?
        .map_or((a.nrows(), b.ncols()), |stack| (stack.count() * stack.shape.m, stack.shape.p));
    match target.form().filter(|&(shape, _)| shape == (m, p)) {
        Some((_, dtype)) => Ok(options.clone().dtype(dtype)),
        None => Err(Error::new(ErrorKind::Shape, format!("the product needs a row-major {m}×{p} array"))),
    }
}

/// Like [`multiply`], as the entries that are not zero. The exact product of two sparse operands is
/// then never dense, and `auto` leans to it.
pub fn multiply_sparse<'a>(
    a: impl Into<Matrix<'a>>,
    b: impl Into<Matrix<'a>>,
    options: &Options,
) -> Result<(SparseRows, Report)> {
    let mut product = CollectSparse::default();
    let report = job::run(Order::PRODUCT, a.into(), b.into(), options, &mut product)?.report;
    Ok((product.0.trimmed(), report))
}

/// Like [`multiply_sparse`], with a report only where [`matmul`] has one.
///
/// ```
/// use approxmm::{Matrix, Options};
///
/// let x = Matrix::borrow_csr((2, 1 << 30), &[0, 1, 2], &[7, 7], &[2.0, 3.0])?;
/// let (gram, report) = approxmm::matmul_sparse(&x, x.t(), &Options::new().tol(1e-3))?;
/// assert!(gram.values == [4.0, 6.0, 6.0, 9.0] && report.is_none());
/// # Ok::<(), approxmm::Error>(())
/// ```
pub fn matmul_sparse<'a>(
    a: impl Into<Matrix<'a>>,
    b: impl Into<Matrix<'a>>,
    options: &Options,
) -> Result<(SparseRows, Option<Report>)> {
    let mut product = CollectSparse::default();
    let report = job::run_quietly(a.into(), b.into(), options, &mut product)?;
    Ok((product.0.trimmed(), report))
}

/// The approximate product as two thin factors, never formed. Otherwise like [`multiply`].
pub fn factorize<'a>(
    a: impl Into<Matrix<'a>>,
    b: impl Into<Matrix<'a>>,
    options: &Options,
) -> Result<(Factors, Report)> {
    let order = Order { task: Task::Factorize, dense: false, delivery: Delivery::Always };
    let outcome = job::run(order, a.into(), b.into(), options, &mut Discard)?;
    Ok((outcome.factors.expect("factors were ordered"), outcome.report))
}

/// The [`top`](Options::top) entries of each row of the exact product, or those that reach a
/// [`threshold`](Options::threshold). The whole product never exists. Of two sparse operands, only
/// inner products that are not zero are kept. [`Options::keep`] asks for the smallest or the strongest instead.
///
/// ```
/// use approxmm::{Measure, Options};
///
/// let x = ndarray::array![[0.0, 1.0], [0.1, 1.0], [1.0, 0.0]];
/// let options = Options::new().top(1).measure(Measure::Cosine).skip_diagonal(true);
/// assert_eq!(approxmm::largest(&x, x.t(), &options)?.0.columns, [1, 0, 1]);
/// # Ok::<(), approxmm::Error>(())
/// ```
pub fn largest<'a>(
    a: impl Into<Matrix<'a>>,
    b: impl Into<Matrix<'a>>,
    options: &Options,
) -> Result<(SparseRows, Report)> {
    let mut kept = CollectSparse::default();
    let report = job::keep_largest(a.into(), b.into(), options, &mut kept)?;
    Ok((kept.0, report))
}

/// For each row of `queries`, the [`top`](Options::top) rows of `corpus` that are best under the
/// [`measure`](Options::measure), exactly. A [`Prepared`] corpus is rounded once for all calls.
///
/// ```
/// use approxmm::{Measure, Options, Prepared};
/// use ndarray::array;
///
/// let options = Options::new().top(2).measure(Measure::Euclidean);
/// let corpus = Prepared::new(&array![[0.0, 0.0], [9.0, 9.0], [3.0, 4.0]], &options)?;
/// let found = approxmm::nearest(&array![[3.0, 4.0]], &corpus, &options)?;
/// assert_eq!((found.values, found.indices), (array![[0.0, 5.0]], array![[2, 0]]));
/// # Ok::<(), approxmm::Error>(())
/// ```
pub fn nearest<'a>(
    queries: impl Into<Matrix<'a>>,
    corpus: impl Into<Matrix<'a>>,
    options: &Options,
) -> Result<Neighbours> {
    job::nearest(queries.into(), corpus.into(), options)
}

/// The terms and weights that [`multiply`] would use. The default method is [`Method::Forward`].
///
/// ```
/// use approxmm::Options;
/// use ndarray::array;
///
/// // One weighted row of X preserves XᵀX, as the rows are collinear.
/// let x = array![[1.0, 2.0], [2.0, 4.0], [-1.0, -2.0]];
/// let report = approxmm::select(x.t(), &x, &Options::new().tol(1e-6))?;
/// assert_eq!(report.k, Some(1));
/// # Ok::<(), approxmm::Error>(())
/// ```
pub fn select<'a>(a: impl Into<Matrix<'a>>, b: impl Into<Matrix<'a>>, options: &Options) -> Result<Report> {
    let order = Order { task: Task::Select, dense: true, delivery: Delivery::Never };
    Ok(job::run(order, a.into(), b.into(), options, &mut Discard)?.report)
}

/// The report that [`multiply`] would give, with the [bounds](Report::bounds) from theory. The
/// default method is [`Method::Greedy`].
///
/// ```
/// use approxmm::Options;
/// use ndarray::Array2;
///
/// let a = Array2::from_shape_fn((9, 6), |(i, j)| ((i * i + j) % 5) as f64);
/// let report = approxmm::error_bound(&a, a.t(), &Options::new().k(2))?;
/// assert!(report.error.absolute <= report.bounds["triangle"].unwrap().absolute);
/// # Ok::<(), approxmm::Error>(())
/// ```
pub fn error_bound<'a>(
    a: impl Into<Matrix<'a>>,
    b: impl Into<Matrix<'a>>,
    options: &Options,
) -> Result<Report> {
    let order = Order { task: Task::ErrorBound, dense: true, delivery: Delivery::Never };
    Ok(job::run(order, a.into(), b.into(), options, &mut Discard)?.report)
}

/// The error of a product `c` made by anything else. Of the options, the budgets, seed and
/// failure probability count. NaN or infinity in `c` misses any budget, and is an error without one.
///
/// ```
/// use approxmm::Options;
/// use ndarray::array;
///
/// let (a, b, c) = (array![[1.0, 2.0]], array![[3.0], [4.0]], array![[11.1]]);
/// assert!(approxmm::judge(&a, &b, &c, &Options::new().tol(1e-2))?.within_budget());
/// assert!(!approxmm::judge(&a, &b, &c, &Options::new().tol(1e-3))?.within_budget());
/// # Ok::<(), approxmm::Error>(())
/// ```
pub fn judge<'a>(
    a: impl Into<Matrix<'a>>,
    b: impl Into<Matrix<'a>>,
    c: impl Into<Matrix<'a>>,
    options: &Options,
) -> Result<Report> {
    job::judge(a.into(), b.into(), c.into(), options)
}
