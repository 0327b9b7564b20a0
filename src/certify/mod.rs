//! How wrong an answer is. `docs/guarantees.md` gives the argument.

mod certifier;
mod compensated;
mod entries;
mod given;
mod interval;
mod outright;
mod probes;
pub mod rounding;
mod rows;
mod streamed;
pub mod tail;
#[cfg(test)]
mod tests;
mod tolerance;

use std::ops::Range;

pub use certifier::Certifier;
pub use entries::EntryCheck;
pub use given::Given;
pub use interval::{Facts, Measurement, Span};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
pub use outright::{SlabVisitor, list_outright, measure_outright};
pub use probes::Probes;
pub use rows::RowFacts;
pub use streamed::{BoundedRows, ProbedRows};
pub use tolerance::Tolerance;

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

    /// The same for each row, if it is not zero and the product's rows were weighed.
    fn unlisted_by_row(&self) -> Vec<f64> {
        Vec::new()
    }
}

/// An answer that is also cheap to multiply by a thin block.
pub trait Probed: Written {
    /// The answer times `block`, in scaled units.
    fn times(&self, block: ArrayView2<f64>) -> Result<Array2<f64>>;

    fn facts(&self) -> Facts;
}
