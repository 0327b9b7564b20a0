//! The native half of `approxmm.Prepared`.

use approxmm::{Matrix, Options, Spelling};
use pyo3::prelude::*;

use crate::operand::{Forms, Operand};
use crate::running::run;

/// Prepares `operand`, an `approxmm._operands.Operand`, whose memory must not change from now on.
#[pyfunction]
pub fn prepare(operand: &Bound<PyAny>, seed: u64, threads: Option<usize>) -> PyResult<Forms> {
    let (described, options) =
        (operand.extract::<Operand>()?, Options::new().spelling(Spelling::KEYWORDS).seed(seed));
    let lent = described.lend()?;
    let prepared = run(operand.py(), threads, |cancel| {
        // SAFETY: only the lifetime changes. A sparse matrix owns its entries, and a dense one borrows from the
        // array that `Forms` keeps alive.
        let matrix = unsafe { std::mem::transmute::<Matrix, Matrix<'static>>(lent.into_matrix()?) };
        approxmm::Prepared::borrowing(matrix, &options.cancel(cancel))
    })?;
    let is_dense = !operand.getattr("is_sparse")?.is_truthy()?;
    let memory = if is_dense { operand.getattr("values")?.unbind() } else { operand.py().None() };
    Ok(Forms { prepared, memory })
}
