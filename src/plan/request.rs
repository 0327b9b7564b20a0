//! Options checked against the operands, before any work.

use std::sync::OnceLock;

use super::{Approach, Order, RankSample, Reporting, Size};
use crate::api::spelling::{ABS_TOL, DTYPE, K, TOL};
use crate::certify::Budget;
use crate::certify::exactly::HOPELESS_UNITS;
use crate::io::sink::Sink;
use crate::linalg::roundoff;
use crate::matrix::seed_of;
use crate::methods::Output;
use crate::product::Operands;
use crate::simd::{Precision, Rates};
use crate::{Dtype, Error, ErrorKind, Matrix, Measure, Missing, Options, Result, Task};

pub struct Request<'r> {
    pub order: Order,
    pub reporting: Reporting,
    pub options: &'r Options,
    /// Under their measure.
    pub operands: Operands<'r>,
    pub approach: Approach<'r>,
    pub output: Output,
    /// In true units.
    pub budget: Option<Budget>,
    /// The exact product would be written sparse, and any other answer dense.
    pub stays_sparse: bool,
    pub notes: Vec<String>,
    pub ranks: RankSample,
    /// The operands as given, if the seed must follow from them.
    hashed: Option<[Matrix<'r>; 2]>,
    reseeded: OnceLock<Options>,
}

impl<'r> Request<'r> {
    /// `options` must have passed [`Options::check`] for the order's task, which approximates.
    pub fn new(
        order: Order,
        reporting: Reporting,
        given: Operands<'r>,
        options: &'r Options,
        sink: &dyn Sink,
    ) -> Result<Self> {
        let task = order.task;
        let default = task.default_method().expect("a task that approximates");
        let approach = options.approach(task, default)?;
        let is_auto = matches!(approach, Approach::Auto(Size::Budget));
        let hashed = (is_auto && (given.a.is_prepared() || given.b.is_prepared() || given.has_kernel()))
            .then(|| [given.a.clone(), given.b.clone()]);
        let given =
            if is_auto && options.measure == Measure::Dot { given } else { given.ready_for_passes()? };
        let is_joined = is_auto || options.missing == Missing::Pairwise;
        let given = if is_joined { given.with_copies_joined(&options.monitor)? } else { given }
            .with_gaps_handled(options)?;
        let operands = given.measured(options, options.terms_needed(task))?;
        let n = operands.given_shape().n;
        let mut notes = operands.notes();
        if options.weights_decide(options.method.unwrap_or(default)) {
            notes.push("auto: weights apply to chosen terms, so forward selection runs".into());
        }
        match (approach, options.k) {
            (Approach::Selection(selection), _) => {
                let by_position = operands.a.origin.by_position || operands.b.origin.by_position;
                notes.extend(selection.check_fits(n, operands.term_names().filter(|_| !by_position))?);
            }
            (Approach::Full(full), Some(k)) => {
                notes.push(format!("{} uses all {n} terms, so {} has no effect", full.method(), K.set_to(k)));
            }
            (Approach::Auto(_) | Approach::Ranked(..), Some(k)) => drop(checked_rank(k, n)?),
            (_, None) => {}
        }
        let request = Self {
            order,
            reporting,
            options,
            approach,
            output: Output {
                dtype: operands.result_type(options),
                dense: order.dense,
                factors: task == Task::Factorize,
            },
            budget: Budget::new(options),
            stays_sparse: sink.takes_sparse() && operands.a.is_sparse() && operands.b.is_sparse(),
            operands,
            notes,
            ranks: RankSample::default(),
            hashed,
            reseeded: OnceLock::new(),
        };
        request.refuse_hopeless_search()?;
        Ok(request)
    }

    /// Whether `auto` is to choose among the routes, and may write a full product with no first pass.
    pub fn is_left_to_auto(&self) -> bool {
        let is_a_product = self.output.dense && !self.output.factors && self.options.is_a_sum_of_terms();
        matches!(self.approach, Approach::Auto(Size::Budget)) && is_a_product && !self.options.outright
    }

    /// The same, for operands that are both dense.
    pub fn is_dense_and_left_to_auto(&self) -> bool {
        self.is_left_to_auto() && !self.operands.a.is_sparse() && !self.operands.b.is_sparse()
    }

