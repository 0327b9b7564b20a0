//! A tile times one vector, with the tile's sum of squares from the same loop.
//!
//! Memory is the limit here, so nothing is packed. Prefetching was measured to slow these loops.

use std::marker::PhantomData;

use ndarray::{ArrayView2, Axis};
use pulp::{Simd, WithSimd};

use super::Real;
use super::convert::{self, read, write};
use super::instructions::arch;
use super::lanes::{Lanes, panel_width};
use crate::Dtype;
use crate::memory::Scratch;

/// Rows are read this many at a time, which keeps enough reads from memory under way.
pub const STREAMS: usize = 8;

/// Sums that follow each other take turns among this many registers, to hide their latency.
const CHAINS: usize = 4;

/// The most lanes that a vector of f64 has. One of f32 has twice as many.
const MOST_LANES: usize = 8;

/// Adds to each of `sums` its row of `rows` times `x`, which is summed in `W`. Returns the sum of squares of
/// `rows`, which are contiguous.
pub fn add_dots<T: Real, W: Real>(rows: ArrayView2<T>, x: &[f64], sums: &mut [f64]) -> f64 {
    let x = &x[..rows.ncols()];
    let narrowed: Vec<W>;
    let in_type = if size_of::<W>() == size_of::<f64>() {
        bytemuck::cast_slice(x)
    } else {
        narrowed = x.iter().map(|&x| W::from_f64(x)).collect();
        &narrowed[..]
    };
    arch().dispatch(Dots(Work { rows: rows.view(), x, sums }, in_type))
}

/// Adds to `sums` each of `rows` times its entry of `x`, and returns the same. They are first summed in `W`.
pub fn add_multiples<T: Real, W: Real>(rows: ArrayView2<T>, x: &[f64], sums: &mut [f64]) -> f64 {
    arch().dispatch(Multiples(Work { rows: rows.view(), x, sums }, PhantomData::<W>))
}

/// x · y, x · x and y · y.
pub fn dot_with_squares<T: Real>(x: &[T], y: &[T]) -> [f64; 3] {
    struct Dot<'a, T>(&'a [T], &'a [T]);
    impl<T: Real> WithSimd for Dot<'_, T> {
        type Output = [f64; 3];

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> [f64; 3] {
            single_dot(simd, self.0, self.1)
        }
    }
    arch().dispatch(Dot(x, y))
}

/// Copies `vectors` one after another, and returns their sum of squares.
pub fn widen<T: Real>(vectors: ArrayView2<T>, copies: &mut [f64]) -> f64 {
    struct Widen<'a, T>(ArrayView2<'a, T>, &'a mut [f64]);
    impl<T: Real> WithSimd for Widen<'_, T> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            for (vector, copy) in self.0.rows().into_iter().zip(self.1.chunks_exact_mut(self.0.ncols())) {
                match vector.to_slice() {
                    Some(vector) => convert::copy_row(simd, copy, vector, convert::Factors::None),
                    None => copy.iter_mut().zip(vector).for_each(|(copy, x)| *copy = x.to_f64()),
                }
            }
            crate::linalg::dot(self.1, self.1)
        }
    }
    arch().dispatch(Widen(vectors.view(), copies))
}

/// The most roundings that a product meets in a dot product of `len` entries that is summed in `sums`.
pub fn roundings_of_dots(len: usize, sums: Dtype) -> usize {
    struct Width(Dtype);
    impl WithSimd for Width {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            if self.0 == Dtype::F32 { S::F32_LANES } else { S::F64_LANES }
        }
    }
    // Lanes and chains are added up in the end, and so is what is left of the row.
    len.div_ceil(arch().dispatch(Width(sums))) + MOST_LANES * CHAINS + 2
}

struct Work<'a, T> {
    rows: ArrayView2<'a, T>,
    x: &'a [f64],
    sums: &'a mut [f64],
}

impl<'a, T: Real> Work<'a, T> {
    /// The rows from `first` on that lie `apart`. Short rows that are neighbours would make one disorderly
    /// stream, which the processor does not foresee.
    #[inline(always)]
    fn rows<const ROWS: usize>(&self, first: usize, apart: usize, len: usize) -> [&'a [T]; ROWS] {
        let mut rows = [&[][..]; ROWS];
        for (place, row) in rows.iter_mut().enumerate() {
            *row = &self.rows.index_axis_move(Axis(0), first + place * apart).to_slice().expect("contiguous")
                [..len];
        }
        rows
    }

    /// For rows that fill no vector. `add` takes the row, the column and the value of each entry.
    #[inline(always)]
    fn entry_by_entry(self, add: impl Fn(&mut [f64], &[f64], [usize; 2], f64)) -> f64 {
        let mut squares = 0.0;
        for i in 0..self.rows.nrows() {
            let ([row], mut of_row) = (self.rows(i, 0, self.rows.ncols()), 0.0);
            for (j, value) in row.iter().map(|value| value.to_f64()).enumerate() {
                add(self.sums, self.x, [i, j], value);
                of_row += value * value;
            }
            squares += of_row;
        }
        squares
    }
}

