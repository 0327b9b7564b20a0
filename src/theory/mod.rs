//! The paper's Q, its Nyström approximation and Schur complement, and the bounds that follow.

pub mod bounds;
mod nystrom;

pub use nystrom::Kernel;
