//! A tile times one vector, with the tile's sum of squares from the same loop.
//!
//! Memory is the limit here, so nothing is packed. Prefetching was measured to slow these loops.

use ndarray::{ArrayView2, Axis};
use pulp::{Simd, WithSimd};

use super::Real;
use super::convert::{self, load_part, read, write};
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
pub fn add_dots<T: Real, W: Real>(rows: ArrayView2<T>, x: &[W], sums: &mut [f64]) -> f64 {
    arch().dispatch(Dots(Work { rows: rows.view(), x: &x[..rows.ncols()], sums }))
}

/// Adds to `sums` each of `rows` times its entry of `x`, and returns the same. They are first summed in `W`.
pub fn add_multiples<T: Real, W: Real>(rows: ArrayView2<T>, x: &[W], sums: &mut [f64]) -> f64 {
    arch().dispatch(Multiples(Work { rows: rows.view(), x, sums }))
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

/// [`dot_with_squares`] for the vectors of `len` entries at each pair of `places`. A call for each would take as long
/// as a short product does.
pub fn dots_with_squares<T: Real>(sides: [&[T]; 2], len: usize, places: &[[usize; 2]]) -> Vec<[f64; 3]> {
    struct Each<'a, T>([&'a [T]; 2], usize, &'a [[usize; 2]]);
    impl<T: Real> WithSimd for Each<'_, T> {
        type Output = Vec<[f64; 3]>;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Vec<[f64; 3]> {
            let Self([xs, ys], len, places) = self;
            let mut found = vec![[0.0; 3]; places.len()];
            for (found, [x, y]) in found.iter_mut().zip(places) {
                *found = single_dot(simd, &xs[x * len..][..len], &ys[y * len..][..len]);
            }
            found
        }
    }
    arch().dispatch(Each(sides, len, places))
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

struct Work<'a, T, W> {
    rows: ArrayView2<'a, T>,
    x: &'a [W],
    sums: &'a mut [f64],
}

impl<'a, T: Real, W> Work<'a, T, W> {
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
}

/// Runs `$body` for each vector of `W` in a line of `$len` entries, with `$load` to take it from such a line. A closure
/// would not be compiled for the instructions at hand.
macro_rules! for_each_vector {
    ($len:expr, |$at:ident, $load:ident| $body:block) => {
        let lanes = panel_width::<W, S>(1);
        for $at in (0..$len / lanes).map(|place| place * lanes) {
            let $load = Load::<true>($at);
            $body
        }
        if !$len.is_multiple_of(lanes) {
            let $at = $len / lanes * lanes;
            let $load = Load::<false>($at);
            $body
        }
    };
}

/// The place of a vector in a line.
#[derive(Clone, Copy)]
struct Load<const IS_WHOLE: bool>(usize);

impl<const IS_WHOLE: bool> Load<IS_WHOLE> {
    /// # Safety
    /// `line` must have the length that the place is for. The compiler cannot tell, and eight checks a step are felt.
    #[inline(always)]
    unsafe fn from<W: Real, T: Real, S: Simd>(self, simd: S, line: &[T]) -> W::Vector<S> {
        // SAFETY: the caller's promise.
        unsafe {
            match IS_WHOLE {
                true => convert::load::<W, T, S>(
                    simd,
                    line.get_unchecked(self.0..self.0 + panel_width::<W, S>(1)),
                ),
                false => load_part::<W, T, S>(simd, line.get_unchecked(self.0..)),
            }
        }
    }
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

struct Dots<'a, T, W>(Work<'a, T, W>);

impl<T: Real, W: Real> WithSimd for Dots<'_, T, W> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const FEW: usize = STREAMS / 2;
        let (mut work, mut squares) = (self.0, W::zero().splat(simd));
        let (height, apart) = (work.rows.nrows(), work.rows.nrows() / STREAMS);
        for first in 0..apart {
            dots::<T, W, S, STREAMS>(simd, &mut work, [first, apart], &mut squares);
        }
        if height % STREAMS >= FEW {
            dots::<T, W, S, FEW>(simd, &mut work, [apart * STREAMS, 1], &mut squares);
        }
        for row in height / FEW * FEW..height {
            dots::<T, W, S, 1>(simd, &mut work, [row, 0], &mut squares);
        }
        W::sum(simd, squares)
    }
}

