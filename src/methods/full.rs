//! The methods that compute every term, each in a precision of its own, once a first pass has seen the operands.

use std::ops::Range;

use ndarray::{Array2, ArrayViewMut2};

use super::output::{finish_slab, may_overflow};
use crate::certify::{Summing, Written};
use crate::gemm::FullProduct;
use crate::io::sink::Sink;
use crate::io::slabs::Stream;
use crate::measure::DiagonalScales;
use crate::product::{Narrowed, Operands, Product};
use crate::simd::integers::{Integers, Isa};
use crate::simd::{Microkernel, Precision, Rates};
use crate::{Dtype, Result};

const LARGEST_EXACT_IN_F32: f64 = (1u32 << f32::MANTISSA_DIGITS) as f64;

/// Up to this many terms, adding up runs of f32 in f32 costs less than the rounding within them.
const MOST_NARROW_TERMS: usize = 1 << 16;

/// A full product, ready to give its rows.
pub struct Computed<'p> {
    pub product: &'p Product<'p>,
    rows: FullProduct<'p>,
    /// The rows times 2^this are in true units.
    exponent: i32,
    /// The narrowest type in which its runs may be added up.
    sums: Dtype,
    pub summing: Summing,
    scales: Option<DiagonalScales>,
    dtype: Dtype,
}

/// The microkernel that is exact and quicker than f64, and the narrowest type that holds every sum.
fn exact_on_integers(product: &Product) -> Option<(Integers, Dtype)> {
    let (rates, Operands { a, b, .. }) = (Rates::here(), &product.given);
    if !rates.favours(Precision::Int8) || !FullProduct::is_packed(a, b) {
        return None;
    }
    let sums = if product.largest_integer_sum()? < LARGEST_EXACT_IN_F32 { Dtype::F32 } else { Dtype::F64 };
    let integers = Integers::exact(Isa::best(), &product.integer_ranges()?)?;
    rates.favours(integers.precision()).then_some((integers, sums))
}

pub fn cost_of_exact(product: &Product) -> f64 {
    product
        .costs()
        .full(exact_on_integers(product).map_or(Precision::Double, |(integers, _)| integers.precision()))
}

impl<'p> Computed<'p> {
    pub fn new(product: &'p Product, precision: Precision, dtype: Dtype) -> Result<Self> {
        if precision == Precision::Double {
            return Ok(Self::exact(product, dtype));
        }
        let (narrowed, Operands { symmetric, range, shape, .. }) = (Narrowed::new(product), &product.given);
        let microkernel = match precision.is_integer() {
            true => Microkernel::Integers(narrowed.integers(product, precision)),
            false => Microkernel::plain(precision),
        };
        let Narrowed { sides: [a, b], exponent, .. } = narrowed;
        let has_unit_diagonal = range.as_ref().is_some_and(|range| range.has_diagonal());
        let scales =
            (has_unit_diagonal && *symmetric && precision.is_integer() && exponent == 0 && !a.is_sparse())
                .then(|| DiagonalScales::new(&a, &microkernel, &product.monitor))
                .transpose()?;
        let sums =
            if precision.is_integer() || shape.n <= MOST_NARROW_TERMS { Dtype::F32 } else { Dtype::F64 };
        let rows = FullProduct::new(a, b.t(), microkernel, *symmetric);
        Ok(Self { product, rows, exponent, sums, summing: Summing::Rounded, scales, dtype })
    }

    /// In f64, or in integers where that is exact. It reads the operands as given, so that entries far smaller than
    /// the rest survive.
    fn exact(product: &'p Product, dtype: Dtype) -> Self {
        let Operands { a, b, symmetric, .. } = product.given.clone();
        let (microkernel, sums, summing) = match exact_on_integers(product) {
            Some((integers, sums)) => (Microkernel::Integers(integers), sums, Summing::Exact),
            None => (Microkernel::DOUBLE, Dtype::F64, Summing::Rounded),
        };
        let rows = FullProduct::new(a, b, microkernel, symmetric);
        Self { product, rows, exponent: 0, sums, summing, scales: None, dtype }
    }

    pub fn may_overflow(&self) -> bool {
        may_overflow(self.product.to_true(self.product.mass), self.dtype)
    }

    /// The type of the slabs: f32 if rows in f32 can be written as they are.
    pub fn slab_type(&self) -> Dtype {
        if self.sums == Dtype::F32 && self.exponent == 0 && !self.may_overflow() {
            self.dtype
        } else {
            Dtype::F64
        }
    }

    /// The way to `sink`. A product that has a budget may yet miss it.
    pub fn stream<'s>(&'s self, has_budget: bool, sink: &'s mut dyn Sink) -> Stream<'s> {
        let (Product { given, monitor, .. }, height) =
            (self.product, self.rows.slab_rows(self.slab_type().bytes()));
        Stream::of(given, monitor, self.dtype, height, sink).provisional_if(has_budget || self.may_overflow())
    }

    /// The rows as they are written, if the slabs are f32.
    pub fn fill_narrow(&self, rows: Range<usize>, mut out: ArrayViewMut2<f32>) -> Result<()> {
        self.rows.fill_narrow(rows.clone(), out.view_mut(), &self.product.monitor)?;
        self.scales.iter().for_each(|scales| scales.apply(rows.start, out.view_mut()));
        Ok(())
    }

    /// The rows before they are [finished](Self::finish), if the slabs are f64.
    pub fn compute(&self, rows: Range<usize>, mut out: ArrayViewMut2<f64>) -> Result<()> {
        self.rows.fill(rows.clone(), out.view_mut(), &self.product.monitor)?;
        self.scales.iter().for_each(|scales| scales.apply(rows.start, out.view_mut()));
        Ok(())
    }

    /// Brings computed rows to true units and the output type.
    pub fn finish(&self, slab: ArrayViewMut2<f64>) -> Result<()> {
        match self.exponent != 0 || self.dtype != Dtype::F64 || self.may_overflow() {
            true => finish_slab(slab, self.exponent, self.dtype),
            false => Ok(()),
        }
    }
}

impl Written for Computed<'_> {
    fn fill(&self, rows: Range<usize>, mut out: ArrayViewMut2<f64>) -> Result<()> {
        if self.slab_type() == Dtype::F64 {
            self.compute(rows, out.view_mut())?;
            return self.finish(out);
        }
        let mut narrow = Array2::zeros(out.dim());
        self.fill_narrow(rows, narrow.view_mut())?;
        out.zip_mut_with(&narrow, |out, &entry| *out = entry.into());
        Ok(())
    }
}
