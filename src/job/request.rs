//! Options checked against each other, and then against the operands, before any work.

use crate::api::spelling::{
    ABS_TOL, ATOL, DTYPE, FACTORS, FAILURE_PROBABILITY, K, METHOD, OUTRIGHT, PER_ROW, PRODUCT, RTOL,
    SELECTION, TOL, WEIGHTS,
};
use crate::certify::rounding;
use crate::linalg::simd;
use crate::methods::full::Full;
use crate::methods::{Kind, Output};
use crate::plan::{Approach, Size};
use crate::product::Operands;
use crate::{Dtype, Error, ErrorKind, Method, Options, Result, Task};

impl Options {
    /// Refuses options that are out of range, contradict each other or do not suit `task`.
    ///
    /// Every run starts with this. Call it yourself to fail before the matrices are read.
    pub fn check(&self, task: Task) -> Result<()> {
        simd::check_cap()?;
        self.check_ranges()?;
        self.check_budgets(task)?;
        task.default_method().map_or(Ok(()), |default| self.approach(task, default).map(drop))
    }

    fn check_budgets(&self, task: Task) -> Result<()> {
        let refusal = |message: String, hint: String| Err(Error::usage(message).with_hint(hint));
        for (setting, value) in [(RTOL, self.rtol), (ATOL, self.atol)] {
            match value {
                Some(value) if !(value.is_finite() && value >= 0.0) => {
                    return Err(Error::usage(format!(
                        "{setting} must be zero or a positive number, not {value}"
                    )));
                }
                Some(_) if task != Task::Judge => {
                    let hint = format!("give it with {PRODUCT}, or set a budget with {TOL} and {PER_ROW}");
                    return refusal(
                        format!("{setting} judges the entries of a product made elsewhere"),
                        hint,
                    );
                }
                _ => {}
            }
        }
        match task {
            _ if self.per_row && !self.has_budget() => {
                refusal(format!("{PER_ROW} needs a budget for the rows"), format!("add {TOL} or {ABS_TOL}"))
            }
            Task::Compare if self.per_row => {
                refusal(format!("a comparison takes no {PER_ROW}"), "drop it".into())
            }
            Task::Multiply | Task::Factorize | Task::Select | Task::Compare if self.outright => refusal(
                format!("{OUTRIGHT} would cost more than the exact product"),
                "drop it, and judge the result afterwards".into(),
            ),
            _ => Ok(()),
        }
    }

    fn check_ranges(&self) -> Result<()> {
        for (setting, value) in [(TOL, self.tol), (ABS_TOL, self.abs_tol)] {
            if let Some(value) = value.filter(|value| !(value.is_finite() && *value > 0.0)) {
                return Err(Error::usage(format!("{setting} must be a positive number, not {value}"))
                    .with_hint(format!("for the full product, use {}", METHOD.set_to(Method::Exact))));
            }
        }
        let risk = self.risk();
        if !(risk > 0.0 && risk < 1.0) {
            let message = format!("{FAILURE_PROBABILITY} must lie strictly between 0 and 1, not {risk}");
            return Err(Error::usage(message));
        }
        if self.k == Some(0) {
            return Err(Error::usage(format!("{K} must be at least 1, not 0")));
        }
        Ok(())
    }

