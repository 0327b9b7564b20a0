//! The largest entries as CSV or TSV: a line for each, the largest of a row first.

use std::io::Write;

use super::Encoder;
use super::delimited::print_label;
use super::encoder::print_number;
use crate::io::sink::{Layout, Sink, Slab};
use crate::{Result, SparseRows};

pub struct Writer<'w> {
    out: Encoder<'w>,
    delimiter: u8,
    /// Row names and column names.
    names: [Option<&'w [String]>; 2],
}

impl<'w> Writer<'w> {
    pub fn new(out: Encoder<'w>, delimiter: u8, names: [Option<&'w [String]>; 2]) -> Self {
        Self { out, delimiter, names }
    }
}

/// The columns and values of a row. Ties stay in the order of their columns.
pub fn largest_first(rows: &SparseRows, row: usize) -> Vec<(usize, f64)> {
    let (columns, values) = rows.row(row);
    let mut entries =
        Vec::from_iter(columns.iter().zip(values).map(|(&column, &value)| (column as usize, value)));
    entries.sort_by(|x, y| y.1.partial_cmp(&x.1).expect("finite"));
    entries
}

impl Sink for Writer<'_> {
    fn begin(&mut self, layout: Layout) -> Result<()> {
        self.out.destination.restart(layout.provisional)?;
        self.out.put(&[b"row".as_slice(), b"column", b"value\n"].join(&self.delimiter))
    }

    fn dense_rows(&mut self, top: usize, slab: Slab) -> Result<()> {
        self.sparse_rows(top, slab.non_zeros())
    }

    fn sparse_rows(&mut self, top: usize, rows: SparseRows) -> Result<()> {
        let (delimiter, names) = (self.delimiter, self.names);
        self.out.put_each(rows.shape.0, rows.values.len() / rows.shape.0, |row, text| {
            for (column, value) in largest_first(&rows, row) {
                for (names, index) in names.into_iter().zip([top + row, column]) {
                    match names {
                        Some(names) => print_label(&names[index], delimiter, text),
                        None => write!(text, "{index}{}", char::from(delimiter)).expect("writing to memory"),
                    }
                }
                print_number(value, b'\n', text);
            }
        })
    }
}
