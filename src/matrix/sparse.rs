//! Sparse storage, compressed by rows or by columns the first time that each is needed.

use std::ops::Range;
use std::sync::OnceLock;

use super::source::{Places, Positions, Source};
use crate::linalg::two_sum;
use crate::memory;
use crate::simd::instructions::prefetch;

pub const MOST_DIMENSION: usize = i32::MAX as usize;

/// A row, a column and a value.
pub type Entry = (u32, u32, f64);

pub struct Sparse {
    pub entries: Vec<Entry>,
    /// Whether the values came as floats of 32 bits or fewer.
    pub narrow: bool,
    shape: [usize; 2],
    compressed: [OnceLock<Compressed>; 2],
}

/// Lines of positions and values, sorted by position, with duplicates summed to the nearest f64 or the next.
pub struct Compressed {
    starts: Vec<usize>,
    positions: Vec<u32>,
    values: Vec<f64>,
    pub longest_line: usize,
    /// Whether a sum of duplicates was rounded.
    pub is_rounded: bool,
}

impl Sparse {
    pub fn new(shape: [usize; 2], entries: Vec<Entry>, narrow: bool) -> Self {
        Self { entries, narrow, shape, compressed: Default::default() }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        let compressed = self.compressed.iter().filter_map(OnceLock::get).flat_map(Compressed::as_bytes);
        size_of::<Entry>() * self.entries.capacity() + compressed.map(<[u8]>::len).sum::<usize>()
    }

    /// The rows, or with `by_column` the columns.
    pub fn lines(&self, by_column: bool) -> &Compressed {
        let axis = usize::from(by_column);
        self.compressed[axis].get_or_init(|| {
            let oriented = |&(i, j, value): &Entry| if by_column { (j, i, value) } else { (i, j, value) };
            Compressed::new(self.shape[axis], self.entries.iter().map(oriented))
        })
    }
}

impl Source for Sparse {
    fn read(&self, places: Places, values: &mut [f64]) {
        let (lines, line, positions) = match places {
            Places::InRow(row, positions) => (self.lines(false), row, positions),
            Places::InColumn(column, positions) => (self.lines(true), column, positions),
        };
        let spread = |first: usize, values: &mut [f64]| {
            lines.line(line, &(first..first + values.len())).for_each(|(at, value)| values[at] = value);
        };
        match positions {
            Positions::From(first) => spread(first, values),
            Positions::Listed(each) => {
                each.iter().zip(values.chunks_mut(1)).for_each(|(&at, one)| spread(at, one))
            }
        }
    }
}

impl Compressed {
    fn new(lines: usize, unsorted: impl Iterator<Item = Entry> + Clone) -> Self {
        let mut starts = vec![0; lines + 1];
        unsorted.clone().for_each(|(line, ..)| starts[line as usize + 1] += 1);
        let mut total = 0;
        for start in &mut starts {
            (*start, total) = (total, total + *start);
        }
        // `starts[line + 1]` moves from the start of the line to its end as the line fills.
        let (mut positions, mut values) = (memory::zeroed(total), memory::zeroed(total));
        for (line, position, value) in unsorted {
            let next = &mut starts[line as usize + 1];
            (positions[*next], values[*next]) = (position, value);
            *next += 1;
        }
        let (mut read, mut kept, mut longest_line, mut is_rounded) = (0, 0, 0, false);
        for end in &mut starts[1..] {
            let first = kept;
            if positions[read..*end].is_sorted_by(|x, y| x < y) {
                if kept < read {
                    positions.copy_within(read..*end, kept);
                    values.copy_within(read..*end, kept);
                }
                kept += *end - read;
            } else {
                let mut line = Vec::from_iter((read..*end).map(|at| (positions[at], values[at])));
                // A stable sort sums duplicates in file order, so both compressions agree to the bit.
                line.sort_by_key(|&(position, _)| position);
                for same in line.chunk_by(|x, y| x.0 == y.0) {
                    (positions[kept], values[kept]) = same[0];
                    if same.len() > 1 {
                        let parts = exact_sum(same.iter().map(|entry| entry.1));
                        values[kept] = parts.iter().sum();
                        is_rounded |= !exact_sum(parts.into_iter().chain([-values[kept]])).is_empty();
                    }
                    kept += 1;
                }
            }
            (longest_line, read, *end) = (longest_line.max(kept - first), *end, kept);
        }
        positions.truncate(kept);
        values.truncate(kept);
        Self { starts, positions, values, longest_line, is_rounded }
    }

    pub fn as_bytes(&self) -> [&[u8]; 3] {
        [
            bytemuck::cast_slice(&self.starts),
            bytemuck::cast_slice(&self.positions),
            bytemuck::cast_slice(&self.values),
        ]
    }

    /// Every entry, as its line, its position and its value.
    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        (0..self.starts.len() - 1).flat_map(|line| {
            let (positions, values) = self.stored(line);
            positions.iter().zip(values).map(move |(&position, &value)| (line as u32, position, value))
        })
    }

    #[inline(always)]
    pub fn stored(&self, line: usize) -> (&[u32], &[f64]) {
        let span = self.starts[line]..self.starts[line + 1];
        (&self.positions[span.clone()], &self.values[span])
    }

    /// Starts to bring near where a line lies.
    #[inline(always)]
    pub fn prefetch_place(&self, line: usize) {
        prefetch(self.starts.as_ptr().wrapping_add(line));
    }

    /// The entries of a line within `window`, with positions counted from its start.
    #[inline]
    pub fn line(
        &self,
        line: usize,
        window: &Range<usize>,
    ) -> impl ExactSizeIterator<Item = (usize, f64)> + use<'_> {
        let ((positions, values), offset) = (self.stored(line), window.start);
        let before = |limit: usize| match (positions.first(), positions.last()) {
            (Some(&first), _) if limit <= first as usize => 0,
            (_, Some(&last)) if limit <= last as usize => {
                positions.partition_point(|&at| (at as usize) < limit)
            }
            _ => positions.len(),
        };
        let inside = before(window.start)..before(window.end);
        positions[inside.clone()]
            .iter()
            .zip(&values[inside])
            .map(move |(&at, &value)| (at as usize - offset, value))
    }
}

/// Floats whose sum is exactly the number that the digits of `text` spell, however many.
pub fn parts_of_integer(text: &str) -> Vec<f64> {
    text.chars().filter_map(|letter| letter.to_digit(10)).fold(Vec::new(), |parts, digit| {
        // Both multiples are exact.
        let tenfold = parts.iter().flat_map(|part| [2.0 * part, 8.0 * part]);
        exact_sum(tenfold.chain([f64::from(digit)]))
    })
}

/// Floats that share no bits, the smallest first, whose sum is exactly that of `values` (Shewchuk's
/// expansion). None is zero.
fn exact_sum(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut parts = Vec::new();
    for mut carry in values {
        parts.retain_mut(|part| {
            (carry, *part) = two_sum(carry, *part);
            *part != 0.0 && carry.is_finite()
        });
        parts.extend((carry != 0.0).then_some(carry));
    }
    parts
}
