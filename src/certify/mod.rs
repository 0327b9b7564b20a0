//! How wrong an answer is. `docs/proofs.md` gives the argument.

mod budget;
mod certificate;
mod certifier;
mod compensated;
mod entries;
pub mod exactly;
mod facts;
mod given;
pub mod kernel;
pub mod norms;
mod outright;
pub mod precedent;
pub mod prepared;
mod probes;
pub mod rounding;
mod rows;
mod share;
mod span;
mod spectral;
mod streamed;
pub mod tail;
#[cfg(test)]
mod tests;
mod verdict;

pub use budget::Budget;
pub use certificate::{Certificate, Units};
pub use certifier::Certifier;
pub use entries::EntryCheck;
pub use facts::{Facts, Probed, RowFacts, Written};
pub use given::Given;
pub use norms::ErrorBound;
pub use outright::{SlabVisitor, list_outright, measure_outright};
pub use probes::Probes;
pub use rows::{Rows, TYPICAL_ROUNDING};
pub use share::{AnswerShare, RankShares, Share};
pub use span::Span;
pub use streamed::{BoundedRows, ProbedRows, Summing};
