//! Which rows name the columns, where words alone do not show it.

use super::labels::{Meaning, meaning};
use super::sample::{MOST_CELLS, counts_from, is_series, values};
use super::table::{Table, is_period};
use super::{Cell, Flag, Kind, Parsed, ReadOptions, Record, Refusal, kind, quote};
use crate::api::spelling::{HEADER, SKIP_ROWS};

/// Fewer fractions than this may stand below a row of integers by chance.
const TELLING_FRACTIONS: usize = 12;
pub const MOST_LEVELS: usize = 4;

/// Whether the first of `records`, which is not made of words, is a header all the same.
pub fn numbers_are_names(
    table: &Table,
    records: &[Record],
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Parsed<bool> {
    let (&Table { margin, named, width, .. }, first) = (table, &records[0]);
    let (has_corner, below) = (first.indent() > margin, table.below(first));
    let beside_word = named || first.starts_with(Kind::Word);
    let start = first.indent().max(margin + usize::from(beside_word));
    let names = first.cells_from(start);
    let data = || below.iter().flat_map(|record| record.cells_from(start));
    if first.width != width || names.is_empty() || below.is_empty() {
        return Ok(false);
    }
    let (second, has_level) = (&records[1], is_level(table, &records[..1], &records[1]));
    if is_rule(second) && second.line.text.contains("---")
        || beside_word
            && duplicates([first]) > 0
            && (is_closed(table, first, &records[2..])
                || is_words(table, second) && duplicates([first, second]) == 0)
    {
        return Ok(true);
    } else if !has_corner && !first.is_numeric() {
        return Ok(false);
    } else if names.iter().all(|cell| cell.quoted) && !data().any(|cell| cell.quoted) {
        return Ok(names.iter().all(|cell| !cell.text.contains(',')));
    }
    let (from_zero, over_floats) = (counts_from(0, names), is_over_floats(table, first, start));
    let (values, len) = (values(names), names.len());
    if has_corner {
        let are_labels = below.len() > 1 && (are_labels(names) || are_labels(table.column(margin)));
        let may_be_a_gap = options.gaps && are_labels && !(named || from_zero || over_floats);
        return if may_be_a_gap {
            Err(ambiguous(first))
        } else {
            Ok(named || are_labels || from_zero || over_floats)
        };
    }
    let is_ordered = is_monotone(&values) && duplicates([first]) == 0;
    let is_telling = is_ordered && over_floats && len >= 3 && data().count() >= TELLING_FRACTIONS;
    let counts_on = values.last().is_some_and(|last| counts_from((last + 1.0) as i64, data().take(len)));
    let counts = (from_zero || counts_from(1, names)) && !counts_on;
    let are_periods = names.iter().all(is_period) && !data().take(len).all(is_period);
    let is_near = |it: i64| (0.5..=2.0).contains(&(it as f64 / values[0]));
    let stand_alone = are_periods && !data().filter_map(Cell::integer).any(is_near);
    // pandas writes every float with a point.
    if len > 1 && (over_floats && from_zero || beside_word && !named && (over_floats || counts))
        || beside_word
            && (is_telling || are_periods && is_series(&values) || stand_alone && is_monotone(&values))
    {
        return Ok(true);
    } else if is_telling
        || has_level
        || over_floats && from_zero
        || len >= 3 && counts && (from_zero || beside_word)
        || are_periods && is_ordered
        || stand_alone && (over_floats || len >= 3 || len == 1 && width > margin + 1)
    {
        return Err(ambiguous(first));
    }
    let stands_out = over_floats && values.first() != values.last() || beside_word && is_ordered;
    let is_one_group = beside_word && len > 1 && duplicates([first]) + 1 == len;
    let is_odd = is_only_word(table, first) || is_one_group && duplicates([first, second]) == 0;
    notes.extend((from_zero || counts && len >= 3 || stands_out || is_odd).then(|| kept(first, HEADER)));
    Ok(false)
}

pub fn kept(row: &Record, flags: impl std::fmt::Display) -> String {
    format!("line {} could be a header, but is data; {flags} overrides this", row.line.number)
}

/// Whether `row` starts with a word, and those below it with numbers or dates.
fn is_only_word(table: &Table, row: &Record) -> bool {
    row.starts_with(Kind::Word) && table.below(row).last().is_some_and(|it| !it.starts_with(Kind::Word))
}

/// Whether `row` has only integers from `place` on, and the rows below it none.
fn is_over_floats(table: &Table, row: &Record, place: usize) -> bool {
    let mut data = table.below(row).iter().flat_map(|it| it.cells_from(place));
    row.cells_from(place).iter().all(|it| it.integer().is_some()) && data.all(|it| it.integer().is_none())
}

fn is_monotone(values: &[f64]) -> bool {
    values.first() != values.last() && (values.is_sorted() || values.iter().rev().is_sorted())
}

/// Labels are integers or in order. Beside other numbers, an empty corner may be a missing value.
fn are_labels<'c>(cells: impl IntoIterator<Item = &'c Cell<'c>>) -> bool {
    let all = values(cells);
    all.iter().all(|it| it.fract() == 0.0) || all.len() > 3 && is_monotone(&all)
}

