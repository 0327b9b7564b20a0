//! The first records of a text, with enough said about each to guess the layout.

use std::borrow::Cow;

use super::dialect::{Dialect, Field, Item};
use super::header::{MOST_LEVELS, duplicates};
use super::labels::is_date;
use super::{Kind, Line, Lines, with_either_mark};

const MOST_RECORDS: usize = 200;
/// Past this many bytes, a dozen records will do.
const ENOUGH_BYTES: usize = 1 << 18;
/// The cells of a record that are looked at.
pub const MOST_CELLS: usize = 64;

pub struct Record<'t> {
    pub line: Line<'t>,
    /// The number of fields, up to the last that is not blank.
    pub width: usize,
    /// The number of fields, blank or not.
    pub fields: usize,
    pub last_number: Option<usize>,
    /// The first fields, but for hidden ones.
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

impl<'t> Cell<'t> {
    pub fn new(Field { text, quoted }: Field<'t>, dialect: &Dialect) -> Self {
        Self { kind: dialect.kind(&text), text, quoted }
    }

    /// A word or a date.
    pub fn is_text(&self) -> bool {
        self.kind == Kind::Word || self.kind == Kind::Digits && is_date(&self.text)
    }

    /// The value, if it is spelled as an integer.
    pub fn integer(&self) -> Option<i64> {
        self.text.parse().ok()
    }
}

pub fn take<'t>(mut lines: Lines<'t>, dialect: &Dialect) -> Vec<Record<'t>> {
    let (mut records, mut follows_blank, mut comment, mut bytes) = (Vec::new(), false, None, 0);
    while records.len() < if bytes < ENOUGH_BYTES { MOST_RECORDS } else { 12 } {
        match dialect.next_item(&mut lines) {
            None => break,
            Some(Item::Blank(line)) if closes_levels(&records, &Record::new(line, dialect)) => {
                records.push(Record::new(Line { text: "index", ..line }, dialect));
            }
            Some(Item::Blank(_)) => (follows_blank, comment) = (true, None),
            Some(Item::Comment(_, text)) => comment = Some(text),
            Some(Item::Record(line)) => {
                records.push(Record { follows_blank, comment, ..Record::new(line, dialect) });
                (follows_blank, comment, bytes) = (false, None, bytes + line.text.len());
            }
        }
    }
    records
}

/// Whether an `empty` row stands where pandas names the index, which is below several `levels` of names.
fn closes_levels(levels: &[Record], empty: &Record) -> bool {
    let is_level = |it: &Record| {
        let has_fraction = it.cells.iter().any(|cell| cell.kind == Kind::Number && cell.integer().is_none());
        it.width == empty.fields && it.cells[0].kind != Kind::Number && !it.follows_blank && !has_fraction
    };
    // Names tell the columns apart only together.
    (2..=MOST_LEVELS).contains(&levels.len())
        && levels.iter().all(is_level)
        && duplicates(&levels[..1]) > 0
        && duplicates(levels) == 0
}

/// Lets rows with gaps pass for whole ones. Above a header of words, and before a row's first cell, empty cells stay
/// what they are: the padding of a title, or a corner. `hidden` has a flag for each place.
pub fn count_gaps_as_numbers(records: &mut [Record], hidden: &[bool], margin: usize, dialect: &Dialect) {
    let (width, is_full) = (hidden.len(), |record: &Record| record.width + 1 >= hidden.len());
    let is_header = |record: &Record| {
        record.count(Kind::Word) > record.count(Kind::Number) + 1
            || record.count(Kind::Word) == record.cells.len() - record.indent()
    };
    let first_full =
        records.iter().position(|record| is_full(record) && record.width > 1.min(width.saturating_sub(1)));
    let header = first_full.filter(|&place| is_header(&records[place]));
    let margin = header.map_or(margin, |place| margin.min(records[place].indent()));
    for (place, record) in records.iter_mut().enumerate().skip(header.map_or(0, |place| place + 1)) {
        if record.count(Kind::Word) > 1
            || header.is_none() && record.count(Kind::Number) == 0 && first_full > Some(place)
        {
            continue;
        }
        if record.fields >= width && record.width < width {
            let shown = hidden[record.width..].iter().filter(|&&is_hidden| !is_hidden).count();
            let gaps =
                std::iter::repeat_with(|| Cell { text: "".into(), quoted: false, kind: Kind::Missing });
            record.cells.extend(gaps.take(shown.min(MOST_CELLS - record.cells.len())));
            record.width = width;
        }
        let start = if header.is_some() || place > 0 { margin } else { record.indent() };
        record
            .cells
            .iter_mut()
            .skip(start)
            .filter(|cell| dialect.is_gap(&cell.text))
            .for_each(|cell| cell.kind = Kind::Number);
    }
}

impl<'t> Record<'t> {
    pub fn new(line: Line<'t>, dialect: &Dialect) -> Self {
        let (mut width, mut fields, mut last_number, mut cells) = (0, 0, None, Vec::new());
        for (place, field) in dialect.fields(line.text).enumerate() {
            fields = place + 1;
            width = if field.is_blank() { width } else { fields };
            let cell = Cell::new(field, dialect);
            last_number = if cell.kind == Kind::Number { Some(place) } else { last_number };
            cells.extend((place < MOST_CELLS).then_some(cell));
        }
        cells.truncate(width);
        Self { line, width, fields, last_number, cells, follows_blank: false, comment: None }
    }

    pub fn count(&self, kind: Kind) -> usize {
        self.cells.iter().filter(|cell| cell.kind == kind).count()
    }

    /// The number of empty cells at the start, unless they are gaps in the data.
    pub fn indent(&self) -> usize {
        self.cells.iter().take_while(|cell| cell.text.is_empty() && cell.kind != Kind::Number).count()
    }

    pub fn cells_from(&self, place: usize) -> &[Cell<'t>] {
        self.cells.get(place..).unwrap_or_default()
    }

    pub fn starts_with(&self, kind: Kind) -> bool {
        self.cells.get(self.indent()).is_some_and(|cell| cell.kind == kind)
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

/// Whether `cells` are the integers from `first` up, in order.
pub fn counts_from<'c>(first: i64, cells: impl IntoIterator<Item = &'c Cell<'c>>) -> bool {
    cells.into_iter().zip(0..).all(|(cell, step)| cell.integer() == Some(first.saturating_add(step)))
}

pub fn values<'c>(cells: impl IntoIterator<Item = &'c Cell<'c>>) -> Vec<f64> {
    cells.into_iter().filter_map(|cell| with_either_mark(&cell.text)).collect()
}

/// Whether `values` go up or down in even steps. Two do so only in a step of 1.
pub fn is_series(values: &[f64]) -> bool {
    let mut steps = values.windows(2).map(|pair| pair[1] - pair[0]);
    let first = steps.next().filter(|first| *first != 0.0 && (values.len() > 2 || first.abs() == 1.0));
    first.is_some_and(|first| steps.all(|step| (step / first - 1.0).abs() < 1e-9))
}
