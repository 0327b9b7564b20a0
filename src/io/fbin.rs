//! The .fbin, .u8bin and .i8bin files of nearest-neighbour benchmarks: the numbers of rows and columns as 32-bit
//! integers, then the rows, all little-endian. Having no signature, they are known by name and length.

use super::{limits, npy};
use crate::matrix::{Bytes, Element, Encoding};
use crate::{Error, Matrix, Result};

const HEADER_BYTES: usize = 8;

pub fn element_of(extension: &str) -> Option<Element> {
    match extension {
        "fbin" => Some(Element::F32),
        "u8bin" => Some(Element::U8),
        "i8bin" => Some(Element::I8),
        _ => None,
    }
}

fn shape_of(bytes: &[u8]) -> Option<[usize; 2]> {
    Some(bytes.as_chunks().0.first_chunk()?.map(|count| u32::from_le_bytes(count) as usize))
}

/// Whether the length is what the counts call for.
pub fn is_whole(bytes: &[u8], element: Element) -> bool {
    let len =
        shape_of(bytes).and_then(|[rows, columns]| rows.checked_mul(columns)?.checked_mul(element.size()));
    len.is_some_and(|len| len == bytes.len() - HEADER_BYTES)
}

pub fn read(bytes: &Bytes<'static>, element: Element) -> Result<Matrix<'static>> {
    let shape @ [rows, columns] =
        shape_of(bytes).ok_or_else(|| limits::truncated("it ends inside the header"))?;
    let entries = bytes.cut(HEADER_BYTES..bytes.len());
    if is_whole(bytes, element) {
        return npy::matrix_of(entries, Encoding { element, big_endian: false }, &shape, false);
    }
    let (size, found) = (element.size(), entries.len());
    let cause =
        format!("its header calls for {rows}×{columns} entries of {size} byte(s), and {found} bytes follow");
    Err(Error::input(cause)
        .with_hint("copy it again; in the first part of a larger file, correct the count of rows"))
}
