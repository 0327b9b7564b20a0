//! The methods that compute every term, each in an arithmetic of its own.

mod exact;
mod single;

use std::ops::Range;

use ndarray::ArrayViewMut2;

use super::output::{finish_slab, may_overflow};
use crate::certify::Written;
use crate::matrix::FullProduct;
use crate::product::Product;
use crate::{Dtype, Method, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Full {
    Single,
    Exact,
}

impl Full {
    pub fn method(self) -> Method {
        match self {
            Self::Single => Method::Single,
            Self::Exact => Method::Exact,
        }
    }

    /// The error to expect of a product whose norm is about `norm`, in scaled units.
    pub fn typical_error(self, product: &Product, norm: f64) -> f64 {
        match self {
            Self::Single => single::typical_error(product, norm),
            Self::Exact => 0.0,
        }
    }

    pub fn prepare<'p>(self, product: &'p Product, dtype: Dtype) -> Computed<'p> {
        let (engine, exponent) = match self {
            Self::Single => single::engine(product),
            Self::Exact => (exact::engine(product), 0),
        };
        Computed { product, engine, exponent, dtype }
    }
}

/// A full product, ready to give its rows.
pub struct Computed<'p> {
    pub product: &'p Product<'p>,
    engine: FullProduct<'p>,
    /// The engine's rows times 2^this are in true units.
    exponent: i32,
    dtype: Dtype,
}

impl Computed<'_> {
    pub fn may_overflow(&self) -> bool {
        may_overflow(self.product.to_true(self.product.mass), self.dtype)
    }

    /// The first half of [`Written::fill`]: the rows as the engine gives them.
    pub fn compute(&self, rows: Range<usize>, out: ArrayViewMut2<f64>) -> Result<()> {
        self.engine.fill(rows, out, &self.product.monitor)
    }

    /// The second half: to true units and the output type.
    pub fn finish(&self, slab: ArrayViewMut2<f64>) -> Result<()> {
        match self.exponent != 0 || self.dtype != Dtype::F64 || self.may_overflow() {
            true => finish_slab(slab, self.exponent, self.dtype),
            false => Ok(()),
        }
    }
}

impl Written for Computed<'_> {
    fn slab_rows(&self) -> usize {
        self.product.slab_rows()
    }

    fn fill(&self, rows: Range<usize>, mut out: ArrayViewMut2<f64>) -> Result<()> {
        self.compute(rows, out.view_mut())?;
        self.finish(out)
    }
}
