//! `matmul` on plain arrays of floats, dense or compressed, with a plain budget, which need none of Python's preparation.

use approxmm::{Dtype, Matrix, Number, Options, Spelling, Target};
use numpy::ndarray::{ArrayView2, ArrayViewMut2};
use numpy::{Element, PyArrayDyn, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyString, PyTuple};

use crate::operand::{Forms, Make, of_view};
use crate::running::{Told, run, told};
use crate::sparse::{Compressed, Floats, for_scipy};

pub const MOST_THREADS: usize = 4096;
const MOST_DIMENSION: usize = i32::MAX as usize;

/// The product, and its report if there is anything to tell.
type Product<'py> = (Bound<'py, PyAny>, Option<Told>);

/// `None` unless everything is plain. Python then takes the call, and words any refusal.
#[pyfunction]
pub fn matmul_plain<'py>(
    a: &Bound<'py, PyAny>,
    b: &Bound<'py, PyAny>,
    keywords: &Bound<'py, PyDict>,
) -> PyResult<Option<Product<'py>>> {
    let Some(settings) = settings(keywords) else { return Ok(None) };
    let (Some(a), Some(b)) = (Plain::of(a), Plain::of(b)) else { return Ok(None) };
    if let (Plain::Sparse(left), Plain::Sparse(right)) = (&a, &b) {
        return multiply_sparse(keywords.py(), [left, right], settings);
    }
    match (a.holds::<f32>() && b.holds::<f32>(), a.holds::<f64>() && b.holds::<f64>()) {
        (true, _) => multiply::<f32>(keywords.py(), [&a, &b], settings, |out| Target::F32(out)),
        (_, true) => multiply::<f64>(keywords.py(), [&a, &b], settings, |out| Target::F64(out)),
        _ => Ok(None),
    }
}

enum Plain<'py> {
    /// With its forms, if it is prepared.
    Dense(Bound<'py, PyUntypedArray>, Option<Bound<'py, Forms>>),
    Sparse(Compressed<'py>),
}

impl<'py> Plain<'py> {
    /// A prepared operand comes as its forms and its array.
    fn of(operand: &Bound<'py, PyAny>) -> Option<Self> {
        if let Ok(array) = operand.cast_exact::<PyUntypedArray>() {
            return Some(Self::Dense(array.clone(), None));
        }
        let parts = operand.cast_exact::<PyTuple>().ok()?;
        match parts.get_item(0).ok()?.cast_into::<Forms>() {
            Ok(forms) => Some(Self::Dense(parts.get_item(1).ok()?.cast_into().ok()?, Some(forms))),
            Err(_) => parts.extract().ok().map(Self::Sparse),
        }
    }

    fn holds<T: Element>(&self) -> bool {
        match self {
            Self::Dense(array, _) => array.cast::<PyArrayDyn<T>>().is_ok(),
            Self::Sparse(Compressed(.., Floats::Narrow(_))) => size_of::<T>() == size_of::<f32>(),
            Self::Sparse(Compressed(.., Floats::Wide(_))) => size_of::<T>() == size_of::<f64>(),
        }
    }

    /// `None` if it is empty, or has too many entries.
    fn shape(&self) -> Option<Vec<usize>> {
        match self {
            Self::Dense(array, _) => is_usable(array.shape()).then(|| array.shape().to_vec()),
            Self::Sparse(Compressed((rows, columns), ..)) => {
                (is_usable(&[*rows]) && is_usable(&[*columns])).then(|| vec![*rows, *columns])
            }
        }
    }

    /// `None` if it would have to be copied. A vector is a row.
    fn lend<T: Number + Element>(&self) -> Option<Make<'_>> {
        let array = match self {
            Self::Sparse(compressed) => return compressed.lend().ok(),
            Self::Dense(_, Some(forms)) => return Some(forms.get().kept.lend()),
            Self::Dense(array, None) => {
                array.cast::<PyArrayDyn<T>>().ok().filter(|array| array.is_aligned())?
            }
        };
        let (&columns, rows) = array.shape().split_last()?;
        if array.is_c_contiguous() {
            // SAFETY: the operands must not change during the call, as the docs say, and they live until it returns.
            let (values, rows) = (unsafe { array.as_slice() }.ok()?, rows.to_vec());
            let view =
                ArrayView2::from_shape((values.len() / columns, columns), values).expect("lengths agree");
            return Some(Box::new(move || {
                if rows.len() > 1 { Matrix::from(view).with_row_axes(&rows) } else { Ok(view.into()) }
            }));
        }
        let (size, is_apart) =
            (size_of::<T>() as isize, |stride: isize, len: usize| stride >= (len * size_of::<T>()) as isize);
        let has_whole_lines = match (array.strides(), rows) {
            (&[down, across], &[rows]) => {
                across == size && is_apart(down, columns) || down == size && is_apart(across, rows)
            }
            _ => false,
        };
        // SAFETY: as above.
        has_whole_lines.then(|| of_view(unsafe { array.as_array() }.into_dimensionality().expect("two axes")))
    }
}

