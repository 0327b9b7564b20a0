//! The product of a large operand and a few vectors, on either side. The large one is read where it lies.

use std::ops::Range;

use ndarray::{ArrayView1, ArrayView2, ArrayViewMut2, Axis, s};

use super::NormSums;
use crate::api::monitor::Monitor;
use crate::matrix::{RowBuffer, pieces};
use crate::memory::Scratch;
use crate::simd::panels::{CHUNK, Norms, ROWS};
use crate::simd::squares::squares_of;
use crate::simd::unpacked::{Right, add_in_stretches};
use crate::simd::vector::{STREAMS, add_dots, add_multiples, dot_with_squares, roundings_of_dots};
use crate::simd::{Real, add_by_columns};
use crate::{Dtype, Matrix, Result, Shape, threads};

/// Up to this many vectors, memory is the limit, and they go through a tile one by one.
const MOST_ONE_BY_ONE: usize = 3;

/// With fewer lines the size of the product is hard to foresee, so they are summed in f64.
const LEAST_LINES_IN_F32: usize = 16;

/// Up to this many go through it together, if it has enough lines and they are not contiguous. With more, packing pays.
const MOST_TOGETHER: usize = 32;
const LEAST_LINES_TOGETHER: usize = 256;

/// The same if they are contiguous.
const MOST_TOGETHER_BY_LINES: usize = 16;
const LEAST_LINES_BY_LINES: usize = 32;
const LEAST_TERMS_BY_LINES: usize = 128;

const TASK_LINES_TOGETHER: usize = 512;
const TASKS_TOGETHER: usize = 8;

/// The terms that are summed before they are added to the total. A vector of them fills half the first cache.
const RUN: usize = 2048;

/// Multiples of columns are summed in f32 this many at a time.
const MULTIPLES_IN_F32: usize = 32;

/// A single dot product has four sums to a lane, so these meet as many roundings.
const RUN_OF_A_DOT: usize = 4 * RUN;

/// The most lines of a task, whose sums stay in the first cache.
const MOST_LINES: usize = 4096;

/// Each task reads its part of the vectors, so it takes at least this many contiguous lines.
const LEAST_LINES: usize = 64;

/// A tile of about this many entries is still in the second cache for the next vector.
const TILE_ENTRIES: usize = 1 << 16;

/// The terms are shared out too, in parts of at least this many, until there are enough tasks of this size.
const LEAST_PART: usize = 256;
const TASK_ENTRIES: usize = 1 << 17;
const ENOUGH_TASKS: usize = 32;

/// Where the large operand is A, the product is formed this many rows at a time.
const SLAB_ROWS: usize = 1 << 20;

/// Contiguous lines with fewer terms than this would not fill the registers, so their tiles are turned.
const SHORT_LINE: usize = 8;
const LEAST_LINES_TO_TURN: usize = 256;

/// Reading one entry, in flops of the f64 kernel.
const READ: f64 = 8.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum VectorKernel {
    /// Each run of a line is summed in this type, or each few multiples of a column.
    OneByOne(Dtype),
    /// The sums are in this type, and are added to the totals every so many terms.
    Together(Dtype, usize),
}

pub struct VectorProduct<'s, 'a> {
    /// Each is A or Bᵀ.
    large: &'s Matrix<'a>,
    vectors: &'s Matrix<'a>,
    large_side: usize,
    kernel: VectorKernel,
    task_lines: usize,
    task_terms: usize,
}

/// What a task has summed: the product, a vector at a time, and the squares of what it has read.
struct Part {
    sums: Scratch,
    of_large: f64,
    of_vectors: f64,
}

impl<'s, 'a> VectorProduct<'s, 'a> {
    pub fn suits_one_by_one(Shape { m, p, .. }: Shape) -> bool {
        m.min(p) <= MOST_ONE_BY_ONE
    }

    /// Whether sums in f32 are quicker. Then the large operand needs no widening.
    pub fn gains_by_f32(&self) -> bool {
        self.large.nrows() >= LEAST_LINES_IN_F32 && self.large.lends::<f32>()
    }

    /// Whether each line meets a vector as a dot product. If not, each term adds its multiple of a column.
    fn goes_by_lines(&self) -> bool {
        self.large.is_row_major()
            && (self.large.ncols() >= SHORT_LINE || self.large.nrows() < LEAST_LINES_TO_TURN)
    }

