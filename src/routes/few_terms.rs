//! A large product of a few terms, such as points by a rotation. Packing would take longer than the arithmetic.

use std::ops::Range;

use ndarray::{ArrayViewMut2, Axis};

use super::sum::{self, Findings, Part, Verdict};
use crate::certify::ErrorBound;
use crate::certify::norms::{self, EvenRoundings};
use crate::gemm::{LENT_SLAB_BYTES, NormSums, RowSums};
use crate::io::sink::Sink;
use crate::matrix::{cut_into_tiles, pieces};
use crate::memory::Scratch;
use crate::plan::{Request, Route, Routes, Run, Step};
use crate::simd::panels::{ROWS, WIDEST_PANEL};
use crate::simd::squares::squares_of;
use crate::simd::unpacked::{Right, multiply};
use crate::simd::{Precision, Real, vectorised};
use crate::{Dtype, Result, RouteName, Shape, Target, threads};

/// The most terms. In f32 or with few rows, a shorter arithmetic could gain less, so there may be more.
const MOST_TERMS: usize = 16;
const MOST_NARROW_TERMS: usize = 48;

/// With up to this many columns, packing A would take longer than the arithmetic, so it may have this many terms.
const FEW_COLUMNS: usize = 32;
const MOST_TERMS_OF_FEW_COLUMNS: usize = 128;

const LEAST_ENTRIES: usize = 1 << 14;

/// With fewer rows or columns than this, that side is a few vectors, which only short rows of A make slow.
const LEAST_SIDE: usize = 4;
const MOST_TERMS_OF_VECTORS: usize = 8;

/// A task has about this many entries, and its part of B at most this many bytes, which stay in the first cache.
const TASK_ENTRIES: usize = 1 << 16;
const RIGHT_BYTES: usize = 32 << 10;
const WIDTHS: [usize; 2] = [256, 2048];

/// A tile of A has about this many entries, and is still in the first cache when its squares are summed.
const TILE_ENTRIES: usize = 4096;

/// Where the sink lends no memory, a slab has about this size, and is still in the last cache when it is written.
const SLAB_BYTES: usize = 2 << 20;

/// It takes about this part of the time of a packed product.
const TIME_UNPACKED: f64 = 0.5;

/// With sums in this type.
struct FewTerms(Dtype);

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    let Request { operands, options, output, .. } = run.request;
    let Shape { m, n, p } = operands.shape;
    let suits =
        m >= LEAST_SIDE && (p >= LEAST_SIDE || n <= MOST_TERMS_OF_VECTORS && operands.a.is_row_major());
    let most_terms = match output.dtype {
        _ if p <= FEW_COLUMNS => MOST_TERMS_OF_FEW_COLUMNS,
        Dtype::F32 => MOST_NARROW_TERMS,
        Dtype::F64 if m <= FEW_COLUMNS => MOST_NARROW_TERMS,
        Dtype::F64 => MOST_TERMS,
    };
    if !run.request.is_dense_and_left_to_auto() || n > most_terms || m * p < LEAST_ENTRIES || !suits {
        return Ok(());
    }
    let is_roomy = options.abs_tol.is_some() || options.tol >= Some(norms::least_tol_in_f32(roundings(n), n));
    if output.dtype == Dtype::F32 && is_roomy {
        routes.push(Box::new(FewTerms(Dtype::F32)));
    }
    routes.push(Box::new(FewTerms(Dtype::F64)));
    Ok(())
}

/// Both numbers may be narrowed before they are multiplied and summed.
fn roundings(terms: usize) -> usize {
    terms + 3
}

