//! The limits that keep a damaged file from costing much, and refusals that formats share.

use std::io;

use super::nearest::nearest;
use crate::matrix::MOST_DIMENSION;
use crate::{Error, ErrorKind, Result};

pub const MOST_HEADER_BYTES: usize = 1 << 20;

/// Compressed data may always expand to this size, and beyond it by this factor.
const ALWAYS_INFLATED: u64 = 1 << 30;
const MOST_EXPANSION: u64 = 200;

/// The most that is written where free space cannot be asked for.
pub const MOST_STREAMED_BYTES: f64 = (64u64 << 30) as f64;

pub fn most_inflated(compressed: usize) -> u64 {
    ALWAYS_INFLATED.max(MOST_EXPANSION.saturating_mul(compressed as u64))
}

pub fn expands_too_far() -> Error {
    Error::input(format!("it decompresses past the limit of 1 GiB and {MOST_EXPANSION} times its size"))
        .with_hint("if that is right, decompress it first")
}

pub fn check_dimensions(shape: [usize; 2]) -> Result<[usize; 2]> {
    let [rows, columns] = shape;
    if rows.max(columns) > MOST_DIMENSION {
        return Err(Error::input(format!(
            "{rows}×{columns} is past the limit of {MOST_DIMENSION} on a dimension"
        )));
    }
    if rows.min(columns) == 0 {
        return Err(Error::input(format!("the matrix is empty ({rows}×{columns})")));
    }
    Ok(shape)
}

pub fn truncated(detail: impl std::fmt::Display) -> Error {
    Error::input(format!("the file is truncated: {detail}")).with_hint("copy or save it again")
}

/// An input could not be read or held. If memory ran out, neither the file nor the disk is at fault.
pub fn cannot_load(message: &str, cause: io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::OutOfMemory => Error::new(ErrorKind::Memory, format!("{message}: out of memory"))
            .with_hint("raise the limit on memory; a mapped file counts against `ulimit -v`"),
        _ => Error::io(message, cause),
    }
}

pub fn complex() -> Error {
    Error::input("the numbers are complex, and only real matrices are multiplied")
        .with_hint("save the real and imaginary parts as separate matrices")
}

/// The place of the member of a container that the user means.
pub fn choose_member(names: &[String], wanted: Option<&str>) -> Result<usize> {
    let found = match (wanted, names) {
        (_, []) => return Err(Error::input("the file holds no array or sheet that is read as a matrix")),
        (None, [_]) => Some(0),
        _ => names.iter().position(|name| Some(name.as_str()) == wanted),
    };
    found.ok_or_else(|| {
        let list = Vec::from_iter(names.iter().map(|name| name.escape_debug().to_string()));
        let problem = wanted.map_or("the file holds several arrays".into(), |name| {
            format!("there is no array {name:?}; the file holds")
        });
        let hint = match wanted.and_then(|name| nearest(name, names)) {
            Some(name) => format!("the nearest name is {}; give it as FILE:{0}", name.escape_debug()),
            None => format!("name one after a colon, as in FILE:{}", list[0]),
        };
        Error::input(format!("{problem}: {}", some_of(&list))).with_hint(hint)
    })
}

/// The same among arrays with these numbers of axes. Unless it is named, a vector gives way to a matrix, and a
/// number to both. Then there is a note too.
pub fn choose_array(arrays: &[(String, usize)], wanted: Option<&str>) -> Result<(usize, Option<String>)> {
    let least_axes = arrays.iter().map(|(_, axes)| *axes.min(&2)).max().filter(|_| wanted.is_none());
    let places = Vec::from_iter((0..arrays.len()).filter(|&place| Some(arrays[place].1) >= least_axes));
    let place =
        places[choose_member(&Vec::from_iter(places.iter().map(|&it| arrays[it].0.clone())), wanted)?];
    let note = format!("read {}, and not the smaller arrays beside it", quote(&arrays[place].0));
    Ok((place, (places.len() < arrays.len()).then_some(note)))
}

pub fn no_members() -> Error {
    Error::input("this file has no named members").with_hint("drop the part from the colon on")
}

/// A list that stays short.
pub fn some_of(items: &[String]) -> String {
    const LISTED: usize = 40;
    let more = (items.len() > LISTED).then(|| format!(", and {} more", items.len() - LISTED));
    items[..items.len().min(LISTED)].join(", ") + &more.unwrap_or_default()
}

/// `what` is the kind of file.
pub fn damaged(what: &str, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the {what} is truncated or damaged: {cause}")).with_hint("copy or save it again")
}

pub fn not_read(what: &str, way_out: &str) -> Error {
    Error::input(format!("this is {what}, which cannot be read as a matrix")).with_hint(way_out)
}

/// Text from a file, short and harmless enough for a message.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
