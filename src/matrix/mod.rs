//! An operand and the few passes that methods may make over it.

mod arrays;
mod bytes;
mod dense;
mod digest;
mod encoding;
mod source;
mod thin;

mod kept;
mod lines;
mod memo;
mod of_kernel;
mod passes;
mod ranks;
mod sparse;
mod sparse_view;
mod stack;
mod standard;
mod summary;
mod tiles;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub use arrays::Index;
pub(crate) use arrays::lines_of_entries;
pub(crate) use bytes::Bytes;
use dense::Dense;
pub(crate) use digest::seed_of;
pub use encoding::Number;
pub(crate) use encoding::{Element, Encoding};
pub(crate) use kept::Derived;
pub(crate) use lines::{Line, RowBuffer, RowNorms, are_alike};
pub(crate) use memo::Form;
use memo::Memo;
pub(crate) use passes::Lines;
pub(crate) use source::{Places, Positions, Source};
use sparse::Sparse;
pub(crate) use sparse::{Compressed, Entry, MOST_DIMENSION, parts_of_integer};
pub(crate) use sparse_view::{Batch, BatchBuffer, Indices, SparseView, Values, damaged};
pub(crate) use stack::{Layers, Stack};
pub(crate) use standard::Standard;
pub(crate) use summary::{Summary, once};
pub(crate) use thin::{RUN, Survey, Thin, matmul};
pub(crate) use tiles::{cut_into_tiles, pieces, spread_out};

use crate::linalg::{LARGEST_EXACT_INTEGER, roundoff};
use crate::{Error, Result, threads};

/// An operand: a borrowed ndarray view, a sparse array, or a file from [`io::read`](crate::io::read).
///
/// Cloning and transposing copy no data. Functions take `impl Into<Matrix>`, so views of and
/// references to arrays of any [`Number`] can be passed as they are; one is copied only if
/// neither its rows nor its columns are contiguous.
#[derive(Clone)]
pub struct Matrix<'a> {
    storage: Storage<'a>,
    /// The rows and columns in view, before any transpose.
    window: [Range<usize>; 2],
    transposed: bool,
    pub(crate) origin: Arc<Origin>,
    /// The forms of a prepared matrix. A part of it, or one with other numbers, has none.
    memo: Option<Arc<Memo>>,
}

