//! Parses one row, and words what is wrong with it.

use super::dialect::Dialect;
use super::hints::{settle_decimal, settle_header, settle_row_names};
use super::layout::Layout;
use super::number::{Kind, is_rounded_integer, kind, number};
use super::sample::Record;
use super::{Line, quote};
use crate::Error;
use crate::api::spelling::{DECIMAL, DELIMITER, SKIP_FOOTER, SKIP_ROWS};
use crate::linalg::LARGEST_EXACT_INTEGER;

/// What parsing turned up besides numbers.
#[derive(Default)]
pub struct Findings {
    pub names: Vec<String>,
    /// Some number can be read only with this decimal mark.
    pub mark_is_proven: bool,
    /// The first numbers like 1.234 and like 1,234, which either mark would explain.
    pub doubts: [Option<Error>; 2],
    pub grouped: bool,
    pub trailing_separators: bool,
    pub is_rounded: bool,
}

impl Findings {
    /// Takes in the findings of later rows.
    pub fn absorb(&mut self, later: Self) {
        let Self { names, mark_is_proven, doubts: [point, comma], grouped, trailing_separators, is_rounded } =
            later;
        self.names.extend(names);
        self.mark_is_proven |= mark_is_proven;
        self.is_rounded |= is_rounded;
        self.grouped |= grouped;
        self.trailing_separators |= trailing_separators;
        self.doubts = [self.doubts[0].take().or(point), self.doubts[1].take().or(comma)];
    }
}

pub struct Fault {
    pub line: usize,
    pub error: Error,
    pub suits_other_mark: bool,
}

pub type Parsed<T> = std::result::Result<T, Fault>;

pub struct Parser<'p> {
    pub dialect: &'p Dialect,
    pub layout: &'p Layout,
    pub mark: char,
}

impl Parser<'_> {
    pub fn parse_row(&self, line: Line, row: &mut [f64], findings: &mut Findings) -> Parsed<()> {
        let (layout, mut rest) = (self.layout, Some(line.text));
        for place in 0..layout.first_number() {
            let field = self.dialect.next_field(&mut rest).ok_or_else(|| self.ragged(line))?;
            if place == layout.margin {
                findings.names.push(field.text.into_owned());
            } else if !field.text.is_empty() {
                return Err(self.ragged(line));
            }
        }
        for (place, entry) in (layout.first_number()..).zip(row) {
            if let Some(value) = self.take_ordinary_number(&mut rest, findings.mark_is_proven) {
                *entry = value;
                continue;
            }
            let text = self.dialect.next_field(&mut rest).ok_or_else(|| self.ragged(line))?.text;
            *entry = number(&text, self.mark).ok_or_else(|| self.not_a_number(line, place, &text))?;
            findings.is_rounded |= is_rounded_integer(&text, self.mark, *entry);
            findings.grouped |= text.contains([self.other_mark(), ' ', '\'', '\u{a0}', '\u{202f}']);
            if !findings.mark_is_proven && text.contains(['.', ',']) {
                match number(&text, self.other_mark()) {
                    None => findings.mark_is_proven = true,
                    Some(other) => {
                        findings.doubts[usize::from(text.contains(','))].get_or_insert_with(|| {
                            let cause = format!("{} could be {entry} or {other}", quote(&text));
                            line.error_at(place, cause).with_hint(settle_decimal())
                        });
                    }
                }
            }
        }
        findings.trailing_separators |= rest.is_some() && self.dialect.delimiter != b' ';
        match rest.is_none_or(|rest| self.dialect.fields(rest).all(|field| field.text.is_empty())) {
            true => Ok(()),
            false => Err(self.ragged(line)),
        }
    }

    /// The quick way for a bare number that the delimiter follows at once.
    #[inline]
    fn take_ordinary_number(&self, rest: &mut Option<&str>, mark_is_proven: bool) -> Option<f64> {
        let text = (*rest)?;
        let spaces = text.bytes().take_while(|&byte| byte == b' ').count();
        let bytes = &text.as_bytes()[spaces..];
        let (value, len) = fast_float2::parse_partial::<f64, _>(bytes).ok()?;
        let needs_thought = !(mark_is_proven && self.mark == '.') && bytes[..len].contains(&b'.');
        let ends_here = bytes.get(len).is_none_or(|&byte| byte == self.dialect.delimiter);
        (value.abs() < LARGEST_EXACT_INTEGER && ends_here && !needs_thought).then(|| {
            *rest = text.get(spaces + len + 1..);
            value
        })
    }

    fn other_mark(&self) -> char {
        if self.mark == '.' { ',' } else { '.' }
    }

    fn ragged(&self, line: Line) -> Fault {
        let Layout { width, width_line, first_line, .. } = *self.layout;
        let found = Record::new(line, self.dialect).width;
        let error = match found == width {
            true => line.error_at(0, "this column is empty in the other rows"),
            false => line.error_at(
                found.min(width),
                format!("the row has {found} fields, but line {width_line} has {width}"),
            ),
        };
        let hint = match line.number == first_line {
            true => format!("skip a title with {SKIP_ROWS}, or name the separator with {DELIMITER}"),
            false => {
                format!(
                    "every row needs the same number of fields; see also {SKIP_FOOTER}, {DELIMITER} and {DECIMAL}"
                )
            }
        };
        Fault { line: line.number, error: error.with_hint(hint), suits_other_mark: false }
    }

    fn not_a_number(&self, line: Line, place: usize, text: &str) -> Fault {
        let shown = quote(text);
        let complex = text.trim_end_matches(')').ends_with(['i', 'j']) && text.contains(['+', '-']);
        let (cause, hint) = match kind(text) {
            Kind::Number => {
                (format!("{shown} does not have the decimal mark {:?}", self.mark), settle_decimal())
            }
            Kind::Missing if text.is_empty() => {
                ("the cell is empty".into(), "fill in or remove missing values".into())
            }
            Kind::Missing => {
                (format!("{shown} is missing, NaN or infinite"), "fill in or remove such values".into())
            }
            _ if complex => {
                (format!("{shown} is complex"), "save the real and imaginary parts separately".into())
            }
            _ if line.number == self.layout.first_line && self.layout.column_names.is_none() => {
                (format!("{shown} is not a number"), settle_header())
            }
            _ if place == self.layout.margin => (format!("{shown} is not a number"), settle_row_names()),
            _ => (
                format!("{shown} is not a number"),
                "cells must hold plain numbers, without units or text".into(),
            ),
        };
        let error = line.error_at(place, cause).with_hint(hint);
        Fault { line: line.number, error, suits_other_mark: kind(text) == Kind::Number }
    }
}
