//! An answer held as factors.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis};

use super::output::{Output, finish_slab, may_overflow};
use crate::certify::{Facts, Probed, RowFacts, Span, Written, rounding};
use crate::gemm::Driver;
use crate::io::sink::Sink;
use crate::io::slabs::Stream;
use crate::linalg::{roundoff, row_lengths};
use crate::matrix::{Places, RUN, Source, matmul};
use crate::methods::Candidate;
use crate::product::Product;
use crate::simd::{Microkernel, Precision};
use crate::{Dtype, Matrix, Result, Shape};

/// An entry of a stored pair is rounded on the left after weighting, and on the right. The third
/// unit covers the weighting itself and all terms of second order.
const FACTOR_ROUNDINGS: f64 = 3.0;

/// Underflow moves an entry by half the least value, on each of two sides. Its partner is balanced
/// to within 4 times the root of the pair's norm. Twice that covers the two errors' product.
const FACTOR_UNDERFLOWS: f64 = 8.0;

/// Splitting a weight between two sides takes a root, whose error counts twice, and one more product.
const SPLITTING_ROUNDINGS: usize = 3;

pub struct Factored<'a> {
    pub product: &'a Product<'a>,
    pub candidate: &'a Candidate,
    pub output: Output,
    driver: Driver<'a>,
}

impl<'a> Factored<'a> {
    pub fn new(product: &'a Product, candidate: &'a Candidate, output: Output) -> Self {
        let Candidate { pairs, weights, .. } = candidate;
        let weights = weights.iter().any(|&weight| weight != 1.0).then(|| weights.clone());
        // With the same magnitude on each side, entries (i, j) and (j, i) round alike.
        let [on_left, on_right] = match weights {
            Some(weights) if pairs.is_symmetric() => {
                [weights.mapv(|w| w.abs().sqrt().copysign(w)), weights.abs().sqrt()].map(Some)
            }
            weights => [weights, None],
        };
        let sides = [(&pairs.left, on_left), (&pairs.right, on_right)].map(|(side, weights)| {
            let side = Matrix::from(side.view());
            weights.map_or_else(|| side.clone(), |weights| side.through(Weighted(weights.to_vec())))
        });
        Self { product, candidate, output, driver: Driver::new(Microkernel::DOUBLE, sides, false) }
    }

    /// Forms the product, once its error is known.
    pub fn write(&self, sink: &mut dyn Sink) -> Result<()> {
        let (Product { given, monitor, exponent, .. }, dtype) = (self.product, self.output.dtype);
        // Slabs are f32 if one run gives each entry, so that it is rounded just once.
        let is_plain =
            *exponent == 0 && !self.may_overflow() && self.candidate.rank() <= Precision::Double.run();
        let slab_type = if is_plain { dtype } else { Dtype::F64 };
        let height = self.driver.slab_rows(slab_type.bytes());
        let stream = Stream::of(given, monitor, dtype, height, sink).provisional_if(self.may_overflow());
        match slab_type {
            Dtype::F32 => stream.write_all::<f32>(|rows, out| self.driver.fill(rows, out, monitor)),
            Dtype::F64 => stream.write_all(|rows, out| self.fill(rows, out)),
        }
    }

    pub fn may_overflow(&self) -> bool {
        may_overflow(self.product.to_true(self.candidate.mass), self.output.dtype)
    }

    /// The error of summing the pairs in f64, for each unit of mass.
    fn forming_gamma(&self) -> f64 {
        roundoff::gamma(self.candidate.rank() + SPLITTING_ROUNDINGS)
    }

    /// The error of the computed C · Ω, for each unit of mass and of ‖Ω‖.
    fn probing_gamma(&self) -> f64 {
        let p = self.product.shape().p;
        roundoff::gamma(p.min(RUN + p.div_ceil(RUN)) + self.candidate.rank())
    }

    /// How far anything written may lie from C, or from a row of it, given its mass. Narrowing the
    /// entries of a dense product comes on top.
    fn write_rounding(&self) -> impl Fn(f64) -> f64 + use<> {
        let [factor_gamma, factor_underflow] = self.factor_rounding();
        let (gamma, lost) = (self.forming_gamma() + factor_gamma, factor_underflow + self.underflow());
        move |mass| if mass > 0.0 { rounding::of_mass(mass, gamma) + lost } else { 0.0 }
    }

    /// How far the stored factors' product may lie from the listed entries, given their mass and norm.
    fn unlisted(&self) -> impl Fn(f64, Span) -> f64 + use<> {
        let (writing, unit) = (self.write_rounding(), self.write_unit());
        // The listed entries can underflow where the factors do not.
        let lost = rounding::of_underflow(self.product, Dtype::F64, 1);
        move |mass, norm| if mass > 0.0 { writing(mass) + unit * norm.upper + lost } else { 0.0 }
    }

