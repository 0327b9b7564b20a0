//! Looks at a sample of the operands, to forecast each pass and the routes that would follow a first pass.

use std::iter::once;
use std::sync::Arc;

use super::expectation::Expectation;
use super::pass::Pass;
use super::rescaled::Exponents;
use super::{OnePass, TermScaling};
use crate::certify::{Certificate, Probes};
use crate::gemm::{Balance, FloatTerms, VectorProduct};
use crate::io::sink::Sink;
use crate::plan::forecast::{PROBE_COUNTS, on_noise};
use crate::plan::{Request, Route, Routes, Run, Step};
use crate::simd::Precision;
use crate::simd::integers::{Integers, Isa};
use crate::{Matrix, Result, Shape};

/// Each product with dither takes this part of the failure probability that is left.
const DITHER_SHARE: f64 = 0.125;

/// The operands are sampled a few times at most, for no more than this part of the cost in 16 bits.
const SAMPLING_SHARE: f64 = 0.03;
const MOST_SAMPLES: usize = 4;

/// Terms are balanced if that costs at most this part, and shrinks ‖A‖‖B‖ by this factor.
const BALANCING_SHARE: f64 = 0.1;
const WORTH_BALANCING: f64 = 1.3;

/// What the routes with probes take on any product, in flops of the f64 microkernel. Below five times that, they are
/// not worth a forecast.
const START_PROBING: f64 = 3e7;
const WORTH_COMPARING: f64 = 5.0 * START_PROBING;

/// Where probes are less than this part of the cost they are worth it: they need no dither, narrow the
/// interval, and show more of the product's rank than a sample does.
const NEGLIGIBLE_PROBING: f64 = 0.075;

/// Under a budget for each row, probes need about this many times the room, and this many sweeps.
const PROBED_ROW_MARGIN: f64 = 2.5;
const SWEEPS_FOR_ROWS: f64 = 4.0;

/// A bound may come out this much above its forecast, and a miss wastes the whole pass.
const FORECAST_MARGIN: f64 = 1.07;

/// Few rows are weaker than a typical one by more than 1 + this/√p.
const SPREAD_OF_ROWS: f64 = 3.0;

/// A sample of the product is taken if a low rank would be this many times as quick.
const WORTH_A_RANK_SAMPLE: f64 = 1.5;

/// A pass is only forecast to meet the budget, where a prepared form is checked before it is multiplied. So it must
/// look this many times as quick.
const RISK_OF_A_MISS: f64 = 1.5;

struct Sampling(Exponents);

/// A pass that should meet the budget.
struct Forecast {
    pass: Pass,
    bound_over_budget: f64,
    terms: Option<Arc<TermScaling>>,
}

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    if run.request.is_dense_and_left_to_auto() && !VectorProduct::suits_one_by_one(run.request.operands.shape)
    {
        routes.push(Box::new(Sampling(Exponents::default())));
    }
    Ok(())
}

impl<'r> Route<'r> for Sampling {
    /// That of the cheapest pass that the sample could lead to.
    fn cost(&self, run: &Run<'r>) -> Option<f64> {
        let Request { options, operands, .. } = run.request;
        let may_meet = |precision: Precision| {
            options.abs_tol.is_some() || options.tol >= Some(precision.error_on_noise())
        };
        let passes = || {
            Pass::all(run.request, &run.request.sides())
                .filter(|pass| may_meet(pass.precision))
                .map(|pass| pass.cost(run.request))
                .reduce(f64::min)
        };
        // Only a prepared form could cost less, so otherwise the figure does not matter.
        match operands.a.is_prepared() || operands.b.is_prepared() {
            _ if run.bound_over_forecast.is_infinite() => None,
            true => passes().map(|cost| RISK_OF_A_MISS * cost),
            false => Some(operands.costs.exact),
        }
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, _: &mut dyn Sink) -> Result<Step<'r>> {
        let (request, sides) = (run.request, self.0.sides(run.request));
        let Request { operands, options, .. } = request;
        let (shape, costs) = (operands.shape, &operands.costs);
        let typical_cost = costs.full(Precision::Int16).min(costs.full(Precision::Single));
        let samples = (SAMPLING_SHARE * typical_cost / Expectation::COST_OF_A_SAMPLE) as usize;
        // An absolute budget means nothing without the size of the numbers.
        let samples = samples.clamp(options.abs_tol.is_some().into(), MOST_SAMPLES);
        let sampled =
            |balance: Option<&[f32]>| Expectation::of_samples(&sides, operands.symmetric, samples, balance);
        let Some(mut expected) = (if samples == 0 {
            Some(Expectation::of_noise(shape, operands.symmetric))
        } else {
            sampled(None)
        }) else {
            let scaled = Exponents::of(request).filter(|&exponents| exponents != self.0);
            return Ok(scaled.map_or(Step::SPENT, |exponents| Step::again(Box::new(Self(exponents)))));
        };
        let risk = DITHER_SHARE * run.share.size();
        let forecasts_on =
            |expected: &Expectation| forecasts(request, Pass::all(request, &sides), expected, risk);
        let least_cost = |forecasts: &[Forecast]| {
            forecasts.iter().map(|it| it.pass.cost(request)).fold(f64::MAX, f64::min)
        };
        let with_terms = |forecasts: Vec<Forecast>, terms: TermScaling| {
            let (terms, integers) =
                (Arc::new(terms), forecasts.into_iter().filter(|it| it.pass.precision.is_integer()));
            integers.map(move |it| Forecast { terms: Some(terms.clone()), ..it })
        };
        let mut passes = forecasts_on(&expected);

