//! Limits on every entry of a product, from the integer kernels.
//!
//! With any centres ā and b̄, a·b = a·b̄ + ā·b − ā·b̄ + (a − ā)·(b − b̄). All but the last part belong
//! to a row or to a column. For the last, both differences are balanced, brought to norm 1 and
//! rounded, and |u·v − û·v̂| ≤ ‖u − û‖ + ‖v − v̂‖ + ‖u − û‖‖v − v̂‖ always holds.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;

use crate::api::monitor::Monitor;
use crate::linalg::integers::{Bits, Integers, Isa, RUN, Rounding};
use crate::linalg::packed::{Blocks, Kernel, Place, Side};
use crate::linalg::{ROUNDER, Store, dot, lane_sum, length_of, roundoff, vectorised};
use crate::matrix::{Extent, Packed, PackedBlock, Tiles, pieces, spread_out};
use crate::threads::InDefaultMode;
use crate::{Dtype, Matrix, Result, memory};

/// The lines of a block: whole panels on either side, with any instructions.
pub const BLOCK: usize = 192;

/// With more terms, a block of whole lines would be too large to hold.
const MOST_TERMS: usize = 1 << 15;

/// Centres and balance come from this many groups of neighbouring lines.
const SAMPLED_GROUPS: usize = 32;
const GROUP_LINES: usize = 8;

/// A centre is taken out only if it shortens this part of the sampled lines.
const MOSTLY: f64 = 0.9;

/// Balancing moves no term by more than this factor, lest one that the sample missed take all the digits.
const MOST_BALANCE: f64 = 16.0;

/// In units of f32's rounding: narrowing, a near tie that rounds the other way, and the steps' own
/// error, with room to spare. Each run's sum adds one more.
const ROUNDINGS_OF_A_LINE: usize = 16;

/// The f64 value, two offsets, and the arithmetic of the limits are each off by γ(n) of the norms.
const SUMS_IN_F64: f64 = 6.0;

/// Two of these cover what underflow can take from any sum.
const LEAST_SLACK: f64 = 1e-150;

/// What the limits need of each line of a block. Entry (i, j) lies within `length`ᵢ·`length`ⱼ·(`error`ᵢ +
/// `error`ⱼ) + `slack`ᵢ·`slack`ⱼ of `offset`ᵢ + `offset`ⱼ + `length`ᵢ·`length`ⱼ·(the screen's cosine).
pub struct Block {
    pub offset: [f64; BLOCK],
    pub length: [f64; BLOCK],
    pub error: [f64; BLOCK],
    pub slack: [f64; BLOCK],
}

struct Rounded {
    blocks: Vec<Block>,
    packed: Packed<u32>,
}

pub struct Screen {
    kernel: Integers,
    terms: usize,
    sides: [Rounded; 2],
}

/// What is done to the lines of one side before they are rounded.
struct Preparation {
    centre: Array1<f64>,
    factors: Array1<f64>,
}

impl Screen {
    /// `None` if integers are slow here, or the rounded operands would not fit.
    pub fn new(sides: &[Matrix; 2], bits: Bits, monitor: &Monitor) -> Result<Option<Self>> {
        let (terms, lines) = (sides[0].width(), (sides[0].height() + sides[1].height()) as f64);
        let bytes = lines
            * (size_of::<Block>() / BLOCK
                + terms.next_multiple_of(RUN / 8) * if bits == Bits::Eight { 1 } else { 2 })
                as f64;
        if !Isa::best().is_fast() || terms > MOST_TERMS || !memory::fits(2.0 * bytes) {
            return Ok(None);
        }
        monitor.show("rounding the operands", None)?;
        let kernel = Integers::rounding(Isa::best(), bits, Rounding::Nearest, None);
        let preparations = preparations(sides);
        let pack = |side: Side| pack(&kernel, side, &sides[side as usize], &preparations, monitor);
        let sides = [pack(Side::Left)?, pack(Side::Right)?];
        Ok(Some(Self { kernel, terms, sides }))
    }

    pub fn blocks(&self, places: [usize; 2]) -> [&Block; 2] {
        [0, 1].map(|side| &self.sides[side].blocks[places[side]])
    }

    /// The cosines of two blocks.
    pub fn fill(&self, places: [usize; 2], mut out: ArrayViewMut2<f32>) {
        for terms in pieces(0..self.terms, RUN) {
            let [left, right] =
                [0, 1].map(|side| self.sides[side].packed.block(places[side] * BLOCK, terms.start));
            let store = if terms.start == 0 { Store::Replace } else { Store::Add };
            self.kernel.multiply(
                out.view_mut(),
                store,
                Blocks { left, right, terms: terms.len(), ahead: &[] },
            );
        }
    }
}

fn lines_of(side: &Matrix, lines: Range<usize>, mut out: ArrayViewMut2<f64>) {
    let mut scratch = Vec::new();
    for terms in pieces(0..side.width(), RUN) {
        out.slice_mut(s![.., terms.clone()]).assign(&side.tile::<f64>(lines.clone(), terms, &mut scratch));
    }
}

