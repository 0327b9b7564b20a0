//! A full product as a route.

use super::low_rank::cost_of_rank;
use super::{Forecast, Route, Stakes, Step};
use crate::Result;
use crate::methods::full::Full;
use crate::plan::Bench;

/// How far the certified limit may lie above the typical error: the probes' margin, and as much
/// again for data that rounds worse than noise does.
const MARGIN: f64 = 3.0;

pub struct FullRoute(pub Full);

impl Route for FullRoute {
    fn forecast(&self, bench: &Bench, stakes: &Stakes) -> Option<Forecast> {
        let (product, costs) = (bench.product, bench.product.costs());
        let cost = match self.0 {
            // A and B are free, but as factors they are no use unless half their width would not do.
            Full::Exact if bench.output.factors => match product.shape().n {
                n if n == product.full_rank() => cost_of_rank(product, 0, n / 2),
                _ => f64::MAX,
            },
            Full::Exact => costs.exact,
            Full::Single if bench.output.factors || bench.certifier.probes().is_none() => return None,
            Full::Single => costs.single + stakes.dense_penalty,
        };
        Some(Forecast { cost, error: MARGIN * self.0.typical_error(product, stakes.norm) })
    }

    fn run(&mut self, bench: &mut Bench, stakes: &Stakes) -> Result<Step> {
        let enough = match self.0 {
            Full::Exact => "",
            Full::Single => ", and f32 is accurate enough",
        };
        Ok(Step::Chosen(
            bench.full(self.0, stakes.share)?.noting(format!("auto: {}{enough}", stakes.why_full)),
        ))
    }

    fn is_last_resort(&self) -> bool {
        self.0 == Full::Exact
    }
}
