//! Measures answers as finely as a budget needs, each within its own share of the failure probability.

use super::certificate::ROWS_SHARE;
use super::probes::Tally;
use super::rows::Rows;
use super::share::{AnswerShare, part_for_probes};
use super::tail::{Response, chi_ratios};
use super::{Budget, Certificate, Facts, Probed, Probes, Written, compensated, measure_outright, rounding};
use crate::matrix::pieces;
use crate::product::Product;
use crate::{Evidence, Options, Result, Shape};

/// A search keeps its probes, up to these limits: 256 MiB with their image.
const MOST_KEPT_PROBES: usize = 256;
const MOST_KEPT_ENTRIES: usize = 1 << 25;

/// Doubling the probes of a close call must cost less than this part of an outright error, as it
/// may well have to be done again.
const PROBING_WORTH: f64 = 0.25;

pub struct Certifier<'p> {
    pub product: &'p Product<'p>,
    pub budget: Option<Budget>,
    seed: u64,
    /// How many probes rode with the first pass. Later measurements have a power of two times as many.
    first_count: usize,
    /// `None` if errors are computed outright.
    probes: Option<Probes>,
}

impl<'p> Certifier<'p> {
    /// `first` are the first of the probes that `options.seed` names, or `None` to work outright.
    pub fn new(product: &'p Product, options: &Options, first: Option<Probes>) -> Self {
        Self {
            product,
            budget: Budget::scaled(options, product),
            seed: options.seed,
            first_count: first.as_ref().map_or(0, Probes::count),
            probes: first,
        }
    }

    pub fn probes(&self) -> Option<&Probes> {
        self.probes.as_ref()
    }

    pub fn probe_count(&self) -> usize {
        self.probes().map_or(0, Probes::count)
    }

    pub fn is_met(&self, error: &Certificate) -> bool {
        self.budget.is_none_or(|budget| budget.is_met(error))
    }

    /// Measures with the probes at hand.
    pub fn measure(&self, answer: &impl Probed, share: &AnswerShare) -> Result<Certificate> {
        match &self.probes {
            Some(probes) => Ok(self.interval(&tally(probes, answer)?, &answer.facts(), share)),
            None => {
                self.product.keep_entries()?;
                self.outright(answer)
            }
        }
    }

    pub fn outright(&self, answer: &dyn Written) -> Result<Certificate> {
        measure_outright(self.product, self.budget, answer)
    }

    /// The part of an answer's `risk` that a measurement with `probes` probes would get.
    fn risk_with(&self, probes: usize, risk: f64) -> f64 {
        part_for_probes(probes / self.first_count) * risk
    }

    pub(super) fn interval(&self, tally: &Tally, facts: &Facts, share: &AnswerShare) -> Certificate {
        let (gamma, share) =
            (rounding::sweep_gamma(&self.product.given), share.for_probes(tally.probes / self.first_count));
        Certificate::from_probes(tally, facts, gamma, (self.product, self.budget), share)
    }

    /// About how far above an error of this stable rank `probes` probes would put its limit.
    /// Under a budget for each row, it is that of the row which the probes flatter least.
    pub fn margin(&self, probes: usize, risk: f64, stable_rank: f64) -> f64 {
        match self.product.row_masses {
            Some(_) => {
                chi_ratios(probes, 1.0 / self.product.shape().m as f64)[1] * self.row_margin(probes, risk)
            }
            None => margin(probes, self.risk_with(probes, risk), stable_rank),
        }
    }

    /// How far the limit of a row's error lies above its estimate.
    pub(super) fn row_margin(&self, probes: usize, risk: f64) -> f64 {
        Rows::ratios(self.product, probes, ROWS_SHARE * self.risk_with(probes, risk))[0].recip()
    }

    /// The same for the first measurement, before there is a certifier. `risk` is that of the answer.
    pub fn first_margin(probes: usize, risk: f64, stable_rank: f64) -> f64 {
        margin(probes, part_for_probes(1) * risk, stable_rank)
    }

    /// The number of probes at hand, and its doublings that could be kept.
    pub fn possible_counts(&self) -> impl Iterator<Item = usize> + use<> {
        let Shape { m, p, .. } = self.product.shape();
        let can_be_kept =
            move |count: &usize| *count <= MOST_KEPT_PROBES && count * (m + p) <= MOST_KEPT_ENTRIES;
        std::iter::successors(self.probes().map(Probes::count), move |count| {
            Some(2 * count).filter(can_be_kept)
        })
    }

    /// Whether twice the probes at hand can be kept, and cost no more than `affordable` to draw.
    pub fn can_double_probes(&self, affordable: f64) -> bool {
        self.possible_counts().nth(1).is_some()
            && self.product.costs().sweep(self.probe_count()) <= affordable
    }

    pub fn double_probes(&mut self) -> Result<()> {
        self.draw_probes_up_to(2 * self.probe_count())
    }

    /// `count` must be one of the [possible counts](Self::possible_counts).
    pub fn draw_probes_up_to(&mut self, count: usize) -> Result<()> {
        if let Some(probes) = self.probes.as_mut().filter(|probes| probes.count() < count) {
            self.product.monitor.show("probing the error", None)?;
            *probes = probes.followed_by(&Probes::draw(self.product, self.seed, probes.count()..count)?);
        }
        Ok(())
    }

    /// Makes later measurements outright.
    pub fn go_outright(&mut self) {
        self.probes = None;
    }

    /// Measures until the verdict is certain, so that it does not depend on the probes.
    pub fn settle(&self, answer: &impl Probed, share: &AnswerShare) -> Result<Certificate> {
        let Some(probes) = &self.probes else {
            return self.conclude(answer, self.outright(answer)?, share);
        };
        let (facts, mut seen, costs) = (answer.facts(), tally(probes, answer)?, self.product.costs());
        let mut error = self.interval(&seen, &facts, share);
        while let Some(budget) = self.budget
            && !budget.is_decided(&error)
            && !budget.is_lost_in_rounding(&error)
            && costs.sweeps(seen.probes) < PROBING_WORTH * costs.outright()
        {
            self.product.monitor.show("probing a close call", None)?;
            for columns in pieces(seen.probes..2 * seen.probes, Probes::USUAL_COUNT) {
                seen.add(tally(&Probes::draw(self.product, self.seed, columns)?, answer)?);
            }
            error = self.interval(&seen, &facts, share);
        }
        self.conclude(answer, error, share)
    }

    /// Improves an undecided `error`: outright first, then in twice the precision.
    pub fn conclude(
        &self,
        answer: &dyn Written,
        mut error: Certificate,
        share: &AnswerShare,
    ) -> Result<Certificate> {
        let Some(budget) = self.budget else { return Ok(error) };
        if !budget.is_decided(&error) && error.kind == Evidence::Estimate {
            error = self.outright(answer)?;
        }
        let allowance = budget.allowance(error.product_norm);
        if !budget.is_decided(&error) && answer.unlisted_rounding() <= allowance {
            // The seed differs from that of the probes whose verdict led here.
            error = compensated::measure(
                self.product,
                answer,
                budget,
                !self.seed,
                share.for_doubled_precision(),
            )?;
        }
        Ok(error)
    }
}

fn tally(probes: &Probes, answer: &impl Probed) -> Result<Tally> {
    Ok(probes.tally(answer.times(probes.block.view())?))
}

/// The error gets half the risk of a measurement, and ‖AB‖ the other half.
fn margin(probes: usize, risk: f64, stable_rank: f64) -> f64 {
    Response::expected(probes, stable_rank).norm(0.0, risk / 2.0).upper
}
