//! The methods that compute every term, each in an arithmetic of its own.

mod engine;
mod exact;
pub mod one_pass;
pub mod prepared;
mod rounded;
mod single;

use std::ops::Range;

use engine::{Engine, Sums};
pub use exact::cost as cost_of_exact;
use ndarray::{Array2, ArrayViewMut2};

use super::output::{finish_slab, may_overflow};
use crate::certify::{Summing, Written};
use crate::product::{Costs, Product, Rate};
use crate::simd::integers::{Bits, Isa};
use crate::{Dtype, Method, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Full {
    Exact,
    /// An arithmetic too short for its worst case to be of use, so its product is probed.
    Short(Short),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Short {
    Single,
    Rounded(Bits),
}

impl Short {
    pub const ALL: [Self; 3] = [Self::Single, Self::Rounded(Bits::Sixteen), Self::Rounded(Bits::Eight)];

    /// The cost with `probes` probes. `None` where this processor does not run it fast.
    pub fn cost(self, costs: &Costs, probes: usize) -> Option<f64> {
        let rate = match self {
            Self::Single => Rate::Single,
            Self::Rounded(bits) => Isa::best().is_fast(bits).then_some(Rate::Integers(bits))?,
        };
        Some(costs.full(rate) + costs.probe_product(probes))
    }

    /// The relative error on Gaussian noise, for planning before the data has been seen.
    pub fn error_on_noise(self) -> f64 {
        match self {
            Self::Single => single::ERROR_ON_NOISE,
            Self::Rounded(bits) => Isa::best().traits().error_on_noise(bits),
        }
    }

    /// The error to expect of a product whose norm is about `norm`, in scaled units. It may be too
    /// low where it is above `allowance` in any case.
    pub fn typical_error(self, product: &Product, norm: f64, allowance: f64) -> f64 {
        match self {
            Self::Single => single::typical_error(product, norm),
            Self::Rounded(bits) => rounded::typical_error(product, bits, norm, allowance),
        }
    }
}

impl Full {
    pub fn method(self) -> Method {
        match self {
            Self::Exact => Method::Exact,
            Self::Short(Short::Single) => Method::Single,
            Self::Short(Short::Rounded(Bits::Sixteen)) => Method::Int16,
            Self::Short(Short::Rounded(Bits::Eight)) => Method::Int8,
        }
    }

    pub fn prepare<'p>(self, product: &'p Product, dtype: Dtype) -> Computed<'p> {
        let engine = match self {
            Self::Exact => exact::engine(product),
            Self::Short(Short::Single) => single::engine(product),
            Self::Short(Short::Rounded(bits)) => rounded::engine(product, bits),
        };
        Computed { product, engine, dtype }
    }
}

/// A full product, ready to give its rows.
pub struct Computed<'p> {
    pub product: &'p Product<'p>,
    engine: Engine<'p>,
    dtype: Dtype,
}

impl Computed<'_> {
    pub fn may_overflow(&self) -> bool {
        may_overflow(self.product.to_true(self.product.mass), self.dtype)
    }

    pub fn summing(&self) -> Summing {
        match self.engine.sums {
            Sums::Integers(_) => Summing::Exact,
            Sums::Wide | Sums::Narrow => Summing::Rounded,
        }
    }

    /// The type of the slabs: f32 if the engine's rows in f32 can be written as they are.
    pub fn slab_type(&self) -> Dtype {
        let fits = matches!(self.engine.sums, Sums::Narrow | Sums::Integers(Dtype::F32));
        if fits && self.engine.exponent == 0 && !self.may_overflow() { self.dtype } else { Dtype::F64 }
    }

    pub fn slab_rows(&self) -> usize {
        self.engine.rows.slab_rows(self.slab_type().bytes())
    }

    /// The rows as they are written, if the slabs are f32.
    pub fn fill_narrow(&self, rows: Range<usize>, out: ArrayViewMut2<f32>) -> Result<()> {
        self.engine.rows.fill_narrow(rows, out, &self.product.monitor)
    }

    /// The rows as the engine gives them, if the slabs are f64.
    pub fn compute(&self, rows: Range<usize>, out: ArrayViewMut2<f64>) -> Result<()> {
        self.engine.rows.fill(rows, out, &self.product.monitor)
    }

    /// Brings computed rows to true units and the output type.
    pub fn finish(&self, slab: ArrayViewMut2<f64>) -> Result<()> {
        match self.engine.exponent != 0 || self.dtype != Dtype::F64 || self.may_overflow() {
            true => finish_slab(slab, self.engine.exponent, self.dtype),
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
