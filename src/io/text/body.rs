//! Parses the rows of a table, on all threads, against a known layout.

use rayon::prelude::*;

use super::dialect::{Dialect, Item};
use super::header::SETTLE_HEADER;
use super::layout::{Layout, SETTLE_ROW_NAMES};
use super::number::{Kind, kind, number};
use super::sample::Record;
use super::{Line, Lines, quote};
use crate::{Error, Result, memory};

const CHUNK_BYTES: usize = 1 << 18;
const SETTLE_DECIMAL: &str =
    "name the decimal mark with --decimal . or --decimal , (--decimal-a, --decimal-b for one file)";

/// The numbers, row after row, and the row names.
pub fn parse(
    lines: Lines,
    dialect: &Dialect,
    layout: &Layout,
    decimal: Option<char>,
    notes: &mut Vec<String>,
) -> Result<(Vec<f64>, Option<Vec<String>>)> {
    let chunks = cut_into_chunks(lines, dialect, layout, notes)?;
    let rows: usize = chunks.iter().map(|chunk| chunk.rows).sum();
    let columns = layout.width - layout.first_number();
    let bytes_a_row = 8 * columns + if layout.has_row_names { 128 } else { 0 };
    memory::require(rows as f64 * bytes_a_row as f64, &format!("a {rows}×{columns} table"))
        .map_err(|error| error.with_hint("save it as .npy, which is mapped and not loaded"))?;
    let mut values = memory::zeroed(rows * columns);
    let mut parse_with = |mark| Parser { dialect, layout, mark }.parse(&chunks, &mut values);
    let (mark, findings) = match decimal {
        Some(mark) => (mark, parse_with(mark).map_err(|fault| fault.error)?),
        None => with_likelier_mark(dialect, parse_with)?,
    };
    if mark == ',' && decimal.is_none() {
        notes.push("the decimal mark is a comma; --decimal overrides this".into());
    }
    if findings.grouped {
        notes.push("digits are grouped in thousands".into());
    }
    if findings.trailing_separators {
        notes.push("skipped empty fields at the ends of rows".into());
    }
    Ok((values, layout.has_row_names.then_some(findings.names)))
}

/// Parses with a decimal point, and again with a comma if the numbers call for it.
fn with_likelier_mark(
    dialect: &Dialect,
    mut parse_with: impl FnMut(char) -> Parsed<Findings>,
) -> Result<(char, Findings)> {
    let with_point = match parse_with('.') {
        Ok(findings) => findings,
        Err(fault) if !fault.suits_other_mark => return Err(fault.error),
        Err(first) => {
            let further = |second: Fault| {
                if second.line > first.line && !second.suits_other_mark { second } else { first }
            };
            return Ok((',', parse_with(',').map_err(|second| further(second).error)?));
        }
    };
    // Spreadsheets separate by semicolons just where the comma is the decimal mark.
    let european = dialect.delimiter == b';';
    match with_point.doubts {
        _ if with_point.mark_is_proven => Ok(('.', with_point)),
        [None, Some(_)] if european => Ok((',', parse_with(',').map_err(|fault| fault.error)?)),
        [_, Some(doubt)] => Err(doubt),
        [Some(doubt), _] if european => Err(doubt),
        _ => Ok(('.', with_point)),
    }
}

struct Chunk<'t> {
    lines: Lines<'t>,
    rows: usize,
}

fn cut_into_chunks<'t>(
    mut lines: Lines<'t>,
    dialect: &Dialect,
    layout: &Layout,
    notes: &mut Vec<String>,
) -> Result<Vec<Chunk<'t>>> {
    let mut chunks: Vec<Chunk> = Vec::new();
    let (mut comments, mut gaps, mut blanks) = (0, 0, 0);
    while let (start, Some(item)) = (lines.clone(), dialect.next_item(&mut lines)) {
        match item {
            Item::Blank => blanks += 1,
            Item::Comment(line, text) => {
                let named_row = |record: Record| record.width == layout.width && record.is_numeric();
                if layout.has_row_names
                    && !text.starts_with(' ')
                    && dialect.guesses_comments()
                    && named_row(Record::new(line, dialect))
                {
                    return Err(line
                        .error("this could be a comment or a row with an odd name")
                        .with_hint("say --comment '' to read it as a row, or --comment '#' to skip it"));
                }
                comments += 1;
            }
            Item::Record(line) if line.number < layout.first_line => {}
            Item::Record(line) => {
                gaps += if chunks.is_empty() { 0 } else { blanks };
                blanks = 0;
                match chunks.last_mut() {
                    Some(chunk) if chunk.lines.bytes_left() - start.bytes_left() < CHUNK_BYTES => {
                        chunk.rows += 1
                    }
                    _ => chunks.push(Chunk { lines: start, rows: 1 }),
                }
                // This row must fail, and stopping here keeps the table in proportion to the text.
                if line.text.len() < layout.width {
                    break;
                }
            }
        }
    }
    notes.extend(
        (comments > 0).then(|| format!("skipped {comments} comment line(s); --comment overrides this")),
    );
    notes.extend((gaps > 0).then(|| format!("skipped {gaps} blank line(s) between rows")));
    Ok(chunks)
}

