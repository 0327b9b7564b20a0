//! An answer held as factors.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, s};

use super::output::{Output, finish_slab, may_overflow};
use crate::certify::{Facts, Probed, Written, rounding};
use crate::linalg::Real;
use crate::linalg::floats::Floats;
use crate::linalg::packed::Kernel;
use crate::matrix::{Blocked, RUN, Tiles, matmul};
use crate::methods::Candidate;
use crate::product::Product;
use crate::{Dtype, Result, Shape};

/// An entry of a stored pair is rounded on the left after weighting, and on the right. The third
/// unit covers the weighting itself and all terms of second order.
const FACTOR_ROUNDINGS: f64 = 3.0;

/// Underflow moves an entry by half the least value, on each of two sides. Its partner is balanced
/// to within 4 times the root of the pair's norm. Twice that covers the two errors' product.
const FACTOR_UNDERFLOWS: f64 = 8.0;

pub struct Factored<'a> {
    pub product: &'a Product<'a>,
    pub candidate: &'a Candidate,
    pub output: Output,
    engine: Blocked<Floats<f64>, Weighted<'a>>,
}

impl<'a> Factored<'a> {
    pub fn new(product: &'a Product, candidate: &'a Candidate, output: Output) -> Self {
        let Candidate { pairs, weights, .. } = candidate;
        let weights = weights.iter().any(|&weight| weight != 1.0).then(|| weights.clone());
        let sides = [
            Weighted { side: pairs.left.view(), weights },
            Weighted { side: pairs.right.view(), weights: None },
        ];
        Self { product, candidate, output, engine: Blocked::new(Floats::KERNEL, sides, false) }
    }

    /// The type of the slabs: f32 if one run gives each entry, so that it is rounded just once.
    pub fn slab_type(&self) -> Dtype {
        let is_plain = self.product.exponent == 0 && !self.may_overflow();
        if is_plain && self.candidate.rank() <= Floats::<f64>::KERNEL.run() {
            self.output.dtype
        } else {
            Dtype::F64
        }
    }

    pub fn slab_rows(&self) -> usize {
        self.engine.slab_rows(self.slab_type().bytes())
    }

    /// What [`Written::fill`] gives, if the slabs are f32.
    pub fn fill_narrow(&self, rows: Range<usize>, out: ArrayViewMut2<f32>) -> Result<()> {
        self.engine.fill(rows, out, &self.product.monitor)
    }

    pub fn may_overflow(&self) -> bool {
        may_overflow(self.product.to_true(self.candidate.mass), self.output.dtype)
    }

    /// The error of summing the pairs in f64.
    fn forming_rounding(&self) -> f64 {
        rounding::gamma(self.candidate.rank()) * self.candidate.mass
    }

    /// How far the product of the stored factors may lie from C.
    fn factor_rounding(&self) -> f64 {
        let (Candidate { mass, verbatim, .. }, dtype) = (self.candidate, self.output.dtype);
        if !self.output.factors {
            return 0.0;
        }
        let (Shape { m, p, .. }, given) = (self.product.shape(), &self.product.given);
        let fits = || dtype == Dtype::F64 || given.a.fits_f32() && given.b.fits_f32();
        let unit = rounding::unit(if *verbatim && fits() { Dtype::F64 } else { dtype });
        let least = f64::from(rounding::least_exponent(dtype)) - f64::from(self.product.exponent) / 2.0;
        let spread = (m.max(p) as f64 * self.candidate.rank() as f64 * mass).sqrt();
        FACTOR_ROUNDINGS * unit * mass + FACTOR_UNDERFLOWS * least.exp2() * spread
    }

    fn underflow(&self) -> f64 {
        let at_risk = self.output.dense && self.candidate.mass > 0.0;
        if at_risk { rounding::of_underflow(self.product, self.output.dtype, 1) } else { 0.0 }
    }

    fn write_unit(&self) -> f64 {
        let narrowed = self.output.dense && self.output.dtype == Dtype::F32;
        if narrowed { rounding::HEADROOM * rounding::unit(Dtype::F32) } else { 0.0 }
    }
}

/// One side of the pairs, with each column multiplied by a weight as it is read.
struct Weighted<'a> {
    side: ArrayView2<'a, f64>,
    weights: Option<Array1<f64>>,
}

impl Tiles for Weighted<'_> {
    fn height(&self) -> usize {
        self.side.nrows()
    }

    fn width(&self) -> usize {
        self.side.ncols()
    }

    fn is_row_major(&self) -> bool {
        self.weights.is_some() || self.side.is_row_major()
    }

    fn tile<'s, T: Real>(
        &'s self,
        rows: Range<usize>,
        columns: Range<usize>,
        scratch: &'s mut Vec<T>,
    ) -> ArrayView2<'s, T> {
        let Some(weights) = &self.weights else { return self.side.tile(rows, columns, scratch) };
        let (part, weights) = (self.side.slice(s![rows, columns.clone()]), weights.slice(s![columns]));
        scratch.clear();
        for row in part.rows() {
            scratch.extend(row.iter().zip(&weights).map(|(entry, weight)| T::from_f64(entry * weight)));
        }
        ArrayView2::from_shape(part.dim(), scratch).expect("lengths agree")
    }
}

impl Written for Factored<'_> {
    fn fill(&self, rows: Range<usize>, mut out: ArrayViewMut2<f64>) -> Result<()> {
        self.engine.fill(rows, out.view_mut(), &self.product.monitor)?;
        let dtype = if self.output.dense { self.output.dtype } else { Dtype::F64 };
        if self.product.exponent != 0 || dtype != Dtype::F64 || self.may_overflow() {
            finish_slab(out, self.product.exponent, dtype)?;
        }
        Ok(())
    }

    fn unlisted_rounding(&self) -> f64 {
        if !self.output.factors {
            return 0.0;
        }
        let norm = rounding::norm(self.product, self.candidate).upper;
        // The listed entries can underflow where the factors do not.
        let underflow =
            self.underflow().max(rounding::of_underflow(self.product, Dtype::F64, 1) * f64::from(norm > 0.0));
        let listing = self.forming_rounding() + self.write_unit() * norm + underflow;
        self.factor_rounding() + listing
    }
}

impl Probed for Factored<'_> {
    fn times(&self, block: ArrayView2<f64>) -> Result<Array2<f64>> {
        let Candidate { pairs, weights, .. } = self.candidate;
        let middle = matmul(pairs.right.t(), block) * weights.view().insert_axis(Axis(1));
        Ok(matmul(pairs.left.view(), middle.view()))
    }

    fn facts(&self) -> Facts {
        let (Self { product, candidate, .. }, p) = (self, self.product.shape().p);
        let depth = p.min(RUN + p.div_ceil(RUN)) + candidate.rank();
        Facts {
            norm: rounding::norm(product, candidate),
            gain: rounding::gain(product, candidate),
            ceiling: candidate.ceiling,
            probe_rounding: rounding::gamma(depth) * candidate.mass,
            write_rounding: self.forming_rounding() + self.factor_rounding() + self.underflow(),
            write_unit: self.write_unit(),
        }
    }
}
