//! `auto` with a budget: the quickest route that is certified.
//!
//! Each route forecasts its cost and its error from what the first pass saw, and the cheapest that
//! promises to meet the budget runs. Forecasts only steer: a certificate decides.

use super::first_pass::Sketch;
use super::forecast::ROUTES;
use super::{Choice, Goal, PlanContext};
use crate::certify::{Share, rounding};
use crate::linalg::roundoff;
use crate::methods::full::Short;
use crate::product::Terms;
use crate::routes::{Exact, Forecast, LargestTerms, LowRank, Requirements, Route, Shortened, Step};
use crate::{ErrorKind, Result};

#[derive(Clone, Copy)]
enum Way {
    Exact,
    Short(Short),
    LargestTerms,
    LowRank,
}

/// Every route that `auto` may take. They have equal shares of the failure probability.
const WAYS: [Way; ROUTES] = {
    let [single, int16, int8] = Short::ALL;
    [Way::Exact, Way::Short(single), Way::Short(int16), Way::Short(int8), Way::LargestTerms, Way::LowRank]
};

/// An approximation is hopeless unless the budget is this many times the rounding of its type.
const ROOM_ABOVE_ROUNDING: f64 = 2.0;

/// The limit of the worst row lies about this many times as far above the error as that of the whole.
const WORST_ROW_MARGIN: f64 = 2.5;

pub struct Auto<'p> {
    /// Those that have not been tried to the end.
    routes: Vec<Box<dyn Route<'p> + 'p>>,
    requirements: Requirements,
    notes: Vec<String>,
}

impl<'p> Auto<'p> {
    pub fn new(context: &PlanContext<'p>, goal: &Goal, mut sketch: Sketch, share: Share) -> Result<Self> {
        let (product, certifier) = (context.working_product(), &context.certifier);
        let norm = context.working_probes().map_or(0.0, |probes| probes.product_norm());
        let allowance = context.allowance(norm);
        let aim = if context.equilibrated.is_some() { allowance / WORST_ROW_MARGIN } else { allowance };
        let floor = rounding::probe_floor(&product.given) * product.mass
            + ROOM_ABOVE_ROUNDING * roundoff::unit(context.output.dtype) * norm;
        let (approximates, why_full) = match certifier.probes() {
            None => (false, "at this size and budget the exact product is the quickest"),
            Some(_) if allowance < floor => {
                (false, "the budget is too near rounding error for an approximation")
            }
            Some(_) => (true, "the rank that the budget needs would cost more than a full product"),
        };
        let dense_penalty =
            if goal.stays_sparse && !context.output.factors { product.costs().print_dense() } else { 0.0 };
        let requirements = Requirements { norm, allowance, aim, dense_penalty, why_full };
        let mut auto = Self { routes: Vec::new(), requirements, notes: Vec::new() };
        for (way, share) in WAYS.into_iter().zip(share.split::<ROUTES>()) {
            let route: Box<dyn Route> = match way {
                Way::Exact => Box::new(Exact(share)),
                Way::Short(_) if context.output.factors || certifier.probes().is_none() => continue,
                Way::Short(method) => Box::new(Shortened::new(method, context, &requirements, share)),
                Way::LargestTerms | Way::LowRank if !approximates => continue,
                // Factors should be thin, and no terms are as thin as singular pairs.
                Way::LargestTerms
                    if context.output.factors || product.given.measuring.terms == Terms::Any =>
                {
                    continue;
                }
                Way::LargestTerms => Box::new(LargestTerms::new(product, &requirements, share)),
                Way::LowRank => {
                    let rival = auto.cheapest(context).map_or(f64::MAX, |(_, forecast)| forecast.cost);
                    Box::new(LowRank::new(context, std::mem::take(&mut sketch), rival, share)?)
                }
            };
            auto.routes.push(route);
        }
        Ok(auto)
    }

    /// The place of the cheapest route that is forecast to meet the budget.
    fn cheapest(&self, context: &PlanContext) -> Option<(usize, Forecast)> {
        let forecasts =
            self.routes.iter().map(|route| route.forecast(context, &self.requirements)).enumerate();
        (forecasts.filter_map(|(place, forecast)| Some((place, forecast?))))
            .filter(|(_, forecast)| forecast.error <= self.requirements.allowance.max(0.0))
            .min_by(|(_, x), (_, y)| x.cost.total_cmp(&y.cost))
    }

    /// Runs the cheapest routes until one gives a choice.
    pub fn next_choice(&mut self, context: &mut PlanContext) -> Result<Choice> {
        loop {
            let (place, _) = self.cheapest(context).expect("the exact product is a route, and is final");
            let route = self.routes.remove(place);
            let is_last_resort = route.is_last_resort();
            match route.run(context, &self.requirements) {
                Ok(Step::Chosen(mut choice)) => {
                    choice.notes.extend_from_slice(&self.notes);
                    return Ok(choice);
                }
                Ok(Step::Advanced(route)) => self.routes.insert(place, route),
                Ok(Step::Spent) => {}
                Err(error) if error.kind() == ErrorKind::Memory && !is_last_resort => {
                    self.notes.push(format!(
                        "auto: a quicker route was given up, so more memory would give another result: {}",
                        error.marked()
                    ))
                }
                Err(error) => return Err(error),
            }
        }
    }
}
