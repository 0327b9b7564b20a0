//! Sparse rows as the .npz file that `scipy.sparse.load_npz` reads.

use std::io::{self, Write};

use ndarray_npy::WritableElement;
use ndarray_npy::npy::header::{Header, Layout as Order};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::Encoder;
use super::held::Held;
use crate::io::npy;
use crate::io::sink::{Layout, Sink, Slab};
use crate::{Result, SparseRows};

/// Members of more entries than this may pass 4 GiB, and need the 64-bit form of zip.
const MOST_IN_A_SMALL_MEMBER: usize = 1 << 28;

pub struct Writer<'d> {
    out: Encoder<'d>,
    layout: Option<Layout>,
    held: Held,
}

impl<'d> Writer<'d> {
    pub fn new(out: Encoder<'d>) -> Self {
        Self { out, layout: None, held: Held::default() }
    }
}

impl Sink for Writer<'_> {
    fn check_room(&self, layout: Layout) -> Result<()> {
        self.out.check_room(layout, layout.dtype.bytes() + size_of::<u32>())
    }

    fn takes_sparse(&self) -> bool {
        true
    }

    fn begin(&mut self, layout: Layout) -> Result<()> {
        (self.layout, self.held) = (Some(layout), Held::default());
        self.out.destination.restart(layout.provisional)?;
        if layout.is_sparse { Ok(()) } else { self.check_room(layout) }
    }

    fn dense_rows(&mut self, top: usize, slab: Slab) -> Result<()> {
        self.sparse_rows(top, slab.non_zeros())
    }

    fn sparse_rows(&mut self, _: usize, rows: SparseRows) -> Result<()> {
        let (layout, destination) = (self.layout.expect("begun"), &mut *self.out.destination);
        self.held.push(rows).map_err(|cause| destination.failed(cause))?;
        if self.held.ends.len() < layout.rows {
            return Ok(());
        }
        // The file is longer than this.
        destination.reserve((self.held.entries() * (layout.dtype.bytes() + size_of::<u32>())) as u64);
        write_archive(&mut *destination, &self.held, layout).map_err(|cause| destination.failed(cause))
    }
}

fn header_of<T: WritableElement>(shape: &[usize]) -> Vec<u8> {
    Header { type_descriptor: T::type_descriptor(), layout: Order::Standard, shape: shape.into() }
        .to_bytes()
        .expect("a short header")
}

fn write_archive(
    out: impl Write,
    held: &Held,
    Layout { rows, columns, dtype, .. }: Layout,
) -> io::Result<()> {
    let (mut zip, entries) = (ZipWriter::new_stream(io::BufWriter::new(out)), held.entries());
    let options = SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Stored).with_alignment(64);
    let start = |zip: &mut ZipWriter<_>, name: &str, header: Vec<u8>| {
        zip.start_file(
            format!("{name}.npy"),
            options.large_file(entries.max(rows) > MOST_IN_A_SMALL_MEMBER),
        )?;
        zip.write_all(&header)
    };
    start(&mut zip, "indices", header_of::<i32>(&[entries]))?;
    held.batches.iter().try_for_each(|batch| zip.write_all(bytemuck::cast_slice(batch.columns())))?;
    let starts = (0..=rows).map(|row| held.start_of(row));
    if i32::try_from(entries).is_ok() {
        start(&mut zip, "indptr", header_of::<i32>(&[rows + 1]))?;
        zip.write_all(bytemuck::cast_slice(&Vec::from_iter(starts.map(|start| start as i32))))?;
    } else {
        start(&mut zip, "indptr", header_of::<i64>(&[rows + 1]))?;
        zip.write_all(bytemuck::cast_slice(&Vec::from_iter(starts.map(|start| start as i64))))?;
    }
    let letters = Header {
        type_descriptor: "'|S3'".parse().expect("a literal"),
        layout: Order::Standard,
        shape: Vec::new(),
    };
    start(&mut zip, "format", letters.to_bytes().expect("a short header"))?;
    zip.write_all(b"csr")?;
    start(&mut zip, "shape", header_of::<i64>(&[2]))?;
    zip.write_all(bytemuck::cast_slice(&[rows as i64, columns as i64]))?;
    start(&mut zip, "_is_array", header_of::<bool>(&[]))?;
    zip.write_all(&[1])?;
    start(&mut zip, "data", npy::header(&[entries], dtype, false))?;
    for batch in &held.batches {
        npy::write_entries(batch.values(), dtype, |bytes| zip.write_all(bytes))?;
    }
    zip.finish()?.flush()
}
