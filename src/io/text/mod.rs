//! Text tables as spreadsheets and programs save them.
//!
//! A sample from the top settles the delimiter and the layout; then every row is parsed strictly
//! against them. Each guess leaves a note, and a guess that could go either way is an error.

mod body;
mod decode;
mod dialect;
mod footer;
mod header;
mod hints;
mod layout;
mod lines;
mod number;
mod row;
mod row_names;
mod sample;
mod sections;
mod table;

pub use decode::{decode, encoding_by_label, is_binary};
use dialect::Dialect;
use layout::Layout;
pub use lines::{Line, Lines};
use ndarray::ArrayView2;
pub use number::{is_rounded_integer, plain_number};
use sample::Sample;

use super::ReadOptions;
use crate::{Error, Matrix, Result};

pub fn read(text: &str, options: &ReadOptions) -> Result<Matrix<'static>> {
    options.check()?;
    let mut notes = Vec::new();
    let mut lines = Lines::new(footer::without_footer(text, options.skip_footer.unwrap_or(0)), 1);
    lines.by_ref().take(options.skip_rows.unwrap_or(0)).for_each(drop);
    check_octave_header(text)?;
    let dialect = Dialect::choose(&mut lines, options, &mut notes);
    let layout = Layout::find(&Sample::new(lines.clone(), &dialect), options, &mut notes)?;
    let body::Body { values, row_names, is_rounded } =
        body::parse(lines, &dialect, &layout, options.decimal, &mut notes)?;
    let columns = layout.columns();
    let shape = [values.len() / columns, columns];
    let names = [row_names, layout.column_names];
    if options.skip_footer.is_none() {
        footer::check_totals(
            ArrayView2::from_shape(shape, &values).expect("lengths agree"),
            &names,
            &mut notes,
        )?;
    }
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

/// Text from a file, short and harmless enough for a message.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
