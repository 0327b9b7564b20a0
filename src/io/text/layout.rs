//! Where the numbers of a table are: below any titles and header, and right of any row names.

use super::dialect::Dialect;
use super::header::{self, is_wordy};
use super::number::{Kind, kind};
use super::sample::{Cell, Record, Sample, counts_from};
use super::{Line, quote};
use crate::io::ReadOptions;
use crate::{Error, Result};

/// Names that programs and people give to a column of row labels.
const INDEX_NAMES: [&str; 10] =
    ["", "#", "id", "index", "row", "rowname", "row.names", "unnamed: 0", "...1", "_row"];

pub const SETTLE_ROW_NAMES: &str = "say --row-names yes if the first column names the rows or --row-names no if it is data (--row-names-a, --row-names-b for one file)";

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

    pub fn find(sample: &Sample, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Self> {
        let records = &sample.records[..];
        let rows = typical_rows(records)?;
        let table = Table::new(&rows);
        let first_row = records.iter().position(|record| record.line.number == rows[0].line.number);
        let (above, first_row) = (&records[..first_row.expect("one of them")], rows[0]);
        let (titles, mut header) = table.split_preamble(above, options);
        let mut data = &records[titles + header.len()..];
        if header.is_empty()
            && match options.header {
                Some(given) => given,
                None if data[0].line.number != first_row.line.number => false,
                None => header::numbers_are_names(first_row, &rows[1..], table.margin, table.named, notes)?,
            }
        {
            (header, data) = data.split_at(1);
        }
        let no_data = || header[0].line.error("there is no data below this header");
        let first = data.first().ok_or_else(no_data)?;
        let rows = Vec::from_iter(rows.iter().copied().filter(|row| row.line.number >= first.line.number));
        let has_row_names = match options.row_names {
            Some(given) => given,
            None => table.has_row_names(header.first(), &rows, notes)?,
        };
        let mut layout = Self {
            first_line: first.line.number,
            width: table.width,
            width_line: first_row.line.number,
            margin: table.margin,
            has_row_names,
            column_names: None,
        };
        if layout.first_number() >= layout.width {
            return Err(first.line.error("there are row names and no numbers").with_hint(SETTLE_ROW_NAMES));
        }
        let skipped = records[..titles].iter().chain(header.iter().skip(1));
        notes.extend(skipped_note(&Vec::from_iter(skipped)));
        layout.name_columns(header.first(), first.comment, sample.dialect, notes)?;
        if layout.margin > 0 {
            notes.push(format!("skipped {} empty column(s) on the left", layout.margin));
        }
        if has_row_names && options.row_names.is_none() {
            notes.push("the first column names the rows; --row-names overrides this".into());
        }
        Ok(layout)
    }

    fn name_columns(
        &mut self,
        header: Option<&Record>,
        comment: Option<&str>,
        dialect: &Dialect,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let names =
            |text, skip| Vec::from_iter(dialect.fields(text).skip(skip).map(|it| it.text.into_owned()));
        let columns = self.width - self.first_number();
        if let Some(Record { line, width, .. }) = header {
            let short = self.has_row_names && width + 1 == self.width;
            let mut names = names(line.text, self.first_number() - usize::from(short));
            if *width > self.width || names.len() < columns {
                let cause =
                    format!("the header has {width} fields, but line {} has {}", self.width_line, self.width);
                return Err(line
                    .error(cause)
                    .with_hint("fill in the missing cells, or skip a title with --skip-rows"));
            }
            names.truncate(columns);
            notes.push(format!("line {} names the columns; --header overrides this", line.number));
            self.column_names = Some(names);
        } else if let Some(comment) = comment {
            // numpy.savetxt writes its header as a comment.
            let names = names(comment, self.first_number());
            let plausible = |name: &String| kind(name) == Kind::Word && !name.contains([':', '=']);
            if names.len() == columns && columns > 1 && names.iter().all(plausible) {
                notes.push(format!(
                    "took the names of the columns from the comment {}",
                    quote(comment.trim())
                ));
                self.column_names = Some(names);
            }
        }
        Ok(())
    }
}

/// The rows of numbers that have the commonest width.
fn typical_rows<'r, 't>(records: &'r [Record<'t>]) -> Result<Vec<&'r Record<'t>>> {
    let mut rows = Vec::from_iter(records.iter().filter(|record| record.is_numeric()));
    if rows.is_empty() {
        // No row is whole; parsing the likeliest ones will say what is wrong with them.
        let last = records
            .last()
            .ok_or_else(|| Error::input("the file is empty, but for blank lines and comments"))?;
        rows.extend(records.iter().filter(|record| record.count(Kind::Number) > 0 && !is_wordy(record)));
        if rows.is_empty() && records.len() == 1 && is_wordy(last) {
            return Err(last
                .line
                .error(format!("{} is not a row of numbers, and none follows", quote(last.line.text))));
        }
        rows.extend(rows.is_empty().then(|| &records[1.min(records.len() - 1)]));
    }
    let with_width = |width| rows.iter().filter(|row| row.width == width).count();
    let width = rows.iter().map(|row| row.width).max_by_key(|&width| (with_width(width), width));
    rows.retain(|row| Some(row.width) == width);
    Ok(rows)
}

