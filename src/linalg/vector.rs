//! A tile times one vector, summed in f64, with the tile's sum of squares from the same loop.
//!
//! Memory is the limit here, so nothing is packed and a shorter arithmetic would gain nothing.

use ndarray::ArrayView2;
use pulp::{Simd, WithSimd};

use super::simd::{arch, prefetch};
use super::{Real, convert};

/// Rows are read this many at a time, which keeps enough reads from memory under way.
const STREAMS: usize = 4;

/// How far ahead in its row each is fetched.
const BYTES_AHEAD: usize = 1024;

/// The most lanes that a vector of f64 has.
const MOST_LANES: usize = 8;

/// Adds to each of `sums` its row of `rows` times `x`. Returns the sum of squares of `rows`, which are contiguous.
pub fn add_dots<T: Real>(rows: ArrayView2<T>, x: &[f64], sums: &mut [f64]) -> f64 {
    arch().dispatch(Dots(Work { rows: rows.view(), x, sums }))
}

/// Adds to `sums` each of `rows` times its entry of `x`, and returns the same.
pub fn add_multiples<T: Real>(rows: ArrayView2<T>, x: &[f64], sums: &mut [f64]) -> f64 {
    arch().dispatch(Multiples(Work { rows: rows.view(), x, sums }))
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
            super::dot(self.1, self.1)
        }
    }
    arch().dispatch(Widen(vectors.view(), copies))
}

/// The most roundings that a product meets in [`add_dots`] on rows of `len` entries.
pub fn roundings_of_dots(len: usize) -> usize {
    struct Lanes;
    impl WithSimd for Lanes {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F64_LANES
        }
    }
    len.div_ceil(arch().dispatch(Lanes)) + MOST_LANES * STREAMS
}

struct Work<'a, T> {
    rows: ArrayView2<'a, T>,
    x: &'a [f64],
    sums: &'a mut [f64],
}

impl<'a, T: Real> Work<'a, T> {
    #[inline(always)]
    fn row(&self, row: usize) -> &'a [T] {
        self.rows.index_axis_move(ndarray::Axis(0), row).to_slice().expect("contiguous")
    }

    /// For rows that fill no vector. `add` takes the row, the column and the value of each entry.
    #[inline(always)]
    fn entry_by_entry(self, add: impl Fn(&mut [f64], &[f64], [usize; 2], f64)) -> f64 {
        let mut squares = 0.0;
        for i in 0..self.rows.nrows() {
            let mut of_row = 0.0;
            for (j, value) in self.row(i).iter().map(|value| value.to_f64()).enumerate() {
                add(self.sums, self.x, [i, j], value);
                of_row += value * value;
            }
            squares += of_row;
        }
        squares
    }
}

/// The vector that starts at entry `at`.
#[inline(always)]
fn load<T: Real, S: Simd>(simd: S, values: &[T], at: usize) -> S::f64s {
    convert::load::<f64, T, S>(simd, &values[at..])
}

/// A row's last vector overlaps the one before. This is 0 in the lanes that they share, and 1 in the others.
#[inline(always)]
fn new_lanes<S: Simd>(len: usize) -> S::f64s {
    convert::read(&std::array::from_fn::<_, MOST_LANES, _>(|lane| {
        f64::from(lane + len % S::F64_LANES >= S::F64_LANES)
    }))
}

#[inline(always)]
fn fetch_ahead<T>(row: &[T], at: usize) {
    // Short rows mostly follow each other, and the next few are being read already.
    let ahead = if size_of_val(row) < BYTES_AHEAD { STREAMS * BYTES_AHEAD } else { BYTES_AHEAD };
    prefetch(row.as_ptr().wrapping_add(at).wrapping_byte_add(ahead));
}

struct Dots<'a, T>(Work<'a, T>);

impl<T: Real> WithSimd for Dots<'_, T> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (work, mut squares) = (self.0, [simd.splat_f64s(0.0); STREAMS]);
        let (height, len) = work.rows.dim();
        if len < S::F64_LANES {
            return work.entry_by_entry(|sums, x, [i, j], value| sums[i] += value * x[j]);
        }
        let (x, together) = (&work.x[..len], height / STREAMS * STREAMS);
        for first in (0..together).step_by(STREAMS) {
            let rows = [work.row(first), work.row(first + 1), work.row(first + 2), work.row(first + 3)];
            let dots = dots(simd, rows, [x; STREAMS], &mut squares);
            (0..STREAMS).for_each(|row| work.sums[first + row] += dots[row]);
        }
        for row in together..height {
            // A single row makes its streams of its quarters.
            let (values, part) = (work.row(row), len / STREAMS / S::F64_LANES * S::F64_LANES);
            let mut total = 0.0;
            if part > 0 {
                let parts = [0, 1, 2, 3].map(|place| &values[place * part..][..part]);
                total = dots(simd, parts, [0, 1, 2, 3].map(|place| &x[place * part..][..part]), &mut squares)
                    .iter()
                    .sum();
            }
            let rest = values[STREAMS * part..].iter().map(|value| value.to_f64()).zip(&x[STREAMS * part..]);
            let [dot, square] =
                rest.fold([0.0; 2], |[dot, square], (value, x)| [dot + value * x, square + value * value]);
            work.sums[row] += total + dot;
            squares[0] = simd.add_f64s(squares[0], simd.partial_load_f64s(&[square]));
        }
        squares.map(|squares| simd.reduce_sum_f64s(squares)).iter().sum()
    }
}

