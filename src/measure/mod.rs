//! The seam for what an entry means: a transform of each line before the product, a map of each entry after it,
//! and how errors pass through both.
//!
//! A transform leaves plain [`Operands`] whose `measuring` and `moves` say how far it has moved them, and every
//! certificate adds that. So a measure that is an inner product of transformed lines gets every route.

mod distances;
mod of_kernels;
mod standardise;
mod ties;
mod unit_range;

pub use distances::{DistanceSums, Doubt, ROUNDINGS_OF_A_LINE};
pub use ties::{TIE_WIDTH, Ties};
pub use unit_range::{DiagonalScales, UnitRange};

use crate::api::monitor::Monitor;
use crate::matrix::Derived;
use crate::product::{Operands, Terms};
use crate::{Matrix, Measure, Options, Result};

/// Replaces the numbers of each row. The string is what errors call the matrix.
type Replacement = for<'a> fn(&Matrix<'a>, &str, &Monitor) -> Result<Matrix<'a>>;

pub struct Definition {
    replacement: Option<Replacement>,
    standardising: Option<Standardising>,
    pub entries: Entries,
}

/// What is done to each line as it is read.
#[derive(Clone, Copy)]
struct Standardising {
    centres: bool,
    divisor: Divisor,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Divisor {
    Norm,
    /// √(n − 1)
    RootOfDegreesOfFreedom,
}

/// What becomes of each inner product.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entries {
    AsTheyAre,
    /// See [`UnitRange`].
    WithinUnitRange,
    /// It gives a distance, with the norms of its two lines. That is no sum of terms.
    Distances,
}

impl Measure {
    pub(crate) fn definition(self) -> Definition {
        let plain = |entries| Definition { replacement: None, standardising: None, entries };
        let standardised = |centres, divisor, entries| Definition {
            standardising: Some(Standardising { centres, divisor }),
            ..plain(entries)
        };
        match self {
            Self::Dot => plain(Entries::AsTheyAre),
            Self::Cosine => standardised(false, Divisor::Norm, Entries::WithinUnitRange),
            Self::Covariance => standardised(true, Divisor::RootOfDegreesOfFreedom, Entries::AsTheyAre),
            Self::Correlation => standardised(true, Divisor::Norm, Entries::WithinUnitRange),
            Self::Spearman => Definition { replacement: Some(ranks), ..Self::Correlation.definition() },
            Self::Euclidean => plain(Entries::Distances),
        }
    }

    pub(crate) fn is_distance(self) -> bool {
        self.definition().entries == Entries::Distances
    }
}

fn ranks<'a>(side: &Matrix<'a>, role: &str, monitor: &Monitor) -> Result<Matrix<'a>> {
    let build = || side.check_finite(role, monitor).and_then(|()| side.ranked(role, monitor));
    Ok(side.kept_matrix(Derived::Ranks, monitor, build)?.standing_for(side))
}

impl<'a> Operands<'a> {
    /// The operands whose inner products give the measure that `options` ask for.
    pub fn measured(mut self, options: &Options, terms: Terms) -> Result<Self> {
        if self.pairwise.is_some() {
            return Ok(self);
        } else if self.has_kernel() {
            return self.allowing_for_kernels(options);
        }
        let Definition { replacement, standardising, .. } = options.measure.definition();
        if let Some(replace) = replacement {
            let a = replace(&self.a, "A", &options.monitor)?;
            self.b = if self.symmetric { a.t() } else { replace(&self.b.t(), "B", &options.monitor)?.t() };
            self.a = a;
        }
        match standardising {
            Some(standardising) => self.standardised(standardising, options, terms),
            None => Ok(self),
        }
    }

    /// The same for a search. Each line is summed on its own, so no other line and no layout changes its last bits.
    pub fn measured_line_by_line(self, options: &Options) -> Result<Self> {
        self.require_measure_suits_kernels(options.measure)?;
        let (Definition { replacement, standardising: Some(_), .. }, None) =
            (options.measure.definition(), self.pairwise)
        else {
            return self.measured(options, Terms::Any);
        };
        let whole = |side: &Matrix<'a>, role| -> Result<_> {
            if !side.is_row_major() {
                // A copy would be named with its own rows and columns.
                side.check_finite(role, &options.monitor)?;
            }
            let stays = side.is_row_major() || side.may_be_rounded(f64::INFINITY) || replacement.is_some();
            Ok(if stays { side.clone() } else { side.with_whole_rows(&options.monitor)?.standing_for(side) })
        };
        let a = whole(&self.a, "A")?;
        Self { b: if self.symmetric { a.t() } else { whole(&self.b.t(), "B")?.t() }, a, ..self }
            .measured(options, Terms::Any)
    }
}
