//! Parses the rows of a table, on all threads, against a known layout.

use rayon::prelude::*;

use super::Lines;
use super::dialect::{Dialect, Item};
use super::layout::Layout;
use super::lines::Fault;
use super::row::{Findings, Parsed, Parser};
use super::skipped::Skipped;
use crate::api::spelling::DECIMAL;
use crate::io::ReadOptions;
use crate::threads::InDefaultMode;
use crate::{Result, memory};

const CHUNK_BYTES: usize = 1 << 18;

pub struct Body {
    /// Row after row.
    pub values: Vec<f64>,
    pub row_names: Option<Vec<String>>,
    /// Whether some integer is too long for f64.
    pub is_rounded: bool,
    /// The number of the line of the last row.
    pub last_line: usize,
}

pub fn parse(
    lines: Lines,
    dialect: &Dialect,
    layout: &Layout,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Body> {
    let chunks = cut_into_chunks(lines, dialect, layout, notes)?;
    let rows: usize = chunks.iter().map(|chunk| chunk.rows).sum();
    let columns = layout.columns;
    let bytes_a_row = 8 * columns + if layout.has_row_names() { 128 } else { 0 };
    memory::require(rows as f64 * bytes_a_row as f64, &format!("a {rows}×{columns} table"))
        .map_err(|error| error.with_hint("save it as .npy, which is mapped and not loaded"))?;
    let mut values = memory::zeroed(rows * columns);
    let mut parse_with = |mark| parse_chunks(Parser { dialect, layout, options, mark }, &chunks, &mut values);
    let (mark, findings) = match options.decimal {
        Some(mark) => (mark, parse_with(mark).map_err(|fault| fault.error)?),
        None => with_likelier_mark(dialect, parse_with)?,
    };
    if mark == ',' && options.decimal.is_none() {
        notes.push(format!("the decimal mark is a comma; {DECIMAL} overrides this"));
    }
    // Between commas, a point that groups thousands is too rare to mention.
    if let [Some(doubt), _] = &findings.doubts
        && options.decimal.is_none()
        && !findings.mark_is_proven
        && mark == '.'
        && dialect.delimiter != b','
    {
        notes.push(format!("{}, and was read as the first; {DECIMAL} overrides this", doubt.marked()));
    }
    if findings.grouped {
        notes.push("digits are grouped in thousands".into());
    }
    if findings.trailing_separators {
        notes.push("skipped empty fields at the ends of rows".into());
    }
    Ok(Body {
        values,
        row_names: layout.has_row_names().then_some(findings.names),
        is_rounded: findings.is_rounded,
        last_line: chunks.last().map_or(0, |chunk| chunk.last_line),
    })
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
    last_line: usize,
}

fn cut_into_chunks<'t>(
    mut lines: Lines<'t>,
    dialect: &Dialect,
    layout: &Layout,
    notes: &mut Vec<String>,
) -> Result<Vec<Chunk<'t>>> {
    let mut chunks: Vec<Chunk> = Vec::new();
    let mut skipped = Skipped::default();
    while let (start, Some(item)) = (lines.clone(), dialect.next_item(&mut lines)) {
        match item {
            Item::Blank(line) => skipped.blank(line, dialect),
            Item::Comment(line, text) => skipped.comment(line, text, dialect, layout)?,
            Item::Record(line) if line.number < layout.lines.first_row => {}
            Item::Record(line) => {
                skipped.row();
                match chunks.last_mut() {
                    Some(chunk) if chunk.lines.bytes_left() - start.bytes_left() < CHUNK_BYTES => {
                        (chunk.rows, chunk.last_line) = (chunk.rows + 1, line.number)
                    }
                    _ => chunks.push(Chunk { lines: start, rows: 1, last_line: line.number }),
                }
                // This row must fail, and stopping here keeps the table in proportion to the text.
                if line.text.len() < layout.width() {
                    break;
                }
            }
        }
    }
    skipped.add_notes(notes);
    Ok(chunks)
}

fn parse_chunks(parser: Parser, chunks: &[Chunk], mut values: &mut [f64]) -> Parsed<Findings> {
    let columns = parser.layout.columns;
    let shares =
        chunks.iter().map(|chunk| (chunk, values.split_off_mut(..chunk.rows * columns).expect("room")));
    let parse_chunk = |(chunk, values): (&Chunk, &mut [f64])| {
        let (mut lines, mut findings) = (chunk.lines.clone(), Findings::default());
        for (row, line) in values.chunks_mut(columns).zip(parser.dialect.records(&mut lines)) {
            parser.parse_row(line, row, &mut findings)?;
        }
        Ok(findings)
    };
    let mut all = Findings::default();
    for findings in
        Vec::from_iter(shares).into_par_iter().in_default_mode().map(parse_chunk).collect::<Vec<Parsed<_>>>()
    {
        all.absorb(findings?);
    }
    Ok(all)
}
