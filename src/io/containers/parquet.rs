//! Parquet files, a row group at a time.

use arrow_schema::Schema;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};

use super::Lent;
use super::arrow_table::{Batches, Groups};
use crate::io::limits;
use crate::matrix::Bytes;
use crate::{Error, Result};

/// A batch of vectors of the usual lengths, with its levels, stays in the second cache.
const BATCH_ROWS: usize = 128;
const BATCH_ROWS_OF_SCALARS: usize = 4096;

pub struct File {
    bytes: bytes::Bytes,
    about: ArrowReaderMetadata,
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    limits::damaged("Parquet file", cause)
}

impl File {
    pub fn open(bytes: &Bytes<'static>) -> Result<Self> {
        let bytes = bytes::Bytes::from_owner(Lent(bytes.clone()));
        let about = ArrowReaderMetadata::load(&bytes, ArrowReaderOptions::new()).map_err(damaged)?;
        let file = Self { bytes, about };
        let (found, claimed) = (file.heights(), file.about.metadata().file_metadata().num_rows());
        if found.iter().map(|&height| height as f64).sum::<f64>() != claimed as f64 {
            return Err(damaged(format_args!("its row groups do not add up to its {claimed} rows")));
        }
        Ok(file)
    }
}

impl Groups for File {
    fn schema(&self) -> &Schema {
        self.about.schema()
    }

    fn heights(&self) -> Vec<usize> {
        self.about.metadata().row_groups().iter().map(|group| group.num_rows() as usize).collect()
    }

    fn batches(&self, group: usize, places: &[usize]) -> Result<Batches<'_>> {
        let has_lists = places.iter().any(|&place| self.schema().field(place).data_type().is_nested());
        let reader =
            ParquetRecordBatchReaderBuilder::new_with_metadata(self.bytes.clone(), self.about.clone())
                .with_projection(ProjectionMask::roots(self.about.parquet_schema(), places.iter().copied()))
                .with_row_groups(vec![group])
                .with_batch_size(if has_lists { BATCH_ROWS } else { BATCH_ROWS_OF_SCALARS });
        let batches = reader.build().map_err(damaged)?;
        Ok(Box::new(batches.map(|batch| batch.map_err(damaged))))
    }
}
