//! A product with so few terms or columns that packing would take longer. The left side is read where it lies.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use pulp::{Simd, WithSimd};

use super::Real;
use super::convert::{read, write};
use super::instructions::arch;
use super::lanes::panel_width;
use super::squares::squares_of;

/// Rows are summed this many at a time.
pub const ROWS: usize = 8;

/// The most lanes that a vector has.
pub const MOST_LANES: usize = 16;

/// Overwrites the start of `out` with a · b, row by row. `b` has `width` columns, and its rows follow each other.
/// Both have [`MOST_LANES`] to spare, and `out` has room for whole groups of [`ROWS`].
pub fn multiply<T: Real>(a: ArrayView2<T>, b: &[T], width: usize, out: &mut [T]) {
    assert!(
        b.len() >= a.ncols() * width + MOST_LANES
            && out.len() >= a.nrows().next_multiple_of(ROWS) * width + MOST_LANES
    );
    arch().dispatch(Work { a: a.view(), b, width, out });
}

/// Adds a · b to `totals`, and returns the sum of squares of `a`, whose rows are contiguous.
/// `b` is as above. Each `stretch` of terms is summed in `T` first.
pub fn add_in_stretches<T: Real>(
    a: ArrayView2<T>,
    b: &[T],
    stretch: usize,
    mut totals: ArrayViewMut2<f64>,
) -> f64 {
    let (width, mut squares) = (totals.ncols(), 0.0);
    let (mut sums, mut wide) = (vec![T::zero(); ROWS * width + MOST_LANES], vec![0.0; ROWS * width]);
    for (rows, mut totals) in
        a.axis_chunks_iter(Axis(0), ROWS).zip(totals.axis_chunks_iter_mut(Axis(0), ROWS))
    {
        wide.fill(0.0);
        for (place, part) in rows.axis_chunks_iter(Axis(1), stretch).enumerate() {
            multiply(part, &b[place * stretch * width..], width, &mut sums);
            wide.iter_mut().zip(&sums).for_each(|(wide, sum)| *wide += sum.to_f64());
        }
        totals += &ArrayView2::from_shape(totals.dim(), &wide).expect("there is room");
        squares += squares_of(rows, &mut []);
    }
    squares
}

struct Work<'w, T> {
    a: ArrayView2<'w, T>,
    b: &'w [T],
    width: usize,
    out: &'w mut [T],
}

impl<T: Real> WithSimd for Work<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Self { a, b, width, out }, lanes) = (self, panel_width::<T, S>(1));
        let ((height, terms), [down, across]) = (a.dim(), [a.strides()[0], a.strides()[1]]);
        for top in (0..height).step_by(ROWS) {
            let rows: [*const T; ROWS] = std::array::from_fn(|i| {
                a.as_ptr().wrapping_offset((top + i).min(height - 1) as isize * down)
            });
            // The last strip runs over into the next row, so it is written before the strips that belong there.
            for left in (0..width.div_ceil(lanes)).rev().map(|strip| strip * lanes) {
                let mut sums = [T::zero().splat(simd); ROWS];
                for term in 0..terms {
                    let of_b = read(&b[term * width + left..]);
                    for i in 0..ROWS {
                        // SAFETY: the row and the term are among those of `a`.
                        let entry = unsafe { *rows[i].offset(term as isize * across) };
                        sums[i] = T::mul_add(simd, [entry.splat(simd), of_b, sums[i]]);
                    }
                }
                for (i, sum) in sums.into_iter().enumerate() {
                    let first = (top + i) * width + left;
                    // SAFETY: `multiply` has checked the room.
                    write(unsafe { out.get_unchecked_mut(first..first + lanes) }, sum);
                }
            }
        }
    }
}
