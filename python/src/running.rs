//! Runs a job on threads of its own, without the GIL, while the caller listens for Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use approxmm::{Cancel, Error, ErrorKind, Spelling};
use pyo3::exceptions::{PyArithmeticError, PyMemoryError, PyOverflowError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::ThreadPool;

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(50);
const MOST_IDLE_POOLS: usize = 8;

struct Idle {
    /// A forked child has none of its parent's threads.
    process: u32,
    threads: usize,
    pool: ThreadPool,
}

/// Each call has a pool to itself, so that none waits for another's work. This is locked only under
/// the GIL, so no fork finds it locked.
static IDLE: Mutex<Vec<Idle>> = Mutex::new(Vec::new());

fn take_pool(_: Python, threads: usize) -> PyResult<Idle> {
    let (mut idle, process) = (IDLE.lock().expect("no panic holds it"), std::process::id());
    // Dropping such a pool would wake threads that are not there.
    idle.extract_if(.., |it| it.process != process).for_each(std::mem::forget);
    if let Some(place) = idle.iter().rposition(|it| it.threads == threads) {
        return Ok(idle.remove(place));
    }
    let pool = approxmm::threads::pool_builder(threads).build();
    let pool = pool.map_err(|cause| PyRuntimeError::new_err(format!("cannot start the threads: {cause}")))?;
    Ok(Idle { process, threads, pool })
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
    let (idle, cancel) = (take_pool(py, threads.unwrap_or(0))?, Cancel::new());
    let outcome = py.detach(|| {
        let ((sender, receiver), for_work) = (channel(), cancel.clone());
        idle.pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(for_work))))));
            loop {
                match receiver.recv_timeout(BETWEEN_SIGNAL_CHECKS) {
                    Err(RecvTimeoutError::Timeout) => {
                        // The scope then waits for the work, which borrows the caller's arrays.
                        let checked = Python::try_attach(|py| py.check_signals());
                        checked.transpose().inspect_err(|_| cancel.cancel())?;
                    }
                    finished => return Ok::<_, PyErr>(finished.expect("the work sends once")),
                }
            }
        })
    });
    keep_pool(py, idle);
    match outcome? {
        Ok(result) => result.map_err(into_exception),
        Err(panic) => {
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
        _ => PyValueError::new_err(message),
    }
}
