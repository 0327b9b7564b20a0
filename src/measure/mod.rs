//! Measures.

mod standardise;
mod unit_range;

pub use unit_range::UnitRange;
