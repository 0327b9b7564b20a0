//! A choice of terms and weights, kept to be applied to other data.

use serde::Deserialize;

use crate::api::report::SCHEMA;
use crate::api::spelling::IGNORE_NAMES;
use crate::threads::DefaultFloatMode;
use crate::{Error, ErrorKind, Method, Report, Result, Shape, Weights};

/// Terms and weights from an earlier report. Pass it to [`Options::selection`](crate::Options::selection).
///
/// ```
/// use approxmm::{Options, Selection};
/// use ndarray::array;
///
/// let a = array![[1.0, 2.0], [3.0, 6.0]];
/// let chosen = approxmm::select(&a, a.t(), &Options::new().k(1))?;
/// let reuse = Options::new().selection(Selection::from_report(&chosen)?);
/// let newer = array![[5.0, 10.0], [-1.0, -2.0], [2.0, 4.0]];
/// let (_, report) = approxmm::multiply(&newer, newer.t(), &reuse)?;
/// assert!(report.error.upper < 1e-12);
/// # Ok::<(), approxmm::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Selection {
    pub(crate) method: Option<Method>,
    pub(crate) weights: Option<Weights>,
    pub(crate) indices: Vec<usize>,
    pub(crate) coefficients: Vec<f64>,
    labels: Option<Vec<String>>,
    /// The terms of the product that it was chosen for, if that is known.
    n: Option<usize>,
}

/// The fields of a report that a selection needs.
#[derive(Deserialize)]
struct Stored {
    schema: u32,
    shape: Shape,
    method: Option<Method>,
    weights: Option<Weights>,
    indices: Option<Vec<usize>>,
    coefficients: Option<Vec<f64>>,
    labels: Option<Vec<String>>,
}

impl Selection {
    /// The selection in the report of a method that picks terms.
    pub fn from_report(report: &Report) -> Result<Self> {
        let Report { schema, shape, method, weights, indices, coefficients, labels, .. } = report.clone();
        Self::checked(Stored { schema, shape, method, weights, indices, coefficients, labels })
    }

    /// The selection in a report saved as JSON.
    pub fn from_json(json: &[u8]) -> Result<Self> {
        let _mode = DefaultFloatMode::enter();
        // Windows PowerShell saves redirected output as UTF-16 with a byte-order mark.
        let (text, ..) = encoding_rs::UTF_8.decode(json);
        Self::checked(serde_json::from_str(&text).map_err(|cause| {
            Error::input(format!("not a selection: {cause}")).with_hint("a selection is what `select` writes")
        })?)
    }

    /// The terms at `indices`, counted from 0, with a coefficient and perhaps a name for each. It suits any
    /// product that has those terms.
    ///
    /// ```
    /// let a = ndarray::array![[1.0, 2.0]];
    /// let second = approxmm::Selection::from_terms(vec![1], vec![0.5], None)?;
    /// let (c, _) = approxmm::multiply(&a, a.t(), &approxmm::Options::new().selection(second))?;
    /// assert!((c[(0, 0)] - 2.0).abs() < 1e-12);
    /// # Ok::<(), approxmm::Error>(())
    /// ```
    pub fn from_terms(
        indices: Vec<usize>,
        coefficients: Vec<f64>,
        labels: Option<Vec<String>>,
    ) -> Result<Self> {
        let count = indices.len();
        if count == 0 || coefficients.len() != count {
            let found = coefficients.len();
            return Err(Error::input(format!("there are {count} indices and {found} coefficients")));
        }
        if let Some(labels) = labels.as_ref().filter(|labels| labels.len() != count) {
            let found = labels.len();
            return Err(Error::input(format!("there are {count} indices and {found} labels")));
        }
        if let Some((index, value)) = indices.iter().zip(&coefficients).find(|(_, value)| !value.is_finite())
        {
            return Err(Error::input(format!("the coefficient of term {index} is {value}")));
        }
        Ok(Self { method: None, weights: None, indices, coefficients, labels, n: None })
    }

    fn checked(stored: Stored) -> Result<Self> {
        let Stored { schema, shape: Shape { n, .. }, method, weights, labels, .. } = stored;
        if schema != SCHEMA {
            return Err(Error::input(format!("schema {schema} is not known to this version")));
        }
        let (Some(indices), Some(coefficients)) = (stored.indices, stored.coefficients) else {
            return Err(Error::input("the report has no indices and coefficients")
                .with_hint("only methods that pick terms give a selection; see `select`"));
        };
        let terms = Self::from_terms(indices, coefficients, labels)?;
        if let Some(index) = terms.indices.iter().find(|&&index| index >= n) {
            return Err(Error::input(format!("index {index} is out of range for {n} terms")));
        }
        let method = method.filter(|method| method.picks_terms());
        Ok(Self { method, weights, n: Some(n), ..terms })
    }

    /// Checks that the selection suits data with `n` terms named `names`; may return a note.
    pub(crate) fn check_fits(&self, n: usize, names: Option<&[String]>) -> Result<Option<String>> {
        if let Some(own) = self.n.filter(|&own| own != n) {
            let message = format!("the selection is from {own} terms, but this product has {n}");
            return Err(Error::new(ErrorKind::Shape, message));
        }
        if let Some(index) = self.indices.iter().find(|&&index| index >= n) {
            let message = format!("the selection has index {index}, but this product has {n} terms");
            return Err(Error::new(ErrorKind::Shape, message));
        }
        let (Some(labels), Some(names)) = (&self.labels, names) else { return Ok(None) };
        let renamed = self.indices.iter().zip(labels).find(|&(&i, label)| names[i] != *label);
        let Some((&index, label)) = renamed else { return Ok(None) };
        let found = format!("term {index} is {label:?} in the selection but {:?} here", names[index]);
        if names.contains(label) {
            return Err(Error::new(ErrorKind::Shape, found).with_hint(format!(
                "restore the order of the columns, or add {IGNORE_NAMES} to go by position"
            )));
        }
        Ok(Some(format!("{found}; terms were matched by position")))
    }
}
