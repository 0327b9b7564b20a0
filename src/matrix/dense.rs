//! Dense storage: lines of encoded numbers, and the sources that they are read through.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{ArrayBase, ArrayView2, Axis, Ix2, ShapeBuilder, ViewRepr, s};

use super::source::{Places, Positions, Source};
use super::sparse::Sparse;
use super::{Bytes, Encoding, Number};
use crate::simd::instructions::prefetch_all;
use crate::simd::{Real, vectorised};

/// Short pieces of lines are fetched this many lines ahead, since the processor does not foresee them.
const LINES_AHEAD: usize = 2;

/// A line is a row in C order and a column in Fortran order; a position is a place in a line.
#[derive(Clone)]
pub struct Dense<'a> {
    stored: Stored<'a>,
    pub encoding: Encoding,
    pub line_len: usize,
    pub column_major: bool,
    /// In the order that they are applied, each with whether the lines are its rows.
    sources: Vec<(Arc<dyn Source>, bool)>,
}

#[derive(Clone)]
enum Stored<'a> {
    Adjoining(Bytes<'a>),
    /// A row of bytes for each line. What lies between them may be in another's hands.
    /// (The alias `ArrayView2` would make the lifetime invariant.)
    Apart(ArrayBase<ViewRepr<&'a u8>, Ix2, u8>),
    Nothing,
}

impl<'a> Dense<'a> {
    pub fn new(bytes: Bytes<'a>, encoding: Encoding, line_len: usize, column_major: bool) -> Self {
        Self { stored: Stored::Adjoining(bytes), encoding, line_len, column_major, sources: Vec::new() }
    }

    /// `None` unless each row of `lines` is contiguous, and lies after the one before.
    pub fn with_gaps<T: Number>(lines: ArrayView2<'a, T>, column_major: bool) -> Option<Self> {
        let ((count, line_len), size) = (lines.dim(), size_of::<T>());
        let stride = usize::try_from(lines.strides()[0]).ok().filter(|&stride| stride >= line_len)?;
        (lines.strides()[1] == 1 && !lines.is_empty()).then(|| {
            let shape = (count, line_len * size).strides((stride * size, 1));
            // SAFETY: these are the bytes of the view's own entries, which have no padding, for its lifetime.
            let bytes = unsafe { ArrayView2::from_shape_ptr(shape, lines.as_ptr().cast::<u8>()) };
            let encoding = Encoding::native::<T>();
            Self { stored: Stored::Apart(bytes), encoding, line_len, column_major, sources: Vec::new() }
        })
    }

    /// A sparse matrix with its zeros filled in as it is read.
    pub fn of_sparse(sparse: &Sparse, line_len: usize, column_major: bool) -> Self {
        Self::of_source(sparse.lines(column_major).clone(), sparse.narrow, line_len, column_major)
    }

    /// Nothing is stored, and `source` gives the lines as its rows unless they are `column_major`.
    pub fn of_source(source: Arc<dyn Source>, is_narrow: bool, line_len: usize, column_major: bool) -> Self {
        let encoding = if is_narrow { Encoding::native::<f32>() } else { Encoding::native::<f64>() };
        let sources = vec![(source, !column_major)];
        Self { stored: Stored::Nothing, encoding, line_len, column_major, sources }
    }

    /// `is_transposed` says that the source's rows are the stored columns.
    pub fn add_source(&mut self, source: Arc<dyn Source>, is_transposed: bool) {
        self.sources.push((source, self.column_major == is_transposed));
    }

    /// Whether entries are read as they are stored.
    pub fn is_plain(&self) -> bool {
        self.sources.is_empty()
    }

    /// The stored bytes, with a row for each line.
    pub fn lines(&self) -> ArrayView2<'_, u8> {
        let width = self.line_len * self.encoding.element.size();
        let bytes = match &self.stored {
            Stored::Apart(lines) => return lines.view(),
            Stored::Adjoining(bytes) => &bytes[..],
            Stored::Nothing => &[],
        };
        ArrayView2::from_shape((bytes.len() / width.max(1), width), bytes).expect("whole lines")
    }

    pub fn line(&self, line: usize) -> &[u8] {
        let len = self.line_len * self.encoding.element.size();
        match &self.stored {
            Stored::Adjoining(bytes) => &bytes[line * len..][..len],
            Stored::Apart(lines) => lines.index_axis(Axis(0), line).to_slice().expect("contiguous"),
            Stored::Nothing => &[],
        }
    }

    /// Some of the lines, as they are stored.
    pub fn part(&self, lines: Range<usize>) -> Dense<'_> {
        let (encoding, line_len, column_major) = (self.encoding, self.line_len, self.column_major);
        let stored = Stored::Apart(self.lines().slice_move(s![lines, ..]));
        Dense { stored, encoding, line_len, column_major, sources: Vec::new() }
    }

    /// The memory that it holds, or maps.
    pub fn owned_bytes(&self) -> usize {
        if let Stored::Adjoining(bytes @ Bytes::Shared(..)) = &self.stored { bytes.len() } else { 0 }
    }

    /// Whether both read the same memory in the same way.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let place = |dense: &Self| (dense.lines().as_ptr(), dense.lines().dim(), dense.lines().strides()[0]);
        let mut sources = self.sources.iter().zip(&other.sources);
        (self.encoding, self.line_len, self.sources.len())
            == (other.encoding, other.line_len, other.sources.len())
            && place(self) == place(other)
            && sources.all(|((ours, x), (theirs, y))| Arc::ptr_eq(ours, theirs) && x == y)
    }

    /// A row for each line, if the entries are stored as `T`.
    pub fn as_stored<T: Real>(&self) -> Option<ArrayView2<'_, T>> {
        if self.encoding != Encoding::of_real::<T>() || !self.is_plain() {
            return None;
        }
        let bytes = self.lines();
        let (first, stride) = (bytes.as_ptr().cast::<T>(), bytes.strides()[0] as usize / size_of::<T>());
        let shape = (bytes.nrows(), self.line_len).strides((stride, 1));
        // SAFETY: these are the same bytes, they are aligned, and any bits are a `T`.
        (first.is_aligned() && !bytes.is_empty()).then(|| unsafe { ArrayView2::from_shape_ptr(shape, first) })
    }

    /// A lines×positions block: lent if it is stored as `T`, otherwise converted into `scratch`.
    pub fn block<'s, T: Real>(
        &'s self,
        lines: Range<usize>,
        positions: Range<usize>,
        scratch: &'s mut Vec<T>,
    ) -> ArrayView2<'s, T> {
        if let Some(whole) = self.as_stored::<T>() {
            return whole.slice_move(s![lines, positions]);
        }
        let width = positions.len();
        // Rows a power of two apart would all fall in the same cache sets, and single entries that adjoin would
        // pass for one line.
        let stride = if width.is_multiple_of(128) { width + 16 } else { width.max(self.line_len.min(2)) };
        scratch.resize(scratch.len().max(lines.len() * stride), T::zero());
        let mut wide = vec![0.0; if self.is_plain() { 0 } else { width }];
        for (line, out) in lines.clone().zip(scratch.chunks_mut(stride)) {
            if self.is_plain() {
                self.decode(line, positions.start, &mut out[..width]);
                continue;
            }
            self.decode(line, positions.start, &mut wide);
            self.read_sources(line, Positions::From(positions.start), &mut wide);
            vectorised(
                #[inline(always)]
                || out.iter_mut().zip(&wide).for_each(|(out, &x)| *out = T::from_f64(x)),
            );
        }
        let padded = ArrayView2::from_shape((lines.len(), stride), &scratch[..lines.len() * stride]);
        padded.expect("lengths agree").slice_move(s![.., ..width])
    }

    /// The same for a piece of one line of a plain matrix, with far less to set up.
    pub fn piece<'s, T: Real>(
        &'s self,
        line: usize,
        positions: Range<usize>,
        scratch: &'s mut Vec<T>,
    ) -> &'s [T] {
        if self.encoding == Encoding::of_real::<T>()
            && let Ok(values) = bytemuck::try_cast_slice(self.line(line))
        {
            return &values[positions];
        }
        scratch.resize(scratch.len().max(positions.len()), T::zero());
        self.decode(line, positions.start, &mut scratch[..positions.len()]);
        &scratch[..positions.len()]
    }

    fn decode<T: Real>(&self, line: usize, first: usize, out: &mut [T]) {
        if matches!(self.stored, Stored::Nothing) {
            return out.fill(T::zero());
        }
        let size = self.encoding.element.size();
        let stored = &self.line(line)[first * size..];
        prefetch_all(stored.as_ptr().wrapping_add(LINES_AHEAD * self.line_len * size), out.len() * size);
        self.encoding.decode(stored, out);
    }

    /// Fills `out` with the entries of one line at scattered `positions`.
    pub fn pick(&self, line: usize, positions: &[usize], out: &mut [f64]) {
        match self.stored {
            Stored::Nothing => out.fill(0.0),
            Stored::Adjoining(_) | Stored::Apart(_) => self.encoding.pick(self.line(line), positions, out),
        }
        self.read_sources(line, Positions::Listed(positions), out);
    }

    fn read_sources(&self, line: usize, positions: Positions, values: &mut [f64]) {
        let in_row = Places::InRow(line, positions);
        for (source, lines_are_rows) in &self.sources {
            source.read(if *lines_are_rows { in_row } else { in_row.transposed() }, values);
        }
    }
}