/// Any centres and factors give true limits. These should give narrow ones.
fn preparations(sides: &[Matrix; 2]) -> [Preparation; 2] {
    let [(left_centre, left), (right_centre, right)] = sides.each_ref().map(|side| {
        let groups = Vec::from_iter(spread_out(side.height(), GROUP_LINES, SAMPLED_GROUPS));
        let mut sample = Array2::zeros((groups.iter().map(Range::len).sum(), side.width()));
        (groups.into_iter().zip(sample.axis_chunks_iter_mut(Axis(0), GROUP_LINES)))
            .for_each(|(lines, out)| lines_of(side, lines, out));
        let mut centre = sample.mean_axis(Axis(0)).expect("a line");
        let shortened =
            sample.dot(&centre).iter().filter(|&&along| 2.0 * along > centre.dot(&centre)).count();
        if (shortened as f64) < MOSTLY * sample.nrows() as f64 {
            centre.fill(0.0);
        }
        let squares = (sample - &centre).pow2().sum_axis(Axis(0));
        (centre, &squares / squares.sum())
    });
    let factor = |ratio: f64| {
        if ratio.is_nan() { 1.0 } else { ratio.powf(0.25).clamp(MOST_BALANCE.recip(), MOST_BALANCE) }
    };
    let factors = (right / left).mapv(factor);
    [
        Preparation { centre: left_centre, factors: factors.clone() },
        Preparation { centre: right_centre, factors: factors.recip() },
    ]
}

fn pack(
    kernel: &Integers,
    side: Side,
    matrix: &Matrix,
    preparations: &[Preparation; 2],
    monitor: &Monitor,
) -> Result<Rounded> {
    let (mut packed, (height, terms)) = (Packed::default(), matrix.shape());
    let mut rooms = Vec::from_iter(packed.lay_out(Extent::new(kernel, side, [0..height, 0..terms], BLOCK)));
    let of_block = |runs: &mut [PackedBlock<u32>]| {
        monitor.check()?;
        let (mut block, units) = prepared(side, matrix, runs[0].lines.clone(), preparations);
        let mut squares = [0.0; BLOCK];
        for PackedBlock { terms: run, words, .. } in runs {
            let tile = units.slice(s![.., run.clone()]);
            kernel.pack(Place { side, first_line: 0, first_term: run.start }, tile, words, &mut []);
            for ((square, line), step) in
                squares.iter_mut().zip(tile.rows()).zip(kernel.steps(side, words, [tile.nrows(), run.len()]))
            {
                *square += squared_distance_from_grid(line.to_slice().expect("row-major"), step.into());
            }
        }
        let in_f32 = (ROUNDINGS_OF_A_LINE + terms.div_ceil(RUN)) as f64 * roundoff::unit(Dtype::F32);
        // Each side takes half of the errors' product.
        block.error = squares
            .map(|square: f64| roundoff::HEADROOM * (square.sqrt() + in_f32))
            .map(|error| error + error * error / 2.0);
        Ok(block)
    };
    let blocks =
        rooms.par_chunks_mut(terms.div_ceil(RUN)).in_default_mode().map(of_block).collect::<Result<_>>()?;
    Ok(Rounded { blocks, packed })
}

/// A block without its errors, and its lines at norm 1.
fn prepared(
    side: Side,
    matrix: &Matrix,
    lines: Range<usize>,
    preparations: &[Preparation; 2],
) -> (Block, Array2<f32>) {
    let (ours, terms) = (&preparations[side as usize], matrix.width());
    let [centre, factors, other] = [&ours.centre, &ours.factors, &preparations[1 - side as usize].centre]
        .map(|it| it.as_slice().expect("contiguous"));
    // Half of ā·b̄ goes to each side.
    let (shared, centre_length) = (dot(centre, other) / 2.0, length_of(centre, centre, |x, _| x));
    let root_gamma = (SUMS_IN_F64 * roundoff::gamma(terms + ROUNDINGS_OF_A_LINE)).sqrt();
    let mut block =
        Block { offset: [0.0; BLOCK], length: [0.0; BLOCK], error: [0.0; BLOCK], slack: [0.0; BLOCK] };
    let (mut wide, mut units) = (Array2::zeros((lines.len(), terms)), Array2::zeros((lines.len(), terms)));
    lines_of(matrix, lines, wide.view_mut());
    vectorised(
        #[inline(always)]
        || {
            for (place, (line, unit)) in wide.rows_mut().into_iter().zip(units.rows_mut()).enumerate() {
                let (line, unit) =
                    (line.into_slice().expect("row-major"), unit.into_slice().expect("row-major"));
                block.slack[place] =
                    root_gamma * (length_of(line, line, |x, _| x) + centre_length) + LEAST_SLACK;
                block.offset[place] = dot(line, other) - shared;
                (line.iter_mut().zip(centre).zip(factors))
                    .for_each(|((x, centre), factor)| *x = (*x - centre) * factor);
                let length = length_of(line, line, |x, _| x);
                if length.is_normal() {
                    unit.iter_mut().zip(&*line).for_each(|(unit, x)| *unit = (x / length) as f32);
                    block.length[place] = length;
                } else if length != 0.0 {
                    block.slack[place] = f64::INFINITY;
                }
            }
        },
    );
    (block, units)
}

fn squared_distance_from_grid(line: &[f32], step: f64) -> f64 {
    let reciprocal = if step > 0.0 { step.recip() } else { 0.0 };
    let distance = |x: f64| x - step * ((x * reciprocal + ROUNDER) - ROUNDER);
    vectorised(
        #[inline(always)]
        || lane_sum(line, line, |x, _| distance(x.into()).powi(2)),
    )
}
