//! Overrides for what the readers of tables would guess.

use super::table::column_list;
use super::text::encoding_by_label;
use crate::api::options::optional_setters;
use crate::api::spelling::{
    COLUMNS, COMMENT, DECIMAL, DROP_COLUMNS, HEADER, PERCENTAGES, ROW_NAMES, SKIP_FOOTER, SKIP_ROWS,
};
use crate::{Error, Result};

/// How to read a table. Whatever is left unset is guessed. Formats that hold bare arrays ignore all but the gaps.
///
/// ```
/// let options = approxmm::io::ReadOptions::new().delimiter(';').decimal(',').header(true);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct ReadOptions {
    pub(super) delimiter: Option<char>,
    pub(super) decimal: Option<char>,
    pub(super) header: Option<bool>,
    pub(super) row_names: Option<bool>,
    pub(super) skip_rows: Option<usize>,
    pub(super) skip_footer: Option<usize>,
    pub(super) encoding: Option<String>,
    pub(super) comment: Option<String>,
    pub(super) columns: Option<String>,
    pub(super) drop_columns: Option<String>,
    pub(super) percentages: bool,
    pub(super) non_finite: bool,
    pub(super) gaps: bool,
    pub(super) na_values: Vec<String>,
}

/// A change of options that may get a refused table read.
#[derive(Clone)]
pub(super) enum Flag {
    Header(bool),
    RowNames(bool),
    /// A header with no field above the row names.
    ShortHeader,
    SkipRows(usize),
    /// Beyond the lines that are skipped already.
    SkipFooter(usize),
    Comment(String),
    Decimal(char),
    Percentages,
    Columns(String),
    /// Counted from 0, and added to those that are dropped already.
    DropColumn(usize),
}

impl ReadOptions {
    /// Guesses everything.
    pub fn new() -> Self {
        Self::default()
    }

    optional_setters! {
        /// The ASCII character between fields; a space stands for any run of spaces and tabs.
        delimiter: char,
        /// The decimal mark: a point or a comma.
        decimal: char,
        /// Whether the first row names the columns.
        header: bool,
        /// Whether the first column names the rows.
        row_names: bool,
        /// The number of lines to skip at the top.
        skip_rows: usize,
        /// The number of lines to skip at the end, not counting blank ones.
        skip_footer: usize,
        /// The text encoding, by its WHATWG label, such as `shift_jis`.
        encoding: String,
        /// What starts a comment line, in place of `#`, `%` and `//`; empty for no comments.
        comment: String,
        /// The columns to read, in this order: names, places from 1 and ranges, as in `age,3,5-`.
        /// Places count every field of a line. Row names are kept.
        columns: String,
        /// The columns to leave out, listed as for [`columns`](Self::columns).
        drop_columns: String,
    }

    /// Whether `nan` and `inf` in a table or a Matrix Market file are values, as they may be in a
    /// product to judge. By default they are errors.
    pub fn allow_non_finite(self, non_finite: bool) -> Self {
        Self { non_finite, ..self }
    }

    /// Whether an empty cell, `NA` and the like are read as NaN, for [`Options::missing`](crate::Options::missing) to see
    /// to. By default they are errors.
    pub fn allow_gaps(self, gaps: bool) -> Self {
        Self { gaps, ..self }
    }

    /// Further spellings of a gap. One that is a number counts in every format, however it is written.
    pub fn na_values(self, spellings: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            na_values: spellings.into_iter().map(|spelling| spelling.into().trim().to_owned()).collect(),
            ..self
        }
    }

    /// Whether `12.5%` is read as 0.125. By default it is an error.
    pub fn percentages(self, percentages: impl Into<Option<bool>>) -> Self {
        Self { percentages: percentages.into() == Some(true), ..self }
    }

    /// Refuses options that no table could be read with. Reading a table starts with this.
    pub fn check(&self) -> Result<()> {
        let usable = |c: &char| c.is_ascii() && !c.is_ascii_alphanumeric() && !"\"\r\n.+-".contains(*c);
        if let Some(delimiter) = self.delimiter.filter(|c| !usable(c)) {
            return Err(Error::usage(format!("{delimiter:?} cannot be a delimiter"))
                .with_hint("use an ASCII character that is no part of a number, such as , ; or |"));
        }
        self.encoding.as_deref().map(encoding_by_label).transpose()?;
        for (setting, list) in [(COLUMNS, &self.columns), (DROP_COLUMNS, &self.drop_columns)] {
            list.iter().try_for_each(|list| column_list::check(setting, list))?;
        }
        match self.decimal {
            None | Some('.' | ',') => Ok(()),
            Some(mark) => Err(Error::usage(format!("the decimal mark must be . or , and not {mark:?}"))),
        }
    }

    /// These options and `flag`, unless it changes nothing or contradicts a yes or no.
    pub(super) fn with(&self, flag: &Flag) -> Option<Self> {
        let options = self.clone();
        let changed = match flag.clone() {
            Flag::Header(answer) => options.header(self.header.or(Some(answer))),
            Flag::RowNames(answer) => options.row_names(self.row_names.or(Some(answer))),
            Flag::ShortHeader => self.with(&Flag::Header(true))?.row_names(self.row_names.or(Some(true))),
            Flag::SkipRows(count) => options.skip_rows(count),
            Flag::SkipFooter(more) => options.skip_footer(self.skip_footer.unwrap_or(0) + more),
            Flag::Comment(mark) => options.comment(mark),
            Flag::Decimal(mark) => options.decimal(mark),
            Flag::Percentages => options.percentages(true),
            Flag::Columns(list) => options.columns(list),
            Flag::DropColumn(place) => {
                let dropped = self.drop_columns.as_ref().map_or(String::new(), |list| format!("{list},"));
                options.drop_columns(format!("{dropped}{}", place + 1))
            }
        };
        Some(changed).filter(|changed| changed != self)
    }

    /// What to type, besides `given`, to get these options.
    pub(super) fn flags_beyond(&self, given: &Self) -> String {
        let (mut flags, given) = (self.flags(), given.flags());
        flags.retain(|flag| !given.contains(flag));
        flags.join(" ")
    }

    /// The settings that a [`Flag`] can change, quoted for a shell.
    fn flags(&self) -> Vec<String> {
        let yes_or_no = |answer| if answer { "yes" } else { "no" };
        let typed = |text: &String| match !text.is_empty()
            && text.chars().all(|c| c.is_alphanumeric() || ",-".contains(c))
        {
            true => text.clone(),
            false => format!("'{}'", text.replace('\'', r"'\''")),
        };
        let flags = [
            self.skip_rows.map(|count| SKIP_ROWS.set_to(count)),
            self.skip_footer.map(|count| SKIP_FOOTER.set_to(count)),
            self.comment.as_ref().map(|mark| COMMENT.set_to(typed(mark))),
            self.header.map(|answer| HEADER.set_to(yes_or_no(answer))),
            self.row_names.map(|answer| ROW_NAMES.set_to(yes_or_no(answer))),
            self.columns.as_ref().map(|list| COLUMNS.set_to(typed(list))),
            self.drop_columns.as_ref().map(|list| DROP_COLUMNS.set_to(typed(list))),
            self.decimal.map(|mark| DECIMAL.set_to(mark)),
            self.percentages.then(|| PERCENTAGES.set_to("yes")),
        ];
        flags.into_iter().flatten().collect()
    }
}
