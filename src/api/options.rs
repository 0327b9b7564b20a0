//! What the caller asks for.

use std::sync::Arc;

use super::monitor::Monitor;
use crate::{Cancel, Dtype, Keep, Measure, Method, Missing, Selection, Spelling, Weights};

/// How to approximate. Give [`k`](Self::k), a [`tol`](Self::tol)erance, or both for a gate.
///
/// Setters of values that may be absent take the value or an `Option` of it.
///
/// ```
/// use approxmm::{Method, Options};
///
/// let options = Options::new().k(8).method(Method::Greedy).seed(7);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) k: Option<usize>,
    pub(crate) tol: Option<f64>,
    pub(crate) abs_tol: Option<f64>,
    pub(crate) per_row: bool,
    pub(crate) rtol: Option<f64>,
    pub(crate) atol: Option<f64>,
    pub(crate) outright: bool,
    pub(crate) measure: Measure,
    pub(crate) missing: Missing,
    pub(crate) min_pairs: Option<usize>,
    pub(crate) top: Option<usize>,
    pub(crate) threshold: Option<f64>,
    pub(crate) keep: Option<Keep>,
    pub(crate) skip_diagonal: bool,
    pub(crate) unique_pairs: bool,
    pub(crate) method: Option<Method>,
    pub(crate) weights: Option<Weights>,
    pub(crate) dtype: Option<Dtype>,
    pub(crate) selection: Option<Selection>,
    pub(crate) seed: u64,
    pub(crate) failure_probability: Option<f64>,
    pub(crate) spelling: Spelling,
    pub(crate) monitor: Monitor,
}

macro_rules! optional_setters {
    ($($(#[$doc:meta])* $name:ident: $type:ty,)*) => {$(
        $(#[$doc])*
        pub fn $name(self, $name: impl Into<Option<$type>>) -> Self {
            Self { $name: $name.into(), ..self }
        }
    )*};
}
pub(crate) use optional_setters;

impl Options {
    /// The default [`failure_probability`](Self::failure_probability).
    pub const USUAL_FAILURE_PROBABILITY: f64 = 1e-6;

    /// No size and no budget yet, seed 0.
    pub fn new() -> Self {
        Self::default()
    }

    optional_setters! {
        /// The number of terms, or the rank.
        k: usize,
        /// The largest acceptable ‖AB − C‖ / ‖AB‖.
        tol: f64,
        /// The largest acceptable ‖AB − C‖. Meeting either tolerance meets the budget.
        abs_tol: f64,
        /// For [`judge`](crate::judge): every entry must have |C − AB| ≤ `atol` + `rtol` · |AB|.
        rtol: f64,
        /// See [`rtol`](Self::rtol). Either alone sets the other to 0.
        atol: f64,
        /// For [`largest`](crate::largest): how many entries of each row to keep. Ties go to the lower column.
        top: usize,
        /// For [`largest`](crate::largest): the least entry to keep, or with [`Keep::Smallest`] the largest.
        threshold: f64,
        /// For [`largest`](crate::largest): which entries are the best. By default the largest, and of distances the smallest.
        keep: Keep,
        /// With [`Missing::Pairwise`], an entry from fewer terms is NaN. By default 2, or 1 for a distance.
        min_pairs: usize,
        /// The method; each function names its default.
        method: Method,
        /// The weights, for a method that picks terms.
        weights: Weights,
        /// The type that results are rounded to. By default f32 if both inputs are floats of 32
        /// bits or fewer, otherwise f64.
        dtype: Dtype,
        /// Terms and weights chosen earlier, to use in place of a method.
        selection: Selection,
        /// The probability that the reported interval misses the true error; 1e-6 by default.
        failure_probability: f64,
    }

    /// What the entries of the product are. Budgets and errors are those of that matrix.
    pub fn measure(self, measure: Measure) -> Self {
        Self { measure, ..self }
    }

    /// What to do with NaN in the operands.
    ///
    /// ```
    /// use approxmm::{Measure, Missing, Options};
    ///
    /// let x = ndarray::array![[1.0, 2.0, 3.0, f64::NAN], [2.0, 4.0, 6.0, 0.0]];
    /// let options = Options::new().tol(1e-6).measure(Measure::Correlation).missing(Missing::Pairwise);
    /// assert!((approxmm::multiply(&x, x.t(), &options)?.0[(0, 1)] - 1.0).abs() < 1e-6);
    /// # Ok::<(), approxmm::Error>(())
    /// ```
    pub fn missing(self, missing: Missing) -> Self {
        Self { missing, ..self }
    }

    /// Whether [`largest`](crate::largest) leaves out each entry (i, i).
    pub fn skip_diagonal(self, skip_diagonal: bool) -> Self {
        Self { skip_diagonal, ..self }
    }

    /// Whether [`largest`](crate::largest), for X against itself, gives each pair that it keeps once, with its row
    /// before its column. It then leaves out the diagonal.
    pub fn unique_pairs(self, unique_pairs: bool) -> Self {
        Self { unique_pairs, ..self }
    }

    /// Whether the tolerances hold for every row of C, each against its own row of AB.
    pub fn per_row(self, per_row: bool) -> Self {
        Self { per_row, ..self }
    }

    /// Whether [`judge`](crate::judge) and [`error_bound`](crate::error_bound) compute the error
    /// entry by entry, whatever it costs.
    pub fn outright(self, outright: bool) -> Self {
        Self { outright, ..self }
    }

    /// The seed of every random choice.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Calls `observer` with the current activity and, where known, the fraction of it done.
    pub fn progress(self, observer: impl Fn(&str, Option<f64>) + Send + Sync + 'static) -> Self {
        Self { monitor: Monitor { observer: Some(Arc::new(observer)), ..self.monitor }, ..self }
    }

    /// Stops the run once `cancel` is [cancelled](Cancel::cancel).
    pub fn cancel(self, cancel: Cancel) -> Self {
        Self { monitor: Monitor { cancel, ..self.monitor }, ..self }
    }

    /// How the notes of a report name options. For errors, see [`Error::spelled`](crate::Error::spelled).
    pub fn spelling(self, spelling: Spelling) -> Self {
        Self { spelling, ..self }
    }

    /// The same, showing no progress.
    pub(crate) fn silent(self) -> Self {
        Self { monitor: self.monitor.silent(), ..self }
    }

    pub(crate) fn risk(&self) -> f64 {
        self.failure_probability.unwrap_or(Self::USUAL_FAILURE_PROBABILITY)
    }

    pub(crate) fn keeps_largest(&self) -> bool {
        self.top.is_some() || self.threshold.is_some()
    }

    pub(crate) fn kept_order(&self) -> Keep {
        self.keep.unwrap_or(if self.measure.is_distance() { Keep::Smallest } else { Keep::Largest })
    }

    /// Whether each entry is one, over the same terms as every other.
    pub(crate) fn is_a_sum_of_terms(&self) -> bool {
        !self.measure.is_distance() && self.missing != Missing::Pairwise
    }

    pub(crate) fn judges_entries(&self) -> bool {
        self.rtol.is_some() || self.atol.is_some()
    }

    /// Whether there is a budget for a norm of the error.
    pub(crate) fn has_budget(&self) -> bool {
        self.tol.is_some() || self.abs_tol.is_some()
    }
}
