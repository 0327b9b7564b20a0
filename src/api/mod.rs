//! What callers hold: options going in, and reports, selections and factors coming out.

pub mod factors;
pub mod kernel_matrix;
pub mod method;
pub mod monitor;
pub mod neighbours;
pub mod options;
pub mod prepared;
pub mod report;
pub mod selection;
pub mod sparse;
pub mod spelling;
pub mod task;
