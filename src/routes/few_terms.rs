//! A large product of a few terms, such as points by a rotation. Packing would take longer than the arithmetic.

use std::iter::once;
use std::ops::Range;

use ndarray::{ArrayViewMut2, Axis, aview1};

use super::sum::{self, Findings, Part, Verdict};
use crate::certify::ErrorBound;
use crate::certify::norms::{self, RunNorms};
use crate::gemm::LENT_SLAB_BYTES;
use crate::io::sink::Sink;
use crate::linalg::roundoff::unit;
use crate::matrix::{cut_into_tiles, pieces};
use crate::memory::Scratch;
use crate::plan::{Request, Route, Routes, Run, Step};
use crate::simd::panels::Norms;
use crate::simd::peak::peak_of_tile;
use crate::simd::squares::squares_of;
use crate::simd::unpacked::{MOST_LANES, ROWS, multiply};
use crate::simd::{Precision, Real, vectorised};
use crate::{Dtype, Result, RouteName, Shape, Target, threads};

/// The most terms, and the same where a shorter arithmetic could gain little: in f32, or with up to as many columns.
const MOST_TERMS: usize = 16;
const MOST_NARROW_TERMS: usize = 32;

const LEAST_ENTRIES: usize = 1 << 14;

/// With fewer rows or columns than this, that side is a few vectors, which only short rows of A make slow.
const LEAST_SIDE: usize = 4;
const MOST_TERMS_OF_VECTORS: usize = 8;

/// A task has at most this many columns and about this many entries, and so has a tile that stays in the first cache.
const WIDEST: usize = 512;
const TASK_ENTRIES: usize = 1 << 16;
const TILE_ENTRIES: usize = 2048;

/// Where the sink lends no memory, a slab has about this size, and is still in the last cache when it is written.
const SLAB_BYTES: usize = 2 << 20;

/// Sums are in f32 if the budget is this many times what noise would need.
const ROOM_FOR_CANCELLING: f64 = 4.0;

/// It takes about this part of the time of a packed product.
const TIME_UNPACKED: f64 = 0.5;

/// With sums in this type.
struct FewTerms(Dtype);

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    let Request { operands, options, output, .. } = run.request;
    let Shape { m, n, p } = operands.shape;
    let suits =
        m >= LEAST_SIDE && (p >= LEAST_SIDE || n <= MOST_TERMS_OF_VECTORS && operands.a.is_row_major());
    let most_terms =
        if output.dtype == Dtype::F32 || p <= MOST_TERMS { MOST_NARROW_TERMS } else { MOST_TERMS };
    if !run.request.is_dense_and_left_to_auto() || n > most_terms || m * p < LEAST_ENTRIES || !suits {
        return Ok(());
    }
    let on_noise = unit(Dtype::F32) * roundings(n) * (n as f64).sqrt();
    if output.dtype == Dtype::F32
        && (options.abs_tol.is_some() || options.tol >= Some(ROOM_FOR_CANCELLING * on_noise))
    {
        routes.push(Box::new(FewTerms(Dtype::F32)));
    }
    routes.push(Box::new(FewTerms(Dtype::F64)));
    Ok(())
}

/// Both numbers may be narrowed before they are multiplied and summed.
fn roundings(terms: usize) -> f64 {
    (terms + 3) as f64
}

impl<'r> Route<'r> for FewTerms {
    fn cost(&self, run: &Run<'r>) -> Option<f64> {
        Some(TIME_UNPACKED * run.request.operands.costs.exact)
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        let mut part = Product {
            request: run.request,
            sums: self.0,
            seen: Seen::default(),
            of_a_row: ErrorBound::default(),
        };
        Ok(match sum::write(RouteName::OnePass, run.request, &mut [&mut part], sink)? {
            Verdict::Met(answer) => Step::Answered(answer),
            Verdict::Missed(_) => Step::SPENT,
        })
    }
}

struct Product<'p> {
    request: &'p Request<'p>,
    sums: Dtype,
    seen: Seen,
    /// It holds for each row so far.
    of_a_row: ErrorBound,
}

#[derive(Clone, Copy, Default)]
struct Seen {
    /// Of A, B and their product.
    squares: [f64; 3],
    /// Under a budget for each row: the largest magnitude in A.
    peak: f64,
}

impl Seen {
    fn and(self, more: Self) -> Self {
        Self {
            squares: [0, 1, 2].map(|place| self.squares[place] + more.squares[place]),
            peak: self.peak.max(more.peak),
        }
    }
}

