//! NumPy's .npz archives, and the sparse matrices that SciPy saves in them.

use std::io::{self, Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::detect::{SAVE_AS_CSV, not_read};
use super::npy::{self, Array};
use super::{limits, spool};
use crate::matrix::{Bytes, lines_of_entries};
use crate::{Dtype, Error, Factors, Matrix, Result, memory};

struct Archive<'b> {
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
        return read_sparse(&mut archive);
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

    fn has(&self, name: &str) -> bool {
        self.names.iter().any(|held| held == name)
    }

    /// A stored member is lent from the archive's own bytes.
    fn array(&mut self, name: &str) -> Result<Array> {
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
                spool::inflate(io::Read::take(decoder, member.size()), |_| stored.len())?
            }
            _ => {
                return Err(not_read(
                    "compressed by a method other than deflate",
                    "extract the matrix first",
                ));
            }
        };
        if crc32fast::hash(&bytes) != member.crc32() {
            return Err(damaged(format_args!("{name:?} fails its checksum")));
        }
        Array::parse(&bytes)
    }

    /// An array of whole numbers below `limit`.
    fn indices(&mut self, name: &str, limit: usize) -> Result<Vec<usize>> {
        let check = |(place, index): (usize, f64)| match index as usize {
            whole if whole < limit && whole as f64 == index => Ok(whole),
            _ => Err(Error::input(format!("{name}[{place}] is {index}, which is out of range"))),
        };
        self.array(name)?.numbers()?.into_iter().enumerate().map(check).collect()
    }
}

fn read_sparse(archive: &mut Archive) -> Result<Matrix<'static>> {
    let letters = archive.array("format")?.data;
    let format: String =
        letters.iter().filter(|byte| **byte != 0).take(16).map(|&byte| char::from(byte)).collect();
    let shape = match archive.indices("shape", usize::MAX)?[..] {
        [rows, columns] => limits::check_dimensions([rows, columns])?,
        ref other => {
            return Err(Error::input(format!("the sparse array is {}-D", other.len()))
                .with_hint("reshape it to two dimensions"));
        }
    };
    let data = archive.array("data")?;
    let encoding = data.encoding()?;
    let count = data.data.len() / encoding.element.size();
    memory::require(2.0 * (size_of::<usize>() * count) as f64, "the places of the non-zeros")?;
    let places = match format.as_str() {
        "csr" => [expand_lines(archive, shape[0], count)?, archive.indices("indices", shape[1])?],
        "csc" => [archive.indices("indices", shape[0])?, expand_lines(archive, shape[1], count)?],
        "coo" => [archive.indices("row", shape[0])?, archive.indices("col", shape[1])?],
        _ => {
            let what = format!("a SciPy sparse matrix in {format:?} format");
            return Err(not_read(&what, "save it again after .tocsr()"));
        }
    };
    Matrix::from_places(shape, places, &data.data, encoding)
}

/// The line that each of `entries` lies in, from where the lines start.
fn expand_lines(archive: &mut Archive, lines: usize, entries: usize) -> Result<Vec<usize>> {
    lines_of_entries(&archive.indices("indptr", entries + 1)?, lines)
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
