//! Cuts a sample into titles, header rows and data.

use super::sample::{Record, Sample};
use super::table::{Table, front_matter};
use super::{Line, header, quote};
use crate::Result;
use crate::api::spelling::COMMENT;

pub struct Sections<'r, 't> {
    titles: &'r [Record<'t>],
    /// The row that names the columns, and any below it, such as units.
    headers: &'r [Record<'t>],
    pub first_row: &'r Record<'t>,
    /// A whole row of the commonest width, perhaps the header.
    pub typical: &'r Record<'t>,
    /// The whole rows of the data.
    pub table: Table<'r, 't>,
}

impl<'r, 't> Sections<'r, 't> {
    /// `has_header` is what the user said, if anything.
    pub fn find(sample: &'r Sample<'t>, has_header: Option<bool>, notes: &mut Vec<String>) -> Result<Self> {
        let (front, records) = sample.records.split_at(front_matter(&sample.records));
        let mut table = Table::new(records).map_err(|error| {
            match sample.has_comments && sample.dialect.guesses_comments() {
                true => error
                    .with_hint(format!("if the rows start with #, % or //, say {}", COMMENT.set_to("''"))),
                false => error,
            }
        })?;
        let typical = table.rows[0];
        let above = &records[..records.partition_point(|record| record.line.number < typical.line.number)];
        let (titles, headers) =
            table.split_preamble(above, has_header != Some(false), sample.dialect.delimiter == b' ');
        let (titles, rest) = sample.records.split_at(front.len() + titles);

        // A header of words has been found by now. One of numbers looks like the first row of data.
        let starts_with_typical = rest[0].line.number == typical.line.number;
        let header_rows = match (headers.len(), has_header) {
            (0, Some(given)) => usize::from(given),
            (0, None) if starts_with_typical => usize::from(header::numbers_are_names(&table, notes)?),
            (found, _) => found,
        };
        let (headers, data) = rest.split_at(header_rows);
        let first_row =
            data.first().ok_or_else(|| headers[0].line.error("there is no data below this header"))?;
        table.rows.retain(|row| row.line.number >= first_row.line.number);
        Ok(Self { titles, headers, first_row, typical, table })
    }

    pub fn header(&self) -> Option<&'r Record<'t>> {
        self.headers.first()
    }

    /// Says which lines are neither the header nor data.
    pub fn skipped_note(&self) -> Option<String> {
        let skipped = Vec::from_iter(self.titles.iter().chain(self.headers.iter().skip(1)));
        let Line { number, text } = skipped.first()?.line;
        Some(match skipped.len() {
            1 => format!("skipped line {number} above the data: {}", quote(text)),
            count => format!("skipped {count} lines above the data, from line {number}: {}", quote(text)),
        })
    }
}
