//! A product as a Matrix Market file.

use std::io::Write;

use super::Encoder;
use super::encoder::print_number;
use super::held::Held;
use crate::io::sink::{Layout, Sink, Slab};
use crate::io::spool::Spool;
use crate::{Result, SparseRows};

pub struct Writer<'d> {
    out: Encoder<'d>,
    rows: usize,
    /// A dense file goes column by column, so each slab waits here, transposed, for the last.
    slabs: Spool,
    heights: Vec<usize>,
    held: Held,
}

impl<'d> Writer<'d> {
    pub fn new(out: Encoder<'d>) -> Self {
        Self { out, rows: 0, slabs: Spool::default(), heights: Vec::new(), held: Held::default() }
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
        let Layout { rows, columns, is_sparse, provisional, .. } = layout;
        (self.rows, self.slabs, self.heights) = (rows, Spool::default(), Vec::new());
        self.out.destination.restart(provisional)?;
        self.held = Held::default();
        if is_sparse {
            return Ok(());
        }
        self.check_room(layout)?;
        self.out.put(format!("%%MatrixMarket matrix array real general\n{rows} {columns}\n").as_bytes())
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

    fn sparse_rows(&mut self, _: usize, rows: SparseRows) -> Result<()> {
        let width = rows.shape.1;
        self.held.push(rows).map_err(|cause| self.out.destination.failed(cause))?;
        let (held, height) = (&self.held, self.rows);
        if held.ends.len() < height {
            return Ok(());
        }
        let entries = held.entries();
        self.out.put(
            format!("%%MatrixMarket matrix coordinate real general\n{height} {width} {entries}\n").as_bytes(),
        )?;
        held.batches.iter().try_for_each(|batch| {
            let (first, columns, values) = (held.start_of(batch.rows.start), batch.columns(), batch.values());
            self.out.put_each(batch.rows.len(), values.len() / batch.rows.len(), |place, text| {
                let row = batch.rows.start + place;
                for at in held.start_of(row) - first..held.ends[row] - first {
                    write!(text, "{} {} ", row + 1, columns[at] + 1).expect("writing to memory");
                    print_number(values[at], b'\n', text);
                }
            })
        })
    }
}
