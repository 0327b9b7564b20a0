//! Where sums in f64 go, so that the loops which make them are compiled once for both types of result.

use ndarray::{ArrayViewMut2, Axis};

use crate::memory::Scratch;
use crate::simd::transpose::{Rows, transpose};
use crate::simd::{Real, line_sums, vectorised};

/// Room for the result, whose rows or whose columns are contiguous.
pub enum Out<'o> {
    Narrow(ArrayViewMut2<'o, f32>),
    Wide(ArrayViewMut2<'o, f64>),
}

impl<'o> Out<'o> {
    pub fn new<O: Real>(mut out: ArrayViewMut2<'o, O>) -> Self {
        let raw = out.raw_view_mut();
        // SAFETY: `O` is the float of that size, and `out` is given up.
        unsafe {
            match size_of::<O>() == size_of::<f32>() {
                true => Self::Narrow(raw.cast().deref_into_view_mut()),
                false => Self::Wide(raw.cast().deref_into_view_mut()),
            }
        }
    }

    /// Takes off the first `len` rows or columns.
    pub fn take(&mut self, axis: Axis, len: usize) -> Self {
        fn first<'v, O>(view: &mut ArrayViewMut2<'v, O>, axis: Axis, len: usize) -> ArrayViewMut2<'v, O> {
            let (first, rest) =
                std::mem::replace(view, ArrayViewMut2::from_shape((0, 0), &mut []).expect("empty"))
                    .split_at(axis, len);
            *view = rest;
            first
        }
        match self {
            Self::Narrow(view) => Self::Narrow(first(view, axis, len)),
            Self::Wide(view) => Self::Wide(first(view, axis, len)),
        }
    }

    /// Takes row-major `sums`, and gives the sum of their squares.
    pub fn store(self, sums: &[f64], turned: &mut Scratch) -> f64 {
        match self {
            Self::Narrow(view) => store(sums, view, turned),
            Self::Wide(view) => store(sums, view, turned),
        }
        line_sums::squares(sums)
    }
}

fn store<O: Real>(sums: &[f64], out: ArrayViewMut2<O>, turned: &mut Scratch) {
    let (rows, columns) = out.dim();
    let (sums, mut out) = if out.is_standard_layout() || columns > 1 && out.strides()[1] == 1 {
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
    vectorised(
        #[inline(always)]
        || {
            if let Some(all) = out.as_slice_mut() {
                return all.iter_mut().zip(sums).for_each(|(out, &sum)| *out = O::from_f64(sum));
            }
            for (sums, mut row) in sums.chunks_exact(out.ncols()).zip(out.rows_mut()) {
                match row.as_slice_mut() {
                    Some(row) => row.iter_mut().zip(sums).for_each(|(out, &sum)| *out = O::from_f64(sum)),
                    None => row.iter_mut().zip(sums).for_each(|(out, &sum)| *out = O::from_f64(sum)),
                }
            }
        },
    );
}
