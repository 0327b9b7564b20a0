//! Options checked against the operands, before any work.

use crate::api::spelling::{ABS_TOL, DTYPE, K, TOL};
use crate::certify::exactly::HOPELESS_UNITS;
use crate::linalg::roundoff;
use crate::methods::Output;
use crate::plan::{Approach, Size};
use crate::product::Operands;
use crate::{Dtype, Error, ErrorKind, Options, Result, Task};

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
        let (approach, n) = (options.approach(task, default)?, operands.given_shape().n);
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
        let output = Output { dtype: operands.result_type(options), dense, factors: task == Task::Factorize };
        let request = Self { options, approach, output, notes };
        request.refuse_hopeless_search()?;
        Ok(request)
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
