//! A sheet of an .xlsx, .xlsb, .xls or .ods workbook. It is printed as text, so that the rules for text tables apply.

use std::fmt::Write;
use std::ops::ControlFlow;

use calamine::Data;

use super::workbook::{Workbook, unreadable};
use crate::io::table::vectors;
use crate::io::{ReadOptions, limits, parse_table, text};
use crate::{Error, Matrix, Result, memory};

pub fn read(bytes: &[u8], member: Option<&str>, options: &ReadOptions) -> Result<Matrix<'static>> {
    let mut workbook = Workbook::open(bytes)?;
    let mut names = workbook.sheet_names();
    let count = names.len();
    if member.is_none() && count > 1 {
        let has_data =
            names.iter().map(|name| has_numbers(&mut workbook, name)).collect::<Result<Vec<_>>>()?;
        names =
            names.into_iter().zip(has_data).filter_map(|(name, has_data)| has_data.then_some(name)).collect();
    }
    let name = &names[limits::choose_member(&names, member)?];
    let options = options.clone().delimiter('\t').decimal(options.decimal.or(Some('.')));
    let options = options.clone().comment(options.comment.unwrap_or_default());
    let mut matrix = parse_table(&printed(&mut workbook, name, &options)?, None, &options)?;
    let note = format!("read {}, the only sheet with numbers", limits::quote(name));
    matrix.origin_mut().marked_notes.splice(0..0, (names.len() < count).then_some(note));
    matrix.origin_mut().is_text = true;
    Ok(matrix)
}

fn has_numbers(workbook: &mut Workbook, sheet: &str) -> Result<bool> {
    let mut found = false;
    workbook.for_each_stored(sheet, &mut |_, cell| {
        found = match cell {
            Data::String(text) => text::plain_number(text).is_some() || vectors::is_vector(text),
            cell => matches!(cell, Data::Float(_) | Data::Int(_) | Data::Bool(_)),
        };
        Ok(if found { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    Ok(found)
}

/// Line n is row n, and every line has as many tabs.
fn printed(workbook: &mut Workbook, sheet: &str, options: &ReadOptions) -> Result<String> {
    let (mut rows, mut width) = (Vec::<(usize, usize, String)>::new(), 0);
    workbook.for_each_cell(sheet, &mut |[row, column], cell| {
        if rows.last().is_none_or(|last| last.0 < row) {
            rows.push((row, 0, String::new()));
        } else if rows.last().is_some_and(|last| (last.0, last.1) >= (row, column)) {
            return Err(unreadable("its cells are out of order"));
        }
        width = width.max(column);
        if (row + 1) as f64 * (width + 1) as f64 > limits::most_inflated(0) as f64 {
            let error =
                Error::input(format!("line {}, column {}: the sheet is too large", row + 1, column + 1));
            return Err(error.with_hint("clear any stray cell, or save the sheet as CSV"));
        }
        let (_, tabs, line) = rows.last_mut().expect("a row");
        line.extend(std::iter::repeat_n('\t', column - *tabs));
        *tabs = column;
        print(cell, options.decimal == Some(','), line).expect("writing to memory");
        memory::check().map(ControlFlow::Continue)
    })?;
    let height = rows.last().map_or(0, |last| last.0 + 1);
    let len = height * (width + 1) + rows.iter().map(|(_, tabs, line)| line.len() - tabs).sum::<usize>();
    memory::require(len as f64, "the sheet")?;
    let (mut text, mut rows) = (String::with_capacity(len), rows.into_iter().peekable());
    for row in 0..height {
        let (_, tabs, line) = rows.next_if(|next| next.0 == row).unwrap_or_default();
        text.push_str(&line);
        text.extend(std::iter::repeat_n('\t', width - tabs).chain(['\n']));
    }
    Ok(text)
}

fn print(cell: &Data, has_decimal_comma: bool, line: &mut String) -> std::fmt::Result {
    match cell {
        // Digits alone would claim that a large float is an exact integer.
        Data::Float(value) => {
            let digits = zmij::Buffer::new().format(*value).trim_end_matches(".0").to_owned();
            write!(line, "{}", if has_decimal_comma { digits.replace('.', ",") } else { digits })
        }
        Data::String(text) if text.trim().is_empty() => Ok(()),
        Data::String(text) => {
            write!(line, "\"{}\"", text.replace('"', "\"\"").replace(['\n', '\r', '\t'], " "))
        }
        Data::DateTime(span) if span.is_duration() => {
            let seconds = (span.as_f64() * 86_400.0).round() as i64;
            write!(line, "{}:{:02}:{:02}", seconds / 3600, seconds.abs() / 60 % 60, seconds.abs() % 60)
        }
        Data::DateTime(moment) => match moment.to_ymd_hms_milli() {
            (.., hour, minute, second, _) if moment.as_f64() < 1.0 => {
                write!(line, "{hour:02}:{minute:02}:{second:02}")
            }
            (year, month, day, 0, 0, 0, _) => write!(line, "{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                write!(line, "{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        Data::DateTimeIso(moment) => {
            write!(line, "{}", moment.trim_end_matches("T00:00:00").replace('T', " "))
        }
        other => write!(line, "{other}"),
    }
}