    /// `sides` are A and Bᵀ, here and below.
    pub fn suits_together(sides: &[Matrix; 2]) -> bool {
        let large_side = usize::from(sides[0].nrows() < sides[1].nrows());
        let (large, count) = (&sides[large_side], sides[1 - large_side].nrows());
        match large.is_row_major() {
            true => {
                large.nrows() >= LEAST_LINES_BY_LINES
                    && count <= MOST_TOGETHER_BY_LINES
                    && large.ncols() >= LEAST_TERMS_BY_LINES
            }
            false => large.nrows() >= LEAST_LINES_TOGETHER && count <= MOST_TOGETHER,
        }
    }

    /// Whether they can be summed together in f32, with no pass to narrow the large side.
    pub fn suits_together_in_f32(sides: &[Matrix; 2]) -> bool {
        let large = &sides[usize::from(sides[0].nrows() < sides[1].nrows())];
        !(large.is_row_major() && large.lends::<f64>())
    }

    pub fn new(sides: &'s [Matrix<'a>; 2], kernel: VectorKernel) -> Self {
        let large_side = usize::from(sides[0].nrows() < sides[1].nrows());
        let (large, vectors) = (&sides[large_side], &sides[1 - large_side]);
        let (lines, terms) = large.shape();
        let (tasks, most_lines) = if matches!(kernel, VectorKernel::OneByOne(_)) {
            (ENOUGH_TASKS, MOST_LINES)
        } else {
            (TASKS_TOGETHER, TASK_LINES_TOGETHER)
        };
        let tasks = (lines * terms / TASK_ENTRIES).next_power_of_two().min(tasks);
        // A task should read one stretch of memory.
        let task_lines = match large.is_row_major() {
            true => lines.div_ceil(tasks).max(LEAST_LINES).next_multiple_of(STREAMS).min(most_lines),
            false => lines.div_ceil(lines.div_ceil(most_lines)).next_multiple_of(CHUNK),
        };
        let task_terms = terms.div_ceil(tasks.div_ceil(lines.div_ceil(task_lines))).max(LEAST_PART);
        Self { large, vectors, large_side, kernel, task_lines, task_terms }
    }

    pub fn slab_rows(&self) -> usize {
        if self.large_side == 0 { SLAB_ROWS } else { self.vectors.nrows() }
    }

    /// The most that any one product meets.
    pub fn roundings(&self) -> usize {
        let run = RUN.min(self.large.ncols());
        let in_a_run = match self.kernel {
            VectorKernel::OneByOne(Dtype::F64) if !self.goes_by_lines() => run + STREAMS,
            VectorKernel::OneByOne(Dtype::F32) if !self.goes_by_lines() => {
                return MULTIPLES_IN_F32.min(run) + 5;
            }
            VectorKernel::OneByOne(Dtype::F64) => roundings_of_dots(run, Dtype::F64),
            VectorKernel::Together(Dtype::F64, terms) => terms.min(run) + run.div_ceil(terms),
            // Both numbers may be narrowed. To f32, all the additions in f64 are less than one rounding.
            VectorKernel::OneByOne(Dtype::F32) => return roundings_of_dots(run, Dtype::F32) + 3,
            VectorKernel::Together(Dtype::F32, terms) => return terms.min(run) + 4,
        };
        in_a_run + self.task_terms.div_ceil(RUN) + self.large.ncols().div_ceil(self.task_terms) + 2
    }

    /// Overwrites `out` with the next slab of `rows`, and adds to `norm_sums` as if all terms were one run.
    pub fn fill<O: Real>(
        &self,
        rows: Range<usize>,
        out: ArrayViewMut2<O>,
        norm_sums: &mut NormSums,
        monitor: &Monitor,
    ) -> Result<()> {
        let (lines, mut out) =
            if self.large_side == 0 { (rows, out) } else { (0..out.ncols(), out.reversed_axes()) };
        let (n, cost) = (self.large.ncols(), READ * out.len() as f64 * self.large.ncols() as f64);
        let bands = pieces(lines, self.task_lines).zip(out.axis_chunks_iter_mut(Axis(0), self.task_lines));
        let finished: Vec<Result<_>> = if self.task_terms >= n {
            threads::map(bands, cost, |(lines, out)| {
                Ok(finish(lines.start, self.sum(lines, 0..n, monitor)?, out))
            })
        } else {
            let bands = Vec::from_iter(bands);
            let tasks = bands
                .iter()
                .flat_map(|(lines, _)| pieces(0..n, self.task_terms).map(|terms| (lines.clone(), terms)));
            let mut parts =
                threads::map(tasks, cost, |(lines, terms)| self.sum(lines, terms, monitor)).into_iter();
            let of_band = |(lines, out): (Range<usize>, ArrayViewMut2<O>)| {
                let total = parts
                    .by_ref()
                    .take(n.div_ceil(self.task_terms))
                    .reduce(|total, more| Ok(total?.and(&more?, out.len())));
                Ok(finish(lines.start, total.expect("a part")?, out))
            };
            bands.into_iter().map(of_band).collect()
        };
        let norms = |entries: f64| Norms { entries, ..Norms::default() };
        for found in finished {
            let [of_large, of_vectors, of_product] = found?;
            norm_sums.add_run(self.large_side, 0, norms(of_large));
            norm_sums.add_run(1 - self.large_side, 0, norms(of_vectors));
            norm_sums.add_band(0, of_product);
        }
        Ok(())
    }

    fn sum(&self, lines: Range<usize>, terms: Range<usize>, monitor: &Monitor) -> Result<Part> {
        if let VectorKernel::Together(sums, stretch) = self.kernel
            && self.large.is_row_major()
        {
            let sum = if sums == Dtype::F32 { Self::sum_by_lines::<f32> } else { Self::sum_by_lines::<f64> };
            return sum(self, lines, terms, stretch, monitor);
        }
        let is_narrow = self.kernel == VectorKernel::OneByOne(Dtype::F32);
        match (self.large.nrows(), self.large.lends::<f32>()) {
            (1, true) if self.vectors.lends::<f32>() => self.dot::<f32>(terms, monitor),
            (1, _) => self.dot::<f64>(terms, monitor),
            (_, true) if is_narrow => self.sum_as::<f32, f32>(lines, terms, monitor),
            (_, true) => self.sum_as::<f32, f64>(lines, terms, monitor),
            (_, false) => self.sum_as::<f64, f64>(lines, terms, monitor),
        }
    }

    /// Of two vectors, neither of which is used twice.
    fn dot<T: Real>(&self, terms: Range<usize>, monitor: &Monitor) -> Result<Part> {
        let (mut totals, mut sums, [for_x, for_y]) =
            ([0.0; 3], Scratch::default(), &mut [Vec::new(), Vec::new()]);
        for run in pieces(terms, RUN_OF_A_DOT) {
            monitor.check()?;
            let (x, y) =
                (self.large.tile::<T>(0..1, run.clone(), for_x), self.vectors.tile(0..1, run, for_y));
            let found = dot_with_squares(x.to_slice().expect("one line"), y.to_slice().expect("one line"));
            totals = [0, 1, 2].map(|place| totals[place] + found[place]);
        }
        sums.room(1)[0] = totals[0];
        Ok(Part { sums, of_large: totals[1], of_vectors: totals[2] })
    }

    /// All the vectors together, against contiguous lines.
    fn sum_by_lines<T: Real>(
        &self,
        lines: Range<usize>,
        terms: Range<usize>,
        stretch: usize,
        monitor: &Monitor,
    ) -> Result<Part> {
        let (count, mut decoded) = (self.vectors.nrows(), Vec::new());
        let mut part = Part { sums: Scratch::default(), of_large: 0.0, of_vectors: 0.0 };
        let mut totals = ArrayViewMut2::from_shape((count, lines.len()), part.sums.room(count * lines.len()))
            .expect("lengths agree")
            .reversed_axes();
        totals.fill(0.0);
        for run in pieces(terms, RUN) {
            monitor.check()?;
            let (height, vectors) = (
                (TILE_ENTRIES / run.len()).next_multiple_of(2 * ROWS),
                self.vectors.tile::<T>(0..count, run.clone(), &mut decoded),
            );
            part.of_vectors += squares_of(vectors, &mut []);
            let block = &Right::new(vectors);
            for (lines, totals) in
                pieces(lines.clone(), height).zip(totals.axis_chunks_iter_mut(Axis(0), height))
            {
                part.of_large += add_in_stretches(
                    self.large.tile(lines, run.clone(), &mut decoded),
                    block,
                    stretch,
                    totals,
                );
            }
        }
        Ok(part)
    }

    /// The large side is read as `T`, and the vectors as `W`.
    fn sum_as<T: Real, W: Real>(
        &self,
        lines: Range<usize>,
        terms: Range<usize>,
        monitor: &Monitor,
    ) -> Result<Part> {
        let (count, turned, mut for_sums) = (self.vectors.nrows(), self.large.t(), Scratch::default());
        let (mut decoded, mut for_x) = (RowBuffer::default(), RowBuffer::default());
        let (mut part, mut for_kernel) =
            (Part { sums: Scratch::default(), of_large: 0.0, of_vectors: 0.0 }, Vec::new());
        let totals = part.sums.room::<f64>(count * lines.len());
        for run in pieces(terms.clone(), RUN) {
            monitor.check()?;
            let sums = if run.start == terms.start { &mut *totals } else { for_sums.room(totals.len()) };
            sums.fill(0.0);
            let x = self.vectors.row_tile::<W>(0..count, run.clone(), &mut for_x);
            part.of_vectors += if lines.start == 0 { squares_of(x, &mut []) } else { 0.0 };
            let [tile_lines, tile_terms] = match self.kernel {
                VectorKernel::Together(_, terms) => [MOST_LINES, terms],
                VectorKernel::OneByOne(_) if self.goes_by_lines() => {
                    [(TILE_ENTRIES / run.len()).next_multiple_of(STREAMS), RUN]
                }
                VectorKernel::OneByOne(Dtype::F32) => [MOST_LINES, MULTIPLES_IN_F32],
                VectorKernel::OneByOne(_) => {
                    [MOST_LINES, (TILE_ENTRIES / lines.len()).next_multiple_of(STREAMS)]
                }
            };
            for some_lines in pieces(lines.clone(), tile_lines) {
                for some_terms in pieces(run.clone(), tile_terms) {
                    let tile = match self.goes_by_lines() {
                        true => {
                            self.large.row_tile::<T>(some_lines.clone(), some_terms.clone(), &mut decoded)
                        }
                        false => turned
                            .row_tile(some_terms.clone(), some_lines.clone(), &mut decoded)
                            .reversed_axes(),
                    };
                    if let VectorKernel::Together(dtype, _) = self.kernel {
                        let all = W::as_wide(x).expect("they are read as f64");
                        let block = all
                            .slice_move(s![.., some_terms.start - run.start..some_terms.end - run.start])
                            .reversed_axes();
                        let out = ArrayViewMut2::from_shape((count, lines.len()), &mut *sums)
                            .expect("lengths agree")
                            .reversed_axes();
                        let add = if dtype == Dtype::F32 {
                            add_by_columns::<T, f32>
                        } else {
                            add_by_columns::<T, f64>
                        };
                        part.of_large += add(out, tile, block, &mut for_kernel);
                        continue;
                    }
                    let add = |(x, sums): (ArrayView1<W>, &mut [f64])| {
                        let x = &x.to_slice().expect("contiguous")[some_terms.start - run.start..];
                        let sums = &mut sums[some_lines.start - lines.start..];
                        if self.goes_by_lines() {
                            add_dots(tile, x, sums)
                        } else {
                            add_multiples(tile.t(), x, sums)
                        }
                    };
                    part.of_large +=
                        x.outer_iter().zip(sums.chunks_exact_mut(lines.len())).map(add).sum::<f64>()
                            / count as f64;
                }
            }
            if run.start > terms.start {
                totals
                    .iter_mut()
                    .zip(for_sums.held::<f64>(count * lines.len()))
                    .for_each(|(total, sum)| *total += sum);
            }
        }
        Ok(part)
    }
}

impl Part {
    fn and(mut self, more: &Self, len: usize) -> Self {
        self.sums
            .room::<f64>(len)
            .iter_mut()
            .zip(more.sums.held::<f64>(len))
            .for_each(|(sum, more)| *sum += more);
        Self {
            of_large: self.of_large + more.of_large,
            of_vectors: self.of_vectors + more.of_vectors,
            sums: self.sums,
        }
    }
}

/// Stores the sums of the lines from `first_line` on. Returns their part of the squares of the large
/// operand, of the vectors, and of the product.
fn finish<O: Real>(first_line: usize, part: Part, mut out: ArrayViewMut2<O>) -> [f64; 3] {
    let (sums, lines) = (part.sums.held::<f64>(out.len()), out.nrows());
    for (mut column, sums) in out.columns_mut().into_iter().zip(sums.chunks_exact(lines)) {
        column.zip_mut_with(&ArrayView1::from(sums), |entry, &sum| *entry = O::from_f64(sum));
    }
    let of_product =
        squares_of(ArrayView2::from_shape((1, sums.len()), sums).expect("lengths agree"), &mut []);
    [part.of_large, if first_line == 0 { part.of_vectors } else { 0.0 }, of_product]
}
