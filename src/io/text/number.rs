//! What the text of one field means.

use crate::linalg::LARGEST_EXACT_INTEGER;

/// Marks that can only group digits.
const GROUPING: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// A finite number with a decimal point and no grouping, perhaps with a Fortran exponent.
pub fn plain_number(text: &str) -> Option<f64> {
    fast_float2::parse(text).ok().or_else(|| respelled(text)).filter(|value: &f64| value.is_finite())
}

/// Whether `text`, which was read as `value`, spells out an integer that f64 cannot hold.
pub fn is_rounded_integer(text: &str, mark: char, value: f64) -> bool {
    if value.abs() < LARGEST_EXACT_INTEGER || text.contains(char::is_alphabetic) {
        return false;
    }
    let digits: String = text.chars().take_while(|&c| c != mark).filter(char::is_ascii_digit).collect();
    digits.trim_start_matches('0') != format!("{:.0}", value.abs())
}

fn respelled(text: &str) -> Option<f64> {
    let mut text = text.replace(['−', '–'], "-").replace(['D', 'd', 'Q', 'q'], "e");
    // Fortran drops the letter to make room for a third digit of exponent.
    if let [.., b'0'..=b'9', b'+' | b'-', b'1'..=b'3', b'0'..=b'9', b'0'..=b'9'] = text.as_bytes()
        && text.contains('.')
    {
        text.insert(text.len() - 4, 'e');
    }
    fast_float2::parse(text).ok()
}

/// A finite number whose decimal mark is `mark`, with its thousands grouped in any usual way.
pub fn number(text: &str, mark: char) -> Option<f64> {
    let other = if mark == '.' { ',' } else { '.' };
    let is_grouping = |c: char| c == other || GROUPING.contains(&c);
    if text.starts_with(['t', 'T', 'f', 'F']) {
        return ["false", "true"].iter().position(|word| text.eq_ignore_ascii_case(word)).map(|at| at as f64);
    }
    let (whole, fraction) = text.split_at(text.find(mark).unwrap_or(text.len()));
    match whole.chars().find(|&c| is_grouping(c)) {
        None if mark == '.' => plain_number(text),
        None => plain_number(&text.replacen(mark, ".", 1)),
        Some(grouping) => {
            let digits = whole.replace(grouping, "") + &fraction.replacen(mark, ".", 1);
            plain_number(&digits).filter(|_| is_grouped(whole.trim_start_matches(['+', '-', '−']), grouping))
        }
    }
}

/// Whether digits stand in threes, or in India's pairs before a last three.
fn is_grouped(whole: &str, grouping: char) -> bool {
    let groups = Vec::from_iter(whole.split(grouping));
    let [first, ref middle @ .., last] = groups[..] else { return false };
    let all_of =
        |len: usize| middle.iter().all(|group| group.len() == len) && (1..=len).contains(&first.len());
    groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && !first.starts_with('0')
        && last.len() == 3
        && (all_of(3) || grouping == ',' && all_of(2))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Number,
    /// Empty, NA, NaN, infinite, or a spreadsheet's error value.
    Missing,
    /// A number with a unit, a currency sign or brackets.
    Quantity,
    /// Starts like a number and is none: a slip, a date or an ordinal.
    Digits,
    Word,
}

pub fn kind(text: &str) -> Kind {
    let is_number = |text| number(text, '.').or_else(|| number(text, ',')).is_some();
    if is_number(text) {
        Kind::Number
    } else if is_missing(text) {
        Kind::Missing
    } else if is_number(text.trim_matches(['$', '€', '£', '¥', '%', '(', ')', '=', '"', '\'', ' ', '\u{a0}']))
    {
        Kind::Quantity
    } else if text.trim_start_matches(['+', '-', '−', '.', ',']).starts_with(|c: char| c.is_ascii_digit()) {
        Kind::Digits
    } else {
        Kind::Word
    }
}

fn is_missing(text: &str) -> bool {
    const SPELLINGS: [&str; 11] = ["", ".", "-", "?", "na", "n/a", "<na>", "null", "none", "missing", "#n/a"];
    let spreadsheet_error = text.starts_with('#') && text.ends_with(['!', '?']) && !text.contains(' ');
    SPELLINGS.iter().any(|spelling| text.eq_ignore_ascii_case(spelling))
        || fast_float2::parse::<f64, _>(text).is_ok()
        || spreadsheet_error
        || text.len() > 3 && text.bytes().all(|byte| byte == b'*')
}
