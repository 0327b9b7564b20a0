//! The study of one product.

use ndarray::s;

use super::study::Variant;
use super::trials::{self, Trial, is_random, median, timed};
use super::{Advice, Comparison, Row, Study};
use crate::api::report::SCHEMA;
use crate::api::spelling::FACTORS;
use crate::gemm::FullProduct;
use crate::io::sink::Discard;
use crate::job::{self, Outcome};
use crate::matrix::pieces;
use crate::plan::{Delivery, Order};
use crate::product::{Operands, Product, Terms};
use crate::simd::{Microkernel, Precision};
use crate::threads::DefaultFloatMode;
use crate::{Dtype, ErrorKind, Matrix, Method, Options, Result, Shape, Task, memory};

// Limits on what is worth the wait, in the flops of `Costs`.
const MOST_EXACT: f64 = 3e12;
const MOST_FOR_SPECTRUM: f64 = 5e9;
const MOST_A_RUN: f64 = 1e10;
const TRIALS_UP_TO: [(usize, f64); 2] = [(5, 5e8), (3, 2e9)];
const MOST_TIMED_THRICE: f64 = 2e10;
/// Above this cost, the exact product is timed once, as it is computed for the errors.
const MOST_TIMED_AGAIN: f64 = 1e10;
/// A product with more entries is compared as factors.
const MOST_FORMED: f64 = 2e9;

/// Without a budget, the advice is for this one.
const USUAL_TOL: f64 = 1e-2;

/// Runs each method at each k as [`multiply`](crate::multiply) would, certificate included.
///
/// Trial t has the options' seed plus t. Errors are computed outright where the exact product is
/// affordable. A study that is cancelled gives the rows that it has finished, if there are any.
pub fn run<'a>(
    a: impl Into<Matrix<'a>>,
    b: impl Into<Matrix<'a>>,
    study: &Study,
    options: &Options,
) -> Result<Comparison> {
    let _mode = DefaultFloatMode::enter();
    options.check(Task::Compare)?;
    let given = Operands::new(a.into(), b.into())?.with_gaps_handled(options)?;
    let operands = given.clone().measured(options, Terms::Any)?;
    let (shape @ Shape { m, n, p }, costs) = (given.shape, operands.costs);
    let dense = m as f64 * p as f64 <= MOST_FORMED;
    let ks = study.ks_or(usual_ks(&operands), n)?;
    let largest_run = costs.sweep(2 * ks[ks.len() - 1]) + costs.form(ks[ks.len() - 1]) * f64::from(dense);
    let trials =
        TRIALS_UP_TO.into_iter().find(|&(_, cost)| largest_run < cost).map_or(1, |(trials, _)| trials);
    let trials = study.trials_or(trials)?;
    let affordable = dense && costs.outright() <= MOST_EXACT;
    let variants = study.variants_or(&practical_variants(&operands, affordable))?;

    let mut notes = operands.notes();
    let reference = Product::survey(operands, options.monitor.silent())?;
    options.monitor.show("computing the exact product", None)?;
    let (kept, seconds_to_keep) = timed(|| if affordable { reference.keep_entries() } else { Ok(()) });
    kept?;
    let runner = Runner { given: &given, reference: &reference, options, dense };
    let is_timed = costs.exact > MOST_TIMED_AGAIN
        && reference.kept_entries().is_some()
        && reference.largest_integer_sum().is_none();
    let exact_seconds = if is_timed { seconds_to_keep } else { runner.exact_seconds(affordable)? };
    let reference_dtype = reference_dtype(&given, options);
    let reference_seconds = match reference_dtype {
        Dtype::F32 => runner.f32_seconds(affordable)?,
        Dtype::F64 => exact_seconds,
    };
    if reference.kept_entries().is_none() {
        notes.push("the exact product is too large to keep, so errors are estimates".into());
    }
    notes.extend(
        (!affordable).then(|| "the time of the exact product is scaled up from a few of its rows".into()),
    );
    notes.extend(
        (!dense).then(|| format!("the product is too large to form, so times are those of {FACTORS}")),
    );
    options.monitor.show("finding the best errors possible", None)?;
    let spectrum_is_cheap = m as f64 * p as f64 * m.min(p) as f64 <= MOST_FOR_SPECTRUM;
    let best = spectrum_is_cheap.then(|| trials::best_errors(&reference, &ks)).transpose()?.flatten();

    let places = |method: Method| 0..if method.is_full() { 1 } else { ks.len() };
    let cases = Vec::from_iter(
        variants.iter().flat_map(|&variant| places(variant.0).map(move |place| (variant, place))),
    );
    let mut rows = Vec::new();
    for (done, &(variant @ (method, _), place)) in cases.iter().enumerate() {
        let k = if method.is_full() { n } else { ks[place] };
        // A cancelled trial ends the loop below.
        drop(options.monitor.show(&format!("{method} at k = {k}"), Some(done as f64 / cases.len() as f64)));
        if costs.outright_is_cheap() {
            // So short a run would mostly time cold caches. Any failure comes up again below.
            drop(runner.trial(variant, k, 0));
        }
        let trial = |trial| match method == Method::Exact
            && is_timed
            && options.dtype != Some(Dtype::F32)
            && !given.a.is_narrow()
        {
            true => Ok(Trial { relative: 0.0, db: f64::NEG_INFINITY, seconds: exact_seconds }),
            false => runner.trial(variant, k, trial),
        };
        let runs = (0..if is_random(method) { trials } else { 1 }).map(trial);
        match runs.collect::<Result<Vec<_>>>() {
            Ok(mut runs) => {
                runs.iter_mut()
                    .filter(|_| method == Method::Exact)
                    .for_each(|run| run.seconds = exact_seconds);
                rows.push(trials::row(
                    variant,
                    k,
                    &runs,
                    reference_seconds,
                    best.as_ref().map(|best| best[place]),
                ));
            }
            Err(error)
                if !rows.is_empty() && matches!(error.kind(), ErrorKind::Memory | ErrorKind::Overflow) =>
            {
                notes.push(format!("left out {method} at k = {k}: {}", error.marked()));
            }
            Err(error) if !rows.is_empty() && error.kind() == ErrorKind::Cancelled => break,
            Err(error) => return Err(error),
        }
    }
    let budget = if options.has_budget() { options.clone() } else { options.clone().tol(USUAL_TOL) };
    let advice = options.monitor.show("finding the quickest way to meet the budget", None);
    let advice = match advice.and_then(|()| runner.advise(&budget, &rows, study.methods.is_empty())) {
        Err(error) if error.kind() == ErrorKind::Cancelled => None,
        Err(error) if !options.has_budget() => {
            notes.push(format!("no advice: {}", error.marked()));
            None
        }
        advice => advice?,
    };
    let is_complete = options.monitor.check().is_ok();
    notes.extend((!is_complete).then(|| format!("interrupted after {} of {} rows", rows.len(), cases.len())));
    let notes = options.spelling.apply_to_all(&notes);
    Ok(Comparison {
        schema: SCHEMA,
        shape,
        rows,
        exact_seconds,
        reference_seconds,
        reference_dtype,
        advice,
        notes,
        is_complete,
        is_paper_study: false,
    })
}

