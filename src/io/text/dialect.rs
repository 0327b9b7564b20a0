//! How a text is cut into records and fields.

use std::borrow::Cow;

use super::number::{Kind, kind, non_finite};
use super::{Line, Lines};
use crate::api::spelling::DELIMITER;
use crate::io::ReadOptions;

/// In order of preference, as a comma or a space may also be part of a number or a name.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// The fields of a line that a delimiter is judged by.
const JUDGED_FIELDS: usize = 24;
/// This many numbers after the first field make a line a row of numbers, whatever follows.
const FOLLOWING_NUMBERS: usize = 7;

#[derive(Clone)]
pub struct Dialect {
    /// A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    comment: Option<String>,
    /// Quotes and Unicode's spaces are characters like any other.
    is_literal: bool,
    /// NaN and infinity count as numbers.
    pub allows_non_finite: bool,
}

pub enum Item<'t> {
    Blank(Line<'t>),
    /// The line, and what follows its comment mark.
    Comment(Line<'t>, &'t str),
    Record(Line<'t>),
}

pub struct Field<'t> {
    pub text: Cow<'t, str>,
    pub quoted: bool,
}

impl Field<'_> {
    pub fn is_blank(&self) -> bool {
        self.text.is_empty() && !self.quoted
    }
}

impl Dialect {
    /// With quotes and without comments.
    pub fn plain(delimiter: u8) -> Self {
        Self { delimiter, comment: Some(String::new()), is_literal: false, allows_non_finite: false }
    }

    /// Whatever stands between spaces is a field.
    pub fn words() -> Self {
        Self { is_literal: true, ..Self::plain(b' ') }
    }

    /// Takes Excel's `sep=` line off `lines`, if there is one.
    pub fn choose(lines: &mut Lines, options: &ReadOptions, notes: &mut Vec<String>) -> Self {
        let first = lines.clone().next().map_or("", |line| line.text).trim_matches('"');
        let declared = match first.as_bytes() {
            [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, ..] if delimiter.is_ascii() => {
                lines.next();
                notes.push(format!("skipped the line {}", super::quote(first)));
                Some(*delimiter)
            }
            _ => None,
        };
        let with = |delimiter| Self {
            comment: options.comment.clone(),
            allows_non_finite: options.non_finite,
            ..Self::plain(delimiter)
        };
        if let Some(delimiter) = options.delimiter.map(|delimiter| delimiter as u8).or(declared) {
            return with(delimiter);
        }
        // Beside decimal commas, a comma can separate only quoted fields.
        let commas_separate = options.decimal != Some(',')
            || lines.clone().take(64).any(|it| it.text.contains("\",") || it.text.contains(",\""));
        let candidates = DELIMITERS.into_iter().rev().filter(|&it| it != b',' || commas_separate);
        let fits = candidates.map(|it| (with(it).fit(lines.clone()), it)).filter(|(fit, _)| *fit > 0);
        // With no delimiter in sight there is one column.
        let Some((_, delimiter)) = fits.max_by_key(|(fit, _)| *fit) else { return with(b'\t') };
        if delimiter != b',' {
            let name = match delimiter {
                b'\t' => "tabs",
                b';' => "semicolons",
                b'|' => "bars",
                _ => "spaces",
            };
            notes.push(format!("fields are separated by {name}; {DELIMITER} overrides this"));
        }
        with(delimiter)
    }

