//! A table in which one column has a vector in each cell. That column is the matrix.

use super::labels::{Meaning, meaning};
use super::{Contents, Headings};
use crate::api::spelling::{COLUMNS, ROW_NAMES};
use crate::io::ReadOptions;
use crate::io::limits::{self, quote};
use crate::io::text::{is_rounded_integer, non_finite, plain_number};
use crate::product::hint_for_gaps;
use crate::{Error, Result};

pub struct VectorColumn {
    pub place: usize,
    /// The places that name the rows.
    pub naming: Vec<usize>,
    pub notes: Vec<String>,
}

impl VectorColumn {
    /// `None` if the options leave no column of vectors. The first `index` columns are known to name the rows.
    pub fn choose(
        (headings, contents): (&Headings, &[Contents]),
        index: usize,
        member: Option<&str>,
        options: &ReadOptions,
    ) -> Result<Option<Self>> {
        if member.is_none() && !contents.iter().any(|column| column.holds_vectors) {
            return Ok(None);
        }
        let name =
            |place: usize| headings.names.map_or((place + 1).to_string(), |names| names[place].clone());
        let (chosen, dropped) = (headings.chosen(options)?, headings.dropped(options)?);
        let vectors = Vec::from_iter(chosen.iter().copied().filter(|&place| contents[place].holds_vectors));
        if vectors.is_empty() {
            return member.map_or(Ok(None), |_| Err(limits::no_members()));
        }
        let place =
            vectors[limits::choose_member(&Vec::from_iter(vectors.iter().map(|&it| name(it))), member)?];

        let labels = || {
            let is_label = |&it: &usize| {
                !contents[it].holds_vectors && (contents[it].is_text || contents[it].holds_integers)
            };
            (0..headings.width).filter(|it| !dropped.contains(it)).filter(is_label)
        };
        let is_index = |&it: &usize| {
            headings.names.is_none() || name(it).is_empty() || meaning(&name(it)) == Meaning::Index
        };
        let of_index = Vec::from_iter((0..index).filter(|it| !dropped.contains(it)));
        let identifier = labels().find(|&it| it >= index && meaning(&name(it)) == Meaning::Identifier);
        // Filtering a frame leaves such an index behind.
        let is_left_over = index == 1 && contents[0].holds_integers && name(0) == "__index_level_0__";
        let naming = match options.row_names {
            Some(false) => Vec::new(),
            _ if !(of_index.is_empty() || is_left_over && identifier.is_some()) => of_index,
            Some(true) => Vec::from_iter(labels().next()),
            None => Vec::from_iter(
                identifier.or_else(|| labels().find(|it| contents[*it].is_text || is_index(it))),
            ),
        };
        let others = chosen.into_iter().filter(|it| *it != place && !naming.contains(it));
        let others = Vec::from_iter(others.map(|it| headings.describe(it)));
        let of_others = format!(
            "read the vectors in {}, and left out {}; {COLUMNS} overrides this",
            headings.describe(place),
            limits::some_of(&others)
        );
        let of_names = |list| format!("{list} names the rows; {ROW_NAMES} overrides this");
        let of_names = headings
            .listing(&naming)
            .filter(|_| options.row_names.is_none() && naming[0] >= index)
            .map(of_names);
        let notes = Vec::from_iter((!others.is_empty()).then_some(of_others).into_iter().chain(of_names));
        Ok(Some(Self { place, naming, notes }))
    }
}

/// The entries of a cell such as `[1, 2]` or `{1,2}`, or as NumPy prints an array.
pub fn entries(cell: &str) -> Option<impl Iterator<Item = &str>> {
    let cell = cell.trim();
    let inside = [('[', ']'), ('{', '}')]
        .iter()
        .find_map(|&(open, close)| cell.strip_prefix(open)?.strip_suffix(close))?;
    let has_commas = inside.contains(',');
    let entries = inside.split(move |c: char| if has_commas { c == ',' } else { c.is_ascii_whitespace() });
    // NumPy 2 prints the entries of a list as `np.float32(1.5)`.
    fn bare(entry: &str) -> &str {
        entry.strip_prefix("np.").and_then(|call| call.split_once('(')?.1.strip_suffix(')')).unwrap_or(entry)
    }
    Some(entries.filter(move |entry| has_commas || !entry.is_empty()).map(|entry| bare(entry.trim())))
}

/// A single number in brackets is more likely a footnote or a unit.
pub fn is_vector(cell: &str) -> bool {
    let is_entry =
        |entry: &&str| plain_number(entry).or_else(|| non_finite(entry)).is_some() || is_null(entry);
    entries(cell).is_some_and(|entries| entries.take(2).filter(is_entry).count() == 2)
}

fn is_null(entry: &str) -> bool {
    ["", "null", "none", "na", "nan"].iter().any(|spelling| entry.eq_ignore_ascii_case(spelling))
}

pub fn is_gap(text: &str, options: &ReadOptions) -> bool {
    is_null(text.trim()) || options.na_values.iter().any(|spelling| spelling == text.trim())
}

pub fn other_length(found: usize, width: usize) -> Error {
    Error::input(format!("the vector has {found} entries, but the first has {width}"))
}

pub fn gap(what: &str) -> Error {
    Error::input(format!("{what} is missing")).with_hint(format!("fill it in, {}", hint_for_gaps()))
}

/// Fills `row` from a cell, and says whether an integer was rounded.
pub fn parse(cell: &str, row: &mut [f64], options: &ReadOptions) -> Result<bool> {
    let Some(entries) = entries(cell) else {
        row.fill(f64::NAN);
        return match is_gap(cell, options) {
            true if options.gaps => Ok(false),
            true => Err(gap("the vector")),
            false => Err(Error::input(format!("{} is not a whole vector", quote(cell)))),
        };
    };
    let (mut count, mut is_rounded) = (0, false);
    for entry in entries {
        let value = match plain_number(entry).or_else(|| non_finite(entry).filter(|_| options.non_finite)) {
            Some(value) => value,
            None if is_gap(entry, options) && options.gaps => f64::NAN,
            None if is_gap(entry, options) => return Err(gap(&format!("entry {}", count + 1))),
            None if entry == "..." => {
                let error = Error::input("the vector was abbreviated with ... when it was saved");
                return Err(error.with_hint("save the table again as Parquet, or with each vector as a list"));
            }
            None => return Err(Error::input(format!("{} is not a finite number", quote(entry)))),
        };
        is_rounded |= is_rounded_integer(entry, '.', value);
        row.get_mut(count).into_iter().for_each(|slot| *slot = value);
        count += 1;
    }
    if count == row.len() { Ok(is_rounded) } else { Err(other_length(count, row.len())) }
}