/// Where the vectors of a row of at least one start. The last may overlap the one before it, and then
/// comes with a mask that is 0 in the lanes that they share, and 1 in the others.
#[derive(Clone, Copy)]
struct Vectors<W: Real, S: Simd> {
    len: usize,
    mask: W::Vector<S>,
}

/// Runs `$body` for each of the [`Vectors`]. A closure would not be compiled for the instructions at hand.
macro_rules! for_each_vector {
    ($vectors:expr, |$at:ident, $mask:ident| $body:block) => {
        let lanes = $vectors.lanes();
        for $at in (0..$vectors.len / lanes).map(|place| place * lanes) {
            let $mask = None;
            $body
        }
        if !$vectors.len.is_multiple_of(lanes) {
            let ($at, $mask) = ($vectors.len - lanes, Some($vectors.mask));
            $body
        }
    };
}

impl<W: Real, S: Simd> Vectors<W, S> {
    #[inline(always)]
    fn new(len: usize) -> Self {
        let lanes = panel_width::<W, S>(1);
        let is_new = |lane: usize| W::from_f64((lane + len % lanes >= lanes).into());
        Self { len, mask: read(&std::array::from_fn::<_, { 2 * MOST_LANES }, _>(is_new)) }
    }

    #[inline(always)]
    fn lanes(&self) -> usize {
        panel_width::<W, S>(1)
    }
}

/// # Safety
/// A vector from `at` on must lie within `values`. The compiler cannot tell, and eight checks a step are felt.
#[inline(always)]
unsafe fn load<W: Real, T: Real, S: Simd>(
    simd: S,
    values: &[T],
    at: usize,
    mask: Option<W::Vector<S>>,
) -> W::Vector<S> {
    // SAFETY: the caller's promise.
    let vector =
        convert::load::<W, T, S>(simd, unsafe { values.get_unchecked(at..at + panel_width::<W, S>(1)) });
    if let Some(mask) = mask { <W as Lanes>::mul(simd, [vector, mask]) } else { vector }
}

#[inline(always)]
fn total<S: Simd>(simd: S, [a, b, c, d]: [S::f64s; CHAINS]) -> f64 {
    simd.reduce_sum_f64s(simd.add_f64s(simd.add_f64s(a, b), simd.add_f64s(c, d)))
}

#[inline(always)]
fn single_dot<X: Real, Y: Real, S: Simd>(simd: S, x: &[X], y: &[Y]) -> [f64; 3] {
    let (xs, ys) = (x.chunks_exact(CHAINS * S::F64_LANES), y[..x.len()].chunks_exact(CHAINS * S::F64_LANES));
    let (mut rest, [mut dots, mut of_x, mut of_y]) = ([0.0; 3], [[simd.splat_f64s(0.0); CHAINS]; 3]);
    for (x, y) in xs.remainder().iter().zip(ys.remainder()).map(|(x, y)| (x.to_f64(), y.to_f64())) {
        rest = [rest[0] + x * y, rest[1] + x * x, rest[2] + y * y];
    }
    for (x, y) in xs.zip(ys) {
        for chain in 0..CHAINS {
            let x = convert::load::<f64, X, S>(simd, &x[chain * S::F64_LANES..]);
            let y = convert::load::<f64, Y, S>(simd, &y[chain * S::F64_LANES..]);
            dots[chain] = simd.mul_add_e_f64s(x, y, dots[chain]);
            of_x[chain] = simd.mul_add_e_f64s(x, x, of_x[chain]);
            of_y[chain] = simd.mul_add_e_f64s(y, y, of_y[chain]);
        }
    }
    [total(simd, dots) + rest[0], total(simd, of_x) + rest[1], total(simd, of_y) + rest[2]]
}

/// With `x` in the type of the sums.
struct Dots<'a, T, W>(Work<'a, T>, &'a [W]);

impl<T: Real, W: Real> WithSimd for Dots<'_, T, W> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (work, zero) = (self.0, W::zero().splat(simd));
        let ((height, len), mut squares, mut of_last_rows) = (work.rows.dim(), [zero; CHAINS], 0.0);
        if len < panel_width::<W, S>(1) {
            return work.entry_by_entry(|sums, x, [i, j], value| sums[i] += value * x[j]);
        }
        let (x, vectors, apart) = (&self.1[..len], Vectors::<W, S>::new(len), height / STREAMS);
        for first in 0..apart {
            let (rows, mut dots) = (work.rows::<STREAMS>(first, apart, len), [zero; STREAMS]);
            for_each_vector!(vectors, |at, mask| {
                // SAFETY: `x` has the length that `vectors` go through.
                let x = unsafe { load::<W, W, S>(simd, x, at, None) };
                for row in 0..STREAMS {
                    // SAFETY: so has each row.
                    let values = unsafe { load::<W, T, S>(simd, rows[row], at, mask) };
                    dots[row] = W::mul_add(simd, [values, x, dots[row]]);
                    squares[row % CHAINS] = W::mul_add(simd, [values, values, squares[row % CHAINS]]);
                }
            });
            for (row, &dot) in dots.iter().enumerate() {
                work.sums[first + row * apart] += W::sum(simd, dot);
            }
        }
        for row in apart * STREAMS..height {
            let [dot, square, _] = single_dot(simd, work.rows::<1>(row, 0, len)[0], work.x);
            (work.sums[row], of_last_rows) = (work.sums[row] + dot, of_last_rows + square);
        }
        let [a, b, c, d] = squares;
        W::sum(simd, a) + W::sum(simd, b) + W::sum(simd, c) + W::sum(simd, d) + of_last_rows
    }
}

