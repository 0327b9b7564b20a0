//! Whether `auto` tries a product of one pass before any other route, and in which arithmetics.

use std::iter::once;

use super::expectation::{Balance, Expectation};
use super::forecast::{PROBE_COUNTS, on_noise};
use super::rank_sample::RankSample;
use crate::certify::norms::Certificate;
use crate::methods::full::one_pass::{Arithmetic, OnePass};
use crate::product::{Operands, Rate};
use crate::simd::integers::{Bits, Integers, Isa};
use crate::{Dtype, Matrix, Options, Shape, memory};

/// The operands are sampled a few times at most, for no more than this part of the cost in 16 bits.
const SAMPLING_SHARE: f64 = 0.03;
const MOST_SAMPLES: usize = 4;

/// Terms are balanced if that costs at most this part, and shrinks ‖A‖‖B‖ by this factor.
const BALANCING_SHARE: f64 = 0.1;
const WORTH_BALANCING: f64 = 1.3;

/// What the routes with probes take on any product, in flops of the f64 kernel. Below five times that, they are
/// not worth a forecast.
const START_PROBING: f64 = 3e7;
const WORTH_COMPARING: f64 = 5.0 * START_PROBING;

/// Where probes are less than this part of the cost they are worth it: they need no dither, narrow the
/// interval, and show more of the product's rank than a sample does.
const NEGLIGIBLE_PROBING: f64 = 0.075;

/// A limit may come out this much above its forecast, and a miss wastes the whole pass.
const FORECAST_ROOM: f64 = 1.07;

/// A sample of the product is taken if a low rank would be this many times as quick.
const WORTH_A_RANK_SAMPLE: f64 = 1.5;

/// XXᵀ is held whole and mirrored. Past this size that takes this many terms to repay.
const SMALL_SQUARE_BYTES: f64 = (32 << 20) as f64;
const WORTH_MIRRORING: usize = 1024;

#[derive(Clone, Copy)]
pub struct Attempt {
    pub pass: OnePass,
    /// The forecast of its limit, over what the budget allows.
    pub excess: f64,
    cost: f64,
}

pub struct OnePassPlan {
    /// Each is finer and dearer than the one before, and should meet the budget.
    pub attempts: Vec<Attempt>,
    pub balance: Option<Balance>,
}

impl OnePassPlan {
    /// `sides` are A and Bᵀ. Each attempt that is random may fail with probability `risk`. `None` leaves
    /// the product to the routes with probes.
    pub fn new(
        operands: &Operands,
        sides: &[Matrix; 2],
        options: &Options,
        risk: f64,
        ranks: &RankSample,
    ) -> Option<Self> {
        let (shape @ Shape { m, n, .. }, dtype, costs) =
            (operands.shape, operands.result_type(options), &operands.costs);
        let square_bytes = dtype.bytes() as f64 * m as f64 * m as f64;
        if operands.symmetric
            && square_bytes > SMALL_SQUARE_BYTES
            && (n < WORTH_MIRRORING || !memory::fits(3.0 * square_bytes))
        {
            return None;
        }
        let typical_cost = costs.full(Rate::Integers(Bits::Sixteen)).min(costs.full(Rate::Single));
        let samples = (SAMPLING_SHARE * typical_cost / Expectation::COST_OF_A_SAMPLE) as usize;
        // An absolute budget means nothing without the size of the numbers.
        let samples = samples.clamp(options.abs_tol.is_some().into(), MOST_SAMPLES);
        let sampled = |balance| Expectation::of_samples(sides, operands.symmetric, samples, balance);
        let attempts_on = |expected: &Expectation| attempts(operands, sides, expected, options, dtype, risk);
        let mut expected =
            if samples == 0 { Expectation::of_noise(shape, operands.symmetric) } else { sampled(None)? };
        let mut plan = Self { attempts: attempts_on(&expected), balance: None };

        let cost_of = |attempts: &[Attempt]| attempts.first().map_or(f64::INFINITY, |attempt| attempt.cost);
        let may_balance = samples > 0
            && !operands.symmetric
            && Balance::COST_A_TERM * n as f64 <= BALANCING_SHARE * typical_cost;
        let at_best = expected.at_best(shape);
        if may_balance && cost_of(&attempts_on(&at_best)) < cost_of(&plan.attempts) {
            let balance =
                Some(Balance::of_samples(sides)).filter(|balance| balance.shrinkage >= WORTH_BALANCING);
            if let Some(balanced) = balance
                .as_ref()
                .and_then(|it| Expectation::of_samples(sides, false, samples, Some(&it.factors)))
            {
                let rounded = attempts_on(&balanced)
                    .into_iter()
                    .filter(|it| matches!(it.pass.arithmetic, Arithmetic::Dithered(_)));
                plan.attempts.retain(|it| !matches!(it.pass.arithmetic, Arithmetic::Dithered(_)));
                plan.attempts.splice(0..0, rounded);
                (plan.balance, expected) = (balance, balanced);
            }
        }
        if costs.exact > WORTH_COMPARING {
            let probing = costs.sweep(PROBE_COUNTS[0]) + costs.probe_product(PROBE_COUNTS[0]);
            let rival =
                cost_with_probes(operands, sides, &expected, options).min(probing / NEGLIGIBLE_PROBING);
            plan.attempts.retain(|attempt| attempt.cost < rival);
        }
        let cost = plan.attempts.first()?.cost / WORTH_A_RANK_SAMPLE - START_PROBING;
        (!ranks.shows_structure(operands, options, cost)).then_some(plan)
    }
}

fn attempts(
    operands: &Operands,
    sides: &[Matrix; 2],
    expected: &Expectation,
    options: &Options,
    dtype: Dtype,
    risk: f64,
) -> Vec<Attempt> {
    let (shape, mut attempts) = (operands.shape, Vec::<Attempt>::new());
    for arithmetic in Arithmetic::ALL.into_iter().rev() {
        let pass = OnePass::new(arithmetic, operands, sides, dtype);
        let Some(cost) =
            pass.cost(operands).filter(|&cost| attempts.last().is_none_or(|finer| cost < finer.cost))
        else {
            continue;
        };
        let limit = pass.limit(once(expected.runs(pass, shape)), risk);
        let excess = Certificate::new(limit, expected.norm.powi(2), dtype, shape).excess(options);
        attempts.extend((FORECAST_ROOM * excess <= 1.0).then_some(Attempt { pass, excess, cost }));
    }
    attempts.reverse();
    attempts
}

/// That of the cheapest full product after a first pass.
fn cost_with_probes(
    operands: &Operands,
    sides: &[Matrix; 2],
    expected: &Expectation,
    options: &Options,
) -> f64 {
    let tol = options.tol.unwrap_or(0.0).max(options.abs_tol.unwrap_or(0.0) / expected.norm);
    let probed = on_noise(operands, options, Some(tol), |bits| expected.hardness(bits, operands.shape)).cost;
    let exact = || {
        let kernel = Integers::exact(
            Isa::best(),
            &[sides[0].integer_range_of_a_few()?, sides[1].integer_range_of_a_few()?],
        )?;
        Some(2.0 * operands.costs.sweep(0) + operands.costs.full(Rate::Integers(kernel.bits())))
    };
    // A first pass waits on memory, and takes about twice its flops.
    START_PROBING + operands.costs.sweep(0) + probed.min(exact().unwrap_or(f64::INFINITY))
}
