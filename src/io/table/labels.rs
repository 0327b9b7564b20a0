//! Labels that pass for numbers, and the names that people give to columns of them.

use std::ops::{Range, RangeInclusive};

pub const YEARS: RangeInclusive<i64> = 1900..=2100;

/// What the name of a column says about the integers in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    /// Never a measurement, wherever the column stands: `gene_id`, `timestamp`.
    Identifier,
    /// A label in the first column, and perhaps a feature in another: `year`, `subject`.
    Index,
    Measurement,
}

/// Whole names, in lower case and without punctuation.
const IDENTIFIERS: &str =
    "unnamed0 rowname rownames fid iid eid uid pmid entrez entrezgene barcode zipcode fips yyyymm yyyymmdd";
const INDEXES: &str = "index row name gene no nr key sample subject patient participant \
    year yr fiscalyear quarter month week day period datum fecha jahr année año";
/// Words that make an identifier of a name that they start or end.
const IDENTIFYING_WORDS: &str = "id idx uuid identifier";
const DATING_WORDS: &str = "date datetime timestamp";
/// What stands before `id` with nothing to set it apart. A list, since `lipid` and `acid` end so too.
const IDENTIFIED_THINGS: &str = "account case cell client customer doc entrez event feature gene geo image \
    item movie node object order participant patient person player probe product record row run sample \
    session site station store student subject tax user";
/// Names for a column of text, which a row would hardly have for its own name.
const HEADINGS: &str = "name label class target species category description gene symbol";
/// Words that join others in a sentence, and name no column.
const LINKING_WORDS: &str = "and are by for from is of the using via with";

/// Where a gene lies, in tables that count it.
pub const LOCI: [&str; 4] = ["start", "end", "length", "pos"];
/// The columns that PLINK writes before the genotypes.
pub const PEDIGREE: [&str; 6] = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"];

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

pub fn meaning(name: &str) -> Meaning {
    let words = words_of(name);
    let whole = words.concat();
    let has = |list| words.iter().any(|word| is_among(list, word));
    let mut lettered = words.iter().map(|word| word.trim_end_matches(|c: char| c.is_ascii_digit()));
    let ends = [lettered.next(), lettered.rfind(|word| !word.is_empty())];
    if is_among(IDENTIFIERS, &whole)
        || ends.into_iter().flatten().any(|word| is_among(IDENTIFYING_WORDS, word))
        || whole.strip_suffix("id").is_some_and(|thing| is_among(IDENTIFIED_THINGS, thing))
        || has(DATING_WORDS) && !has("to since per")
    {
        Meaning::Identifier
    } else if is_among(INDEXES, &whole) || ["#", "...1"].contains(&name) {
        Meaning::Index
    } else {
        Meaning::Measurement
    }
}

/// Whether the `names` at these `places` are all what R and pandas call a row counter that was read back as data.
pub fn is_saved_counter(names: &[String], places: Range<usize>) -> bool {
    let is_counter = |name: &String| {
        let stem = name
            .rsplit_once('.')
            .filter(|(_, count)| count.parse::<u32>().is_ok())
            .map_or(&**name, |it| it.0);
        ["", "X", "..", "index", "level_0", "Unnamed: 0"].contains(&stem)
    };
    let is_data = names.get(places.end).is_none_or(|next| next == "Y");
    !is_data && names.get(places).is_some_and(|names| names.iter().all(is_counter))
}

pub fn is_total(name: &str) -> bool {
    const TOTALS: [&str; 9] =
        ["total", "totals", "grand total", "sum", "all", "summe", "gesamt", "totale", "合計"];
    TOTALS.contains(&name.to_lowercase().trim_end_matches([':', ' ']))
}

/// Notes on the rows and columns that are called totals, and were read all the same.
pub fn totals_read(names: [Option<&[String]>; 2]) -> impl Iterator<Item = String> {
    let note = |(names, line): (Option<&[String]>, &str)| {
        let names = names.filter(|names| names.len() > 1)?;
        // In the middle, `ALL` is more likely a gene or a firm.
        let (place, name) =
            [("last", names.last()?), ("first", &names[0])].into_iter().find(|(_, name)| is_total(name))?;
        Some(format!("the {place} {line}, {name}, was read as data"))
    };
    names.into_iter().zip(["row", "column"]).filter_map(note)
}

/// Whether `text` is likelier to head a column of labels than to be one of them.
pub fn is_heading(text: &str) -> bool {
    // `id7` is a label, and `ID` is also Idaho.
    let is_label = text.contains(|c: char| c.is_ascii_digit()) || text == "ID";
    is_among(HEADINGS, &text.to_lowercase()) || meaning(text) == Meaning::Identifier && !is_label
}

/// Whether a comment with this `word` is a remark, such as `date 2020 01` or `saved by pandas`.
pub fn is_prose(word: &str) -> bool {
    is_among(LINKING_WORDS, word) || word.starts_with(|c: char| c.is_ascii_digit())
}

/// In lower case, cut at punctuation and where a capital follows a small letter.
fn words_of(name: &str) -> Vec<String> {
    let (mut spaced, mut follows_small) = (String::new(), false);
    for c in name.chars() {
        spaced.extend((follows_small && c.is_uppercase()).then_some(' '));
        spaced.extend(c.to_lowercase());
        follows_small = c.is_lowercase();
    }
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(String::from).collect()
}

/// An integer with a leading zero.
pub fn is_padded(text: &str) -> bool {
    text.len() > 1 && text.starts_with('0') && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A date in digits alone: 202001 or 20200131, the latter perhaps with a time of day.
pub fn is_compact_date(text: &str) -> bool {
    let has = |at: usize, len: usize, range: RangeInclusive<i64>| {
        text.get(at..at + len).is_none_or(|part| part.parse().is_ok_and(|value| range.contains(&value)))
    };
    [6, 8, 12, 14].contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_digit())
        && has(0, 4, YEARS)
        && has(4, 2, 1..=12)
        && has(6, 2, 1..=31)
        && has(8, 2, 0..=24)
}

/// Whether text that starts with a digit, and is no number, is a date, a time or a period such as 1Q23.
pub fn is_date(text: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    let marks = Vec::from_iter(text.split(is_digit).filter(|mark| !mark.is_empty()));
    let is_year = |digits: &str| digits.parse().is_ok_and(|year| YEARS.contains(&year));
    let has_year = text.split(|c| !is_digit(c)).any(is_year);
    match marks[..] {
        _ if !text.starts_with(is_digit) => false,
        [":", ..] | ["-", "-", ..] | ["/", "/", ..] => true,
        [".", ".", ..] => has_year,
        _ if !text.ends_with(is_digit) => false,
        ["Q" | "q" | "H"] => true,
        [mark] => has_year && ![".", ","].contains(&mark) || mark.len() > 2 && mark.starts_with('-'),
        _ => false,
    }
}
