//! The methods. Those with a k yield a [`Candidate`]; the others compute the full product.

mod candidate;
mod factored;
mod factors;
pub mod full;
mod kind;
pub mod output;
pub mod pick;
pub mod sketch;
pub mod weights;

pub use candidate::{Basis, Candidate, Family};
pub use factored::Factored;
pub use kind::{Kind, Recipe};
pub use output::Output;