impl<'r> Route<'r> for FewTerms {
    fn cost(&self, run: &Run<'r>) -> Option<f64> {
        Some(TIME_UNPACKED * run.request.operands.costs.exact)
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        let mut part = Product {
            request: run.request,
            sums: self.0,
            squares: [0.0; 3],
            norms: NormSums::new(run.request.options.per_row),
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
    /// Of A, B and their product.
    squares: [f64; 3],
    /// Under a budget for each row, it has those of the rows.
    norms: NormSums,
}

impl Product<'_> {
    /// The rows and columns of a task.
    fn task_shape(&self) -> [usize; 2] {
        let Shape { n, p, .. } = self.request.operands.shape;
        let widest = (RIGHT_BYTES / self.sums.bytes() / n).clamp(WIDTHS[0], WIDTHS[1]);
        let width = p.div_ceil(p.div_ceil(widest)).next_multiple_of(WIDEST_PANEL).min(p);
        [(TASK_ENTRIES / width.max(n)).next_multiple_of(ROWS), width]
    }

    fn fill_in<T: Real, O: Real>(&mut self, rows: Range<usize>, out: ArrayViewMut2<O>) -> Result<()> {
        let Shape { n, p, .. } = self.request.operands.shape;
        let cost = threads::cost_of_pass(rows.len() * (n + p));
        let found = threads::try_map(cut_into_tiles(out, self.task_shape()), cost, |([top, left], out)| {
            self.task::<T, O>([rows.start + top, left], out)
        })?;
        self.norms.start_slab(rows.start);
        for (squares, of_rows) in found {
            self.squares = [0, 1, 2].map(|place| self.squares[place] + squares[place]);
            self.norms.add_rows(&of_rows);
        }
        Ok(())
    }

    /// The first task of each band takes the norm of its part of A, and those of the first band that of B.
    fn task<T: Real, O: Real>(
        &self,
        [top, left]: [usize; 2],
        mut out: ArrayViewMut2<O>,
    ) -> Result<([f64; 3], RowSums)> {
        let (Request { operands, options, .. }, (height, width)) = (self.request, out.dim());
        options.monitor.check()?;
        let (n, mut for_sums, mut decoded) = (operands.shape.n, Scratch::default(), Vec::new());
        let lines = operands.b.tile::<T>(0..n, left..left + width, &mut decoded).reversed_axes();
        let mut squares = [0.0, if top == 0 { squares_of(lines, &mut []) } else { 0.0 }, 0.0];
        let (b, step) = (Right::new(lines), (TILE_ENTRIES / n).next_multiple_of(ROWS));
        let room = |is_wanted: bool| vec![0.0; if is_wanted && options.per_row { height } else { 0 }];
        let mut of_rows = RowSums { top, entries: room(left == 0), steps: Vec::new(), product: room(true) };
        for (rows, mut out) in pieces(0..height, step).zip(out.axis_chunks_iter_mut(Axis(0), step)) {
            let a = operands.a.tile::<T>(top + rows.start..top + rows.end, 0..n, &mut decoded);
            if left == 0 {
                squares[0] += squares_of(a, of_rows.entries.get_mut(rows.clone()).unwrap_or_default());
            }
            let row_squares = of_rows.product.get_mut(rows).unwrap_or_default();
            if let Some(out) = O::as_type::<T>(out.view_mut()) {
                squares[2] += multiply(a, (&b, 0), out, row_squares);
                continue;
            }
            let mut sums =
                ArrayViewMut2::from_shape(out.dim(), for_sums.room(out.len())).expect("lengths agree");
            squares[2] += multiply(a, (&b, 0), sums.view_mut(), row_squares);
            out.zip_mut_with(&sums, |entry, sum| *entry = O::from_f64(sum.to_f64()));
        }
        Ok((squares, of_rows))
    }

    /// For `m` rows of A.
    fn roundings(&self, m: usize) -> EvenRoundings {
        let shape = Shape { m, ..self.request.operands.shape };
        EvenRoundings { count: roundings(shape.n), arithmetic: self.sums, shape }
    }
}

impl Part for Product<'_> {
    fn slab_rows(&self, is_lent: bool) -> usize {
        let bytes = if is_lent { LENT_SLAB_BYTES } else { SLAB_BYTES };
        // Whole tasks, so that slabs change no sum of squares.
        let (p, task_rows) = (self.request.operands.shape.p, self.task_shape()[0]);
        let rows = (bytes / self.request.output.dtype.bytes() / p).max(1).next_multiple_of(ROWS);
        if rows < task_rows { rows } else { rows / task_rows * task_rows }
    }

    fn fill(&mut self, rows: Range<usize>, out: Target) -> Result<()> {
        match (self.sums, out) {
            (Dtype::F32, Target::F32(out)) => self.fill_in::<f32, _>(rows, out),
            (_, Target::F32(out)) => self.fill_in::<f64, _>(rows, out),
            (_, Target::F64(out)) => self.fill_in::<f64, _>(rows, out),
        }
    }

    fn findings(&self) -> Option<Findings> {
        let (operands, [of_a, of_b, squares]) = (&self.request.operands, self.squares);
        (!operands.a.may_be_rounded(of_a.sqrt()) && !operands.b.may_be_rounded(of_b.sqrt())).then(|| {
            Findings {
                precision: if self.sums == Dtype::F32 { Precision::Single } else { Precision::Double },
                error: self.roundings(operands.shape.m).bound([of_a, of_b]),
                is_random: false,
                squares,
                has_wide_squares: self.sums == Dtype::F64,
                side_norms: of_a.sqrt() * of_b.sqrt(),
                worst_row: Some((0, 0.0)),
            }
        })
    }

    fn bound_rows(&self, rows: Range<usize>, bounds: &mut [ErrorBound]) {
        let Some(RowSums { top, entries, .. }) = &self.norms.rows else { return };
        let (of_a_row, of_b) = (self.roundings(1), self.squares[1]);
        vectorised(
            #[inline(always)]
            || {
                for (bound, &of_a) in bounds.iter_mut().zip(&entries[rows.start - top..]) {
                    *bound = of_a_row.bound([of_a, of_b]);
                }
            },
        );
    }

    fn row_squares(&self) -> Option<&[f64]> {
        self.norms.rows.as_ref().map(|rows| &rows.product[..])
    }
}
