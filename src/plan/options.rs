//! Options checked against each other, before any file is read.

use super::{Approach, Size};
use crate::api::spelling::{
    ABS_TOL, ATOL, FACTORS, FAILURE_PROBABILITY, K, KEEP, MEASURE, METHOD, MIN_PAIRS, MISSING, OUTRIGHT,
    PER_ROW, PRODUCT, RTOL, SELECTION, SKIP_DIAGONAL, THRESHOLD, TOL, TOP, UNIQUE_PAIRS, WEIGHTS,
};
use crate::methods::{Kind, Recipe};
use crate::product::Terms;
use crate::simd::{Precision, instructions};
use crate::threads::DefaultFloatMode;
use crate::{Error, Measure, Method, Missing, Options, Result, Task};

impl Options {
    /// Refuses options that are out of range, contradict each other or do not suit `task`.
    ///
    /// Every run starts with this. Call it yourself to fail before the matrices are read.
    pub fn check(&self, task: Task) -> Result<()> {
        let _mode = DefaultFloatMode::enter();
        instructions::check_cap()?;
        self.check_ranges()?;
        self.check_budgets(task)?;
        self.check_kept(task)?;
        self.check_missing()?;
        self.check_terms(task)?;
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
            Task::Multiply | Task::Factorize | Task::Largest | Task::Select | Task::Compare
                if self.outright =>
            {
                refusal(
                    format!("{OUTRIGHT} would cost more than the exact product"),
                    "drop it, and judge the result afterwards".into(),
                )
            }
            _ => Ok(()),
        }
    }

    fn check_kept(&self, task: Task) -> Result<()> {
        let keeping = if self.top.is_some() { TOP } else { THRESHOLD };
        let approximating = [
            (K, self.k.is_some()),
            (METHOD, !matches!(self.method, None | Some(Method::Auto | Method::Exact))),
            (WEIGHTS, self.weights.is_some()),
            (SELECTION, self.selection.is_some()),
            (PER_ROW, self.per_row),
            (FACTORS, task == Task::Factorize),
        ];
        let message = match (self.keeps_largest(), approximating.into_iter().find(|(_, is_given)| *is_given))
        {
            (false, _) if task == Task::Largest => {
                format!("give {TOP} or {THRESHOLD} to say which entries to keep")
            }
            (false, _) if self.skip_diagonal => format!("{SKIP_DIAGONAL} needs {TOP} or {THRESHOLD}"),
            (false, _) if self.unique_pairs => format!("{UNIQUE_PAIRS} needs {TOP} or {THRESHOLD}"),
            (false, _) if self.keep.is_some() => format!("{KEEP} needs {TOP} or {THRESHOLD}"),
            (false, _) => return Ok(()),
            (true, Some((other, _))) => {
                format!("{keeping} keeps entries of the exact product, so drop {other}")
            }
            (true, None) if task != Task::Largest => {
                format!("{keeping} is only for the largest entries of a product")
            }
            (true, None) if self.top == Some(0) => format!("{TOP} must be at least 1, not 0"),
            (true, None) if self.threshold.is_some_and(f64::is_nan) => {
                format!("{THRESHOLD} must be a number, not NaN")
            }
            (true, None) if self.threshold.is_some_and(|limit| limit < 0.0) && self.measure.is_distance() => {
                format!("no distance is negative, so {THRESHOLD} must not be")
            }
            (true, None) => return Ok(()),
        };
        Err(Error::usage(message))
    }

    fn check_missing(&self) -> Result<()> {
        let pairwise = MISSING.set_to(Missing::Pairwise);
        let (message, hint) = match (self.missing, self.measure, self.method) {
            (Missing::Pairwise, Measure::Dot | Measure::Cosine, _) => (
                format!("{pairwise} needs {MEASURE} to be covariance, correlation, spearman or euclidean"),
                format!("for a plain product, {} leaves the gaps out", MISSING.set_to(Missing::Zero)),
            ),
            (Missing::Pairwise, _, Some(method @ (Method::Int8 | Method::Int16))) => (
                format!("{pairwise} cannot come from the method {method}"),
                "use auto, single or exact".into(),
            ),
            (Missing::Pairwise, ..) => return Ok(()),
            _ if self.min_pairs.is_some() => {
                (format!("{MIN_PAIRS} needs {pairwise}"), format!("add that, or drop {MIN_PAIRS}"))
            }
            _ => return Ok(()),
        };
        Err(Error::usage(message).with_hint(hint))
    }

    /// A distance or a pairwise measure is no sum of terms, so only a search or a full method can give it.
    fn check_terms(&self, task: Task) -> Result<()> {
        let is_full = |method: Method| matches!(method.kind(None), Kind::Auto | Kind::Full(_));
        let method = self.method.or(task.default_method()).filter(|&method| !is_full(method));
        let needs_terms = match task {
            _ if self.is_a_sum_of_terms() => return Ok(()),
            Task::Factorize => "has no factors".into(),
            Task::Select => "has no terms to select".into(),
            Task::Compare => "has no ranks to compare".into(),
            _ if self.k.is_some() => format!("takes no {K}"),
            _ if self.weights.is_some() => format!("takes no {WEIGHTS}"),
            _ if self.selection.is_some() => format!("takes no {SELECTION}"),
            _ if let Some(method) = method => format!("cannot come from the method {method}"),
            _ => return Ok(()),
        };
        if self.missing == Missing::Pairwise {
            let message =
                format!("each entry has its own terms, so {} {needs_terms}", MISSING.set_to(self.missing));
            return Err(Error::usage(message).with_hint(format!(
                "give {TOL}, {TOP} or {THRESHOLD}, or fill the gaps with {}",
                MISSING.set_to(Missing::Mean)
            )));
        }
        let message =
            format!("a distance is not a sum of terms, so {} {needs_terms}", MEASURE.set_to(self.measure));
        Err(Error::usage(message).with_hint(format!("for all distances, give {TOL} with the method auto, or use exact, single, int16 or int8; for the nearest, give {TOP} or {THRESHOLD}")))
    }

    /// Whether the run deals in single terms, which must then be those of the measured operands.
    pub(crate) fn terms_needed(&self, task: Task) -> Terms {
        let approach = task.default_method().and_then(|default| self.approach(task, default).ok());
        match approach {
            Some(
                Approach::Selection(_)
                | Approach::Ranked(Recipe::Terms(..) | Recipe::Jl | Recipe::Countsketch, _),
            ) => Terms::Own,
            _ if task == Task::ErrorBound => Terms::Own,
            _ => Terms::Any,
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

    pub(crate) fn approach(&self, task: Task, default: Method) -> Result<Approach<'_>> {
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
            Kind::Full(full) if task == Task::Factorize && full != Precision::Double => {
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
    pub(crate) fn weights_decide(&self, method: Method) -> bool {
        method == Method::Auto && self.weights.is_some()
    }

    fn size(&self) -> Result<Size> {
        match self.k {
            Some(k) => Ok(Size::Rank(k)),
            None if self.has_budget() => Ok(Size::Budget),
            None if !self.is_a_sum_of_terms() => Err(Error::usage("nothing says how far to approximate")
                .with_hint(format!("give {TOL} for an error budget, or {}", METHOD.set_to(Method::Exact)))),
            None => Err(Error::usage("nothing says how far to approximate")
                .with_hint(format!("give {K} for a number of terms or {TOL} for an error budget"))),
        }
    }
}