#[inline(always)]
fn dots<T: Real, W: Real, S: Simd, const ROWS: usize>(
    simd: S,
    work: &mut Work<T, W>,
    [first, apart]: [usize; 2],
    total_squares: &mut W::Vector<S>,
) {
    let mut squares = [W::zero().splat(simd); CHAINS];
    let (rows, mut dots) = (work.rows::<ROWS>(first, apart, work.x.len()), [W::zero().splat(simd); ROWS]);
    for_each_vector!(work.x.len(), |_at, load| {
        // SAFETY: the places are for its length.
        let x = unsafe { load.from::<W, W, S>(simd, work.x) };
        for row in 0..ROWS {
            // SAFETY: each row has that length too.
            let values = unsafe { load.from::<W, T, S>(simd, rows[row]) };
            dots[row] = W::mul_add(simd, [values, x, dots[row]]);
            squares[row % CHAINS] = W::mul_add(simd, [values, values, squares[row % CHAINS]]);
        }
    });
    add_chains::<W, S>(simd, total_squares, squares);
    for (row, &dot) in dots.iter().enumerate() {
        work.sums[first + row * apart] += W::sum(simd, dot);
    }
}

struct Multiples<'a, T, W>(Work<'a, T, W>);

impl<T: Real, W: Real> WithSimd for Multiples<'_, T, W> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (work, mut squares, mut scratch) = (self.0, W::zero().splat(simd), Scratch::default());
        let ((height, len), apart) = (work.rows.dim(), work.rows.nrows() / STREAMS);
        let sums = scratch.room::<W>(len.next_multiple_of(panel_width::<W, S>(1)));
        sums.fill(W::zero());
        for first in 0..apart {
            multiples::<T, W, S, STREAMS>(simd, (&work, sums), [first, apart], &mut squares);
        }
        for row in apart * STREAMS..height {
            multiples::<T, W, S, 1>(simd, (&work, sums), [row, 0], &mut squares);
        }
        work.sums[..len].iter_mut().zip(sums).for_each(|(total, sum)| *total += sum.to_f64());
        W::sum(simd, squares)
    }
}

/// `sums` are whole vectors.
#[inline(always)]
fn multiples<T: Real, W: Real, S: Simd, const ROWS: usize>(
    simd: S,
    (work, sums): (&Work<T, W>, &mut [W]),
    [first, apart]: [usize; 2],
    total_squares: &mut W::Vector<S>,
) {
    let mut squares = [W::zero().splat(simd); CHAINS];
    let len = work.rows.ncols();
    let (rows, mut x) = (work.rows::<ROWS>(first, apart, len), [W::zero(); ROWS]);
    x.iter_mut().enumerate().for_each(|(row, x)| *x = work.x[first + row * apart]);
    for_each_vector!(len, |at, load| {
        // One chain of additions would leave the processor waiting.
        let mut halves = [W::zero().splat(simd); 2];
        for row in 0..ROWS {
            // SAFETY: the places are for the length of each row.
            let values = unsafe { load.from::<W, T, S>(simd, rows[row]) };
            halves[row % 2] = W::mul_add(simd, [values, x[row].splat(simd), halves[row % 2]]);
            squares[row % CHAINS] = W::mul_add(simd, [values, values, squares[row % CHAINS]]);
        }
        let total = <W as Lanes>::add(simd, [<W as Lanes>::add(simd, halves), read(&sums[at..])]);
        write(&mut sums[at..], total);
    });
    add_chains::<W, S>(simd, total_squares, squares);
}

#[inline(always)]
fn add_chains<W: Real, S: Simd>(simd: S, total: &mut W::Vector<S>, [a, b, c, d]: [W::Vector<S>; CHAINS]) {
    let halves = [<W as Lanes>::add(simd, [a, b]), <W as Lanes>::add(simd, [c, d])];
    *total = <W as Lanes>::add(simd, [*total, <W as Lanes>::add(simd, halves)]);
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
            let squares = match seed.is_multiple_of(2) {
                true => {
                    let [x, y] = [&x, &y].map(|vector| vector.mapv(|x| x as f32).to_vec());
                    [add_dots(narrow.view(), &x, &mut dots), add_multiples(rows.view(), &y, &mut multiples)]
                }
                false => [add_dots(narrow.view(), &x.to_vec(), &mut dots), add_multiples(rows.view(), &y.to_vec(), &mut multiples)],
            };
            prop_assert_eq!(dot_with_squares(&x.to_vec(), &rows.row(0).to_vec()), [x.dot(&rows.row(0)), x.dot(&x), rows.row(0).pow2().sum()]);
            prop_assert_eq!(squares, [rows.pow2().sum(); 2]);
            prop_assert_eq!((dots, multiples), ((rows.dot(&x) + 1.0).to_vec(), (y.dot(&rows) + 1.0).to_vec()));
        }
    }
}
