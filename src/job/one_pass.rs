//! A full product that reads each operand once, and is certified by the norms that it takes on the way.

use std::iter::once;
use std::ops::Range;

use ndarray::ArrayViewMut2;

use super::certified::{Certified, Route};
use super::order::{Order, Reporting};
use crate::certify::Share;
use crate::certify::norms::{self, Certificate, Run};
use crate::gemm::{Blocked, Tally, TinyProducts, VectorKernel, VectorProduct};
use crate::io::sink::{Entry, Layout, Sink};
use crate::io::slabs::Stream;
use crate::linalg::roundoff::unit;
use crate::matrix::pieces;
use crate::memory::Scratch;
use crate::methods::full::one_pass::{Arithmetic, OnePass};
use crate::plan::{Balance, OnePassPlan, RankSample};
use crate::product::Operands;
use crate::simd::floats::Floats;
use crate::simd::integers::{Dither, Integers, Isa, Rounding};
use crate::simd::panels::{Kernel, Norms};
use crate::{Dtype, Matrix, Measure, Options, Result, WorstRow};

/// Each product with dither, of which there are two at most, takes this part of the failure probability that is left.
const DITHER_SHARE: f64 = 0.125;

/// Vectors are summed in f32 if the budget is this many times what noise would need.
const ROOM_FOR_CANCELLING: f64 = 4.0;

/// Memory that the sink lends is filled this much at a time, so that progress shows.
const LENT_SLAB_BYTES: usize = 256 << 20;

/// Whether the request is for a plain product, under a budget for the whole.
pub fn may_serve(order: Order, options: &Options) -> bool {
    order.is_left_to_auto(options) && options.measure == Measure::Dot && !options.per_row
}

/// Writes the product. `None` if it is better left to the planner, or if no limit meets the budget.
pub fn multiply(
    operands: &Operands,
    options: &Options,
    (share, ranks): (&mut Share, &RankSample),
    reporting: Reporting,
    sink: &mut dyn Sink,
) -> Result<Option<Certified>> {
    let (Operands { a, b, shape, .. }, dtype) = (operands, operands.result_type(options));
    if a.is_sparse() || b.is_sparse() {
        return Ok(None);
    }
    sink.check_room(Layout::dense(*shape, dtype, false))?;
    let job = Job { operands, sides: [a.clone(), b.t()], options, reporting };
    match dtype {
        Dtype::F32 => job.multiply::<f32>(share, ranks, sink),
        Dtype::F64 => job.multiply::<f64>(share, ranks, sink),
    }
}

/// The verdict on one of some tiny products, from its `squares`.
#[inline]
pub fn of_tiny(tiny: &TinyProducts, squares: [f64; 3], dtype: Dtype, options: &Options) -> Option<Certified> {
    let of_side =
        |entries: f64| Norms { entries, weighted: entries * tiny.roundings() as f64, ..Norms::default() };
    let run =
        Run { sides: [of_side(squares[0]), of_side(squares[1])], terms: tiny.shape.n as f64, count: 1.0 };
    let certificate =
        Certificate::new(norms::of_floats(once(run), Dtype::F64, tiny.shape), squares[2], dtype, tiny.shape);
    let side_norms = squares[0].sqrt() * squares[1].sqrt();
    (certificate.is_met(options) && !tiny.may_be_rounded(squares[0].max(squares[1]).sqrt()))
        .then(|| certified(certificate, Arithmetic::Double, side_norms, (0, 1.0)))
}

/// The last is the row that is likely to be furthest out, and its error over that of the whole.
#[inline]
fn certified(
    certificate: Certificate,
    arithmetic: Arithmetic,
    side_norms: f64,
    (index, ratio): (usize, f64),
) -> Certified {
    let worst_row = Some(WorstRow { index, relative: ratio * certificate.relative_estimate(), upper: None });
    Certified { certificate, method: arithmetic.method(), route: Route::OnePass, side_norms, worst_row }
}

