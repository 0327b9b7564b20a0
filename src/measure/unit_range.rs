//! Keeps cosines and correlations within [−1, 1], and at 1 for a row with itself.

use std::sync::Mutex;

use ndarray::{Array2, ArrayViewMut2, Axis};

use crate::api::monitor::Monitor;
use crate::gemm::Driver;
use crate::matrix::pieces;
use crate::simd::{Microkernel, Real, vectorised};
use crate::{Matrix, Result, threads};

/// Entries are looked over this many at a time, since few of them need a change.
const AT_ONCE: usize = 256;
const ENTRIES_A_TASK: usize = 1 << 16;
const COST_OF_AN_ENTRY: f64 = 8.0;

pub struct UnitRange {
    /// A value that lies this near to ±1, or past it, becomes ±1.
    pub margin: f64,
    /// For X against itself, whether each row has a direction. Otherwise it is empty.
    ones_on_the_diagonal: Vec<bool>,
    /// The sum of the squared changes to the latest product.
    moved: Mutex<f64>,
}

impl UnitRange {
    pub fn new(margin: f64, ones_on_the_diagonal: Vec<bool>) -> Self {
        Self { margin, ones_on_the_diagonal, moved: Mutex::new(0.0) }
    }

    /// Whether the product is of a matrix against itself, so that its diagonal is set to 1.
    pub fn has_diagonal(&self) -> bool {
        !self.ones_on_the_diagonal.is_empty()
    }

    #[inline]
    pub fn bounded(&self, value: f64) -> f64 {
        if value.abs() >= 1.0 - self.margin { value.signum() } else { value }
    }

    /// The norm of the changes to the latest product.
    pub fn moved(&self) -> f64 {
        self.moved.lock().expect("no panic holds it").sqrt()
    }

    /// Takes the rows of a product from `top` on, in order.
    pub fn apply<T: Real>(&self, top: usize, mut slab: ArrayViewMut2<T>) {
        let (band, cost) = ((ENTRIES_A_TASK / slab.ncols()).max(1), COST_OF_AN_ENTRY * slab.len() as f64);
        let of_band = |(first, mut rows): (usize, ArrayViewMut2<T>)| {
            let rows = (first..).zip(rows.rows_mut());
            Vec::from_iter(
                rows.map(|(row, values)| self.apply_to_row(row, values.into_slice().expect("row-major"))),
            )
        };
        let tasks = (top..).step_by(band).zip(slab.axis_chunks_iter_mut(Axis(0), band));
        let (changes, mut moved) =
            (threads::map(tasks, cost, of_band), self.moved.lock().expect("no panic holds it"));
        *moved =
            changes.into_iter().flatten().fold(if top == 0 { 0.0 } else { *moved }, |sum, more| sum + more);
    }

    fn apply_to_row<T: Real>(&self, row: usize, values: &mut [T]) -> f64 {
        let mut moved = 0.0;
        let mut set = |entry: &mut T, value: f64| {
            moved += (entry.to_f64() - value).powi(2);
            *entry = T::from_f64(value);
        };
        if self.ones_on_the_diagonal.get(row) == Some(&true) {
            set(&mut values[row], 1.0);
        }
        let [least, most] = [self.margin - 1.0, 1.0 - self.margin].map(T::from_f64);
        vectorised(
            #[inline(always)]
            || {
                for part in values.chunks_mut(AT_ONCE) {
                    if part.iter().fold(false, |any, &x| any | (x >= most) | (x <= least)) {
                        part.iter_mut().for_each(|entry| set(entry, self.bounded(entry.to_f64())));
                    }
                }
            },
        );
        moved
    }
}

/// Brings the diagonal of XXᵀ to 1 by scaling its rows and columns, where rounding has changed the norms of X's rows.
/// Just writing ones there would take from the diagonal, and so could leave negative eigenvalues.
pub struct DiagonalScales(Vec<f64>);

impl DiagonalScales {
    /// For the product that `microkernel` makes of `x` with itself.
    pub fn new(x: &Matrix, microkernel: &Microkernel, monitor: &Monitor) -> Result<Self> {
        const BAND: usize = 48;
        let bands = threads::try_map(pieces(0..x.nrows(), BAND), 2.0 * x.cost_of_pass(), |rows| {
            let (band, mut square) = (x.rows(rows.clone()), Array2::zeros((rows.len(), rows.len())));
            Driver::in_order(microkernel.clone(), [band.clone(), band], square.view_mut());
            monitor.check().map(|()| square.diag().to_vec())
        })?;
        let scale = |square: f64| if square > 0.0 { square.sqrt().recip() } else { 1.0 };
        Ok(Self(bands.into_iter().flatten().map(scale).collect()))
    }

    /// Takes the rows from `top` on.
    pub fn apply<T: Real>(&self, top: usize, mut slab: ArrayViewMut2<T>) {
        let scales = Vec::from_iter(self.0.iter().map(|&scale| T::from_f64(scale)));
        let (band, cost) = ((ENTRIES_A_TASK / slab.ncols()).max(1), COST_OF_AN_ENTRY * slab.len() as f64);
        let bands = slab.axis_chunks_iter_mut(Axis(0), band).zip(scales[top..].chunks(band));
        threads::map(bands, cost, |(mut rows, of_rows)| {
            for (row, &of_row) in rows.rows_mut().into_iter().zip(of_rows) {
                let entries = row.into_slice().expect("row-major").iter_mut().zip(&scales);
                // The scales meet first, so that entries (i, j) and (j, i) round alike.
                vectorised(
                    #[inline(always)]
                    || entries.for_each(|(entry, &of_column)| *entry = *entry * (of_row * of_column)),
                );
            }
        });
    }
}
