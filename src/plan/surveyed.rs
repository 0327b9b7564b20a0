//! What the routes that follow a first pass work with.

use super::forecast::RANDOM_ROUTES;
use super::{Approach, Equilibrated, FirstPassResult, Found, Request, Size, Sketch};
use crate::certify::{AnswerShare, Certificate, Certifier, Probes, Share, rounding};
use crate::linalg::roundoff;
use crate::methods::{Candidate, Factored, Output};
use crate::product::Product;
use crate::{Options, Result};

/// An approximation cannot meet a budget that is less than this many times the rounding of its type.
const ROOM_ABOVE_ROUNDING: f64 = 2.0;

/// The bound on the worst row lies about this many times as far above the error as that on the whole.
const WORST_ROW_MARGIN: f64 = 2.5;

pub struct Surveyed<'p> {
    pub product: &'p Product<'p>,
    pub certifier: Certifier<'p>,
    pub output: Output,
    pub seed: u64,
    /// Under a budget for each row: what methods work on, and the probes that forecasts go by.
    pub equilibrated: Option<(&'p Equilibrated<'p>, Option<Probes>)>,
    /// The first pass's sketch, until a route takes it.
    pub sketch: Sketch,
    /// `None` unless `auto` chooses under a budget.
    pub aims: Option<Aims>,
    shares: Vec<Share>,
}

/// What `auto` judges these routes by, in scaled units.
#[derive(Clone, Copy)]
pub struct Aims {
    /// The estimate of ‖AB‖.
    pub norm: f64,
    /// The absolute error that the budget allows.
    pub allowance: f64,
    /// The same, as far as an approximation can spend it.
    pub aim: f64,
    /// What an answer pays for being dense where the exact product would be written sparse.
    pub dense_penalty: f64,
    /// Whether an approximation could be certified at all.
    pub approximates: bool,
    /// The reason to give if a full product is chosen.
    pub why_full: &'static str,
}

impl<'p> Surveyed<'p> {
    /// `options` are those that the first pass drew its probes with.
    pub fn new(
        request: &Request,
        options: &Options,
        (product, carried): (&'p Product<'p>, FirstPassResult),
        equilibrated: Option<(&'p Equilibrated<'p>, FirstPassResult)>,
        share: Share,
    ) -> Self {
        let certifier = Certifier::new(product, options, carried.probes);
        let (equilibrated, sketch) = match equilibrated {
            Some((equilibrated, FirstPassResult { probes, sketch })) => {
                (Some((equilibrated, probes)), sketch)
            }
            None => (None, carried.sketch),
        };
        // Without probes, factors come from the low-rank method alone.
        let has_choice = matches!(request.approach, Approach::Auto(Size::Budget))
            && (!request.output.factors || certifier.probes().is_some());
        let shares = share.divide(if has_choice { RANDOM_ROUTES } else { 1 }).collect();
        let (output, seed) = (request.output, options.seed);
        let mut surveyed =
            Self { product, certifier, output, seed, equilibrated, sketch, aims: None, shares };
        surveyed.aims = has_choice.then(|| surveyed.find_aims(request));
        surveyed
    }

    fn find_aims(&self, request: &Request) -> Aims {
        let product = self.working_product();
        let norm = self.working_probes().map_or(0.0, |probes| probes.product_norm());
        let allowance = self.allowance(norm);
        let aim = if self.equilibrated.is_some() { allowance / WORST_ROW_MARGIN } else { allowance };
        let floor = rounding::probe_floor(&product.given) * product.mass
            + ROOM_ABOVE_ROUNDING * roundoff::unit(self.output.dtype) * norm;
        let (approximates, why_full) = match self.certifier.probes() {
            None => (false, "at this size and budget the exact product is the quickest"),
            Some(_) if allowance < floor => {
                (false, "the budget is too near rounding error for an approximation")
            }
            Some(_) => (true, "the rank that the budget needs would cost more than a full product"),
        };
        let is_printed_dense = request.stays_sparse && !self.output.factors;
        let dense_penalty = if is_printed_dense { product.costs().print_dense() } else { 0.0 };
        Aims { norm, allowance, aim, dense_penalty, approximates, why_full }
    }

    /// One route's part of the failure probability.
    pub fn take_share(&mut self) -> Share {
        self.shares.pop().expect("there is one for each route")
    }

    /// The product that methods and forecasts work on.
    pub fn working_product(&self) -> &'p Product<'p> {
        self.equilibrated.as_ref().map_or(self.product, |(equilibrated, _)| &equilibrated.product)
    }

    pub fn working_probes(&self) -> Option<&Probes> {
        self.equilibrated.as_ref().map_or(self.certifier.probes(), |(_, probes)| probes.as_ref())
    }

    /// The Frobenius error that the budget allows in the working product, if that has this `norm`.
    pub fn allowance(&self, norm: f64) -> f64 {
        let budget = self.certifier.budget.expect("a budget");
        match self.equilibrated {
            Some(_) => match budget.relative() {
                Some(tol) => tol * norm,
                None => {
                    self.working_product().to_scaled(budget.allowance(0.0))
                        * (self.product.shape().m as f64).sqrt()
                }
            },
            None => budget.allowance(norm),
        }
    }

    /// What a candidate of the working product stands for.
    pub fn restored(&self, candidate: Candidate) -> Candidate {
        match self.equilibrated {
            Some((equilibrated, _)) => equilibrated.restored(self.product, candidate),
            None => candidate,
        }
    }

    pub fn measure(&self, candidate: &Candidate, share: &AnswerShare) -> Result<Certificate> {
        self.certifier.measure(&Factored::new(self.product, candidate, self.output), share)
    }

    pub fn settle(&self, candidate: Candidate, share: &AnswerShare) -> Result<Found> {
        let answer = Factored::new(self.product, &candidate, self.output);
        let error = self.certifier.settle(&answer, share)?;
        Ok((candidate, error))
    }
}
