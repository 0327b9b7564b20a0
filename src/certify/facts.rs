//! What is known of an answer without probes.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use super::rounding;
use super::span::Span;
use crate::Result;
use crate::product::{LOST_FROM_A_NORM, Product};

/// What is known about an answer C without probes, in scaled units.
pub struct Facts {
    pub norm: Span,
    /// ‖AB‖² − ‖AB − C‖²
    pub gain: Option<Span>,
    /// A limit on ‖AB − C‖.
    pub ceiling: f64,
    /// The error of the computed C · Ω, for each unit of ‖Ω‖.
    pub probe_rounding: f64,
    /// What is written differs from C by at most `write_rounding` + `write_unit` · ‖C‖.
    pub write_rounding: f64,
    pub write_unit: f64,
    /// Empty unless they come free, or the budget is for each row.
    pub rows: Vec<RowFacts>,
}

impl Facts {
    /// For a matrix that is probed just as it is written, whose products meet γ = `gamma`.
    pub fn of_written(product: &Product, rows: &[WrittenRow], gamma: f64) -> Self {
        let norm = rows.iter().map(|row| row.square).sum::<f64>().sqrt();
        let norm = Span::around(norm, rounding::of_norms(product) * norm);
        let (ceiling, probe_rounding) = (f64::INFINITY, gamma * norm.upper);
        let rows = rows.iter().map(|row| row.facts(product, gamma)).collect();
        Self { norm, gain: None, ceiling, probe_rounding, write_rounding: 0.0, write_unit: 0.0, rows }
    }

    /// The same, where the user receives what may lie as far from `answer` as it says.
    pub fn with_unlisted_rounding(mut self, answer: &dyn Written) -> Self {
        self.rows
            .iter_mut()
            .zip(answer.unlisted_by_row())
            .for_each(|(row, unlisted)| row.write_rounding = unlisted);
        Self { write_rounding: answer.unlisted_rounding(), ..self }
    }
}

/// What [`Facts`] says of an answer, for one of its rows.
#[derive(Clone, Copy)]
pub struct RowFacts {
    pub norm: Span,
    pub probe_rounding: f64,
    pub write_rounding: f64,
}

/// A row whose entries have been seen as they are written.
#[derive(Clone, Copy)]
pub struct WrittenRow {
    /// In scaled units, where it may have underflowed.
    pub square: f64,
    pub is_blank: bool,
}

impl WrittenRow {
    /// `is_blank` looks at the entries themselves, and is asked only where that matters.
    pub fn new(product: &Product, square: f64, is_blank: impl FnOnce() -> bool) -> Self {
        Self { square, is_blank: square == 0.0 && product.row_masses.is_some() && is_blank() }
    }

    pub fn norm(self, product: &Product) -> Span {
        let (norm, lost) = (self.square.sqrt(), if self.is_blank { 0.0 } else { LOST_FROM_A_NORM });
        Span::around(norm, rounding::of_norms(product) * norm + lost)
    }

    pub fn facts(self, product: &Product, gamma: f64) -> RowFacts {
        let norm = self.norm(product);
        RowFacts { norm, probe_rounding: gamma * norm.upper, write_rounding: 0.0 }
    }
}

/// An answer whose entries can be listed.
pub trait Written: Sync {
    /// Overwrites `out` with `rows` of the answer exactly as it is written, in true units. No entry
    /// may depend on which other rows are asked for.
    fn fill(&self, rows: Range<usize>, out: ArrayViewMut2<f64>) -> Result<()>;

    /// How far anything that the user receives may lie from what `fill` gives, in scaled units.
    fn unlisted_rounding(&self) -> f64 {
        0.0
    }

    /// The same for each row, if it is not zero and the product's rows were weighed.
    fn unlisted_by_row(&self) -> Vec<f64> {
        Vec::new()
    }
}

/// An answer that is also cheap to multiply by a thin block.
pub trait Probed: Written {
    /// The answer times `block`, in scaled units.
    fn times(&self, block: ArrayView2<f64>) -> Result<Array2<f64>>;

    fn facts(&self) -> Facts;
}
