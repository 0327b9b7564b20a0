//! D⁻¹AB, with D near the norms of the rows: what methods work on under a budget for each row.
//!
//! A method spreads its error by the Frobenius norm, so on D⁻¹AB it spreads it evenly over the rows.
//! XXᵀ is equilibrated on both sides, to stay symmetric. D is of powers of two, and owes nothing to the probes.

use std::sync::Arc;

use ndarray::Array2;

use super::{Approach, FirstPass, FirstPassResult, Request, Size};
use crate::linalg::{row_lengths, times_power_of_two};
use crate::methods::{Basis, Candidate};
use crate::product::{Operands, Pairs, Product, row_limits};
use crate::random::{Purpose, gaussian};
use crate::{Options, Result};

/// This many Gaussian columns tell a row's norm to within about a half.
const SIZING_COLUMNS: usize = 8;

/// A row that cancels to less than this part of its mass is lost in rounding, and gets no more weight.
const LEAST_OF_ITS_MASS: f64 = 1e-12;

/// Scaled entries are below 2¹⁰⁰, so this leaves them finite.
const LARGEST_EXPONENT: i32 = 880;

pub struct Equilibrated<'a> {
    pub product: Product<'a>,
    /// Row i was multiplied by 2 to this.
    exponents: Arc<[i32]>,
}

impl<'a> Equilibrated<'a> {
    /// `None` unless the rows of `product` were weighed and `request` may take an approximation.
    pub fn new(
        product: &Product<'a>,
        request: &Request,
        carried: &FirstPassResult,
        options: &Options,
    ) -> Result<Option<(Self, FirstPassResult)>> {
        let (Some(masses), Approach::Auto(_) | Approach::Ranked(..)) =
            (&product.row_masses, request.approach)
        else {
            return Ok(None);
        };
        let is_auto_budget = matches!(request.approach, Approach::Auto(Size::Budget));
        if is_auto_budget && carried.probes.is_none() && !request.output.factors {
            // Without probes, `auto` takes the exact product.
            return Ok(None);
        }
        let exponent =
            |size: f64| if size > 0.0 { (-size.log2().round() as i32).min(LARGEST_EXPONENT) } else { 0 };
        let exponents: Arc<[i32]> = sizes(product, masses, options)?.into_iter().map(exponent).collect();
        let a = product.sides[0].t().scale_columns(exponents.clone()).t();
        let b = match (product.given.symmetric, product.given.is_gram()) {
            (true, _) => a.t(),
            (false, true) => product.sides[1].t().scale_columns(exponents.clone()),
            (false, false) => product.sides[1].t(),
        };
        let operands = Operands { a, b, ..product.given.clone() };
        let first_pass = if is_auto_budget { FirstPass::for_low_rank(&operands) } else { FirstPass::NONE };
        let (equilibrated, carried) = first_pass.run(operands, options)?;
        Ok(Some((Self { product: equilibrated, exponents }, carried)))
    }

    /// The candidate for the `original` product that stands for one of the equilibrated product.
    pub fn restored(&self, original: &Product, candidate: Candidate) -> Candidate {
        let restored = |side: &ndarray::ArcArray2<f64>, exponent: i32| {
            Array2::from_shape_fn(side.dim(), |(i, j)| {
                times_power_of_two(side[(i, j)], exponent - self.exponents[i])
            })
        };
        let (Pairs { left, right }, exponent) = (&candidate.pairs, self.product.exponent);
        let pairs = match &candidate.terms {
            Some(terms) => original.gather(terms),
            None if original.given.is_gram() => Pairs::symmetric(restored(left, exponent / 2)),
            None => Pairs { left: restored(left, exponent).into(), right: right.clone() },
        };
        let is_complete = candidate.ceiling == 0.0 && candidate.rank() == original.shape().n;
        let Candidate { weights, terms, verbatim, notes, .. } = candidate;
        let ceiling = if is_complete { 0.0 } else { f64::INFINITY };
        Candidate { terms, verbatim, notes, ceiling, ..Basis::new(pairs).candidate(weights) }
    }
}

/// What each row of A is divided by.
fn sizes(product: &Product, masses: &[f64], options: &Options) -> Result<Vec<f64>> {
    let Some(tol) = options.tol else { return Ok(vec![1.0; masses.len()]) };
    if product.given.is_gram() {
        return Ok(row_limits(&product.sides[0]));
    }
    let block = gaussian(options.seed, Purpose::RowSizes, 0..product.shape().p, 0..SIZING_COLUMNS);
    let least = options.abs_tol.map_or(0.0, |absolute| (product.to_scaled(absolute) / tol).min(f64::MAX));
    let size = |(length, mass): (f64, &f64)| {
        (length / (SIZING_COLUMNS as f64).sqrt()).max(LEAST_OF_ITS_MASS * mass).max(least)
    };
    Ok(row_lengths(product.times(block.view())?.view()).into_iter().zip(masses).map(size).collect())
}
