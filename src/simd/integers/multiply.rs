//! The product of panels of integers, on any [`Lanes`].

use std::cell::Cell;

use bytemuck::Zeroable;
use ndarray::ArrayViewMut2;

use super::grid::{ByteSums, Grid, Panel, STRETCH_WORDS};
use super::lanes::Lanes;
use crate::simd::floats::out_of_registers;
use crate::simd::instructions::prefetch_for_later;
use crate::simd::panels::{
    Blocks, PanelProduct, Panels, ROWS, column_of_panel, for_each_panel, left_panel, multiply_panels,
    part_of_panel,
};
use crate::simd::{Precision, Real, Store};

/// Two halves of 1. Multiplying by it adds the halves of a word.
const ONES: u32 = 0x0001_0001;

/// The rows of the kernels for a left panel that is partly empty.
pub const LOW: usize = 2;
pub const MIDDLING: usize = 4;

pub struct Work<'a, O> {
    pub grid: Grid,
    pub out: ArrayViewMut2<'a, O>,
    pub store: Store,
    pub blocks: Blocks<'a, u32>,
}

impl<O: Real> Work<'_, O> {
    /// Each row of sums takes `VECTORS` registers. No left panel may have more than `HEIGHT` lines.
    #[inline(always)]
    pub fn run<L: Lanes, const VECTORS: usize, const HEIGHT: usize>(self, lanes: L) {
        let Self { grid, out, store, blocks: Blocks { left, right, terms, ahead } } = self;
        let left = Left { words: left, lines: out.nrows(), stride: grid.left_stride(terms) };
        let (panel, right) = (grid.right_panel(terms), bytemuck::cast_slice(right).as_chunks().0);
        multiply_panels::<_, _, VECTORS>(
            out,
            store,
            &Block::<L, VECTORS, VECTORS, HEIGHT> {
                lanes,
                precision: grid.precision,
                left,
                panel,
                right,
                ahead: &Cell::new(ahead),
            },
        );
    }
}

#[derive(Clone, Copy)]
struct Left<'a> {
    words: &'a [u32],
    lines: usize,
    stride: usize,
}

/// Of the `VECTORS` in each row of a right panel, the first `USED` are multiplied.
struct Block<'a, L: Lanes, const VECTORS: usize, const USED: usize, const HEIGHT: usize> {
    lanes: L,
    precision: Precision,
    left: Left<'a>,
    panel: Panel,
    right: &'a [[L::Vector; VECTORS]],
    /// The cache lines that have yet to be fetched.
    ahead: &'a Cell<&'a [usize]>,
}

impl<L: Lanes, O: Real, const VECTORS: usize, const HEIGHT: usize> Panels<O>
    for Block<'_, L, VECTORS, VECTORS, HEIGHT>
{
    const LANES: usize = size_of::<L::Vector>() / size_of::<u32>();

    #[inline(always)]
    fn multiply<const USED: usize>(&self, out: ArrayViewMut2<O>, store: Store, first: usize) {
        let Self { lanes, precision, left, panel, right, ahead } = *self;
        for_each_panel(
            out,
            store,
            &Block::<L, VECTORS, USED, HEIGHT> {
                lanes,
                precision,
                left,
                panel,
                right: &right[first * panel.rows()..],
                ahead,
            },
        );
    }
}

type Sums<L, const USED: usize> = [[<L as Lanes>::Vector; USED]; ROWS];