pub fn ambiguous(Record { line, .. }: &Record) -> Refusal {
    let error = line.error(format!("{} could be a header or a row of data", quote(line.text)));
    error.offering([true, false].map(Flag::Header))
}

/// Whether the header goes on below the first `count` of `records`.
pub fn goes_on(table: &Table, records: &[Record], count: usize, notes: &mut Vec<String>) -> bool {
    let (headers @ [top, ..], [next, after, ..]) = records.split_at(count) else { return false };
    let (margin, last) = (table.margin, &headers[count - 1]);
    let has_gap = |it: &Record, at: usize| it.cells.get(at).is_some_and(|cell| cell.text.is_empty());
    if is_rule(next) || is_rule(last) || count > 1 && names_the_index(table, top, last) {
        return is_rule(next) || is_words(table, next);
    } else if names_the_index(table, top, next) {
        // A row of missing values has a name like the next, or a header that names the index already.
        return (count > 1
            || has_gap(top, margin) && next.count(Kind::Number) == 0
            || next.fields < table.width)
            && !are_numbered(next, after);
    } else if is_words(table, next) || next.width != table.width {
        return is_words(table, next) && !table.below(next).is_empty();
    }
    let (are_alike, names_level) = (duplicates(headers) > 0, next.starts_with(Kind::Word));
    let in_corner = has_gap(next, margin) && (has_gap(last, margin) || table.named && are_alike);
    let is_framed =
        has_gap(top, margin + 1) && has_gap(next, margin + 1) || is_closed(table, top, &records[count + 1..]);
    if is_framed && (in_corner || are_alike && names_level) || in_corner && repeats(headers, next) {
        return true;
    }
    let flags = |answer| format!("{} {}", SKIP_ROWS.set_to(next.line.number - 1), HEADER.set_to(answer));
    if in_corner && are_alike || is_level(table, headers, next) && !(names_level && are_numbered(next, after))
    {
        notes.push(format!(
            "line {} could be data, but is a header; {} overrides this",
            next.line.number,
            flags("no")
        ));
        return true;
    }
    let stands_out =
        is_over_floats(table, next, margin + 1) || is_only_word(table, next) || repeats(headers, next);
    let is_sorted = is_monotone(&values(next.cells_from(margin + 1)));
    notes.extend((in_corner || are_alike && (stands_out || is_sorted)).then(|| kept(next, flags("yes"))));
    false
}

fn is_words(table: &Table, row: &Record) -> bool {
    table.is_header(row) && !are_amounts(row.cells_from(table.margin + usize::from(table.named)))
}

/// Whether two rows have names such as `r0` and `r1`.
fn are_numbered(row: &Record, next: &Record) -> bool {
    let [name, other] = [row, next].map(|it| it.cells.get(it.indent()).map_or("", |cell| &cell.text));
    let letters = |name: &str| name.replace(char::is_numeric, "");
    letters(name) == letters(other) && letters(name) != name
}

