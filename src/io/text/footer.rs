//! What stands below or beside the data: footnotes and totals.

use ndarray::{ArrayView2, Axis};

use super::{Lines, quote};
use crate::api::spelling::SKIP_FOOTER;
use crate::{Error, Result};

const TOTAL_NAMES: [&str; 9] =
    ["total", "totals", "grand total", "sum", "all", "summe", "gesamt", "totale", "合計"];

/// `text` without its last `count` lines, not counting those that are blank or only separators.
pub fn without_footer(mut text: &str, count: usize) -> &str {
    for _ in 0..count.min(text.len()) {
        let last = text.trim_end_matches(|c: char| !c.is_alphanumeric());
        text = &text[..last.rfind(['\n', '\r']).unwrap_or(0)];
    }
    text
}

/// The count for [`without_footer`] that leaves out the line `first` and all below it.
fn footer_from(lines: Lines, first: usize) -> usize {
    lines.filter(|line| line.number >= first && line.text.contains(char::is_alphanumeric)).count()
}

/// Refuses a last row that is called a total and is one. A last column like that gets a note, as
/// it may well be a feature.
pub fn check_totals(
    values: ArrayView2<f64>,
    names: &[Option<Vec<String>>; 2],
    (lines, last_line): (Lines, usize),
    notes: &mut Vec<String>,
) -> Result<()> {
    let called_total = |axis: usize| {
        let name = names[axis].as_ref().filter(|names| names.len() > 1)?.last()?;
        TOTAL_NAMES.contains(&name.to_lowercase().trim_end_matches(':')).then(|| quote(name))
    };
    let is_unnamed =
        names[0].as_ref().is_some_and(|names| names.len() > 2 && names[names.len() - 1].is_empty());
    if is_unnamed {
        let leave_out = SKIP_FOOTER.set_to(footer_from(lines, last_line));
        notes.push(format!(
            "the last row has no name, and was read as data; if it is a total, say {leave_out}"
        ));
    } else if let Some(name) = called_total(0) {
        let (leave_out, keep) = (SKIP_FOOTER.set_to(footer_from(lines, last_line)), SKIP_FOOTER.set_to(0));
        let (rest, last) = values.split_at(Axis(0), values.nrows() - 1);
        let mut columns = rest.columns().into_iter().zip(last);
        if columns.all(|(column, total)| (column.sum() - total).abs() <= 0.01 * column.mapv(f64::abs).sum()) {
            return Err(Error::input(format!("the last row, {name}, is the sum of the others"))
                .with_hint(format!("say {leave_out} to leave it out, or {keep} to keep it")));
        }
        notes.push(format!("the last row, {name}, was read as data; {leave_out} leaves it out"));
    }
    notes.extend(called_total(1).map(|name| format!("the last column, {name}, was read as data")));
    Ok(())
}
