//! Puts sums in f64 into a result of either type, so that the loops which make them are compiled once.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use crate::Target;
use crate::memory::Scratch;
use crate::simd::squares::store_with_squares;
use crate::simd::transpose::{Rows, transpose};
use crate::simd::{Real, line_sums};

/// Fewer columns than this are quicker to pick out one by one than to transpose.
const LEAST_TRANSPOSED: usize = 4;

/// Its rows or its columns must be contiguous.
impl<'t> Target<'t> {
    pub(crate) fn of<O: Real>(view: ArrayViewMut2<'t, O>) -> Self {
        match size_of::<O>() == size_of::<f32>() {
            true => Self::F32(O::as_type(view).expect("it is f32")),
            false => Self::F64(O::as_type(view).expect("it is f64")),
        }
    }

    pub(super) fn has_whole_rows(&self) -> bool {
        let (width, step) = match self {
            Self::F32(view) => (view.ncols(), view.strides()[1]),
            Self::F64(view) => (view.ncols(), view.strides()[1]),
        };
        width == 1 || step == 1
    }

    /// Takes off the first `len` rows or columns.
    pub(super) fn take(&mut self, axis: Axis, len: usize) -> Self {
        fn first<'v, O>(view: &mut ArrayViewMut2<'v, O>, axis: Axis, len: usize) -> ArrayViewMut2<'v, O> {
            let (first, rest) =
                std::mem::replace(view, ArrayViewMut2::from_shape((0, 0), &mut []).expect("empty"))
                    .split_at(axis, len);
            *view = rest;
            first
        }
        match self {
            Self::F32(view) => Self::F32(first(view, axis, len)),
            Self::F64(view) => Self::F64(first(view, axis, len)),
        }
    }

    pub(crate) fn transposed(self) -> Self {
        match self {
            Self::F32(view) => Self::F32(view.reversed_axes()),
            Self::F64(view) => Self::F64(view.reversed_axes()),
        }
    }

    /// Itself, if the sums can be made in place.
    pub(super) fn for_sums(&mut self) -> Option<ArrayViewMut2<'_, f64>> {
        let has_whole_rows = self.has_whole_rows();
        match self {
            Self::F64(view) if has_whole_rows => Some(view.view_mut()),
            _ => None,
        }
    }

    /// Takes row-major `sums`, and gives the sum of their squares.
    pub(super) fn store(self, sums: ArrayView2<f64>, turned: &mut Scratch) -> f64 {
        let (all, has_whole_rows) = (sums.to_slice().expect("row-major"), self.has_whole_rows());
        match self {
            Self::F32(view) => store(all, view, has_whole_rows, turned),
            Self::F64(view) => store(all, view, has_whole_rows, turned),
        }
    }
}

fn store<O: Real>(
    sums: &[f64],
    mut out: ArrayViewMut2<O>,
    has_whole_rows: bool,
    turned: &mut Scratch,
) -> f64 {
    let (rows, columns) = out.dim();
    if !has_whole_rows && columns < LEAST_TRANSPOSED {
        for (place, column) in out.columns_mut().into_iter().enumerate() {
            let entries = column.into_slice().expect("contiguous").iter_mut();
            entries.zip(sums.chunks_exact(columns)).for_each(|(out, row)| *out = O::from_f64(row[place]));
        }
        return line_sums::squares(sums);
    }
    let (sums, mut out) = if has_whole_rows {
        (sums, out)
    } else {
        let turned = turned.room(sums.len());
        transpose(
            Rows { words: sums, stride: columns },
            Rows { words: turned, stride: rows },
            [rows, columns],
        );
        (&*turned, out.reversed_axes())
    };
    if let Some(all) = out.as_slice_mut() {
        return store_with_squares(all, sums);
    }
    let lines = sums.chunks_exact(out.ncols()).zip(out.rows_mut());
    lines.map(|(sums, line)| store_with_squares(line.into_slice().expect("contiguous"), sums)).sum()
}
