//! The full products as routes.

use super::{Forecast, Requirements, Route, Step};
use crate::Result;
use crate::certify::Share;
use crate::methods::full::{Full, Short, cost_of_exact};
use crate::plan::forecast::{Probing, of_short};
use crate::plan::{OnMiss, PlanContext};
use crate::simd::integers::Bits;

pub struct Exact(pub Share);

impl<'p> Route<'p> for Exact {
    fn forecast(&self, context: &PlanContext, _: &Requirements) -> Option<Forecast> {
        // A and B are free, but as factors they are the last choice.
        let cost = if context.output.factors { f64::MAX } else { cost_of_exact(context.product) };
        Some(Forecast { cost, error: 0.0 })
    }

    fn run(self: Box<Self>, context: &mut PlanContext, requirements: &Requirements) -> Result<Step<'p>> {
        let choice = context.full(Full::Exact, self.0, OnMiss::Report)?;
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
    share: Share,
}

impl Shortened {
    pub fn new(method: Short, context: &PlanContext, requirements: &Requirements, share: Share) -> Self {
        Self {
            share,
            method,
            typical_error: method.typical_error(
                context.working_product(),
                requirements.norm,
                requirements.allowance,
            ),
        }
    }

    fn probing(&self, context: &PlanContext, requirements: &Requirements) -> Option<Probing> {
        let (certifier, costs) = (&context.certifier, context.product.costs());
        // The error is seldom less flat than the product.
        let stable_rank = certifier.probes()?.stable_rank();
        let limit =
            |count| (count, self.typical_error * certifier.margin(count, self.share.size(), stable_rank));
        of_short(
            self.method,
            costs,
            certifier.probe_count(),
            certifier.possible_counts().map(limit),
            requirements.allowance,
        )
    }
}

impl<'p> Route<'p> for Shortened {
    fn forecast(&self, context: &PlanContext, requirements: &Requirements) -> Option<Forecast> {
        let Probing { cost, limit, .. } = self.probing(context, requirements)?;
        Some(Forecast { cost: cost + requirements.dense_penalty, error: limit })
    }

    fn run(self: Box<Self>, context: &mut PlanContext, requirements: &Requirements) -> Result<Step<'p>> {
        let Some(Probing { probes, .. }) = self.probing(context, requirements) else {
            return Ok(Step::Spent);
        };
        context.certifier.draw_probes_up_to(probes)?;
        let arithmetic = match self.method {
            Short::Single => "f32 is",
            Short::Rounded(Bits::Sixteen) => "16-bit integers are",
            Short::Rounded(Bits::Eight) => "8-bit integers are",
        };
        let choice = context.full(Full::Short(self.method), self.share, OnMiss::TryNextRoute)?;
        Ok(Step::Chosen(
            choice.noting(format!("auto: {}, and {arithmetic} accurate enough", requirements.why_full)),
        ))
    }
}
