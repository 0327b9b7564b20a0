//! The experiment in Belabbas and Wolfe's paper.

use std::sync::atomic::{AtomicUsize, Ordering};

use rand::RngExt;

use super::study::{Variant, distinct};
use super::trials::{self, Trial, is_random, median, timed};
use super::{Comparison, Study};
use crate::api::monitor::Monitor;
use crate::api::report::SCHEMA;
use crate::api::spelling::PAPER;
use crate::methods::{Basis, Kind, Recipe, weights};
use crate::product::{Operands, Product};
use crate::random::{self, Purpose};
use crate::threads::{self, DefaultFloatMode};
use crate::{Dtype, Error, Method, Options, Result, Shape, Weights};

const PAIRS: usize = 200;
const TRIALS: usize = 20;
const SHAPE: Shape = Shape { m: 60, n: 15, p: 90 };

fn usual_variants() -> Vec<Variant> {
    let methods = [Method::Uniform, Method::Power, Method::Metropolis, Method::Determinantal, Method::Greedy];
    let weighted = methods
        .into_iter()
        .flat_map(|method| [Weights::Power, Weights::Optimal].map(|it| (method, Some(it))));
    weighted.chain([(Method::Uniform, Some(Weights::Uniform)), (Method::Jl, None)]).collect()
}

/// The paper's study: 200 Gaussian pairs, 60×15 by 15×90, with 20 trials on each and k from 1
/// to 14, unless `study` says otherwise. Times are those of choosing and weighting alone.
pub fn paper(study: &Study, options: &Options) -> Result<Comparison> {
    let _mode = DefaultFloatMode::enter();
    let (ks, trials) = (study.ks_or(Vec::from_iter(1..SHAPE.n), SHAPE.n)?, study.trials_or(TRIALS)?);
    let variants = study.variants_or(&usual_variants())?;
    let recipe = |&(method, weights): &Variant| match method.kind(weights) {
        Kind::Ranked(recipe) => Ok(recipe),
        Kind::Auto | Kind::Full(_) => {
            Err(Error::usage(format!("{PAPER} compares methods at a fixed k, and {method} is not one")))
        }
    };
    let recipes: Vec<Recipe> = variants.iter().map(recipe).collect::<Result<_>>()?;
    let done = AtomicUsize::new(0);
    let study_pair = |pair| {
        let outcome = one_pair(pair, options.seed, &recipes, &ks, trials);
        let fraction = done.fetch_add(1, Ordering::Relaxed) as f64 / PAIRS as f64;
        options.monitor.show("running the paper's study", Some(fraction))?;
        outcome
    };
    let pairs: Vec<Outcome> = threads::try_map(0..PAIRS, threads::COSTLY, study_pair)?;
    let exact_seconds = median(pairs.iter().map(|pair| pair.exact_seconds));
    let row = |case: usize| {
        let (variant, place) = (variants[case / ks.len()], case % ks.len());
        let runs = Vec::from_iter(pairs.iter().flat_map(|pair| &pair.trials[case]).copied());
        let best = pairs.iter().map(|pair| pair.best.as_ref().map(|best| best[place] / PAIRS as f64)).sum();
        trials::row(variant, ks[place], &runs, exact_seconds, best)
    };
    let rows = (0..variants.len() * ks.len()).map(row).collect();
    Ok(Comparison {
        schema: SCHEMA,
        shape: SHAPE,
        rows,
        exact_seconds,
        reference_seconds: exact_seconds,
        reference_dtype: Dtype::F64,
        advice: None,
        notes: Vec::new(),
        is_complete: true,
        is_paper_study: true,
    })
}

struct Outcome {
    /// For each variant, for each k.
    trials: Vec<Vec<Trial>>,
    best: Option<Vec<f64>>,
    exact_seconds: f64,
}

fn one_pair(pair: usize, seed: u64, recipes: &[Recipe], ks: &[usize], trials: usize) -> Result<Outcome> {
    let Shape { m, n, p } = SHAPE;
    let mut rng = random::stream(seed, Purpose::PaperStudy, [pair, 0]);
    let [a, b] = [(m, n), (n, p)]
        .map(|(rows, columns)| random::gaussian(rng.random(), Purpose::PaperStudy, 0..rows, 0..columns));
    let product = Product::survey(Operands::new((&a).into(), (&b).into())?, Monitor::default())?;
    let (kept, exact_seconds) = timed(|| product.keep_entries());
    kept?;
    let mut found = vec![Vec::new(); recipes.len() * ks.len()];
    for method in distinct(&Vec::from_iter(recipes.iter().map(|recipe| recipe.method()))) {
        let weightings = Vec::from_iter(recipes.iter().enumerate().filter(|(_, it)| it.method() == method));
        for _ in 0..if is_random(method) { trials } else { 1 } {
            let seed = rng.random();
            let mut picker = match weightings[0].1 {
                Recipe::Terms(pick, _) => Some(pick.picker(&product, seed)),
                Recipe::Jl | Recipe::Countsketch | Recipe::Lowrank => None,
            };
            for (place, &k) in ks.iter().enumerate() {
                // Every weighting of a method judges the same draw.
                let (picked, picking) = timed(|| picker.as_mut().map(|picker| picker.pick(k)).transpose());
                let picked = picked?;
                for &(index, recipe) in &weightings {
                    let (candidate, seconds) = timed(|| match picked.as_ref().zip(recipe.weights()) {
                        Some((picked, rule)) => {
                            let mut basis = Basis::new(product.gather(&picked.terms));
                            weights::apply(rule, &product, picked.terms.clone(), &mut basis)
                        }
                        None => recipe.at(k, &product, seed),
                    });
                    let trial = Trial::of(&candidate?, &product, Dtype::F64, picking + seconds)?;
                    found[index * ks.len() + place].push(trial);
                }
            }
        }
    }
    Ok(Outcome { trials: found, best: trials::best_errors(&product, ks)?, exact_seconds })
}
