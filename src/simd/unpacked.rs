//! A product with so few terms or columns that packing both sides would take longer. The left side is read where it
//! lies, and the sums go straight to the result.

use std::marker::PhantomData;

use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use pulp::Simd;

use super::Real;
use super::convert::{write, write_part};
use super::floats::{Floats, Sums, add_outer_product, out_of_registers};
use super::instructions::prefetch;
use super::lanes::{InRegisters, Lanes, dispatch, panel_width};
use super::panels::{Place, ROWS, Side};
use super::squares::squares_of;
use crate::memory::Scratch;

/// So many rows go through all their stretches together. More would be more streams than the processor follows.
const ROWS_IN_STRETCHES: usize = 2 * ROWS;

/// A right side that is packed.
pub struct Right<T> {
    panels: Scratch,
    len: usize,
    terms: usize,
    entries: PhantomData<T>,
}

impl<T: Real> Right<T> {
    /// `lines` has a row for each column of the product.
    pub fn new(lines: ArrayView2<T>) -> Self {
        Self::in_room(lines, Scratch::default())
    }

    /// The same, to be kept.
    pub fn fitting(lines: ArrayView2<T>) -> Self {
        Self::in_room(lines, Scratch::fitting::<T>(Self::len_for(lines)))
    }

    fn len_for(lines: ArrayView2<T>) -> usize {
        lines.nrows().next_multiple_of(Floats::<T>::PLAIN.panel_lines()) * lines.ncols()
    }

    fn in_room(lines: ArrayView2<T>, mut panels: Scratch) -> Self {
        let (place, len) = (Place { side: Side::Right, first_line: 0, first_term: 0 }, Self::len_for(lines));
        Floats::<T>::PLAIN.pack(place, lines, panels.room(len), &mut []);
        Self { panels, len, terms: lines.ncols(), entries: PhantomData }
    }

    pub fn bytes(&self) -> usize {
        self.panels.bytes()
    }
}

/// Overwrites `out`, whose rows are contiguous, with `a` times the terms of `b` from `first_term` on, and returns its
/// sum of squares. That of each row is added to `row_squares`, which may be empty.
pub fn multiply<T: Real>(
    a: ArrayView2<T>,
    (b, first_term): (&Right<T>, usize),
    mut out: ArrayViewMut2<T>,
    row_squares: &mut [f64],
) -> f64 {
    assert!(a.nrows() == out.nrows() && first_term + a.ncols() <= b.terms);
    assert!(out.ncols() == 1 || out.strides()[1] == 1);
    let panels = b.panels.held(b.len);
    dispatch(Work { a: a.view(), panels, all_terms: b.terms, first_term, out: out.view_mut(), row_squares })
}

/// Adds a · b to `totals`, and returns the sum of squares of `a`, whose rows are contiguous. Each `stretch` of terms
/// is summed in `T` first.
pub fn add_in_stretches<T: Real>(
    a: ArrayView2<T>,
    b: &Right<T>,
    stretch: usize,
    mut totals: ArrayViewMut2<f64>,
) -> f64 {
    let (len, mut squares) = (ROWS_IN_STRETCHES * totals.ncols(), 0.0);
    let (mut sums, mut wide) = (vec![T::zero(); len], vec![0.0; len]);
    for (rows, mut totals) in a
        .axis_chunks_iter(Axis(0), ROWS_IN_STRETCHES)
        .zip(totals.axis_chunks_iter_mut(Axis(0), ROWS_IN_STRETCHES))
    {
        // This brings the rows near, in the order that they lie in.
        squares += squares_of(rows, &mut []);
        wide.fill(0.0);
        for (first, part) in (0..).step_by(stretch).zip(rows.axis_chunks_iter(Axis(1), stretch)) {
            let out = ArrayViewMut2::from_shape(totals.dim(), &mut sums).expect("there is room");
            multiply(part, (b, first), out, &mut []);
            wide.iter_mut().zip(&sums).for_each(|(wide, sum)| *wide += sum.to_f64());
        }
        totals += &ArrayView2::from_shape(totals.dim(), &wide).expect("there is room");
    }
    squares
}

struct Work<'w, T> {
    a: ArrayView2<'w, T>,
    panels: &'w [T],
    all_terms: usize,
    first_term: usize,
    out: ArrayViewMut2<'w, T>,
    row_squares: &'w mut [f64],
}