struct Multiples<'a, T, W>(Work<'a, T>, PhantomData<W>);

impl<T: Real, W: Real> WithSimd for Multiples<'_, T, W> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (mut work, mut squares, mut scratch) =
            (self.0, [W::zero().splat(simd); CHAINS], Scratch::default());
        let (height, len) = work.rows.dim();
        if len < panel_width::<W, S>(1) {
            return work.entry_by_entry(|sums, x, [i, j], value| sums[j] += value * x[i]);
        }
        let (totals, is_wide) =
            (&mut std::mem::take(&mut work.sums)[..len], size_of::<W>() == size_of::<f64>());
        let narrow = if is_wide { &mut [] } else { scratch.room::<W>(len) };
        narrow.fill(W::zero());
        let sums = if is_wide { bytemuck::cast_slice_mut(totals) } else { &mut *narrow };
        let (vectors, apart) = (Vectors::new(len), height / STREAMS);
        for first in 0..apart {
            multiples::<T, W, S, STREAMS>(simd, (&work, sums), [first, apart], vectors, &mut squares);
        }
        for row in apart * STREAMS..height {
            multiples::<T, W, S, 1>(simd, (&work, sums), [row, 0], vectors, &mut squares);
        }
        totals.iter_mut().zip(narrow).for_each(|(total, sum)| *total += sum.to_f64());
        let [a, b, c, d] = squares;
        W::sum(simd, a) + W::sum(simd, b) + W::sum(simd, c) + W::sum(simd, d)
    }
}

#[inline(always)]
fn multiples<T: Real, W: Real, S: Simd, const ROWS: usize>(
    simd: S,
    (work, sums): (&Work<T>, &mut [W]),
    [first, apart]: [usize; 2],
    vectors: Vectors<W, S>,
    squares: &mut [W::Vector<S>; CHAINS],
) {
    let (rows, mut x) = (work.rows::<ROWS>(first, apart, vectors.len), [W::zero(); ROWS]);
    x.iter_mut().enumerate().for_each(|(row, x)| *x = W::from_f64(work.x[first + row * apart]));
    let sums = &mut sums[..vectors.len];
    for_each_vector!(vectors, |at, mask| {
        // One chain of additions would leave the processor waiting.
        let mut halves = [read(&sums[at..]), W::zero().splat(simd)];
        for row in 0..ROWS {
            // SAFETY: each row has the length that `vectors` go through.
            let values = unsafe { load::<W, T, S>(simd, rows[row], at, mask) };
            halves[row % 2] = W::mul_add(simd, [values, x[row].splat(simd), halves[row % 2]]);
            squares[row % CHAINS] = W::mul_add(simd, [values, values, squares[row % CHAINS]]);
        }
        write(&mut sums[at..], <W as Lanes>::add(simd, halves));
    });
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, small_integers};

    proptest! {
        #![proptest_config(cases(200))]

        #[test]
        fn both_forms_equal_the_definition(m in 1..20usize, n in 1..80usize, seed: u64) {
            let rows = small_integers((m, n), -9..=9, false, seed);
            let [x, y] = [n, m].map(|len| Array1::from_iter(small_integers((1, len), -9..=9, false, !seed)));
            let (mut dots, mut multiples, narrow) = (vec![1.0; m], vec![1.0; n], rows.mapv(|x| x as f32));
            let add_dots = if seed.is_multiple_of(2) { add_dots::<f32, f32> } else { add_dots::<f32, f64> };
            let add_multiples = if seed.is_multiple_of(2) { add_multiples::<f64, f32> } else { add_multiples::<f64, f64> };
            let squares = [add_dots(narrow.view(), &x.to_vec(), &mut dots), add_multiples(rows.view(), &y.to_vec(), &mut multiples)];
            prop_assert_eq!(dot_with_squares(&x.to_vec(), &rows.row(0).to_vec()), [x.dot(&rows.row(0)), x.dot(&x), rows.row(0).pow2().sum()]);
            prop_assert_eq!(squares, [rows.pow2().sum(); 2]);
            prop_assert_eq!((dots, multiples), ((rows.dot(&x) + 1.0).to_vec(), (y.dot(&rows) + 1.0).to_vec()));
        }
    }
}
