//! The few largest terms of a product, in f32. The integers then spend their digits on the others.

use std::ops::Range;

use ndarray::{ArrayViewMut2, Axis};

use super::cut::BLOCK;
use super::task::Addend;
use crate::memory::Scratch;
use crate::simd::floats::Floats;
use crate::simd::panels::{Blocks, CHUNK, Place, Side};
use crate::simd::squares::squares_of;
use crate::simd::{Precision, Rates, Store, line_sums};
use crate::{Matrix, Shape, Target, threads};

/// As many as fill a packed left line.
const COUNT: usize = CHUNK;

/// With fewer terms than this, those in floats would be too large a part of the work.
const LEAST_TERMS: usize = 16 * COUNT;

/// Gathering and packing one entry, in flops of the f64 microkernel.
const GATHER: f64 = 40.0;

/// Adding their sums to a tile costs as much as this many more terms.
const STORE: usize = 8;

/// Their numbers, rising.
pub type Largest = [usize; COUNT];

pub struct FloatTerms {
    pub terms: Largest,
    left: Scratch,
    rows: usize,
    right: Scratch,
    columns: usize,
    /// Of their entries in B.
    pub right_squares: f64,
}

impl FloatTerms {
    pub const COUNT: usize = COUNT;

    /// Each product meets its sum, the narrowing or unpacking of both numbers, and its addition to the tile.
    pub const ROUNDINGS: usize = COUNT + 6;

    /// In flops of the f64 microkernel. `None` if there are too few terms.
    pub fn cost(Shape { m, n, p }: Shape) -> Option<f64> {
        let flops = 2.0 * (COUNT + STORE) as f64 * m as f64 * p as f64;
        (n >= LEAST_TERMS)
            .then(|| Rates::here().flop(Precision::Single) * flops + GATHER * (COUNT * (m + p)) as f64)
    }

    /// The terms with the largest `sizes`.
    pub fn largest(sizes: &[f64]) -> Largest {
        let mut terms = Vec::from_iter(0..sizes.len());
        terms.select_nth_unstable_by(COUNT, |&x, &y| sizes[y].total_cmp(&sizes[x]).then(x.cmp(&y)));
        let mut largest = *terms.first_chunk().expect("there are more");
        largest.sort_unstable();
        largest
    }

    /// For a right side of so many `columns`. `load` adds some of them to a tile that has a row for each term.
    pub fn new(
        terms: Largest,
        columns: usize,
        load: impl Fn(Range<usize>, ArrayViewMut2<f32>) + Sync,
    ) -> Self {
        let mut right = Scratch::default();
        let blocks = right.room::<f32>(columns.next_multiple_of(BLOCK) * COUNT).chunks_mut(BLOCK * COUNT);
        let squares = threads::map(
            (0..).step_by(BLOCK).zip(blocks),
            GATHER * (COUNT * columns) as f64,
            |(first, block)| {
                let (lines, mut room) = (first..columns.min(first + BLOCK), [0.0; BLOCK * COUNT]);
                let mut tile =
                    ArrayViewMut2::from_shape((COUNT, lines.len()), &mut room).expect("there is room");
                load(lines, tile.view_mut());
                Floats::<f32>::PLAIN.pack(
                    Place { side: Side::Right, first_line: 0, first_term: 0 },
                    tile.t(),
                    block,
                    &mut [],
                );
                squares_of(tile.view(), &mut [])
            },
        );
        Self { terms, left: Scratch::default(), rows: 0, right, columns, right_squares: squares.iter().sum() }
    }

    /// For the lines of a dense right `side`.
    pub fn of_side(terms: Largest, side: &Matrix) -> Self {
        Self::new(terms, side.nrows(), |lines, mut tile| {
            tile.zip_mut_with(&side.rows(lines).gather(&terms).t(), |entry, &value| *entry = value as f32);
        })
    }

    /// Takes the rows that the next tiles belong to.
    pub fn load_left(&mut self, side: &Matrix) {
        self.rows = side.nrows();
        let room = self.left.room::<f32>(self.rows * COUNT);
        let mut left = ArrayViewMut2::from_shape((self.rows, COUNT), room).expect("lengths agree");
        let parts = (0..).step_by(BLOCK).zip(left.axis_chunks_iter_mut(Axis(0), BLOCK));
        threads::map(parts, GATHER * (COUNT * self.rows) as f64, |(top, mut part)| {
            let values = side.rows(top..top + part.nrows()).gather(&self.terms);
            part.zip_mut_with(&values, |entry, &value| *entry = value as f32);
        });
    }

    /// The sum of squares of their entries in some of those `rows`.
    pub fn left_squares(&self, rows: Range<usize>) -> f64 {
        line_sums::squares(&self.left.held::<f32>(self.rows * COUNT)[rows.start * COUNT..rows.end * COUNT])
    }
}

impl Addend for FloatTerms {
    fn add_to(&self, [top, first]: [usize; 2], tile: Target) {
        let right = &self.right.held::<f32>(self.columns.next_multiple_of(BLOCK) * COUNT)[first * COUNT..];
        let blocks = Blocks {
            left: &self.left.held(self.rows * COUNT)[top * COUNT..],
            right,
            terms: COUNT,
            ahead: &[],
        };
        match tile {
            Target::F32(tile) => Floats::<f32>::PLAIN.multiply(tile, Store::Add, blocks),
            Target::F64(tile) => Floats::<f32>::PLAIN.multiply(tile, Store::Add, blocks),
        }
    }
}
