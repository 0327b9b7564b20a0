//! Dense storage: lines of encoded numbers, borrowed, owned or mapped from a file.

use std::ops::{Deref, Range};
use std::sync::Arc;

use ndarray::{ArrayView2, s};

use super::sparse::Sparse;
use super::{Encoding, Number};
use crate::linalg::simd::prefetch_all;
use crate::linalg::{Real, times_power_of_two, vectorised};

/// Bytes that are cheap to share and to cut.
#[derive(Clone)]
pub enum Bytes<'a> {
    Borrowed(&'a [u8]),
    Shared(Arc<dyn AsRef<[u8]> + Send + Sync>, Range<usize>),
}

struct Numbers<T>(Vec<T>);

impl<T: Number> AsRef<[u8]> for Numbers<T> {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

impl Bytes<'_> {
    pub fn own(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        let len = bytes.as_ref().len();
        Self::Shared(Arc::new(bytes), 0..len)
    }

    pub fn of_numbers<T: Number>(values: Vec<T>) -> Self {
        Self::own(Numbers(values))
    }

    pub fn cut(&self, part: Range<usize>) -> Self {
        assert!(part.end <= self.len());
        match self {
            Self::Borrowed(bytes) => Self::Borrowed(&bytes[part]),
            Self::Shared(owner, whole) => {
                Self::Shared(owner.clone(), whole.start + part.start..whole.start + part.end)
            }
        }
    }
}

impl Deref for Bytes<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Borrowed(bytes) => bytes,
            Self::Shared(owner, part) => &(**owner).as_ref()[part.clone()],
        }
    }
}

/// Powers of two that entries are multiplied by as they are read.
#[derive(Clone, Default)]
pub struct Exponents {
    pub per_line: Option<Arc<[i32]>>,
    pub per_position: Option<Arc<[i32]>>,
}

/// What entries go through as they are read, before any exponents.
#[derive(Clone)]
pub enum Standards {
    PerLine(Arc<[Standard]>),
    PerPosition(Arc<[Standard]>),
}

/// A line is a row in C order and a column in Fortran order; a position is a place in a line.
#[derive(Clone)]
pub struct Dense<'a> {
    pub bytes: Bytes<'a>,
    pub encoding: Encoding,
    pub line_len: usize,
    pub column_major: bool,
    pub standards: Option<Standards>,
    pub exponents: Option<Exponents>,
    /// A sparse matrix that stands in for `bytes`, since its standards fill it.
    pub spread: Option<Arc<Sparse>>,
}

/// Short pieces of lines are fetched this many lines ahead, since the processor does not foresee them.
const LINES_AHEAD: usize = 2;

impl<'a> Dense<'a> {
    pub fn new(bytes: Bytes<'a>, encoding: Encoding, line_len: usize, column_major: bool) -> Self {
        Self { bytes, encoding, line_len, column_major, standards: None, exponents: None, spread: None }
    }

    /// Whether entries are read as they are stored.
    pub fn is_plain(&self) -> bool {
        self.standards.is_none() && self.exponents.is_none()
    }

    /// All the entries, if they are stored as `T`.
    pub fn as_stored<T: Real>(&self) -> Option<&[T]> {
        let is_plain = self.encoding == Encoding::of_real::<T>() && self.is_plain();
        bytemuck::try_cast_slice(&self.bytes).ok().filter(|_| is_plain)
    }