struct Job<'j, 'a> {
    operands: &'j Operands<'a>,
    /// A and Bᵀ.
    sides: [Matrix<'a>; 2],
    options: &'j Options,
    reporting: Reporting,
}

impl<'j, 'a> Job<'j, 'a> {
    fn multiply<T: Entry>(
        &self,
        share: &mut Share,
        ranks: &RankSample,
        sink: &mut dyn Sink,
    ) -> Result<Option<Certified>> {
        let Self { operands, sides, options, .. } = self;
        if let Some(tiny) = TinyProducts::new(&operands.a, &operands.b, operands.shape) {
            let mut certified = None;
            self.stream(operands.shape.m, sink).write_all(|_, out: ArrayViewMut2<T>| {
                let take = |squares| certified = of_tiny(&tiny, squares, T::DTYPE, options);
                tiny.multiply(once([0, 0]), out.into_slice().expect("row-major"), take);
                Ok(())
            })?;
            return Ok(certified);
        }
        if VectorProduct::suits_one_by_one(operands.shape) {
            return self.with_vectors::<T>(sink);
        }
        let Some(plan) = OnePassPlan::new(operands, sides, options, DITHER_SHARE * share.size(), ranks)
        else {
            return Ok(None);
        };
        // How many times its forecast the latest limit has been.
        let mut surprise = 1.0;
        for attempt in plan.attempts {
            if surprise * attempt.excess > 1.0 {
                continue;
            }
            let (pass, n) = (attempt.pass, operands.shape.n);
            let run = if pass.is_unpacked { n } else { pass.arithmetic.run() };
            let (tally, risk, shrinkage) = match pass.arithmetic {
                // Its limit counts the most roundings, where the forecast counts the mean.
                Arithmetic::Single(stretch) if pass.is_unpacked => {
                    (self.unpacked::<T>(VectorKernel::Together(Dtype::F32, stretch / 2), sink)?, 0.0, None)
                }
                Arithmetic::Double if pass.is_unpacked => (
                    self.unpacked::<T>(VectorKernel::Together(Dtype::F64, Floats::<f64>::RUN / 2), sink)?,
                    0.0,
                    None,
                ),
                Arithmetic::Dithered(bits) => {
                    let (factors, shrinkage) =
                        plan.balance.clone().map(|it| (it.factors, it.shrinkage)).unzip();
                    let kernel = Integers::rounding(
                        Isa::best(),
                        bits,
                        Rounding::Dithered(Dither::new(options.seed)),
                        factors,
                    );
                    (self.packed::<T>(kernel, sink)?, share.take(DITHER_SHARE).spend(), shrinkage)
                }
                Arithmetic::Single(stretch) => (
                    self.packed::<T>(Floats::<f32>::with_norms(n, stretch, pass.outside_roundings()), sink)?,
                    0.0,
                    None,
                ),
                Arithmetic::Double => (
                    self.in_f64::<T>(
                        Floats::with_norms(n, Floats::<f64>::RUN, pass.outside_roundings()),
                        sink,
                    )?,
                    0.0,
                    None,
                ),
            };
            let Some(found) = self.measured(pass, &tally, run, risk) else { break };
            if found.certificate.is_met(options) {
                return Ok(Some(Certified {
                    side_norms: found.side_norms * shrinkage.unwrap_or(1.0),
                    ..found
                }));
            }
            surprise = found.certificate.excess(options) / attempt.excess;
        }
        Ok(None)
    }

    /// A product with up to three vectors is too quick for a plan.
    fn with_vectors<T: Entry>(&self, sink: &mut dyn Sink) -> Result<Option<Certified>> {
        let (Self { operands, sides, options, .. }, n) = (self, self.operands.shape.n);
        let in_f32 = VectorProduct::new(sides, VectorKernel::OneByOne(Dtype::F32));
        let on_noise = unit(Dtype::F32) * in_f32.roundings() as f64 * (n as f64).sqrt();
        let tries_f32 =
            in_f32.gains_by_f32() && options.tol.is_some_and(|tol| ROOM_FOR_CANCELLING * on_noise <= tol);
        let attempts = [(Arithmetic::Single(n), Dtype::F32), (Arithmetic::Double, Dtype::F64)];
        for (arithmetic, sums) in attempts.into_iter().skip(usize::from(!tries_f32)) {
            let tally = self.unpacked::<T>(VectorKernel::OneByOne(sums), sink)?;
            let found = self.measured(OnePass::new(arithmetic, operands, sides, T::DTYPE), &tally, n, 0.0);
            if found.is_none_or(|found| found.certificate.is_met(options)) {
                return Ok(found);
            }
        }
        Ok(None)
    }

    fn stream<'s>(&'s self, height: usize, sink: &'s mut dyn Sink) -> Stream<'s> {
        let layout = Layout::dense(self.operands.shape, self.operands.result_type(self.options), true);
        Stream { monitor: &self.options.monitor, layout, height, range: None, sink }
    }

