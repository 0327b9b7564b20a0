//! Rows that are centred and scaled as they are read.

use std::sync::Arc;

use ndarray::Array2;

use super::source::{Places, Source};
use super::sparse::{Entry, Sparse};
use super::{Matrix, RUN, Storage, Survey};
use crate::api::monitor::Monitor;
use crate::linalg::times_power_of_two;
use crate::simd::line_sums;
use crate::{Result, memory, threads};

/// x ↦ (x · `first_scale` − `mean`) · `scale`, with the mean in two parts.
#[derive(Clone, Copy)]
pub struct Standard {
    /// A power of two.
    pub first_scale: f64,
    pub mean: [f64; 2],
    pub scale: f64,
}

impl Standard {
    pub const AS_IT_IS: Self = Self { first_scale: 1.0, mean: [0.0; 2], scale: 1.0 };

    pub fn bring_near_one(&mut self, peak: f64) {
        /// Such a power of two and its reciprocal are both normal.
        const LARGEST_ORDER: i32 = 1000;
        let order = if peak > 0.0 { peak.log2() as i32 } else { 0 };
        self.first_scale = times_power_of_two(1.0, -order.clamp(-LARGEST_ORDER, LARGEST_ORDER));
    }

    #[inline(always)]
    pub fn apply(self, x: f64) -> f64 {
        ((x * self.first_scale - self.mean[0]) - self.mean[1]) * self.scale
    }
}

struct StandardisedRows(Arc<[Standard]>);

impl Source for StandardisedRows {
    fn read(&self, places: Places, values: &mut [f64]) {
        places.update_by_row(values, &self.0, Standard::apply);
    }
}

/// Summed a run at a time, as any other pass is.
fn moments_of(line: &[f64]) -> [f64; 2] {
    let add = |[sum, square]: [f64; 2], run| {
        [sum + line_sums::sum(line_sums::Entry, run, run), square + line_sums::squares(run)]
    };
    line.chunks(RUN).fold([0.0; 2], add)
}

impl Matrix<'_> {
    /// The sum and the sum of squares of each row of a whole matrix, after any `standards`.
    pub(crate) fn moments(
        &self,
        standards: Option<&Arc<[Standard]>>,
        monitor: &Monitor,
    ) -> Result<Vec<[f64; 2]>> {
        if let Some(rows) = self.sparse_rows() {
            let of_row = |row: usize| {
                let (standard, stored) =
                    (standards.map_or(Standard::AS_IT_IS, |all| all[row]), rows.stored(row).1);
                let (zeros, zero) = ((self.ncols() - stored.len()) as f64, standard.apply(0.0));
                let values = stored.iter().map(|&x| standard.apply(x));
                values.fold([zeros * zero, zeros * zero * zero], |[sum, square], x| [sum + x, square + x * x])
            };
            return Ok(threads::map_each(self.nrows(), self.cost_of_pass(), of_row));
        }
        let view = standards.map_or_else(|| self.clone(), |standards| self.standardised(standards));
        if self.is_row_major() {
            return view.map_rows(monitor, |_, line| moments_of(line.values()));
        }
        let (ones, mut sums) = (Array2::ones((self.ncols(), 1)), memory::zeros(self.nrows(), 1));
        let squares = view.add_times(ones.view(), sums.view_mut(), Survey::Rows, monitor)?;
        Ok(sums.into_iter().zip(squares).map(Into::into).collect())
    }

    /// A whole matrix, read as a dense one with a standard for each row.
    pub(crate) fn standardised(&self, standards: &Arc<[Standard]>) -> Self {
        self.through(StandardisedRows(standards.clone()))
    }

    /// A whole sparse matrix, scaled. Only rows that are over half stored are centred, since only their
    /// mean can be far above their spread. The means of the others, times any `weight`, make one more column.
    pub(crate) fn standardised_sparse(&self, standards: &[Standard], weight: Option<f64>) -> Matrix<'static> {
        let (rows, (height, width)) = (self.sparse_rows().expect("sparse"), self.shape());
        let mut entries: Vec<Entry> = Vec::with_capacity(self.stored_entries() as usize);
        for (row, &standard) in standards.iter().enumerate() {
            let mut put = |column: usize, value: f64| {
                let (row, column) = (row as u32, column as u32);
                entries.extend((value != 0.0).then_some(if self.transposed {
                    (column, row, value)
                } else {
                    (row, column, value)
                }));
            };
            let mut stored = rows.row(row).peekable();
            if 2 * stored.len() > width {
                let mut entry = |column| stored.next_if(|&(at, _)| at == column).map_or(0.0, |(_, x)| x);
                (0..width).for_each(|column| put(column, standard.apply(entry(column))));
            } else {
                stored.for_each(|(column, x)| put(column, Standard { mean: [0.0; 2], ..standard }.apply(x)));
                put(width, -standard.apply(0.0) * weight.unwrap_or(0.0));
            }
        }
        let width = width + usize::from(weight.is_some());
        let shape = if self.transposed { [width, height] } else { [height, width] };
        let storage = Storage::Sparse(Sparse::new(shape, entries, self.is_narrow()));
        Matrix { window: shape.map(|len| 0..len), ..self.with_storage(storage) }
    }
}
