//! An operand in the panels that a kernel reads. It owns them, and is made without the other operand.

use std::ops::Range;

use crate::matrix::pieces;
use crate::memory::Scratch;
use crate::simd::Microkernel;
use crate::simd::instructions::CACHE_LINE;
use crate::simd::panels::{ROWS, Side};

/// Some lines and terms of one side, as a block for each group of lines and run of terms.
#[derive(Clone, Default)]
pub struct Extent {
    pub lines: Range<usize>,
    pub terms: Range<usize>,
    pub group: usize,
    /// A block that is rounded twice has what the first rounding left out below it, rounded again.
    pub roundings: usize,
    run: usize,
    block_len: usize,
}

impl Extent {
    pub fn new(
        microkernel: &Microkernel,
        side: Side,
        [lines, terms]: [Range<usize>; 2],
        group: usize,
    ) -> Self {
        let run = microkernel.run();
        let len = microkernel.packed_len(side, group.min(lines.len()), run.min(terms.len()));
        Self {
            lines,
            terms,
            group,
            roundings: 1,
            run,
            block_len: len.next_multiple_of(CACHE_LINE / size_of::<u32>()),
        }
    }

    pub fn rounded_times(self, roundings: usize) -> Self {
        Self { roundings, block_len: roundings * self.block_len, ..self }
    }

    pub fn bytes(&self) -> usize {
        size_of::<u32>() * self.len()
    }

    fn runs(&self) -> usize {
        self.terms.len().div_ceil(self.run)
    }

    /// In words.
    fn len(&self) -> usize {
        self.lines.len().div_ceil(self.group) * self.runs() * self.block_len
    }
}

#[derive(Default)]
pub struct Packed {
    pub extent: Extent,
    room: Scratch,
}

/// The room for some lines in one run.
pub struct PackedBlock<'p> {
    pub lines: Range<usize>,
    pub terms: Range<usize>,
    pub words: &'p mut [u32],
}

impl Packed {
    /// With room for just `extent`, for a form that is kept. A thread's scratch space may be far larger.
    pub fn fitting(extent: &Extent) -> Self {
        Self { room: Scratch::fitting::<u32>(extent.len()), ..Self::default() }
    }

    /// Makes room for `extent` in place of what was held, and gives the blocks to fill, group by group.
    pub fn lay_out(&mut self, extent: Extent) -> impl Iterator<Item = PackedBlock<'_>> {
        let runs = pieces(extent.terms.clone(), extent.run);
        let places = pieces(extent.lines.clone(), extent.group)
            .flat_map(move |lines| runs.clone().map(move |terms| (lines.clone(), terms)));
        let rooms = self.room.room(extent.len()).chunks_exact_mut(extent.block_len);
        self.extent = extent;
        places.zip(rooms).map(|((lines, terms), words)| PackedBlock { lines, terms, words })
    }

    /// The block that starts with this line and this term.
    pub fn block(&self, first_line: usize, first_term: usize) -> &[u32] {
        &self.room.held(self.extent.len())[self.start_of(first_line, first_term)..][..self.extent.block_len]
    }

    /// Lists the cache lines of the right block that follows this one in memory, for a kernel to fetch while it
    /// multiplies `rows` rows. A single left panel reads the blocks in one sweep, which the processor foresees.
    pub fn list_ahead(&self, [first_line, first_term]: [usize; 2], rows: usize, addresses: &mut Vec<usize>) {
        let rest = &self.room.held::<u32>(self.extent.len())
            [self.start_of(first_line, first_term) + self.extent.block_len..];
        let next = rest[..if rows > ROWS { rest.len().min(self.extent.block_len) } else { 0 }].as_ptr_range();
        addresses.clear();
        addresses.extend(
            (0..(next.end.addr() - next.start.addr()) / CACHE_LINE)
                .map(|line| next.start.addr() + line * CACHE_LINE),
        );
    }

    fn start_of(&self, first_line: usize, first_term: usize) -> usize {
        let Extent { lines, terms, group, run, block_len, .. } = &self.extent;
        ((first_line - lines.start) / group * self.extent.runs() + (first_term - terms.start) / run)
            * block_len
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.room.bytes()
    }
}
