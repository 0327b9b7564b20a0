//! Parses one row.

use super::number::{is_rounded_integer, non_finite, number};
use super::{Dialect, Layout, Line, Parsed, ReadOptions, Role, quote};
use crate::Error;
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
    /// Some integer is too long for f64.
    pub is_rounded: bool,
    pub has_leading_zeros: bool,
    /// The line of the last row.
    pub last_line: usize,
}

impl Findings {
    /// Takes in the findings of later rows.
    pub fn absorb(&mut self, later: Self) {
        let [point, comma] = later.doubts;
        self.doubts = [self.doubts[0].take().or(point), self.doubts[1].take().or(comma)];
        self.names.extend(later.names);
        self.mark_is_proven |= later.mark_is_proven;
        self.is_rounded |= later.is_rounded;
        self.grouped |= later.grouped;
        self.trailing_separators |= later.trailing_separators;
        self.has_leading_zeros |= later.has_leading_zeros;
        self.last_line = later.last_line;
    }
}

#[derive(Clone, Copy)]
pub struct Parser<'p> {
    pub dialect: &'p Dialect,
    pub layout: &'p Layout,
    pub options: &'p ReadOptions,
    pub mark: char,
}

impl Parser<'_> {
    pub fn parse_row(&self, line: Line, row: &mut [f64], findings: &mut Findings) -> Parsed<()> {
        let (mut rest, named) = (Some(line.text), findings.names.len());
        for (place, &role) in self.layout.roles.iter().enumerate() {
            if let Role::Number(column) = role
                && let Some(value) = self.take_ordinary_number(&mut rest, findings.mark_is_proven)
            {
                row[column] = value;
                continue;
            }
            let text = self.dialect.next_field(&mut rest).ok_or_else(|| self.ragged(line))?.text;
            match role {
                Role::Number(column) => row[column] = self.parse_number(line, place, &text, findings)?,
                Role::Name if findings.names.len() == named => findings.names.push(text.into_owned()),
                Role::Name => findings.names.last_mut().expect("a name").extend([" ", &text]),
                _ if place < self.layout.margin && !text.is_empty() => return Err(self.ragged(line)),
                Role::Dropped => {}
            }
        }
        findings.last_line = line.number;
        findings.has_leading_zeros |= matches!(line.text.as_bytes(), [b'0', b'0'..=b'9', ..])
            && self.layout.roles[0] == Role::Number(0);
        findings.trailing_separators |= rest.is_some() && self.dialect.delimiter != b' ';
        let ends = rest.is_none_or(|rest| self.dialect.fields(rest).all(|field| field.text.is_empty()));
        if ends { Ok(()) } else { Err(self.ragged(line)) }
    }

    fn parse_number(&self, line: Line, place: usize, text: &str, findings: &mut Findings) -> Parsed<f64> {
        if let Some(percentage) = self.dialect.percentage(text) {
            return Ok(self.parse_number(line, place, percentage, findings)? / 100.0);
        }
        let Some(value) = number(text, self.mark) else {
            let allowed = non_finite(text).filter(|_| self.options.non_finite);
            let allowed = allowed.or((self.options.gaps && self.dialect.is_gap(text)).then_some(f64::NAN));
            return allowed.ok_or_else(|| self.not_a_number(line, place, text));
        };
        findings.is_rounded |= is_rounded_integer(text, self.mark, value);
        findings.grouped |= text.contains([self.other_mark(), ' ', '\'', '\u{a0}', '\u{202f}']);
        if !findings.mark_is_proven && text.contains(['.', ',']) {
            match number(text, self.other_mark()) {
                None => findings.mark_is_proven = true,
                Some(other) => {
                    findings.doubts[usize::from(text.contains(','))].get_or_insert_with(|| {
                        line.error_at(place, format!("{} could be {value} or {other}", quote(text)))
                    });
                }
            }
        }
        Ok(value)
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

    pub fn other_mark(&self) -> char {
        if self.mark == '.' { ',' } else { '.' }
    }
}
