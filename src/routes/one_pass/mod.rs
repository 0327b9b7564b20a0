//! A full product that reads each operand once, and is certified by the norms that it takes on the way.
//!
//! A [sample](sampling) of the operands says which [passes](pass) should meet the budget, and each is then a route.

mod expectation;
mod pass;
mod rescaled;
mod sampling;

use std::ops::Range;
use std::sync::Arc;

use pass::{Pass, RowBounds};
use rescaled::{Exponents, Rescaled};
pub use sampling::offer;

use super::sum::{self, Findings, Part, Verdict};
use super::vectors::Unpacked;
use crate::certify::norms::{EvenRoundings, RunNorms};
use crate::certify::{ErrorBound, Share};
use crate::gemm::{Addend, Balance, Driver, FloatTerms, Largest, NormSums, RowSums, VectorKernel};
use crate::io::sink::Sink;
use crate::matrix::pieces;
use crate::plan::{Reporting, Request, Route, Run, Step};
use crate::simd::floats::Floats;
use crate::simd::integers::{Dither, Integers, Isa, Rounding};
use crate::simd::panels::Side;
use crate::simd::{Microkernel, Precision};
use crate::{Dtype, Matrix, Result, RouteName, Shape, Target};

/// What is done to the terms before they are rounded.
#[derive(Clone)]
struct TermScaling {
    /// On each column of A, and over each row of B. That of a term which is left to floats is zero.
    factors: Vec<f32>,
    /// About how many times larger ‖A‖‖B‖ is without them.
    shrinkage: f64,
    in_floats: Option<Largest>,
}

struct OnePass {
    pass: Pass,
    /// The forecast of its bound, over what the budget allows.
    bound_over_budget: f64,
    /// For integers.
    terms: Option<Arc<TermScaling>>,
    exponents: Exponents,
    share: Share,
}

impl<'r> Route<'r> for OnePass {
    fn cost(&self, run: &Run<'r>) -> Option<f64> {
        // Once probes are paid for, they give the narrower interval.
        let is_promising = run.surveyed.is_none() && run.bound_over_forecast * self.bound_over_budget <= 1.0;
        is_promising.then(|| self.pass.cost(run.request))
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        let (request, sides, pass, forecast) =
            (run.request, self.exponents.sides(run.request), self.pass, self.bound_over_budget);
        let (exponent, entries) = (self.exponents.of_product(), pass.shape.m as f64 * pass.shape.p as f64);
        let mut write = |part: &mut dyn Part| match exponent {
            0 => sum::write(RouteName::OnePass, request, &mut [part], sink),
            _ => sum::write(
                RouteName::OnePass,
                request,
                &mut [&mut Rescaled { part, exponent, entries }],
                sink,
            ),
        };
        let verdict = if pass.is_unpacked {
            // Its bound counts the most roundings, where the forecast counts the mean.
            let sums = if pass.precision == Precision::Single { Dtype::F32 } else { Dtype::F64 };
            write(&mut Unpacked::new(
                &sides,
                VectorKernel::Together(sums, pass.stretch / 2),
                &request.options.monitor,
            ))?
        } else {
            write(&mut PackedProduct::new(*self, request, &sides)?)?
        };
        Ok(match verdict {
            Verdict::Met(answer) => {
                if pass.has_float_terms {
                    run.note(|| format!("auto: the {} largest terms are in f32", FloatTerms::COUNT));
                }
                Step::Answered(answer)
            }
            Verdict::Missed(bound_over_budget) => {
                run.note(|| {
                    format!("auto: the bound of one pass in {} was {bound_over_budget:.2} times the budget, where a sample showed {forecast:.2}", pass.precision)
                });
                // The same sample gave the forecast for probes, so a finer pass is the surer way.
                run.cost_with_first_pass = f64::MAX;
                run.bound_over_forecast = bound_over_budget / forecast;
                Step::SPENT
            }
        })
    }
}

/// The product on the driver, with the norms that packing takes.
struct PackedProduct<'p> {
    request: &'p Request<'p>,
    sides: &'p [Matrix<'p>; 2],
    pass: Pass,
    driver: Driver<'p>,
    float_terms: Option<FloatTerms>,
    norms: NormSums,
    row_bounds: Option<RowBounds>,
    /// The row with the most of A for its part of C, which is where rounding weighs most, and that ratio of squares.
    weakest_row: (usize, f64),
    shrinkage: f64,
    risk: f64,
}

