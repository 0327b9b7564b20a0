//! Columns that cannot be kept, since enough equal ones come before them and win every tie.

use std::collections::{HashMap, HashSet};

use crate::api::monitor::Monitor;
use crate::matrix::{Line, RowBuffer, spread_out};
use crate::{Matrix, Result};

/// Ties cost much only if one pair of columns in some hundreds is equal. A sample of this many then shows a few repeats.
const SAMPLED_LINES: usize = 256;
const REPEATS_IN_A_SAMPLE: usize = 8;

/// The others are copied only if at least one column in this many is dropped.
const ONE_DROPPED_IN: usize = 4;

fn checksum(line: Line) -> u32 {
    crc32fast::hash(bytemuck::cast_slice(line.values()))
}

/// The lines of a dense `side` that have at most `earlier` equal ones before them. `None` if that is nearly all.
pub fn first_copies(side: &Matrix, earlier: usize, monitor: &Monitor) -> Result<Option<Vec<u32>>> {
    let [mut ours, mut theirs] = <[RowBuffer<f64>; 2]>::default();
    let mut seen = HashSet::new();
    let sample = spread_out(side.nrows(), 1, SAMPLED_LINES);
    if sample.filter(|lines| !seen.insert(checksum(side.line(lines.start, &mut ours)))).count()
        < REPEATS_IN_A_SAMPLE
    {
        return Ok(None);
    }
    // For each checksum, the first line that has it and the copies of that line so far.
    let (mut groups, mut kept) = (HashMap::new(), Vec::new());
    for (line, checksum) in side.map_rows(monitor, |_, line| checksum(line))?.into_iter().enumerate() {
        let (first, copies) = groups.entry(checksum).or_insert((line, 0));
        let is_copy = side.dense_row(line, &mut ours) == side.dense_row(*first, &mut theirs);
        kept.extend((!is_copy || *copies <= earlier).then_some(line as u32));
        *copies += usize::from(is_copy);
    }
    Ok((ONE_DROPPED_IN * (side.nrows() - kept.len()) >= side.nrows()).then_some(kept))
}
