//! One run: check the request, plan, compute, certify, write. Every command is a thin layer on this.

mod certified;
mod compute;
mod distances;
mod evenness;
mod files;
mod judge;
mod one_pass;
mod options;
mod order;
mod planned;
mod prepared;
mod reporting;
mod request;
mod run;
mod search;
mod sparse;
mod stack;
mod worst;

pub use files::{Outputs, multiply_into};
pub use judge::judge;
pub use order::{Delivery, Order, Outcome};
pub use request::checked_rank;
pub use run::{run, run_quietly};
pub use search::{keep_largest, nearest};
