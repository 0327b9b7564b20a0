//! A place to write to that is never left half-written, as far as its kind allows.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Seek, Write};
use std::path::Path;

use super::limits::MOST_STREAMED_BYTES;
use super::source::duplicate;
use super::spool::Spool;
use super::staging::{self, Staged};
use crate::{Error, ErrorKind, Result, memory};

/// A file, a device, a pipe or standard output.
///
/// A regular file changes only at [`commit`](Self::commit), and all at once: dropping the
/// destination leaves the old file as it was. Anything else is written to directly.
pub struct Destination {
    name: String,
    file: File,
    staged: Option<Staged>,
    /// What a stream must not receive before the commit.
    held: Option<Spool>,
    outlives_reader: bool,
}

impl Destination {
    /// Checks that `path` can be written and replaced. Symbolic links are followed, and
    /// permissions and access lists kept.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let (path, name) = (path.as_ref(), path.as_ref().display().to_string());
        let is_descriptor =
            ["/dev/fd", "/dev/stdout", "/dev/stderr", "/proc"].iter().any(|it| path.starts_with(it));
        let direct = |append| File::options().write(true).append(append).open(path).map(|file| (file, None));
        let opened = match fs::metadata(path) {
            Ok(about) if is_descriptor || !about.is_file() => direct(about.is_file()),
            // Windows has devices, such as NUL, that can be opened but not examined.
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => direct(false),
            _ => Staged::create(path).map(|(file, staged)| (file, Some(staged))),
        };
        let (file, staged) = opened.map_err(|cause| Error::io(format!("cannot create {name}"), cause))?;
        Ok(Self { name, file, staged, held: None, outlives_reader: false })
    }

    /// Standard output, unbuffered.
    pub fn stdout() -> Result<Self> {
        let file =
            duplicate(io::stdout()).map_err(|cause| Error::io("cannot write standard output", cause))?;
        Ok(Self { name: "standard output".into(), file, staged: None, held: None, outlives_reader: false })
    }

    /// The regular file that a commit will create or replace, if there is one.
    pub fn target(&self) -> Option<&Path> {
        self.staged.as_ref().map(Staged::target)
    }

    /// From now on a closed pipe takes what is written and is no error, so that other outputs are finished.
    pub fn outlive_reader(&mut self) {
        self.outlives_reader = true;
    }

    /// Whether this is a pipe or a socket, which cannot run out of space.
    pub fn is_pipe(&self) -> bool {
        #[cfg(unix)]
        return self.file.metadata().map(|about| about.file_type()).is_ok_and(|kind| {
            std::os::unix::fs::FileTypeExt::is_fifo(&kind) || std::os::unix::fs::FileTypeExt::is_socket(&kind)
        });
        #[cfg(not(unix))]
        false
    }

    /// A file that a signal handler should remove. Linux seldom needs one.
    pub fn temporary_path(&self) -> Option<&Path> {
        self.staged.as_ref()?.temporary.as_deref()
    }

    /// Appends `bytes`.
    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes).map_err(|cause| self.failed(cause))
    }

    /// Makes what was written final.
    pub fn commit(mut self) -> Result<()> {
        if let Some(held) = self.held.take() {
            let bytes = held.into_bytes().map_err(|cause| self.failed(cause))?;
            self.put(&bytes)?;
        }
        let published = match self.staged {
            Some(staged) => staged.publish(self.file),
            None => staging::close(self.file),
        };
        published.map_err(|cause| Error::io(format!("cannot write {}", self.name), cause))
    }

    pub(super) fn failed(&self, cause: io::Error) -> Error {
        Error::io(format!("cannot write {}", self.name), cause)
    }

    /// Forgets what was written so far. If what follows is `provisional`, it can be forgotten too.
    pub(super) fn restart(&mut self, provisional: bool) -> Result<()> {
        if self.staged.is_none() {
            self.held = provisional.then(Spool::default);
        } else if self.file.stream_position().is_ok_and(|written| written > 0) {
            self.file.set_len(0).and_then(|()| self.file.rewind()).map_err(|cause| self.failed(cause))?;
        }
        Ok(())
    }

    pub(super) fn require_room(&self, bytes: f64, what: &str) -> Result<()> {
        let problem = match self.free_space() {
            Some(free) if bytes > free => format!("{} is free", memory::describe(free)),
            None if bytes > MOST_STREAMED_BYTES => "a stream takes at most 64 GiB".into(),
            _ => return Ok(()),
        };
        let message = format!("{what} would take at least {}, and {problem}", memory::describe(bytes));
        Err(Error::new(ErrorKind::Memory, message).within(&self.name))
    }

    fn free_space(&self) -> Option<f64> {
        #[cfg(unix)]
        if self.file.metadata().is_ok_and(|about| about.is_file())
            && let Ok(disk) = rustix::fs::fstatvfs(&self.file)
            && disk.f_blocks > 0
        {
            return Some(disk.f_bavail as f64 * disk.f_frsize as f64);
        }
        self.staged.as_ref().filter(|_| cfg!(windows)).map(|_| f64::INFINITY)
    }

    /// Says how long the file will be, which nearly halves the time that writing it takes.
    pub(super) fn reserve(&self, _bytes: u64) {
        #[cfg(target_os = "linux")]
        if self.staged.is_some() {
            // A refusal matters only if the writes fail too, and they will say so.
            let _ = rustix::fs::fallocate(&self.file, rustix::fs::FallocateFlags::empty(), 0, _bytes);
        }
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.held {
            Some(held) => held.push(bytes).map(|()| bytes.len()),
            // Only the standard handle turns UTF-8 into what a Windows console shows.
            None if cfg!(windows) && self.file.is_terminal() => io::stdout().write(bytes),
            None => match self.file.write(bytes) {
                Err(cause) if self.outlives_reader && cause.kind() == io::ErrorKind::BrokenPipe => {
                    Ok(bytes.len())
                }
                written => written,
            },
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
