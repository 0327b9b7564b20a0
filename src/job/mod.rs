//! One call: check the options, have the planner answer, deliver, and report. Every command is a thin layer on this.

mod dominance;
mod evenness;
mod files;
mod judge;
mod pair;
mod reporting;
mod run;
mod search;
mod stack;
mod worst;

pub use files::{Outputs, multiply_into};
pub use judge::judge;
pub use pair::Outcome;
pub use run::{run, run_quietly};
pub use search::{keep_largest, nearest};
