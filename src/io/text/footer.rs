//! What stands below or beside the data: footnotes and totals.

use ndarray::{ArrayView1, ArrayView2, Axis};

use super::sample::{MOST_CELLS, Record};
use super::{Flag, Kind, Lines, Parsed, Parser, Refusal, Role, quote};
use crate::Error;
use crate::api::spelling::SKIP_FOOTER;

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

/// Offers to end the table above the line at fault, if no row would be lost.
pub fn offer_to_skip(refusal: Refusal, lines: Lines, Parser { dialect, layout, .. }: Parser) -> Refusal {
    let is_row = |line| {
        let record = Record::new(line, dialect);
        let is_full = record.fields >= layout.roles.len()
            && 2 * record.count(Kind::Number) >= layout.columns.min(MOST_CELLS);
        is_full || record.is_numeric() && record.starts_with(Kind::Number)
    };
    match refusal.line == 0 || lines.clone().filter(|line| line.number >= refusal.line).any(is_row) {
        true => refusal,
        false => refusal.error.offering([Flag::SkipFooter(footer_from(lines, refusal.line))]),
    }
}

/// Refuses a last row that is called a total and is one. A last column like that gets a note, as
/// it may well be a feature.
pub fn check_totals(
    values: ArrayView2<f64>,
    names: &[Option<Vec<String>>; 2],
    (lines, last_line): (Lines, usize),
    Parser { dialect, layout, .. }: Parser,
    notes: &mut Vec<String>,
) -> Parsed<()> {
    let last = |axis: usize| names[axis].as_ref().filter(|names| names.len() > 1)?.last();
    let is_total = |name: &&String| TOTAL_NAMES.contains(&name.to_lowercase().trim_end_matches([':', ' ']));
    // A total is called so in the first column, even if that is dropped.
    let is_dropped = values.nrows() > 1 && layout.roles.get(layout.margin) == Some(&Role::Dropped);
    let line = is_dropped.then(|| lines.clone().find(|line| line.number == last_line)).flatten();
    let dropped_name = line.and_then(|line| dialect.names(line.text).into_iter().nth(layout.margin));
    let name = dropped_name.as_ref().filter(is_total).or(last(0));
    if let Some(name) = name.filter(|name| is_total(name) || name.is_empty() && values.nrows() > 2) {
        let (count, cause) = (footer_from(lines, last_line), format!("the last row, {},", quote(name)));
        let (rest, totals) = values.split_at(Axis(0), values.nrows() - 1);
        let is_sum = |(it, total): (ArrayView1<f64>, &f64)| (it.sum() - total).abs() <= 0.01 * it.abs().sum();
        if !name.is_empty() && rest.columns().into_iter().zip(totals).all(is_sum) {
            let error = Error::input(format!("{cause} is the sum of the others"));
            return Err(error.offering([count, 0].map(Flag::SkipFooter)));
        }
        notes.push(format!("{cause} was read as data; {} leaves it out", SKIP_FOOTER.set_to(count)));
    }
    notes.extend(last(1).filter(is_total).map(|name| format!("the last column, {name}, was read as data")));
    Ok(())
}
