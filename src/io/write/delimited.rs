//! A product as CSV or TSV.

use std::borrow::Cow;

use super::Encoder;
use super::encoder::print_number;
use crate::Result;
use crate::io::sink::{Layout, Sink, Slab};

/// `label`, behind an apostrophe if a spreadsheet would run it as a formula.
///
/// ```
/// assert_eq!(approxmm::io::spreadsheet_safe("=1+1"), "'=1+1");
/// assert_eq!(approxmm::io::spreadsheet_safe("height"), "height");
/// ```
pub fn spreadsheet_safe(label: &str) -> Cow<'_, str> {
    let starts = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let runs = label.trim_start().starts_with(starts) || label.starts_with(['\t', '\r', '\n']);
    if runs { format!("'{label}").into() } else { label.into() }
}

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

/// Quotes keep a label from being read back as a number, a comment or several fields.
pub fn print_label(label: &str, end: u8, text: &mut Vec<u8>) {
    let label = spreadsheet_safe(label);
    let plain =
        label.starts_with(char::is_alphabetic) && !label.contains([',', ';', '|', '"', '\t', '\r', '\n']);
    match plain {
        true => text.extend_from_slice(label.as_bytes()),
        false => text.extend_from_slice(format!("\"{}\"", label.replace('"', "\"\"")).as_bytes()),
    }
    text.push(end);
}

impl Sink for Writer<'_> {
    fn check_room(&self, layout: Layout) -> Result<()> {
        self.out.check_room(layout, "0.0,".len())
    }

    fn begin(&mut self, layout: Layout) -> Result<()> {
        self.out.destination.restart(layout.provisional)?;
        let [rows, Some(columns)] = self.names else { return Ok(()) };
        let mut text = Vec::from_iter(rows.map(|_| self.delimiter));
        columns.iter().for_each(|name| print_label(name, self.delimiter, &mut text));
        *text.last_mut().expect("a column") = b'\n';
        self.out.put(&text)
    }

    fn dense_rows(&mut self, top: usize, slab: Slab) -> Result<()> {
        let slab = slab.widened();
        let (delimiter, names) = (self.delimiter, self.names[0]);
        self.out.put_each(slab.nrows(), slab.ncols(), |row, text| {
            if let Some(names) = names {
                print_label(&names[top + row], delimiter, text);
            }
            slab.row(row).iter().for_each(|&value| print_number(value, delimiter, text));
            *text.last_mut().expect("a column") = b'\n';
        })
    }
}