fn skipped_note(records: &[&Record]) -> Option<String> {
    let Line { number, text } = records.first()?.line;
    Some(match records.len() {
        1 => format!("skipped line {number} above the data: {}", quote(text)),
        count => format!("skipped {count} lines above the data, from line {number}: {}", quote(text)),
    })
}

/// What the typical rows have in common.
struct Table {
    width: usize,
    margin: usize,
    /// Most of the first column is not numbers.
    named: bool,
}

impl Table {
    fn new(rows: &[&Record]) -> Self {
        let width = rows[0].width.max(1);
        let indent = rows.iter().map(|row| row.indent()).min().unwrap_or(0);
        let margin = if indent < rows[0].cells.len() { indent } else { 0 };
        let first_cells =
            || rows.iter().filter_map(|row| row.cells.get(margin)).filter(|it| !it.text.is_empty());
        let is_name = |cell: &&Cell| cell.kind == Kind::Word || cell.kind == Kind::Digits && rows.len() > 1;
        let named = width > margin + 1 && 2 * first_cells().filter(is_name).count() > first_cells().count();
        Self { width, margin, named }
    }

    /// The number of titles among the records `above` the first typical row, and the header rows
    /// after them. Whatever is left is faulty data, which the parser will report.
    fn split_preamble<'r, 't>(
        &self,
        above: &'r [Record<'t>],
        options: &ReadOptions,
    ) -> (usize, &'r [Record<'t>]) {
        let spans_table = |record: &Record| {
            let fields = record.width - record.indent().min(self.margin);
            let short =
                record.width + 1 == self.width && (fields > 1 || self.named || record.cells[0].quoted);
            record.width == self.width || short
        };
        let is_header =
            |record: &Record| options.header != Some(false) && spans_table(record) && is_wordy(record);
        let is_title = |record: &Record| {
            let first = record.cells.get(record.indent()).map(|cell| cell.kind);
            let broken_row = self.named && record.width > self.margin + 1 && !is_wordy(record);
            let too_many_names =
                record.width > self.width && record.count(Kind::Number) == 0 && options.header == Some(true);
            (first == Some(Kind::Word) || is_wordy(record))
                && record.width != self.width
                && !broken_row
                && !too_many_names
        };
        let Some(last) = above.iter().rposition(is_header) else {
            return (above.iter().take_while(|record| is_title(record)).count(), &[]);
        };
        let mut first = last;
        while first > 0
            && !above[first].follows_blank
            && above[first - 1].width == above[last].width
            && is_header(&above[first - 1])
        {
            first -= 1;
        }
        let like_data = |record: &Record| {
            record.width == self.width && 2 * record.count(Kind::Number) >= record.cells.len()
        };
        let set_apart = above[first].follows_blank;
        match above[..first].iter().position(|record| like_data(record) && !set_apart) {
            Some(faulty) => (faulty, &[]),
            None => (first, &above[first..=last]),
        }
    }

    fn has_row_names(
        &self,
        header: Option<&Record>,
        rows: &[&Record],
        notes: &mut Vec<String>,
    ) -> Result<bool> {
        if self.width <= self.margin + 1 || rows.is_empty() {
            return Ok(false);
        }
        let column = |place: usize| rows.iter().filter_map(move |row| row.cells.get(place));
        let first = || column(self.margin);
        let only_one_quoted = first().all(|cell| cell.quoted && !cell.text.contains(','))
            && !column(self.margin + 1).any(|cell| cell.quoted);
        let counted = counts_from(0, first()) || counts_from(1, first());
        if self.named || only_one_quoted {
            return Ok(true);
        }
        if let Some(header) = header {
            if header.width + 1 == self.width && counted {
                return Ok(true);
            } else if header.width + 1 == self.width {
                let cause = "the header is one field short, so the first column may or may not name the rows";
                let way_out = "say --row-names yes if it does, or skip a title with --skip-rows";
                return Err(header.line.error(cause).with_hint(way_out));
            }
            let corner =
                header.cells.get(self.margin).map(|cell| cell.text.to_lowercase()).unwrap_or_default();
            if corner.is_empty()
                || INDEX_NAMES.contains(&&*corner) && first().all(|cell| cell.integer().is_some())
            {
                return Ok(true);
            }
        }
        if counted && rows.len() >= 3 {
            notes.push(
                "the first column counts the rows but was read as data; --row-names overrides this".into(),
            );
        }
        Ok(false)
    }
}
