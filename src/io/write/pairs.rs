//! The largest entries as CSV or TSV: a line for each, the best of a row first.

use std::io::Write;

use super::Encoder;
use super::delimited::print_label;
use super::encoder::print_number;
use crate::io::sink::{Layout, Sink, Slab};
use crate::{Keep, Result, SparseRows};

pub struct Writer<'w> {
    out: Encoder<'w>,
    delimiter: u8,
    order: Keep,
    /// Row names and column names.
    names: [Option<&'w [String]>; 2],
}

impl<'w> Writer<'w> {
    pub fn new(out: Encoder<'w>, delimiter: u8, names: [Option<&'w [String]>; 2]) -> Self {
        Self { out, delimiter, order: Keep::Largest, names }
    }
}

impl Sink for Writer<'_> {
    fn begin(&mut self, layout: Layout) -> Result<()> {
        self.order = layout.order;
        self.out.destination.restart(layout.provisional)?;
        self.out.put(&[b"row".as_slice(), b"column", b"value\n"].join(&self.delimiter))
    }

    fn dense_rows(&mut self, top: usize, slab: Slab) -> Result<()> {
        self.sparse_rows(top, slab.non_zeros())
    }

    fn sparse_rows(&mut self, top: usize, rows: SparseRows) -> Result<()> {
        let Self { delimiter, order, names, .. } = *self;
        self.out.put_each(rows.shape.0, rows.values.len() / rows.shape.0, |row, text| {
            for (column, value) in rows.best_first(row, order, Vec::new()) {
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
