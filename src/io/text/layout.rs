//! Where the numbers of a table are: below any titles and header, and right of any row names.

use super::dialect::Dialect;
use super::hints::settle_row_names;
use super::number::{Kind, kind};
use super::quote;
use super::row_names::first_column_is_names;
use super::sample::{Record, Sample};
use super::sections::Sections;
use crate::Result;
use crate::api::spelling::{HEADER, ROW_NAMES, SKIP_ROWS};
use crate::io::ReadOptions;

pub struct Layout {
    /// The number of the first line of data.
    pub first_line: usize,
    /// The fields in a row, and a line that has that many.
    pub width: usize,
    pub width_line: usize,
    /// Empty columns on the left.
    pub margin: usize,
    pub has_row_names: bool,
    pub column_names: Option<Vec<String>>,
}

impl Layout {
    /// The place of the first number in a row.
    pub fn first_number(&self) -> usize {
        self.margin + usize::from(self.has_row_names)
    }

    /// The numbers in a row.
    pub fn columns(&self) -> usize {
        self.width - self.first_number()
    }

    pub fn find(sample: &Sample, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Self> {
        let sections = Sections::find(sample, options.header, notes)?;
        let (table, header, first_row) = (&sections.table, sections.header(), sections.first_row);
        let has_row_names = match options.row_names {
            Some(given) => given,
            None => first_column_is_names(table, header, notes)?,
        };
        let widest = header.filter(|header| header.width > table.width).unwrap_or(sections.typical);
        let mut layout = Self {
            first_line: first_row.line.number,
            width: widest.width.max(1),
            width_line: widest.line.number,
            margin: table.margin,
            has_row_names,
            column_names: None,
        };
        if layout.first_number() >= layout.width {
            return Err(first_row
                .line
                .error("there are row names and no numbers")
                .with_hint(settle_row_names()));
        }
        notes.extend(sections.skipped_note());
        layout.column_names = match (header, first_row.comment) {
            (Some(header), _) => Some(layout.names_in_header(header, sample.dialect, notes)?),
            (None, Some(comment)) => layout.names_in_comment(comment, sample.dialect, notes),
            (None, None) => None,
        };
        if layout.margin > 0 {
            notes.push(format!("skipped {} empty column(s) on the left", layout.margin));
        }
        if has_row_names && options.row_names.is_none() {
            notes.push(format!("the first column names the rows; {ROW_NAMES} overrides this"));
        }
        Ok(layout)
    }

    fn names_in_header(
        &self,
        header: &Record,
        dialect: &Dialect,
        notes: &mut Vec<String>,
    ) -> Result<Vec<String>> {
        let Record { line, width, .. } = header;
        let lacks_corner = self.has_row_names && width + 1 == self.width;
        let mut names = fields_from(self.first_number() - usize::from(lacks_corner), line.text, dialect);
        if names.len() < self.columns() {
            let cause =
                format!("the header has {width} fields, but line {} has {}", self.width_line, self.width);
            let way_out = format!("fill in the missing cells, or skip a title with {SKIP_ROWS}");
            return Err(line.error(cause).with_hint(way_out));
        }
        names.truncate(self.columns());
        notes.push(format!("line {} names the columns; {HEADER} overrides this", line.number));
        Ok(names)
    }

    /// numpy.savetxt writes its header as a comment.
    fn names_in_comment(
        &self,
        comment: &str,
        dialect: &Dialect,
        notes: &mut Vec<String>,
    ) -> Option<Vec<String>> {
        let names = fields_from(self.first_number(), comment, dialect);
        let is_plausible = |name: &String| kind(name) == Kind::Word && !name.contains([':', '=']);
        if names.len() != self.columns() || names.len() < 2 || !names.iter().all(is_plausible) {
            return None;
        }
        notes.push(format!("took the names of the columns from the comment {}", quote(comment.trim())));
        Some(names)
    }
}

fn fields_from(first: usize, text: &str, dialect: &Dialect) -> Vec<String> {
    dialect.fields(text).skip(first).map(|field| field.text.into_owned()).collect()
}
