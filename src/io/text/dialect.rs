//! How a text is cut into records and fields.

use std::borrow::Cow;

use super::number::{Kind, kind, non_finite};
use super::{Line, Lines, ReadOptions};

#[derive(Clone)]
pub struct Dialect {
    /// A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    comment: Option<String>,
    /// Quotes and Unicode's spaces are characters like any other.
    is_literal: bool,
    /// NaN and infinity count as numbers.
    allows_non_finite: bool,
    /// `12.5%` counts as a number.
    allows_percentages: bool,
    /// Further spellings of a gap.
    na_values: Vec<String>,
    /// If a line of nothing but delimiters is a row of gaps: the length of those that end the text, which are not.
    trailing_blanks: Option<usize>,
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
        Self {
            delimiter,
            comment: Some(String::new()),
            is_literal: false,
            allows_non_finite: false,
            allows_percentages: false,
            na_values: Vec::new(),
            trailing_blanks: None,
        }
    }

    /// Whatever stands between spaces is a field.
    pub fn words() -> Self {
        Self { is_literal: true, ..Self::plain(b' ') }
    }

    /// With the comments and the values that `options` allow.
    pub fn new(delimiter: u8, options: &ReadOptions) -> Self {
        Self {
            comment: options.comment.clone(),
            allows_non_finite: options.non_finite,
            allows_percentages: options.percentages,
            na_values: options.na_values.clone(),
            ..Self::plain(delimiter)
        }
    }

    /// The same for the rows of a `text` that may have gaps.
    pub fn with_empty_rows(self, text: &str) -> Self {
        let len = text.len() - text.trim_end_matches(|c| self.is_filler(c)).len();
        Self { trailing_blanks: (self.delimiter != b' ').then_some(len), ..self }
    }

    fn is_filler(&self, c: char) -> bool {
        is_padding(c) || c == char::from(self.delimiter)
    }

    /// The number before a per cent sign, if that is allowed.
    pub fn percentage<'t>(&self, text: &'t str) -> Option<&'t str> {
        text.strip_suffix('%').map(str::trim_end).filter(|it| self.allows_percentages && !it.is_empty())
    }

    pub fn kind(&self, text: &str) -> Kind {
        match kind(self.percentage(text).unwrap_or(text)) {
            Kind::Missing if self.allows_non_finite && non_finite(text).is_some() => Kind::Number,
            Kind::Number => Kind::Number,
            _ if self.na_values.iter().any(|spelling| spelling == text) => Kind::Missing,
            other => other,
        }
    }

    /// Infinity, and the stars of a number that was too wide to print, are no gaps.
    pub fn is_gap(&self, text: &str) -> bool {
        let is_too_large = non_finite(text).is_some_and(f64::is_infinite) || text.starts_with('*');
        self.kind(text) == Kind::Missing && !is_too_large
            || self.na_values.iter().any(|spelling| spelling == text)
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
        if text.chars().all(|c| self.is_filler(c)) {
            let is_row = text.as_bytes().contains(&self.delimiter)
                && self.trailing_blanks.is_some_and(|len| lines.rest.len() > len);
            return Some(if is_row { Item::Record(line) } else { Item::Blank(line) });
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

    pub fn names(&self, text: &str) -> Vec<String> {
        self.fields(text).map(|field| field.text.into_owned()).collect()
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
