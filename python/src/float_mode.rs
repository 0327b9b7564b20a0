//! The default floating-point mode, for the conversions and sums that NumPy does on our behalf.

use approxmm::threads;
use pyo3::prelude::*;

/// A context manager. It belongs to the thread that makes it.
#[pyclass(unsendable)]
pub struct DefaultFloatMode(Option<threads::DefaultFloatMode>);

#[pymethods]
impl DefaultFloatMode {
    #[new]
    fn new() -> Self {
        Self(None)
    }

    fn __enter__(&mut self) {
        self.0 = Some(threads::DefaultFloatMode::enter());
    }

    fn __exit__(&mut self, _kind: &Bound<PyAny>, _error: &Bound<PyAny>, _trace: &Bound<PyAny>) {
        self.0 = None;
    }
}