    fn approach(&self, task: Task, default: Method) -> Result<Approach<'_>> {
        let method = self.method.unwrap_or(default);
        if task == Task::Select && !method.picks_terms() {
            let hint =
                "use forward, pivoted, greedy, power, uniform, importance, determinantal or metropolis";
            let message = format!("{method} does not pick terms, so there is nothing to select");
            return Err(Error::usage(message).with_hint(hint));
        }
        if let Some(selection) = &self.selection {
            if self.k.is_some() || self.method.is_some() || self.weights.is_some() {
                return Err(Error::usage(format!("{SELECTION} fixes the terms and weights"))
                    .with_hint(format!("drop {K}, {METHOD} and {WEIGHTS}")));
            }
            return Ok(Approach::Selection(selection));
        }
        let method = if self.weights_decide(method) { Method::Forward } else { method };
        if let Some(weights) = self.weights.filter(|_| !method.picks_terms()) {
            let message =
                format!("{} does not apply to {method}, which picks no terms", WEIGHTS.set_to(weights));
            return Err(Error::usage(message)
                .with_hint(format!("drop {WEIGHTS}, or use a method such as greedy or forward")));
        }
        match method.kind(self.weights) {
            Kind::Full(full) if task == Task::Factorize && full != Full::Exact => {
                let message =
                    format!("{} gives the full product, which has no factors", METHOD.set_to(method));
                let hint = format!("drop {FACTORS}, or use {}", METHOD.set_to(Method::Lowrank));
                Err(Error::usage(message).with_hint(hint))
            }
            Kind::Full(full) => Ok(Approach::Full(full)),
            Kind::Auto => Ok(Approach::Auto(self.size()?)),
            Kind::Ranked(recipe) => Ok(Approach::Ranked(recipe, self.size()?)),
        }
    }

    /// Weights ask for terms, which leaves `auto` no choice.
    fn weights_decide(&self, method: Method) -> bool {
        method == Method::Auto && self.weights.is_some()
    }

    fn size(&self) -> Result<Size> {
        match self.k {
            Some(k) => Ok(Size::Rank(k)),
            None if self.has_budget() => Ok(Size::Budget),
            None => Err(Error::usage("nothing says how far to approximate")
                .with_hint(format!("give {K} for a number of terms or {TOL} for an error budget"))),
        }
    }
}

pub struct Request<'o> {
    options: &'o Options,
    pub approach: Approach<'o>,
    pub output: Output,
    pub notes: Vec<String>,
}

impl<'o> Request<'o> {
    /// `options` must have passed [`Options::check`] for `task`, which approximates.
    pub fn new(task: Task, operands: &Operands, options: &'o Options, dense: bool) -> Result<Self> {
        let default = task.default_method().expect("a task that approximates");
        let (approach, n) = (options.approach(task, default)?, operands.shape.n);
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
        let dtype = options.dtype.unwrap_or(if operands.are_narrow() { Dtype::F32 } else { Dtype::F64 });
        let output = Output { dtype, dense, factors: task == Task::Factorize };
        let request = Self { options, approach, output, notes };
        request.refuse_hopeless_search()?;
        Ok(request)
    }

    /// An approximation cannot be certified far below the rounding of f32, whatever its k.
    fn refuse_hopeless_search(&self) -> Result<()> {
        /// Rounding errors average 0.42 units, and this is safely below that.
        const HOPELESS_UNITS: f64 = 0.25;
        let (unit, Options { tol, abs_tol, .. }) = (rounding::unit(Dtype::F32), self.options);
        let searches = matches!(self.approach, Approach::Ranked(_, Size::Budget));
        let hopeless = abs_tol.is_none() && tol.is_some_and(|tol| tol < HOPELESS_UNITS * unit);
        match searches && hopeless && self.output.dtype == Dtype::F32 {
            true => Err(self.unreachable(unit)),
            false => Ok(()),
        }
    }

    /// Whether a missed budget is a verdict on what the caller fixed, and no failure to find one.
    pub fn is_gate(&self) -> bool {
        self.options.k.is_some() || self.options.selection.is_some()
    }

    /// The refusal of a budget, when `least` is the least relative error that can be certified.
    pub fn unreachable(&self, least: f64) -> Error {
        /// Lifts a figure past its rounding to two digits, so that asking for it succeeds.
        const ROUND_UP: f64 = 1.06;
        let dtype = self.output.dtype;
        let asked = match (self.options.tol, self.options.abs_tol) {
            (Some(tol), _) => TOL.set_to(format_args!("{tol:e}")),
            (None, tol) => ABS_TOL.set_to(format_args!("{:e}", tol.unwrap_or_default())),
        };
        let (cause, way_out) = if least < 1.0 {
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
