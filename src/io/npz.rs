//! NumPy's .npz archives.

use std::io::{self, Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::detect::{SAVE_AS_CSV, not_read};
use super::npy::{self, Array};
use super::{limits, sparse_npz, spool};
use crate::matrix::Bytes;
use crate::{Dtype, Error, Factors, Matrix, Result};

pub struct Archive<'b> {
    bytes: &'b Bytes<'static>,
    zip: ZipArchive<Cursor<&'b [u8]>>,
    /// Without their `.npy`, in the archive's order.
    names: Vec<String>,
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the zip archive is truncated or damaged: {cause}"))
        .with_hint("copy or save it again")
}

pub fn read(bytes: &Bytes<'static>, member: Option<&str>) -> Result<Matrix<'static>> {
    let mut archive = Archive::open(bytes)?;
    if member.is_none() && ["format", "shape", "data"].iter().all(|name| archive.has(name)) {
        return sparse_npz::read(&mut archive);
    }
    let wanted = member.map(|name| name.strip_suffix(".npy").filter(|_| !archive.has(name)).unwrap_or(name));
    let name = limits::choose_member(&archive.names, wanted)?.to_owned();
    archive.array(&name)?.into_matrix()
}

impl<'b> Archive<'b> {
    fn open(bytes: &'b Bytes<'static>) -> Result<Self> {
        let zip = ZipArchive::new(Cursor::new(&**bytes)).map_err(damaged)?;
        let files = Vec::from_iter(zip.file_names_raw().map(String::from_utf8_lossy));
        let holds = |ending: &str| files.iter().any(|file| file.ends_with(ending));
        if holds("[Content_Types].xml") {
            return Err(not_read("an Excel .xlsx workbook or another Office file", SAVE_AS_CSV));
        } else if holds("content.xml") {
            return Err(not_read("an OpenDocument spreadsheet", SAVE_AS_CSV));
        } else if holds("data.pkl") {
            return Err(not_read("a pickled PyTorch checkpoint", "save it with safetensors.torch.save_file"));
        } else if !files.is_empty() && !holds(".npy") {
            return Err(not_read("a zip archive without .npy arrays", "extract the matrix first"));
        }
        let names = files.iter().map(|file| file.strip_suffix(".npy").unwrap_or(file).into()).collect();
        Ok(Self { bytes, zip, names })
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.iter().any(|held| held == name)
    }

    /// A stored member is lent from the archive's own bytes.
    pub fn array(&mut self, name: &str) -> Result<Array> {
        let index = self.names.iter().position(|held| held == name);
        let index = index.ok_or_else(|| Error::input(format!("the array {name:?} is missing")))?;
        let member = self.zip.by_index_raw(index).map_err(damaged)?;
        let start = member.data_start().unwrap_or(u64::MAX);
        let end = start.checked_add(member.compressed_size()).filter(|&end| end <= self.bytes.len() as u64);
        let end = end.ok_or_else(|| damaged(format_args!("{name:?} runs past the end")))?;
        let stored = self.bytes.cut(start as usize..end as usize);
        let bytes = match member.compression() {
            _ if member.encrypted() => {
                return Err(not_read("an encrypted archive", "extract the matrix first"));
            }
            _ if member.size() > limits::most_inflated(stored.len()) => return Err(limits::expands_too_far()),
            CompressionMethod::Stored => stored,
            CompressionMethod::Deflated => {
                let decoder = flate2::bufread::DeflateDecoder::new(&*stored);
                spool::inflate(io::Read::take(decoder, member.size()), &[], |_| stored.len())?
            }
            _ => {
                return Err(not_read(
                    "compressed by a method other than deflate",
                    "extract the matrix first",
                ));
            }
        };
        if (bytes.len() as u64) < member.size() {
            // Inflating stops early at a header that cannot be read, and then that is the fault.
            Array::parse(&bytes)?.encoding()?;
        }
        if crc32fast::hash(&bytes) != member.crc32() {
            return Err(damaged(format_args!("{name:?} fails its checksum")));
        }
        Array::parse(&bytes)
    }
}

/// Writes the members `left` and `right`, stored and aligned so that they can be mapped.
pub fn write_factors(out: impl Write, factors: &Factors, dtype: Dtype) -> io::Result<()> {
    let mut zip = ZipWriter::new_stream(io::BufWriter::new(out));
    for (name, factor) in [("left.npy", &factors.left), ("right.npy", &factors.right)] {
        let column_major = !factor.is_standard_layout();
        let lines = if column_major { factor.t() } else { factor.view() };
        let options = SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Stored);
        zip.start_file(name, options.with_alignment(64).large_file(factor.len() >= 1 << 28))?;
        zip.write_all(&npy::header(&[factor.nrows(), factor.ncols()], dtype, column_major))?;
        let lines = lines.as_standard_layout();
        npy::write_entries(lines.as_slice().expect("row-major"), dtype, |bytes| zip.write_all(bytes))?;
    }
    zip.finish()?.flush()
}
