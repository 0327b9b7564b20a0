//! The largest entries as Parquet: the columns `row`, `column` and `value`, with the best of a row first.

use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, FloatType, Int64Type};
use parquet::errors::Result as Written;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use crate::io::Destination;
use crate::io::sink::{Layout, Sink, Slab};
use crate::{Dtype, Result, SparseRows};

/// A row group ends once it has this many pairs.
const GROUP_PAIRS: usize = 1 << 20;

pub struct Writer<'w> {
    destination: &'w mut Destination,
    /// Row names and column names.
    names: [Option<&'w [String]>; 2],
    begun: Option<(Layout, SerializedFileWriter<Vec<u8>>)>,
    /// The rows, the columns and the values of the group so far.
    places: [Vec<i64>; 2],
    values: Vec<f64>,
}

impl<'w> Writer<'w> {
    pub fn new(destination: &'w mut Destination, names: [Option<&'w [String]>; 2]) -> Self {
        Self { destination, names, begun: None, places: Default::default(), values: Vec::new() }
    }

    fn start_file(&self, dtype: Dtype) -> Written<SerializedFileWriter<Vec<u8>>> {
        let field =
            |name, kind| Type::primitive_type_builder(name, kind).with_repetition(Repetition::REQUIRED);
        let place = |name, names: Option<_>| match names {
            Some(_) => field(name, Physical::BYTE_ARRAY).with_logical_type(Some(LogicalType::String)),
            None => field(name, Physical::INT64),
        };
        let value = field("value", if dtype == Dtype::F32 { Physical::FLOAT } else { Physical::DOUBLE });
        let fields = [place("row", self.names[0]), place("column", self.names[1]), value];
        let fields = fields.into_iter().map(|field| field.build().map(Arc::new)).collect::<Written<_>>()?;
        let schema = Type::group_type_builder("schema").with_fields(fields).build()?;
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties))
    }

    /// Ends the group, and perhaps the file. It gives the bytes that are ready.
    fn end_group(&mut self, is_last: bool) -> Written<Vec<u8>> {
        let (layout, file) = self.begun.as_mut().expect("begun");
        let mut group = file.next_row_group()?;
        for (places, names) in std::mem::take(&mut self.places).into_iter().zip(self.names) {
            let mut column = group.next_column()?.expect("three columns");
            match names {
                Some(names) => {
                    let named =
                        Vec::from_iter(places.iter().map(|&place| ByteArray::from(&*names[place as usize])));
                    column.typed::<ByteArrayType>().write_batch(&named, None, None)?
                }
                None => column.typed::<Int64Type>().write_batch(&places, None, None)?,
            };
            column.close()?;
        }
        let (mut column, values) =
            (group.next_column()?.expect("three columns"), std::mem::take(&mut self.values));
        match layout.dtype {
            Dtype::F32 => column.typed::<FloatType>().write_batch(
                &Vec::from_iter(values.iter().map(|&x| x as f32)),
                None,
                None,
            )?,
            Dtype::F64 => column.typed::<DoubleType>().write_batch(&values, None, None)?,
        };
        column.close()?;
        group.close()?;
        if is_last {
            file.finish()?;
        }
        // The writer counts its own bytes, so those that are taken away leave its offsets right.
        Ok(std::mem::take(file.inner_mut()))
    }

    fn failed(&self, cause: parquet::errors::ParquetError) -> crate::Error {
        self.destination.failed(std::io::Error::other(cause))
    }
}

impl Sink for Writer<'_> {
    fn begin(&mut self, layout: Layout) -> Result<()> {
        let file = self.start_file(layout.dtype).map_err(|cause| self.failed(cause))?;
        (self.begun, self.places, self.values) = (Some((layout, file)), Default::default(), Vec::new());
        self.destination.restart(layout.provisional)
    }

    fn dense_rows(&mut self, top: usize, slab: Slab) -> Result<()> {
        self.sparse_rows(top, slab.non_zeros())
    }

    fn sparse_rows(&mut self, top: usize, rows: SparseRows) -> Result<()> {
        let layout = self.begun.as_ref().expect("begun").0;
        for row in 0..rows.shape.0 {
            for (column, value) in rows.best_first(row, layout.order, Vec::new()) {
                self.places[0].push((top + row) as i64);
                self.places[1].push(column as i64);
                self.values.push(value);
            }
            let is_last = top + row + 1 == layout.rows;
            if is_last || self.values.len() >= GROUP_PAIRS {
                let bytes = self.end_group(is_last).map_err(|cause| self.failed(cause))?;
                self.destination.put(&bytes)?;
            }
        }
        Ok(())
    }
}
