//! Overrides for what the text reader would guess.

use crate::api::options::optional_setters;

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
}
