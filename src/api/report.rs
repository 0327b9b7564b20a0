//! The JSON report. `docs/report.schema.json` describes the same fields.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Dtype, Measure, Method, Weights};

pub(crate) const SCHEMA: u32 = 1;

/// What ran and how wrong its answer is. Numbers that are not finite serialise as `null`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of this format.
    pub schema: u32,
    /// `multiply`, `select` or `error-bound`.
    pub command: &'static str,
    /// The method that ran, never [`Method::Auto`]; `None` for a product made elsewhere.
    pub method: Option<Method>,
    /// The way that the answer was reached; `None` for a product made elsewhere.
    pub route: Option<RouteName>,
    /// The weights, if the method picks terms.
    pub weights: Option<Weights>,
    /// The number of terms or the rank; n for a full product.
    pub k: Option<usize>,
    /// The seed of every random choice.
    pub seed: u64,
    /// The dimensions, after any transposes.
    pub shape: Shape,
    /// A and B as they were read.
    pub inputs: Inputs,
    /// The leading axes, if B is a stack of matrices. The bounds on the error then cover every matrix, and the
    /// other fields are those of the worst.
    pub stack: Option<Vec<usize>>,
    /// The type of the result.
    pub dtype: Dtype,
    /// What the entries are.
    pub measure: Measure,
    /// The number of entries, if only the [largest](crate::largest) were kept. The error is then theirs.
    pub kept: Option<u64>,
    /// The chosen terms, counted from 0.
    pub indices: Option<Vec<usize>>,
    /// The names of the chosen terms, if an input has them.
    pub labels: Option<Vec<String>>,
    /// The weight of each chosen term.
    pub coefficients: Option<Vec<f64>>,
    /// The error of the result as written.
    pub error: Accuracy,
    /// The budget, if there is one.
    pub budget: Option<BudgetVerdict>,
    /// The verdict entry by entry, if [`rtol`](crate::Options::rtol) or `atol` was given.
    pub entries: Option<Entries>,
    /// Bounds from theory by name, filled by [`error_bound`](crate::error_bound). One that is too
    /// costly at this size is `None`.
    pub bounds: BTreeMap<&'static str, Option<Bound>>,
    /// Wall-clock times.
    pub seconds: Seconds,
    /// What was guessed, skipped or decided on the way.
    pub notes: Vec<String>,
    /// Those of the notes that only say how a method went about its work.
    #[serde(skip)]
    pub(crate) routine_notes: Vec<String>,
}

impl Report {
    /// The notes that bear on whether the answer is what the caller meant.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.notes.iter().filter(|note| !self.routine_notes.contains(note)).map(String::as_str)
    }

    /// True unless there is a budget that was not met.
    pub fn within_budget(&self) -> bool {
        self.budget.is_none_or(|budget| budget.met)
    }
}

/// The way that an answer was reached and certified.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RouteName {
    /// Plain loops in f64, for the smallest products.
    Tiny,
    /// One operand is a few vectors, and the other is read once where it lies.
    Vectors,
    /// A full product that is certified by the norms which it takes on the way.
    OnePass,
    /// A full product in f64 with a sparse operand, on the arrays that it came in.
    Sparse,
    /// A full product with a form that a prepared operand keeps.
    Prepared,
    /// A full product in a short precision that is certified by random probes.
    Probed,
    /// The product in f64, after a first pass over the operands.
    Exact,
    /// Each entry summed in twice the precision of f64, since the terms cancel.
    Compensated,
    /// Each entry summed exactly, since they cancel further still.
    ExactSums,
    /// The largest terms, chosen by `auto`.
    LargestTerms,
    /// A low rank, chosen by `auto`.
    LowRank,
    /// The approximation that a method, a k or a selection asked for.
    Named,
    /// A whole matrix of distances.
    Distances,
    /// The best entries of each row.
    Search,
    /// Every tile of a kernel matrix, each made as it is used.
    KernelTiles,
    /// The same, but far tiles are bounded and skipped.
    NearTiles,
    /// A kernel matrix through a few of its points, the landmarks.
    Nystrom,
    /// A measure over the terms that both lines of each entry have.
    Pairwise,
}

