//! Chooses among the [routes](crate::routes), and holds what they share: the request, the first pass, and the search
//! for the least k.

mod decay;
mod early_stop;
mod equilibrated;
mod first_pass;
pub mod forecast;
pub mod least_rank;
mod level;
mod options;
mod order;
mod planner;
mod rank_sample;
mod request;
mod route;
mod surveyed;
pub mod thinnest;
mod typical_error;

pub use decay::ErrorDecay;
pub use early_stop::EarlyStop;
pub use equilibrated::Equilibrated;
pub use first_pass::{FirstPass, FirstPassResult, Sketch};
pub use level::Level;
pub use order::{Approach, Delivery, Order, Reporting, Size};
pub use planner::answer;
pub use rank_sample::RankSample;
pub use request::{Request, checked_rank};
pub use route::{Answer, Found, Kept, Landmarked, Route, Routes, Run, Step};
pub use surveyed::{Aims, Surveyed};
pub use typical_error::typical_error;
