//! The full products as routes.

use super::{Forecast, Requirements, Route, Step};
use crate::Result;
use crate::linalg::integers::Bits;
use crate::methods::full::{Full, Short, cost_of_exact};
use crate::plan::{OnMiss, PlanContext};

pub struct Exact;

impl Route for Exact {
    fn forecast(&self, context: &PlanContext, _: &Requirements) -> Option<Forecast> {
        // A and B are free, but as factors they are the last choice.
        let cost = if context.output.factors { f64::MAX } else { cost_of_exact(context.product) };
        Some(Forecast { cost, error: 0.0 })
    }

    fn run(&mut self, context: &mut PlanContext, requirements: &Requirements) -> Result<Step> {
        let choice = context.full(Full::Exact, requirements.share, OnMiss::Report)?;
        Ok(Step::Chosen(choice.noting(format!("auto: {}", requirements.why_full))))
    }

    fn is_last_resort(&self) -> bool {
        true
    }
}

/// A product in a short arithmetic. Its rows are probed once, as they are written, so the probes
/// that it needs must be drawn beforehand.
pub struct Shortened {
    method: Short,
    typical_error: f64,
}

impl Shortened {
    pub fn new(method: Short, context: &PlanContext, requirements: &Requirements) -> Self {
        Self {
            method,
            typical_error: method.typical_error(
                context.working_product(),
                requirements.norm,
                requirements.allowance,
            ),
        }
    }

    /// The fewest probes that should certify it, and the limit that they should give.
    fn probes_needed(&self, context: &PlanContext, requirements: &Requirements) -> Option<(usize, f64)> {
        let certifier = &context.certifier;
        // The error is seldom less flat than the product.
        let stable_rank = certifier.probes()?.stable_rank();
        let limit = |count| self.typical_error * certifier.margin(count, requirements.share, stable_rank);
        certifier
            .possible_counts()
            .map(|count| (count, limit(count)))
            .find(|&(_, limit)| limit <= requirements.allowance)
    }
}

impl Route for Shortened {
    fn forecast(&self, context: &PlanContext, requirements: &Requirements) -> Option<Forecast> {
        let ((probes, error), costs) = (self.probes_needed(context, requirements)?, context.product.costs());
        let drawing = match probes - context.certifier.probe_count() {
            0 => 0.0,
            more => costs.sweep(more),
        };
        Some(Forecast {
            cost: self.method.cost(costs, probes)? + drawing + requirements.dense_penalty,
            error,
        })
    }

    fn run(&mut self, context: &mut PlanContext, requirements: &Requirements) -> Result<Step> {
        let Some((probes, _)) = self.probes_needed(context, requirements) else { return Ok(Step::Spent) };
        context.certifier.draw_probes_up_to(probes)?;
        let arithmetic = match self.method {
            Short::Single => "f32 is",
            Short::Rounded(Bits::Sixteen) => "16-bit integers are",
            Short::Rounded(Bits::Eight) => "8-bit integers are",
        };
        let choice = context.full(Full::Short(self.method), requirements.share, OnMiss::TryNextRoute)?;
        Ok(Step::Chosen(
            choice.noting(format!("auto: {}, and {arithmetic} accurate enough", requirements.why_full)),
        ))
    }
}
