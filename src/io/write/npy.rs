//! A product as an .npy file.

use super::Encoder;
use crate::io::npy;
use crate::io::sink::{Layout, Sink, Slab};
use crate::{Dtype, Result};

pub struct Writer<'d> {
    out: Encoder<'d>,
    dtype: Dtype,
    row_axes: Option<&'d [usize]>,
}

impl<'d> Writer<'d> {
    pub fn new(out: Encoder<'d>, row_axes: Option<&'d [usize]>) -> Self {
        Self { out, dtype: Dtype::F64, row_axes }
    }
}

impl Sink for Writer<'_> {
    fn check_room(&self, layout: Layout) -> Result<()> {
        self.out.check_room(layout, layout.dtype.bytes())
    }

    fn begin(&mut self, Layout { rows, columns, dtype, provisional, .. }: Layout) -> Result<()> {
        self.dtype = dtype;
        self.out.destination.restart(provisional)?;
        let header = npy::header(&[self.row_axes.unwrap_or(&[rows]), &[columns]].concat(), dtype, false);
        if !self.out.gzip {
            self.out
                .destination
                .reserve(header.len() as u64 + rows as u64 * (columns * dtype.bytes()) as u64);
        }
        self.out.put(&header)
    }

    fn dense_rows(&mut self, _: usize, slab: Slab) -> Result<()> {
        match slab {
            Slab::Narrow(slab) => self.out.put(bytemuck::cast_slice(slab.as_slice().expect("row-major"))),
            Slab::Wide(slab) => {
                npy::write_entries(slab.as_slice().expect("row-major"), self.dtype, |bytes| {
                    self.out.put(bytes)
                })
            }
        }
    }
}
