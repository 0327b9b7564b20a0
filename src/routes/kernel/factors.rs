//! Factors of a kernel matrix itself, which is its product with the identity.

use std::collections::HashSet;

use super::nystrom::rung_from;
use crate::certify::{Certificate, ErrorBound, Units};
use crate::io::sink::Sink;
use crate::kernel::features::{Features, Truncated};
use crate::kernel::landmarks::{Landmarks, MOST_ROUNDS, ROUND};
use crate::plan::{Answer, Approach, Landmarked, Request, Route, Routes, Run, Size, Step};
use crate::{Dtype, Method, Result, RouteName};

/// Landmarks are added until they leave out this part of the error, so that the rank comes near the least.
const FOR_THE_LANDMARKS: f64 = 0.3;

/// The rest of the budget is this much smaller for rounding, and for the error of the norm.
const ROOM_FOR_ROUNDING: f64 = 0.98;

/// At a given rank, a bound that the landmarks set is of use only up to this part of the norm.
const WORTH_CERTIFYING: f64 = 1e-4;

struct Factorisation<'r> {
    landmarks: Landmarks<'r>,
    size: Size,
}

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    let Request { operands, output, options, approach, .. } = run.request;
    if let (Some(kernel), Approach::Auto(size)) = (operands.a.kernel(), *approach)
        && output.factors
        && !output.dense
        && !options.per_row
        && options.k.is_none_or(|k| k <= MOST_ROUNDS * ROUND / 2)
        && operands.b.is_identity()
    {
        routes.extend(
            Landmarks::none(kernel)
                .map(|landmarks| Box::new(Factorisation { landmarks, size }) as Box<dyn Route>),
        );
    }
    Ok(())
}

impl<'r> Route<'r> for Factorisation<'r> {
    fn cost(&self, _: &Run<'r>) -> Option<f64> {
        Some(0.0)
    }

    fn take(mut self: Box<Self>, run: &mut Run<'r>, _: &mut dyn Sink) -> Result<Step<'r>> {
        let (request, kernel) = (run.request, self.landmarks.kernel);
        let (monitor, entries) =
            (&request.options.monitor, kernel.targets.len() as f64 * kernel.sources.len() as f64);
        let last = kernel.sources.len().div_ceil(ROUND).min(MOST_ROUNDS);
        let least = if let Size::Rank(k) = self.size { k.div_ceil(ROUND) } else { 0 };
        self.landmarks.grow_to((self.landmarks.rounds() + 1).max(least).min(last), monitor)?;
        let Some(features) = Features::new(&self.landmarks, monitor)? else { return Ok(Step::SPENT) };
        let (norm, full) = (features.norm_from(0), self.landmarks.rank());
        let error = match self.size {
            Size::Rank(k) => features.norm_from(k.min(full)),
            Size::Budget => {
                let allowed = request.budget.expect("a budget").allowance(norm);
                ROOM_FOR_ROUNDING * allowed / (1.0 + allowed / norm)
            }
        };
        if features.left_out > FOR_THE_LANDMARKS * error && self.landmarks.rounds() < last {
            let wanted = FOR_THE_LANDMARKS * error / entries.sqrt();
            self.grow_towards(wanted, last, request)?;
            return Ok(Step::again(self));
        }
        let rank = match self.size {
            Size::Rank(k) => (features.left_out <= error.max(WORTH_CERTIFYING * norm)).then_some(k.min(full)),
            Size::Budget => (1..=full).find(|&rank| features.norm_from(rank) + features.left_out <= error),
        };
        let Some(rank) = rank else {
            run.note(|| format!("auto: {full} landmarks leave too much out"));
            return Ok(Step::SPENT);
        };
        let Truncated { factors, upper, dropped, squares } =
            features.truncated(rank, request.output.dtype)?;
        let certificate =
            Certificate::of_bound(ErrorBound { upper, estimate: dropped }, squares, Dtype::F64, entries);
        if !request.is_gate() && request.budget.is_some_and(|budget| !budget.is_met(&certificate)) {
            return Ok(Step::SPENT);
        }
        let (mut sources, mut seen) = (self.landmarks.sources(), HashSet::new());
        sources.retain(|&source| seen.insert(source));
        let units = Units { exponent: 0, log_norms: (norm * (kernel.sources.len() as f64).sqrt()).log10() };
        Ok(Step::Answered(Answer {
            landmarked: Some(Box::new(Landmarked { rank, sources: Some(sources), factors: Some(factors) })),
            ..Answer::full(RouteName::Nystrom, Method::Pivoted, certificate, units)
        }))
    }
}

impl Factorisation<'_> {
    /// Adds landmarks until the next round should leave residuals whose product is what is `wanted`. They at most
    /// treble, since the error that is allowed may change on the way.
    fn grow_towards(&mut self, wanted: f64, last: usize, Request { options, .. }: &Request) -> Result<()> {
        let (least, most) =
            (rung_from(self.landmarks.rounds() + 1).unwrap_or(last) - 1, 3 * self.landmarks.rounds());
        while self.landmarks.rounds() < most.min(last - 1) {
            let typical = self.landmarks.typical_residuals(&options.monitor)?;
            if self.landmarks.rounds() >= least && typical.of_targets * typical.of_sources <= wanted {
                break;
            }
            self.landmarks.grow_to(self.landmarks.rounds() + 1, &options.monitor)?;
        }
        Ok(())
    }
}
