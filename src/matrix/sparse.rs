//! Sparse storage: the entries as they were given, and an index by rows or by columns once a pass needs one.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::Bytes;
use super::source::{Places, Positions, Source};
use super::sparse_view::{Indices, SparseView, Values};
use crate::linalg::two_sum;
use crate::simd::instructions::prefetch;
use crate::{Result, memory};

pub const MOST_DIMENSION: usize = i32::MAX as usize;

/// A row, a column and a value.
pub type Entry = (u32, u32, f64);

#[derive(Clone)]
pub struct Sparse<'a> {
    given: Given<'a>,
    /// Whether the values came as floats of 32 bits or fewer.
    pub narrow: bool,
    shape: [usize; 2],
    indexes: Arc<[OnceLock<Arc<Compressed>>; 2]>,
}

#[derive(Clone)]
enum Given<'a> {
    Entries(Arc<Vec<Entry>>),
    Arrays(Arrays<'a>),
    /// Both indexes are built, and nothing else is kept.
    Indexed,
}

/// SciPy's `indptr`, `indices` and `data`: aligned, in this machine's byte order, and of lengths that agree.
#[derive(Clone)]
pub struct Arrays<'a> {
    pub bytes: [Bytes<'a>; 3],
    pub has_wide_indices: bool,
    pub by_column: bool,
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

impl<'a> Sparse<'a> {
    pub fn new(shape: [usize; 2], entries: Vec<Entry>, narrow: bool) -> Self {
        Self { given: Given::Entries(entries.into()), narrow, shape, indexes: Arc::default() }
    }

    /// The values are f32 if they are `narrow`, and otherwise f64.
    pub fn of_arrays(shape: [usize; 2], arrays: Arrays<'a>, narrow: bool) -> Self {
        Self { given: Given::Arrays(arrays), narrow, shape, indexes: Arc::default() }
    }

    /// The same entries as both indexes alone. They are built under a lock, so no fork may come upon them unfinished.
    pub fn indexed(&self) -> Sparse<'static> {
        [false, true].into_iter().for_each(|by_column| _ = self.lines(by_column));
        Sparse {
            given: Given::Indexed,
            narrow: self.narrow,
            shape: self.shape,
            indexes: self.indexes.clone(),
        }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.indexes, &other.indexes)
    }

    /// How many entries are stored.
    pub fn count(&self) -> usize {
        match &self.given {
            Given::Entries(entries) => entries.len(),
            Given::Arrays(arrays) => self.view_of(arrays).positions.len(),
            Given::Indexed => self.lines(false).values.len(),
        }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        let given = match &self.given {
            Given::Entries(entries) => size_of::<Entry>() * entries.capacity(),
            Given::Arrays(arrays) => arrays.bytes.iter().map(|bytes| bytes.len()).sum(),
            Given::Indexed => 0,
        };
        given
            + self
                .indexes
                .iter()
                .filter_map(OnceLock::get)
                .flat_map(|index| index.as_bytes())
                .map(<[u8]>::len)
                .sum::<usize>()
    }

    /// The arrays that it came in, if it did.
    pub fn as_given(&self) -> Option<SparseView<'_>> {
        if let Given::Arrays(arrays) = &self.given { Some(self.view_of(arrays)) } else { None }
    }

    fn view_of<'s>(
        &self,
        Arrays { bytes: [starts, positions, values], has_wide_indices, by_column }: &'s Arrays,
    ) -> SparseView<'s> {
        let indices = |bytes: &'s Bytes| match has_wide_indices {
            true => Indices::Wide(bytemuck::cast_slice(bytes)),
            false => Indices::Narrow(bytemuck::cast_slice(bytes)),
        };
        let values = match self.narrow {
            true => Values::Narrow(bytemuck::cast_slice(values)),
            false => Values::Wide(bytemuck::cast_slice(values)),
        };
        let line_len = self.shape[usize::from(!by_column)];
        SparseView {
            starts: indices(starts),
            positions: indices(positions),
            values,
            line_len,
            is_by_row: !by_column,
        }
    }

    /// This must have passed before an index is built.
    pub fn require_sound(&self) -> Result<()> {
        self.as_given().as_ref().map_or(Ok(()), SparseView::require_sound)
    }

    /// The rows, or with `by_column` the columns.
    pub fn lines(&self, by_column: bool) -> &Arc<Compressed> {
        let (axis, oriented) = (
            usize::from(by_column),
            |turns, (i, j, value): Entry| if turns { (j, i, value) } else { (i, j, value) },
        );
        self.indexes[axis].get_or_init(|| {
            Arc::new(match &self.given {
                Given::Entries(entries) => {
                    Compressed::new(self.shape[axis], entries.iter().map(|&entry| oriented(by_column, entry)))
                }
                Given::Arrays(arrays) => {
                    let (view, turns) = (self.view_of(arrays), arrays.by_column != by_column);
                    let entry = |(line, position, place)| {
                        oriented(turns, (line as u32, position as u32, view.values.at(place)))
                    };
                    Compressed::new(self.shape[axis], view.places().map(entry))
                }
                Given::Indexed => unreachable!("both are built"),
            })
        })
    }
}

/// It is read along its own lines only.
impl Source for Compressed {
    fn read(&self, places: Places, values: &mut [f64]) {
        let (Places::InRow(line, positions) | Places::InColumn(line, positions)) = places;
        let spread = |first: usize, values: &mut [f64]| {
            self.line(line, &(first..first + values.len())).for_each(|(at, value)| values[at] = value);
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
    pub fn bytes_for(lines: usize, entries: usize) -> f64 {
        (size_of::<usize>() * lines + (size_of::<u32>() + size_of::<f64>()) * entries) as f64
    }

    pub fn view(&self, line_len: usize, is_by_row: bool) -> SparseView<'_> {
        let (starts, positions) =
            (Indices::Wide(bytemuck::cast_slice(&self.starts)), Indices::Narrow(&self.positions));
        SparseView { starts, positions, values: Values::Wide(&self.values), line_len, is_by_row }
    }

    pub fn new(lines: usize, unsorted: impl Iterator<Item = Entry> + Clone) -> Self {
        let mut starts = vec![0; lines + 1];
        unsorted.clone().for_each(|(line, ..)| starts[line as usize + 1] += 1);
        let mut total = 0;
        for start in &mut starts {
            (*start, total) = (total, total + *start);
        }
        // `starts[line + 1]` moves from the start of the line to its end as the line fills.
        let (mut positions, mut values) = (memory::zeroed(total), memory::zeroed(total));
        unsorted.for_each(|(line, position, value)| {
            let next = &mut starts[line as usize + 1];
            (positions[*next], values[*next]) = (position, value);
            *next += 1;
        });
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
