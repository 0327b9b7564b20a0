//! Compressed lines in the types and the layout that they came in.
//!
//! A caller's arrays are checked as they are read, so that a product need not look at what it does not touch.
//! Positions may come in any order, and each of several at one place is a term of its own.

use std::ops::Range;

use super::pieces;
use crate::simd::peak::peak_of;
use crate::simd::{line_sums, vectorised};
use crate::{Error, Result, threads};

/// A pass takes this many entries in a task.
const ENTRIES_A_TASK: usize = 1 << 16;

/// Signed integers are read as unsigned ones, so a negative one is out of range.
#[derive(Clone, Copy)]
pub enum Indices<'s> {
    Narrow(&'s [u32]),
    Wide(&'s [u64]),
}

#[derive(Clone, Copy)]
pub enum Values<'s> {
    Narrow(&'s [f32]),
    Wide(&'s [f64]),
}

#[derive(Clone, Copy)]
pub struct SparseView<'s> {
    pub starts: Indices<'s>,
    /// As many as the values.
    pub positions: Indices<'s>,
    pub values: Values<'s>,
    pub line_len: usize,
    /// Whether the lines are the rows.
    pub is_by_row: bool,
}

/// Some lines that have been checked.
pub struct Batch<'b> {
    /// They rise from 0.
    pub starts: &'b [usize],
    pub positions: &'b [u32],
    pub values: &'b [f64],
}

#[derive(Default)]
pub struct BatchBuffer {
    starts: Vec<usize>,
    positions: Vec<u32>,
    values: Vec<f64>,
}

/// Whoever meets this checks the arrays whole, to say where. So it only shows if they were sound by then.
pub fn damaged() -> Error {
    Error::input("the arrays of a sparse matrix changed while they were read")
}

impl Indices<'_> {
    pub fn len(self) -> usize {
        match self {
            Self::Narrow(indices) => indices.len(),
            Self::Wide(indices) => indices.len(),
        }
    }

    #[inline(always)]
    pub fn at(self, place: usize) -> usize {
        match self {
            Self::Narrow(indices) => indices[place] as usize,
            Self::Wide(indices) => indices[place] as usize,
        }
    }

    pub fn part(self, places: Range<usize>) -> Self {
        match self {
            Self::Narrow(indices) => Self::Narrow(&indices[places]),
            Self::Wide(indices) => Self::Wide(&indices[places]),
        }
    }

    fn are_below(self, limit: usize) -> bool {
        vectorised(
            #[inline(always)]
            || match self {
                Self::Narrow([]) => true,
                Self::Narrow(all) => (all.iter().fold(0, |most, &index| index.max(most)) as usize) < limit,
                Self::Wide(all) => all.iter().fold(true, |so_far, &index| so_far & (index < limit as u64)),
            },
        )
    }

    fn never_fall(self) -> bool {
        // Unlike `is_sorted`, this has no branch, and is vectorised.
        #[inline(always)]
        fn of<I: Ord>(all: &[I]) -> bool {
            all.iter().zip(all.iter().skip(1)).fold(true, |so_far, (index, next)| so_far & (index <= next))
        }
        vectorised(
            #[inline(always)]
            || match self {
                Self::Narrow(indices) => of(indices),
                Self::Wide(indices) => of(indices),
            },
        )
    }

    fn require_below(self, limit: usize, name: &str) -> Result<()> {
        let (parts, cost) = (pieces(0..self.len(), ENTRIES_A_TASK), self.len() as f64);
        if !threads::map(parts, cost, |part| self.part(part).are_below(limit)).contains(&false) {
            return Ok(());
        }
        let place = (0..self.len()).find(|&place| self.at(place) >= limit).unwrap_or(0);
        let index = match self {
            Self::Narrow(indices) => i64::from(indices[place] as i32),
            Self::Wide(indices) => indices[place] as i64,
        };
        Err(Error::input(format!("{name}[{place}] is {index}, which is out of range")))
    }
}

impl Values<'_> {
    #[inline(always)]
    pub fn at(self, place: usize) -> f64 {
        match self {
            Self::Narrow(values) => values[place].into(),
            Self::Wide(values) => values[place],
        }
    }
}

impl Batch<'_> {
    #[inline(always)]
    pub fn entries_of(&self, line: usize) -> Range<usize> {
        self.starts[line]..self.starts[line + 1]
    }

    pub fn peak(&self) -> f64 {
        peak_of(self.values)
    }
}

