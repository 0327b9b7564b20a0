//! An operand that keeps what is built from it.

use std::sync::Arc;

use super::dense::Dense;
use super::memo::{Form, Memo};
use super::{Bytes, Matrix, Storage};
use crate::api::monitor::Monitor;
use crate::{Result, memory};

/// The matrices that are made of a prepared one, and are prepared in their turn.
#[derive(Clone, Copy)]
pub enum Derived {
    WholeRows,
    Ranks,
    /// Under a measure, in one of the ways that it has.
    Standardised(usize),
}

impl Derived {
    fn key(self) -> [usize; 2] {
        match self {
            Self::WholeRows => [0, 0],
            Self::Ranks => [1, 0],
            Self::Standardised(way) => [2, way],
        }
    }
}

impl Form for Matrix<'static> {
    fn bytes(&self) -> usize {
        self.held_bytes()
    }
}

impl<'a> Matrix<'a> {
    pub(crate) fn is_prepared(&self) -> bool {
        self.memo.is_some()
    }

    /// The seed that it was prepared with.
    pub(crate) fn own_seed(&self) -> Option<u64> {
        self.memo.as_ref().map(|memo| memo.seed)
    }

    /// The same matrix, which keeps its forms from now on.
    pub(crate) fn prepared(self, seed: u64) -> Self {
        let storage = match self.storage {
            Storage::Sparse(sparse) => Storage::Sparse(sparse.indexed()),
            dense => dense,
        };
        Self { memo: Some(Arc::new(Memo::new(seed))), storage, ..self }
    }

    /// A form of the rows, which is built once if the matrix is prepared, and otherwise each time.
    pub(crate) fn kept<F: Form>(
        &self,
        key: [usize; 2],
        monitor: &Monitor,
        build: impl FnOnce() -> Result<F>,
    ) -> Result<Arc<F>> {
        match &self.memo {
            Some(memo) => memo.get((self.transposed, key), monitor, build),
            None => build().map(Arc::new),
        }
    }

    /// The same for a matrix with numbers of its own.
    pub(crate) fn kept_matrix(
        &self,
        derived: Derived,
        monitor: &Monitor,
        build: impl FnOnce() -> Result<Matrix<'static>>,
    ) -> Result<Matrix<'a>> {
        let Some(memo) = &self.memo else { return build() };
        Ok((*self.kept(derived.key(), monitor, || Ok(build()?.prepared(memo.seed)))?).clone())
    }

    /// `view` reads the numbers of this matrix in another way, and gets forms of its own.
    pub(crate) fn kept_view(&self, derived: Derived, monitor: &Monitor, view: Self) -> Result<Self> {
        let Some(memo) = &self.memo else { return Ok(view) };
        Ok(Self { memo: Some(self.kept(derived.key(), monitor, || Ok(Memo::new(memo.seed)))?), ..view })
    }

    /// The same matrix, with a copy of any numbers that it borrows or maps.
    pub(crate) fn copied(&self) -> Result<Matrix<'static>> {
        let storage = match &self.storage {
            Storage::Sparse(sparse) => {
                self.require_sound("the matrix")?;
                Storage::Sparse(sparse.indexed())
            }
            Storage::Dense(dense) => {
                let lines = dense.lines();
                memory::require(lines.len() as f64, "a copy of the matrix")?;
                // Words keep the entries aligned.
                let mut words = memory::zeroed::<u64>(lines.len().div_ceil(size_of::<u64>()));
                let copies = bytemuck::cast_slice_mut(&mut words).chunks_mut(lines.ncols().max(1));
                copies.zip(0..lines.nrows()).for_each(|(copy, line)| copy.copy_from_slice(dense.line(line)));
                let bytes = Bytes::of_numbers(words).cut(0..lines.len());
                Storage::Dense(Dense::new(bytes, dense.encoding, dense.line_len, dense.column_major))
            }
        };
        Ok(self.with_storage(storage))
    }

    /// The memory of its forms, and of its numbers unless they are borrowed.
    pub(crate) fn held_bytes(&self) -> usize {
        let numbers = match &self.storage {
            Storage::Dense(dense) => dense.owned_bytes(),
            Storage::Sparse(sparse) => sparse.bytes(),
        };
        numbers + self.bytes_of_forms()
    }

    pub(crate) fn bytes_of_forms(&self) -> usize {
        self.memo.as_ref().map_or(0, |memo| memo.bytes())
    }
}