/// Whether the numbers of `row` are a further level of names. Columns that are named alike may also be
/// replicates, so the row must be unlike those below.
fn is_level(table: &Table, levels: &[Record], row: &Record) -> bool {
    let (name, beside) = (row.cells.get(table.margin), values(row.cells_from(table.margin + 1)));
    if !row.starts_with(Kind::Word) {
        return repeats(levels, row) && is_over_floats(table, row, table.margin);
    }
    let is_index = name.is_some_and(|it| meaning(&it.text) == Meaning::Index) && is_series(&beside);
    let is_odd = is_only_word(table, row);
    // Small counts repeat by chance, but then they start at 0, fall, or do so in other rows too.
    let rises = beside.first().is_some_and(|first| *first > 0.0 && Some(first) < beside.last());
    let is_rare = || rises && table.below(row).iter().all(|it| duplicates([*it]) < duplicates([row]));
    let is_one_group = levels[0].indent() == table.margin && duplicates(levels) + 1 == beside.len();
    repeats(levels, row) && (is_odd || is_over_floats(table, row, table.margin + 1) || is_rare())
        || is_one_group && (is_index || is_odd && is_monotone(&beside))
}

/// Whether `row` tells apart the columns that `levels` name alike, in the same way for each name: 5, 10, 5, 10.
fn repeats(levels: &[Record], row: &Record) -> bool {
    let (names, mut cycle) = (joined(levels), Vec::new());
    let agree = (0..row.cells.len()).filter(|&at| row.cells[at].kind == Kind::Number).all(|at| {
        let rank = names[..at].iter().filter(|name| **name == names[at]).count();
        cycle.extend((rank == cycle.len()).then_some(&row.cells[at].text));
        cycle.get(rank) == Some(&&row.cells[at].text)
    });
    agree && duplicates(levels) >= cycle.len().max(2) && duplicates(levels.iter().chain([row])) == 0
}

fn is_closed(table: &Table, top: &Record, below: &[Record]) -> bool {
    below.iter().take(MOST_LEVELS - 1).any(|record| names_the_index(table, top, record))
}

/// Whether at least half of the filled `cells` are numbers, or stand for them: `12kg`, `USD 1.50`, `ND`.
fn are_amounts(cells: &[Cell]) -> bool {
    let is_fraction = |word: &str| word.contains(['.', ',']) && kind(word) == Kind::Number;
    let is_amount = |it: &&Cell| !it.is_text() || it.text == "ND" || it.text.split(' ').any(is_fraction);
    let filled = || cells.iter().filter(|cell| cell.kind != Kind::Missing);
    2 * filled().filter(is_amount).count() >= filled().count().max(1)
}

/// A line of dashes, as below the header in Markdown and SQL.
pub fn is_rule(record: &Record) -> bool {
    record.count(Kind::Number) == 0
        && record.cells.iter().flat_map(|cell| cell.text.chars()).all(|c| "-=+: ".contains(c))
}

/// Whether `record` has words in the corner that `top` leaves, and nothing else.
pub fn names_the_index(table: &Table, top: &Record, record: &Record) -> bool {
    let corner = (table.margin + 1..top.cells.len()).find(|&at| !top.cells[at].text.is_empty());
    let fits =
        |(at, cell): (usize, &Cell)| cell.text.is_empty() || Some(at) < corner && cell.kind == Kind::Word;
    record.cells.iter().enumerate().all(fits) && !is_rule(record)
}

fn joined<'r>(levels: impl IntoIterator<Item = &'r Record<'r>>) -> Vec<String> {
    let mut names = vec![String::new(); MOST_CELLS];
    for row in levels {
        names.iter_mut().zip(&row.cells).for_each(|(name, cell)| *name += &cell.text);
    }
    names
}

/// How many columns `levels` give the name of an earlier one.
pub fn duplicates<'r>(levels: impl IntoIterator<Item = &'r Record<'r>>) -> usize {
    let names = joined(levels);
    (0..MOST_CELLS).filter(|&at| !names[at].is_empty() && names[..at].contains(&names[at])).count()
}
