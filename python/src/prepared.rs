//! The native half of `approxmm.Prepared` and `approxmm.KernelMatrix`.

use approxmm::{KernelMatrix, Matrix, Options, Spelling};
use pyo3::prelude::*;

use crate::operand::{Forms, Kept, Operand};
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
    Ok(Forms { kept: Kept::Prepared(prepared), memory })
}

/// It copies the points. Without `y`, they are `x` again.
#[pyfunction]
pub fn kernel_matrix(
    py: Python,
    x: Operand,
    y: Option<Operand>,
    profile: &str,
    length_scales: Vec<f64>,
    threads: Option<usize>,
) -> PyResult<Forms> {
    let (x, y) = (x.lend()?, y.as_ref().map(Operand::lend).transpose()?);
    let kernel = run(py, threads, |_| {
        let x = x.into_matrix()?;
        let y = y.map_or_else(|| Ok(x.clone()), |y| y.into_matrix())?;
        KernelMatrix::between(x, y, profile.parse()?, &length_scales)
    })?;
    Ok(Forms { kept: Kept::Kernel(kernel), memory: py.None() })
}