impl<L: Lanes, O: Real, const VECTORS: usize, const USED: usize, const HEIGHT: usize> PanelProduct<O>
    for Block<'_, L, VECTORS, USED, HEIGHT>
{
    const WIDTH: usize = USED * size_of::<L::Vector>() / size_of::<u32>();
    type Sums = Sums<L, USED>;

    #[inline(always)]
    fn sums(&self, left: usize, right: usize) -> Self::Sums {
        let Self { lanes, panel, left: Left { words, lines, stride }, .. } = *self;
        let left = left_panel(words, left, lines, stride);
        let (starts, right) = self.right[right * panel.rows()..][1..panel.rows()].split_at(panel.starts);
        let zeros = [L::Vector::zeroed(); VECTORS];
        let of_bytes = {
            #[inline(always)]
            |start, left, right| {
                accumulate::<L, VECTORS, USED, HEIGHT>(lanes, start, left, right, self.ahead, L::add_bytes)
            }
        };
        match (self.precision, L::BYTE_SUMS) {
            (Precision::Int16, _) => {
                accumulate::<L, VECTORS, USED, HEIGHT>(lanes, zeros, left, right, self.ahead, L::add_halves)
            }
            (_, ByteSums::Signed) => of_bytes(zeros, left, right),
            (_, ByteSums::In32Bits) => of_bytes(starts[0], left, right),
            (_, ByteSums::In16Bits) => {
                let mut totals = [[L::Vector::zeroed(); USED]; ROWS];
                for (place, (&start, right)) in starts.iter().zip(right.chunks(STRETCH_WORDS)).enumerate() {
                    let left = part_of_panel(left, place * STRETCH_WORDS, right.len());
                    let halves: Self::Sums = of_bytes(start, left, right);
                    for i in 0..HEIGHT {
                        for j in 0..USED {
                            totals[i][j] = lanes.add_halves(totals[i][j], ONES, halves[i][j]);
                        }
                    }
                }
                totals
            }
        }
    }

    #[inline(always)]
    fn row(&self, sums: &Self::Sums, row: usize, [left, right]: [usize; 2]) -> impl Iterator<Item = O> {
        let Left { words, lines, stride } = self.left;
        let row_step =
            O::from_f64(f32::from_bits(words[(left * ROWS + row + 1).min(lines) * stride - 1]).into());
        let column_steps: &[f32] = bytemuck::cast_slice(&self.right[right * self.panel.rows()]);
        let sums: &[i32] = bytemuck::cast_slice(&sums[row]);
        // The steps meet first, so that entries (i, j) and (j, i) of XXᵀ round alike.
        let entry =
            move |(&sum, &step): (&i32, &f32)| O::from_sum(sum) * (row_step * O::from_f64(step.into()));
        sums.iter().zip(column_steps).map(entry)
    }
}

#[inline(always)]
fn accumulate<L: Lanes, const VECTORS: usize, const USED: usize, const HEIGHT: usize>(
    lanes: L,
    start: [L::Vector; VECTORS],
    left: [&[u32]; ROWS],
    right: &[[L::Vector; VECTORS]],
    ahead: &Cell<&[usize]>,
    add: impl Fn(L, L::Vector, u32, L::Vector) -> L::Vector,
) -> Sums<L, USED> {
    let mut sums = [std::array::from_fn(|j| start[j]); ROWS];
    // A line for each step is about as many as memory can give meanwhile.
    let (now, later) = ahead.get().split_at(right.len().min(ahead.get().len()));
    ahead.set(later);
    let mut add_step = {
        #[inline(always)]
        |column: [u32; ROWS], row: [L::Vector; VECTORS]| {
            for i in 0..HEIGHT {
                for j in 0..USED {
                    sums[i][j] = add(lanes, sums[i][j], column[i], row[j]);
                }
            }
        }
    };
    // With AVX2, issuing instructions sets the pace. Two loops by index need no test but that of their end.
    let (fetching, rest) = right.split_at(now.len());
    let part = part_of_panel(left, 0, fetching.len());
    for place in 0..fetching.len() {
        prefetch_for_later(now[place]);
        add_step(column_of_panel(part, place), fetching[place]);
    }
    let part = part_of_panel(left, fetching.len(), rest.len());
    #[expect(clippy::needless_range_loop, reason = "an iterator leaves a bounds check in the loop")]
    for place in 0..rest.len() {
        add_step(column_of_panel(part, place), rest[place]);
    }
    out_of_registers(sums)
}
