//! Tables that state their own shape, so that nothing is guessed: GCT, and word2vec's text form.

use super::{Dialect, Flag, Kind, Layout, Line, Lines, Parsed, ReadOptions, Record, Role, kind};
use crate::io::table::Headings;
use crate::{Error, Result};

pub struct Declared {
    pub dialect: Dialect,
    /// With no roles yet.
    layout: Layout,
    /// The line that gives the shape.
    shape_line: usize,
    rows: usize,
    columns: usize,
    /// The fields before the numbers. The first names the row.
    leading: usize,
}

impl Declared {
    /// Takes the lines above the rows off `lines`, if they are those of such a table. An option
    /// that contradicts the format makes it a table like any other.
    pub fn recognise(lines: &mut Lines, options: &ReadOptions) -> Result<Option<Self>> {
        let mut rest = lines.clone();
        let Some(first) = rest.next() else { return Ok(None) };
        let declared = match first.text.trim_end() {
            "#1.2" | "#1.3" => Self::gct(&mut rest)?,
            _ => Self::word_vectors(first, rest.clone()),
        };
        let declared = declared.filter(|declared| {
            options.delimiter.is_none_or(|given| given == char::from(declared.dialect.delimiter))
                && options.header.is_none_or(|given| given == declared.layout.header.is_some())
                && options.row_names != Some(false)
        });
        if declared.is_some() {
            *lines = rest;
        }
        Ok(declared)
    }

    /// Version 1.2 has one column of descriptions; 1.3 says how many, and how many rows of them.
    fn gct(lines: &mut Lines) -> Result<Option<Self>> {
        let (Some(shape), Some(header)) = (lines.next(), lines.next()) else { return Ok(None) };
        let (rows, columns, beside, above) = match counts(shape).as_deref() {
            Some(&[rows, columns]) => (rows, columns, 1, 0),
            Some(&[rows, columns, beside, above]) => (rows, columns, beside, above),
            _ => return Ok(None),
        };
        let dialect = Dialect::plain(b'\t');
        let names = dialect.names(header.text.trim_end());
        if names.len() < 2 || kind(&names[0]) == Kind::Number {
            return Ok(None);
        }
        let leading = beside.saturating_add(1);
        let width = leading.saturating_add(columns);
        if names.len() != width {
            let cause =
                format!("the header has {} fields, but line {} calls for {width}", names.len(), shape.number);
            return Err(header.error(cause).with_hint("correct the counts of this GCT file"));
        }
        let first_row = lines.by_ref().take(above).last().unwrap_or(header).number + 1;
        let (header, full_width, column_names) = (Some(header.number), header.number, Some(names));
        let layout = Layout { header, first_row, full_width, column_names, ..Layout::default() };
        Ok(Some(Self { dialect, layout, shape_line: shape.number, rows, columns, leading }))
    }

    /// A word may be anything, such as `#`, `"` or a number.
    fn word_vectors(shape: Line, mut below: Lines) -> Option<Self> {
        let (&[rows, columns], row) = (&counts(shape)?[..], below.next()?) else { return None };
        let dialect = Dialect::words();
        let row = Record::new(row, &dialect);
        // With one dimension, the counts are as wide as the rows and may be one of them.
        if !row.is_numeric() || row.width - 1 != columns || columns < 2 {
            return None;
        }
        // They may also be a row that is cut short, or a header that counts.
        let is_unsure = row.starts_with(Kind::Number) || rows <= 1;
        if is_unsure && 1 + dialect.records(&mut below).count() != rows {
            return None;
        }
        let layout = Layout { first_row: row.line.number, full_width: row.line.number, ..Layout::default() };
        Some(Self { dialect, layout, shape_line: shape.number, rows, columns, leading: 1 })
    }

    pub fn layout(&self, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Layout> {
        let Self { shape_line, leading, columns, .. } = *self;
        let headings = Headings { width: leading + columns, names: self.layout.column_names.as_deref() };
        let mut numbers = headings.chosen(options)?;
        numbers.retain(|&place| place >= leading);
        let mut roles = vec![Role::Dropped; headings.width];
        let dropped = headings.dropped(options)?;
        if let Some(place) = (0..leading).find(|place| !dropped.contains(place)) {
            roles[place] = Role::Name;
        }
        let format = if headings.names.is_some() { "GCT" } else { "word2vec" };
        notes.push(format!("read as {format}: line {shape_line} gives the shape"));
        Layout { roles, ..self.layout.clone() }.keeping(&numbers)
    }

    pub fn check_rows(&self, found: usize) -> Parsed<()> {
        let Self { shape_line, rows, .. } = *self;
        let error = Error::input(format!("line {shape_line}: {rows} rows are declared, and {found} follow"));
        let refusal = error.with_hint("copy the file again").offering([Flag::SkipFooter(0)]);
        if found == rows { Ok(()) } else { Err(refusal) }
    }
}

fn counts(line: Line) -> Option<Vec<usize>> {
    line.text.split_ascii_whitespace().map(|count| count.parse().ok()).collect()
}