    /// How much the first records look like rows of numbers when cut this way.
    fn fit(&self, mut lines: Lines) -> usize {
        let score = |Line { text, .. }: Line| {
            let text =
                &text[..(0..=text.len().min(1024)).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0)];
            let numeric = |field: Field| matches!(kind(&field.text), Kind::Number | Kind::Missing);
            // The comma in `a;b;1,5` would leave a name and a number.
            let splits_number = self.fields(text).next().is_some_and(|first| {
                !first.quoted
                    && first.text.rsplit_once([';', '\t']).is_some_and(|(_, end)| kind(end) == Kind::Number)
            });
            match &Vec::from_iter(self.fields(text).take(JUDGED_FIELDS).map(numeric))[..] {
                [] | [_] => 0,
                [first, rest @ ..] if !splits_number && rest.iter().take(FOLLOWING_NUMBERS).all(|&it| it) => {
                    4 + usize::from(*first)
                }
                all => usize::from(all.contains(&true)),
            }
        };
        self.records(&mut lines).take(64).map(score).sum()
    }

    pub fn kind(&self, text: &str) -> Kind {
        match kind(text) {
            Kind::Missing if self.allows_non_finite && non_finite(text).is_some() => Kind::Number,
            other => other,
        }
    }

    pub fn guesses_comments(&self) -> bool {
        self.comment.is_none()
    }

    pub fn records<'t>(&self, lines: &mut Lines<'t>) -> impl Iterator<Item = Line<'t>> {
        std::iter::from_fn(|| self.next_item(lines)).filter_map(|item| match item {
            Item::Record(line) => Some(line),
            _ => None,
        })
    }

    pub fn next_item<'t>(&self, lines: &mut Lines<'t>) -> Option<Item<'t>> {
        let start = lines.clone();
        let line = lines.next()?;
        let text = line.text.trim_start_matches([' ', '\u{feff}']);
        if let Some(comment) = self.comment_in(text) {
            return Some(Item::Comment(line, comment));
        }
        if text.chars().all(|c| is_padding(c) || c == char::from(self.delimiter)) {
            return Some(Item::Blank(line));
        }
        let record = if self.is_literal { line } else { lines.complete_record(&start, line, self.delimiter) };
        Some(Item::Record(Line { text: self.without_remark(record.text), ..record }))
    }

    fn comment_in<'t>(&self, text: &'t str) -> Option<&'t str> {
        if let Some(mark) = &self.comment {
            return text.strip_prefix(mark.as_str()).filter(|_| !mark.is_empty());
        }
        let comment = ["#", "%", "//"].iter().find_map(|mark| text.strip_prefix(mark))?;
        let first = self.fields(text).next()?.text;
        let names_a_column = first == "#"
            && self.delimiter != b' '
            && self.fields(text).nth(1).is_some_and(|it| !it.is_blank());
        (kind(&first) != Kind::Missing && !names_a_column).then_some(comment)
    }

    /// Cuts a comment that follows the last number of a line.
    pub fn without_remark<'t>(&self, text: &'t str) -> &'t str {
        let Some(at) = memchr::memchr(b'#', text.as_bytes()) else { return text };
        let (before, remark) = text.split_at(at);
        let after_number = || {
            self.fields(before.trim_end()).last().is_some_and(|last| self.kind(&last.text) == Kind::Number)
        };
        let is_remark = before.ends_with([' ', '\t'])
            && remark.starts_with("# ")
            && self.comment_in(remark).is_some()
            && after_number();
        if is_remark && before.matches('"').count().is_multiple_of(2) { before } else { text }
    }

    pub fn fields<'t>(&self, text: &'t str) -> impl Iterator<Item = Field<'t>> + use<'t, '_> {
        let mut rest = Some(text);
        std::iter::from_fn(move || self.next_field(&mut rest))
    }

    /// Takes one field, trimmed and unquoted, off the front of `rest`.
    pub fn next_field<'t>(&self, rest: &mut Option<&'t str>) -> Option<Field<'t>> {
        let (delimiter, by_runs) = (char::from(self.delimiter), self.delimiter == b' ');
        let is_padding = |c: char| is_padding(c) && (c.is_ascii() || !self.is_literal);
        let text = rest.take()?.trim_start_matches(|c| is_padding(c) && (by_runs || c != delimiter));
        if by_runs && text.is_empty() {
            return None;
        }
        let closed = text
            .strip_prefix('"')
            .filter(|_| !self.is_literal)
            .and_then(closing_quote)
            .map_or(0, |at| at + 2);
        let ends_field = |byte: u8| byte == self.delimiter || by_runs && byte == b'\t';
        let end = text.bytes().skip(closed).position(ends_field).map(|at| closed + at);
        *rest = end.map(|end| &text[end + 1..]);
        let field = text[..end.unwrap_or(text.len())].trim_end_matches(is_padding);
        if closed == 0 || closed != field.len() {
            return Some(Field { text: field.into(), quoted: false });
        }
        let inside = field[1..closed - 1].trim_matches(is_padding);
        let text = if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { inside.into() };
        Some(Field { text, quoted: true })
    }
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}')
}

/// The place of the first quote that is not doubled.
fn closing_quote(text: &str) -> Option<usize> {
    let mut at = 0;
    loop {
        at += text[at..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        at += 2;
    }
}