/// Whoever has f32 operands would multiply them in f32, about twice as fast as in f64. The kernels
/// for sparse and very thin operands have no such form to time.
fn reference_dtype(given: &Operands, options: &Options) -> Dtype {
    match FullProduct::is_packed(&given.a, &given.b) && options.dtype != Some(Dtype::F64) {
        true => Operands::usual_type_of(&given.a, &given.b),
        false => Dtype::F64,
    }
}

/// Up to six powers of two, or four for a large product, ending where a run would stop paying or stop being quick.
fn usual_ks(operands: &Operands) -> Vec<usize> {
    let (Shape { m, n, p }, costs) = (operands.shape, operands.costs);
    let useful = if n <= 64 { n - 1 } else { (n / 4).min(m.max(p)).max(32) };
    let quick = |k: usize| k <= 8 || costs.sweep(2 * k) + costs.factorise(k) <= MOST_A_RUN;
    let ks = Vec::from_iter((0..=8).map(|power| 1 << power).filter(|&k| k == 1 || k <= useful && quick(k)));
    ks[ks.len().saturating_sub(if costs.exact > MOST_TIMED_AGAIN { 4 } else { 6 })..].into()
}

fn practical_variants(operands: &Operands, full_is_affordable: bool) -> Vec<Variant> {
    use Method::{
        Countsketch, Determinantal, Exact, Forward, Greedy, Importance, Int8, Int16, Jl, Lowrank, Pivoted,
        Single,
    };
    let small = operands.shape.n <= 256 && operands.costs.outright_is_cheap();
    let sparse = operands.a.is_sparse() || operands.b.is_sparse();
    let mut methods = vec![Greedy, Importance, Pivoted, Forward];
    methods.extend(small.then_some(Determinantal));
    methods.extend([if sparse { Countsketch } else { Jl }, Lowrank]);
    methods.extend([Int8, Int16, Single].into_iter().filter(|_| full_is_affordable && !sparse));
    methods.extend(full_is_affordable.then_some(Exact));
    methods.into_iter().map(|method| (method, method.default_weights())).collect()
}

struct Runner<'b> {
    given: &'b Operands<'b>,
    /// The product that the measure makes of them.
    reference: &'b Product<'b>,
    options: &'b Options,
    dense: bool,
}

