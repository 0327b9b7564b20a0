//! Text tables as spreadsheets and programs save them.
//!
//! A sample from the top settles the delimiter and the layout; then every row is parsed strictly
//! against them. Each guess leaves a note, and a guess that could go either way is an error.

mod body;
mod census;
mod column_list;
mod columns;
mod declared;
mod decode;
mod delimiter;
mod dialect;
mod faults;
mod footer;
mod guess;
mod header;
mod hints;
mod labels;
mod layout;
mod lines;
mod number;
mod row;
mod row_names;
mod sample;
mod sections;
mod skipped;
mod table;

use declared::Declared;
pub use decode::{decode, is_binary};
use dialect::Dialect;
pub use lines::{Line, Lines};
use ndarray::ArrayView2;
pub use number::{is_rounded_integer, non_finite, plain_number};
use sample::Sample;

use super::limits::quote;
use super::{COLUMNS, DROP_COLUMNS, ReadOptions, banner};
use crate::{Error, Matrix, Result};

pub fn read(text: &str, options: &ReadOptions) -> Result<Matrix<'static>> {
    options.check()?;
    let mut notes = Vec::new();
    let mut lines = Lines::new(footer::without_footer(text, options.skip_footer.unwrap_or(0)), 1);
    lines.by_ref().take(options.skip_rows.unwrap_or(0)).for_each(drop);
    check_octave_header(text)?;
    banner::refuse_stray(lines.clone())?;
    let declared = Declared::recognise(&mut lines, options)?;
    let (dialect, layout) = match &declared {
        Some(declared) => (declared.dialect.clone(), declared.layout(options, &mut notes)?),
        None => {
            let dialect = Dialect::new(delimiter::choose(&mut lines, options, &mut notes), options);
            let layout = guess::layout(Sample::new(lines.clone(), &dialect), options, &mut notes)?;
            (dialect, layout)
        }
    };
    let body::Body { values, row_names, is_rounded, last_line } =
        body::parse(lines.clone(), &dialect, &layout, options, &mut notes)?;
    let shape = [values.len() / layout.columns, layout.columns];
    let names = [row_names, layout.column_names];
    let entries = ArrayView2::from_shape(shape, &values).expect("lengths agree");
    match declared {
        _ if options.skip_footer.is_some() => {}
        Some(declared) => declared.check_rows(shape[0])?,
        None => footer::check_totals(entries, &names, (lines, last_line), &mut notes)?,
    }
    notes
        .extend(banner::note_if_lost(entries).filter(|_| dialect.delimiter == b' ' && names == [None, None]));
    let mut matrix = Matrix::from_vec(values, super::limits::check_dimensions(shape)?, false);
    matrix.origin_mut().labels = names;
    matrix.origin_mut().marked_notes = notes;
    matrix.origin_mut().is_rounded = is_rounded;
    Ok(matrix)
}

/// Octave writes sparse matrices, ranges and several variables as rows of numbers too.
fn check_octave_header(text: &str) -> Result<()> {
    let head = || Lines::new(text, 1).take_while(|line| line.text.starts_with('#'));
    let field = |name: &str| head().find_map(|line| line.text.strip_prefix(name));
    let (Some(_), Some(kind)) = (field("# name: "), field("# type: ")) else { return Ok(()) };
    let plain = !["sparse", "complex", "diagonal", "permutation"].iter().any(|word| kind.contains(word));
    let problem = if !(plain && (kind.ends_with("matrix") || kind.ends_with("scalar"))) {
        format!("a variable of type {}", quote(kind))
    } else if field("# ndims: ").is_some() {
        "an array listed entry by entry".into()
    } else if text.matches("# name: ").nth(1).is_some() {
        "several variables".into()
    } else {
        return Ok(());
    };
    Err(Error::input(format!("this Octave file holds {problem}"))
        .with_hint("save one matrix with x = double(full(x)); save -ascii -double FILE x"))
}

impl ReadOptions {
    /// Refuses options that no table could be read with. Reading a table starts with this.
    pub fn check(&self) -> Result<()> {
        let usable = |c: &char| c.is_ascii() && !c.is_ascii_alphanumeric() && !"\"\r\n.+-".contains(*c);
        if let Some(delimiter) = self.delimiter.filter(|c| !usable(c)) {
            return Err(Error::usage(format!("{delimiter:?} cannot be a delimiter"))
                .with_hint("use an ASCII character that is no part of a number, such as , ; or |"));
        }
        self.encoding.as_deref().map(decode::encoding_by_label).transpose()?;
        for (setting, list) in [(COLUMNS, &self.columns), (DROP_COLUMNS, &self.drop_columns)] {
            list.iter().try_for_each(|list| column_list::check(setting, list))?;
        }
        match self.decimal {
            None | Some('.' | ',') => Ok(()),
            Some(mark) => Err(Error::usage(format!("the decimal mark must be . or , and not {mark:?}"))),
        }
    }
}
