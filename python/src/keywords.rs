//! The keywords of a call, whose types Python has checked.

use approxmm::{Options, Result, Selection, Spelling, Task};
use pyo3::prelude::*;

use crate::running::into_exception;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Keywords {
    k: Option<usize>,
    tol: Option<f64>,
    abs_tol: Option<f64>,
    per_row: bool,
    rtol: Option<f64>,
    atol: Option<f64>,
    outright: bool,
    method: Option<String>,
    weights: Option<String>,
    measure: Option<String>,
    missing: Option<String>,
    min_pairs: Option<usize>,
    dtype: Option<String>,
    /// A report, as JSON.
    selection: Option<String>,
    top: Option<usize>,
    threshold: Option<f64>,
    keep: Option<String>,
    skip_diagonal: bool,
    unique_pairs: bool,
    seed: Option<u64>,
    failure_probability: Option<f64>,
    pub threads: Option<usize>,
}

/// Refuses keywords that could not be the defaults of a product.
#[pyfunction]
pub fn check_defaults(keywords: Keywords) -> PyResult<()> {
    // A budget may come with each call.
    let tol = keywords.tol.or(keywords.abs_tol.is_none().then_some(0.5));
    keywords.options().and_then(|options| options.tol(tol).check(Task::Multiply)).map_err(into_exception)
}

impl Keywords {
    pub fn options(&self) -> Result<Options> {
        fn parsed<T: std::str::FromStr>(name: &Option<String>) -> std::result::Result<Option<T>, T::Err> {
            name.as_deref().map(str::parse).transpose()
        }
        let selection =
            self.selection.as_ref().map(|json| Selection::from_json(json.as_bytes())).transpose()?;
        Ok(Options::new()
            .spelling(Spelling::KEYWORDS)
            .k(self.k)
            .tol(self.tol)
            .abs_tol(self.abs_tol)
            .per_row(self.per_row)
            .rtol(self.rtol)
            .atol(self.atol)
            .outright(self.outright)
            .method(parsed(&self.method)?)
            .weights(parsed(&self.weights)?)
            .measure(parsed(&self.measure)?.unwrap_or_default())
            .missing(parsed(&self.missing)?.unwrap_or_default())
            .min_pairs(self.min_pairs)
            .dtype(parsed(&self.dtype)?)
            .selection(selection)
            .top(self.top)
            .threshold(self.threshold)
            .keep(parsed(&self.keep)?)
            .skip_diagonal(self.skip_diagonal)
            .unique_pairs(self.unique_pairs)
            .seed(self.seed.unwrap_or_default())
            .failure_probability(self.failure_probability))
    }
}
