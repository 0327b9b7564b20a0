//! Opens the outputs of a command before its work, and commits them after it.

use std::io::{IsTerminal, stdout};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use approxmm::io::Destination;
use serde::Serialize;

use super::signals;
use super::verdict::{Verdict, is_closed_pipe};

pub fn standard() -> &'static Path {
    Path::new("-")
}

pub fn is_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path.as_os_str() == *name)
}

pub fn is_terminal(path: &Path) -> bool {
    is_stdout(path) && stdout().is_terminal()
}

/// The extension in lower case; empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Opens each path that is given, and refuses two that are one file.
pub fn open<const N: usize>(paths: [Option<&Path>; N]) -> Result<[Option<Destination>; N]> {
    ensure!(
        paths.iter().flatten().filter(|path| is_stdout(path) && !is_terminal(path)).count() < 2,
        "two outputs go to standard output"
    );
    let mut opened = [const { None::<Destination> }; N];
    for (place, path) in paths.into_iter().enumerate() {
        let Some(path) = path else { continue };
        let new = if is_stdout(path) { Destination::stdout() } else { Destination::create(path) }?;
        let taken = opened.iter().flatten().any(|old| old.target().is_some() && old.target() == new.target());
        ensure!(!taken, "two outputs go to {}", path.display());
        opened[place] = Some(new);
    }
    if opened.iter().flatten().any(|it| it.target().is_some()) {
        opened.iter_mut().flatten().for_each(Destination::outlive_reader);
    }
    signals::remove_on_signal(
        opened.iter().flatten().filter_map(|it| it.temporary_path().map(PathBuf::from)).collect(),
    );
    Ok(opened)
}

pub fn open_one(path: &Path) -> Result<Destination> {
    let [destination] = open([Some(path)])?;
    Ok(destination.expect("a path was given"))
}

/// JSON as one line, or spread out if `path` leads to a person at a terminal.
pub fn json(value: &impl Serialize, path: &Path) -> Result<Vec<u8>> {
    let mut json =
        if is_terminal(path) { serde_json::to_vec_pretty(value) } else { serde_json::to_vec(value) }?;
    json.push(b'\n');
    Ok(json)
}

/// Writes the last output of a command. A reader that has gone away cannot change the verdict.
pub fn finish(mut destination: Destination, content: &[u8], verdict: Verdict) -> Result<Verdict> {
    match destination.put(content).and_then(|()| destination.commit()).map_err(anyhow::Error::from) {
        Err(error) if !is_closed_pipe(&error) => Err(error),
        _ => Ok(verdict),
    }
}
