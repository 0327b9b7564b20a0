//! What every route works with.

use super::choice::{Found, FullPlan};
use super::{Answer, Choice, Equilibrated, OnMiss};
use crate::certify::{AnswerShare, Certifier, Measurement, Probes, Share};
use crate::methods::full::Full;
use crate::methods::{Candidate, Factored, Output};
use crate::product::Product;
use crate::{Method, Result};

pub struct PlanContext<'p> {
    pub product: &'p Product<'p>,
    pub certifier: Certifier<'p>,
    pub output: Output,
    pub seed: u64,
    /// Under a budget for each row: what methods work on, and the probes that forecasts go by.
    pub equilibrated: Option<(&'p Equilibrated<'p>, Option<Probes>)>,
}

impl<'p> PlanContext<'p> {
    /// The product that methods and forecasts work on.
    pub fn working_product(&self) -> &'p Product<'p> {
        self.equilibrated.as_ref().map_or(self.product, |(equilibrated, _)| &equilibrated.product)
    }

    pub fn working_probes(&self) -> Option<&Probes> {
        self.equilibrated.as_ref().map_or(self.certifier.probes(), |(_, probes)| probes.as_ref())
    }

    /// The Frobenius error that the budget allows in the working product, if that has this `norm`.
    pub fn allowance(&self, norm: f64) -> f64 {
        let tolerance = self.certifier.tolerance.expect("a budget");
        match self.equilibrated {
            Some(_) => match tolerance.relative() {
                Some(tol) => tol * norm,
                None => {
                    self.working_product().to_scaled(tolerance.allowance(0.0))
                        * (self.product.shape().m as f64).sqrt()
                }
            },
            None => tolerance.allowance(norm),
        }
    }

    /// What a candidate of the working product stands for.
    pub fn restored(&self, candidate: Candidate) -> Candidate {
        match self.equilibrated {
            Some((equilibrated, _)) => equilibrated.restored(self.product, candidate),
            None => candidate,
        }
    }

    pub fn measure(&self, candidate: &Candidate, share: &AnswerShare) -> Result<Measurement> {
        self.certifier.measure(&Factored::new(self.product, candidate, self.output), share)
    }

    pub fn settle(&self, candidate: Candidate, share: &AnswerShare) -> Result<Found> {
        let answer = Factored::new(self.product, &candidate, self.output);
        let error = self.certifier.settle(&answer, share)?;
        Ok((candidate, error))
    }

    /// A full product. As factors there is only the exact one: A and B themselves.
    pub fn full(&self, method: Full, share: Share, on_miss: OnMiss) -> Result<Choice> {
        let share = share.for_one_answer();
        if self.output.factors {
            let found = self.settle(Candidate::all_terms(self.product)?, &share)?;
            return Ok(Choice::factored(Some(Method::Exact), None, found)
                .noting("the factors are A and B themselves"));
        }
        let answer = Answer::Full(FullPlan { method, share, on_miss });
        Ok(Choice { method: Some(method.method()), weights: None, answer, notes: Vec::new() })
    }
}
