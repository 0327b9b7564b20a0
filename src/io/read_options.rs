//! Overrides for what the text reader would guess.

use super::text;
use crate::api::options::optional_setters;
use crate::api::spelling::{COLUMNS, DROP_COLUMNS};
use crate::{Error, Result};

/// How to read a text table. Whatever is left unset is guessed, and binary formats ignore it all.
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
    pub(super) non_finite: bool,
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
    /// product to judge. By default they are errors. Empty cells and `NA` always are.
    pub fn allow_non_finite(self, non_finite: bool) -> Self {
        Self { non_finite, ..self }
    }

    /// Refuses options that no table could be read with. Reading a table starts with this.
    pub fn check(&self) -> Result<()> {
        let usable = |c: &char| c.is_ascii() && !c.is_ascii_alphanumeric() && !"\"\r\n.+-".contains(*c);
        if let Some(delimiter) = self.delimiter.filter(|c| !usable(c)) {
            return Err(Error::usage(format!("{delimiter:?} cannot be a delimiter"))
                .with_hint("use an ASCII character that is no part of a number, such as , ; or |"));
        }
        self.encoding.as_deref().map(text::encoding_by_label).transpose()?;
        for (setting, list) in [(COLUMNS, &self.columns), (DROP_COLUMNS, &self.drop_columns)] {
            list.iter().try_for_each(|list| text::check_column_list(setting, list))?;
        }
        match self.decimal {
            None | Some('.' | ',') => Ok(()),
            Some(mark) => Err(Error::usage(format!("the decimal mark must be . or , and not {mark:?}"))),
        }
    }
}
