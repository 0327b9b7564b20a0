//! The rows of a matrix from a batch of an Arrow column of vectors.

use arrow_array::Array;

use super::arrow_cells as cells;
use crate::Error;
use crate::io::ReadOptions;
use crate::io::sink::Entry;
use crate::io::table::vectors;

/// Whether an integer was rounded. An error comes with its row.
pub type Filled = Result<bool, (usize, Error)>;

pub fn fill_from_lists<T: Entry>(options: &ReadOptions, lists: &dyn Array, out: &mut [T]) -> Filled {
    let (len, mut is_rounded) = (out.len() / lists.len(), false);
    if let Some(row) = cells::refused_null(lists, options) {
        return Err((row, vectors::gap("the vector")));
    }
    // A run of whole vectors is decoded at once.
    let mut top = 0;
    for end in cells::nulls(lists).chain([lists.len()]) {
        if let Some(row) = (top..end).find(|&row| cells::list_at(lists, row).1.len() != len) {
            return Err((row, vectors::other_length(cells::list_at(lists, row).1.len(), len)));
        } else if top < end {
            let (entries, first) = cells::list_at(lists, top);
            let entries = entries.slice(first.start, (end - top) * len);
            if let Some(at) = cells::refused_null(&entries, options) {
                return Err((top + at / len, vectors::gap(&format!("entry {}", at % len + 1))));
            }
            is_rounded |= cells::decode(&entries, &mut out[top * len..end * len]);
        }
        out[end * len..].iter_mut().take(len).for_each(|entry| *entry = T::from_f64(f64::NAN));
        top = end + 1;
    }
    Ok(is_rounded)
}

pub fn fill_from_text(options: &ReadOptions, printed: &dyn Array, out: &mut [f64]) -> Filled {
    let (len, cells) = (out.len() / printed.len(), cells::names(printed).expect("strings"));
    cells.iter().zip(out.chunks_mut(len)).enumerate().try_fold(false, |is_rounded, (row, (cell, out))| {
        Ok(vectors::parse(cell, out, options).map_err(|error| (row, error))? | is_rounded)
    })
}

/// Whether the axes of a tensor are stored in another order than they have.
pub fn is_permuted(about: &str) -> Option<bool> {
    let about: serde_json::Value = serde_json::from_str(about).ok()?;
    Some(!about["permutation"].as_array()?.iter().map(serde_json::Value::as_u64).is_sorted())
}
