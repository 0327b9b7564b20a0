//! From a request to a measured answer: which route runs, and at what k.

mod auto;
mod search;

use ndarray::{Array1, Array2, s};
use search::Search;

use crate::certify::{Batch, Certifier, Measurement, Probes};
use crate::io::sink::Sink;
use crate::job::{Request, Size};
use crate::linalg::side_by_side;
use crate::methods::pick::WeightedTerms;
use crate::methods::sketch::{CountSketch, Projection, RangeFinder, best_of_rank};
use crate::methods::{Basis, Candidate, Family};
use crate::methods::{Factored, Output, full};
use crate::product::{Operands, Product};
use crate::{Method, Options, Result, Selection, Weights, memory};

/// A measured answer. A full product has no candidate: it has already gone to the sink.
pub struct Solution {
    pub method: Option<Method>,
    pub weights: Option<Weights>,
    pub candidate: Option<Candidate>,
    pub error: Measurement,
    pub notes: Vec<String>,
}

impl Solution {
    fn of(method: Method, weights: Option<Weights>, (candidate, error): (Candidate, Measurement)) -> Self {
        Self { method: Some(method), weights, candidate: Some(candidate), error, notes: Vec::new() }
    }

    fn noting(mut self, note: String) -> Self {
        self.notes.insert(0, note);
        self
    }
}

/// What rode with the first pass over the operands.
pub struct FirstPass {
    pub probes: Option<Batch>,
    /// AB times the first columns of the range finder's test matrix.
    sketch: Array2<f64>,
}

/// Makes the first pass, carrying `probes` probes and `sketch` columns for the range finder.
pub fn first_pass<'a>(
    operands: Operands<'a>,
    options: &Options,
    probes: usize,
    sketch: usize,
) -> Result<(Product<'a>, FirstPass)> {
    let crate::Shape { m, p, .. } = operands.shape;
    memory::require(16.0 * ((m + p) * (probes + sketch)) as f64, "probing the error")?;
    let probe_block = Probes { seed: options.seed, batch_size: probes }.block(p, 0);
    let sketch_block = RangeFinder::test_block(options.seed, p, 0..sketch);
    let block = side_by_side(&[probe_block.view(), sketch_block.view()]);
    drop(sketch_block);
    let (product, image) = Product::open(operands, block.view(), options.monitor.clone())?;
    drop(block);
    let part = |columns| side_by_side(&[image.slice(s![.., columns])]);
    let batch = (probes > 0).then(|| Batch::new(probe_block.into(), part(0..probes).into()));
    Ok((product, FirstPass { probes: batch, sketch: part(probes..probes + sketch) }))
}

/// The probes that go with the first pass when an error has to be measured.
pub fn usual_probes(operands: &Operands) -> usize {
    if operands.costs.outright_is_cheap() { 0 } else { Probes::USUAL_BATCH }
}

pub fn solve<'a>(
    operands: Operands<'a>,
    request: &Request,
    sink: &mut dyn Sink,
) -> Result<(Product<'a>, Solution)> {
    let (probes, sketch) = match (request.method, &request.size) {
        (Method::Auto, Size::Budget) => auto::pilot_size(&operands, request, sink),
        (Method::Exact, _) if !request.output.factors => (0, 0),
        _ => (usual_probes(&operands), 0),
    };
    let (product, pilot) = first_pass(operands, request.options, probes, sketch)?;
    let certifier = Certifier::new(&product, request.options, pilot.probes);
    let mut planner =
        Planner { product: &product, certifier, output: request.output, seed: request.options.seed };
    let mut solution = match (request.method, &request.size) {
        (_, Size::Selection(selection)) => planner.apply(selection)?,
        (Method::Exact | Method::Single, _) => planner.full(request.method, 1.0, sink)?,
        (Method::Auto, Size::Rank(k)) => planner.lowest_error(*k)?,
        (Method::Auto, Size::Budget) => planner.quickest(pilot.sketch, sink)?,
        (method, Size::Rank(k)) => {
            let candidate = approximate(&product, method, request.weights, *k, planner.seed)?;
            Solution::of(method, request.weights, planner.settle(candidate, 1.0)?)
        }
        (method, Size::Budget) => {
            let mut family = family(&product, method, request.weights, planner.seed);
            let found = Search::thorough(method.picks_terms()).run(&mut planner, &mut *family)?;
            Solution::of(method, request.weights, found)
        }
    };
    if product.balanced && matches!(request.method, Method::Jl | Method::Countsketch) {
        let note = "the terms' scales are extreme, so each was balanced by a power of two before sketching";
        solution.notes.push(note.into());
    }
    drop(planner);
    Ok((product, solution))
}

