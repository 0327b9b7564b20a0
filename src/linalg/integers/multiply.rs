//! The product of panels of integers, on any [`Lanes`].

use bytemuck::Zeroable;
use ndarray::ArrayViewMut2;

use super::grid::{Bits, Grid, Panel, STRETCH_WORDS};
use super::lanes::Lanes;
use crate::linalg::floats::out_of_registers;
use crate::linalg::packed::{Blocks, PanelProduct, ROWS, Side, for_each_panel};
use crate::linalg::{Real, Store};

/// Two halves of 1. Multiplying by it adds the halves of a word.
const ONES: u32 = 0x0001_0001;

pub struct Work<'a, O> {
    pub grid: Grid,
    pub out: ArrayViewMut2<'a, O>,
    pub store: Store,
    pub blocks: Blocks<'a, u32>,
}

impl<O: Real> Work<'_, O> {
    /// Each row of sums takes `VECTORS` registers.
    #[inline(always)]
    pub fn run<L: Lanes, const VECTORS: usize>(self, lanes: L) {
        let Self { grid, out, store, blocks: Blocks { left, right, terms } } = self;
        let (left, right) = (left.as_chunks().0, bytemuck::cast_slice(right).as_chunks().0);
        let shapes = [Side::Left, Side::Right].map(|side| grid.panel(side, terms));
        for_each_panel(out, store, &Panels::<L, VECTORS> { lanes, bits: grid.bits, shapes, left, right });
    }
}

struct Panels<'a, L: Lanes, const VECTORS: usize> {
    lanes: L,
    bits: Bits,
    shapes: [Panel; 2],
    left: &'a [[u32; ROWS]],
    right: &'a [[L::Vector; VECTORS]],
}

type Sums<L, const VECTORS: usize> = [[<L as Lanes>::Vector; VECTORS]; ROWS];

impl<L: Lanes, O: Real, const VECTORS: usize> PanelProduct<O> for Panels<'_, L, VECTORS> {
    const WIDTH: usize = VECTORS * size_of::<L::Vector>() / size_of::<u32>();
    type Sums = Sums<L, VECTORS>;

    #[inline(always)]
    fn sums(&self, left: usize, right: usize) -> Self::Sums {
        let (lanes, [of_left, of_right]) = (self.lanes, self.shapes);
        let left = &self.left[left * of_left.rows()..][of_left.first_integer()..of_left.rows()];
        let (starts, right) =
            self.right[right * of_right.rows()..][1..of_right.rows()].split_at(of_right.starts);
        let zeros = [L::Vector::zeroed(); VECTORS];
        match self.bits {
            Bits::Sixteen => accumulate(lanes, zeros, left, right, L::add_halves),
            Bits::Eight if !L::NARROW => accumulate(lanes, starts[0], left, right, L::add_bytes),
            Bits::Eight => {
                let mut totals = [zeros; ROWS];
                let stretches = left.chunks(STRETCH_WORDS).zip(right.chunks(STRETCH_WORDS));
                for (&start, (left, right)) in starts.iter().zip(stretches) {
                    let halves = accumulate(lanes, start, left, right, L::add_bytes);
                    for i in 0..ROWS {
                        for j in 0..VECTORS {
                            totals[i][j] = lanes.add_halves(totals[i][j], halves[i][j], lanes.splat(ONES));
                        }
                    }
                }
                totals
            }
        }
    }

    #[inline(always)]
    fn row(&self, sums: &Self::Sums, row: usize, [left, right]: [usize; 2]) -> impl Iterator<Item = O> {
        let row_step = f32::from_bits(self.left[left * self.shapes[0].rows()][row]);
        let column_steps: &[f32] = bytemuck::cast_slice(&self.right[right * self.shapes[1].rows()]);
        let sums: &[i32] = bytemuck::cast_slice(&sums[row]);
        // The steps meet first, so that entries (i, j) and (j, i) of XXᵀ round alike.
        let entry =
            move |(&sum, &step): (&i32, &f32)| O::from_sum(sum) * O::from_f64((row_step * step).into());
        sums.iter().zip(column_steps).map(entry)
    }
}

#[inline(always)]
fn accumulate<L: Lanes, const VECTORS: usize>(
    lanes: L,
    start: [L::Vector; VECTORS],
    left: &[[u32; ROWS]],
    right: &[[L::Vector; VECTORS]],
    add: impl Fn(L, L::Vector, L::Vector, L::Vector) -> L::Vector,
) -> Sums<L, VECTORS> {
    let mut sums = [start; ROWS];
    for (&column, &row) in left.iter().zip(right) {
        for i in 0..ROWS {
            let factor = lanes.splat(column[i]);
            for j in 0..VECTORS {
                sums[i][j] = add(lanes, sums[i][j], factor, row[j]);
            }
        }
    }
    out_of_registers(sums)
}