impl<T: Real> InRegisters for Work<'_, T> {
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(mut self, simd: S) -> f64 {
        /// The squares of so many groups of rows lose little when they are summed in f32.
        const GROUPS_AT_ONCE: usize = 64;
        let (height, vectors) = (self.a.nrows(), self.out.ncols().div_ceil(panel_width::<T, S>(1)));
        let (zero, last) = (T::zero().splat(simd), (vectors - 1) / VECTORS);
        let (mut total, mut of_groups) = (0.0, zero);
        for (group, top) in (0..height).step_by(ROWS).enumerate() {
            let mut squares = [zero; ROWS];
            // The last panel may run over into the next row, so it is written before those that belong there.
            match vectors - last * VECTORS {
                1 => self.panel::<S, VECTORS, 1>(simd, [top, last], &mut squares),
                2 if VECTORS > 2 => self.panel::<S, VECTORS, 2>(simd, [top, last], &mut squares),
                3 if VECTORS > 3 => self.panel::<S, VECTORS, 3>(simd, [top, last], &mut squares),
                _ => self.panel::<S, VECTORS, VECTORS>(simd, [top, last], &mut squares),
            }
            for panel in 0..last {
                self.panel::<S, VECTORS, VECTORS>(simd, [top, panel], &mut squares);
            }
            for (row, of_row) in squares.into_iter().enumerate() {
                of_groups = <T as Lanes>::add(simd, [of_groups, of_row]);
                if let Some(square) = self.row_squares.get_mut(top + row) {
                    *square += T::sum(simd, of_row);
                }
            }
            if group % GROUPS_AT_ONCE == 0 {
                total += T::sum(simd, std::mem::replace(&mut of_groups, zero));
            }
        }
        total + T::sum(simd, of_groups)
    }
}

impl<T: Real> Work<'_, T> {
    /// The rows from `top` on, against the first `USED` vectors of a `panel`.
    #[inline(always)]
    fn panel<S: Simd, const VECTORS: usize, const USED: usize>(
        &mut self,
        simd: S,
        [top, panel]: [usize; 2],
        squares: &mut [T::Vector<S>; ROWS],
    ) {
        let (Self { a, panels, all_terms, first_term, out, .. }, lanes) = (self, panel_width::<T, S>(1));
        let ((height, width), left) = (out.dim(), panel * VECTORS * lanes);
        let (stride, first) = (out.strides()[0], out.as_mut_ptr());
        let rows: [*const T; ROWS] = std::array::from_fn(|i| {
            a.as_ptr().wrapping_offset((top + i).min(height - 1) as isize * a.strides()[0])
        });
        if USED == VECTORS {
            for (i, j) in (0..ROWS).flat_map(|i| (0..USED).map(move |j| (i, j))) {
                prefetch(
                    first
                        .wrapping_offset((top + i) as isize * stride)
                        .wrapping_add(left + (USED + j) * lanes),
                );
            }
        }
        let right: &[[T::Vector<S>; VECTORS]] = bytemuck::cast_slice(panels).as_chunks().0;
        let mut sums: Sums<T, S, USED> = [[T::zero().splat(simd); USED]; ROWS];
        for (term, of_b) in right[panel * *all_terms + *first_term..][..a.ncols()].iter().enumerate() {
            let mut column = [T::zero(); ROWS];
            for i in 0..ROWS {
                // SAFETY: the row and the term are among those of `a`.
                column[i] = unsafe { *rows[i].offset(term as isize * a.strides()[1]) };
            }
            add_outer_product(simd, &mut sums, column, std::array::from_fn(|j| of_b[j]));
        }
        let (sums, rows_adjoin) = (out_of_registers(sums), stride == width as isize);
        for i in 0..ROWS {
            if top + i >= height {
                break;
            }
            let room = if rows_adjoin { (height - top - i) * width } else { width } - left;
            // SAFETY: this is the rest of a row of `out`, with the rows that adjoin it.
            let row = unsafe {
                std::slice::from_raw_parts_mut(first.offset((top + i) as isize * stride).add(left), room)
            };
            for (j, &sum) in sums[i].iter().enumerate() {
                squares[i] = T::mul_add(simd, [sum, sum, squares[i]]);
                match row.get_mut(j * lanes..(j + 1) * lanes) {
                    Some(whole) => write(whole, sum),
                    None => write_part::<T, S>(simd, &mut row[j * lanes..], sum),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, s};
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, small_integers};

    proptest! {
        #![proptest_config(cases(200))]

        #[test]
        fn it_equals_the_definition_and_touches_nothing_else(m in 1..20usize, n in 1..9usize, p in 1..150usize, gap in 0..2usize, orders: [bool; 2], seed: u64) {
            let (a, b) = (small_integers((m, n), -9..=9, orders[0], seed), small_integers((n, p), -9..=9, orders[1], !seed));
            let [a, b] = [a, b].map(|side| side.mapv(|x| x as f32));
            let (mut all, mut rows) = (Array2::from_elem((m + 1, p + gap), 0.5), vec![0.0; m]);
            let mut expected = all.clone();
            expected.slice_mut(s![..m, ..p]).assign(&a.dot(&b));
            let total = multiply(a.view(), (&Right::new(b.t()), 0), all.slice_mut(s![..m, ..p]), &mut rows);
            prop_assert_eq!(all, expected);
            let squares = a.dot(&b).mapv(f64::from).pow2().sum_axis(Axis(1));
            prop_assert!((total - squares.sum()).abs() <= 1e-5 * total);
            prop_assert!(rows.iter().zip(&squares).all(|(found, true_one)| (found - true_one).abs() <= 1e-5 * true_one));
        }
    }
}
