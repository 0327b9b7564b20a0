//! Which method and k suit a product.
//!
//! ```
//! use approxmm::compare::{self, Study};
//! use approxmm::{Method, Options};
//! use ndarray::Array2;
//!
//! let a = Array2::from_shape_fn((40, 30), |(i, j)| 1.0 / (1 + i + j) as f64);
//! let study = Study::new().ks(&[3]).methods(&[Method::Greedy, Method::Lowrank]);
//! let rows = compare::run(&a, a.t(), &study, &Options::new())?.rows;
//! assert!(rows[1].relative_error < rows[0].relative_error);
//! # Ok::<(), approxmm::Error>(())
//! ```

mod axis;
mod comparison;
mod figures;
mod paper;
mod plot;
mod study;
mod survey;
mod trials;

pub use comparison::{Advice, Comparison, Row};
pub use paper::paper;
pub use study::Study;
pub use survey::run;

impl Comparison {
    /// Error against k and against time, or the paper's three figures, as an SVG document.
    pub fn svg(&self) -> String {
        plot::draw(&if self.is_paper_study { figures::of_paper(self) } else { figures::of_product(self) })
    }
}
