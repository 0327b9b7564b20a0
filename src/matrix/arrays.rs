//! Between operands and ndarray's arrays.

use ndarray::{Array2, ArrayView2};

use super::{Bytes, Encoding, Matrix};
use crate::linalg::Real;
use crate::{Result, memory};

impl<'a> Matrix<'a> {
    /// A dense copy of the entries, if there is room for one.
    pub fn to_array(&self) -> Result<Array2<f64>> {
        let (rows, columns) = self.shape();
        memory::require(8.0 * rows as f64 * columns as f64, &format!("a dense {rows}×{columns} matrix"))?;
        let mut array = memory::zeros(rows, columns);
        if !array.is_empty() {
            self.copy_into(array.view_mut());
        }
        Ok(array)
    }

    fn of_view<T: Real>(view: ArrayView2<'a, T>) -> Self {
        let shape = [view.nrows(), view.ncols()];
        let lend = |values: &'a [T], column_major| {
            let bytes = Bytes::Borrowed(bytemuck::cast_slice(values));
            Self::dense(bytes, Encoding::native::<T>(), shape, column_major)
        };
        match (view.to_slice(), view.reversed_axes().to_slice()) {
            (Some(values), _) => lend(values, false),
            (_, Some(values)) => lend(values, true),
            _ => Self::from_vec(view.iter().copied().collect(), shape, false),
        }
    }
}

macro_rules! from_ndarray {
    ($($float:ty),*) => {$(
        impl<'a> From<ArrayView2<'a, $float>> for Matrix<'a> {
            fn from(view: ArrayView2<'a, $float>) -> Self {
                Self::of_view(view)
            }
        }

        impl<'a> From<&'a Array2<$float>> for Matrix<'a> {
            fn from(array: &'a Array2<$float>) -> Self {
                Self::of_view(array.view())
            }
        }
    )*};
}
from_ndarray!(f32, f64);
