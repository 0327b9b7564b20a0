//! Sparse rows that wait for the last, since their formats start with the number of entries.

use std::io::{self, Write};

use crate::io::spool;
use crate::matrix::Bytes;
use crate::{Number, SparseRows, memory};

/// Rows go to temporary files once less than this is free, beside what they take.
const HEADROOM_BYTES: f64 = (128 << 20) as f64;

#[derive(Default)]
pub struct Held {
    /// Where each row ends, counted in entries of all batches.
    pub ends: Vec<usize>,
    pub batches: Vec<Batch>,
}

pub struct Batch {
    pub rows: std::ops::Range<usize>,
    columns: Bytes<'static>,
    values: Bytes<'static>,
}

impl Batch {
    pub fn columns(&self) -> &[u32] {
        bytemuck::cast_slice(&self.columns)
    }

    pub fn values(&self) -> &[f64] {
        bytemuck::cast_slice(&self.values)
    }
}

impl Held {
    pub fn entries(&self) -> usize {
        self.start_of(self.ends.len())
    }

    pub fn start_of(&self, row: usize) -> usize {
        row.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    pub fn push(&mut self, SparseRows { starts, columns, values, .. }: SparseRows) -> io::Result<()> {
        let (top, before) = (self.ends.len(), self.entries());
        self.ends.extend(starts[1..].iter().map(|end| before + end));
        let in_memory = values.is_empty() || memory::fits(HEADROOM_BYTES);
        let (columns, values) = (stored(columns, in_memory)?, stored(values, in_memory)?);
        self.batches.push(Batch { rows: top..self.ends.len(), columns, values });
        Ok(())
    }
}

fn stored<T: Number>(numbers: Vec<T>, in_memory: bool) -> io::Result<Bytes<'static>> {
    if in_memory {
        return Ok(Bytes::of_numbers(numbers));
    }
    let mut file = tempfile::tempfile()?;
    file.write_all(bytemuck::cast_slice(&numbers))?;
    spool::map(&file)
}
