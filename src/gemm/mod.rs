//! Full products.

mod cut;
mod driver;
pub mod exact_sums;
mod full;
mod mirror;
mod norm_sums;
mod packed;
mod rounded;
mod sparse;
mod task;
mod tiny;
mod vectors;

pub use cut::Cut;
pub use driver::Blocked;
pub use full::{Arithmetic, FullProduct};
pub use norm_sums::Tally;
pub use packed::{Extent, Packed, PackedBlock};
pub use rounded::{Input, InputLine, RoundedSide};
pub use sparse::{Accumulator, SparseProduct};
pub use tiny::TinyProducts;
pub use vectors::{VectorKernel, VectorProduct};
