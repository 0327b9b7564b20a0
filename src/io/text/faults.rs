//! Words what is wrong with a row. A hint offers only what would change the outcome.

use super::hints::for_one_file;
use super::lines::Fault;
use super::number::{Kind, kind};
use super::row::Parser;
use super::sample::Record;
use super::{Line, quote};
use crate::api::spelling::{DECIMAL, DELIMITER, DROP_COLUMNS, HEADER, ROW_NAMES, SKIP_FOOTER, SKIP_ROWS};

impl Parser<'_> {
    pub fn ragged(&self, line: Line) -> Fault {
        let (width, lines) = (self.layout.width(), self.layout.lines);
        let found = Record::new(line, self.dialect).width;
        let error = match found == width {
            true => line.error_at(0, "this column is empty in the other rows"),
            false => line.error_at(
                found.min(width),
                format!("the row has {found} fields, but line {} has {width}", lines.full_width),
            ),
        };
        let hint = match line.number == lines.first_row {
            true => {
                let skip = SKIP_ROWS.set_to(line.number);
                format!("skip a title with {skip}, or name the separator with {DELIMITER}")
            }
            false => format!(
                "every row needs the same number of fields; see also {SKIP_FOOTER}, {DELIMITER} and {DECIMAL}"
            ),
        };
        Fault { line: line.number, error: error.with_hint(hint), suits_other_mark: false }
    }

    pub fn not_a_number(&self, line: Line, place: usize, text: &str) -> Fault {
        let complex = text.trim_end_matches(')').ends_with(['i', 'j']) && text.contains(['+', '-']);
        let shown = quote(text);
        let (cause, hint) = match kind(text) {
            Kind::Number => {
                (format!("{shown} does not have the decimal mark {:?}", self.mark), self.other_mark_hint())
            }
            Kind::Missing => {
                let cause = match text {
                    "" => "the cell is empty".into(),
                    _ => format!("{shown} is missing, NaN or infinite"),
                };
                (cause, format!("fill in or remove such values{}", self.or_drop(place)))
            }
            _ if complex => {
                (format!("{shown} is complex"), "save the real and imaginary parts separately".into())
            }
            _ => (format!("{shown} is not a number"), self.text_hint(line, place)),
        };
        let error = line.error_at(place, cause).with_hint(hint);
        Fault { line: line.number, error, suits_other_mark: kind(text) == Kind::Number }
    }

    /// Unless a mark was given, both have been tried.
    fn other_mark_hint(&self) -> String {
        let other = DECIMAL.set_to(self.other_mark());
        match self.options.decimal {
            Some(_) => format!("say {other} if that is the mark in this file {}", for_one_file(DECIMAL)),
            None => "the file mixes both marks; write every number with the same one".into(),
        }
    }

    fn text_hint(&self, line: Line, place: usize) -> String {
        let layout = self.layout;
        let (setting, meaning) = if line.number == layout.lines.first_row
            && layout.lines.header.is_none()
            && self.options.header.is_none()
        {
            (HEADER, "this line names the columns")
        } else if place == layout.margin() && layout.columns > 1 {
            (ROW_NAMES, "the first column names the rows")
        } else {
            return format!("cells must hold plain numbers, without units or text{}", self.or_drop(place));
        };
        format!("correct the cell, or say {} if {meaning} {}", setting.set_to("yes"), for_one_file(setting))
    }

    fn or_drop(&self, place: usize) -> String {
        match self.options.drop_columns {
            _ if self.layout.columns == 1 => String::new(),
            Some(_) => format!("; to leave the column out, add {} to the list of {DROP_COLUMNS}", place + 1),
            None => format!("; {} leaves the column out", DROP_COLUMNS.set_to(place + 1)),
        }
    }
}
