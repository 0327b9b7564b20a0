//! What stands around the data: footnotes, totals and other tables.

use ndarray::ArrayView2;

use super::sample::{MOST_CELLS, Record};
use super::{Flag, Kind, Line, Lines, Parsed, Parser, Refusal, Role, labels, quote};
use crate::Error;
use crate::api::spelling::SKIP_FOOTER;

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
    let below = || lines.clone().filter(|line| line.number >= refusal.line);
    let above = lines.clone().find(|line| line.number + 1 == refusal.line);
    match refusal.line {
        0 => refusal,
        _ if matches!(refusal.offers[..], [Flag::Percentages, ..]) => refusal,
        first if !below().any(is_row) => {
            refusal.error.offering([Flag::SkipFooter(footer_from(lines, first))])
        }
        first
            if above.is_some_and(|line| Record::new(line, dialect).width == 0)
                && !below().take(1).any(is_row) =>
        {
            second_table(lines, first)
        }
        _ => refusal,
    }
}

/// Refuses to skip what has a header and rows of its own, or to read a second header of numbers as a row.
pub fn refuse_other_table(lines: Lines, Parser { dialect, layout, .. }: Parser) -> Parsed<()> {
    let (mut rest, top) = (lines.clone(), layout.header.unwrap_or(layout.first_row));
    let above = dialect.records(&mut rest).take_while(|line| line.number < top);
    let above = Vec::from_iter(above.map(|line| Record::new(line, dialect)));
    let header = layout.header.filter(|_| layout.roles[0] == Role::Name);
    let header = header.and_then(|number| lines.clone().find(|line| line.number == number));
    if let Some(header) = header.filter(|&line| Record::new(line, dialect).is_numeric()) {
        let corner = |line: Line<'_>| dialect.fields(line.text).next().map(|field| field.text.into_owned());
        let mut pairs =
            lines.clone().zip(lines.clone().skip(1)).filter(|(_, line)| line.number > layout.first_row);
        let is_blank = |line: Line| !line.text.contains(char::is_alphanumeric);
        let repeats = |&(above, line): &(Line, Line)| {
            line.text == header.text || is_blank(above) && !is_blank(line) && corner(line) == corner(header)
        };
        if let Some((_, line)) = pairs.find(repeats) {
            return Err(second_table(lines, line.number));
        }
    }
    let is_row = |record: &Record| record.is_numeric() && record.count(Kind::Number) > 1;
    let starts = |[header, first, second]: &[Record; 3]| {
        header.count(Kind::Number) == 0
            && is_row(first)
            && is_row(second)
            && [first, second].iter().all(|it| it.width == header.width)
    };
    let Some(start) = above.array_windows().position(starts) else { return Ok(()) };
    let end = above[start + 1..].iter().find(|record| !is_row(record));
    Err(second_table(lines, end.map_or(top, |record| record.line.number)))
}

fn second_table(lines: Lines, first: usize) -> Refusal {
    let error = Error::input(format!("line {first}: a second table starts here"));
    error.offering([Flag::SkipFooter(footer_from(lines, first)), Flag::SkipRows(first - 1)])
}

/// Refuses a last row that is called a total and is one. A last column like that may well be a feature, so it only
/// gets a note, unless a footer was skipped: then the totals are on both margins.
pub fn check_totals(
    values: ArrayView2<f64>,
    names: &[Option<Vec<String>>; 2],
    (lines, last_line): (Lines, usize),
    Parser { dialect, layout, options, .. }: Parser,
    notes: &mut Vec<String>,
) -> Parsed<()> {
    let last = |axis: usize| names[axis].as_ref().filter(|names| names.len() > 1)?.last();
    let is_total = |name: &&String| labels::is_total(name);
    // A total is called so in the first column, even if that is dropped.
    let is_dropped = values.nrows() > 1 && layout.roles.get(layout.margin) == Some(&Role::Dropped);
    let line = is_dropped.then(|| lines.clone().find(|line| line.number == last_line)).flatten();
    let dropped_name = line.and_then(|line| dialect.names(line.text).into_iter().nth(layout.margin));
    let name = dropped_name.as_ref().filter(is_total).or(last(0)).filter(|_| options.skip_footer.is_none());
    let name = name.filter(|name| is_total(name) || name.is_empty() && values.nrows() > 2);
    if let Some(name) = name {
        let (count, cause) = (footer_from(lines, last_line), format!("the last row, {},", quote(name)));
        if !name.is_empty() && ends_in_sums(values) {
            let error = Error::input(format!("{cause} is the sum of the others"));
            return Err(error.offering([count, 0].map(Flag::SkipFooter)));
        }
        notes.push(format!("{cause} was read as data; {} leaves it out", SKIP_FOOTER.set_to(count)));
    }
    let is_open = options.skip_footer > Some(0) && options.columns.is_none();
    if let Some(name) = last(1).filter(|name| is_open && is_total(name) && ends_in_sums(values.t())) {
        let place = layout.roles.iter().rposition(|role| matches!(role, Role::Number(_)));
        let error = Error::input(format!("the last column, {}, is the sum of the others", quote(name)));
        return Err(error.offering(place.map(Flag::DropColumn)));
    }
    let rows = names[0].as_deref().filter(|_| name.is_none() && options.skip_footer != Some(0));
    notes.extend(labels::totals_read([rows, names[1].as_deref()]));
    Ok(())
}

/// Whether the last row is the sum of the others. A pivot table leaves a cell empty for a sum of nothing.
fn ends_in_sums(values: ArrayView2<f64>) -> bool {
    values.columns().into_iter().all(|column| {
        let (numbers, last) = (column.mapv(|x| if x.is_nan() { 0.0 } else { x }), column.len() - 1);
        (numbers.sum() - 2.0 * numbers[last]).abs() <= 0.01 * (numbers.abs().sum() - numbers[last].abs())
    })
}
