//! Sparse matrices that are stored as compressed rows or columns.

use crate::matrix::{Bytes, Element, Encoding, lines_of_entries};
use crate::{Error, Matrix, Result, memory};

/// A flat array.
#[derive(Clone)]
pub struct Stored {
    pub bytes: Bytes<'static>,
    pub encoding: Encoding,
}

impl Stored {
    pub fn len(&self) -> usize {
        self.bytes.len() / self.encoding.element.size()
    }

    pub fn numbers(&self) -> Result<Vec<f64>> {
        memory::require((size_of::<f64>() * self.len()) as f64, "the entries")?;
        let mut numbers = memory::zeroed(self.len());
        self.encoding.decode(&self.bytes, &mut numbers);
        Ok(numbers)
    }

    /// As integers below `limit`. `name` is that of the array.
    pub fn indices(&self, name: &str, limit: usize) -> Result<Vec<usize>> {
        let check = |(place, index)| index_below(limit, index, || format!("{name}[{place}]"));
        self.numbers()?.into_iter().enumerate().map(check).collect()
    }
}

pub fn index_below(limit: usize, index: f64, name: impl Fn() -> String) -> Result<usize> {
    match index as usize {
        integer if integer < limit && integer as f64 == index => Ok(integer),
        _ => Err(Error::input(format!("{} is {index}, which is out of range", name()))),
    }
}

pub struct CompressedLines {
    pub shape: [usize; 2],
    pub by_column: bool,
    /// SciPy's `indptr`, `indices` and `data`.
    pub starts: Stored,
    pub positions: Stored,
    pub values: Stored,
}

impl CompressedLines {
    pub fn into_matrix(self) -> Result<Matrix<'static>> {
        match self.on_own_arrays()? {
            Some(matrix) => Ok(matrix),
            None => Matrix::from_places(self.shape, self.places()?, &self.values.bytes, self.values.encoding),
        }
    }

    /// The matrix on the array of positions as it is. `None` if the types do not allow that, or the arrays are damaged.
    pub fn on_own_arrays(&self) -> Result<Option<Matrix<'static>>> {
        let values = match self.values.encoding.element {
            Element::F32 | Element::F64 => self.values.clone(),
            // Such counts are exact in f64, and so are their sums at one place.
            Element::I32 | Element::U32 | Element::I16 | Element::U16 => Stored {
                bytes: Bytes::of_numbers(self.values.numbers()?),
                encoding: Encoding::native::<f64>(),
            },
            _ => return Ok(None),
        };
        let starts = match self.positions.encoding {
            same if same == self.starts.encoding => self.starts.bytes.aligned()?,
            Encoding { element: Element::I32 | Element::U32, .. } if i32::try_from(values.len()).is_ok() => {
                let starts = self.starts.indices("indptr", values.len() + 1)?;
                Bytes::of_numbers(Vec::from_iter(starts.into_iter().map(|start| start as i32)))
            }
            _ => return Ok(None),
        };
        let bytes = [starts, self.positions.bytes.aligned()?, values.bytes.aligned()?];
        let matrix =
            Matrix::on_arrays(self.shape, bytes, [self.positions.encoding, values.encoding], self.by_column);
        Ok(matrix.filter(|matrix| matrix.require_sound("").is_ok()))
    }

    /// The row and the column of each value. An error names the fault.
    pub fn places(&self) -> Result<[Vec<usize>; 2]> {
        let ([rows, columns], count) = (self.shape, self.values.len());
        let (lines, len) = if self.by_column { (columns, rows) } else { (rows, columns) };
        memory::require(2.0 * (size_of::<usize>() * count) as f64, "the places of the non-zeros")?;
        let lines = lines_of_entries(&self.starts.indices("indptr", count + 1)?, lines)?;
        let positions = self.positions.indices("indices", len)?;
        Ok(if self.by_column { [positions, lines] } else { [lines, positions] })
    }
}
