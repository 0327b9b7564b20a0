//! The rules that all tables share, whether they are text, sheets or Arrow: which columns are the matrix, which name
//! its rows, and what a refusal offers.

pub mod column_list;
mod columns;
mod hints;
pub mod labels;
pub mod vectors;

pub use column_list::Headings;
pub use columns::{Columns, Contents};
pub use hints::{Parsed, Refusal, read_or_hint};