fn is_usable(shape: &[usize]) -> bool {
    let size = shape.iter().try_fold(1, |size: usize, &len| size.checked_mul(len));
    size.is_some_and(|size| (1..=MOST_DIMENSION).contains(&size))
}

/// The options, and the number of threads.
fn settings(keywords: &Bound<PyDict>) -> Option<(Options, Option<usize>)> {
    let (mut options, mut threads) = (Options::new().spelling(Spelling::KEYWORDS), None);
    for (name, value) in keywords {
        match &*name.cast::<PyString>().ok()?.to_cow().ok()? {
            "tol" => options = options.tol(value.cast::<PyFloat>().ok()?.value()),
            "per_row" => options = options.per_row(value.cast_exact::<PyBool>().ok()?.is_true()),
            "seed" => options = options.seed(value.cast_exact::<PyInt>().ok()?.extract().ok()?),
            "threads" => {
                threads =
                    Some(value.cast_exact::<PyInt>().ok()?.extract().ok().filter(|&it| it <= MOST_THREADS)?)
            }
            _ => return None,
        }
    }
    Some((options, threads))
}

/// The shape of the product, unless the operands do not fit, or broadcast along some axes only.
fn product_shape(a: &[usize], b: &[usize]) -> Option<Vec<usize>> {
    let ((&n, rows), is_vector) = (a.split_last()?, b.len() == 1);
    let (leading, last) = b.split_at(b.len().checked_sub(if is_vector { 1 } else { 2 })?);
    let shape = match rows.split_last() {
        _ if leading.is_empty() => [rows, &last[1..]].concat(),
        Some((&m, own)) if own.is_empty() || own == leading => [leading, &[m], &last[1..]].concat(),
        _ => return None,
    };
    (last[0] == n && is_usable(&shape)).then_some(shape)
}

fn multiply<'py, T: Number + Element>(
    py: Python<'py>,
    [a, b]: [&Plain<'py>; 2],
    (options, threads): (Options, Option<usize>),
    target: fn(ArrayViewMut2<T>) -> Target,
) -> PyResult<Option<Product<'py>>> {
    let (Some(a_shape), Some(b_shape)) = (a.shape(), b.shape()) else { return Ok(None) };
    let has_sparse = matches!(a, Plain::Sparse(_)) || matches!(b, Plain::Sparse(_));
    let shape =
        product_shape(&a_shape, &b_shape).filter(|_| !has_sparse || a_shape.len().max(b_shape.len()) == 2);
    let (Some(shape), Some(make_a), Some(make_b)) = (shape, a.lend::<T>(), b.lend::<T>()) else {
        return Ok(None);
    };
    let product = empty::<T>(py, &shape)?;
    // SAFETY: the product is new, and is not read before it is filled.
    let out = unsafe { product.as_slice_mut()? };
    let report = run(py, threads, |cancel| {
        let (a, b) = (make_a()?, make_b()?);
        let (b, columns) = if b_shape.len() == 1 { (b.t(), 1) } else { (b, b_shape[b_shape.len() - 1]) };
        let out = ArrayViewMut2::from_shape((out.len() / columns, columns), out).expect("lengths agree");
        approxmm::matmul(a, b, &options.cancel(cancel), target(out))
    })?;
    let product = if product.ndim() == 0 { product.get_item(())? } else { product.into_any() };
    Ok(Some((product, report.as_ref().map(told))))
}

/// The product comes as its three arrays.
fn multiply_sparse<'py>(
    py: Python<'py>,
    [a, b]: [&Compressed<'py>; 2],
    (options, threads): (Options, Option<usize>),
) -> PyResult<Option<Product<'py>>> {
    let ((m, n), (terms, p)) = (a.0, b.0);
    let (true, Ok(make_a), Ok(make_b)) =
        (n == terms && [m, n, p].iter().all(|&len| is_usable(&[len])), a.lend(), b.lend())
    else {
        return Ok(None);
    };
    let (rows, report) =
        run(py, threads, |cancel| approxmm::matmul_sparse(make_a()?, make_b()?, &options.cancel(cancel)))?;
    let dtype =
        if matches!((&a.3, &b.3), (Floats::Narrow(_), Floats::Narrow(_))) { Dtype::F32 } else { Dtype::F64 };
    Ok(Some((for_scipy(py, rows, dtype)?.into_any(), report.as_ref().map(told))))
}

/// NumPy raises MemoryError where it does not fit.
pub fn empty<'py, T: Element>(py: Python<'py>, shape: &[usize]) -> PyResult<Bound<'py, PyArrayDyn<T>>> {
    static EMPTY: pyo3::sync::PyOnceLock<Py<PyAny>> = pyo3::sync::PyOnceLock::new();
    Ok(EMPTY
        .import(py, "numpy", "empty")?
        .call1((PyTuple::new(py, shape)?, T::get_dtype(py)))?
        .cast_into()?)
}
