//! Whether the first column names the rows.

use super::hints::settle_row_names;
use super::sample::{Record, counts_from};
use super::table::Table;
use crate::Result;
use crate::api::spelling::{ROW_NAMES, SKIP_ROWS};

/// Names that programs and people give to a column of row labels.
const INDEX_NAMES: [&str; 9] =
    ["#", "id", "index", "row", "rowname", "row.names", "unnamed: 0", "...1", "_row"];

/// Fewer rows than this may count up by chance.
const TELLING_ROWS: usize = 3;

pub fn first_column_is_names(
    table: &Table,
    header: Option<&Record>,
    notes: &mut Vec<String>,
) -> Result<bool> {
    if table.width <= table.margin + 1 || table.rows.is_empty() {
        return Ok(false);
    }
    if table.named || is_alone_in_quotes(table) {
        return Ok(true);
    }
    match header {
        Some(header) if header.width + 1 == table.width => below_a_short_header(table, header),
        Some(header) if is_named_as_an_index(table, header) => Ok(true),
        _ => check_counting(table, header.is_some(), notes).map(|()| false),
    }
}

/// A quoted number with a comma in it is quoted for that reason.
fn is_alone_in_quotes(table: &Table) -> bool {
    table.column(table.margin).all(|cell| cell.quoted && !cell.text.contains(','))
        && !table.column(table.margin + 1).any(|cell| cell.quoted)
}

fn counts_the_rows(table: &Table) -> bool {
    [0, 1].into_iter().any(|first| counts_from(first, table.column(table.margin)))
}

/// R leaves the corner out of its header, but so does a title of the wrong width.
fn below_a_short_header(table: &Table, header: &Record) -> Result<bool> {
    if counts_the_rows(table) {
        return Ok(true);
    }
    let cause = "the header is one field short, so the first column may or may not name the rows";
    let way_out = format!("say {} if it does, or skip a title with {SKIP_ROWS}", ROW_NAMES.set_to("yes"));
    Err(header.line.error(cause).with_hint(way_out))
}

fn is_named_as_an_index(table: &Table, header: &Record) -> bool {
    let Some(corner) = header.cells.get(table.margin) else { return false };
    let holds_integers = table.column(table.margin).all(|cell| cell.integer().is_some());
    corner.text.is_empty() || holds_integers && INDEX_NAMES.contains(&corner.text.to_lowercase().as_str())
}

/// A column that counts is read as data with a note, unless it looks just like the index that
/// pandas writes: whole numbers from 0, beside floats that all have a point.
fn check_counting(table: &Table, has_header: bool, notes: &mut Vec<String>) -> Result<()> {
    let mut others = table.rows.iter().flat_map(|row| row.cells.iter().skip(table.margin + 1));
    let like_pandas = !has_header
        && counts_from(0, table.column(table.margin))
        && others.all(|cell| cell.integer().is_none());
    let is_telling = table.rows.len() >= TELLING_ROWS;
    if like_pandas && is_telling {
        let cause = "the first column counts from 0, so it could be an index or data";
        return Err(table.rows[0].line.error_at(table.margin, cause).with_hint(settle_row_names()));
    }
    if counts_the_rows(table) && (is_telling || like_pandas && table.rows.len() > 1) {
        notes.push(format!(
            "the first column counts the rows but was read as data; {ROW_NAMES} overrides this"
        ));
    }
    Ok(())
}
