//! How wrong an answer is. `docs/guarantees.md` gives the argument.

mod certifier;
mod compensated;
mod given;
mod interval;
mod outright;
mod probes;
pub mod rounding;
pub mod tail;
#[cfg(test)]
mod tests;
mod watch;

use std::ops::Range;

pub use certifier::Certifier;
pub use given::Given;
pub use interval::{Facts, Measurement, Span, Tolerance};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
pub use outright::{Squares, measure_outright};
pub use probes::Probes;
pub use watch::{BoundedRows, ProbedRows};

use crate::Result;

/// An answer whose entries can be listed.
pub trait Written: Sync {
    /// Overwrites `out` with `rows` of the answer exactly as it is written, in true units. No entry
    /// may depend on which other rows are asked for.
    fn fill(&self, rows: Range<usize>, out: ArrayViewMut2<f64>) -> Result<()>;

    /// How far anything that the user receives may lie from what `fill` gives, in scaled units.
    fn unlisted_rounding(&self) -> f64 {
        0.0
    }
}

/// An answer that is also cheap to multiply by a thin block.
pub trait Probed: Written {
    /// The answer times `block`, in scaled units.
    fn times(&self, block: ArrayView2<f64>) -> Result<Array2<f64>>;

    fn facts(&self) -> Facts;
}
