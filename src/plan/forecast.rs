//! What a full product in a short arithmetic would cost, and the bound that probes would give it.
//!
//! Before the first pass the error is taken to be that on noise, which says how many probes the pass
//! should carry. Afterwards it is what the operands suggest.

use super::Request;
use crate::Shape;
use crate::certify::Certifier;
use crate::product::Costs;
use crate::simd::{Precision, Rates};

/// After a first pass, `auto` shares the failure probability equally among this many routes: four precisions, the
/// largest terms and a low rank.
pub const RANDOM_ROUTES: usize = 6;

/// The probes that a first pass may carry for `auto`. Fewer than 8 would save nothing.
pub const PROBE_COUNTS: [usize; 3] = [8, 16, crate::certify::Probes::USUAL_COUNT];

/// The stable rank of the error on noise, as a part of the product's rank.
const FLATNESS_OF_NOISE: f64 = 0.25;

#[derive(Clone, Copy)]
pub struct Probing {
    pub probes: usize,
    /// With that of the pass which draws the probes that are not at hand.
    pub cost: f64,
}

/// Those that `auto` may take for `request` on this processor, the finest first.
pub fn short_precisions(request: &Request) -> impl Iterator<Item = Precision> {
    Precision::SHORT
        .into_iter()
        .rev()
        .filter(|&precision| Rates::here().favours(precision) && request.allows(precision))
}

/// With the first of `bounds`, one for each number of probes, that is within `allowance`.
pub fn of_short(
    precision: Precision,
    costs: &Costs,
    at_hand: usize,
    mut bounds: impl Iterator<Item = (usize, f64)>,
    allowance: f64,
) -> Option<Probing> {
    let (probes, _) = bounds.find(|&(_, bound)| bound <= allowance)?;
    let drawing = if probes > at_hand { costs.sweep(probes - at_hand) } else { 0.0 };
    Some(Probing { probes, cost: costs.full(precision) + costs.probe_product(probes) + drawing })
}

/// The cheapest full product that would meet `tol` on noise, if integers round it `hardness` times as coarsely.
/// An absolute budget says nothing yet, so without `tol` f32 is taken to meet it.
pub fn on_noise(request: &Request, tol: Option<f64>, hardness: impl Fn(Precision) -> f64) -> Probing {
    let Request { operands, options, .. } = request;
    let (costs, Shape { m, n, p }) = (&operands.costs, operands.shape);
    let (risk, stable_rank) =
        (options.risk() / RANDOM_ROUTES as f64, FLATNESS_OF_NOISE * m.min(n).min(p) as f64);
    let short = short_precisions(request).filter_map(|precision| {
        let error =
            precision.error_on_noise() * if precision.is_integer() { hardness(precision) } else { 1.0 };
        let bound = |probes| error * Certifier::first_margin(probes, risk, stable_rank);
        let allowance = tol.or((precision == Precision::Single).then_some(f64::INFINITY))?;
        of_short(
            precision,
            costs,
            0,
            PROBE_COUNTS.into_iter().filter(|_| error <= allowance).map(|probes| (probes, bound(probes))),
            allowance,
        )
    });
    let exact = Probing { probes: 0, cost: costs.sweep(0) + costs.exact };
    short.fold(exact, |best, other| if other.cost < best.cost { other } else { best })
}
