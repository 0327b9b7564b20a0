//! The microkernels: the loops that run in vector registers. Each is sequential, and threads come from above.

pub mod convert;
pub mod distance;
pub mod entry_dots;

pub mod floats;
pub mod instructions;
pub mod integers;
pub mod lanes;
pub mod line_sums;
pub mod listed_sums;
mod microkernel;
pub mod panels;
pub mod peak;
pub mod point_tiles;
mod precision;
pub mod profile;
mod quantisation;
mod rates;
mod real;
pub mod sparse;
pub mod squares;
mod thin;
pub mod transpose;
pub mod unpacked;
pub mod vector;

pub use instructions::vectorised;
pub use microkernel::Microkernel;
pub use precision::Precision;
pub use quantisation::Quantisation;
pub use rates::Rates;
pub use real::{Real, Store};
pub use thin::{Along, WIDEST as WIDEST_THIN, add_by_columns, thin_gemm};
