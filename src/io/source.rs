//! Where the bytes of an input come from.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use super::drain::{self, Readings};
use super::{ReadOptions, fbin, limits, spool};
use crate::Result;
use crate::matrix::Bytes;

/// Smaller files are quicker to read than to map, and those of /proc claim a length of zero.
const WORTH_MAPPING: u64 = 1 << 16;

/// How the bytes of a regular file are held.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holding {
    Mapped,
    Copied,
}

pub struct Source {
    path: PathBuf,
    pub member: Option<String>,
}

impl Source {
    /// A colon starts a member's name only if the whole is no file and the part before it is one.
    pub fn new(given: &Path) -> Self {
        let text = given.to_str().filter(|_| !given.exists()).unwrap_or_default();
        let splits = text.rmatch_indices(':').map(|(at, _)| (Path::new(&text[..at]), &text[at + 1..]));
        match splits.into_iter().find(|&(path, _)| path == "-" || path.exists()) {
            Some((path, member)) => Self { path: path.into(), member: Some(member.into()) },
            None => Self { path: given.into(), member: None },
        }
    }

    fn is_stdin(&self) -> bool {
        self.path.as_os_str() == "-"
    }

    pub fn name(&self) -> String {
        let file = if self.is_stdin() { "standard input".into() } else { self.path.display().to_string() };
        self.member.as_ref().map_or(file.clone(), |member| format!("{file}:{member}"))
    }

    /// In lower case, and before any `.gz`.
    pub fn extension(&self) -> String {
        let name = self.path.to_string_lossy().to_ascii_lowercase();
        name.trim_end_matches(".gz").rsplit_once('.').map_or("", |(_, extension)| extension).into()
    }

    /// Whether the first bytes show the format.
    pub fn has_signature(&self) -> bool {
        fbin::element_of(&self.extension()).is_none()
    }

    pub fn is_same_file(&self, other: &Self) -> bool {
        let real = |source: &Self| fs::canonicalize(&source.path).ok().filter(|_| !source.is_stdin());
        self.path == other.path || real(self).is_some_and(|path| Some(path) == real(other))
    }

    /// A stream is read only as far as one of the `readings` has a use for.
    pub fn load(&self, readings: &[&ReadOptions], holding: Holding) -> Result<Bytes<'static>> {
        let opened = if self.is_stdin() { duplicate(io::stdin()) } else { File::open(&self.path) };
        opened
            .and_then(|file| contents(file, self.has_signature().then_some(readings), holding))
            .map_err(|cause| limits::cannot_load(&format!("cannot read {}", self.name()), cause))
    }
}

fn contents(mut file: File, readings: Readings, holding: Holding) -> io::Result<Bytes<'static>> {
    let about = file.metadata()?;
    if holding == Holding::Mapped
        && about.is_file()
        && about.len() >= WORTH_MAPPING
        && let Ok(bytes) = spool::map(&file)
    {
        let start = (file.stream_position()? as usize).min(bytes.len());
        return Ok(bytes.cut(start..bytes.len()));
    }
    drain::drain(file, readings)
}

/// A standard stream as a file, without the buffering of its usual handle.
#[cfg(unix)]
pub fn duplicate(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

#[cfg(windows)]
pub fn duplicate(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}
