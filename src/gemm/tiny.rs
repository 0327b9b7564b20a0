//! Products so small that anything but the plain loops would take longer than they do.

use std::borrow::Cow;

use crate::simd::Real;
use crate::{Matrix, Shape};

const MOST_ROWS: usize = 64;
/// The most terms, and the most columns.
const WIDEST: usize = 16;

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
        if m > MOST_ROWS || n.max(p) > WIDEST {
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
            ..=4 => self.multiply_at::<O, 4>(places, out, take),
            5..=8 => self.multiply_at::<O, 8>(places, out, take),
            _ => self.multiply_at::<O, WIDEST>(places, out, take),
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
