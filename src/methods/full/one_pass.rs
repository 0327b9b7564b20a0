//! The arithmetics of a product that reads each operand once, with what each costs and its limit.

use crate::certify::norms::{self, Assembly, Limit, Run};
use crate::gemm::{Cut, VectorProduct};
use crate::product::{Operands, Rate};
use crate::simd::floats::Floats;
use crate::simd::integers::{self, Bits, Isa};
use crate::{Dtype, Matrix, Method, Shape};

/// Rounding one entry to an integer, and choosing the step of a line, beyond copying them as floats.
const ROUND_ENTRY: f64 = 9.0;
const CHOOSE_STEP: f64 = 400.0;

/// Adding the sums of a stretch to the totals costs as much as this many terms.
const END_STRETCH: f64 = 3.0;
const END_UNPACKED_STRETCH: f64 = 24.0;

/// What each arithmetic costs beyond f64 on any product. This keeps the smallest ones exact.
const START_SINGLE: f64 = 1e5;
const START_INTEGERS: f64 = 2e5;

/// Second-order terms stay within the limits' headroom if f32 adds up no more runs than this.
const MOST_RUNS_IN_F32: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Dithered(Bits),
    /// f32, summed in stretches of this many terms.
    Single(usize),
    Double,
}

/// One product in one arithmetic.
#[derive(Clone, Copy)]
pub struct OnePass {
    pub arithmetic: Arithmetic,
    /// One side is a few vectors, and floats meet the other where it lies.
    pub is_unpacked: bool,
    shape: Shape,
    is_mirrored: bool,
    /// The type that runs are added up in.
    sums: Dtype,
}

impl Arithmetic {
    /// From the coarsest to the finest.
    pub const ALL: [Self; 6] = [
        Self::Dithered(Bits::Eight),
        Self::Dithered(Bits::Sixteen),
        Self::Single(Floats::<f32>::RUN),
        Self::Single(128),
        Self::Single(32),
        Self::Double,
    ];

    pub fn method(self) -> Method {
        match self {
            Self::Dithered(Bits::Eight) => Method::Int8,
            Self::Dithered(Bits::Sixteen) => Method::Int16,
            Self::Single(_) => Method::Single,
            Self::Double => Method::Exact,
        }
    }

    pub fn run(self) -> usize {
        match self {
            Self::Dithered(_) => integers::RUN,
            Self::Single(_) => Floats::<f32>::RUN,
            Self::Double => Floats::<f64>::RUN,
        }
    }
}

impl OnePass {
    /// `sides` are A and Bᵀ.
    pub fn new(arithmetic: Arithmetic, operands: &Operands, sides: &[Matrix; 2], dtype: Dtype) -> Self {
        let is_unpacked =
            !matches!(arithmetic, Arithmetic::Dithered(_)) && VectorProduct::suits_together(sides);
        let is_wide = is_unpacked
            || arithmetic == Arithmetic::Double
            || Cut::terms_of_a_part(operands.shape, arithmetic.run()).is_some();
        Self {
            arithmetic,
            is_unpacked,
            shape: operands.shape,
            is_mirrored: operands.symmetric,
            sums: if is_wide { Dtype::F64 } else { dtype },
        }
    }

    fn runs(self) -> usize {
        self.shape.n.div_ceil(self.arithmetic.run())
    }

    /// In flops of the f64 kernel. `None` if it does not suit this processor or so long a sum.
    pub fn cost(self, operands: &Operands) -> Option<f64> {
        let (costs, Shape { m, n, p }) = (&operands.costs, self.shape);
        let cost = match self.arithmetic {
            Arithmetic::Dithered(bits) => {
                let a_line = ROUND_ENTRY * n as f64 + CHOOSE_STEP * self.runs() as f64;
                Isa::best()
                    .is_fast(bits)
                    .then(|| costs.full(Rate::Integers(bits)) + a_line * (m + p) as f64 + START_INTEGERS)?
            }
            // Reading goes on during the arithmetic, and adding to totals in f64 costs more.
            Arithmetic::Single(stretch) if self.is_unpacked => {
                (costs.full(Rate::Single) - costs.sweep(0)) * (1.0 + END_UNPACKED_STRETCH / stretch as f64)
                    + START_SINGLE
            }
            Arithmetic::Double if self.is_unpacked => costs.exact - costs.sweep(0),
            Arithmetic::Single(stretch) => {
                costs.full(Rate::Single) * (1.0 + END_STRETCH / stretch as f64) + START_SINGLE
            }
            Arithmetic::Double => costs.exact,
        };
        (self.sums == Dtype::F64 || self.runs() <= MOST_RUNS_IN_F32).then_some(cost)
    }

    /// The roundings that a product of floats meets outside its run: both numbers may be narrowed, and runs
    /// are added up. To f32, all the additions in f64 are less than one.
    pub fn outside_roundings(self) -> usize {
        2 + if self.arithmetic != Arithmetic::Double && self.sums == Dtype::F64 { 1 } else { self.runs() }
    }

    /// The limit that `runs` give. One that is random fails with probability `risk` at most.
    pub fn limit(self, runs: impl Iterator<Item = Run>, risk: f64) -> Limit {
        match self.arithmetic {
            Arithmetic::Dithered(_) => norms::of_dither(
                runs,
                Assembly { sums: self.sums, is_mirrored: self.is_mirrored },
                self.shape,
                risk,
            ),
            Arithmetic::Single(_) => norms::of_floats(runs, Dtype::F32, self.shape),
            Arithmetic::Double => norms::of_floats(runs, Dtype::F64, self.shape),
        }
    }
}
