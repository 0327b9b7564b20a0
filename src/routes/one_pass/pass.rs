//! One way to make a product in one pass: its precision, what it costs, and its bound.

use std::iter::once;

use crate::certify::ErrorBound;
use crate::certify::norms::{self, Assembly, RunNorms};
use crate::gemm::{Cut, FloatTerms, VectorProduct};
use crate::plan::Request;
use crate::simd::floats::Floats;
use crate::simd::panels::Norms;
use crate::simd::{Precision, Quantisation, Rates, vectorised};
use crate::{Dtype, Matrix, Shape};

/// Choosing the step of a line in one run.
const CHOOSE_STEP: f64 = 2000.0;

/// The bound on one row that is rounded with dither.
const BOUND_A_ROW: f64 = 3000.0;

/// Adding the sums of a stretch to the totals costs as much as this many terms.
const END_STRETCH: f64 = 3.0;
const END_UNPACKED_STRETCH: f64 = 24.0;

/// What each precision costs beyond f64 on any product. This keeps the smallest ones exact.
const START_SINGLE: f64 = 1e5;
const START_INTEGERS: f64 = 2e5;

/// Second-order terms stay within the bounds' headroom if f32 adds up no more runs than this.
const MOST_RUNS_IN_F32: usize = 4096;

/// Each precision, with the terms that it sums before it adds them to the totals. Short stretches round less.
const FINEST_FIRST: [(Precision, usize); 7] = [
    (Precision::Double, Floats::<f64>::RUN),
    (Precision::Single, 32),
    (Precision::Single, 128),
    (Precision::Single, Floats::<f32>::RUN),
    (Precision::Int16, Quantisation::FINE_HALVES.run),
    (Precision::Int16, Quantisation::HALVES.run),
    (Precision::Int8, Quantisation::BYTES.run),
];

#[derive(Clone, Copy)]
pub struct Pass {
    /// Integers are rounded with dither.
    pub precision: Precision,
    pub stretch: usize,
    /// One side is a few vectors, and floats meet the other where it lies.
    pub is_unpacked: bool,
    /// The type that runs are added up in.
    pub sums: Dtype,
    /// The few largest terms are left to f32.
    pub has_float_terms: bool,
    pub shape: Shape,
    is_gram: bool,
}

impl Pass {
    /// Those that suit the request and this processor, the finest first. `sides` are A and Bᵀ.
    pub fn all(request: &Request, sides: &[Matrix; 2]) -> impl Iterator<Item = Self> {
        let (shape, suits_unpacked) = (request.operands.shape, VectorProduct::suits_together(sides));
        let pass = move |(precision, stretch): (Precision, usize)| {
            // It gives no bound on a single row, so there only f64 is narrow enough.
            let has_bound = !request.options.per_row || precision == Precision::Double;
            let is_unpacked = suits_unpacked && !precision.is_integer() && has_bound;
            let is_in_parts = Cut::terms_of_a_part(shape, precision.run()).is_some();
            let is_wide = is_unpacked || precision == Precision::Double || is_in_parts;
            let sums = if is_wide { Dtype::F64 } else { request.output.dtype };
            Self {
                precision,
                stretch,
                is_unpacked,
                sums,
                has_float_terms: false,
                shape,
                is_gram: request.operands.symmetric,
            }
        };
        // Integers would leave a diagonal that must be scaled to 1, which only probes can follow.
        let has_unit_diagonal = request.operands.range.as_ref().is_some_and(|range| range.has_diagonal());
        let may_narrow = VectorProduct::suits_together_in_f32(sides);
        FINEST_FIRST.into_iter().map(pass).filter(move |pass| {
            Rates::here().favours(pass.precision)
                && request.allows(pass.precision)
                && (may_narrow || !suits_unpacked || pass.precision != Precision::Single)
                && !(has_unit_diagonal && pass.precision.is_integer())
                && (pass.sums == Dtype::F64 || pass.runs() <= MOST_RUNS_IN_F32)
        })
    }

    pub fn with_float_terms(self) -> Self {
        Self { has_float_terms: true, ..self }
    }

    /// The most terms in a run.
    #[inline(always)]
    pub fn run(self) -> usize {
        if self.precision.is_integer() { self.stretch } else { self.precision.run() }
    }

    #[inline(always)]
    pub fn runs(self) -> usize {
        self.shape.n.div_ceil(self.run())
    }

