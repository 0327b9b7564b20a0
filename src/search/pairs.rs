//! Each kept pair of X against itself once, with its row before its column.

use crate::{Result, SparseRows, memory};

/// A pair is kept if either of its rows has kept it.
pub fn unique(batches: Vec<SparseRows>) -> Result<SparseRows> {
    let (size, count) = (batches[0].shape.1, batches.iter().map(|batch| batch.values.len()).sum::<usize>());
    memory::require(2.0 * (size_of::<(u32, u32, f64)>() * count) as f64, "the pairs")?;
    let (mut pairs, mut row) = (Vec::with_capacity(count), 0);
    for batch in batches {
        for (columns, values) in (0..batch.shape.0).map(|place| batch.row(place)) {
            pairs.extend(
                columns.iter().zip(values).map(|(&column, &value)| (column.min(row), column.max(row), value)),
            );
            row += 1;
        }
    }
    pairs.sort_by_key(|&(row, column, _)| (row, column));
    pairs.dedup_by_key(|&mut (row, column, _)| (row, column));
    let (mut out, mut pairs) = (SparseRows::with_capacity(size, pairs.len()), pairs.into_iter().peekable());
    for row in 0..size as u32 {
        while let Some((_, column, value)) = pairs.next_if(|pair| pair.0 == row) {
            out.push(column, value);
        }
        out.end_row();
    }
    Ok(out)
}
