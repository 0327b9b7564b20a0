//! The full products as routes.

use super::{Forecast, Route, Stakes, Step};
use crate::Result;
use crate::linalg::integers::Bits;
use crate::methods::full::{Full, Short, cost_of_exact};
use crate::plan::{Bench, Footing};

pub struct Exact;

impl Route for Exact {
    fn forecast(&self, bench: &Bench, _: &Stakes) -> Option<Forecast> {
        // A and B are free, but as factors they are the last choice.
        let cost = if bench.output.factors { f64::MAX } else { cost_of_exact(bench.product) };
        Some(Forecast { cost, error: 0.0 })
    }

    fn run(&mut self, bench: &mut Bench, stakes: &Stakes) -> Result<Step> {
        let choice = bench.full(Full::Exact, stakes.share, Footing::Final)?;
        Ok(Step::Chosen(choice.noting(format!("auto: {}", stakes.why_full))))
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
    pub fn new(method: Short, bench: &Bench, stakes: &Stakes) -> Self {
        Self { method, typical_error: method.typical_error(bench.guide(), stakes.norm, stakes.allowance) }
    }

    /// The fewest probes that should certify it, and the limit that they should give.
    fn probes_needed(&self, bench: &Bench, stakes: &Stakes) -> Option<(usize, f64)> {
        let certifier = &bench.certifier;
        // The error is seldom less flat than the product.
        let stable_rank = certifier.probes()?.stable_rank();
        let limit = |count| self.typical_error * certifier.margin(count, stakes.share, stable_rank);
        certifier
            .possible_counts()
            .map(|count| (count, limit(count)))
            .find(|&(_, limit)| limit <= stakes.allowance)
    }
}

impl Route for Shortened {
    fn forecast(&self, bench: &Bench, stakes: &Stakes) -> Option<Forecast> {
        let ((probes, error), costs) = (self.probes_needed(bench, stakes)?, bench.product.costs());
        let drawing = match probes - bench.certifier.probe_count() {
            0 => 0.0,
            more => costs.sweep(more),
        };
        Some(Forecast { cost: self.method.cost(costs, probes)? + drawing + stakes.dense_penalty, error })
    }

    fn run(&mut self, bench: &mut Bench, stakes: &Stakes) -> Result<Step> {
        let Some((probes, _)) = self.probes_needed(bench, stakes) else { return Ok(Step::Spent) };
        bench.certifier.draw_probes_up_to(probes)?;
        let arithmetic = match self.method {
            Short::Single => "f32 is",
            Short::Rounded(Bits::Sixteen) => "16-bit integers are",
            Short::Rounded(Bits::Eight) => "8-bit integers are",
        };
        let choice = bench.full(Full::Short(self.method), stakes.share, Footing::OnTrial)?;
        Ok(Step::Chosen(
            choice.noting(format!("auto: {}, and {arithmetic} accurate enough", stakes.why_full)),
        ))
    }
}
