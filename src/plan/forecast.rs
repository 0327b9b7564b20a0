//! What a full product in a short arithmetic would cost, and the limit that probes would give it.
//!
//! Before the first pass the error is taken to be that on noise, which says how many probes the pass
//! should carry. Afterwards it is what the operands suggest.

use crate::certify::Certifier;
use crate::methods::full::Short;
use crate::product::{Costs, Operands};
use crate::simd::integers::Bits;
use crate::{Options, Shape};

/// `auto` shares the failure probability equally among this many routes.
pub const ROUTES: usize = 6;

/// The probes that a first pass may carry for `auto`. Fewer than 8 would save nothing.
pub const PROBE_COUNTS: [usize; 3] = [8, 16, crate::certify::Probes::USUAL_COUNT];

/// The stable rank of the error on noise, as a part of the product's rank.
const FLATNESS_OF_NOISE: f64 = 0.25;

#[derive(Clone, Copy)]
pub struct Probing {
    pub probes: usize,
    /// With that of the pass which draws the probes that are not at hand.
    pub cost: f64,
    pub limit: f64,
}

/// With the first of `limits`, one for each number of probes, that is within `allowance`.
pub fn of_short(
    method: Short,
    costs: &Costs,
    at_hand: usize,
    mut limits: impl Iterator<Item = (usize, f64)>,
    allowance: f64,
) -> Option<Probing> {
    let (probes, limit) = limits.find(|&(_, limit)| limit <= allowance)?;
    let drawing = if probes > at_hand { costs.sweep(probes - at_hand) } else { 0.0 };
    Some(Probing { probes, cost: method.cost(costs, probes)? + drawing, limit })
}

/// The cheapest full product that would meet `tol` on noise, if integers round it `hardness` times as coarsely.
/// An absolute budget says nothing yet, so without `tol` f32 is taken to meet it.
pub fn on_noise(
    operands: &Operands,
    options: &Options,
    tol: Option<f64>,
    hardness: impl Fn(Bits) -> f64,
) -> Probing {
    let (costs, Shape { m, n, p }) = (&operands.costs, operands.shape);
    let (risk, stable_rank) = (options.risk() / ROUTES as f64, FLATNESS_OF_NOISE * m.min(n).min(p) as f64);
    let short = Short::ALL.into_iter().filter_map(|method| {
        let error =
            method.error_on_noise() * if let Short::Rounded(bits) = method { hardness(bits) } else { 1.0 };
        let limit = |probes| error * Certifier::first_margin(probes, risk, stable_rank);
        let allowance = tol.or((method == Short::Single).then_some(f64::INFINITY))?;
        of_short(
            method,
            costs,
            0,
            PROBE_COUNTS.into_iter().filter(|_| error <= allowance).map(|probes| (probes, limit(probes))),
            allowance,
        )
    });
    let exact = Probing { probes: 0, cost: costs.sweep(0) + costs.exact, limit: 0.0 };
    short.fold(exact, |best, other| if other.cost < best.cost { other } else { best })
}
