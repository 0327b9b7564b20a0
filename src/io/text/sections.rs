//! Cuts a sample into titles, header rows and data.

use super::labels::is_prose;
use super::table::{Table, front_matter};
use super::{Dialect, Flag, Kind, Parsed, ReadOptions, Record, header, kind, quote};
use crate::api::spelling::HEADER;

pub struct Sections<'r, 't> {
    /// The row that names the columns, and any below it, such as further levels or units.
    pub headers: &'r [Record<'t>],
    /// The names in a comment above the rows.
    pub commented: Option<Vec<String>>,
    pub first_row: &'r Record<'t>,
    /// A line that has as many fields as every row must.
    pub widest: &'r Record<'t>,
    /// The whole rows of the data.
    pub table: Table<'r, 't>,
}

impl<'r, 't> Sections<'r, 't> {
    pub fn find(
        sample: &'r [Record<'t>],
        dialect: &Dialect,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Parsed<Self> {
        let (front, records) = sample.split_at(front_matter(sample));
        let mut table =
            Table::new(records).map_err(|error| error.offering([Flag::Comment(String::new())]))?;
        let typical = table.rows[0];
        let above = &records[..records.partition_point(|record| record.line.number < typical.line.number)];
        let (titles, has_words) = table.titles(above, options, dialect.delimiter);
        let (titles, rest) = sample.split_at(front.len() + titles);
        // Spaces cut any sentence into fields.
        let may_be_prose = dialect.delimiter == b' ' && !table.named;
        let is_name = |it: &String| !(it.contains('=') || it.ends_with(':') || may_be_prose && is_prose(it));
        let fits = |it: &Vec<_>| it.len() == table.width && it.len() > 1 && it.iter().all(is_name);
        let comment = rest[0].comment.map(|text| dialect.names(text)).filter(fits);
        let commented = comment.filter(|names| kind(&names[0]) == Kind::Word);
        let is_bare = rest[0].cells.first().is_some_and(|cell| cell.kind != Kind::Word && !cell.quoted);
        let mut count = usize::from(match options.header {
            Some(given) => given,
            None if has_words => true,
            None if is_bare && commented.is_some() => {
                let is_data = matches!(header::numbers_are_names(&table, rest, options, notes), Ok(false));
                notes.extend((!is_data).then(|| header::kept(&rest[0], HEADER)));
                false
            }
            None => header::numbers_are_names(&table, rest, options, notes)?,
        });
        while header::goes_on(&table, rest, count, notes) {
            count += 1;
        }
        let (headers, data) = rest.split_at(count);
        let first_row =
            data.first().ok_or_else(|| rest[0].line.error("there is no data below this header"))?;
        table.rows.retain(|row| row.line.number >= first_row.line.number);
        if let Some(Record { line, .. }) = titles.first().or(headers.get(1)) {
            let (lines, number, text) = (titles.len() + count.max(1) - 1, line.number, quote(line.text));
            notes.push(format!("skipped {lines} line(s) above the data, from line {number}: {text}"));
        }
        let widest = headers.first().filter(|header| header.width > table.width).unwrap_or(typical);
        Ok(Self { headers, commented, first_row, widest, table })
    }
}
