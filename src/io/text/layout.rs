//! Where the numbers of a table are: below any titles and header, and right of any row names.

use super::dialect::Dialect;
use super::hints::settle_row_names;
use super::number::{Kind, kind};
use super::sample::{Record, Sample, counts_from};
use super::table::{Table, front_matter};
use super::{Line, header, quote};
use crate::Result;
use crate::api::spelling::{HEADER, ROW_NAMES, SKIP_ROWS};
use crate::io::ReadOptions;

/// Names that programs and people give to a column of row labels.
const INDEX_NAMES: [&str; 9] =
    ["#", "id", "index", "row", "rowname", "row.names", "unnamed: 0", "...1", "_row"];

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
        let front = front_matter(records);
        let mut table = Table::new(&records[front..])?;
        let typical = table.rows[0];
        let above =
            &records[front..records.partition_point(|record| record.line.number < typical.line.number)];
        let (titles, mut header) =
            table.split_preamble(above, options.header != Some(false), sample.dialect.delimiter == b' ');
        let (titles, mut data) = (&records[..front + titles], &records[front + titles + header.len()..]);
        let first_is_header = match options.header {
            _ if !header.is_empty() => false,
            Some(given) => given,
            None => data[0].line.number == typical.line.number && header::numbers_are_names(&table, notes)?,
        };
        if first_is_header {
            (header, data) = data.split_at(1);
        }
        let first = data.first().ok_or_else(|| header[0].line.error("there is no data below this header"))?;
        table.rows.retain(|row| row.line.number >= first.line.number);
        let has_row_names = match options.row_names {
            Some(given) => given,
            None => has_row_names(&table, header.first(), notes)?,
        };
        let widest = header.first().filter(|header| header.width > table.width).unwrap_or(typical);
        let mut layout = Self {
            first_line: first.line.number,
            width: widest.width.max(1),
            width_line: widest.line.number,
            margin: table.margin,
            has_row_names,
            column_names: None,
        };
        if layout.first_number() >= layout.width {
            return Err(first.line.error("there are row names and no numbers").with_hint(settle_row_names()));
        }
        notes.extend(skipped_note(&Vec::from_iter(titles.iter().chain(header.iter().skip(1)))));
        layout.name_columns(header.first(), first.comment, sample.dialect, notes)?;
        if layout.margin > 0 {
            notes.push(format!("skipped {} empty column(s) on the left", layout.margin));
        }
        if has_row_names && options.row_names.is_none() {
            notes.push(format!("the first column names the rows; {ROW_NAMES} overrides this"));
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
            if names.len() < columns {
                let cause =
                    format!("the header has {width} fields, but line {} has {}", self.width_line, self.width);
                return Err(line
                    .error(cause)
                    .with_hint(format!("fill in the missing cells, or skip a title with {SKIP_ROWS}")));
            }
            names.truncate(columns);
            notes.push(format!("line {} names the columns; {HEADER} overrides this", line.number));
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

fn skipped_note(records: &[&Record]) -> Option<String> {
    let Line { number, text } = records.first()?.line;
    Some(match records.len() {
        1 => format!("skipped line {number} above the data: {}", quote(text)),
        count => format!("skipped {count} lines above the data, from line {number}: {}", quote(text)),
    })
}

fn has_row_names(table: &Table, header: Option<&Record>, notes: &mut Vec<String>) -> Result<bool> {
    if table.width <= table.margin + 1 || table.rows.is_empty() {
        return Ok(false);
    }
    let first = || table.column(table.margin);
    // A quoted number with a comma in it is quoted for that reason.
    let alone_in_quotes = first().all(|cell| cell.quoted && !cell.text.contains(','))
        && !table.column(table.margin + 1).any(|cell| cell.quoted);
    if table.named || alone_in_quotes {
        return Ok(true);
    }
    let counted = counts_from(0, first()) || counts_from(1, first());
    if let Some(header) = header.filter(|header| header.width + 1 == table.width) {
        let cause = "the header is one field short, so the first column may or may not name the rows";
        let way_out = format!("say {} if it does, or skip a title with {SKIP_ROWS}", ROW_NAMES.set_to("yes"));
        return if counted { Ok(true) } else { Err(header.line.error(cause).with_hint(way_out)) };
    }
    let corner =
        header.and_then(|header| header.cells.get(table.margin)).map(|cell| cell.text.to_lowercase());
    let is_index = |name: &str| INDEX_NAMES.contains(&name) && first().all(|cell| cell.integer().is_some());
    if corner.is_some_and(|name| name.is_empty() || is_index(&name)) {
        return Ok(true);
    }
    // pandas writes its index as whole numbers from 0, and every float with a point.
    let like_an_index = header.is_none()
        && counts_from(0, first())
        && table
            .rows
            .iter()
            .flat_map(|row| row.cells.iter().skip(table.margin + 1))
            .all(|cell| cell.integer().is_none());
    if like_an_index && table.rows.len() >= 3 {
        let cause = "the first column counts from 0, so it could be an index or data";
        return Err(table.rows[0].line.error_at(table.margin, cause).with_hint(settle_row_names()));
    }
    if counted && table.rows.len() >= if like_an_index { 2 } else { 3 } {
        notes.push(format!(
            "the first column counts the rows but was read as data; {ROW_NAMES} overrides this"
        ));
    }
    Ok(false)
}
