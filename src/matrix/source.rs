//! The seam for a matrix whose entries are worked out as they are read.
//!
//! Every pass over a dense matrix goes through its tiles or its gathered columns, and both go through here. So a
//! source that gives a piece of a line gets products, norms, searches and every route.

use std::sync::Arc;

use super::{Matrix, Storage};
use crate::linalg::times_power_of_two;
use crate::simd::vectorised;

/// Gives the entries of a matrix from those beneath it, which are zeros if nothing is stored.
pub trait Source: Send + Sync {
    /// Turns `values` into the entries at `places`. An entry must not depend on which others are asked for.
    fn read(&self, places: Places, values: &mut [f64]);
}

/// Some entries of one row or of one column.
#[derive(Clone, Copy)]
pub enum Places<'p> {
    InRow(usize, Positions<'p>),
    InColumn(usize, Positions<'p>),
}

#[derive(Clone, Copy)]
pub enum Positions<'p> {
    /// Consecutive ones from this on.
    From(usize),
    Listed(&'p [usize]),
}

impl Places<'_> {
    pub fn transposed(self) -> Self {
        match self {
            Self::InRow(line, positions) => Self::InColumn(line, positions),
            Self::InColumn(line, positions) => Self::InRow(line, positions),
        }
    }

    /// Passes each value through `apply`, with the one of `settings` that its row has.
    #[inline(always)]
    pub fn update_by_row<S: Copy>(self, values: &mut [f64], settings: &[S], apply: impl Fn(S, f64) -> f64) {
        vectorised(
            #[inline(always)]
            || match self {
                Self::InRow(row, _) => {
                    let setting = settings[row];
                    values.iter_mut().for_each(|x| *x = apply(setting, *x));
                }
                Self::InColumn(_, Positions::From(first)) => {
                    values.iter_mut().zip(&settings[first..]).for_each(|(x, &it)| *x = apply(it, *x));
                }
                Self::InColumn(_, Positions::Listed(rows)) => {
                    values.iter_mut().zip(rows).for_each(|(x, &row)| *x = apply(settings[row], *x));
                }
            },
        );
    }
}

/// Each column times a power of two.
struct ScaledColumns(Arc<[i32]>);

impl Source for ScaledColumns {
    fn read(&self, places: Places, values: &mut [f64]) {
        places.transposed().update_by_row(values, &self.0, |exponent, x| times_power_of_two(x, exponent));
    }
}

/// Every entry times a power of two.
struct Scaled(i32);

impl Source for Scaled {
    fn read(&self, _: Places, values: &mut [f64]) {
        let exponent = self.0;
        vectorised(
            #[inline(always)]
            || values.iter_mut().for_each(|x| *x = times_power_of_two(*x, exponent)),
        );
    }
}

impl Matrix<'_> {
    /// A whole dense matrix times 2^`exponent`.
    pub(crate) fn scaled(&self, exponent: i32) -> Self {
        self.through(Scaled(exponent))
    }

    /// A whole matrix, as `source` gives it. A sparse one is then read as a dense one.
    pub(crate) fn through(&self, source: impl Source + 'static) -> Self {
        let mut dense = match &self.storage {
            Storage::Dense(dense) => dense.clone(),
            Storage::Sparse(sparse) => super::Dense::of_sparse(sparse, self.ncols(), self.transposed),
        };
        dense.add_source(Arc::new(source), self.transposed);
        self.with_storage(Storage::Dense(dense))
    }

    /// A whole matrix with column j multiplied by 2^`exponents[j]`.
    pub(crate) fn scale_columns(&self, exponents: Arc<[i32]>) -> Self {
        let Storage::Sparse(sparse) = &self.storage else { return self.through(ScaledColumns(exponents)) };
        let scaled = sparse.lines(self.transposed).entries().map(|(row, column, value)| {
            let value = times_power_of_two(value, exponents[column as usize]);
            if self.transposed { (column, row, value) } else { (row, column, value) }
        });
        let shape = self.window.clone().map(|range| range.end);
        self.with_storage(Storage::Sparse(super::Sparse::new(shape, scaled.collect(), sparse.narrow)))
    }
}