    /// Writes the product of a large operand and a few vectors.
    fn unpacked<T: Entry>(&self, kernel: VectorKernel, sink: &mut dyn Sink) -> Result<Tally> {
        let (engine, mut tally) = (VectorProduct::new(&self.sides, kernel), Tally::default());
        let stream = self.stream(engine.slab_rows(), sink);
        stream.write_all(|rows, out: ArrayViewMut2<T>| {
            engine.fill(rows, out, &mut tally, &self.options.monitor)
        })?;
        Ok(tally)
    }

    fn engine<K: Kernel>(&self, kernel: K) -> (Blocked<'a, K>, Tally) {
        let tally = if self.reporting == Reporting::Always { Tally::with_rows() } else { Tally::default() };
        (Blocked::new(kernel, self.sides.clone(), self.operands.symmetric), tally)
    }

    /// XXᵀ is one slab, since its lower triangle must be a copy of the upper.
    fn slab_rows<K: Kernel>(&self, engine: &Blocked<K>, dtype: Dtype, is_lent: bool) -> usize {
        match (self.operands.symmetric, is_lent) {
            (true, _) => self.operands.shape.m,
            (false, true) => engine.whole_bands(LENT_SLAB_BYTES / dtype.bytes() / self.operands.shape.p),
            (false, false) => engine.slab_rows(dtype.bytes()),
        }
    }

    /// Writes the product, with its runs added up in `T`.
    fn packed<T: Entry>(&self, kernel: impl Kernel, sink: &mut dyn Sink) -> Result<Tally> {
        let (engine, mut tally) = self.engine(kernel);
        let stream = self.stream(self.slab_rows(&engine, T::DTYPE, sink.lends(T::DTYPE)), sink);
        stream.write_all(|rows, out: ArrayViewMut2<T>| {
            engine.fill_and_tally(rows, out, &mut tally, &self.options.monitor)
        })?;
        Ok(tally)
    }

    /// Writes the product, with its runs added up in f64 whatever `T` is.
    fn in_f64<T: Entry>(&self, kernel: Floats<f64>, sink: &mut dyn Sink) -> Result<Tally> {
        if T::DTYPE == Dtype::F64 || self.operands.shape.n <= kernel.run() {
            return self.packed::<T>(kernel, sink);
        }
        let ((engine, mut tally), mut scratch) = (self.engine(kernel), Scratch::default());
        let stream = self.stream(self.slab_rows(&engine, Dtype::F64, false), sink);
        stream.write_all(|rows: Range<usize>, mut out: ArrayViewMut2<T>| {
            let mut sums =
                ArrayViewMut2::<f64>::from_shape(out.dim(), scratch.room(out.len())).expect("lengths agree");
            engine.fill_and_tally(rows, sums.view_mut(), &mut tally, &self.options.monitor)?;
            out.zip_mut_with(&sums, |entry, &sum| *entry = T::from_f64(sum));
            Ok(())
        })?;
        Ok(tally)
    }

    /// `None` if an operand may have been rounded on reading, which is left to the planner to explain.
    fn measured(&self, pass: OnePass, tally: &Tally, run: usize, risk: f64) -> Option<Certified> {
        let (shape, dtype) = (self.operands.shape, self.operands.result_type(self.options));
        let runs = tally.runs.iter().zip(pieces(0..shape.n, run)).map(|(&sides, terms)| Run {
            sides,
            terms: terms.len() as f64,
            count: 1.0,
        });
        let certificate = Certificate::new(pass.limit(runs, risk), tally.product(), dtype, shape);
        let norms = [0, 1].map(|side| tally.runs.iter().map(|run| run[side].entries).sum::<f64>().sqrt());
        let worst_row = match (pass.arithmetic, tally.weakest_row) {
            (Arithmetic::Double, _) | (_, (_, 0.0)) => (0, 1.0),
            (_, (row, ratio)) => (row, ratio.sqrt() * certificate.product_norm / norms[0]),
        };
        let certified = certified(certificate, pass.arithmetic, norms[0] * norms[1], worst_row);
        (!self
            .sides
            .iter()
            .zip(norms)
            .any(|(side, norm)| side.may_be_rounded(f64::from(Balance::MOST_ORDER).exp2() * norm)))
        .then_some(certified)
    }
}