        let may_scale = samples > 0
            && !operands.symmetric
            && Balance::COST_A_TERM * shape.n as f64 <= BALANCING_SHARE * typical_cost;
        if may_scale && least_cost(&forecasts_on(&expected.at_best(shape))) < least_cost(&passes) {
            let sizes = Balance::sampled_sizes(&sides);
            let mut scaling = TermScaling { factors: vec![1.0; shape.n], shrinkage: 1.0, in_floats: None };
            if let (balance, shrinkage @ WORTH_BALANCING..) = Balance::of_sizes(&sizes)
                && let Some(balanced) = sampled(Some(&balance.narrowed()))
            {
                scaling = TermScaling { factors: balance.narrowed(), shrinkage, in_floats: None };
                expected = balanced;
                passes.retain(|it| !it.pass.precision.is_integer());
                passes.extend(with_terms(forecasts_on(&expected), scaling.clone()));
            }
            let mixed = Pass::all(request, &sides)
                .filter(|pass| pass.precision == Precision::Int8 && FloatTerms::cost(shape).is_some())
                .map(Pass::with_float_terms)
                .find(|pass| pass.cost(request) < least_cost(&passes));
            if let Some(mixed) = mixed {
                let powers = Vec::from_iter(sizes[0].iter().zip(&sizes[1]).map(|(of_a, of_b)| of_a * of_b));
                scaling
                    .in_floats
                    .insert(FloatTerms::largest(&powers))
                    .iter()
                    .for_each(|&term| scaling.factors[term] = 0.0);
                if let Some(rest) = sampled(Some(&scaling.factors)) {
                    let rest = rest.within_product_of(&expected);
                    passes.extend(with_terms(forecasts(request, once(mixed), &rest, risk), scaling));
                }
            }
        }

        let (least, mut rival) = (least_cost(&passes), f64::MAX);
        // After a first pass, such numbers would be multiplied in f64.
        if costs.exact > WORTH_COMPARING && self.0 == Exponents::default() {
            rival = cost_with_first_pass(request, &sides, &expected);
        }
        if least < rival
            && request.ranks.shows_structure(operands, options, least / WORTH_A_RANK_SAMPLE - START_PROBING)
        {
            rival = 0.0;
        }
        run.cost_with_first_pass = rival;
        let route = |Forecast { pass, bound_over_budget, terms }| -> Box<dyn Route<'r>> {
            let share = run.share.take(if pass.precision.is_integer() { DITHER_SHARE } else { 0.0 });
            Box::new(OnePass { pass, bound_over_budget, terms, exponents: self.0, share })
        };
        Ok(Step::Replaced(passes.into_iter().rev().filter(|_| least < rival).map(route).collect()))
    }
}

/// The finest first. Each is cheaper than the one before.
fn forecasts(
    request: &Request,
    passes: impl Iterator<Item = Pass>,
    expected: &Expectation,
    risk: f64,
) -> Vec<Forecast> {
    let (shape @ Shape { m, p, .. }, dtype) = (request.operands.shape, request.output.dtype);
    let (budget, mut forecasts, mut dearest) = (request.budget.expect("a budget"), Vec::new(), f64::INFINITY);
    for pass in passes {
        let (cost, run, rows) = (pass.cost(request), expected.runs(pass, shape), m as f64);
        if cost >= dearest {
            continue;
        }
        let certificate = if budget.per_row {
            let [of_a, of_b] = run.sides;
            let bounds = pass.for_rows(std::iter::repeat_n(of_b, pass.runs()));
            let bound =
                bounds.of(run.count * of_a.entries / rows, run.count * of_a.steps / rows, risk / rows);
            let weak_row = expected.norm / (1.0 + SPREAD_OF_ROWS / (p as f64).sqrt());
            Certificate::of_bound(bound, weak_row.powi(2) / rows, dtype, p as f64)
        } else {
            Certificate::of_bound(pass.bound(once(run), risk), expected.norm.powi(2), dtype, rows * p as f64)
        };
        let bound_over_budget =
            budget.bound_over_budget(certificate.relative.upper, certificate.absolute.upper);
        if FORECAST_MARGIN * bound_over_budget <= 1.0 {
            forecasts.push(Forecast { pass, bound_over_budget, terms: None });
            dearest = cost;
        }
    }
    forecasts
}

/// That of the cheapest full product after a first pass, or less where its probes are worth having.
fn cost_with_first_pass(request: &Request, sides: &[Matrix; 2], expected: &Expectation) -> f64 {
    let (Request { operands, options, .. }, costs) = (request, &request.operands.costs);
    let tol = options.tol.unwrap_or(0.0).max(options.abs_tol.unwrap_or(0.0) / expected.norm);
    let tol = if options.per_row { tol / PROBED_ROW_MARGIN } else { tol };
    let probed = on_noise(request, Some(tol), |precision| expected.hardness(precision, operands.shape)).cost;
    let on_integers = || {
        let ranges = [sides[0].integer_range_of_a_few()?, sides[1].integer_range_of_a_few()?];
        Some(2.0 * costs.sweep(0) + costs.full(Integers::exact(Isa::best(), &ranges)?.precision()))
    };
    // A first pass waits on memory, and takes about twice its flops.
    let cost = START_PROBING
        + request.cost_of_seed()
        + costs.sweep(0)
        + probed.min(on_integers().unwrap_or(f64::INFINITY));
    match options.per_row {
        true => cost + SWEEPS_FOR_ROWS * costs.sweep(Probes::USUAL_COUNT),
        false => cost
            .min((costs.sweep(PROBE_COUNTS[0]) + costs.probe_product(PROBE_COUNTS[0])) / NEGLIGIBLE_PROBING),
    }
}
