//! A product as a Matrix Market file.

use super::Encoder;
use super::encoder::print_number;
use crate::Result;
use crate::io::sink::{Layout, Sink, Slab};
use crate::io::spool::Spool;
use crate::matrix::SparseRow;

pub struct Writer<'d> {
    out: Encoder<'d>,
    rows: usize,
    /// A dense file goes column by column, so each slab waits here, transposed, for the last.
    slabs: Spool,
    heights: Vec<usize>,
}

impl<'d> Writer<'d> {
    pub fn new(out: Encoder<'d>) -> Self {
        Self { out, rows: 0, slabs: Spool::default(), heights: Vec::new() }
    }

    fn write_columns(&mut self, columns: usize) -> Result<()> {
        let slabs = std::mem::take(&mut self.slabs)
            .into_bytes()
            .map_err(|cause| self.out.destination.failed(cause))?;
        let (entries, heights) = (slabs.as_chunks::<8>().0, &self.heights);
        let tops =
            Vec::from_iter(heights.iter().scan(0, |top, height| Some(std::mem::replace(top, *top + height))));
        self.out.put_each(columns * heights.len(), heights[0], |item, text| {
            let (column, slab) = (item / heights.len(), item % heights.len());
            let part = &entries[tops[slab] * columns + column * heights[slab]..][..heights[slab]];
            part.iter().for_each(|&bytes| print_number(f64::from_ne_bytes(bytes), b'\n', text));
        })
    }
}

impl Sink for Writer<'_> {
    fn check_room(&self, layout: Layout) -> Result<()> {
        self.out.check_room(layout, "0.0\n".len())
    }

    fn takes_sparse(&self) -> bool {
        true
    }

    fn begin(&mut self, layout: Layout) -> Result<()> {
        let Layout { rows, columns, entries, provisional, .. } = layout;
        (self.rows, self.slabs, self.heights) = (rows, Spool::default(), Vec::new());
        self.out.destination.restart(provisional)?;
        let header = match entries {
            Some(entries) => format!("coordinate real general\n{rows} {columns} {entries}"),
            None => self.check_room(layout).map(|()| format!("array real general\n{rows} {columns}"))?,
        };
        self.out.put(format!("%%MatrixMarket matrix {header}\n").as_bytes())
    }

    fn dense_rows(&mut self, top: usize, slab: Slab) -> Result<()> {
        let slab = slab.widened();
        for column in slab.columns() {
            let pushed = self.slabs.push(bytemuck::cast_slice(&column.to_vec()));
            pushed.map_err(|cause| self.out.destination.failed(cause))?;
        }
        self.heights.push(slab.nrows());
        if top + slab.nrows() == self.rows { self.write_columns(slab.ncols()) } else { Ok(()) }
    }

    fn sparse_rows(&mut self, top: usize, rows: &[SparseRow]) -> Result<()> {
        let mean_len = rows.iter().map(Vec::len).sum::<usize>() / rows.len();
        self.out.put_each(rows.len(), mean_len, |row, text| {
            for &(column, value) in &rows[row] {
                text.extend_from_slice(format!("{} {} ", top + row + 1, column + 1).as_bytes());
                print_number(value, b'\n', text);
            }
        })
    }
}
