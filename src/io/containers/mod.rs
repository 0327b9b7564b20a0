//! The formats that other crates decode: Parquet, Arrow, HDF5 and spreadsheets.

mod annotated;
mod arrow_cells;
mod arrow_ipc;
mod arrow_table;
mod arrow_vectors;
mod datasets;
mod hdf5;
mod lzf;
mod netcdf;
mod parquet;
mod sheets;
mod workbook;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::detect::Container;
use super::{ReadOptions, limits};
use crate::matrix::Bytes;
use crate::{Error, Matrix, Result};

/// The files that are being read now.
static READING: AtomicUsize = AtomicUsize::new(0);

/// Whether a panic now would become an error.
#[cfg(feature = "cli")]
pub fn is_guarded() -> bool {
    READING.load(Ordering::Relaxed) > 0
}

/// The crates panic on some damaged files, and that is an error like any other.
pub fn read(
    container: Container,
    bytes: &Bytes<'static>,
    member: Option<&str>,
    options: &ReadOptions,
) -> Result<Matrix<'static>> {
    let decode = || match container {
        Container::Parquet => arrow_table::read(&parquet::File::open(bytes)?, member, options),
        Container::Arrow => arrow_table::read(&arrow_ipc::File::open(bytes)?, member, options),
        Container::Workbook => sheets::read(bytes, member, options),
        Container::Hdf5 => hdf5::read(bytes, member).map(|mut matrix| {
            super::note_unused_columns(&mut matrix, options);
            matrix
        }),
    };
    READING.fetch_add(1, Ordering::Relaxed);
    let outcome = catch_unwind(AssertUnwindSafe(decode));
    READING.fetch_sub(1, Ordering::Relaxed);
    outcome.unwrap_or_else(|panic| match panic.downcast::<Error>() {
        Ok(error) => Err(*error),
        Err(_) => Err(limits::damaged(container.name(), "its parts do not fit together")),
    })
}

/// Lends a file to a crate, with no copy.
struct Lent(Bytes<'static>);

impl AsRef<[u8]> for Lent {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}
