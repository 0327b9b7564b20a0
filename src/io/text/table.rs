//! What the typical rows of a sample have in common, and what stands above them.

use super::labels::{YEARS, is_compact_date};
use super::number::{Kind, kind};
use super::quote;
use super::sample::{Cell, Record, counts_from};
use crate::{Error, Result};

pub struct Table<'r, 't> {
    /// The rows of numbers that have the commonest width.
    pub rows: Vec<&'r Record<'t>>,
    pub width: usize,
    /// Empty columns on the left.
    pub margin: usize,
    /// Most of the first column is not numbers.
    pub named: bool,
}

/// The number of leading records that are text set apart by a blank line, such as `Samples,100`.
pub fn front_matter(records: &[Record]) -> usize {
    let starts_with_word = |record: &Record| record.first_kind() == Some(Kind::Word);
    let wordy = records.iter().take_while(|record| starts_with_word(record)).count();
    let Some(cut) = records.iter().take(wordy + 1).rposition(|record| record.follows_blank) else { return 0 };
    if cut == 0 || records[cut..].iter().any(|record| record.is_numeric() && starts_with_word(record)) {
        return 0;
    }
    let (before, after) = (&records[cut - 1], &records[cut]);
    // A row with a name is no front matter below a header, or above rows that are named by dates.
    let as_wide = |record: &&Record| record.width == after.width;
    let has_header = records[..cut - 1].iter().filter(as_wide).any(|record| record.count(Kind::Number) == 0);
    if as_wide(&before)
        && before.is_numeric()
        && after.is_numeric()
        && (has_header || after.first_kind() == Some(Kind::Digits))
    {
        return 0;
    }
    let is_spaced_header =
        before.count(Kind::Number) == 0 && before.width == after.width && after.is_numeric();
    cut - usize::from(is_spaced_header)
}

impl<'r, 't> Table<'r, 't> {
    pub fn new(records: &'r [Record<'t>]) -> Result<Self> {
        let mut rows = Vec::from_iter(records.iter().filter(|record| record.is_numeric()));
        if rows.is_empty() {
            rows = likeliest_rows(records)?;
        }
        let with_width = |width| rows.iter().filter(|row| row.width == width).count();
        let width = rows.iter().map(|row| row.width).max_by_key(|&width| (with_width(width), width));
        rows.retain(|row| Some(row.width) == width);

        let indent = rows.iter().map(|row| row.indent()).min().unwrap_or(0);
        let (width, margin) = (rows[0].width.max(1), if indent < rows[0].cells.len() { indent } else { 0 });
        let first_cells =
            || rows.iter().filter_map(|row| row.cells.get(margin)).filter(|it| !it.text.is_empty());
        let is_name = |cell: &&Cell| cell.is_text() || cell.kind == Kind::Digits && rows.len() > 1;
        let named = width > margin + 1 && 2 * first_cells().filter(is_name).count() > first_cells().count();
        Ok(Self { rows, width, margin, named })
    }

    pub fn column(&self, place: usize) -> impl Iterator<Item = &'r Cell<'t>> {
        self.rows.iter().filter_map(move |row| row.cells.get(place))
    }

    fn beside_names<'c>(&self, record: &'c Record<'t>) -> &'c [Cell<'t>] {
        record.cells.get(self.margin + usize::from(self.named)..).unwrap_or_default()
    }

    fn is_header(&self, record: &Record) -> bool {
        let fields = record.width - record.indent().min(self.margin);
        let short = record.width + 1 == self.width;
        // R quotes the names above its row names, and pandas numbers both from 0.
        let numbered = fields > 1 && counts_from(0, &record.cells) && counts_from(0, self.column(0));
        if short && (numbered || record.cells.iter().all(|cell| cell.quoted && !self.rows[0].is_quoted())) {
            return true;
        }
        let beside_name =
            record.cells.get(self.margin + 1..).filter(|_| self.named && !short).unwrap_or_default();
        let count = |kind| beside_name.iter().filter(|cell| cell.kind == kind).count();
        let amounts = count(Kind::Number) + count(Kind::Quantity).min(quantities(record));
        let is_named_row = amounts > 0 && amounts >= count(Kind::Word);
        // A lone word over a name and a number is a title if a header follows it.
        let heads_one_column =
            self.named && self.rows[0].cells.get(self.margin + 1).is_none_or(|it| !is_period(it));
        (record.width == self.width || short && (fields > 1 || heads_one_column))
            && is_wordy(record)
            && !is_named_row
    }

    fn is_title(&self, record: &Record) -> bool {
        let is_broken_row = self.named && record.width > self.margin + 1 && !is_wordy(record);
        (record.first_kind() == Some(Kind::Word) || is_wordy(record))
            && record.width != self.width
            && !is_broken_row
    }

    /// The number of titles among the records `above` the first typical row, and the header rows
    /// after them. Whatever is left is faulty data, which the parser will report.
    ///
    /// `by_spaces` says that a title's words would be cut into fields.
    pub fn split_preamble(
        &self,
        above: &'r [Record<'t>],
        may_have_header: bool,
        by_spaces: bool,
    ) -> (usize, &'r [Record<'t>]) {
        // Names with no numbers under them are missing data, not a title.
        let overhangs =
            |record: &Record| !by_spaces && record.width > self.width && record.count(Kind::Number) == 0;
        let overhanging = above.last().is_some_and(overhangs).then(|| above.len() - 1);
        // Amounts such as 12kg may head columns, but right below another header they are a row.
        let is_spoilt_row = |at: usize| {
            let follows_header =
                at > 0 && above[at - 1].width == above[at].width && self.is_header(&above[at - 1]);
            follows_header && are_amounts(self.beside_names(&above[at]))
        };
        let end = (0..above.len()).find(|&at| is_spoilt_row(at)).unwrap_or(above.len());
        let found = above[..end].iter().rposition(|record| self.is_header(record)).or(overhanging);
        let Some(last) = found.filter(|_| may_have_header) else {
            return (above.iter().take_while(|record| self.is_title(record)).count(), &[]);
        };
        let continues = |pair: &&[Record]| {
            !pair[1].follows_blank && pair[0].width == pair[1].width && self.is_header(&pair[0])
        };
        let first = last - above[..=last].windows(2).rev().take_while(continues).count();
        let like_data = |record: &Record| {
            record.width == self.width
                && 2 * (record.count(Kind::Number) + record.count(Kind::Quantity)) >= record.cells.len()
        };
        match above[..first].iter().position(like_data).filter(|_| !above[first].follows_blank) {
            Some(faulty) => (faulty, &[]),
            None => (first, &above[first..=last]),
        }
    }
}

/// When no row is whole, parsing the likeliest ones will say what is wrong with them.
fn likeliest_rows<'r, 't>(records: &'r [Record<'t>]) -> Result<Vec<&'r Record<'t>>> {
    let rows =
        Vec::from_iter(records.iter().filter(|record| record.count(Kind::Number) > 0 && !is_wordy(record)));
    match records {
        _ if !rows.is_empty() => Ok(rows),
        [] => Err(Error::input("the file is empty, but for blank lines and comments")),
        [only] if is_wordy(only) => Err(only
            .line
            .error(format!("{} is not a row of numbers, and none follows", quote(only.line.text)))),
        [_, row, ..] | [row] => Ok(vec![row]),
    }
}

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

/// A year, or a date in digits alone.
pub fn is_period(cell: &Cell) -> bool {
    cell.integer().is_some_and(|value| YEARS.contains(&value)) || is_compact_date(&cell.text)
}
