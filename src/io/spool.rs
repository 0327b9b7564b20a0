//! Holds a stream of unknown length: in memory while it is small, then in a mapped temporary file.

use std::fs::File;
use std::io::{self, Write};

use crate::matrix::Bytes;
use crate::memory;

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
