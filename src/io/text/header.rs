//! Whether a row names the columns.

use super::hints::settle_header;
use super::labels::{YEARS, is_compact_date};
use super::number::{Kind, kind};
use super::sample::{Cell, Record, counts_from, even_step};
use super::table::Table;
use crate::api::spelling::HEADER;
use crate::{Error, Result};

/// Whether a row that is not all numbers is made of names, and is not data with a slip in it.
pub fn is_wordy(record: &Record) -> bool {
    let (numbers, quantities) = (record.count(Kind::Number), quantities(record));
    let dates = record.cells.iter().filter(|cell| cell.kind == Kind::Digits && cell.is_text()).count();
    let words = record.count(Kind::Word) + record.count(Kind::Quantity) - quantities;
    // Such as 400nm: several of them are names, and one is a slip.
    let with_units = record.count(Kind::Digits) - dates;
    let after_first = record.cells.get(record.indent() + 1..).unwrap_or_default();
    let name_then_gaps = !after_first.is_empty() && after_first.iter().all(|cell| cell.kind == Kind::Missing);
    match numbers {
        0 => {
            !name_then_gaps
                && (with_units >= 2.max(quantities + 1) || words + dates > with_units + quantities)
        }
        _ => words > numbers + quantities,
    }
}

/// The number of cells such as `$5`, but for the percentages that R and pandas name quantiles by.
pub fn quantities(record: &Record) -> usize {
    let cells = record.cells.iter().filter(|cell| cell.kind == Kind::Quantity);
    let percentages: Option<Vec<f64>> = cells.map(|cell| cell.text.strip_suffix('%')?.parse().ok()).collect();
    let are_quantiles = percentages.is_some_and(|values| {
        let is_symmetric = matches!(values[..], [low, _, .., high] if low + high == 100.0);
        values.is_sorted_by(|x, y| x < y) && (is_symmetric || record.indent() > 0)
    });
    if are_quantiles { 0 } else { record.count(Kind::Quantity) }
}

/// Whether at least half of the filled `cells` are numbers, or stand for them: `12kg`, `USD 1.50`, `ND`.
pub fn are_amounts(cells: &[Cell]) -> bool {
    let is_fraction = |word: &str| word.contains(['.', ',']) && kind(word) == Kind::Number;
    let is_amount =
        |cell: &&Cell| !cell.is_text() || cell.text == "ND" || cell.text.split(' ').any(is_fraction);
    let filled = || cells.iter().filter(|cell| cell.kind != Kind::Missing);
    let amounts = filled().filter(is_amount).count();
    amounts > 0 && 2 * amounts >= filled().count()
}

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

/// A year, or a date in digits alone.
pub fn is_period(cell: &Cell) -> bool {
    cell.integer().is_some_and(|value| YEARS.contains(&value)) || is_compact_date(&cell.text)
}

/// Whether `cell` is an integer within a factor of two of `value`.
fn is_about(cell: &Cell, value: i64) -> bool {
    cell.integer().is_some_and(|other| (value / 2..=2 * value).contains(&other))
}

pub fn ambiguous(record: &Record) -> Error {
    let row = super::quote(record.line.text);
    record.line.error(format!("{row} could be a header or a row of data")).with_hint(settle_header())
}
