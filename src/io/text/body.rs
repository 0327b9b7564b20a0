//! Parses the rows of a table, on all threads, against a known layout.

use std::mem::take;

use super::dialect::Item;
use super::row::Findings;
use super::skipped::Skipped;
use super::{Flag, Lines, Parsed, Parser, Refusal, Role};
use crate::api::spelling::{DECIMAL, ROW_NAMES};
use crate::{memory, threads};

const CHUNK_BYTES: usize = 1 << 18;

/// The values come row after row.
pub fn parse(lines: Lines, parser: Parser, notes: &mut Vec<String>) -> Parsed<(Vec<f64>, Findings)> {
    let Parser { dialect, layout, options, .. } = parser;
    let chunks = cut_into_chunks(lines, parser, notes)?;
    let (rows, columns) = (chunks.iter().map(|chunk| chunk.rows).sum::<usize>(), layout.columns);
    let bytes_a_row = 8 * columns + if layout.roles.contains(&Role::Name) { 128 } else { 0 };
    memory::require(rows as f64 * bytes_a_row as f64, &format!("a {rows}×{columns} table"))
        .map_err(|error| error.with_hint("save it as .npy, which is mapped and not loaded"))?;
    let mut values = memory::zeroed(rows * columns);
    let mut parse_with = |mark| parse_chunks(Parser { mark, ..parser }, &chunks, &mut values);
    let findings = match options.decimal {
        Some(mark) => parse_with(mark)?,
        None => with_likelier_mark(dialect.delimiter, parse_with, notes)?,
    };
    let padded = || format!("the first column has leading zeros, and is data; {ROW_NAMES} overrides this");
    notes.extend((findings.has_leading_zeros && options.row_names.is_none()).then(padded));
    notes.extend(findings.grouped.then(|| "digits are grouped in thousands".into()));
    notes.extend(findings.trailing_separators.then(|| "skipped empty fields at the ends of rows".into()));
    Ok((values, findings))
}

/// Parses with a decimal point, and again with a comma if the numbers call for it.
fn with_likelier_mark(
    delimiter: u8,
    mut parse_with: impl FnMut(char) -> Parsed<Findings>,
    notes: &mut Vec<String>,
) -> Parsed<Findings> {
    // Spreadsheets separate by semicolons just where the comma is the decimal mark.
    let european = delimiter == b';';
    let suits_other_mark = |it: &Refusal| matches!(it.offers[..], [Flag::Decimal(_)]);
    let with_comma = match parse_with('.') {
        Err(first) if suits_other_mark(&first) => parse_with(',').map_err(|second| {
            if second.line > first.line && !suits_other_mark(&second) { second } else { first }
        }),
        Ok(mut findings) if !findings.mark_is_proven => match (take(&mut findings.doubts), european) {
            ([None, Some(_)], true) => parse_with(','),
            ([_, Some(doubt)], _) | ([Some(doubt), _], true) => {
                return Err(doubt.offering(['.', ','].map(Flag::Decimal)));
            }
            ([point, _], _) => {
                // Between commas, a point that groups thousands is too rare to mention.
                let note = |it| format!("{it}, and was read as the first; {DECIMAL} overrides this");
                notes.extend(point.filter(|_| delimiter != b',').map(note));
                return Ok(findings);
            }
        },
        with_point => return with_point,
    };
    notes.push(format!("the decimal mark is a comma; {DECIMAL} overrides this"));
    with_comma
}

struct Chunk<'t> {
    lines: Lines<'t>,
    rows: usize,
}

fn cut_into_chunks<'t>(
    mut lines: Lines<'t>,
    parser: Parser,
    notes: &mut Vec<String>,
) -> Parsed<Vec<Chunk<'t>>> {
    let (dialect, mut skipped, mut chunks) = (parser.dialect, Skipped::default(), Vec::<Chunk>::new());
    while let (start, Some(item)) = (lines.clone(), dialect.next_item(&mut lines)) {
        match item {
            Item::Blank(line) => skipped.blank(line, dialect.delimiter),
            Item::Comment(line, text) => skipped.comment(line, text, parser)?,
            Item::Record(line) if line.number < parser.layout.first_row => {
                if dialect.fields(line.text).all(|field| field.is_blank()) {
                    skipped.blank(line, dialect.delimiter);
                }
            }
            Item::Record(line) => {
                skipped.row();
                match chunks.last_mut() {
                    Some(last) if last.lines.rest.len() - start.rest.len() < CHUNK_BYTES => last.rows += 1,
                    _ => chunks.push(Chunk { lines: start, rows: 1 }),
                }
                // This row must fail, and stopping here keeps the table in proportion to the text.
                if line.text.len() + 1 < parser.layout.roles.len() {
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
    for findings in threads::map::<_, Parsed<_>>(shares, threads::COSTLY, parse_chunk) {
        all.absorb(findings?);
    }
    Ok(all)
}
