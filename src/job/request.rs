//! Options checked against each other and against the operands, once, before any work.

use crate::api::spelling::{ABS_TOL, DTYPE, FACTORS, K, METHOD, SELECTION, TOL, WEIGHTS};
use crate::certify::rounding;
use crate::methods::Output;
use crate::plan::Solution;
use crate::product::Operands;
use crate::{Dtype, Error, ErrorKind, Method, Options, Result, Selection, Weights};

/// What settles the size of the approximation.
pub enum Size<'o> {
    Rank(usize),
    /// The budget; for a full product, nothing.
    Budget,
    Selection(&'o Selection),
}

pub struct Request<'o> {
    pub options: &'o Options,
    pub method: Method,
    pub weights: Option<Weights>,
    pub size: Size<'o>,
    pub output: Output,
    pub notes: Vec<String>,
}

impl<'o> Request<'o> {
    pub fn new(
        operands: &Operands,
        options: &'o Options,
        default: Method,
        dense: bool,
        factors: bool,
    ) -> Result<Self> {
        options.check_ranges()?;
        let narrow = operands.are_narrow();
        let dtype = options.dtype.unwrap_or(if narrow { Dtype::F32 } else { Dtype::F64 });
        let mut notes = operands.notes();
        let mut method = options.method.unwrap_or(default);
        if method == Method::Auto && options.weights.is_some() && options.selection.is_none() {
            method = Method::Forward;
            notes.push("auto: weights apply to chosen terms, so forward selection runs".into());
        }
        if let Some(weights) = options.weights.filter(|_| !method.picks_terms() && method != Method::Auto) {
            return Err(Error::usage(format!(
                "{WEIGHTS} {weights} does not apply to {method}, which picks no terms"
            ))
            .with_hint(format!("drop {WEIGHTS}, or use a method such as greedy or forward")));
        }
        if method == Method::Single && factors {
            return Err(Error::usage(format!(
                "{METHOD} single gives the full product, which has no factors"
            ))
            .with_hint(format!("drop {FACTORS}, or use {METHOD} lowrank")));
        }
        let n = operands.shape.n;
        let size = match (&options.selection, options.k) {
            (Some(_), k) if k.is_some() || options.method.is_some() || options.weights.is_some() => {
                return Err(Error::usage(format!("{SELECTION} fixes the terms and weights"))
                    .with_hint(format!("drop {K}, {METHOD} and {WEIGHTS}")));
            }
            (Some(selection), _) => {
                let by_position = operands.a.origin.by_position || operands.b.origin.by_position;
                notes.extend(selection.check_fits(n, operands.term_names().filter(|_| !by_position))?);
                Size::Selection(selection)
            }
            (None, k) if method.is_full() => {
                notes.extend(k.map(|k| format!("{method} uses all {n} terms, so {K} {k} has no effect")));
                Size::Budget
            }
            (None, Some(k)) => Size::Rank(checked_rank(k, n)?),
            (None, None) if options.has_budget() => Size::Budget,
            (None, None) => {
                return Err(Error::usage("nothing says how far to approximate")
                    .with_hint(format!("give {K} for a number of terms or {TOL} for an error budget")));
            }
        };
        let weights = options.weights.or(method.default_weights());
        let request =
            Self { options, method, weights, size, output: Output { dtype, dense, factors }, notes };
        request.refuse_hopeless_search()?;
        Ok(request)
    }

    /// An approximation cannot be certified below the rounding of f32, whatever its k.
    fn refuse_hopeless_search(&self) -> Result<()> {
        let floor = rounding::unit(Dtype::F32);
        let searches =
            matches!(self.size, Size::Budget) && !self.method.is_full() && self.method != Method::Auto;
        let hopeless =
            self.options.abs_tol.is_none() && self.options.tol.is_some_and(|tol| tol < floor / 4.0);
        match searches && hopeless && self.output.dtype == Dtype::F32 {
            true => Err(self.unreachable(floor)),
            false => Ok(()),
        }
    }

    /// Refuses a budget that even the whole product missed. A gate is left to fail in its report.
    pub fn check_reachable(&self, solution: &Solution, met: bool, complete: bool) -> Result<()> {
        let gate = !matches!(self.size, Size::Budget) || self.options.k.is_some();
        match met || gate || !complete {
            true => Ok(()),
            false => Err(self.unreachable(solution.error.relative.upper)),
        }
    }

    fn unreachable(&self, least: f64) -> Error {
        let dtype = self.output.dtype;
        let asked = match (self.options.tol, self.options.abs_tol) {
            (Some(tol), _) => format!("{TOL} {tol:e}"),
            (None, tol) => format!("{ABS_TOL} {:e}", tol.unwrap_or_default()),
        };
        let (cause, hint) = if least < 1.0 {
            let hint = match dtype {
                Dtype::F32 => format!("add {DTYPE} f64, or ask for a larger tolerance"),
                Dtype::F64 => "ask for a larger tolerance".into(),
            };
            (format!("the least relative error that can be certified is {:.1e}", 1.06 * least), hint)
        } else {
            let hint = match dtype {
                Dtype::F32 => format!("add {DTYPE} f64, or give an absolute budget with {ABS_TOL}"),
                Dtype::F64 => format!("give an absolute budget with {ABS_TOL}"),
            };
            ("the product is lost in rounding, or too small for its type".into(), hint)
        };
        Error::new(ErrorKind::Unreachable, format!("{asked} cannot be met in {dtype}: {cause}"))
            .with_hint(hint)
    }
}

pub fn checked_rank(k: usize, n: usize) -> Result<usize> {
    if (1..=n).contains(&k) {
        return Ok(k);
    }
    Err(Error::usage(format!("{K} {k} is out of range: the product has {n} terms"))
        .with_hint(format!("choose k from 1 to {n}")))
}
