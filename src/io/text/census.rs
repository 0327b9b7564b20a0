//! What each column of a sample holds, before it is known where the header ends.

use super::labels::{is_compact_date, is_date, is_padded};
use super::sample::MOST_CELLS;
use super::table::front_matter;
use super::{Cell, Dialect, Kind, Record, with_either_mark};
use crate::io::table::Contents;

/// A single word among numbers or gaps may be a slip.
const FEWEST_TEXTS: u16 = 2;
/// Postcodes and the like, unlike months and hours, have at least this many.
const CODE_DIGITS: u32 = 4;

#[derive(Clone, Copy, Default)]
pub struct Tally {
    numbers: u16,
    fractions: u16,
    dates: u16,
    has_days: bool,
    /// The last line with a leading zero, or 0.
    pub padded_line: usize,
    /// Bit n is set if some cell has n bytes.
    lengths: u32,
    last: Option<f64>,
    falls: bool,
    /// Words and dates.
    texts: u16,
    /// Cells such as `$5` and `12kg`, which are more likely spoilt numbers than text.
    near_numbers: u16,
}

impl Tally {
    pub fn is_text(&self) -> bool {
        self.numbers == 0 && self.texts >= FEWEST_TEXTS && self.texts > self.near_numbers
    }

    pub fn holds_integers(&self) -> bool {
        self.numbers > 0 && self.fractions == 0
    }

    /// Fewer numbers may look like dates by chance.
    pub fn is_compact_dates(&self) -> bool {
        self.dates == self.numbers && self.dates >= if self.has_days { 2 } else { 4 }
    }

    pub fn has_one_word_among_numbers(&self) -> bool {
        self.texts == 1 && self.numbers > 0
    }

    fn add_number(&mut self, text: &str, line: usize) {
        self.padded_line = if is_padded(text) { line } else { self.padded_line };
        self.numbers += 1;
        let value = with_either_mark(text);
        self.fractions += u16::from(value.is_none_or(|value| value.fract() != 0.0));
        (self.falls, self.last) = (self.falls || value <= self.last, value);
        self.dates += u16::from(is_compact_date(text));
        self.has_days |= text.len() > "yyyymm".len();
    }
}

/// A *row* here is a record whose last number stands where that of most records does.
#[derive(Default)]
pub struct Census {
    /// The line of the first row, which may yet prove to be a header of numbers.
    pub first_line: usize,
    /// The empty columns on the left.
    pub margin: usize,
    /// The fields of a row, with any blank ones at its end.
    fields: usize,
    tallies: Vec<Tally>,
}

impl Census {
    pub fn take(records: &[Record], dialect: &Dialect) -> Self {
        let records = &records[front_matter(records)..];
        let Some(end) = commonest(records.iter().filter_map(|record| record.last_number)) else {
            return Self::default();
        };
        let is_row = |record: &&Record| record.last_number == Some(end);
        let rows = || records.iter().filter(is_row);
        let first = records.iter().take_while(|record| !is_row(record)).count();
        let fields = commonest(rows().map(|row| row.fields)).expect("a row");
        let filled = records[first.saturating_sub(1)..].iter().map(|record| record.width).max();
        let mut tallies = vec![Tally::default(); fields.min(filled.expect("a row"))];
        for record in &records[first..] {
            for (tally, field) in tallies.iter_mut().zip(dialect.fields(record.line.text)) {
                tally.lengths |= 1 << field.text.len().min(31);
                match dialect.kind(&field.text) {
                    Kind::Number => tally.add_number(&field.text, record.line.number),
                    _ if !is_row(&record) => {}
                    Kind::Missing => {}
                    // Its fellow, -, passes for a gap.
                    Kind::Word if field.text == "+" => tally.texts += FEWEST_TEXTS,
                    Kind::Word => tally.texts += 1,
                    Kind::Digits if is_date(&field.text) || is_phrase(&field.text) => tally.texts += 1,
                    Kind::Digits | Kind::Quantity => tally.near_numbers += 1,
                }
            }
        }
        // Zeros mark no codes where they pad every column, or bring all integers to two or three digits.
        let numeric = || tallies.iter().filter(|it| it.numbers > 0);
        let padded = || numeric().filter(|it| it.padded_line > 0);
        let digits = padded().map(|it| it.lengths.trailing_zeros()).min().filter(|&it| it < CODE_DIGITS);
        let is_as_wide =
            |it: &Tally| it.fractions == 0 && digits.is_some_and(|n| it.lengths.trailing_zeros() >= n);
        if numeric().all(is_as_wide) || padded().count() == numeric().count() {
            tallies.iter_mut().for_each(|it| it.padded_line = 0);
        }
        let margin = rows().map(Record::indent).min().expect("a row");
        Self { first_line: records[first].line.number, margin, fields, tallies }
    }

    /// For data that starts at `first_line`.
    pub fn contents(&self, first_line: usize) -> Vec<Contents> {
        let of = |tally: &Tally| Contents {
            is_text: tally.is_text(),
            holds_vectors: false,
            holds_integers: tally.holds_integers(),
            rises: !tally.falls,
            are_codes: tally.padded_line >= first_line && tally.lengths >> CODE_DIGITS > 0
                || tally.is_compact_dates(),
            lengths: tally.lengths,
        };
        self.tallies.iter().map(of).collect()
    }

    pub fn width(&self) -> usize {
        self.tallies.len()
    }

    pub fn column(&self, place: usize) -> Tally {
        self.tallies.get(place).copied().unwrap_or_default()
    }

    /// Whether `record` stands above the rows and is one field short, as R's header is.
    pub fn lacks_corner(&self, record: &Record) -> bool {
        record.line.number < self.first_line
            && record.width + 1 == self.width()
            && record.fields < self.fields
    }

    /// Whether the fields of `record` stand over or in the columns, as those of a title do not.
    pub fn is_aligned(&self, record: &Record) -> bool {
        let is_full = record.width + 1 >= self.width() || record.fields == self.fields;
        is_full || record.line.number >= self.first_line
    }

    /// Takes the cells at the `hidden` places out of `record`. A blank there does not shorten it.
    pub fn hide(&self, hidden: &[bool], record: &mut Record, dialect: &Dialect) {
        if !self.is_aligned(record) {
            return;
        }
        let hidden = &hidden[usize::from(self.lacks_corner(record))..];
        let fields = dialect.fields(record.line.text).take(record.width).enumerate();
        let shown = fields.filter(|(place, _)| hidden.get(*place) != Some(&true));
        let cells = Vec::from_iter(shown.take(MOST_CELLS).map(|(_, it)| Cell::new(it, dialect)));
        if !cells.is_empty() {
            record.cells = cells;
        }
        let blanks = hidden.get(record.width..).unwrap_or_default();
        if record.fields >= hidden.len() && !blanks.contains(&false) {
            record.width += blanks.len();
        }
    }
}

/// Text such as `12 High Street`, which has more words than a number with its unit.
fn is_phrase(text: &str) -> bool {
    text.split(' ').filter(|word| word.starts_with(char::is_alphabetic)).count() > 1
}

/// Of values that are equally common, the last.
fn commonest(values: impl Iterator<Item = usize> + Clone) -> Option<usize> {
    values.clone().max_by_key(|&value| values.clone().filter(|&other| other == value).count())
}
