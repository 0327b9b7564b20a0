//! How a product is cut into tasks. Only [`Split::Depth`] changes the order of a sum, and it follows from
//! the shape alone, as the bands do.

use crate::Shape;
use crate::simd::Microkernel;
use crate::simd::panels::Side;

/// A side of up to this size is still in the last cache when the next task needs it.
const MOST_SHARED_BYTES: usize = 9 << 20;

/// A product this small is summed in parts if it has this many terms, and several for each line.
const MOST_ENTRIES_IN_PARTS: usize = 384 * 384;
const LEAST_TERMS_IN_PARTS: usize = 4096;
const TERMS_A_LINE: usize = 4;
/// The parts' sums take about this much, within these limits on their number.
const PARTS_BYTES: usize = 4 << 20;
const PARTS: [usize; 2] = [8, 64];

/// The heights of a band. Each right block that is brought into the second cache serves one.
pub const HIGHEST_BAND: usize = 192;
const BANDS: [usize; 4] = [HIGHEST_BAND, 96, 48, 24];
/// Threads wait for each other at the end, for about half a task.
const ENOUGH_TASKS: usize = 16;

/// The lines of a right block, which stays in the second cache while a band goes by.
pub const BLOCK: usize = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Split {
    /// B is packed first. A task packs a band of A, and multiplies it at once.
    Bands,
    /// A is packed first. A task packs a strip of B, and multiplies it at once.
    Strips,
    /// A task packs this many terms of both sides, and has sums of its own.
    Depth(usize),
    /// Both sides are too large for the caches. They are packed in stages, and a task is a tile.
    Stages,
    /// Both sides come packed, and a task is a tile.
    Tiles,
}

#[derive(Clone, Copy)]
pub struct Cut {
    pub split: Split,
    /// The lines of a left block, and of a right one.
    pub band: usize,
    pub block: usize,
}

impl Cut {
    pub fn new(microkernel: &Microkernel, shape @ Shape { m, n, p }: Shape) -> Self {
        let run = microkernel.run();
        let is_small = |side, lines| {
            microkernel.packed_len(side, lines, run.min(n)) * size_of::<u32>()
                <= MOST_SHARED_BYTES / n.div_ceil(run)
        };
        let split = match Self::terms_of_a_part(shape, run) {
            Some(terms) => Split::Depth(terms),
            None if 2 * m <= p && is_small(Side::Left, m) => Split::Strips,
            None if is_small(Side::Right, p) => Split::Bands,
            None => Split::Stages,
        };
        let band = match split {
            Split::Bands => {
                BANDS.into_iter().find(|band| m >= ENOUGH_TASKS * band).unwrap_or(BANDS[BANDS.len() - 1])
            }
            Split::Strips | Split::Depth(_) | Split::Stages | Split::Tiles => HIGHEST_BAND,
        };
        Self { split, band, block: BLOCK }
    }

    /// If the terms are summed in parts, whose sums are added in f64.
    pub fn terms_of_a_part(Shape { m, n, p }: Shape, run: usize) -> Option<usize> {
        (m * p <= MOST_ENTRIES_IN_PARTS && n >= LEAST_TERMS_IN_PARTS.max(TERMS_A_LINE * m.max(p))).then(
            || {
                let parts = (PARTS_BYTES / (size_of::<f64>() * m * p)).clamp(PARTS[0], PARTS[1]);
                n.div_ceil(parts).next_multiple_of(run)
            },
        )
    }
}
