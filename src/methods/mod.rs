//! The methods. Those with a k yield a [`Candidate`]; the others compute the full product.

mod candidate;
mod factored;
pub mod full;
pub mod output;
pub mod pick;
pub mod sketch;
pub mod weights;

pub use candidate::{Basis, Candidate, Family};
pub use factored::Factored;
pub use output::Output;
