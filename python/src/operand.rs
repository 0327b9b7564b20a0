//! An operand as `approxmm/_operands.py` describes it.

use approxmm::io::{self, Order};
use approxmm::{Matrix, Number, Result};
use half::{bf16, slice::HalfBitsSliceExt};
use numpy::ndarray::{ArrayView2, ShapeBuilder};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::sparse::Compressed;

/// A matrix that keeps what is built from it.
pub enum Kept {
    Prepared(approxmm::Prepared<'static>),
    Kernel(approxmm::KernelMatrix),
}

impl Kept {
    pub fn lend(&self) -> Make<'_> {
        Box::new(move || match self {
            Self::Prepared(prepared) => Ok(prepared.into()),
            Self::Kernel(kernel) => Ok(kernel.into()),
        })
    }
}

#[pyclass(frozen)]
pub struct Forms {
    pub kept: Kept,
    /// The array that it borrows, which is dropped after it.
    pub memory: Py<PyAny>,
}

#[pymethods]
impl Forms {
    fn t(&self, py: Python) -> Self {
        let kept = match &self.kept {
            Kept::Prepared(prepared) => Kept::Prepared(prepared.t()),
            Kept::Kernel(kernel) => Kept::Kernel(kernel.t()),
        };
        Self { kept, memory: self.memory.clone_ref(py) }
    }

    #[getter]
    fn nbytes(&self) -> usize {
        match &self.kept {
            Kept::Prepared(prepared) => prepared.bytes(),
            Kept::Kernel(kernel) => kernel.bytes(),
        }
    }

    #[getter]
    fn is_kernel(&self) -> bool {
        matches!(self.kept, Kept::Kernel(_))
    }
}

#[derive(FromPyObject)]
pub struct Operand<'py> {
    shape: (usize, usize),
    /// The bytes of a dense array, or the values of a sparse one.
    values: Values<'py>,
    dtype: String,
    by_column: bool,
    /// For a stack: the axes that its rows stand for, and whether each matrix is then transposed.
    stack: Option<(Vec<usize>, bool)>,
    /// The row and the column of each value of a sparse array in coordinates.
    places: Option<[PyReadonlyArray1<'py, i32>; 2]>,
    names: [Option<Vec<String>>; 2],
    by_position: bool,
    is_rounded: bool,
}

#[derive(FromPyObject)]
enum Values<'py> {
    Prepared(Bound<'py, Forms>),
    Bytes(PyReadonlyArray1<'py, u8>),
    Compressed(Compressed<'py>),
    /// Dense arrays whose rows or columns lie apart.
    ApartF32(PyReadonlyArray2<'py, f32>),
    ApartF64(PyReadonlyArray2<'py, f64>),
    /// The bits of a dense array of a type that NumPy has no code for.
    Bf16(PyReadonlyArray1<'py, u16>),
    F64(PyReadonlyArray1<'py, f64>),
    F32(PyReadonlyArray1<'py, f32>),
    I64(PyReadonlyArray1<'py, i64>),
    U64(PyReadonlyArray1<'py, u64>),
}

pub type Make<'a> = Box<dyn FnOnce() -> Result<Matrix<'a>> + Send + 'a>;

pub fn of_view<T: Number>(view: ArrayView2<'_, T>) -> Make<'_> {
    Box::new(move || Ok(view.into()))
}

/// What makes a matrix of an operand's memory, on any thread.
pub struct Lent<'a> {
    make: Make<'a>,
    stack: Option<&'a (Vec<usize>, bool)>,
    names: [Option<Vec<String>>; 2],
    by_position: bool,
    is_rounded: bool,
}

impl Operand<'_> {
    pub fn lend(&self) -> PyResult<Lent<'_>> {
        fn sparse<'a, T: Number>(
            shape: (usize, usize),
            [rows, columns]: [&'a [i32]; 2],
            values: &'a [T],
        ) -> Make<'a> {
            Box::new(move || Matrix::from_coo(shape, rows, columns, values))
        }
        let (shape, dtype) = (self.shape, self.dtype.as_str());
        let places = match &self.places {
            Some([rows, columns]) => [rows.as_slice()?, columns.as_slice()?],
            None => [&[][..]; 2],
        };
        let make: Make = match &self.values {
            Values::Prepared(forms) => forms.get().kept.lend(),
            Values::Bytes(bytes) => {
                let (bytes, order) =
                    (bytes.as_slice()?, if self.by_column { Order::ByColumn } else { Order::ByRow });
                Box::new(move || io::borrow(bytes, dtype, shape, order))
            }
            Values::Compressed(compressed) => compressed.lend()?,
            Values::ApartF32(array) => of_view(array.as_array()),
            Values::ApartF64(array) => of_view(array.as_array()),
            Values::Bf16(bits) => {
                let values = bits.as_slice()?.reinterpret_cast::<bf16>();
                of_view(ArrayView2::from_shape(shape.set_f(self.by_column), values).expect("lengths agree"))
            }
            Values::F64(values) => sparse(shape, places, values.as_slice()?),
            Values::F32(values) => sparse(shape, places, values.as_slice()?),
            Values::I64(values) => sparse(shape, places, values.as_slice()?),
            Values::U64(values) => sparse(shape, places, values.as_slice()?),
        };
        Ok(Lent {
            make,
            stack: self.stack.as_ref(),
            names: self.names.clone(),
            by_position: self.by_position,
            is_rounded: self.is_rounded,
        })
    }
}

impl<'a> Lent<'a> {
    pub fn into_matrix(self) -> Result<Matrix<'a>> {
        let [rows, columns] = self.names;
        let matrix = match ((self.make)()?, self.stack) {
            (rows, Some((axes, true))) => rows.with_row_axes(axes)?.t(),
            (rows, Some((axes, false))) => rows.with_row_axes(axes)?,
            (matrix, None) => matrix,
        };
        let matrix = matrix.with_names(rows, columns)?;
        let matrix = if self.is_rounded { matrix.already_rounded() } else { matrix };
        Ok(if self.by_position { matrix.by_position() } else { matrix })
    }
}
