//! Recognises a format by its first bytes, and names the ones that are not read.

use super::limits::{self, SAVE_AS_CSV, not_read};
use super::{ReadOptions, fvecs, npy, text};
use crate::matrix::Bytes;
use crate::{Error, Result};

pub enum Content {
    Npy,
    Zip,
    Safetensors,
    Fvecs,
    Text,
}

pub const SAVE_AS_NPY: &str = "load it in Python and save the matrix with numpy.save";
const FROM_MATLAB: &str =
    "in MATLAB use writematrix or save -ascii, or convert it with scipy.io.loadmat and numpy.save";
const UNPACK: &str = "decompress it first, or pipe in what its decompressor prints";
const FROM_R: &str = "in R, save the matrix with write.csv";

const BZIP2_BLOCK: &[u8] = b"1AY&SY";

/// The start of a file, what such a file is, and the way out.
const NOT_READ: &[(&[u8], &str, &str)] = &[
    (
        b"version https://git-lfs",
        "a Git LFS pointer, not the data itself",
        "fetch the data with `git lfs pull`",
    ),
    (b"\x89HDF\r\n\x1a\n", "an HDF5 file", "load the dataset with h5py and save it with numpy.save"),
    (b"MATLAB 7.3 MAT-file", "a binary MATLAB .mat file (HDF5)", FROM_MATLAB),
    (b"MATLAB 5.0 MAT-file", "a binary MATLAB .mat file", FROM_MATLAB),
    (b"Octave-1-", "a binary Octave .mat file", "in Octave, use save -ascii"),
    (b"PAR1\x15", "a Parquet file", "use numpy.save(path, pandas.read_parquet(file).to_numpy())"),
    (b"ARROW1\0", "an Arrow or Feather file", SAVE_AS_NPY),
    (b"CDF\x01", "a NetCDF file", SAVE_AS_NPY),
    (b"CDF\x02", "a NetCDF file", SAVE_AS_NPY),
    (b"GGUF\x03", "a GGUF model", "convert it to .safetensors"),
    (b"\xd0\xcf\x11\xe0", "an Excel .xls workbook or another Office file", SAVE_AS_CSV),
    (b"SQLite format 3\0", "an SQLite database", "export the table as CSV"),
    (b"RDX2\nX\n\0", "an R data file", FROM_R),
    (b"RDX3\nX\n\0", "an R data file", FROM_R),
    (b"X\n\0\0\0", "an R .rds file", FROM_R),
    (b"\x1f\x8b", "gzip inside gzip", UNPACK),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", UNPACK),
    (b"\xfd7zXZ\0", "compressed with xz", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"%PDF-", "a PDF document", "export the table as CSV"),
    (b"<!DOCTYPE", "an HTML page", "if it was downloaded, fetch the raw file"),
    (b"<html", "an HTML page", "if it was downloaded, fetch the raw file"),
    (b"<?xml", "an XML document", "export the table as CSV"),
];

pub fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x1f\x8b")
}

/// The mark is POSIX's or GNU's, and ends in a zero byte that no text has.
fn is_tar(bytes: &[u8]) -> bool {
    const MARK_AT: usize = 257;
    bytes.get(MARK_AT..).is_some_and(|rest| rest.starts_with(b"ustar\0") || rest.starts_with(b"ustar  \0"))
}

/// How much of a stream that starts with `head` it takes to read or to refuse it, if that shows.
pub fn useful_len(head: &[u8], readings: &[&ReadOptions]) -> Option<u64> {
    match content(head) {
        _ if is_gzip(head) => None,
        Ok(Content::Npy) => {
            let array = npy::Array::parse(&Bytes::own(head.to_vec())).ok()?;
            let data = array.data_len().unwrap_or(0.0) as u64;
            Some(data.saturating_add((head.len() - array.data.len() + npy::MAGIC.len()) as u64))
        }
        Ok(Content::Text) => {
            readings.iter().all(|options| text::is_binary(head, options.encoding.as_deref())).then_some(0)
        }
        Ok(_) => None,
        Err(_) => Some(0),
    }
}

pub fn content(bytes: &[u8]) -> Result<Content> {
    match bytes {
        [] => Err(Error::input("the file is empty")),
        _ if bytes.starts_with(npy::MAGIC) => Ok(Content::Npy),
        _ if npy::MAGIC.starts_with(bytes) => Err(limits::truncated("it ends inside the header")),
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Ok(Content::Zip),
        [_, _, _, _, 0, 0, 0, 0, b'{', b'"', ..] => Ok(Content::Safetensors),
        _ if fvecs::is_fvecs(bytes) => Ok(Content::Fvecs),
        [_, _, _, _, 0, 0, 0, 0, b'{', ..] => Ok(Content::Safetensors),
        [_, _, _, _, _, _, _, 0, b'{', b'"', ..] => Ok(Content::Safetensors),
        [b'B', b'Z', b'h', _, rest @ ..] if rest.starts_with(BZIP2_BLOCK) => {
            Err(not_read("compressed with bzip2", UNPACK))
        }
        [0x80, 2..=5, ..] => Err(not_read("a Python pickle", SAVE_AS_NPY)),
        _ if is_tar(bytes) => Err(not_read("a tar archive", "extract the matrix first")),
        _ => match NOT_READ.iter().find(|(start, ..)| bytes.starts_with(start)) {
            Some((_, what, way_out)) => Err(not_read(what, way_out)),
            None => Ok(Content::Text),
        },
    }
}