    /// Whether `auto` may compute the product in `precision`. XXᵀ in f64 must be semidefinite up to the rounding of
    /// f64. Integers keep that, as their sums are exact, and sums in f32 do not.
    pub fn allows(&self, precision: Precision) -> bool {
        precision != Precision::Single || self.output.dtype == Dtype::F32 || !self.operands.is_gram()
    }

    /// A and Bᵀ.
    pub fn sides(&self) -> [Matrix<'r>; 2] {
        [self.operands.a.clone(), self.operands.b.t()]
    }

    /// The options for a route that draws random numbers. With a prepared operand or a kernel, an input may be built from
    /// earlier results, so it must not meet the dither or the probes that made them.
    pub fn random_options(&self) -> Result<&Options> {
        let Some(operands) = &self.hashed else { return Ok(self.options) };
        if let Some(options) = self.reseeded.get() {
            return Ok(options);
        }
        let seed = seed_of(self.options.seed, operands, &self.options.monitor)?;
        Ok(self.reseeded.get_or_init(|| self.options.clone().seed(seed)))
    }

    /// What [`random_options`](Self::random_options) takes at each call.
    pub fn cost_of_seed(&self) -> f64 {
        let inputs = self.hashed.iter().flatten().filter(|operand| !operand.is_prepared());
        Rates::here().hash * inputs.map(Matrix::stored_bytes).sum::<f64>()
    }

    /// An approximation cannot be certified far below the rounding of f32, whatever its k.
    fn refuse_hopeless_search(&self) -> Result<()> {
        let (unit, Options { tol, abs_tol, .. }) = (roundoff::unit(Dtype::F32), self.options);
        let searches = matches!(self.approach, Approach::Ranked(_, Size::Budget));
        let hopeless = abs_tol.is_none() && tol.is_some_and(|tol| tol < HOPELESS_UNITS * unit);
        match searches && hopeless && self.output.dtype == Dtype::F32 {
            true => Err(self.unreachable(unit, f64::NAN)),
            false => Ok(()),
        }
    }

    /// Whether a missed budget is a verdict on what the caller fixed, and no failure to find one.
    pub fn is_gate(&self) -> bool {
        self.options.k.is_some() || self.options.selection.is_some()
    }

    /// The refusal of a budget, given the `least` relative error that can be certified, and the least absolute one.
    pub fn unreachable(&self, least: f64, least_absolute: f64) -> Error {
        /// Lifts a figure past its rounding to two digits, so that asking for it succeeds.
        const ROUND_UP: f64 = 1.06;
        let dtype = self.output.dtype;
        let asked = match (self.options.tol, self.options.abs_tol) {
            (Some(tol), _) => TOL.set_to(format_args!("{tol:e}")),
            (None, tol) => ABS_TOL.set_to(format_args!("{:e}", tol.unwrap_or_default())),
        };
        let (cause, way_out) = if self.options.tol.is_none() {
            let cause = format!("the least error that can be certified is {:.1e}", ROUND_UP * least_absolute);
            (cause, "ask for a larger tolerance".into())
        } else if least < 1.0 {
            let cause = format!("the least relative error that can be certified is {:.1e}", ROUND_UP * least);
            (cause, "ask for a larger tolerance".into())
        } else {
            let what = if self.options.per_row { "a row of the product" } else { "the product" };
            let cause = format!("{what} is lost in rounding, or too small for its type");
            (cause, format!("give an absolute budget with {ABS_TOL}"))
        };
        let hint = match dtype {
            Dtype::F32 => format!("add {}, or {way_out}", DTYPE.set_to(Dtype::F64)),
            Dtype::F64 => way_out,
        };
        Error::new(ErrorKind::Unreachable, format!("{asked} cannot be met in {dtype}: {cause}"))
            .with_hint(hint)
    }
}

pub fn checked_rank(k: usize, n: usize) -> Result<usize> {
    if (1..=n).contains(&k) {
        return Ok(k);
    }
    Err(Error::usage(format!("{} is out of range: the product has {n} terms", K.set_to(k)))
        .with_hint(format!("choose k from 1 to {n}")))
}
