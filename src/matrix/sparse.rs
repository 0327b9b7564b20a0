//! Sparse storage, compressed by rows or by columns the first time that each is needed.

use std::ops::Range;
use std::sync::OnceLock;

use crate::linalg::two_sum;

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

/// Lines of (position, value), sorted by position, with duplicates summed to the nearest f64 or the next.
pub struct Compressed {
    starts: Vec<usize>,
    entries: Vec<(u32, f64)>,
    pub longest_line: usize,
    /// Whether a sum of duplicates was rounded.
    pub is_rounded: bool,
}

impl Sparse {
    pub fn new(shape: [usize; 2], entries: Vec<Entry>, narrow: bool) -> Self {
        Self { entries, narrow, shape, compressed: Default::default() }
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

impl Compressed {
    fn new(lines: usize, unsorted: impl Iterator<Item = Entry> + Clone) -> Self {
        let mut starts = vec![0; lines + 1];
        unsorted.clone().for_each(|(line, ..)| starts[line as usize + 1] += 1);
        let mut total = 0;
        for start in &mut starts {
            (*start, total) = (total, total + *start);
        }
        // `starts[line + 1]` moves from the start of the line to its end as the line fills.
        let mut entries = vec![(0, 0.0); total];
        for (line, position, value) in unsorted {
            let next = &mut starts[line as usize + 1];
            entries[*next] = (position, value);
            *next += 1;
        }
        let (mut read, mut kept, mut longest_line, mut is_rounded) = (0, 0, 0, false);
        for end in &mut starts[1..] {
            // A stable sort sums duplicates in file order, so both compressions agree to the bit.
            entries[read..*end].sort_by_key(|&(position, _)| position);
            let first = kept;
            while read < *end {
                let (position, mut value) = entries[read];
                let count = entries[read..*end].iter().take_while(|entry| entry.0 == position).count();
                if count > 1 {
                    let parts = exact_sum(entries[read..read + count].iter().map(|entry| entry.1));
                    value = parts.iter().sum();
                    is_rounded |= !exact_sum(parts.into_iter().chain([-value])).is_empty();
                }
                entries[kept] = (position, value);
                (read, kept) = (read + count, kept + 1);
            }
            (longest_line, *end) = (longest_line.max(kept - first), kept);
        }
        entries.truncate(kept);
        Self { starts, entries, longest_line, is_rounded }
    }

    /// Every entry, as its line, its position and its value.
    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let line = |(line, ends): (usize, &[usize])| {
            self.entries[ends[0]..ends[1]]
                .iter()
                .map(move |&(position, value)| (line as u32, position, value))
        };
        self.starts.windows(2).enumerate().flat_map(line)
    }

    /// The entries of a line within `window`, with positions counted from its start.
    #[inline]
    pub fn line(
        &self,
        line: usize,
        window: &Range<usize>,
    ) -> impl ExactSizeIterator<Item = (usize, f64)> + use<'_> {
        let all = &self.entries[self.starts[line]..self.starts[line + 1]];
        let before = |limit: usize| all.partition_point(|&(position, _)| (position as usize) < limit);
        let offset = window.start;
        let inside = &all[before(window.start)..before(window.end)];
        inside.iter().map(move |&(position, value)| (position as usize - offset, value))
    }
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
