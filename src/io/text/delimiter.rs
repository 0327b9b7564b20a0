//! Finds what separates the fields of a table.

use super::{Dialect, Kind, Line, Lines, ReadOptions, kind, quote};
use crate::api::spelling::DELIMITER;

/// In order of preference, as a comma or a space may also be part of a number or a name.
const DELIMITERS: [u8; 5] = *b"\t;|, ";

/// How much of a text a delimiter is judged by.
const JUDGED_LINES: usize = 64;
const JUDGED_BYTES: usize = 1024;
const JUDGED_FIELDS: usize = 24;
/// This many numbers after the first field make a line a row of numbers, whatever follows.
const FOLLOWING_NUMBERS: usize = 7;

/// What a line counts for. A title or a name may have some numbers under any delimiter.
const SOME_NUMBERS: usize = 1;
const NAME_AND_NUMBERS: usize = 4;
const ONLY_NUMBERS: usize = 5;

/// Takes Excel's `sep=` line off `lines`, if there is one.
pub fn choose(lines: &mut Lines, options: &ReadOptions, notes: &mut Vec<String>) -> u8 {
    let first = lines.clone().next().map_or("", |line| line.text).trim_matches('"');
    let declared = match first.as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, ..] if delimiter.is_ascii() => {
            lines.next();
            notes.push(format!("skipped the line {}", quote(first)));
            Some(*delimiter)
        }
        _ => None,
    };
    if let Some(delimiter) = options.delimiter.map(|delimiter| delimiter as u8).or(declared) {
        return delimiter;
    }
    // Beside decimal commas, a comma can separate only quoted fields.
    let commas_separate = options.decimal != Some(',')
        || lines.clone().take(JUDGED_LINES).any(|it| it.text.contains("\",") || it.text.contains(",\""));
    let candidates = DELIMITERS.into_iter().rev().filter(|&it| it != b',' || commas_separate);
    let fits = candidates.map(|it| (fit(&Dialect::new(it, options), lines.clone()), it));
    // With no delimiter in sight there is one column.
    let Some((1.., delimiter)) = fits.max_by_key(|(fit, _)| *fit) else { return b'\t' };
    let name = match delimiter {
        b',' => return delimiter,
        b'\t' => "tabs",
        b';' => "semicolons",
        b'|' => "bars",
        _ => "spaces",
    };
    notes.push(format!("fields are separated by {name}; {DELIMITER} overrides this"));
    delimiter
}

/// How much the first records look like rows of numbers in `dialect`.
fn fit(dialect: &Dialect, mut lines: Lines) -> usize {
    let scores =
        Vec::from_iter(dialect.records(&mut lines).take(JUDGED_LINES).map(|line| score(dialect, line)));
    let total: usize = scores.iter().sum();
    // One title with a number in it must not break a tie between spaces and tabs.
    let has_title =
        scores.iter().filter(|&&score| score == SOME_NUMBERS).count() == 1 && total > SOME_NUMBERS;
    total - if has_title && dialect.delimiter == b' ' { SOME_NUMBERS } else { 0 }
}

fn score(dialect: &Dialect, Line { text, .. }: Line) -> usize {
    let text = &text[..text.floor_char_boundary(JUDGED_BYTES)];
    let fields = Vec::from_iter(dialect.fields(text).take(JUDGED_FIELDS));
    let kinds = Vec::from_iter(fields.iter().map(|field| dialect.kind(field.text.trim_end_matches('%'))));
    let is_numeric = |kind: &Kind| matches!(kind, Kind::Number | Kind::Missing);
    let ([first, _, ..], by_spaces) = (&fields[..], dialect.delimiter == b' ') else { return 0 };
    // In `1, 2, 3` the spaces are padding, although `1,` is a number too.
    if by_spaces
        && fields[..fields.len() - 1].iter().all(|it| it.text.len() > 1 && it.text.ends_with([',', ';']))
    {
        return 0;
    }
    // The comma in `a;b;1,5` would leave a name and a number.
    let splits_number = !first.quoted
        && first.text.rsplit_once([';', '\t']).is_some_and(|(_, end)| kind(end) == Kind::Number);
    let is_row = kinds.contains(&Kind::Number) && kinds[1..].iter().take(FOLLOWING_NUMBERS).all(is_numeric);
    // Spaces would lose a header's empty corner.
    let loses_corner = by_spaces && text.starts_with('\t') && !text.contains(' ') && kinds[0] == Kind::Word;
    if is_row && !splits_number && !loses_corner {
        if is_numeric(&kinds[0]) { ONLY_NUMBERS } else { NAME_AND_NUMBERS }
    } else if kinds.iter().any(is_numeric) && !(by_spaces && text.contains('\t')) {
        SOME_NUMBERS
    } else {
        0
    }
}
