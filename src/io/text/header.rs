//! Whether a row names the columns.

use super::hints::settle_header;
use super::sample::{Cell, Record, counts_from, even_step};
use super::table::{Table, is_period};
use crate::api::spelling::HEADER;
use crate::{Error, Result};

/// Whether the first row of `table` is a header, although it is all numbers.
pub fn numbers_are_names(table: &Table, notes: &mut Vec<String>) -> Result<bool> {
    let (&Table { margin, named, .. }, first, below) = (table, table.rows[0], &table.rows[1..]);
    if below.is_empty() || first.cells.len() <= margin {
        return Ok(false);
    }
    let has_corner = first.cells[margin].text.is_empty();
    let start = margin + usize::from(named || has_corner);
    let names = &first.cells[start..];
    let data = || below.iter().flat_map(|record| record.cells.iter().skip(start));
    if !names.is_empty() && names.iter().all(|cell| cell.quoted) && !data().any(|cell| cell.quoted) {
        return Ok(names.iter().all(|cell| !cell.text.contains(',')));
    }
    if has_corner {
        let index = || below.iter().filter_map(|record| record.cells.get(margin));
        let counted = below.len() > 1 && (counts_from(0, index()) || counts_from(1, index()));
        return Ok(named || counted || counts_from(0, names));
    }
    let Some(values) = names.iter().map(Cell::integer).collect::<Option<Vec<_>>>() else { return Ok(false) };
    let is_ordered =
        values.len() >= 2 && (values.is_sorted_by(|x, y| x < y) || values.is_sorted_by(|x, y| x > y));
    let all_fractional = data().all(|cell| cell.integer().is_none());
    let doubtful = if counts_from(0, names) {
        // pandas names columns 0, 1, 2 and writes every float with a point.
        if all_fractional && values.len() >= 2 {
            return Ok(true);
        }
        let keeps_counting = counts_from(values.len() as i64, below[0].cells.iter().skip(start));
        let doubtful = all_fractional || values.len() >= 3 && !keeps_counting;
        if !doubtful {
            let line = first.line.number;
            notes.push(format!("line {line} counts from 0 but was read as data; {HEADER} overrides this"));
        }
        doubtful
    } else if !names.is_empty()
        && names.iter().all(is_period)
        && !below[0].cells.iter().skip(start).all(is_period)
    {
        let stand_alone = !data().any(|cell| is_about(cell, values[0]));
        let is_series = even_step(&values).is_some_and(|step| step.abs() == 1 || values.len() >= 3);
        if named && is_ordered && (stand_alone || is_series) {
            return Ok(true);
        }
        let is_beside_text = values.len() == 1 && table.width > margin + 1;
        is_ordered || stand_alone && (all_fractional || values.len() >= 3 || is_beside_text)
    } else {
        is_ordered && values.len() >= 3 && all_fractional && data().count() >= 12
    };
    if doubtful { Err(ambiguous(first)) } else { Ok(false) }
}

/// Whether `cell` is an integer within a factor of two of `value`.
fn is_about(cell: &Cell, value: i64) -> bool {
    cell.integer().is_some_and(|other| (value / 2..=2 * value).contains(&other))
}

pub fn ambiguous(record: &Record) -> Error {
    let row = super::quote(record.line.text);
    record.line.error(format!("{row} could be a header or a row of data")).with_hint(settle_header())
}
