//! Words what is wrong with a row, and offers what may be the cure.

use super::header::duplicates;
use super::{Flag, Kind, Line, Parser, Record, Refusal, kind, quote};
use crate::Error;
use crate::product::hint_for_gaps;

impl Parser<'_> {
    pub fn ragged(&self, line: Line) -> Refusal {
        let (width, full_width) = (self.layout.roles.len(), self.layout.full_width);
        let found = Record::new(line, self.dialect).width;
        let cause = format!("the row has {found} fields, but line {full_width} has {width}");
        let error = match found == width {
            true => line.error_at(0, "this column is empty in the other rows"),
            false => line.error_at(found.min(width), cause),
        };
        let mut offers = Vec::from_iter((found + 1 == width).then_some(Flag::ShortHeader));
        offers.push(Flag::SkipRows(line.number.max(full_width - 1)));
        offers.retain(|_| self.is_top(line));
        self.fault(line, error.with_hint("give every row the same number of fields"), offers)
    }

    pub fn not_a_number(&self, line: Line, place: usize, text: &str) -> Refusal {
        let complex = text.trim_end_matches(')').ends_with(['i', 'j']) && text.contains(['+', '-']);
        let for_gaps = format!("fill it in, {}", hint_for_gaps());
        let (cause, advice) = match kind(text) {
            Kind::Number if self.options.decimal.is_some() => ("has the other decimal mark", "correct it"),
            Kind::Number => ("shows that the file mixes both marks", "write one decimal mark"),
            _ if text.is_empty() => ("is empty", &*for_gaps),
            _ if self.dialect.is_gap(text) => ("is missing or NaN", &*for_gaps),
            Kind::Missing => ("is infinite, or was too wide to print", "fill it in"),
            _ if complex => ("is complex", "save the real and imaginary parts separately"),
            _ => ("is not a number", "write plain numbers, without units or text"),
        };
        let (record, is_top) = (Record::new(line, self.dialect), self.is_top(line));
        let words = record.cells.iter().take_while(|it| it.kind == Kind::Word).count();
        let offers = match kind(text) {
            Kind::Number => vec![Flag::Decimal(self.other_mark())],
            Kind::Quantity if text.ends_with('%') => vec![Flag::Percentages, Flag::DropColumn(place)],
            // Words before a header of numbers stand above levels of row names.
            _ if is_top && words > 1 && place < words && self.options.columns.is_none() => {
                vec![Flag::Columns(format!("{}-", words + 1))]
            }
            Kind::Word | Kind::Digits if is_top => vec![Flag::Header(true)],
            // A corner, or a gap between the name of a level and its groups.
            _ if is_top && (place < record.indent() || place == words && duplicates([&record]) > 0) => {
                vec![Flag::Header(true), Flag::DropColumn(place)]
            }
            // In a line without numbers, no one column is at fault.
            _ if self.layout.columns == 1 || record.last_number.is_none() => vec![],
            Kind::Word | Kind::Digits if place == self.layout.margin => vec![Flag::RowNames(true)],
            _ => vec![Flag::DropColumn(place)],
        };
        let cell = if text.is_empty() { "the cell".into() } else { quote(text) };
        let error = line.error_at(place, format!("{cell} {cause}")).with_hint(advice);
        self.fault(line, error, offers)
    }

    fn is_top(&self, line: Line) -> bool {
        line.number == self.layout.first_row && self.layout.header.is_none()
    }

    fn fault(&self, line: Line, error: Error, mut offers: Vec<Flag>) -> Refusal {
        // These start comments in some formats, and numbers in none.
        if line.text.starts_with(|c| "!;*@".contains(c) && c != char::from(self.dialect.delimiter)) {
            offers = vec![Flag::Comment(line.text[..1].into())];
        }
        Refusal { error, offers, line: line.number }
    }
}
