//! Gaps in the operands, which are NaN once they are read: filling them in, or leaving them out pair by pair.

mod direct;
mod fill;
mod lines;
mod pairwise;
mod tile;

pub use pairwise::{Pairwise, PairwiseMeasure};
pub use tile::{BLOCK, Tile};
