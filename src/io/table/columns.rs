//! Which of the chosen columns hold the matrix, and which hold text or identifiers.

use std::ops::Range;

use super::labels::{LOCI, Meaning, PEDIGREE, is_saved_counter, meaning};
use super::{Headings, Parsed};
use crate::Error;
use crate::api::spelling::DROP_COLUMNS;
use crate::io::{Flag, ReadOptions};

/// What a column holds.
#[derive(Clone, Copy, Default)]
pub struct Contents {
    pub is_text: bool,
    pub holds_vectors: bool,
    pub holds_integers: bool,
    /// Each number is above the one before it.
    pub rises: bool,
    /// Dates in digits alone, or long numbers with leading zeros.
    pub are_codes: bool,
    /// Bit n is set if some cell is known to have n bytes.
    pub lengths: u32,
}

pub struct Columns<'c> {
    pub contents: &'c [Contents],
    /// The empty columns on the left.
    pub margin: usize,
    pub headings: &'c Headings<'c>,
    pub options: &'c ReadOptions,
}

impl Columns<'_> {
    fn column(&self, place: usize) -> Contents {
        self.contents.get(place).copied().unwrap_or_default()
    }

    /// Text in the first column is for `row_names` to judge.
    pub fn is_text(&self, place: usize) -> bool {
        place > self.margin && self.column(place).is_text
    }

    /// The places that name the rows: those of `leading` that are not dropped, or else the first that is
    /// left and holds text. An identifier that follows dropped columns will do too, unless it was asked for.
    pub fn naming_rows(&self, leading: Range<usize>, chosen: &[usize]) -> Parsed<Vec<usize>> {
        let dropped = self.headings.dropped(self.options)?;
        let left = || (leading.start..self.headings.width).filter(|place| !dropped.contains(place));
        let places = Vec::from_iter(left().take_while(|place| leading.contains(place)));
        if !places.is_empty() || self.options.row_names == Some(false) {
            return Ok(places);
        }
        let is_data = |place| self.options.columns.is_some() && chosen.contains(&place);
        let identifies =
            |&it: &usize| it > leading.start && !is_data(it) && self.meaning(it) == Meaning::Identifier;
        Ok(Vec::from_iter(left().next().filter(identifies).or_else(|| left().find(|&it| self.is_text(it)))))
    }

    /// The places among `chosen` that hold the matrix. Some text may stand before and after them, but
    /// text among them, or an identifier, leaves it open which numbers are meant.
    pub fn numbers(
        &self,
        chosen: Vec<usize>,
        name_place: Option<&usize>,
        notes: &mut Vec<String>,
    ) -> Parsed<Vec<usize>> {
        let (mut texts, numbers): (Vec<_>, Vec<_>) = chosen.into_iter().partition(|&it| self.is_text(it));
        let (low, high) = (numbers.iter().min(), numbers.iter().max());
        // A column that was asked for is data, whatever it looks like.
        let is_open = |place| self.options.columns.is_none() && place > self.margin;
        let (labels, mut plain): (_, Vec<usize>) =
            numbers.iter().partition(|&&it| is_open(it) && self.is_identifier(it));
        let among = texts.iter().copied().find(|it| low < Some(it) && Some(it) < high);
        texts.retain(|place| Some(place) != name_place);
        // Text after the numbers that has no names, or is all of one form as genotypes are, may be the data.
        let after = || texts.iter().filter(|&it| Some(it) > high).map(|&it| self.column(it).lengths);
        let is_other_format = 2 * after().count() > self.headings.width
            && (self.headings.names.is_none() || after().min() == after().max() && after().min() > Some(0));
        let (place, doubt) = match (labels.first(), among) {
            _ if numbers.is_empty() => return Ok(numbers),
            (Some(&place), _) => (place, "looks like identifiers or dates, not data"),
            (_, Some(place)) => (place, "holds text, with numbers on both sides"),
            _ if is_other_format && is_open(texts[0]) => (texts[0], "is text, like most others"),
            _ => {
                plain
                    .retain(|&it| self.options.columns.is_none() && self.meaning(it) != Meaning::Measurement);
                let as_data = |list| format!("read {list} as data; {DROP_COLUMNS} leaves columns out");
                notes.extend(self.headings.listing(&texts).map(|list| format!("skipped the text in {list}")));
                notes.extend(self.headings.listing(&plain).map(as_data));
                return Ok(numbers);
            }
        };
        plain.retain(|&it| self.headings.names.is_none_or(|all| !LOCI.contains(&&*all[it].to_lowercase())));
        let longest = plain.chunk_by(|x, y| x + 1 == *y).max_by_key(|run| run.len());
        let lists = longest.filter(|&run| run != numbers).into_iter().chain([&numbers[..]]);
        let error = Error::input(format!("{} {doubt}", self.headings.describe(place)));
        Err(error.offering(lists.map(|places| Flag::Columns(self.headings.list_of(places)))))
    }

    fn meaning(&self, place: usize) -> Meaning {
        match self.headings.names.filter(|_| self.column(place).holds_integers) {
            Some(names) => meaning(&names[place]),
            None => Meaning::Measurement,
        }
    }

    fn is_identifier(&self, place: usize) -> bool {
        let (column, names) = (self.column(place), self.headings.names.unwrap_or_default());
        let in_pedigree = names.first_chunk().is_some_and(|it| *it == PEDIGREE && place < it.len());
        let counts_rows =
            column.holds_integers && column.rises && is_saved_counter(names, self.margin..place + 1);
        in_pedigree || counts_rows || column.are_codes || self.meaning(place) == Meaning::Identifier
    }
}
