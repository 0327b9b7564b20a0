//! Holds a stream of unknown length: in memory while it is small, then in a mapped temporary file.

use std::fs::File;
use std::io::{self, Read, Write};

use super::{ReadOptions, detect, limits};
use crate::matrix::Bytes;
use crate::{Error, Result, memory};

#[derive(Default)]
pub struct Spool {
    held: Vec<u8>,
    overflow: Option<File>,
}

impl Spool {
    pub fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        let needed = self.held.len() + bytes.len();
        let fits = needed <= self.held.capacity() || needed <= 1 << 29 && memory::fits(8.0 * needed as f64);
        if self.overflow.is_none() && fits {
            self.held.extend_from_slice(bytes);
            return Ok(());
        }
        self.spill(bytes).map_err(|cause| {
            let folder = std::env::temp_dir();
            io::Error::other(format!(
                "no temporary file can be kept in {} (set TMPDIR): {cause}",
                folder.display()
            ))
        })
    }

    fn spill(&mut self, bytes: &[u8]) -> io::Result<()> {
        let file = match self.overflow.take() {
            Some(file) => file,
            None => tempfile::tempfile()?,
        };
        let file = self.overflow.insert(file);
        file.write_all(&std::mem::take(&mut self.held))?;
        file.write_all(bytes)
    }

    pub fn into_bytes(self) -> io::Result<Bytes<'static>> {
        self.overflow.as_ref().map_or(Ok(Bytes::own(self.held)), map)
    }
}

pub fn map(file: &File) -> io::Result<Bytes<'static>> {
    // SAFETY: the mapping is read-only, and `io::read` documents that the file must not change.
    // Outputs replace files by renaming, which leaves a mapped file as it was.
    Ok(Bytes::own(unsafe { memmap2::Mmap::map(file) }?))
}

/// Reads to the end, or until the first bytes show that the rest cannot matter. `None` if
/// `allowed` refuses a length on the way.
fn drain_while<R: Read>(
    mut reader: R,
    readings: &[&ReadOptions],
    allowed: impl Fn(&R, u64) -> bool,
) -> io::Result<Option<Bytes<'static>>> {
    const BLOCK: u64 = 1 << 18;
    let (mut spool, mut block, mut len, mut enough) = (Spool::default(), Vec::new(), 0, u64::MAX);
    while len < enough {
        block.clear();
        if reader.by_ref().take(BLOCK).read_to_end(&mut block)? == 0 {
            break;
        }
        if len == 0 && block.len() as u64 == BLOCK {
            enough = detect::useful_len(&block, readings).unwrap_or(enough);
        }
        len += block.len() as u64;
        if !allowed(&reader, len) {
            return Ok(None);
        }
        spool.push(&block)?;
    }
    spool.into_bytes().map(Some)
}

pub fn drain(reader: impl Read, readings: &[&ReadOptions]) -> io::Result<Bytes<'static>> {
    Ok(drain_while(reader, readings, |_, _| true)?.expect("no limit"))
}

/// Drains a decompressor within the limit on expansion. `consumed` is how much it has read.
pub fn inflate<R: Read>(
    decoder: R,
    readings: &[&ReadOptions],
    consumed: impl Fn(&R) -> usize,
) -> Result<Bytes<'static>> {
    match drain_while(decoder, readings, |decoder, len| len <= limits::most_inflated(consumed(decoder))) {
        Ok(bytes) => bytes.ok_or_else(limits::expands_too_far),
        Err(cause) => Err(match cause.kind() {
            io::ErrorKind::UnexpectedEof => limits::truncated("its compressed data stops short"),
            io::ErrorKind::Other => Error::io("cannot decompress it", cause),
            _ => Error::input(format!("the compressed data is damaged: {cause}")),
        }),
    }
}