#[derive(Clone)]
enum Storage<'a> {
    Dense(Dense<'a>),
    Sparse(Sparse<'a>),
}

/// What is known about a matrix apart from its numbers.
#[derive(Clone, Default)]
pub(crate) struct Origin {
    pub name: Option<String>,
    /// Row names and column names, before any transpose.
    pub labels: [Option<Vec<String>>; 2],
    /// With their options marked, and the same as flags.
    pub marked_notes: Vec<String>,
    pub notes: Vec<String>,
    pub is_text: bool,
    /// Names label results and are not checked against those of other matrices.
    pub by_position: bool,
    /// The entries are only the nearest f64 to those given, as when text has integers above 2⁵³.
    pub is_rounded: bool,
    /// A 1-D array, held as a row.
    pub is_vector: bool,
    /// The leading axes that were taken as rows, if there were more than one.
    pub row_axes: Option<Vec<usize>>,
    /// What gives the entries, if they are those of a kernel.
    pub kernel: Option<Arc<crate::kernel::Kernel>>,
}

impl<'a> Matrix<'a> {
    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.nrows(), self.ncols())
    }

    /// The transpose.
    #[must_use]
    pub fn t(&self) -> Self {
        Self { transposed: !self.transposed, ..self.clone() }
    }

    /// The names of the rows, if the file had them.
    pub fn row_names(&self) -> Option<&[String]> {
        self.origin.labels[usize::from(self.transposed)].as_deref()
    }

    /// The names of the columns, if the file had them.
    pub fn column_names(&self) -> Option<&[String]> {
        self.origin.labels[usize::from(!self.transposed)].as_deref()
    }

    /// The same matrix with names for its rows and columns, which must be as many as they are.
    pub fn with_names(mut self, rows: Option<Vec<String>>, columns: Option<Vec<String>>) -> Result<Self> {
        for (names, len, lines) in [(&rows, self.nrows(), "rows"), (&columns, self.ncols(), "columns")] {
            if let Some(count) = names.as_ref().map(Vec::len).filter(|&count| count != len) {
                return Err(Error::input(format!("there are {count} names for {len} {lines}")));
            }
        }
        self.origin_mut().labels = if self.transposed { [columns, rows] } else { [rows, columns] };
        Ok(self)
    }

    /// The same matrix, matched with others by position even if their names are in another order.
    #[must_use]
    pub fn by_position(mut self) -> Self {
        self.origin_mut().by_position = true;
        self
    }

    /// The same matrix as a product to [`judge`](crate::judge), whose entries are only the nearest f64 to
    /// the numbers that are meant. The verdict then allows for the difference.
    #[must_use]
    pub fn already_rounded(mut self) -> Self {
        self.origin_mut().is_rounded = true;
        self
    }

    /// Whether the matrix came from a text file.
    pub fn is_text(&self) -> bool {
        self.origin.is_text
    }

    /// Whether it was a 1-D array, which is held as one row or column.
    pub fn is_vector(&self) -> bool {
        self.origin.is_vector
    }

    /// What was skipped or guessed while reading. Reports repeat these notes.
    pub fn notes(&self) -> &[String] {
        &self.origin.notes
    }

    /// `bytes` must hold exactly the entries of `shape`.
    pub(crate) fn dense(bytes: Bytes<'a>, encoding: Encoding, shape: [usize; 2], column_major: bool) -> Self {
        assert_eq!(bytes.len(), shape[0] * shape[1] * encoding.element.size());
        // A single row or column is in both orders, and is read best as one line.
        let column_major = if shape[0].min(shape[1]) == 1 { shape[0] > 1 } else { column_major };
        let line_len = shape[usize::from(!column_major)];
        let dense = Dense::new(bytes, encoding, line_len, column_major);
        Self::whole(Storage::Dense(dense), shape)
    }

    pub(crate) fn from_vec<T: Number>(values: Vec<T>, shape: [usize; 2], column_major: bool) -> Self {
        Self::dense(Bytes::of_numbers(values), Encoding::native::<T>(), shape, column_major)
    }

    /// Entries must lie within `shape`; duplicates are summed.
    pub(crate) fn sparse(shape: [usize; 2], entries: Vec<Entry>, narrow: bool) -> Self {
        Self::whole(Storage::Sparse(Sparse::new(shape, entries, narrow)), shape)
    }

    fn whole(storage: Storage<'a>, shape: [usize; 2]) -> Self {
        let window = shape.map(|len| 0..len);
        Self { storage, window, transposed: false, origin: Arc::default(), memo: None }
    }

    /// The same view of other numbers.
    fn with_storage<'s>(&self, storage: Storage<'s>) -> Matrix<'s> {
        Matrix {
            storage,
            window: self.window.clone(),
            transposed: self.transposed,
            origin: self.origin.clone(),
            memo: None,
        }
    }

    pub(crate) fn origin_mut(&mut self) -> &mut Origin {
        Arc::make_mut(&mut self.origin)
    }

    /// The same matrix, which errors call `role` unless it came from a file.
    pub(crate) fn or_named(mut self, role: &str) -> Self {
        if self.origin.name.is_none() {
            self.origin_mut().name = Some(role.into());
        }
        self
    }

    /// The file's name, or else `role`.
    pub(crate) fn name<'s>(&'s self, role: &'s str) -> &'s str {
        self.origin.name.as_deref().unwrap_or(role)
    }

    pub(crate) fn is_transposed(&self) -> bool {
        self.transposed
    }

    /// The stored rows or columns that this view's rows are.
    fn row_window(&self) -> &Range<usize> {
        &self.window[usize::from(self.transposed)]
    }

    fn column_window(&self) -> &Range<usize> {
        &self.window[usize::from(!self.transposed)]
    }

    pub(crate) fn nrows(&self) -> usize {
        self.row_window().len()
    }

    pub(crate) fn ncols(&self) -> usize {
        self.column_window().len()
    }

    pub(crate) fn rows(&self, rows: Range<usize>) -> Self {
        let mut part = self.with_storage(self.storage.clone());
        part.window[usize::from(self.transposed)] = shifted(&rows, self.row_window().start);
        part
    }

    pub(crate) fn columns(&self, columns: Range<usize>) -> Self {
        let mut part = self.with_storage(self.storage.clone());
        part.window[usize::from(!self.transposed)] = shifted(&columns, self.column_window().start);
        part
    }

    pub(crate) fn is_sparse(&self) -> bool {
        matches!(self.storage, Storage::Sparse(_))
    }

    /// Whether the entries are floats of 32 bits or fewer.
    pub(crate) fn is_narrow(&self) -> bool {
        match &self.storage {
            Storage::Dense(dense) => dense.encoding.element.is_narrow_float(),
            Storage::Sparse(sparse) => sparse.narrow,
        }
    }

    /// Whether its entries are single bytes, whose products no sum can take past 2⁵³.
    pub(crate) fn has_small_numbers(&self) -> bool {
        matches!(&self.storage, Storage::Dense(dense) if matches!(dense.encoding.element, Element::I8 | Element::U8 | Element::Bool))
    }

    /// Whether every entry is a value that f32 holds.
    pub(crate) fn fits_f32(&self) -> bool {
        match &self.storage {
            Storage::Dense(dense) => self.is_narrow() && dense.is_plain(),
            Storage::Sparse(sparse) => {
                sparse.lines(self.transposed).entries().all(|(.., value)| f64::from(value as f32) == value)
            }
        }
    }

    /// Whether some entry is read as a neighbour of its true value: an integer above 2⁵³, or a sum
    /// of duplicates. For 64-bit integers this takes a pass.
    pub(crate) fn is_rounded(&self) -> bool {
        self.origin.is_rounded
            || match &self.storage {
                Storage::Dense(dense) => {
                    let has_remainder = |line| dense.encoding.remainders(dense.line(line)).next().is_some();
                    matches!(dense.encoding.element, Element::I64 | Element::U64)
                        && threads::map_each(dense.lines().nrows(), self.cost_of_pass(), has_remainder)
                            .contains(&true)
                }
                Storage::Sparse(sparse) => sparse.lines(self.transposed).is_rounded,
            }
    }

    /// Whether some entry may be rounded on reading, in a matrix of this `norm`. It takes no pass.
    pub(crate) fn may_be_rounded(&self, norm: f64) -> bool {
        self.origin.is_rounded
            || match &self.storage {
                Storage::Dense(dense) => {
                    norm >= LARGEST_EXACT_INTEGER
                        && matches!(dense.encoding.element, Element::I64 | Element::U64)
                }
                Storage::Sparse(sparse) => sparse.lines(self.transposed).is_rounded,
            }
    }

    /// For a whole matrix that [is rounded](Self::is_rounded): what reading has left out of the entry that
    /// it gave as `value`, and how much more it may have.
    pub(crate) fn lost_on_reading(&self, [row, column]: [usize; 2], value: f64) -> (f64, f64) {
        match &self.storage {
            Storage::Dense(dense) if !self.origin.is_rounded => {
                let (line, position) = if self.is_row_major() { (row, column) } else { (column, row) };
                let size = dense.encoding.element.size();
                let stored = &dense.line(line)[position * size..][..size];
                (dense.encoding.remainders(stored).next().map_or(0.0, |(_, remainder)| remainder), 0.0)
            }
            Storage::Dense(_) if self.origin.is_text && value.abs() < LARGEST_EXACT_INTEGER => (0.0, 0.0),
            _ => (0.0, (roundoff::OF_AN_ENTRY_READ * value.abs()).next_up()),
        }
    }

    /// How many numbers a pass reads.
    pub(crate) fn stored_entries(&self) -> f64 {
        match &self.storage {
            Storage::Dense(_) => self.nrows() as f64 * self.ncols() as f64,
            Storage::Sparse(sparse) => sparse.count() as f64,
        }
    }

    /// Whether both show the same stored numbers the same way round.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        let same_numbers = match (&self.storage, &other.storage) {
            (Storage::Dense(x), Storage::Dense(y)) => {
                x.is_same_as(y) && self.is_row_major() == other.is_row_major()
            }
            (Storage::Sparse(x), Storage::Sparse(y)) => {
                x.is_same_as(y) && self.transposed == other.transposed
            }
            _ => false,
        };
        same_numbers
            && self.row_window() == other.row_window()
            && self.column_window() == other.column_window()
    }

    /// Whether this view's rows are contiguous; a sparse matrix has both kinds of line.
    pub(crate) fn is_row_major(&self) -> bool {
        match &self.storage {
            Storage::Dense(dense) => dense.column_major == self.transposed,
            Storage::Sparse(_) => true,
        }
    }
}

fn shifted(range: &Range<usize>, by: usize) -> Range<usize> {
    range.start + by..range.end + by
}

impl fmt::Debug for Matrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({}×{})", self.name("matrix"), self.nrows(), self.ncols())
    }
}

impl<'a> From<&Matrix<'a>> for Matrix<'a> {
    fn from(matrix: &Matrix<'a>) -> Self {
        matrix.clone()
    }
}
