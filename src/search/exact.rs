//! The values of entries: a whole tile, or a few of one row. Either way an entry has the same bits.

use std::ops::Range;

use ndarray::{Array2, ArrayViewMut2, s};

use super::rule::{Offer, Rule};
use crate::api::monitor::Monitor;
use crate::gemm::Driver;
use crate::linalg::exact_sum::ExactSum;
use crate::linalg::{LARGEST_EXACT_INTEGER, roundoff};
use crate::matrix::{Line, RowBuffer, pieces};
use crate::product::{Moves, Operands};
use crate::simd::entry_dots::sparse_dot;
use crate::simd::entry_dots::{CHAINS, entry_dots};
use crate::simd::instructions::prefetch_all;
use crate::simd::panels::CHUNK;
use crate::simd::{Microkernel, Real, distance};
use crate::{Keep, Matrix, Result};

/// For a tile of distances, about this many entries of each side are widened at a time.
const WIDENED_AT_ONCE: usize = 1 << 15;

/// Scattered columns are fetched this far at once. The processor foresees the rest.
const TERMS_FETCHED: usize = 512;

/// The lines of a search: the rows of A, and the columns of B.
#[derive(Clone)]
pub struct Sides<'s> {
    pub lines: [Matrix<'s>; 2],
    pub are_same: bool,
    /// Whether either was rounded on reading.
    may_be_rounded: bool,
    /// Under a measure, how far each line may have moved.
    moves: Option<Moves>,
}

impl<'s> Sides<'s> {
    pub fn new(Operands { a, b, symmetric, moves, .. }: &Operands<'s>) -> Self {
        let may_be_rounded = a.may_be_rounded(f64::INFINITY) || b.t().may_be_rounded(f64::INFINITY);
        Self { lines: [a.clone(), b.t()], are_same: *symmetric, may_be_rounded, moves: moves.clone() }
    }

    /// The same search, on copies.
    pub fn with_lines(&self, lines: [Matrix<'s>; 2], are_same: bool) -> Self {
        Self { lines, are_same, ..self.clone() }
    }

    /// The same search, on some of the dense columns.
    pub fn with_columns(mut self, numbers: &[u32], monitor: &Monitor) -> Result<Self> {
        let lines = Vec::from_iter(numbers.iter().map(|&line| line as usize..line as usize + 1));
        self.lines[1] = self.lines[1].rows_copied::<f64>(&lines, monitor)?;
        if let Some(Moves { of_lines: [_, of_columns], .. }) = &mut self.moves {
            *of_columns = numbers.iter().map(|&line| of_columns[line as usize]).collect();
        }
        Ok(self)
    }

    /// How far rounding on reading may have moved a line of this `norm`.
    fn lost_on_reading(&self, norm: f64) -> f64 {
        let is_in_doubt =
            norm >= LARGEST_EXACT_INTEGER || self.lines.iter().any(|side| side.may_be_rounded(0.0));
        if self.may_be_rounded && is_in_doubt { roundoff::OF_AN_ENTRY_READ * norm } else { 0.0 }
    }
}

/// One thread's means of computing entries.
pub struct Exact<'s> {
    sides: &'s Sides<'s>,
    rule: &'s Rule,
    rows: [RowBuffer<f64>; 2],
    columns: [RowBuffer<f64>; CHAINS],
    /// For columns that lie whole in f32, which are not widened.
    narrow_columns: Option<[RowBuffer<f32>; CHAINS]>,
}

impl<'s> Exact<'s> {
    pub fn new(sides: &'s Sides<'s>, rule: &'s Rule) -> Self {
        let narrow_columns =
            (sides.lines[1].lends::<f32>() && sides.lines[1].is_row_major()).then(Default::default);
        Self { sides, rule, rows: Default::default(), columns: Default::default(), narrow_columns }
    }

    /// A whole tile of dense sides.
    pub fn fill(&mut self, lines: [Range<usize>; 2], out: ArrayViewMut2<f64>) {
        if self.rule.is_distance { self.fill_distances(lines, out) } else { self.fill_dots(lines, out) }
    }

    fn fill_dots(&self, lines: [Range<usize>; 2], out: ArrayViewMut2<f64>) {
        let sides = [0, 1].map(|side| self.sides.lines[side].rows(lines[side].clone()));
        Driver::in_order(Microkernel::DOUBLE, sides, out);
    }

    fn fill_distances(&mut self, [rows, columns]: [Range<usize>; 2], mut out: ArrayViewMut2<f64>) {
        let (terms, buffer) = (self.sides.lines[0].ncols(), &mut self.rows[0]);
        let group = (WIDENED_AT_ONCE / terms).max(1);
        // Zeros change no distance, and leave no remainder for each pair to see to.
        let mut padded = |side: usize, lines: Range<usize>| {
            let mut copy = Array2::zeros((lines.len(), terms.next_multiple_of(CHUNK)));
            copy.slice_mut(s![.., ..terms]).assign(&self.sides.lines[side].row_tile(lines, 0..terms, buffer));
            copy.into_raw_vec_and_offset().0
        };
        for some_rows in pieces(rows.clone(), group) {
            let ours = padded(0, some_rows.clone());
            for some_columns in pieces(columns.clone(), group) {
                let place = s![
                    some_rows.start - rows.start..some_rows.end - rows.start,
                    some_columns.start - columns.start..some_columns.end - columns.start
                ];
                distance::between_all(&ours, &padded(1, some_columns), out.slice_mut(place));
            }
        }
    }

