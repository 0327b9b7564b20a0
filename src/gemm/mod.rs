//! Full products. The [`Driver`] computes those of dense operands, unless one is a few vectors or both are tiny.

mod balance;
pub mod compensated;
mod cut;
mod driver;
pub mod exact_sums;
mod float_terms;
mod full;
mod mirror;
mod norm_sums;
mod out;
mod packed;
pub mod rounding;
mod sparse;
pub mod sparse_dense;
pub mod sparse_sparse;
mod task;
mod tiny;
mod vectors;

pub use balance::Balance;
pub use cut::{BLOCK, Cut};
pub use driver::{Driver, LENT_SLAB_BYTES};
pub use float_terms::{FloatTerms, Largest};
pub use full::FullProduct;
pub use mirror::mirror_upper;
pub use norm_sums::{NormSums, RowSums};
pub use packed::{Extent, Packed};
pub use sparse::{Accumulator, SparseProduct};
pub use task::Addend;
pub use tiny::TinyProducts;
pub use vectors::{VectorKernel, VectorProduct};
