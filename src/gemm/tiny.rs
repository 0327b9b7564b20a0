//! Products so small that anything but the plain loops would take longer than they do.

use std::borrow::Cow;

use crate::simd::line_sums::{self, Product};
use crate::simd::vector::dots_with_squares;
use crate::simd::{Real, vectorised};
use crate::{Matrix, Shape};

/// With up to this many rows, and terms and columns, a row of each matrix stays in registers.
const MOST_ROWS: usize = 64;
const WIDEST: usize = 16;

/// Any other shape may have this many products, if it is in a stack.
const MOST_PRODUCTS: usize = 1 << 14;

/// With fewer columns, each entry is a dot product. With more, this many are summed side by side.
const STRIP: usize = 8;

/// A whole operand of one matrix or a stack of them.
struct Entries<'m> {
    values: Values<'m>,
    /// From one matrix, row and column to the next.
    strides: [usize; 3],
}

enum Values<'m> {
    Narrow(&'m [f32]),
    Wide(Cow<'m, [f64]>),
}

impl<'m> Entries<'m> {
    /// `None` if it is not dense, or its copy in f64 would not fit. Each matrix has this shape as it is used.
    fn new(matrix: &'m Matrix, [rows, columns]: [usize; 2]) -> Option<Self> {
        let values = match (matrix.as_stored::<f32>(), matrix.as_stored::<f64>()) {
            (Some(values), _) => Values::Narrow(values),
            (_, Some(values)) => Values::Wide(values.into()),
            (None, None) => Values::Wide(matrix.decoded()?.into()),
        };
        let [down, across] = if matrix.is_row_major() { [columns, 1] } else { [1, rows] };
        Some(Self { values, strides: [rows * columns, down, across] })
    }

    /// Copies matrix number `place`, or its transpose, which has this `shape`, into rows that are `stride` apart.
    fn widen(&self, place: usize, shape: [usize; 2], is_transposed: bool, out: &mut [f64], stride: usize) {
        fn copy<T: Real>(
            values: &[T],
            [rows, columns]: [usize; 2],
            [down, across]: [usize; 2],
            out: &mut [f64],
            stride: usize,
        ) {
            vectorised(
                #[inline(always)]
                || {
                    for (i, out) in out.chunks_mut(stride).take(rows).enumerate() {
                        let (line, out) = (&values[i * down..], out[..columns].iter_mut());
                        match across {
                            1 => out.zip(line).for_each(|(out, x)| *out = x.to_f64()),
                            _ => out.zip(line.iter().step_by(across)).for_each(|(out, x)| *out = x.to_f64()),
                        }
                    }
                },
            );
        }
        let [next, down, across] = self.strides;
        let strides = if is_transposed { [across, down] } else { [down, across] };
        match &self.values {
            Values::Narrow(values) => copy(&values[place * next..], shape, strides, out, stride),
            Values::Wide(values) => copy(&values[place * next..], shape, strides, out, stride),
        }
    }

    /// Copies matrix number `place` into the first `columns` of each of `rows`.
    #[inline(always)]
    fn load<const WIDTH: usize>(&self, place: usize, rows: &mut [[f64; WIDTH]], columns: usize) {
        match &self.values {
            Values::Narrow(values) => self.copy(&values[place * self.strides[0]..], rows, columns),
            Values::Wide(values) => self.copy(&values[place * self.strides[0]..], rows, columns),
        }
    }

    #[inline(always)]
    fn copy<T: Real, const WIDTH: usize>(&self, values: &[T], rows: &mut [[f64; WIDTH]], columns: usize) {
        let [_, down, across] = self.strides;
        for (i, row) in rows.iter_mut().enumerate() {
            if across == 1 && columns == WIDTH {
                let from = &values[i * down..][..WIDTH];
                *row = std::array::from_fn(|j| from[j].to_f64());
            } else {
                (0..columns.min(WIDTH)).for_each(|j| row[j] = values[i * down + j * across].to_f64());
            }
        }
    }
}

pub struct TinyProducts<'m> {
    operands: [&'m Matrix<'m>; 2],
    entries: [Entries<'m>; 2],
    pub shape: Shape,
}

impl<'m> TinyProducts<'m> {
    /// `a` and `b` are whole and plain, and each of their matrices has this `shape`.
    pub fn new(a: &'m Matrix, b: &'m Matrix, shape @ Shape { m, n, p }: Shape) -> Option<Self> {
        let is_small = b.origin.row_axes.is_some() && m.saturating_mul(n).saturating_mul(p) <= MOST_PRODUCTS;
        if !is_small && (m > MOST_ROWS || n.max(p) > WIDEST) {
            return None;
        }
        Some(Self { operands: [a, b], entries: [Entries::new(a, [m, n])?, Entries::new(b, [n, p])?], shape })
    }

    /// Whether an operand of at most this norm may be rounded on reading.
    #[inline]
    pub fn may_be_rounded(&self, norm: f64) -> bool {
        self.operands.iter().any(|operand| operand.may_be_rounded(norm))
    }

    /// The most roundings that any one product meets, all of them in f64.
    pub fn roundings(&self) -> usize {
        self.shape.n + 1
    }

    /// Fills `out` with the products of the matrices at each of `places`, and hands `take` the sums of squares
    /// of both and of their product.
    pub fn multiply<O: Real>(
        &self,
        places: impl Iterator<Item = [usize; 2]>,
        out: &mut [O],
        take: impl FnMut([f64; 3]),
    ) {
        match self.shape.n.max(self.shape.p) {
            widest if widest > WIDEST || self.shape.m > MOST_ROWS || self.shape.m * self.shape.p == 1 => {
                self.multiply_small(places, out, take)
            }
            ..=4 => self.multiply_at::<O, 4>(places, out, take),
            5..=8 => self.multiply_at::<O, 8>(places, out, take),
            _ => self.multiply_at::<O, WIDEST>(places, out, take),
        }
    }

    fn multiply_small<O: Real>(
        &self,
        places: impl Iterator<Item = [usize; 2]>,
        out: &mut [O],
        mut take: impl FnMut([f64; 3]),
    ) {
        let places = Vec::from_iter(places);
        if let Some(found) = self.only_entries(&places) {
            for (out, [dot, of_x, of_y]) in out.iter_mut().zip(found) {
                *out = O::from_f64(dot);
                take([of_x, of_y, dot * dot]);
            }
            return;
        }
        let (Shape { m, n, p }, [of_a, of_b]) = (self.shape, &self.entries);
        let (by_dots, width) = (p < STRIP && p < n, p.next_multiple_of(STRIP));
        let (mut a, mut b, mut sums) =
            (vec![0.0; m * n], vec![0.0; n * if by_dots { p } else { width }], vec![0.0; m * p + STRIP]);
        for (place, out) in places.into_iter().zip(out.chunks_exact_mut(m * p)) {
            of_a.widen(place[0], [m, n], false, &mut a, n);
            if by_dots {
                of_b.widen(place[1], [p, n], true, &mut b, n);
                let entries = a.chunks_exact(n).flat_map(|row| {
                    b.chunks_exact(n).map(move |column| line_sums::sum(Product, row, column))
                });
                sums.iter_mut().zip(entries).for_each(|(sum, entry)| *sum = entry);
            } else {
                of_b.widen(place[1], [n, p], false, &mut b, width);
                in_strips(&a, &b, self.shape, &mut sums);
            }
            out.iter_mut().zip(&sums).for_each(|(out, &sum)| *out = O::from_f64(sum));
            take([&a[..], &b[..], &sums[..m * p]].map(line_sums::squares));
        }
    }

    /// For pairs of vectors of one type: their products, and their sums of squares.
    fn only_entries(&self, places: &[[usize; 2]]) -> Option<Vec<[f64; 3]>> {
        match (&self.entries[0].values, &self.entries[1].values) {
            _ if self.shape.m * self.shape.p > 1 => None,
            (Values::Narrow(a), Values::Narrow(b)) => Some(dots_with_squares([a, b], self.shape.n, places)),
            (Values::Wide(a), Values::Wide(b)) => Some(dots_with_squares([a, b], self.shape.n, places)),
            _ => None,
        }
    }

    fn multiply_at<O: Real, const WIDTH: usize>(
        &self,
        places: impl Iterator<Item = [usize; 2]>,
        out: &mut [O],
        mut take: impl FnMut([f64; 3]),
    ) {
        let Shape { m, n, p } = self.shape;
        let (mut a, mut b) = ([[0.0; WIDTH]; MOST_ROWS], [[0.0; WIDTH]; WIDTH]);
        let add_squares =
            |sums: &mut [f64; WIDTH], row: &[f64; WIDTH]| (0..WIDTH).for_each(|j| sums[j] += row[j] * row[j]);
        for ([of_a, of_b], out) in places.zip(out.chunks_exact_mut(m * p)) {
            self.entries[0].load(of_a, &mut a[..m], n);
            self.entries[1].load(of_b, &mut b[..n], p);
            let mut squares = [[0.0; WIDTH]; 3];
            b.iter().for_each(|row| add_squares(&mut squares[1], row));
            for (i, row) in a[..m].iter().enumerate() {
                let mut sums = [0.0; WIDTH];
                for (x, of_b) in row.iter().zip(&b) {
                    (0..WIDTH).for_each(|j| sums[j] += x * of_b[j]);
                }
                let entries = sums.map(O::from_f64);
                add_squares(&mut squares[0], row);
                add_squares(&mut squares[2], &entries.map(O::to_f64));
                match p == WIDTH {
                    true => out[i * p..][..WIDTH].copy_from_slice(&entries),
                    false => out[i * p..][..p].iter_mut().zip(entries).for_each(|(out, entry)| *out = entry),
                }
            }
            take(squares.map(|lanes| lanes.iter().sum()));
        }
    }
}

/// The rows of `b` are padded to whole strips, and `sums` has room for one more.
fn in_strips(a: &[f64], b: &[f64], Shape { n, p, .. }: Shape, sums: &mut [f64]) {
    let (strips, (b, _)) = (p.div_ceil(STRIP), b.as_chunks::<STRIP>());
    vectorised(
        #[inline(always)]
        || {
            for (i, row) in a.chunks_exact(n).enumerate() {
                for strip in 0..strips {
                    let mut totals = [0.0; STRIP];
                    for (term, x) in row.iter().enumerate() {
                        let of_b = &b[term * strips + strip];
                        (0..STRIP).for_each(|j| totals[j] += x * of_b[j]);
                    }
                    // What runs over is overwritten by the next row.
                    sums[i * p + strip * STRIP..][..STRIP].copy_from_slice(&totals);
                }
            }
        },
    );
}
