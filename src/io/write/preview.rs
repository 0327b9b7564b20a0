//! The corner of a product, for a terminal.

use super::Encoder;
use crate::Result;
use crate::io::sink::{Layout, Sink, Slab};

const ROWS: usize = 8;
const COLUMNS: usize = 6;

pub struct Writer<'d> {
    out: Encoder<'d>,
}

impl<'d> Writer<'d> {
    pub fn new(out: Encoder<'d>) -> Self {
        Self { out }
    }
}

fn cell(value: f64) -> String {
    match value.abs() {
        0.0 | 1e-2..1e5 => format!("{value:12.4}"),
        _ => format!("{value:12.3e}"),
    }
}

impl Sink for Writer<'_> {
    fn check_room(&self, layout: Layout) -> Result<()> {
        self.out.check_room(layout, layout.dtype.bytes())
    }

    fn begin(&mut self, Layout { rows, columns, dtype, .. }: Layout) -> Result<()> {
        // Held back until the end, so that it does not run into a progress bar.
        self.out.destination.restart(true)?;
        let part = if rows > ROWS || columns > COLUMNS { "top left corner of the " } else { "" };
        self.out.put(format!("{part}{rows}×{columns} {dtype} product; save it with -o FILE\n").as_bytes())
    }

    fn dense_rows(&mut self, top: usize, slab: Slab) -> Result<()> {
        let slab = slab.widened();
        let more = if slab.ncols() > COLUMNS { "  ..." } else { "" };
        slab.rows().into_iter().take(ROWS.saturating_sub(top)).try_for_each(|row| {
            let cells: String = row.iter().take(COLUMNS).map(|&value| cell(value)).collect();
            self.out.put(format!("{cells}{more}\n").as_bytes())
        })
    }
}
