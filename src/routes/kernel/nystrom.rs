//! K·V through landmarks. Rows whose points lie far from all of them are computed from tiles instead.

use std::sync::Arc;

use super::product::KernelProduct;
use super::{EXPECTED_PRODUCTS, tiles};
use crate::io::sink::Sink;
use crate::kernel::landmarks::{Landmarks, MOST_ROUNDS, ROUND};
use crate::kernel::sums::Weights;
use crate::plan::{Answer, Landmarked, Route, Run, Step};
use crate::simd::Precision;
use crate::{Dtype, Method, Result, RouteName};

/// Residuals come from samples, so their bound is to look like this part of the budget.
const FORECAST_MARGIN: f64 = 0.65;

/// The sums over the landmarks are in f32 if that looks like no more than this part of it.
const FOR_ROUNDING: f64 = 0.3;

/// Up to this part of the cost of tiles goes into landmarks before their decay is trusted to say how many it takes.
const WORTH_EXPLORING: f64 = 0.02;

/// The decay is that of so many of the latest rounds.
const LATEST_ROUNDS: usize = 4;

pub struct Nystrom<'r> {
    product: Arc<KernelProduct<'r>>,
    landmarks: Landmarks<'r>,
    rounds: usize,
}

/// Residuals are measured only at these numbers of rounds, so that products with other weights find them again.
pub fn rung_from(rounds: usize) -> Option<usize> {
    std::iter::successors(Some(1), |rung| Some(rung + 1 + rung / 7))
        .find(|&rung| rung >= rounds)
        .filter(|&rung| rung <= MOST_ROUNDS)
}

/// Adds landmarks until their bound looks within the budget. `None` unless that costs less than `rival`.
pub fn cheaper_than<'r>(rival: f64, product: &Arc<KernelProduct<'r>>) -> Result<Option<Nystrom<'r>>> {
    let Some((sample, landmarks)) = product.sample.as_ref().zip(Landmarks::none(product.kernel)) else {
        return Ok(None);
    };
    let (mut route, sizes) = (
        Nystrom { product: product.clone(), landmarks, rounds: 1 },
        product.weights.sizes.iter().sum::<f64>(),
    );
    let over_at_worst =
        product.bound_over_budget(&vec![sizes; sample.norms.len()], &sample.norms) / FORECAST_MARGIN;
    let mut overs = vec![over_at_worst.ln()];
    while over_at_worst.is_finite() && route.cost_at(route.rounds) < rival {
        route.landmarks.grow_to(overs.len(), product.monitor())?;
        let typical = route.landmarks.typical_residuals(product.monitor())?;
        let over = (over_at_worst * typical.of_targets * typical.mean_of_sources).ln();
        let since = overs.len().min(LATEST_ROUNDS);
        let decay = (overs[overs.len() - since] - over).max(f64::EPSILON) / since as f64;
        let is_exploring =
            route.landmarks.cost_of_choosing(route.landmarks.rank() + ROUND) < WORTH_EXPLORING * rival;
        let more =
            if is_exploring { over.min(1.0) } else { over / decay }.clamp(0.0, MOST_ROUNDS as f64).ceil();
        let Some(rounds) = rung_from(overs.len() + more as usize) else { break };
        route.rounds = rounds;
        if over <= 0.0 {
            return Ok(Some(route));
        }
        overs.push(over);
    }
    Ok(None)
}

impl Nystrom<'_> {
    fn type_for(&self, moved: &Weights) -> Dtype {
        let sample = self.product.sample.as_ref().expect("it gave the forecast");
        let mean_entry = sample.entries.iter().sum::<f64>() / sample.entries.len() as f64;
        let weighted = vec![mean_entry * moved.sizes.iter().sum::<f64>(); sample.norms.len()];
        if self.product.over_budget_in_f32(moved, &weighted, 1.0) <= FOR_ROUNDING {
            Dtype::F32
        } else {
            Dtype::F64
        }
    }

    fn cost_at(&self, rounds: usize) -> f64 {
        let (rank, kernel) = (rounds * ROUND, self.product.kernel);
        let points = (kernel.targets.len() + kernel.sources.len()) as f64;
        let measuring =
            self.landmarks.cost_of_features(rank) * if kernel.is_symmetric() { points / 2.0 } else { points };
        (measuring + self.landmarks.cost_of_choosing(rank + ROUND)) / EXPECTED_PRODUCTS
            + points
                * rank as f64
                * kernel.kernel.cost_of_an_entry(Dtype::F64, self.product.weights.columns())
    }
}

impl<'r> Route<'r> for Nystrom<'r> {
    fn cost(&self, _: &Run<'r>) -> Option<f64> {
        Some(self.cost_at(self.rounds))
    }

    fn take(mut self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        self.landmarks.grow_to(self.rounds, self.product.monitor())?;
        let (product, rank) = (&self.product, self.landmarks.rank());
        let mut sums =
            self.landmarks.product(&product.weights, |moved| self.type_for(moved), product.monitor())?;
        let (rows, tiles) = (product.rows_to_mend(&sums), tiles::cheapest(product));
        // The next rung may gain little, so the one after it is the rival.
        let next = rung_from(self.rounds + 1).and_then(|rounds| rung_from(rounds + 1));
        if let Some(rounds) = next.filter(|&rounds| self.cost_at(rounds) < tiles.cost_of_mending(rows.len()))
        {
            run.note(|| format!("auto: {rank} landmarks missed the budget, which a sample had not shown"));
            self.rounds = rounds;
            return Ok(Step::again(self));
        }
        if !rows.is_empty() {
            run.note(|| {
                format!(
                    "auto: {} of the sums are too far from the landmarks, and come from tiles",
                    rows.len()
                )
            });
            tiles.mend(&mut sums, rows)?;
        }
        let found = product.write(RouteName::Nystrom, Precision::Double, &sums, sink)?;
        let landmarked = Some(Box::new(Landmarked { rank, sources: None, factors: None }));
        Ok(found.map_or(Step::SPENT, |answer| {
            Step::Answered(Answer { method: Some(Method::Pivoted), landmarked, ..answer })
        }))
    }
}
