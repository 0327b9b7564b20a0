//! A product with up to three vectors. Reading the other operand takes nearly all the time, so it needs no forecast.

use std::ops::Range;

use super::sum::{self, Findings, Part, Verdict};
use crate::api::monitor::Monitor;
use crate::certify::norms::{self, EvenRoundings};
use crate::gemm::{NormSums, VectorKernel, VectorProduct};
use crate::io::sink::Sink;
use crate::plan::{Request, Route, Routes, Run, Step};
use crate::simd::Precision;
use crate::{Dtype, Matrix, Result, RouteName, Shape, Target};

/// Sums in f32 take about this part of the time.
const TIME_IN_F32: f64 = 0.95;

/// With sums in this type.
struct Vectors(Dtype);

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    let Request { operands, options, .. } = run.request;
    if !run.request.is_dense_and_left_to_auto() || !VectorProduct::suits_one_by_one(operands.shape) {
        return Ok(());
    }
    routes.push(Box::new(Vectors(Dtype::F64)));
    // The bound is on the whole, which is too wide for one row of many unless the sums are f64.
    let sides = run.request.sides();
    let in_f32 = VectorProduct::new(&sides, VectorKernel::OneByOne(Dtype::F32));
    if in_f32.gains_by_f32()
        && (!options.per_row || operands.shape.m < operands.shape.p)
        && options.tol >= Some(norms::least_tol_in_f32(in_f32.roundings(), operands.shape.n))
    {
        routes.push(Box::new(Vectors(Dtype::F32)));
    }
    Ok(())
}

impl<'r> Route<'r> for Vectors {
    fn cost(&self, run: &Run<'r>) -> Option<f64> {
        let cost = run.request.operands.costs.exact * if self.0 == Dtype::F32 { TIME_IN_F32 } else { 1.0 };
        Some(cost)
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        let sides = run.request.sides();
        let mut part = Unpacked::new(&sides, VectorKernel::OneByOne(self.0), &run.request.options.monitor);
        Ok(match sum::write(RouteName::Vectors, run.request, &mut [&mut part], sink)? {
            Verdict::Met(answer) => Step::Answered(answer),
            Verdict::Missed(_) => Step::SPENT,
        })
    }
}

/// The product of a large operand, which is read where it lies, and a few vectors.
pub struct Unpacked<'p> {
    sides: &'p [Matrix<'p>; 2],
    product: VectorProduct<'p, 'p>,
    sums: Dtype,
    norms: NormSums,
    monitor: &'p Monitor,
}

impl<'p> Unpacked<'p> {
    pub fn new(sides: &'p [Matrix<'p>; 2], kernel: VectorKernel, monitor: &'p Monitor) -> Self {
        let (VectorKernel::OneByOne(sums) | VectorKernel::Together(sums, _)) = kernel;
        Self { sides, product: VectorProduct::new(sides, kernel), sums, norms: NormSums::default(), monitor }
    }
}

impl Part for Unpacked<'_> {
    fn slab_rows(&self, _: bool) -> usize {
        self.product.slab_rows()
    }

    fn fill(&mut self, rows: Range<usize>, out: Target) -> Result<()> {
        match out {
            Target::F32(out) => self.product.fill(rows, out, &mut self.norms, self.monitor),
            Target::F64(out) => self.product.fill(rows, out, &mut self.norms, self.monitor),
        }
    }

    fn findings(&self) -> Option<Findings> {
        let ([a, b], squares) = (self.sides, self.norms.runs[0].map(|side| side.entries));
        let shape = Shape { m: a.nrows(), n: a.ncols(), p: b.nrows() };
        let [of_a, of_b] = squares.map(f64::sqrt);
        (!a.may_be_rounded(of_a) && !b.may_be_rounded(of_b)).then(|| Findings {
            precision: if self.sums == Dtype::F32 { Precision::Single } else { Precision::Double },
            has_wide_squares: true,
            error: EvenRoundings { count: self.product.roundings(), arithmetic: self.sums, shape }
                .bound(squares),
            is_random: false,
            squares: self.norms.product(),
            side_norms: of_a * of_b,
            worst_row: Some((0, 0.0)),
        })
    }
}
