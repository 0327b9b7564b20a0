//! The native half of the Python package. Python prepares the arrays, and this runs the library on them.

mod float_mode;
mod keywords;
mod operand;
mod plain;
mod prepared;
mod running;
mod sparse;

use std::ffi::OsString;

use approxmm::compare::Study;

use approxmm::{Dtype, Matrix, Options, Target};
use keywords::Keywords;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray2, PyReadwriteArray2};
use operand::Operand;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use running::{Told, into_exception, run, told};
use sparse::for_scipy;

type Dense<'py> = Bound<'py, PyArray2<f64>>;

/// Without a B, it is the transpose of A.
#[derive(FromPyObject)]
struct Job<'py> {
    a: Operand<'py>,
    b: Option<Operand<'py>>,
    keywords: Keywords,
}

impl Job<'_> {
    fn run<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(Matrix, Matrix, &Options) -> approxmm::Result<T> + Send,
    ) -> PyResult<T> {
        let (a, b) = (self.a.lend()?, self.b.as_ref().map(Operand::lend).transpose()?);
        let options = self.keywords.options().map_err(into_exception)?;
        run(py, self.keywords.threads, |cancel| {
            let a = a.into_matrix()?;
            let b = b.map_or_else(|| Ok(a.t()), |b| b.into_matrix())?;
            work(a, b, &options.cancel(cancel))
        })
    }
}

#[derive(FromPyObject)]
enum Out<'py> {
    F32(PyReadwriteArray2<'py, f32>),
    F64(PyReadwriteArray2<'py, f64>),
}

impl Out<'_> {
    fn target(&mut self) -> Target<'_> {
        match self {
            Self::F32(array) => Target::F32(array.as_array_mut()),
            Self::F64(array) => Target::F64(array.as_array_mut()),
        }
    }
}

#[pyfunction]
fn multiply(py: Python, job: Job, mut out: Out) -> PyResult<Told> {
    let target = out.target();
    job.run(py, |a, b, options| approxmm::multiply_in_place(a, b, options, target))
        .map(|report| told(&report))
}

/// There is a report only if it has something to tell.
#[pyfunction]
fn matmul(py: Python, job: Job, mut out: Out) -> PyResult<Option<Told>> {
    let target = out.target();
    job.run(py, |a, b, options| approxmm::matmul(a, b, options, target))
        .map(|report| report.as_ref().map(told))
}

#[pyfunction]
fn multiply_sparse<'py>(py: Python<'py>, job: Job) -> PyResult<(Bound<'py, PyTuple>, Told)> {
    job.run(py, |a, b, options| approxmm::multiply_sparse(a, b, options))
        .and_then(|(rows, report)| Ok((for_scipy(py, rows, report.dtype)?, told(&report))))
}

#[pyfunction]
fn matmul_sparse<'py>(
    py: Python<'py>,
    job: Job,
    is_narrow: bool,
) -> PyResult<(Bound<'py, PyTuple>, Option<Told>)> {
    let (rows, report) = job.run(py, |a, b, options| approxmm::matmul_sparse(a, b, options))?;
    Ok((for_scipy(py, rows, if is_narrow { Dtype::F32 } else { Dtype::F64 })?, report.as_ref().map(told)))
}

#[pyfunction]
fn largest<'py>(py: Python<'py>, job: Job) -> PyResult<(Bound<'py, PyTuple>, Told)> {
    job.run(py, |a, b, options| approxmm::largest(a, b, options))
        .and_then(|(rows, report)| Ok((for_scipy(py, rows, report.dtype)?, told(&report))))
}

/// The job's B is the corpus itself, with a row for each point.
#[pyfunction]
fn nearest<'py>(py: Python<'py>, job: Job) -> PyResult<(Dense<'py>, Bound<'py, PyArray2<i64>>, Vec<String>)> {
    let is_its_own = job.b.is_none();
    let found =
        job.run(py, |a, b, options| approxmm::nearest(a, if is_its_own { b.t() } else { b }, options))?;
    Ok((found.values.into_pyarray(py), found.indices.into_pyarray(py), found.warnings))
}

#[pyfunction]
fn factorize<'py>(py: Python<'py>, job: Job) -> PyResult<(Dense<'py>, Dense<'py>, Told)> {
    let (factors, report) = job.run(py, |a, b, options| approxmm::factorize(a, b, options))?;
    Ok((factors.left.into_pyarray(py), factors.right.into_pyarray(py), told(&report)))
}

/// The job's A is a kernel matrix, and its B is not looked at.
#[pyfunction]
fn factorize_kernel<'py>(py: Python<'py>, job: Job) -> PyResult<(Dense<'py>, Dense<'py>, Told)> {
    let (factors, report) =
        job.run(py, |a, _, options| approxmm::factorize(&a, a.right_identity(), options))?;
    Ok((factors.left.into_pyarray(py), factors.right.into_pyarray(py), told(&report)))
}

#[pyfunction]
fn select(py: Python, job: Job) -> PyResult<Told> {
    job.run(py, |a, b, options| approxmm::select(a, b, options)).map(|report| told(&report))
}

#[pyfunction]
fn error_bound(py: Python, job: Job) -> PyResult<Told> {
    job.run(py, |a, b, options| approxmm::error_bound(a, b, options)).map(|report| told(&report))
}

#[pyfunction]
fn judge(py: Python, job: Job, c: Operand) -> PyResult<Told> {
    let c = c.lend()?;
    job.run(py, |a, b, options| approxmm::judge(a, b, c.into_matrix()?, options)).map(|report| told(&report))
}

/// The comparison as JSON and as SVG.
#[pyfunction]
fn compare(
    py: Python,
    job: Job,
    ks: Vec<usize>,
    methods: Vec<String>,
    weights: Vec<String>,
    trials: Option<usize>,
) -> PyResult<(String, String)> {
    job.run(py, |a, b, options| {
        let methods: Vec<_> = methods.iter().map(|name| name.parse()).collect::<Result<_, _>>()?;
        let weights: Vec<_> = weights.iter().map(|name| name.parse()).collect::<Result<_, _>>()?;
        let study = Study::new().ks(&ks).methods(&methods).weights(&weights).trials(trials);
        let comparison = approxmm::compare::run(a, b, &study, options)?;
        Ok((serde_json::to_string(&comparison).expect("plain data"), comparison.svg()))
    })
}

/// The product with a thin block, and the sum of squares of each row.
#[pyfunction]
fn probe<'py>(
    py: Python<'py>,
    operand: Operand,
    block: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<(Dense<'py>, Bound<'py, PyArray1<f64>>)> {
    let (operand, block) = (operand.lend()?, block.as_array());
    let (image, squares) = run(py, Some(threads), |_| operand.into_matrix()?.probe(block))?;
    Ok((image.into_pyarray(py), squares.into_pyarray(py)))
}

#[pyfunction]
fn command(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| approxmm::cli::main(words))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const MOST_THREADS: usize = super::plain::MOST_THREADS;

    #[pymodule_export]
    const USUAL_FAILURE_PROBABILITY: f64 = approxmm::Options::USUAL_FAILURE_PROBABILITY;

    #[pymodule_export]
    use super::{
        command, compare, error_bound, factorize, factorize_kernel, float_mode::DefaultFloatMode, judge,
        keywords::check_defaults, largest, matmul, matmul_sparse, multiply, multiply_sparse, nearest,
        operand::Forms, plain::matmul_plain, prepared::kernel_matrix, prepared::prepare, probe, select,
    };
}