fn family<'p>(
    product: &'p Product,
    method: Method,
    weights: Option<Weights>,
    seed: u64,
) -> Box<dyn Family + 'p> {
    match (method, weights) {
        (Method::Jl, _) => Box::new(Projection::new(product, seed)),
        (Method::Countsketch, _) => Box::new(CountSketch::new(product, seed)),
        (_, Some(rule)) => Box::new(WeightedTerms::new(product, method, rule, seed)),
        (_, None) => Box::new(RangeFinder::new(product, seed)),
    }
}

/// What a method with a k gives at `k`. `weights` is `Some` just if the method picks terms.
pub fn approximate(
    product: &Product,
    method: Method,
    weights: Option<Weights>,
    k: usize,
    seed: u64,
) -> Result<Candidate> {
    match method {
        Method::Lowrank => best_of_rank(product, k, seed),
        _ => family(product, method, weights, seed).candidate(k),
    }
}

/// The state that every route shares. A `share` is a route's part of the failure probability.
struct Planner<'p> {
    product: &'p Product<'p>,
    certifier: Certifier<'p>,
    output: Output,
    seed: u64,
}

impl Planner<'_> {
    fn look(&self, candidate: &Candidate, share: f64) -> Result<Measurement> {
        self.certifier.look(&Factored { product: self.product, candidate, output: self.output }, share)
    }

    fn settle(&self, candidate: Candidate, share: f64) -> Result<(Candidate, Measurement)> {
        let answer = Factored { product: self.product, candidate: &candidate, output: self.output };
        let error = self.certifier.settle(&answer, share)?;
        Ok((candidate, error))
    }

    fn apply(&self, selection: &Selection) -> Result<Solution> {
        self.product.require_room_for_rank(selection.indices.len())?;
        let basis = Basis::new(self.product.gather(&selection.indices));
        let mut candidate = basis.candidate(Array1::from(selection.coefficients.clone()));
        candidate.terms = Some(selection.indices.clone());
        let (candidate, error) = self.settle(candidate, 1.0)?;
        let Selection { method, weights, .. } = *selection;
        Ok(Solution { method, weights, candidate: Some(candidate), error, notes: Vec::new() })
    }

    fn full(&self, method: Method, share: f64, sink: &mut dyn Sink) -> Result<Solution> {
        if self.output.factors {
            let found = self.settle(Candidate::all_terms(self.product)?, share)?;
            return Ok(Solution::of(Method::Exact, None, found));
        }
        let write = if method == Method::Single { full::single } else { full::exact };
        let error = write(self.product, &self.certifier, self.output.dtype, share, sink)?;
        Ok(Solution { method: Some(method), weights: None, candidate: None, error, notes: Vec::new() })
    }

    /// `auto` at a fixed k. The low-rank factorisation is near the best possible, but where a few
    /// terms dominate, the terms themselves can be nearer.
    fn lowest_error(&self, k: usize) -> Result<Solution> {
        let try_out = |method: Method| -> Result<_> {
            let candidate = approximate(self.product, method, method.default_weights(), k, self.seed)?;
            Ok((self.look(&candidate, 0.5)?.relative.estimate, method, candidate))
        };
        let (mut best, mut other) = (try_out(Method::Lowrank)?, try_out(Method::Greedy)?);
        if other.0 < best.0 {
            std::mem::swap(&mut best, &mut other);
        }
        let note = format!(
            "auto: {} has the lower error, {:.2e} against {:.2e} for {}",
            best.1, best.0, other.0, other.1
        );
        Ok(Solution::of(best.1, best.1.default_weights(), self.settle(best.2, 0.5)?).noting(note))
    }
}