    /// The true value of an entry whose sum in f64 is zero, if the lines are as they were given and it is not zero.
    pub fn hidden_by_cancelling(&mut self, row: usize, column: u32) -> Option<f64> {
        let ([a, b], [for_ours, for_theirs]) = (&self.sides.lines, &mut self.rows);
        let value = || exact_dot([a.line(row, for_ours), b.line(column as usize, for_theirs)]).value();
        self.sides.moves.is_none().then(value).filter(|&value| value != 0.0)
    }

    /// Gives these `offers` of `row` their values.
    pub fn settle(&mut self, row: usize, offers: &mut [Offer]) {
        let ([a, b], rule, [for_ours, for_theirs]) = (&self.sides.lines, self.rule, &mut self.rows);
        let ours = a.line(row, for_ours);
        for offers in offers.chunks_mut(CHAINS) {
            let (columns, mut values) = (offers.iter().map(|offer| offer.column as usize), [0.0; CHAINS]);
            match (ours, &mut self.narrow_columns) {
                (Line::Dense(ours), Some(buffers)) => of_dense(rule, ours, b, columns, buffers, &mut values),
                (Line::Dense(ours), None) if !b.is_sparse() => {
                    of_dense(rule, ours, b, columns, &mut self.columns, &mut values)
                }
                _ => (values.iter_mut().zip(columns))
                    .for_each(|(value, column)| *value = of_sparse(rule, ours, b.line(column, for_theirs))),
            }
            for (offer, value) in offers.iter_mut().zip(values) {
                let column = offer.column as usize;
                let value = match value.is_finite() || rule.is_distance {
                    true => value,
                    // A part of a sum may overflow where the whole does not.
                    false => exact_dot([ours, b.line(column, for_theirs)]).value(),
                };
                *offer = rule.settled(offer.column, value);
                if rule.has_reach() && offer.upper < rule.floor {
                    *offer = second_look(self.sides, rule, row, [ours, b.line(column, for_theirs)], *offer);
                }
            }
        }
    }
}

fn of_dense<S: Real>(
    rule: &Rule,
    ours: &[f64],
    side: &Matrix,
    columns: impl ExactSizeIterator<Item = usize>,
    buffers: &mut [RowBuffer<S>; CHAINS],
    values: &mut [f64],
) {
    let (mut lines, count): ([&[S]; CHAINS], _) = ([&[]; CHAINS], columns.len());
    for ((line, column), buffer) in lines.iter_mut().zip(columns).zip(buffers) {
        *line = side.dense_row(column, buffer);
        prefetch_all(line.as_ptr(), line.len().min(TERMS_FETCHED));
    }
    if !rule.is_distance {
        return entry_dots(ours, &lines[..count], &mut values[..count]);
    }
    values.iter_mut().zip(&lines[..count]).for_each(|(value, line)| *value = distance::between(ours, line));
}

/// For lines of which at least one is sparse. It has the bits that dense lines would give, so both tie alike.
fn of_sparse(rule: &Rule, ours: Line, theirs: Line) -> f64 {
    match (rule.is_distance, ours, theirs) {
        (true, ..) => distance::of_pairs(ours.beside_with_places(theirs)),
        (false, Line::Sparse(places, values), Line::Dense(dense))
        | (false, Line::Dense(dense), Line::Sparse(places, values)) => sparse_dot(
            places.iter().zip(values).map(|(&place, &value)| (place as usize, value, dense[place as usize])),
        ),
        (false, ..) => sparse_dot(ours.beside_with_places(theirs)),
    }
}

fn exact_dot([ours, theirs]: [Line; 2]) -> ExactSum {
    let mut sum = ExactSum::ZERO;
    ours.beside(theirs)
        .filter(|&(x, y)| x != 0.0 && y != 0.0)
        .for_each(|(x, y)| sum.add_product(x.into(), y.into()));
    sum
}

/// For an entry that is short of the floor as computed: it is kept if its true value is not, or may not be.
fn second_look(
    sides: &Sides,
    rule: &Rule,
    row: usize,
    lines @ [ours, theirs]: [Line; 2],
    offer: Offer,
) -> Offer {
    let norms = [ours.norm(), theirs.norm()];
    let lost = sides.lost_on_reading(norms[0]) + sides.lost_on_reading(norms[1]);
    let kept_within = |doubt: f64| {
        if offer.upper + doubt >= rule.floor { Offer { upper: rule.floor, ..offer } } else { offer }
    };
    if rule.is_distance {
        return kept_within(lost);
    }
    if offer.upper + rule.slack(norms) < rule.floor || offer.upper == f64::NEG_INFINITY {
        return offer;
    }
    let terms = || ours.beside(theirs).map(|(x, y)| (x * y).abs()).sum::<f64>();
    match &sides.moves {
        Some(moves) => {
            let size = if moves.is_normwise { norms[0] * norms[1] } else { terms() };
            return kept_within((rule.doubt.gamma + moves.gamma([row, offer.column as usize])) * size);
        }
        None if lost > 0.0 => return kept_within(rule.doubt.gamma * terms()),
        None => {}
    }
    let mut sum = exact_dot(lines);
    let value = sum.value();
    let sign = match rule.keep {
        Keep::Largest => 1.0,
        Keep::Smallest => -1.0,
        Keep::Absolute => 1f64.copysign(value),
    };
    sum.add_product((-sign).into(), rule.floor.into());
    let value = sign * (sign * value).max(rule.floor) + 0.0;
    if sign * sum.value() >= 0.0 {
        Offer { lower: rule.floor, upper: rule.floor, value, ..offer }
    } else {
        offer
    }
}
