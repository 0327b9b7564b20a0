//! Text tables as spreadsheets and programs save them.
//!
//! A sample from the top settles the delimiter and the layout; then every row is parsed strictly
//! against them. Each guess leaves a note, and a guess that could go either way is an error.

mod body;
mod census;
mod declared;
mod decode;
mod delimiter;
mod dialect;
mod faults;
mod footer;
mod guess;
mod header;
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
pub use decode::{decode, encoding_by_label, is_binary};
pub use dialect::{Dialect, Field};
use layout::{Layout, Role};
pub use lines::{Line, Lines};
use ndarray::ArrayView2;
use number::{Kind, kind, with_either_mark};
pub use number::{is_rounded_integer, non_finite, plain_number};
use row::Parser;
use sample::{Cell, Record};

use super::limits::{check_dimensions, quote};
use super::table::{Parsed, Refusal, labels, read_or_hint};
use super::{Flag, ReadOptions, banner};
use crate::{Matrix, Result};

pub fn read(text: &str, options: &ReadOptions) -> Result<Matrix<'static>> {
    read_or_hint(options, |options| read_with(text, options))
}

/// The lines that the options do not skip.
pub fn between_skipped<'t>(text: &'t str, options: &ReadOptions) -> Lines<'t> {
    let mut lines = Lines::new(footer::without_footer(text, options.skip_footer.unwrap_or(0)), 1);
    lines.by_ref().take(options.skip_rows.unwrap_or(0)).for_each(drop);
    lines
}

fn read_with(text: &str, options: &ReadOptions) -> Parsed<Matrix<'static>> {
    let (mut lines, mut notes) = (between_skipped(text, options), Vec::new());
    banner::refuse_stray(lines.clone())?;
    let declared = Declared::recognise(&mut lines, options)?;
    let (dialect, layout) = match &declared {
        Some(declared) => (declared.dialect.clone(), declared.layout(options, &mut notes)?),
        None => {
            let dialect = Dialect::new(delimiter::choose(&mut lines, options, &mut notes), options);
            let layout = guess::layout(lines.clone(), &dialect, options, &mut notes)?;
            (dialect, layout)
        }
    };
    let dialect = if options.gaps { dialect.with_empty_rows(lines.rest) } else { dialect };
    let parser = Parser { dialect: &dialect, layout: &layout, options, mark: '.' };
    footer::refuse_other_table(lines.clone(), parser)?;
    let (values, findings) = body::parse(lines.clone(), parser, &mut notes)
        .map_err(|refusal| footer::offer_to_skip(refusal, lines.clone(), parser))?;
    let shape = [values.len() / layout.columns, layout.columns];
    let names = [Some(findings.names).filter(|names| !names.is_empty()), layout.column_names.clone()];
    let entries = ArrayView2::from_shape(shape, &values).expect("lengths agree");
    match declared {
        Some(_) if options.skip_footer.is_some() => {}
        Some(declared) => declared.check_rows(shape[0])?,
        None => footer::check_totals(entries, &names, (lines, findings.last_line), parser, &mut notes)?,
    }
    let is_bare = dialect.delimiter == b' ' && names == [None, None];
    notes.extend(banner::note_if_lost(entries).filter(|_| is_bare));
    let mut matrix = Matrix::from_vec(values, check_dimensions(shape)?, false);
    let origin = matrix.origin_mut();
    (origin.labels, origin.marked_notes, origin.is_rounded) = (names, notes, findings.is_rounded);
    Ok(matrix)
}
