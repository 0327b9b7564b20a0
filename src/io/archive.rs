//! The arrays in a zip archive.

use std::io::{self, Cursor};

use zip::{CompressionMethod, ZipArchive};

use super::drain;
use super::limits::{self, not_read};
use super::npy::Array;
use crate::matrix::Bytes;
use crate::{Error, Result};

pub struct Archive<'b> {
    bytes: &'b Bytes<'static>,
    zip: ZipArchive<Cursor<&'b [u8]>>,
    /// Without their `.npy`, in the archive's order.
    pub names: Vec<String>,
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    limits::damaged("zip archive", cause)
}

/// Whether a zip archive is an .xlsx, .xlsb or .ods file.
pub fn is_workbook(bytes: &[u8]) -> bool {
    let is_sign = |file: &[u8]| file.starts_with(b"xl/") || file == b"content.xml";
    ZipArchive::new(Cursor::new(bytes)).is_ok_and(|zip| zip.file_names_raw().any(is_sign))
}

impl<'b> Archive<'b> {
    pub fn open(bytes: &'b Bytes<'static>) -> Result<Self> {
        let zip = ZipArchive::new(Cursor::new(&**bytes)).map_err(damaged)?;
        let files = Vec::from_iter(zip.file_names_raw().map(String::from_utf8_lossy));
        let holds = |ending: &str| files.iter().any(|file| file.ends_with(ending));
        if holds("[Content_Types].xml") {
            return Err(not_read("an Office file but no .xlsx workbook", "save the table as CSV"));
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
                drain::inflate(io::Read::take(decoder, member.size()), Some(&[]), |_| stored.len())?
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
