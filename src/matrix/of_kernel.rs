//! A kernel of points as an operand.

use std::sync::Arc;

use super::{Dense, Matrix, Storage};
use crate::kernel::{Kernel, Oriented};
use crate::{Error, Result};

impl Matrix<'_> {
    /// It takes its names and notes from the points as they were `given`.
    pub(crate) fn of_kernel(kernel: Arc<Kernel>, [x, y]: &[Matrix; 2]) -> Matrix<'static> {
        let dense = Dense::of_source(kernel.clone(), x.is_narrow() && y.is_narrow(), y.nrows(), false);
        let mut matrix = Matrix::whole(Storage::Dense(dense), [x.nrows(), y.nrows()]);
        let origin = matrix.origin_mut();
        origin.name = x.origin.name.as_ref().map(|name| format!("the kernel of {name}"));
        origin.labels = [x, y].map(|points| points.row_names().map(<[_]>::to_vec));
        origin.marked_notes = crate::product::Operands::notes_of_readers(x, y);
        origin.is_text = x.origin.is_text;
        origin.by_position = x.origin.by_position || y.origin.by_position;
        origin.kernel = Some(kernel);
        matrix
    }

    /// For a whole operand.
    pub(crate) fn kernel(&self) -> Option<Oriented<'_>> {
        self.origin.kernel.as_ref().map(|kernel| kernel.oriented(self.transposed))
    }

    /// `what` ends the sentence "a kernel matrix cannot…".
    pub(crate) fn require_no_kernel(&self, what: &str) -> Result<()> {
        self.kernel().map_or(Ok(()), |_| Err(Error::usage(format!("a kernel matrix cannot {what}"))))
    }

    /// The sparse B that makes a product this matrix itself.
    pub fn right_identity(&self) -> Matrix<'static> {
        Self::identity(self.ncols(), self.is_narrow())
    }

    pub(crate) fn identity(size: usize, is_narrow: bool) -> Matrix<'static> {
        Matrix::sparse([size; 2], (0..size as u32).map(|place| (place, place, 1.0)).collect(), is_narrow)
    }

    /// For a sound matrix. A dense one is not looked at.
    pub(crate) fn is_identity(&self) -> bool {
        let is_so = |rows: super::Lines| (0..self.nrows()).all(|row| rows.row(row).eq([(row, 1.0)]));
        self.nrows() == self.ncols() && self.sparse_rows().is_some_and(is_so) && !self.is_rounded()
    }
}