    /// In flops of the f64 microkernel.
    pub fn cost(self, request: &Request) -> f64 {
        let (costs, Shape { m, n, p }, stretch) = (&request.operands.costs, self.shape, self.stretch as f64);
        let full = costs.full(self.precision);
        // With nothing to pack, half of the reading goes on during the arithmetic.
        let (arithmetic, reading) = (full - costs.sweep(0), costs.sweep(0) / 2.0);
        match self.precision {
            Precision::Int8 | Precision::Int16 => {
                let a_line = Rates::here().round * n as f64 + CHOOSE_STEP * self.runs() as f64;
                let bounding = if request.options.per_row { BOUND_A_ROW * m as f64 } else { 0.0 };
                let in_short_runs = Quantisation { precision: self.precision, run: self.stretch }.flop()
                    / Rates::here().flop(self.precision);
                let for_floats = FloatTerms::cost(self.shape).filter(|_| self.has_float_terms).unwrap_or(0.0);
                let extras = bounding + for_floats + START_INTEGERS + request.cost_of_seed();
                full + arithmetic * (in_short_runs - 1.0) + a_line * (m + p) as f64 + extras
            }
            // Adding to totals in f64 costs more.
            Precision::Single if self.is_unpacked => {
                reading + arithmetic * (1.0 + END_UNPACKED_STRETCH / stretch) + START_SINGLE
            }
            Precision::Double if self.is_unpacked => reading + arithmetic,
            Precision::Single => full * (1.0 + END_STRETCH / stretch) + START_SINGLE,
            Precision::Double => full,
        }
    }

    /// The roundings that a product of floats meets outside its run: both numbers may be narrowed, and runs
    /// are added up. To f32, all the additions in f64 are less than one.
    pub fn outside_roundings(self) -> usize {
        2 + if self.precision != Precision::Double && self.sums == Dtype::F64 { 1 } else { self.runs() }
    }

    /// Those that a product of floats meets in all: on average, and at the most.
    pub fn roundings(self) -> [f64; 2] {
        let (n, stretch, outside) = (self.shape.n, self.stretch, self.outside_roundings());
        match self.precision {
            Precision::Int8 | Precision::Int16 => [0.0; 2],
            Precision::Single => [
                Floats::<f32>::mean_roundings(n, stretch, outside),
                Floats::<f32>::most_roundings(n, stretch, outside),
            ],
            Precision::Double => [
                Floats::<f64>::mean_roundings(n, stretch, outside),
                Floats::<f64>::most_roundings(n, stretch, outside),
            ],
        }
    }

    /// The bound that `runs` give. One that is random fails with probability `risk` at most.
    #[inline(always)]
    pub fn bound(self, runs: impl Iterator<Item = RunNorms>, risk: f64) -> ErrorBound {
        match self.precision {
            Precision::Int8 | Precision::Int16 => {
                norms::of_dither(runs, Assembly { sums: self.sums, is_gram: self.is_gram }, self.shape, risk)
            }
            Precision::Single => norms::of_floats(runs, Dtype::F32, self.shape),
            Precision::Double => norms::of_floats(runs, Dtype::F64, self.shape),
        }
    }

    /// What the bound on a row needs to know of B, from the norms of its `runs`.
    pub fn for_rows(self, runs: impl Iterator<Item = Norms>) -> RowBounds {
        let mut of_b = Norms::default();
        for run in runs {
            match self.precision.is_integer() {
                true => of_b.raise_to(run),
                false => of_b.add(run),
            }
        }
        RowBounds {
            pass: Self { shape: Shape { m: 1, ..self.shape }, ..self },
            of_b,
            most_roundings: self.roundings()[1],
        }
    }
}

/// Bounds on single rows, of which only the sums over all the runs are known.
#[derive(Clone, Copy)]
pub struct RowBounds {
    pass: Pass,
    /// With floats, of all of B. With integers, the largest of any run.
    of_b: Norms,
    most_roundings: f64,
}

impl RowBounds {
    /// For rows of A with these sums of squares. Floats have no `steps`.
    pub fn fill(&self, entries: &[f64], steps: &[f64], risk: f64, bounds: &mut [ErrorBound]) {
        let with = |precision| Self { pass: Pass { precision, ..self.pass }, ..*self };
        let rows = bounds.iter_mut().zip(entries);
        // Each loop knows its precision, so that it has no branch and is vectorised.
        vectorised(
            #[inline(always)]
            || match self.pass.precision {
                Precision::Int8 | Precision::Int16 => {
                    for ((bound, &entries), &steps) in rows.zip(steps) {
                        *bound = with(Precision::Int16).of(entries, steps, risk);
                    }
                }
                Precision::Single => {
                    for (bound, &entries) in rows {
                        *bound = with(Precision::Single).of(entries, 0.0, risk);
                    }
                }
                Precision::Double => {
                    for (bound, &entries) in rows {
                        *bound = with(Precision::Double).of(entries, 0.0, risk);
                    }
                }
            },
        );
    }

    /// For one such row. Integers do worst if it is spread evenly over the runs.
    #[inline(always)]
    pub fn of(&self, entries: f64, steps: f64, risk: f64) -> ErrorBound {
        let Pass { precision, shape: Shape { n, .. }, .. } = self.pass;
        let (count, terms) =
            if precision.is_integer() { (self.pass.runs(), n.min(self.pass.run())) } else { (1, n) };
        let (entries, steps) = (entries / count as f64, steps / count as f64);
        let row = Norms { entries, weighted: self.most_roundings * entries, steps, largest_step: steps };
        self.pass
            .bound(once(RunNorms { sides: [row, self.of_b], terms: terms as f64, count: count as f64 }), risk)
    }
}
