//! A SciPy matrix in compressed rows or columns, whose arrays the library reads where they lie.

use approxmm::threads::DefaultFloatMode;
use approxmm::{Dtype, Index, Matrix, Number, SparseRows};
use numpy::{Element, IntoPyArray, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::operand::Make;
use crate::plain::empty;

/// Its shape, whether it is by columns, `indptr` and `indices`, and `data`.
#[derive(FromPyObject)]
pub struct Compressed<'py>(pub (usize, usize), pub bool, pub Indices<'py>, pub Floats<'py>);

#[derive(FromPyObject)]
pub enum Indices<'py> {
    Narrow(PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>),
}

#[derive(FromPyObject)]
pub enum Floats<'py> {
    Narrow(PyReadonlyArray1<'py, f32>),
    Wide(PyReadonlyArray1<'py, f64>),
}

impl Compressed<'_> {
    pub fn lend(&self) -> PyResult<Make<'_>> {
        match &self.2 {
            Indices::Narrow(starts, positions) => self.lend_with([starts.as_slice()?, positions.as_slice()?]),
            Indices::Wide(starts, positions) => self.lend_with([starts.as_slice()?, positions.as_slice()?]),
        }
    }

    fn lend_with<'a, I: Index + Number>(&'a self, indices: [&'a [I]; 2]) -> PyResult<Make<'a>> {
        Ok(match &self.3 {
            Floats::Narrow(values) => self.maker(indices, values.as_slice()?),
            Floats::Wide(values) => self.maker(indices, values.as_slice()?),
        })
    }

    fn maker<'a, I: Index + Number, T: Number>(
        &self,
        [starts, positions]: [&'a [I]; 2],
        values: &'a [T],
    ) -> Make<'a> {
        let (shape, borrow) = (self.0, if self.1 { Matrix::borrow_csc } else { Matrix::borrow_csr });
        // SciPy's arrays may have room to spare.
        let count = starts.last().and_then(|&end| end.try_into().ok()).unwrap_or(usize::MAX);
        let (positions, values) =
            (positions.get(..count).unwrap_or(positions), values.get(..count).unwrap_or(values));
        Box::new(move || borrow(shape, starts, positions, values))
    }
}

/// `data`, `indices` and `indptr`, in the types that SciPy would give them.
pub fn for_scipy(py: Python, rows: SparseRows, dtype: Dtype) -> PyResult<Bound<PyTuple>> {
    let (_mode, has_narrow_indices) = (DefaultFloatMode::enter(), i32::try_from(rows.values.len()).is_ok());
    let values = match dtype {
        Dtype::F32 => converted(py, &rows.values, |value| value as f32)?,
        _ => rows.values.into_pyarray(py).into_any(),
    };
    let (columns, starts) = match has_narrow_indices {
        true => (
            Vec::from_iter(rows.columns.into_iter().map(u32::cast_signed)).into_pyarray(py).into_any(),
            converted(py, &rows.starts, |start| start as i32)?,
        ),
        false => {
            (converted(py, &rows.columns, i64::from)?, converted(py, &rows.starts, |start| start as i64)?)
        }
    };
    PyTuple::new(py, [values, columns, starts])
}

fn converted<'py, S: Copy, T: Element>(
    py: Python<'py>,
    from: &[S],
    convert: impl Fn(S) -> T,
) -> PyResult<Bound<'py, PyAny>> {
    let array = empty::<T>(py, &[from.len()])?;
    // SAFETY: the array is new, and is not read before it is filled.
    unsafe { array.as_slice_mut()? }.iter_mut().zip(from).for_each(|(out, &value)| *out = convert(value));
    Ok(array.into_any())
}