/// What parsing turned up besides numbers.
#[derive(Default)]
struct Findings {
    names: Vec<String>,
    /// Some number can be read only with this decimal mark.
    mark_is_proven: bool,
    /// The first numbers like 1.234 and like 1,234, which either mark would explain.
    doubts: [Option<Error>; 2],
    grouped: bool,
    trailing_separators: bool,
}

struct Fault {
    line: usize,
    error: Error,
    suits_other_mark: bool,
}

type Parsed<T> = std::result::Result<T, Fault>;

struct Parser<'p> {
    dialect: &'p Dialect,
    layout: &'p Layout,
    mark: char,
}

impl Parser<'_> {
    fn parse(&self, chunks: &[Chunk], mut values: &mut [f64]) -> Parsed<Findings> {
        let columns = self.layout.width - self.layout.first_number();
        let shares =
            chunks.iter().map(|chunk| (chunk, values.split_off_mut(..chunk.rows * columns).expect("room")));
        let parse_chunk = |(chunk, values): (&Chunk, &mut [f64])| {
            let (mut lines, mut findings) = (chunk.lines.clone(), Findings::default());
            for (row, line) in values.chunks_mut(columns).zip(self.dialect.records(&mut lines)) {
                self.parse_row(line, row, &mut findings)?;
            }
            Ok(findings)
        };
        let mut all = Findings::default();
        for findings in Vec::from_iter(shares).into_par_iter().map(parse_chunk).collect::<Vec<Parsed<_>>>() {
            let Findings { names, mark_is_proven, doubts: [point, comma], grouped, trailing_separators } =
                findings?;
            all.names.extend(names);
            all.mark_is_proven |= mark_is_proven;
            all.grouped |= grouped;
            all.trailing_separators |= trailing_separators;
            all.doubts = [all.doubts[0].take().or(point), all.doubts[1].take().or(comma)];
        }
        Ok(all)
    }

    fn parse_row(&self, line: Line, row: &mut [f64], findings: &mut Findings) -> Parsed<()> {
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
            findings.grouped |= text.contains([self.other_mark(), ' ', '\'', '\u{a0}', '\u{202f}']);
            if !findings.mark_is_proven && text.contains(['.', ',']) {
                match number(&text, self.other_mark()) {
                    None => findings.mark_is_proven = true,
                    Some(other) => {
                        findings.doubts[usize::from(text.contains(','))].get_or_insert_with(|| {
                            let cause = format!("{} could be {entry} or {other}", quote(&text));
                            line.error_at(place, cause).with_hint(SETTLE_DECIMAL)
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
        (value.is_finite() && ends_here && !needs_thought).then(|| {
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
            true => "skip a title with --skip-rows, or name the separator with --delimiter",
            false => {
                "every row needs the same number of fields; see also --skip-footer, --delimiter and --decimal"
            }
        };
        Fault { line: line.number, error: error.with_hint(hint), suits_other_mark: false }
    }

    fn not_a_number(&self, line: Line, place: usize, text: &str) -> Fault {
        let shown = quote(text);
        let complex = text.trim_end_matches(')').ends_with(['i', 'j']) && text.contains(['+', '-']);
        let (cause, hint) = match kind(text) {
            Kind::Number => {
                (format!("{shown} does not have the decimal mark {:?}", self.mark), SETTLE_DECIMAL)
            }
            Kind::Missing if text.is_empty() => {
                ("the cell is empty".into(), "fill in or remove missing values")
            }
            Kind::Missing => {
                (format!("{shown} is missing, NaN or infinite"), "fill in or remove such values")
            }
            _ if complex => (format!("{shown} is complex"), "save the real and imaginary parts separately"),
            _ if line.number == self.layout.first_line && self.layout.column_names.is_none() => {
                (format!("{shown} is not a number"), SETTLE_HEADER)
            }
            _ if place == self.layout.margin => (format!("{shown} is not a number"), SETTLE_ROW_NAMES),
            _ => (format!("{shown} is not a number"), "cells must hold plain numbers, without units or text"),
        };
        let error = line.error_at(place, cause).with_hint(hint);
        Fault { line: line.number, error, suits_other_mark: kind(text) == Kind::Number }
    }
}