    /// The mass and the norm of each row of C, if the product's rows were weighed.
    fn weighed_rows(&self) -> Vec<(f64, Span)> {
        let Candidate { pairs, weights, .. } = self.candidate;
        if self.product.row_masses.is_none() {
            return Vec::new();
        }
        // Both sides are brought to size 1, so that no square underflows.
        let lengths = Array1::from(row_lengths(pairs.right.t()));
        let units = &pairs.right / &lengths.mapv(|length| if length > 0.0 { length } else { 1.0 });
        let (mut shares, mut masses) = (&pairs.left * &(weights * &lengths), Vec::new());
        for (mut row, given) in shares.rows_mut().into_iter().zip(pairs.left.rows()) {
            let is_set = |pair: usize| given[pair] != 0.0 && weights[pair] != 0.0 && lengths[pair] > 0.0;
            let least = if (0..row.len()).any(is_set) { f64::MIN_POSITIVE } else { 0.0 };
            let mass = row.fold(0.0, |sum, x| sum + x.abs()).max(least);
            row /= mass.max(f64::MIN_POSITIVE);
            masses.push(mass);
        }
        let images = matmul(shares.view(), matmul(units.t(), units.view()).view());
        let slack = rounding::of_norms(self.product) + roundoff::gamma(4 * weights.len());
        let of_row = |(row, mass): (usize, f64)| {
            let Span { lower, estimate, upper } =
                Span::around(shares.row(row).dot(&images.row(row)), slack).sqrt();
            let norm = Span { lower: mass * lower, estimate: mass * estimate, upper: mass * upper };
            (mass, norm.widened(rounding::of_mass(mass, slack)))
        };
        masses.into_iter().enumerate().map(of_row).collect()
    }

    /// How far the product of the stored factors may lie from C: for each unit of mass, and by underflow.
    fn factor_rounding(&self) -> [f64; 2] {
        let (Candidate { mass, verbatim, .. }, dtype) = (self.candidate, self.output.dtype);
        if !self.output.factors {
            return [0.0; 2];
        }
        let (Shape { m, p, .. }, given) = (self.product.shape(), &self.product.given);
        let fits = || dtype == Dtype::F64 || given.a.fits_f32() && given.b.fits_f32();
        let unit = roundoff::unit(if *verbatim && fits() { Dtype::F64 } else { dtype });
        let least = f64::from(roundoff::least_exponent(dtype)) - f64::from(self.product.exponent) / 2.0;
        let spread = (m.max(p) as f64 * self.candidate.rank() as f64 * mass).sqrt();
        [FACTOR_ROUNDINGS * unit, FACTOR_UNDERFLOWS * least.exp2() * spread]
    }

    fn underflow(&self) -> f64 {
        let at_risk = self.output.dense && self.candidate.mass > 0.0;
        if at_risk { rounding::of_underflow(self.product, self.output.dtype, 1) } else { 0.0 }
    }

    fn write_unit(&self) -> f64 {
        let narrowed = self.output.dense && self.output.dtype == Dtype::F32;
        if narrowed { roundoff::HEADROOM * roundoff::unit(Dtype::F32) } else { 0.0 }
    }
}

/// Each column times its weight.
struct Weighted(Vec<f64>);

impl Source for Weighted {
    fn read(&self, places: Places, values: &mut [f64]) {
        places.transposed().update_by_row(values, &self.0, |weight, x| x * weight);
    }
}

impl Written for Factored<'_> {
    fn fill(&self, rows: Range<usize>, mut out: ArrayViewMut2<f64>) -> Result<()> {
        self.driver.fill(rows, out.view_mut(), &self.product.monitor)?;
        let dtype = if self.output.dense { self.output.dtype } else { Dtype::F64 };
        if self.product.exponent != 0 || dtype != Dtype::F64 || self.may_overflow() {
            finish_slab(out, self.product.exponent, dtype)?;
        }
        Ok(())
    }

    fn unlisted_rounding(&self) -> f64 {
        let norm = rounding::norm(self.product, self.candidate);
        if self.output.factors { self.unlisted()(self.candidate.mass, norm) } else { 0.0 }
    }

    fn unlisted_by_row(&self) -> Vec<f64> {
        let (unlisted, rows) = (self.unlisted(), self.output.factors.then(|| self.weighed_rows()));
        rows.into_iter().flatten().map(|(mass, norm)| unlisted(mass, norm)).collect()
    }
}

impl Probed for Factored<'_> {
    fn times(&self, block: ArrayView2<f64>) -> Result<Array2<f64>> {
        let Candidate { pairs, weights, .. } = self.candidate;
        let middle = matmul(pairs.right.t(), block) * weights.view().insert_axis(Axis(1));
        Ok(matmul(pairs.left.view(), middle.view()))
    }

    fn facts(&self) -> Facts {
        let (Self { product, candidate, .. }, gamma, writing) =
            (self, self.probing_gamma(), self.write_rounding());
        let of_row = |(mass, norm)| RowFacts {
            norm,
            probe_rounding: rounding::of_mass(mass, gamma),
            write_rounding: writing(mass),
        };
        Facts {
            norm: rounding::norm(product, candidate),
            gain: rounding::gain(product, candidate),
            ceiling: candidate.ceiling,
            probe_rounding: gamma * candidate.mass,
            write_rounding: writing(candidate.mass),
            rows: self.weighed_rows().into_iter().map(of_row).collect(),
            write_unit: self.write_unit(),
        }
    }
}
