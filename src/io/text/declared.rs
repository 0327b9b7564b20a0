//! Tables that state their own shape, so that nothing is guessed: GCT, and word2vec's text form.

use super::column_list::Headings;
use super::dialect::Dialect;
use super::layout::{Landmarks, Layout, Role};
use super::number::{Kind, kind};
use super::{Line, Lines};
use crate::api::spelling::SKIP_ROWS;
use crate::io::ReadOptions;
use crate::{Error, Result};

pub struct Declared {
    format: &'static str,
    pub dialect: Dialect,
    lines: Landmarks,
    /// The line that gives the shape.
    shape_line: usize,
    rows: usize,
    width: usize,
    /// The fields before the numbers. The first names the row.
    leading: usize,
    names: Option<Vec<String>>,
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
                && options.header.is_none_or(|given| given == declared.names.is_some())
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
        let (rows, columns, described_columns, described_rows) = match counts(shape).as_deref() {
            Some(&[rows, columns]) => (rows, columns, 1, 0),
            Some(&[rows, columns, beside, above]) => (rows, columns, beside, above),
            _ => return Ok(None),
        };
        let dialect = Dialect::plain(b'\t');
        let names = Vec::from_iter(dialect.fields(header.text.trim_end()).map(|it| it.text.into_owned()));
        if names.len() < 2 || kind(&names[0]) == Kind::Number {
            return Ok(None);
        }
        let leading = described_columns.saturating_add(1);
        let width = leading.saturating_add(columns);
        if names.len() != width {
            let cause =
                format!("the header has {} fields, but line {} calls for {width}", names.len(), shape.number);
            return Err(header.error(cause).with_hint("correct the counts of this GCT file"));
        }
        let last = lines.by_ref().take(described_rows).last().unwrap_or(header);
        let lines =
            Landmarks { header: Some(header.number), first_row: last.number + 1, full_width: header.number };
        Ok(Some(Self {
            format: "GCT",
            dialect,
            lines,
            shape_line: shape.number,
            rows,
            width,
            leading,
            names: Some(names),
        }))
    }

    /// A word may be anything, such as `#`, `"` or a number.
    fn word_vectors(shape: Line, mut below: Lines) -> Option<Self> {
        let (&[rows, columns], row) = (&counts(shape)?[..], below.next()?) else { return None };
        let dialect = Dialect::words();
        let kinds = Vec::from_iter(dialect.fields(row.text).map(|field| kind(&field.text)));
        let (word, vector) = kinds.split_first()?;
        // With one dimension, the counts are as wide as the rows and may be one of them.
        if vector.len() != columns || columns < 2 || vector.iter().any(|&it| it != Kind::Number) {
            return None;
        }
        // Above nothing but numbers, they may also be a row that is cut short.
        if *word == Kind::Number && 1 + dialect.records(&mut below).count() != rows {
            return None;
        }
        let lines = Landmarks { header: None, first_row: row.number, full_width: row.number };
        let (shape_line, width) = (shape.number, kinds.len());
        Some(Self { format: "word2vec", dialect, lines, shape_line, rows, width, leading: 1, names: None })
    }

    pub fn layout(&self, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Layout> {
        let headings = Headings { width: self.width, names: self.names.as_deref() };
        let mut numbers = headings.chosen(options)?;
        numbers.retain(|&place| place >= self.leading);
        let mut roles = vec![Role::Dropped; self.width];
        roles[0] = Role::Name;
        notes.push(format!(
            "read as {}: line {} gives the shape, the first column names the rows, and the numbers start in column {}",
            self.format,
            self.shape_line,
            self.leading + 1
        ));
        Layout::new(self.lines, roles, &numbers, headings.names)
    }

    pub fn check_rows(&self, found: usize) -> Result<()> {
        let Self { shape_line, rows, .. } = *self;
        if found == rows {
            return Ok(());
        }
        let skip = SKIP_ROWS.set_to(shape_line);
        Err(Error::input(format!("line {shape_line}: {rows} rows are declared, and {found} follow"))
            .with_hint(format!("copy the file again, or say {skip} to read the rows that are there")))
    }
}

fn counts(line: Line) -> Option<Vec<usize>> {
    line.text.split_ascii_whitespace().map(|count| count.parse().ok()).collect()
}