/// The dimensions of an m×n by n×p product.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shape {
    /// The rows of A.
    pub m: usize,
    /// The number of terms.
    pub n: usize,
    /// The columns of B.
    pub p: usize,
}

/// Both operands as they were read, before any transpose.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Inputs {
    /// The left operand.
    pub a: Input,
    /// The right operand.
    pub b: Input,
}

/// Enough of an operand to see whether a table was read as it was meant. It displays as one line.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Input {
    /// The path as it was given, with any `:NAME`, or `standard input`. `None` for an array.
    pub file: Option<String>,
    /// Rows and columns. A 1-D array is a row, and leading axes count as rows.
    pub shape: [usize; 2],
    /// The names of the first row and the last.
    pub rows: Option<[String; 2]>,
    /// The names of the first column and the last.
    pub columns: Option<[String; 2]>,
    /// The entries that were missing.
    pub missing: u64,
    /// The memory that a prepared operand's forms took when the call ended.
    pub prepared_bytes: Option<usize>,
    /// The name of the file, if it is a table in text. The JSON leaves it out.
    #[serde(skip)]
    pub table: Option<String>,
}

/// The error of an answer C, in the Frobenius norm.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Accuracy {
    /// How the error was found.
    pub kind: Evidence,
    /// The best estimate of ‖AB − C‖ / ‖AB‖.
    pub relative: f64,
    /// A certified lower limit of the relative error.
    pub lower: f64,
    /// A certified upper limit of the relative error; infinite if AB may be zero.
    pub upper: f64,
    /// The best estimate of ‖AB − C‖.
    pub absolute: f64,
    /// A certified upper limit of ‖AB − C‖.
    pub absolute_upper: f64,
    /// 20 log₁₀(‖AB − C‖ / (‖A‖‖B‖)).
    pub db: f64,
    /// The probability that any of the limits fails.
    pub failure_probability: f64,
    /// The row that is furthest out.
    pub worst_row: Option<WorstRow>,
}

/// The row of C with the largest error against its own row of AB, or under
/// [`per_row`](crate::Options::per_row) against its own budget.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct WorstRow {
    /// Counted from 0.
    pub index: usize,
    /// The best estimate of its relative error.
    pub relative: f64,
    /// Under `per_row`, a certified upper limit of the relative error of every row at once.
    pub upper: Option<f64>,
}

/// The entries of C that are not within `atol` + `rtol` · |AB| of AB.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Entries {
    /// The relative tolerance.
    pub rtol: f64,
    /// The absolute tolerance.
    pub atol: f64,
    /// How many there are.
    pub mismatched: u64,
    /// The entry that is the most times its tolerance out, even if it is within it.
    pub worst: WorstEntry,
}

/// One entry, counted from 0.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct WorstEntry {
    /// Its row.
    pub row: usize,
    /// Its column.
    pub column: usize,
    /// Its value in AB.
    pub expected: f64,
    /// Its value in C.
    pub found: f64,
}

/// How an error was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Evidence {
    /// Computed outright; the limits differ only by rounding.
    Exact,
    /// Estimated, from random probes or from the norms of the operands.
    Estimate,
}

/// The tolerances asked for, and the verdict.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct BudgetVerdict {
    /// The relative tolerance.
    pub tol: Option<f64>,
    /// The absolute tolerance.
    pub abs_tol: Option<f64>,
    /// Whether they are for every row.
    pub per_row: bool,
    /// Whether a certified upper limit is within either, and no entry is [mismatched](Entries).
    pub met: bool,
}

/// A bound on ‖AB − C‖ from theory, for exact arithmetic.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Bound {
    /// The bound: a norm, not its square.
    pub absolute: f64,
    /// The bound over the best estimate of ‖AB‖.
    pub relative: f64,
    /// In what sense it holds.
    pub holds: Holds,
    /// The probability that it fails, for [`Holds::WithProbability`].
    pub failure_probability: Option<f64>,
    /// Whether it covers the method and weights that ran.
    pub applies: bool,
}

/// The sense in which a [`Bound`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Holds {
    /// For every input and every run.
    Always,
    /// For the root mean square of the error over seeds.
    OnAverage,
    /// Except with a stated probability.
    WithProbability,
}

/// Wall-clock times, in seconds.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// The whole job.
    pub total: f64,
}