impl<'p> PackedProduct<'p> {
    fn new(
        OnePass { pass, terms, share, .. }: OnePass,
        request: &'p Request<'p>,
        sides: &'p [Matrix<'p>; 2],
    ) -> Result<Self> {
        let (Pass { precision, stretch, shape, .. }, symmetric) = (pass, request.operands.symmetric);
        let microkernel = match precision {
            Precision::Int8 | Precision::Int16 => {
                let dither = Dither::new(request.random_options()?.seed);
                let rounding = Rounding::Dithered(if symmetric { dither.for_both_sides() } else { dither });
                let factors = terms.as_ref().map(|terms| terms.factors.clone());
                Microkernel::Integers(
                    Integers::rounding(Isa::best(), precision, rounding, factors).in_runs_of(stretch),
                )
            }
            Precision::Single => {
                Microkernel::Single(Floats::with_norms(shape.n, stretch, pass.outside_roundings()))
            }
            Precision::Double => {
                Microkernel::Double(Floats::with_norms(shape.n, stretch, pass.outside_roundings()))
            }
        };
        let of_largest = |terms| {
            let mut floats = FloatTerms::of_side(terms, &sides[1]);
            floats.load_left(&sides[0]);
            floats
        };
        Ok(Self {
            request,
            sides,
            pass,
            driver: Driver::new(microkernel, sides.clone(), symmetric).summing_in(pass.sums),
            norms: NormSums::new(request.reporting == Reporting::Always || request.options.per_row),
            row_bounds: None,
            weakest_row: (0, 0.0),
            float_terms: terms.as_ref().and_then(|terms| terms.in_floats).map(of_largest),
            shrinkage: terms.map_or(1.0, |terms| terms.shrinkage),
            risk: share.spend(),
        })
    }

    /// The bound on the terms in floats for some `rows`, and their sums of squares on either side.
    fn of_float_terms(&self, rows: Range<usize>) -> (ErrorBound, [f64; 2]) {
        let Some(floats) = &self.float_terms else { return Default::default() };
        let shape = Shape { m: rows.len(), n: FloatTerms::COUNT, ..self.pass.shape };
        let squares = [floats.left_squares(rows), floats.right_squares];
        (
            EvenRoundings { count: FloatTerms::ROUNDINGS, arithmetic: Dtype::F32, shape }.bound(squares),
            squares,
        )
    }
}

impl Part for PackedProduct<'_> {
    fn slab_rows(&self, is_lent: bool) -> usize {
        let bytes = self.request.output.dtype.bytes();
        if is_lent { self.driver.lent_slab_rows(bytes) } else { self.driver.slab_rows(bytes) }
    }

    fn fill(&mut self, rows: Range<usize>, out: Target) -> Result<()> {
        let (corner, norms, monitor) =
            ([rows.start, 0], Some(&mut self.norms), &self.request.options.monitor);
        let addends = &Vec::from_iter(self.float_terms.iter().map(|floats| floats as &dyn Addend));
        match out {
            Target::F32(out) => self.driver.fill_from(corner, out, addends, norms, monitor)?,
            Target::F64(out) => self.driver.fill_from(corner, out, addends, norms, monitor)?,
        }
        if self.request.options.per_row {
            self.row_bounds =
                Some(self.pass.for_rows(self.norms.runs.iter().map(|run| run[Side::Right as usize])));
        } else if let Some(RowSums { entries, product, .. }) = &self.norms.rows {
            for (row, (a, c)) in rows.zip(entries.iter().zip(product)) {
                if *a > self.weakest_row.1 * c {
                    self.weakest_row = (row, a / c);
                }
            }
        }
        Ok(())
    }

    fn findings(&self) -> Option<Findings> {
        let Self { pass, norms, weakest_row: (row, ratio), .. } = self;
        let runs = norms.runs.iter().zip(pieces(0..pass.shape.n, pass.run()));
        let error = pass.bound(
            runs.map(|(&sides, terms)| RunNorms { sides, terms: terms.len() as f64, count: 1.0 }),
            self.risk,
        );
        let (of_floats, squares) = self.of_float_terms(0..pass.shape.m);
        let error = error.and(of_floats);
        let [of_a, of_b] =
            [Side::Left, Side::Right].map(|side| (norms.total(side).entries + squares[side as usize]).sqrt());
        let unbalanced = f64::from(Balance::MOST_ORDER).exp2();
        let may_be_rounded = self.sides[0].may_be_rounded(unbalanced * of_a)
            || self.sides[1].may_be_rounded(unbalanced * of_b);
        (!may_be_rounded).then(|| Findings {
            precision: pass.precision,
            has_wide_squares: false,
            error,
            is_random: pass.precision.is_integer(),
            squares: norms.product(),
            side_norms: of_a * of_b * self.shrinkage,
            worst_row: Some(if error.estimate > 0.0 {
                (*row, ratio.sqrt() * error.estimate / of_a)
            } else {
                (0, 0.0)
            }),
        })
    }

    /// Each row has an equal part of the risk. The bound on the whole is then made of theirs.
    fn bound_rows(&self, rows: Range<usize>, bounds: &mut [ErrorBound]) {
        let (Some(RowSums { top, entries, steps, .. }), Some(row_bounds)) =
            (&self.norms.rows, self.row_bounds)
        else {
            return;
        };
        let steps = steps.get(rows.start - top..).unwrap_or_default();
        row_bounds.fill(&entries[rows.start - top..], steps, self.risk / self.pass.shape.m as f64, bounds);
        for (bound, row) in bounds.iter_mut().zip(rows).filter(|_| self.float_terms.is_some()) {
            *bound = bound.and(self.of_float_terms(row..row + 1).0);
        }
    }

    fn row_squares(&self) -> Option<&[f64]> {
        self.norms.rows.as_ref().map(|rows| &rows.product[..])
    }
}
