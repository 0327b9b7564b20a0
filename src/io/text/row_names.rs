//! Whether the first column names the rows.

use super::census::Tally;
use super::hints::settle_row_names;
use super::labels::{Meaning, YEARS, meaning};
use super::sample::{Cell, Record, counts_from, even_step};
use super::table::Table;
use crate::Result;
use crate::api::spelling::{ROW_NAMES, SKIP_ROWS};

/// Fewer rows than this may count up by chance.
const TELLING_ROWS: usize = 3;

pub struct FirstColumn<'f> {
    pub table: &'f Table<'f, 'f>,
    pub header: Option<&'f Record<'f>>,
    /// Its name in the header, or in a comment that stands for one.
    pub heading: Option<&'f str>,
    pub tally: Tally,
    /// Whether it is data unless it is names.
    pub is_chosen: bool,
}

impl FirstColumn<'_> {
    pub fn is_names(&self, notes: &mut Vec<String>) -> Result<bool> {
        let table = self.table;
        if table.width <= table.margin + 1 || table.rows.is_empty() {
            return Ok(false);
        }
        if table.named || self.is_alone_in_quotes() || self.tally.is_compact_dates() {
            return Ok(true);
        }
        match self.header {
            Some(header) if header.width + 1 == table.width => self.below_a_short_header(header),
            _ if self.is_named_as_an_index() => Ok(true),
            _ if !self.is_chosen => Ok(false),
            _ => self.check_years().and_then(|()| self.check_counting(notes)).map(|()| false),
        }
    }

    fn cells(&self) -> impl Iterator<Item = &Cell<'_>> {
        self.table.column(self.table.margin)
    }

    fn other_cells(&self) -> impl Iterator<Item = &Cell<'_>> {
        self.table.rows.iter().flat_map(|row| row.cells.iter().skip(self.table.margin + 1))
    }

    /// A quoted number with a comma in it is quoted for that reason.
    fn is_alone_in_quotes(&self) -> bool {
        let mut beside = self.table.column(self.table.margin + 1).peekable();
        self.cells().all(|cell| cell.quoted && !cell.text.contains(','))
            && beside.peek().is_some()
            && !beside.any(|cell| cell.quoted)
    }

    fn counts_the_rows(&self) -> bool {
        [0, 1].into_iter().any(|first| counts_from(first, self.cells()))
    }

    /// R leaves the corner out of its header, but so does a title of the wrong width.
    fn below_a_short_header(&self, header: &Record) -> Result<bool> {
        if self.counts_the_rows() {
            return Ok(true);
        }
        let cause = "the header is one field short, so the first column may or may not name the rows";
        let (yes, skip) = (ROW_NAMES.set_to("yes"), SKIP_ROWS.set_to(header.line.number));
        Err(header.line.error(cause).with_hint(format!("say {yes} if it does, or skip a title with {skip}")))
    }

    fn is_named_as_an_index(&self) -> bool {
        self.heading.is_some_and(|heading| match meaning(heading) {
            Meaning::Identifier => self.tally.holds_integers(),
            // A comment may be prose that starts with such a word.
            Meaning::Index => self.tally.holds_integers() && self.header.is_some(),
            Meaning::Measurement => heading.is_empty(),
        })
    }

    fn check_years(&self) -> Result<()> {
        let year = |cell: &Cell| cell.integer().filter(|value| YEARS.contains(value));
        let years = self.cells().map(year).collect::<Option<Vec<_>>>().unwrap_or_default();
        if years.len() >= TELLING_ROWS
            && even_step(&years).is_some()
            && !self.other_cells().all(|it| year(it).is_some())
        {
            return self.doubt("the first column runs like years, so it could be labels or data");
        }
        Ok(())
    }

    /// A column that counts is read as data with a note, unless it looks just like the index that
    /// pandas writes: integers from 0, beside floats that all have a point.
    fn check_counting(&self, notes: &mut Vec<String>) -> Result<()> {
        let like_pandas = self.header.is_none()
            && counts_from(0, self.cells())
            && self.other_cells().next().is_some()
            && self.other_cells().all(|cell| cell.integer().is_none());
        let is_telling = self.table.rows.len() >= TELLING_ROWS;
        if like_pandas && is_telling {
            return self.doubt("the first column counts from 0, so it could be an index or data");
        }
        if self.counts_the_rows() && (is_telling || like_pandas && self.table.rows.len() > 1) {
            notes.push(format!(
                "the first column counts the rows but was read as data; {ROW_NAMES} overrides this"
            ));
        }
        Ok(())
    }

    fn doubt(&self, cause: &str) -> Result<()> {
        Err(self.table.rows[0].line.error_at(self.table.margin, cause).with_hint(settle_row_names()))
    }
}
