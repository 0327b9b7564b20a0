//! Approximations that mix all the terms.

mod countsketch;
mod jl;
mod lowrank;

pub use countsketch::CountSketch;
pub use jl::Projection;
pub use lowrank::{RangeFinder, best_of_rank};
