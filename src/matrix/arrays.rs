//! Between operands and the arrays that callers hold.

use ndarray::{Array2, Array3, ArrayView2, ArrayView3};

use super::encoding::Number;
use super::sparse::{Arrays, Entry, MOST_DIMENSION, Sparse};
use super::{Bytes, Dense, Encoding, Matrix, Origin, Storage, Survey};
use crate::api::monitor::Monitor;
use crate::threads::DefaultFloatMode;
use crate::{Error, ErrorKind, Result, memory};

impl Matrix<'_> {
    /// A dense copy of the entries, if there is room for one.
    pub fn to_array(&self) -> Result<Array2<f64>> {
        let _mode = DefaultFloatMode::enter();
        self.require_sound("the matrix")?;
        let (rows, columns) = self.shape();
        memory::require(8.0 * rows as f64 * columns as f64, &format!("a dense {rows}×{columns} matrix"))?;
        let mut array = memory::zeros(rows, columns);
        if !array.is_empty() {
            self.copy_into(array.view_mut());
        }
        Ok(array)
    }

    /// The same matrix, dense and with contiguous rows. It is copied if it is not so already.
    pub(crate) fn in_row_order(&self) -> Result<Self> {
        if !self.is_sparse() && !self.transposed && (self.is_row_major() || self.ncols() == 1) {
            return Ok(self.clone());
        }
        let (values, shape) = (self.to_array()?.into_raw_vec_and_offset().0, self.shape().into());
        let mut copy = Self::from_vec(values, shape, false);
        *copy.origin_mut() = Origin { is_rounded: self.is_rounded(), ..(*self.origin).clone() };
        Ok(copy)
    }

    /// The same matrix as an array of more dimensions: its rows stand for these `axes`, in C order.
    ///
    /// As B it is then a stack of matrices, and the last of `axes` is the rows of each. [`t`](Self::t)
    /// transposes each. A's leading axes broadcast against B's, as in `numpy.matmul`. The products come
    /// one below another, and each has the budget to itself.
    ///
    /// ```
    /// use approxmm::{Matrix, Options};
    ///
    /// let (a, rows) = (ndarray::array![[1.0, 1.0]], ndarray::array![[1.0], [2.0], [30.0], [40.0]]);
    /// let b = Matrix::from(&rows).with_row_axes(&[2, 2])?;
    /// let (c, report) = approxmm::multiply(&a, b, &Options::new().tol(1e-3))?;
    /// assert_eq!((c, report.stack), (ndarray::array![[3.0], [70.0]], Some(vec![2])));
    /// # Ok::<(), approxmm::Error>(())
    /// ```
    pub fn with_row_axes(mut self, axes: &[usize]) -> Result<Self> {
        if axes.iter().try_fold(1, |rows: usize, &len| rows.checked_mul(len)) != Some(self.nrows()) {
            return Err(Error::new(
                ErrorKind::Shape,
                format!("the axes {axes:?} do not make {} rows", self.nrows()),
            ));
        }
        if self.transposed || !self.is_row_major() && self.ncols() > 1 {
            return Err(Error::new(
                ErrorKind::Shape,
                "an array of more dimensions must be stored row by row",
            ));
        }
        self.origin_mut().row_axes = (axes.len() > 1).then(|| axes.into());
        Ok(self)
    }

    /// The product with a thin `block` in f64, and the sum of squares of each row, from one pass.
    ///
    /// ```
    /// let x = ndarray::array![[3, 4]];
    /// let (image, squares) = approxmm::Matrix::from(&x).probe(ndarray::array![[1.0], [1.0]].view())?;
    /// assert_eq!((image[(0, 0)], squares[0]), (7.0, 25.0));
    /// # Ok::<(), approxmm::Error>(())
    /// ```
    pub fn probe(&self, block: ArrayView2<f64>) -> Result<(Array2<f64>, Vec<f64>)> {
        let _mode = DefaultFloatMode::enter();
        if block.nrows() != self.ncols() {
            let message = format!("cannot multiply {} columns by {} rows", self.ncols(), block.nrows());
            return Err(Error::new(ErrorKind::Shape, message));
        }
        self.require_sound("the matrix")?;
        memory::require((size_of::<f64>() * self.nrows()) as f64 * block.ncols() as f64, "the image")?;
        let (block, mut image) = (block.as_standard_layout(), memory::zeros(self.nrows(), block.ncols()));
        let squares = self.add_times(block.view(), image.view_mut(), Survey::Rows, &Monitor::default())?;
        Ok((image, squares))
    }

    /// A sparse matrix with `values[i]` at (`rows[i]`, `columns[i]`), counted from 0. Values at one
    /// place are summed.
    ///
    /// ```
    /// let x = approxmm::Matrix::from_coo((2, 2), &[0, 1, 1], &[1, 0, 0], &[5, 3, 4])?;
    /// assert_eq!(x.to_array()?, ndarray::array![[0.0, 5.0], [7.0, 0.0]]);
    /// # Ok::<(), approxmm::Error>(())
    /// ```
    pub fn from_coo<I: Index, T: Number>(
        shape: (usize, usize),
        rows: &[I],
        columns: &[I],
        values: &[T],
    ) -> Result<Self> {
        let places = [below(shape.0, rows, "rows")?, below(shape.1, columns, "columns")?];
        Self::from_places(shape.into(), places, bytemuck::cast_slice(values), Encoding::native::<T>())
    }

    /// A sparse matrix in compressed rows, as SciPy holds it: row i has the `columns` and `values`
    /// from `starts[i]` to `starts[i + 1]`.
    pub fn from_csr<I: Index, T: Number>(
        shape: (usize, usize),
        starts: &[I],
        columns: &[I],
        values: &[T],
    ) -> Result<Self> {
        let rows = lines_of_entries(&below(values.len() + 1, starts, "indptr")?, shape.0)?;
        let places = [rows, below(shape.1, columns, "indices")?];
        Self::from_places(shape.into(), places, bytemuck::cast_slice(values), Encoding::native::<T>())
    }

    /// Like [`from_csr`](Self::from_csr), in compressed columns.
    pub fn from_csc<I: Index, T: Number>(
        shape: (usize, usize),
        starts: &[I],
        rows: &[I],
        values: &[T],
    ) -> Result<Self> {
        let columns = lines_of_entries(&below(values.len() + 1, starts, "indptr")?, shape.1)?;
        let places = [below(shape.0, rows, "indices")?, columns];
        Self::from_places(shape.into(), places, bytemuck::cast_slice(values), Encoding::native::<T>())
    }

    /// A sparse matrix from rows and columns that lie within `shape`, and encoded values.
    pub(crate) fn from_places(
        shape: [usize; 2],
        [rows, columns]: [Vec<usize>; 2],
        values: &[u8],
        encoding: Encoding,
    ) -> Result<Self> {
        let _mode = DefaultFloatMode::enter();
        let count = values.len() / encoding.element.size();
        if rows.len() != count || columns.len() != count {
            let (rows, columns) = (rows.len(), columns.len());
            return Err(Error::input(format!(
                "there are {count} values for {rows} row and {columns} column indices"
            )));
        }
        if shape.iter().any(|&len| len > MOST_DIMENSION) {
            return Err(Error::input(format!("a dimension is past the limit of {MOST_DIMENSION}")));
        }
        memory::require((size_of::<f64>() + size_of::<Entry>()) as f64 * count as f64, "the non-zeros")?;
        let mut numbers = memory::zeroed(count);
        encoding.decode(values, &mut numbers);
        let entry = |at: usize, value| -> Entry { (rows[at] as u32, columns[at] as u32, value) };
        let mut entries = Vec::from_iter((0..count).map(|at| entry(at, numbers[at])));
        // What rounding took from an integer is a duplicate entry, so that sums at one place are exact.
        entries.extend(encoding.remainders(values).map(|(at, remainder)| entry(at, remainder)));
        Ok(Self::sparse(shape, entries, encoding.element.is_narrow_float()))
    }
}

