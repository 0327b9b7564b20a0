//! Recognises a format by its first bytes, and names the ones that are not read.

use super::limits::{self, not_read};
use super::{ReadOptions, fvecs, npy, text};
use crate::matrix::Bytes;
use crate::{Error, Result};

pub enum Content {
    Npy,
    Zip,
    Safetensors,
    Fvecs,
    Matlab,
    Container(Container),
    Text,
}

/// The formats of the `containers` feature.
#[derive(Clone, Copy)]
pub enum Container {
    Parquet,
    Arrow,
    Hdf5,
    Workbook,
}

impl Container {
    pub fn name(self) -> &'static str {
        match self {
            Self::Parquet => "Parquet file",
            Self::Arrow => "Arrow file",
            Self::Hdf5 => "HDF5 file",
            Self::Workbook => "workbook",
        }
    }
}

pub const SAVE_AS_NPY: &str = "load it in Python and save the matrix with numpy.save";
const UNPACK: &str = "decompress it first, or pipe in what its decompressor prints";
const TO_NETCDF_4: &str = "convert it to NetCDF-4, as `nccopy -k nc4` does";
const FROM_R: &str = "in R, save the matrix with write.csv";

const BZIP2_BLOCK: &[u8] = b"1AY&SY";

/// The start of a file, what such a file is, and the way out.
const NOT_READ: &[(&[u8], &str, &str)] = &[
    (
        b"version https://git-lfs",
        "a Git LFS pointer, not the data itself",
        "fetch the data with `git lfs pull`",
    ),
    (b"Octave-1-", "a binary Octave .mat file", "in Octave, use save -v7"),
    (b"FEA1\0", "a Feather file of version 1", "save it again with a later Arrow"),
    (b"PARE\0", "an encrypted Parquet file", "save it again without encryption"),
    (b"CDF\x01", "a NetCDF-3 file", TO_NETCDF_4),
    (b"CDF\x02", "a NetCDF-3 file", TO_NETCDF_4),
    (b"GGUF\x03", "a GGUF model", "convert it to .safetensors"),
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

/// The signature may follow a block of the writer's own, as it does in MATLAB's files.
fn is_hdf5(bytes: &[u8]) -> bool {
    let is_at = |&at: &usize| bytes.get(at..).is_some_and(|rest| rest.starts_with(b"\x89HDF\r\n\x1a\n"));
    bytes.starts_with(b"MATLAB 7.3 MAT-file") || [0, 512, 1024, 2048, 4096].iter().any(is_at)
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
        _ if bytes.starts_with(b"PAR1\x15") => Ok(Content::Container(Container::Parquet)),
        _ if bytes.starts_with(b"ARROW1\0") => Ok(Content::Container(Container::Arrow)),
        // A stream has no signature but the mark before each message, and a length.
        [0xff, 0xff, 0xff, 0xff, _, _, _, 0, ..] => Ok(Content::Container(Container::Arrow)),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Ok(Content::Container(Container::Workbook)),
        _ if is_hdf5(bytes) => Ok(Content::Container(Container::Hdf5)),
        _ if bytes.starts_with(b"MATLAB 5.0 MAT-file") => Ok(Content::Matlab),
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