impl Runner<'_> {
    fn run(&self, (method, weights): Variant, options: Options) -> Result<(Outcome, f64)> {
        let Operands { a, b, .. } = self.given.clone();
        let options = options.method(method).weights(weights).selection(None).silent();
        let dense = self.dense || method.is_full();
        let order = match dense {
            true => Order { task: Task::Multiply, dense, delivery: Delivery::Always },
            false => Order { task: Task::Factorize, dense, delivery: Delivery::Never },
        };
        let (outcome, seconds) = timed(|| job::run(order, a, b, &options, &mut Discard));
        Ok((outcome?, seconds))
    }

    fn trial(&self, variant: Variant, k: usize, trial: usize) -> Result<Trial> {
        let options = self.options.clone().k(k).tol(None).abs_tol(None);
        let (job, seconds) = self.run(variant, options.seed(self.options.seed.wrapping_add(trial as u64)))?;
        let is_comparable =
            self.reference.kept_entries().is_some() && self.reference.given.measuring.terms == Terms::Own;
        match job.candidate.as_ref().filter(|_| is_comparable) {
            Some(candidate) => Trial::of(candidate, self.reference, job.report.dtype, seconds),
            None => Ok(Trial::new(&job.report.error, seconds)),
        }
    }

    fn exact_seconds(&self, affordable: bool) -> Result<f64> {
        let Shape { m, n, p } = self.reference.shape();
        if affordable {
            let runs = (0..self.timed_runs()).map(|_| Ok(self.trial((Method::Exact, None), n, 0)?.seconds));
            return Ok(median(runs.collect::<Result<Vec<_>>>()?));
        }
        let engine = self.reference.reference();
        let rows = engine.slab_rows(size_of::<f64>());
        memory::require(8.0 * rows as f64 * p as f64, "a few rows of the product")?;
        let mut slab = memory::zeros(rows, p);
        // The first run pays for touching the memory.
        let mut fill = || engine.fill(0..rows, slab.view_mut(), &self.reference.monitor);
        fill()?;
        let (filled, seconds) = timed(fill);
        filled.map(|()| seconds * m as f64 / rows as f64)
    }

    /// The time of the product in f32 with no certificate. Unless it is `affordable`, one slab stands for all.
    fn f32_seconds(&self, affordable: bool) -> Result<f64> {
        let Shape { m, p, .. } = self.reference.shape();
        let Operands { a, b, symmetric, .. } = &self.reference.given;
        let new_engine =
            || FullProduct::new(a.clone(), b.clone(), Microkernel::plain(Precision::Single), *symmetric);
        let engine = new_engine();
        let slab_rows = engine.slab_rows(size_of::<f32>()).min(m);
        memory::require(size_of::<f32>() as f64 * slab_rows as f64 * p as f64, "a few rows of the product")?;
        let mut slab = memory::zeros::<f32>(slab_rows, p);
        let mut fill = |engine: &FullProduct, count: usize| {
            pieces(0..count, slab_rows).try_for_each(|rows| {
                let out = slab.slice_mut(s![..rows.len(), ..]);
                engine.fill_narrow(rows, out, &self.reference.monitor)
            })
        };
        // The first run pays for touching the memory.
        fill(&engine, slab_rows)?;
        if !affordable {
            let (filled, seconds) = timed(|| fill(&engine, slab_rows));
            return filled.map(|()| seconds * m as f64 / slab_rows as f64);
        }
        drop(engine);
        let runs = (0..self.timed_runs()).map(|_| {
            let (filled, seconds) = timed(|| fill(&new_engine(), m));
            filled.map(|()| seconds)
        });
        Ok(median(runs.collect::<Result<Vec<_>>>()?))
    }

    /// How often a full product is timed, for a median.
    fn timed_runs(&self) -> usize {
        if self.reference.costs().exact < MOST_TIMED_THRICE { 3 } else { 1 }
    }

    /// Runs the search of the quickest row within the budget, and that of `auto`.
    fn advise(&self, budget: &Options, rows: &[Row], any_method: bool) -> Result<Option<Advice>> {
        let within = rows.iter().filter(|row| budget.tol.is_some_and(|tol| row.relative_error <= tol));
        let quickest =
            within.min_by(|x, y| x.seconds.total_cmp(&y.seconds)).map(|row| (row.method, row.weights));
        let mut found: Option<Advice> = None;
        for variant @ (method, weights) in quickest.into_iter().chain([(Method::Auto, None)]) {
            if found.is_some() && !any_method {
                break;
            }
            let (job, seconds) = match self.run(variant, budget.clone().k(None)) {
                Err(_) if method != Method::Auto => continue,
                outcome => outcome?,
            };
            // Timings are noisy and `auto` adapts to other data, so it wins a near tie.
            if job.report.within_budget() && found.as_ref().is_none_or(|other| seconds < 1.2 * other.seconds)
            {
                let weights = weights.filter(|_| weights != method.default_weights());
                let (ran, k) = (job.report.method.unwrap_or(method), job.report.k.unwrap_or_default());
                found = Some(Advice {
                    method,
                    weights,
                    ran,
                    k,
                    tol: budget.tol,
                    seconds,
                    as_factors: !self.dense,
                });
            }
        }
        Ok(found)
    }
}