impl<'a> Matrix<'a> {
    /// Like [`from_csr`](Self::from_csr), but a product runs on these very arrays. They are copied only if the
    /// indices are not of 32 or 64 bits, or the values are not f32 or f64. An index that is out of range is an
    /// error of the call that reads it.
    ///
    /// ```
    /// let x = approxmm::Matrix::borrow_csr((2, 3), &[0, 1, 2], &[2, 0], &[5.0, 7.0])?;
    /// assert_eq!(x.to_array()?, ndarray::array![[0.0, 0.0, 5.0], [7.0, 0.0, 0.0]]);
    /// # Ok::<(), approxmm::Error>(())
    /// ```
    pub fn borrow_csr<I: Index + Number, T: Number>(
        shape: (usize, usize),
        starts: &'a [I],
        columns: &'a [I],
        values: &'a [T],
    ) -> Result<Self> {
        Self::borrow_lines(shape, (starts, columns, values), false)
            .map_or_else(|| Self::from_csr(shape, starts, columns, values), Ok)
    }

    /// Like [`borrow_csr`](Self::borrow_csr), in compressed columns.
    pub fn borrow_csc<I: Index + Number, T: Number>(
        shape: (usize, usize),
        starts: &'a [I],
        rows: &'a [I],
        values: &'a [T],
    ) -> Result<Self> {
        Self::borrow_lines(shape, (starts, rows, values), true)
            .map_or_else(|| Self::from_csc(shape, starts, rows, values), Ok)
    }

