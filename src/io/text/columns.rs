//! Which of the chosen columns hold the matrix, and which hold text or identifiers.

use super::census::Census;
use super::column_list::Headings;
use super::hints::for_one_file;
use super::labels::{Meaning, PEDIGREE_COLUMNS, meaning};
use crate::api::spelling::{COLUMNS, DROP_COLUMNS};
use crate::io::ReadOptions;
use crate::{Error, Result};

/// The most columns that a note names.
const MOST_LISTED: usize = 4;

pub struct Columns<'c> {
    pub census: &'c Census,
    pub headings: &'c Headings<'c>,
    pub options: &'c ReadOptions,
}

impl Columns<'_> {
    /// Text in the first column is for `row_names` to judge.
    pub fn is_text(&self, place: usize) -> bool {
        place > self.census.margin && self.census.column(place).is_text()
    }

    /// The places among `chosen` that hold the matrix. Text may stand before and after them, but
    /// text among them, or an identifier, leaves it open which numbers are meant.
    pub fn numbers(
        &self,
        chosen: Vec<usize>,
        name_place: Option<usize>,
        notes: &mut Vec<String>,
    ) -> Result<Vec<usize>> {
        let (mut texts, numbers): (Vec<_>, Vec<_>) =
            chosen.into_iter().partition(|&place| self.is_text(place));
        let (identifiers, plain): (Vec<_>, Vec<_>) = numbers.iter().partition(|&&it| self.is_identifier(it));
        if let Some(&place) = identifiers.first() {
            let cause =
                format!("{} looks like identifiers or dates, not data", self.headings.describe(place));
            return Err(self.doubt(cause, &plain, &numbers));
        }
        let span = numbers.iter().min().zip(numbers.iter().max());
        if let Some(&place) = texts.iter().find(|&it| span.is_some_and(|(low, high)| low < it && it < high)) {
            let cause = format!("{} holds text, with numbers on both sides", self.headings.describe(place));
            return Err(self.doubt(cause, &numbers, &numbers));
        }
        texts.retain(|&place| Some(place) != name_place);
        notes.extend(self.listing(&texts).map(|list| format!("skipped the text in {list}")));
        let mut indexes = numbers.clone();
        indexes.retain(|&place| place > self.census.margin && self.meaning(place) == Meaning::Index);
        let as_data = |list| format!("read {list} as data; {DROP_COLUMNS} leaves columns out");
        notes.extend(self.listing(&indexes).filter(|_| self.options.columns.is_none()).map(as_data));
        Ok(numbers)
    }

    fn meaning(&self, place: usize) -> Meaning {
        match self.headings.names.filter(|_| self.census.column(place).holds_integers()) {
            Some(names) => meaning(&names[place]),
            None => Meaning::Measurement,
        }
    }

    /// A column that was asked for is data, whatever it looks like.
    fn is_identifier(&self, place: usize) -> bool {
        let in_pedigree = place < PEDIGREE_COLUMNS.len()
            && self
                .headings
                .names
                .and_then(|names| names.first_chunk())
                .is_some_and(|it| *it == PEDIGREE_COLUMNS);
        self.options.columns.is_none()
            && place > self.census.margin
            && (in_pedigree
                || self.census.column(place).is_compact_dates()
                || self.meaning(place) == Meaning::Identifier)
    }

    /// Offers the longest run of `likely` places, and `all` of them.
    fn doubt(&self, cause: String, likely: &[usize], all: &[usize]) -> Error {
        let flag = |places| COLUMNS.set_to(self.headings.list_of(places));
        let longest = likely.chunk_by(|x, y| x + 1 == *y).max_by_key(|run| run.len());
        let mut ways =
            Vec::from_iter(longest.map(|run| format!("{} for the longest run of data", flag(run))));
        ways.push(format!("{} for every column of numbers", flag(all)));
        Error::input(cause).with_hint(format!("say {} {}", ways.join(", or "), for_one_file(COLUMNS)))
    }

    fn listing(&self, places: &[usize]) -> Option<String> {
        let mut listed =
            Vec::from_iter(places.iter().take(MOST_LISTED).map(|&it| self.headings.describe(it)));
        listed.extend((places.len() > MOST_LISTED).then(|| format!("{} more", places.len() - MOST_LISTED)));
        (!listed.is_empty()).then(|| listed.join(", "))
    }
}