impl Product<'_> {
    fn task_rows(&self) -> usize {
        let Shape { n, p, .. } = self.request.operands.shape;
        (TASK_ENTRIES / p.min(WIDEST).max(n)).next_multiple_of(ROWS)
    }

    fn fill_in<T: Real, O: Real>(&self, rows: Range<usize>, out: ArrayViewMut2<O>) -> Result<Seen> {
        let (Shape { n, p, .. }, width) = (self.request.operands.shape, out.ncols().min(WIDEST));
        let cost = threads::cost_of_pass(rows.len() * (n + p));
        let tasks = cut_into_tiles(out, [self.task_rows(), width]);
        let found = threads::try_map(tasks, cost, |([top, left], out)| {
            self.task::<T, O>([rows.start + top, left], out)
        })?;
        Ok(found.into_iter().fold(self.seen, Seen::and))
    }

    /// The first task of each band takes the norm of its part of A, and those of the first band that of B.
    fn task<T: Real, O: Real>(&self, [top, left]: [usize; 2], mut out: ArrayViewMut2<O>) -> Result<Seen> {
        let (Request { operands, options, .. }, width) = (self.request, out.ncols());
        options.monitor.check()?;
        let (n, [mut for_b, mut for_sums], mut decoded) =
            (operands.shape.n, <[Scratch; 2]>::default(), Vec::new());
        let (b, height) =
            (for_b.room::<T>(n * width + MOST_LANES), (TILE_ENTRIES / width.max(n)).next_multiple_of(ROWS));
        b[n * width..].fill(T::zero());
        operands.b.copy_rows(0..n, left..left + width, &mut b[..n * width]);
        let (sums, mut seen) = (for_sums.room::<T>(height * width + MOST_LANES), Seen::default());
        let squares_in = |values: &[T]| squares_of(aview1(values).insert_axis(Axis(0)), &mut []);
        seen.squares[1] = if top == 0 { squares_in(&b[..n * width]) } else { 0.0 };
        for (rows, out) in
            pieces(top..top + out.nrows(), height).zip(out.axis_chunks_iter_mut(Axis(0), height))
        {
            let a = operands.a.tile::<T>(rows, 0..n, &mut decoded);
            if left == 0 {
                let lines = if operands.a.is_row_major() { a } else { a.t() };
                seen.squares[0] += squares_of(lines, &mut []);
                seen.peak = if options.per_row { seen.peak.max(peak_of_tile(lines)) } else { 0.0 };
            }
            multiply(a, b, width, sums);
            seen.squares[2] += squares_in(&sums[..out.len()]);
            store(sums, out);
        }
        Ok(seen)
    }

    /// For `m` rows of A that have this sum of `squares`.
    fn bound(&self, m: usize, squares: f64) -> ErrorBound {
        let shape = Shape { m, ..self.request.operands.shape };
        let sides = [squares, self.seen.squares[1]].map(|entries| Norms {
            entries,
            weighted: entries * roundings(shape.n),
            ..Norms::default()
        });
        norms::of_floats(once(RunNorms { sides, terms: shape.n as f64, count: 1.0 }), self.sums, shape)
    }
}

fn store<T: Real, O: Real>(sums: &[T], mut out: ArrayViewMut2<O>) {
    let width = if out.is_standard_layout() { out.len() } else { out.ncols() };
    let copy = |out: &mut [O], sums: &[T]| {
        vectorised(
            #[inline(always)]
            || out.iter_mut().zip(sums).for_each(|(out, sum)| *out = O::from_f64(sum.to_f64())),
        );
    };
    match out.as_slice_mut() {
        Some(all) => copy(all, sums),
        None => out
            .outer_iter_mut()
            .zip(sums.chunks(width))
            .for_each(|(row, sums)| copy(row.into_slice().expect("contiguous"), sums)),
    }
}

impl Part for Product<'_> {
    fn slab_rows(&self, is_lent: bool) -> usize {
        let bytes = if is_lent { LENT_SLAB_BYTES } else { SLAB_BYTES };
        // Whole tasks, so that slabs change no sum of squares.
        let (p, task_rows) = (self.request.operands.shape.p, self.task_rows());
        let rows = (bytes / self.request.output.dtype.bytes() / p).max(1).next_multiple_of(ROWS);
        if rows < task_rows { rows } else { rows / task_rows * task_rows }
    }

    fn fill(&mut self, rows: Range<usize>, out: Target) -> Result<()> {
        self.seen = match (self.sums, out) {
            (Dtype::F32, Target::F32(out)) => self.fill_in::<f32, _>(rows, out),
            (_, Target::F32(out)) => self.fill_in::<f64, _>(rows, out),
            (_, Target::F64(out)) => self.fill_in::<f64, _>(rows, out),
        }?;
        self.of_a_row = self.bound(1, self.request.operands.shape.n as f64 * self.seen.peak.powi(2));
        Ok(())
    }

    fn findings(&self) -> Option<Findings> {
        let (operands, [of_a, of_b, squares]) = (&self.request.operands, self.seen.squares);
        (!operands.a.may_be_rounded(of_a.sqrt()) && !operands.b.may_be_rounded(of_b.sqrt())).then(|| {
            Findings {
                precision: if self.sums == Dtype::F32 { Precision::Single } else { Precision::Double },
                error: self.bound(operands.shape.m, of_a),
                is_random: false,
                squares,
                has_wide_squares: self.sums == Dtype::F64,
                side_norms: of_a.sqrt() * of_b.sqrt(),
                worst_row: Some((0, 0.0)),
            }
        })
    }

    fn row_bound(&self, _: usize) -> Option<ErrorBound> {
        Some(self.of_a_row)
    }
}
