//! The .fvecs files of nearest-neighbour benchmarks: each row is its length as a 32-bit integer,
//! then that many f32, all little-endian.

use super::limits::{self, not_read};
use super::spool::Spool;
use crate::matrix::{Bytes, Element, Encoding};
use crate::{Error, Matrix, Result};

const WORD: usize = 4;
/// The format has no signature. Up to this length, the first word has two zero bytes, as no text has.
const MOST_COLUMNS: usize = u16::MAX as usize;

/// An .ivecs file has the same layout, but its integers read as floats that are smaller than this.
const TINY: f32 = 1e-30;
/// An integer that reads as a float of this size is over a billion.
const ORDINARY: f32 = 0.01;
/// So many tiny entries and no ordinary one, among so many sampled, give one away.
const TINY_SHARE: f64 = 0.1;
const SAMPLED_ENTRIES: usize = 4096;

fn length_at(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

/// Whether the first row ends where the file does, or where another of its length starts.
pub fn is_fvecs(bytes: &[u8]) -> bool {
    length_at(bytes, 0).filter(|columns| (1..=MOST_COLUMNS).contains(columns)).is_some_and(|columns| {
        let row_bytes = WORD * (columns + 1);
        bytes.len() == row_bytes || length_at(bytes, row_bytes) == Some(columns)
    })
}

/// `extension` tells subnormal floats from integers where their values cannot.
pub fn read(bytes: &[u8], extension: &str) -> Result<Matrix<'static>> {
    let columns = length_at(bytes, 0).expect("a first row");
    let rows = bytes.chunks(WORD * (columns + 1));
    let shape = limits::check_dimensions([rows.len(), columns])?;
    let looks_like_integers = holds_integers(rows.clone());
    if extension == "ivecs" || extension != "fvecs" && looks_like_integers {
        let way_out = "load it with numpy.fromfile, drop the first column and save it with numpy.save";
        return Err(not_read("an .ivecs file of integers", way_out));
    }
    let mut entries = Spool::default();
    let failed = |cause| limits::cannot_load("cannot hold its entries", cause);
    for (number, row) in (1..).zip(rows) {
        if let Some(found) = length_at(row, 0).filter(|&found| found != columns) {
            return Err(Error::input(format!(
                "vector {number} has {found} entries, but the first has {columns}"
            )));
        }
        if row.len() < WORD * (columns + 1) {
            return Err(limits::truncated(format!("it ends inside vector {number}")));
        }
        entries.push(&row[WORD..]).map_err(failed)?;
    }
    let entries: Bytes = entries.into_bytes().map_err(failed)?;
    let mut matrix =
        Matrix::dense(entries, Encoding { element: Element::F32, big_endian: false }, shape, false);
    let note = "the floats are so small that they may be the integers of an .ivecs file";
    matrix.origin_mut().marked_notes.extend(looks_like_integers.then(|| note.into()));
    Ok(matrix)
}

fn holds_integers<'b>(rows: impl Iterator<Item = &'b [u8]>) -> bool {
    let entries =
        rows.flat_map(|row| row.as_chunks::<WORD>().0.iter().skip(1)).map(|&it| f32::from_le_bytes(it));
    let sample = Vec::from_iter(entries.filter(|&entry| entry != 0.0).take(SAMPLED_ENTRIES));
    sample.iter().filter(|entry| entry.abs() < TINY).count() as f64 > TINY_SHARE * sample.len() as f64
        && !sample.iter().any(|entry| entry.is_finite() && entry.abs() >= ORDINARY)
}