    /// A lines×positions block: lent if it is stored as `T`, otherwise converted into `scratch`.
    pub fn block<'s, T: Real>(
        &'s self,
        lines: Range<usize>,
        positions: Range<usize>,
        scratch: &'s mut Vec<T>,
    ) -> ArrayView2<'s, T> {
        if let Some(values) = self.as_stored::<T>() {
            let shape = (values.len() / self.line_len, self.line_len);
            let whole = ArrayView2::from_shape(shape, values).expect("lengths agree");
            return whole.slice_move(s![lines, positions]);
        }
        let width = positions.len();
        // Rows a power of two apart would all fall in the same cache sets.
        let stride = if width.is_multiple_of(128) { width + 16 } else { width };
        scratch.resize(scratch.len().max(lines.len() * stride), T::zero());
        let mut wide = vec![0.0; if self.is_plain() { 0 } else { width }];
        for (line, out) in lines.clone().zip(scratch.chunks_mut(stride)) {
            if self.is_plain() {
                self.decode(line, &positions, &mut out[..width]);
                continue;
            }
            self.decode(line, &positions, &mut wide);
            vectorised(
                #[inline(always)]
                || {
                    self.transform(line, Places::Range(positions.start), &mut wide);
                    out.iter_mut().zip(&wide).for_each(|(out, &x)| *out = T::from_f64(x));
                },
            );
        }
        let padded = ArrayView2::from_shape((lines.len(), stride), &scratch[..lines.len() * stride]);
        padded.expect("lengths agree").slice_move(s![.., ..width])
    }

    fn decode<T: Real>(&self, line: usize, positions: &Range<usize>, out: &mut [T]) {
        if let Some(sparse) = &self.spread {
            out.fill(T::zero());
            return sparse
                .lines(self.column_major)
                .line(line, positions)
                .for_each(|(at, x)| out[at] = T::from_f64(x));
        }
        let size = self.encoding.element.size();
        let stored = &self.line(line)[positions.start * size..];
        prefetch_all(stored.as_ptr().wrapping_add(LINES_AHEAD * self.line_len * size), out.len() * size);
        self.encoding.decode(stored, out);
    }

    /// Fills `out` with the entries of one line at scattered `positions`.
    pub fn pick(&self, line: usize, positions: &[usize], out: &mut [f64]) {
        match self.spread {
            Some(_) => (out.chunks_mut(1).zip(positions))
                .for_each(|(out, &at)| self.decode(line, &(at..at + 1), out)),
            None => self.encoding.pick(self.line(line), positions, out),
        }
        self.transform(line, Places::Listed(positions), out);
    }

    fn line(&self, line: usize) -> &[u8] {
        let len = self.line_len * self.encoding.element.size();
        &self.bytes[line * len..][..len]
    }

    #[inline(always)]
    fn transform(&self, line: usize, places: Places, values: &mut [f64]) {
        match &self.standards {
            None => {}
            Some(Standards::PerLine(standards)) => {
                let standard = standards[line];
                values.iter_mut().for_each(|x| *x = standard.apply(*x));
            }
            Some(Standards::PerPosition(standards)) => places.update(values, standards, Standard::apply),
        }
        let Some(Exponents { per_line, per_position }) = &self.exponents else { return };
        let of_line = per_line.as_ref().map_or(0, |exponents| exponents[line]);
        match per_position {
            None => values.iter_mut().for_each(|x| *x = times_power_of_two(*x, of_line)),
            Some(exponents) => {
                places.update(values, exponents, |own, x| times_power_of_two(x, of_line + own))
            }
        }
    }
}

/// The positions that some values of a line come from.
#[derive(Clone, Copy)]
enum Places<'p> {
    /// Consecutive ones from this on.
    Range(usize),
    Listed(&'p [usize]),
}

impl Places<'_> {
    #[inline(always)]
    fn update<S: Copy>(self, values: &mut [f64], settings: &[S], apply: impl Fn(S, f64) -> f64) {
        match self {
            Self::Range(first) => {
                values.iter_mut().zip(&settings[first..]).for_each(|(x, &it)| *x = apply(it, *x))
            }
            Self::Listed(places) => {
                values.iter_mut().zip(places).for_each(|(x, &at)| *x = apply(settings[at], *x))
            }
        }
    }
}

/// x ↦ (x · `first_scale` − `mean`) · `scale`, with the mean in two parts.
#[derive(Clone, Copy)]
pub struct Standard {
    /// A power of two.
    pub first_scale: f64,
    pub mean: [f64; 2],
    pub scale: f64,
}

impl Standard {
    pub const AS_IT_IS: Self = Self { first_scale: 1.0, mean: [0.0; 2], scale: 1.0 };

    pub fn bring_near_one(&mut self, peak: f64) {
        /// Such a power of two and its reciprocal are both normal.
        const LARGEST_ORDER: i32 = 1000;
        let order = if peak > 0.0 { peak.log2() as i32 } else { 0 };
        self.first_scale = times_power_of_two(1.0, -order.clamp(-LARGEST_ORDER, LARGEST_ORDER));
    }

    #[inline(always)]
    pub fn apply(self, x: f64) -> f64 {
        ((x * self.first_scale - self.mean[0]) - self.mean[1]) * self.scale
    }
}
