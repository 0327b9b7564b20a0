//! Measures answers as finely as a budget needs, sharing the failure probability among all looks.
//!
//! A caller gives each answer that it might ever look at a `share`, and the shares sum to at most
//! one. Within a share, the look with 2ˡ batches gets 2⁻ˡ⁻¹ of nine tenths, and the compensated
//! looks get the last tenth.

use ndarray::Array2;

use super::interval::Tally;
use super::{
    Batch, Facts, Measurement, Probed, Probes, Tolerance, Written, compensated, measure_outright, rounding,
};
use crate::product::Product;
use crate::{Evidence, Options, Result, Shape};

/// A search keeps its probes, up to these limits.
const MOST_KEPT_PROBES: usize = 256;
const MOST_KEPT_ENTRIES: usize = 1 << 25;

pub struct Certifier<'p> {
    product: &'p Product<'p>,
    pub tolerance: Option<Tolerance>,
    risk: f64,
    probes: Probes,
    /// A power of two of them; none if errors are computed outright.
    batches: Vec<Batch>,
}

impl<'p> Certifier<'p> {
    /// `first` is batch 0 of the probes that `options.seed` names, or `None` to work outright.
    pub fn new(product: &'p Product, options: &Options, first: Option<Batch>) -> Self {
        let batch_size = first.as_ref().map_or(Probes::USUAL_BATCH, |batch| batch.block.ncols());
        Self {
            product,
            tolerance: Tolerance::new(options, product),
            risk: options.risk(),
            probes: Probes { seed: options.seed, batch_size },
            batches: Vec::from_iter(first),
        }
    }

    pub fn batches(&self) -> &[Batch] {
        &self.batches
    }

    pub fn is_met(&self, error: &Measurement) -> bool {
        self.tolerance.is_none_or(|tolerance| tolerance.is_met(error))
    }

    /// Measures with the probes at hand.
    pub fn look(&self, answer: &impl Probed, share: f64) -> Result<Measurement> {
        if self.batches.is_empty() {
            self.product.keep_whole();
            return measure_outright(self.product, answer);
        }
        Ok(self.weigh(self.images(answer)?.into_iter(), &answer.facts(), share))
    }

    fn images(&self, answer: &impl Probed) -> Result<Vec<Array2<f64>>> {
        self.batches.iter().map(|batch| answer.times(batch.block.view())).collect()
    }

    /// Measures an answer from its product with each batch at hand.
    pub fn weigh(&self, images: impl Iterator<Item = Array2<f64>>, facts: &Facts, share: f64) -> Measurement {
        self.interval(&self.tally(images), facts, share)
    }

    fn tally(&self, images: impl Iterator<Item = Array2<f64>>) -> Tally {
        let mut tally = Tally::default();
        self.batches.iter().zip(images).for_each(|(batch, image)| batch.tally(image, &mut tally));
        tally
    }

    fn interval(&self, tally: &Tally, facts: &Facts, share: f64) -> Measurement {
        let batches = (tally.probes / self.probes.batch_size) as f64;
        let risk = 0.9 * self.risk * share / (2.0 * batches);
        Measurement::from_probes(tally, facts, rounding::of_sweep(self.product), risk)
    }

    /// Doubles the probes at hand, if that costs no more than `affordable` and they can be kept.
    pub fn add_probes(&mut self, affordable: f64) -> Result<bool> {
        let (Shape { m, p, .. }, have) = (self.product.shape(), self.batches.len());
        let doubled = 2 * have * self.probes.batch_size;
        let worthwhile = have > 0
            && self.cost_of_batches(have) <= affordable
            && doubled <= MOST_KEPT_PROBES
            && doubled * (m + p) <= MOST_KEPT_ENTRIES;
        if worthwhile {
            self.product.monitor.show("probing the error", None)?;
            for index in have..2 * have {
                self.batches.push(self.probes.batch(self.product, index)?);
            }
        }
        Ok(worthwhile)
    }

    /// Makes later looks outright. False if they already are.
    pub fn go_outright(&mut self) -> bool {
        !std::mem::take(&mut self.batches).is_empty()
    }

    fn cost_of_batches(&self, count: usize) -> f64 {
        count as f64 * self.product.costs().sweep(self.probes.batch_size)
    }

    /// Measures until the verdict is certain, so that it does not depend on the probes.
    pub fn settle(&self, answer: &impl Probed, share: f64) -> Result<Measurement> {
        if self.batches.is_empty() {
            return self.conclude(answer, self.look(answer, share)?, share);
        }
        let (facts, mut tally) = (answer.facts(), self.tally(self.images(answer)?.into_iter()));
        let (mut error, mut used) = (self.interval(&tally, &facts, share), self.batches.len());
        while let Some(tolerance) = self.tolerance
            && !tolerance.is_decided(&error)
            && !tolerance.is_lost_in_rounding(&error)
            && self.cost_of_batches(4 * used) < self.product.costs().outright()
        {
            self.product.monitor.show("probing a close call", None)?;
            for index in used..2 * used {
                let batch = self.probes.batch(self.product, index)?;
                batch.tally(answer.times(batch.block.view())?, &mut tally);
            }
            (error, used) = (self.interval(&tally, &facts, share), 2 * used);
        }
        self.conclude(answer, error, share)
    }

    /// Improves an undecided `error`: outright first, then in twice the precision.
    pub fn conclude(&self, answer: &dyn Written, mut error: Measurement, share: f64) -> Result<Measurement> {
        let Some(tolerance) = self.tolerance else { return Ok(error) };
        if !tolerance.is_decided(&error) && error.kind == Evidence::Estimate {
            error = measure_outright(self.product, answer)?;
        }
        let allowance = tolerance.allowance(error.product_norm);
        if !tolerance.is_decided(&error) && answer.unlisted_rounding() <= allowance {
            let risk = 0.1 * self.risk * share;
            // The seed differs from that of the probes whose verdict led here.
            error = compensated::measure(self.product, answer, tolerance, !self.probes.seed, risk)?;
        }
        Ok(error)
    }
}
