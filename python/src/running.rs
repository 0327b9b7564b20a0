//! Runs a job without the GIL, while the caller listens for Ctrl-C.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use approxmm::threads::Pool;
use approxmm::{Cancel, Error, ErrorKind, Spelling, WithReserve};
use pyo3::exceptions::{PyArithmeticError, PyMemoryError, PyOverflowError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: WithReserve = WithReserve;

const MOST_IDLE_POOLS: usize = 8;

struct Idle {
    /// A forked child has none of its parent's threads.
    process: u32,
    threads: usize,
    pool: Pool,
}

/// Each call has a pool to itself, so that none waits for another's work. This is locked only under
/// the GIL, so no fork finds it locked.
static IDLE: Mutex<Vec<Idle>> = Mutex::new(Vec::new());

fn take_pool(_: Python, threads: usize) -> Idle {
    let (mut idle, process) = (IDLE.lock().expect("no panic holds it"), std::process::id());
    // Dropping such a pool would wake threads that are not there.
    idle.extract_if(.., |it| it.process != process).for_each(std::mem::forget);
    match idle.iter().rposition(|it| it.threads == threads) {
        Some(place) => idle.remove(place),
        None => Idle { process, threads, pool: Pool::new(threads) },
    }
}

fn keep_pool(_: Python, pool: Idle) {
    let mut idle = IDLE.lock().expect("no panic holds it");
    idle.push(pool);
    if idle.len() > MOST_IDLE_POOLS {
        idle.remove(0);
    }
}

pub fn run<T: Send>(
    py: Python,
    threads: Option<usize>,
    work: impl FnOnce(Cancel) -> approxmm::Result<T> + Send,
) -> PyResult<T> {
    WithReserve::replenish().map_err(into_exception)?;
    let idle = take_pool(py, threads.unwrap_or(0));
    let (outcome, interruption) = py.detach(|| {
        let (cancel, interruption) = (Cancel::new(), Cell::new(None));
        let listen = || {
            if let Some(Err(raised)) = Python::try_attach(|py| py.check_signals()) {
                interruption.set(Some(raised));
                cancel.cancel();
            }
        };
        (
            catch_unwind(AssertUnwindSafe(|| idle.pool.enter(&listen, || work(cancel.clone())))),
            interruption.into_inner(),
        )
    });
    keep_pool(py, idle);
    match (interruption, outcome) {
        (Some(raised), _) => Err(raised),
        (None, Ok(result)) => result.map_err(into_exception),
        (None, Err(panic)) if panic.is::<Error>() => {
            Err(into_exception(*panic.downcast().expect("it is one")))
        }
        (None, Err(panic)) => {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            Err(PyRuntimeError::new_err(format!(
                "a fault in approxmm, please report it: {}",
                cause.unwrap_or("unknown")
            )))
        }
    }
}

pub fn into_exception(error: Error) -> PyErr {
    let error = error.spelled(Spelling::KEYWORDS);
    let message = error.hint().map_or(error.to_string(), |hint| format!("{error}; {hint}"));
    match error.kind() {
        ErrorKind::Memory => PyMemoryError::new_err(message),
        ErrorKind::Overflow => PyOverflowError::new_err(message),
        ErrorKind::Numerical => PyArithmeticError::new_err(message),
        ErrorKind::Io => PyRuntimeError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

/// A report as JSON, and its warnings.
pub type Told = (String, Vec<String>);

pub fn told(report: &approxmm::Report) -> Told {
    (
        serde_json::to_string(report).expect("a report is plain data"),
        report.warnings().map(String::from).collect(),
    )
}
