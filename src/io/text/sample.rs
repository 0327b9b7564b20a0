//! The first records of a text, with enough said about each to guess the layout.

use std::borrow::Cow;

use super::dialect::{Dialect, Item};
use super::number::{Kind, kind};
use super::{Line, Lines};

const MOST_RECORDS: usize = 200;
/// Past this many bytes, a dozen records will do.
const ENOUGH_BYTES: usize = 1 << 18;
/// The cells of a record that are looked at.
const MOST_CELLS: usize = 64;

pub struct Sample<'t> {
    pub dialect: &'t Dialect,
    pub records: Vec<Record<'t>>,
}

pub struct Record<'t> {
    pub line: Line<'t>,
    /// The number of fields, up to the last that is not blank.
    pub width: usize,
    pub cells: Vec<Cell<'t>>,
    pub follows_blank: bool,
    /// The comment on the line before.
    pub comment: Option<&'t str>,
}

pub struct Cell<'t> {
    pub text: Cow<'t, str>,
    pub quoted: bool,
    pub kind: Kind,
}

impl Cell<'_> {
    /// The value, if it is spelled as a whole number.
    pub fn integer(&self) -> Option<i64> {
        self.text.parse().ok()
    }
}

impl<'t> Sample<'t> {
    pub fn new(mut lines: Lines<'t>, dialect: &'t Dialect) -> Self {
        let (mut records, mut follows_blank, mut comment, mut bytes) = (Vec::new(), false, None, 0);
        while records.len() < if bytes < ENOUGH_BYTES { MOST_RECORDS } else { 12 } {
            match dialect.next_item(&mut lines) {
                None => break,
                Some(Item::Blank) => (follows_blank, comment) = (true, None),
                Some(Item::Comment(_, text)) => comment = Some(text),
                Some(Item::Record(line)) => {
                    records.push(Record { follows_blank, comment, ..Record::new(line, dialect) });
                    (follows_blank, comment, bytes) = (false, None, bytes + line.text.len());
                }
            }
        }
        Self { dialect, records }
    }
}

impl<'t> Record<'t> {
    pub fn new(line: Line<'t>, dialect: &Dialect) -> Self {
        let filled = dialect.fields(line.text).enumerate().filter(|(_, field)| !field.is_blank());
        let width = filled.last().map_or(0, |(place, _)| place + 1);
        let fields = dialect.fields(line.text).take(width.min(MOST_CELLS));
        let cells =
            fields.map(|it| Cell { kind: kind(&it.text), text: it.text, quoted: it.quoted }).collect();
        Self { line, width, cells, follows_blank: false, comment: None }
    }

    pub fn count(&self, kind: Kind) -> usize {
        self.cells.iter().filter(|cell| cell.kind == kind).count()
    }

    /// The number of empty cells at the start.
    pub fn indent(&self) -> usize {
        self.cells.iter().take_while(|cell| cell.text.is_empty()).count()
    }

    pub fn first_kind(&self) -> Option<Kind> {
        self.cells.get(self.indent()).map(|cell| cell.kind)
    }

    /// Whether even its last field is in quotes, so that quotes say nothing.
    pub fn is_quoted(&self) -> bool {
        self.cells.last().is_some_and(|cell| cell.quoted)
    }

    /// Whether it is all numbers, but for an indent and perhaps a name before them.
    pub fn is_numeric(&self) -> bool {
        match &self.cells[self.indent()..] {
            [] => false,
            [only] => only.kind == Kind::Number,
            [_, rest @ ..] => rest.iter().all(|cell| cell.kind == Kind::Number),
        }
    }
}

/// Whether `cells` are the whole numbers from `first` up, in order.
pub fn counts_from<'c>(first: i64, cells: impl IntoIterator<Item = &'c Cell<'c>>) -> bool {
    cells.into_iter().zip(first..).all(|(cell, expected)| cell.integer() == Some(expected))
}