/// All slices have one length, of at least a vector.
#[inline(always)]
fn dots<T: Real, S: Simd>(
    simd: S,
    rows: [&[T]; STREAMS],
    x: [&[f64]; STREAMS],
    squares: &mut [S::f64s; STREAMS],
) -> [f64; STREAMS] {
    let (len, mut sums) = (x[0].len(), [simd.splat_f64s(0.0); STREAMS]);
    let (rows, x) = (rows.map(|row| &row[..len]), x.map(|x| &x[..len]));
    let mut at = 0;
    while at < len - S::F64_LANES + 1 {
        for row in 0..STREAMS {
            fetch_ahead(rows[row], at);
            let values = load(simd, rows[row], at);
            sums[row] = simd.mul_add_e_f64s(values, load(simd, x[row], at), sums[row]);
            squares[row] = simd.mul_add_e_f64s(values, values, squares[row]);
        }
        at += S::F64_LANES;
    }
    let mut totals = [0.0; STREAMS];
    for row in 0..STREAMS {
        if at < len {
            let values = simd.mul_f64s(load(simd, rows[row], len - S::F64_LANES), new_lanes::<S>(len));
            sums[row] = simd.mul_add_e_f64s(values, load(simd, x[row], len - S::F64_LANES), sums[row]);
            squares[row] = simd.mul_add_e_f64s(values, values, squares[row]);
        }
        totals[row] = simd.reduce_sum_f64s(sums[row]);
    }
    totals
}

struct Multiples<'a, T>(Work<'a, T>);

impl<T: Real> WithSimd for Multiples<'_, T> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (work, mut squares) = (self.0, [simd.splat_f64s(0.0); STREAMS]);
        let (height, len) = work.rows.dim();
        if len < S::F64_LANES {
            return work.entry_by_entry(|sums, x, [i, j], value| sums[j] += value * x[i]);
        }
        let together = height / STREAMS * STREAMS;
        for first in (0..together).step_by(STREAMS) {
            let rows = [work.row(first), work.row(first + 1), work.row(first + 2), work.row(first + 3)];
            multiples(simd, rows, &work.x[first..], &mut work.sums[..len], &mut squares);
        }
        for row in together..height {
            multiples(simd, [work.row(row)], &work.x[row..], &mut work.sums[..len], &mut squares);
        }
        squares.map(|squares| simd.reduce_sum_f64s(squares)).iter().sum()
    }
}

#[inline(always)]
fn multiples<T: Real, S: Simd, const ROWS: usize>(
    simd: S,
    rows: [&[T]; ROWS],
    x: &[f64],
    sums: &mut [f64],
    squares: &mut [S::f64s; STREAMS],
) {
    let len = sums.len();
    let (rows, x): (_, [_; ROWS]) = (rows.map(|row| &row[..len]), std::array::from_fn(|row| x[row]));
    let (mut at, last) = (0, len - S::F64_LANES);
    while at < last + 1 {
        add_vectors(simd, rows, x, (at, None), sums, squares);
        at += S::F64_LANES;
    }
    if at < len {
        add_vectors(simd, rows, x, (last, Some(new_lanes::<S>(len))), sums, squares);
    }
}

#[inline(always)]
fn add_vectors<T: Real, S: Simd, const ROWS: usize>(
    simd: S,
    rows: [&[T]; ROWS],
    x: [f64; ROWS],
    (at, mask): (usize, Option<S::f64s>),
    sums: &mut [f64],
    squares: &mut [S::f64s; STREAMS],
) {
    let mut total = load(simd, sums, at);
    for row in 0..ROWS {
        fetch_ahead(rows[row], at);
        let mut values = load(simd, rows[row], at);
        if let Some(mask) = mask {
            values = simd.mul_f64s(values, mask);
        }
        total = simd.mul_add_e_f64s(values, simd.splat_f64s(x[row]), total);
        squares[row] = simd.mul_add_e_f64s(values, values, squares[row]);
    }
    convert::write(&mut sums[at..], total);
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
        fn both_forms_equal_the_definition(m in 1..12usize, n in 1..80usize, seed: u64) {
            let rows = small_integers((m, n), -9..=9, false, seed);
            let [x, y] = [n, m].map(|len| Array1::from_iter(small_integers((1, len), -9..=9, false, !seed)));
            let (mut dots, mut multiples, narrow) = (vec![1.0; m], vec![1.0; n], rows.mapv(|x| x as f32));
            let squares = [add_dots(narrow.view(), &x.to_vec(), &mut dots), add_multiples(rows.view(), &y.to_vec(), &mut multiples)];
            prop_assert_eq!(squares, [rows.pow2().sum(); 2]);
            prop_assert_eq!((dots, multiples), ((rows.dot(&x) + 1.0).to_vec(), (y.dot(&rows) + 1.0).to_vec()));
        }
    }
}