impl<'s> SparseView<'s> {
    pub fn lines(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn nrows(&self) -> usize {
        if self.is_by_row { self.lines() } else { self.line_len }
    }

    /// The entries of all its lines.
    pub fn count(&self) -> usize {
        self.span(0..self.lines()).map_or(0, |entries| entries.len())
    }

    pub fn part(&self, lines: Range<usize>) -> Self {
        Self { starts: self.starts.part(lines.start..lines.end + 1), ..*self }
    }

    /// Where the entries of `lines` lie. `None` if the arrays are damaged, here and below.
    #[inline(always)]
    pub fn span(&self, lines: Range<usize>) -> Option<Range<usize>> {
        let [start, end] = [self.starts.at(lines.start), self.starts.at(lines.end)];
        (start <= end && end <= self.positions.len()).then_some(start..end)
    }

    /// Consecutive ranges of lines, in each of which the lines and their entries are about `size` together.
    pub fn batches(&self, size: usize) -> Vec<Range<usize>> {
        let size_up_to = |line: usize| self.starts.at(line).saturating_add(line);
        let (mut batches, mut first) = (Vec::new(), 0);
        while first < self.lines() {
            let (mut low, mut high) = (first + 1, self.lines().min(first + size));
            while low < high {
                let middle = low.midpoint(high);
                match size_up_to(middle) < size_up_to(first).saturating_add(size) {
                    true => low = middle + 1,
                    false => high = middle,
                }
            }
            batches.push(first..low);
            first = low;
        }
        batches
    }

    pub fn batch<'b>(&self, lines: Range<usize>, buffer: &'b mut BatchBuffer) -> Option<Batch<'b>>
    where
        's: 'b,
    {
        let (span, BatchBuffer { starts, positions, values }) = (self.span(lines.clone())?, buffer);
        let (given_starts, given) = (self.part(lines).starts, self.positions.part(span.clone()));
        if !given_starts.never_fall() || !given.are_below(self.line_len) {
            return None;
        }
        starts.clear();
        positions.clear();
        values.clear();
        vectorised(
            #[inline(always)]
            || {
                match given_starts {
                    Indices::Narrow(all) => starts.extend(all.iter().map(|&at| at as usize - span.start)),
                    Indices::Wide(all) => starts.extend(all.iter().map(|&at| at as usize - span.start)),
                }
                if let Indices::Wide(given) = given {
                    positions.extend(given.iter().map(|&position| position as u32));
                }
                if let Values::Narrow(all) = self.values {
                    values.extend(all[span.clone()].iter().map(|&value| f64::from(value)));
                }
            },
        );
        Some(Batch {
            starts,
            positions: if let Indices::Narrow(given) = given { given } else { positions },
            values: if let Values::Wide(all) = self.values { &all[span] } else { values },
        })
    }

    /// Every entry of arrays that are sound, as its line, its position and its place among the values.
    pub fn places(self) -> impl Iterator<Item = (usize, usize, usize)> + Clone {
        (0..self.lines()).flat_map(move |line| {
            let entries = self.starts.at(line)..self.starts.at(line + 1);
            entries.map(move |entry| (line, self.positions.at(entry), entry))
        })
    }

    /// That of the values as they are stored, unless their squares overflow.
    pub fn norm(&self) -> f64 {
        let squares = |part: Range<usize>| match self.values {
            Values::Narrow(values) => line_sums::squares(&values[part]),
            Values::Wide(values) => line_sums::squares(&values[part]),
        };
        let parts = pieces(self.span(0..self.lines()).unwrap_or(0..0), ENTRIES_A_TASK);
        threads::map(parts, threads::cost_of_pass(self.count()), squares).iter().sum::<f64>().sqrt()
    }

    /// Names the first index that is out of place, as SciPy calls its array.
    pub fn require_sound(&self) -> Result<()> {
        self.require_lines_in_order()?;
        self.positions.require_below(self.line_len, "indices")
    }

    /// A line that overlaps another looks sound by itself.
    pub fn require_lines_in_order(&self) -> Result<()> {
        if self.starts.never_fall() {
            return Ok(());
        }
        self.starts.require_below(self.positions.len() + 1, "indptr")?;
        Err(Error::input(format!("indptr must rise from 0 in {} entries", self.starts.len())))
    }
}