    fn borrow_lines<I: Number, T: Number>(
        shape: (usize, usize),
        (starts, positions, values): (&'a [I], &'a [I], &'a [T]),
        by_column: bool,
    ) -> Option<Self> {
        let bytes =
            [bytemuck::cast_slice(starts), bytemuck::cast_slice(positions), bytemuck::cast_slice(values)];
        Self::on_arrays(
            shape.into(),
            bytes.map(Bytes::Borrowed),
            [Encoding::native::<I>(), Encoding::native::<T>()],
            by_column,
        )
    }

    /// On the bytes of `indptr`, `indices` and `data`. `None` unless their types can be read as they are, they
    /// are aligned, and their lengths agree.
    pub(crate) fn on_arrays(
        shape: [usize; 2],
        bytes: [Bytes<'a>; 3],
        [of_indices, of_values]: [Encoding; 2],
        by_column: bool,
    ) -> Option<Self> {
        let is_signed = [Encoding::native::<i32>(), Encoding::native::<i64>()].contains(&of_indices);
        let is_unsigned = [Encoding::native::<u32>(), Encoding::native::<u64>()].contains(&of_indices);
        let is_float = [Encoding::native::<f32>(), Encoding::native::<f64>()].contains(&of_values);
        let sizes = [of_indices, of_indices, of_values].map(|encoding| encoding.element.size());
        let are_aligned = (0..3).all(|place| bytes[place].as_ptr().addr().is_multiple_of(sizes[place]));
        let [starts, positions, values] = [0, 1, 2].map(|place| bytes[place].len() / sizes[place]);
        let lengths_agree =
            starts.checked_sub(1) == Some(shape[usize::from(by_column)]) && positions == values;
        if !((is_signed || is_unsigned) && is_float && are_aligned && lengths_agree)
            || shape[0].max(shape[1]) > MOST_DIMENSION
        {
            return None;
        }
        let arrays = Arrays { bytes, has_wide_indices: sizes[0] == size_of::<u64>(), by_column };
        let sparse = Sparse::of_arrays(shape, arrays, of_values.element.is_narrow_float());
        let view = sparse.as_given()?;
        (view.span(0..view.lines()) == Some(0..values))
            .then(|| Self::whole(Storage::Sparse(sparse.clone()), shape))
    }
}

/// A type of integer that indexes a sparse array.
pub trait Index: Copy + TryInto<usize> + std::fmt::Display {}

impl<I: Copy + TryInto<usize> + std::fmt::Display> Index for I {}

fn below<I: Index>(limit: usize, indices: &[I], name: &str) -> Result<Vec<usize>> {
    let check = |(place, &index): (usize, &I)| match index.try_into() {
        Ok(index) if index < limit => Ok(index),
        _ => Err(Error::input(format!("{name}[{place}] is {index}, which is out of range"))),
    };
    memory::require((size_of::<usize>() * indices.len()) as f64, name)?;
    let mut checked = Vec::with_capacity(indices.len());
    for index in indices.iter().enumerate() {
        checked.push(check(index)?);
    }
    Ok(checked)
}

/// The line that each entry lies in, from where each of `lines` starts and the last one ends.
pub(crate) fn lines_of_entries(starts: &[usize], lines: usize) -> Result<Vec<usize>> {
    if starts.len().checked_sub(1) != Some(lines) || starts[0] != 0 || !starts.is_sorted() {
        return Err(Error::input(format!("indptr must rise from 0 in {} entries", lines.saturating_add(1))));
    }
    Ok((0..lines).flat_map(|line| std::iter::repeat_n(line, starts[line + 1] - starts[line])).collect())
}

impl<'a, T: Number> From<ArrayView2<'a, T>> for Matrix<'a> {
    fn from(view: ArrayView2<'a, T>) -> Self {
        let shape = [view.nrows(), view.ncols()];
        let lend = |values: &'a [T], column_major| {
            let bytes = Bytes::Borrowed(bytemuck::cast_slice(values));
            Self::dense(bytes, Encoding::native::<T>(), shape, column_major)
        };
        match (view.to_slice(), view.reversed_axes().to_slice()) {
            (Some(values), _) => lend(values, false),
            (_, Some(values)) => lend(values, true),
            _ => Dense::with_gaps(view, false)
                .or_else(|| Dense::with_gaps(view.reversed_axes(), true))
                // A single row or column is read best as one line.
                .filter(|_| shape[0].min(shape[1]) > 1)
                .map_or_else(
                    || {
                        // Line by line is several times quicker than entry by entry.
                        let (lines, mut values) = (
                            if shape[1] == 1 { view.t() } else { view.view() },
                            Vec::with_capacity(view.len()),
                        );
                        lines
                            .rows()
                            .into_iter()
                            .for_each(|line| values.extend((0..line.len()).map(|place| line[place])));
                        Self::from_vec(values, shape, false)
                    },
                    |dense| Self::whole(Storage::Dense(dense), shape),
                ),
        }
    }
}

/// A stack of matrices: see [`Matrix::with_row_axes`].
impl<'a, T: Number> From<ArrayView3<'a, T>> for Matrix<'a> {
    fn from(view: ArrayView3<'a, T>) -> Self {
        let (count, rows, columns) = view.dim();
        let bytes = match view.to_slice() {
            Some(values) => Bytes::Borrowed(bytemuck::cast_slice(values)),
            None => Bytes::of_numbers(view.iter().copied().collect()),
        };
        let mut matrix = Self::dense(bytes, Encoding::native::<T>(), [count * rows, columns], false);
        matrix.origin_mut().row_axes = Some(vec![count, rows]);
        matrix
    }
}

impl<'a, T: Number> From<&'a Array3<T>> for Matrix<'a> {
    fn from(array: &'a Array3<T>) -> Self {
        array.view().into()
    }
}

impl<'a, T: Number> From<&'a Array2<T>> for Matrix<'a> {
    fn from(array: &'a Array2<T>) -> Self {
        array.view().into()
    }
}
