//! Writes a product while it is being formed.

mod csr;
mod delimited;
mod encoder;
mod held;
mod mtx;
mod npy;
mod pairs;
#[cfg(feature = "containers")]
mod parquet;
mod preview;

pub use delimited::spreadsheet_safe;
use encoder::Encoder;
use strum::VariantArray;

use super::{Destination, npz};
use crate::api::method::named_as_on_the_command_line;
use crate::api::spelling::{FACTORS, THRESHOLD, TOP};
use crate::io::sink::Sink;
use crate::{Dtype, Error, Factors, Result, Task};

/// A format for a product. Text holds enough digits to read back to the same bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Format {
    /// NumPy's binary format
    Npy,
    /// Comma-separated text
    Csv,
    /// Tab-separated text
    Tsv,
    /// Matrix Market; sparse for the largest entries, and the exact product of sparse inputs
    Mtx,
    /// The top left corner, for a person to look at
    #[cfg_attr(feature = "cli", value(skip))]
    Preview,
    /// SciPy's compressed rows, for the largest entries and any product of sparse inputs
    Npz,
    /// The largest entries as a table of pairs, by name where there are names
    #[cfg(feature = "containers")]
    Parquet,
}

named_as_on_the_command_line!(Format: "a format", except Preview);

impl Format {
    /// Whether it has names even if they are not asked for.
    pub(crate) fn is_always_labelled(self) -> bool {
        #[cfg(feature = "containers")]
        return self == Self::Parquet;
        #[cfg(not(feature = "containers"))]
        false
    }

    /// Refuses a dense format for a sparse result, and the reverse.
    pub(crate) fn require_suits(self, task: Task, both_are_sparse: bool, gzip: bool) -> Result<()> {
        let (message, hint) = match self {
            Self::Npy if task == Task::Largest => {
                ("the largest entries cannot be written as .npy", "use .npz, .mtx, .csv or .tsv".into())
            }
            Self::Npz if gzip => ("an .npz file cannot be gzipped", "drop .gz".into()),
            Self::Npz if task != Task::Largest && !both_are_sparse => (
                "a dense product cannot be written as .npz",
                format!(
                    "use .npy, .csv, .tsv or .mtx; an .npz is for {FACTORS}, {TOP}, {THRESHOLD} or two sparse inputs"
                ),
            ),
            #[cfg(feature = "containers")]
            Self::Parquet if gzip => ("a .parquet file cannot be gzipped", "drop .gz".into()),
            #[cfg(feature = "containers")]
            Self::Parquet if task != Task::Largest => (
                "a whole product cannot be written as .parquet",
                format!("use .npy, .csv, .tsv or .mtx; Parquet is for {TOP} and {THRESHOLD}"),
            ),
            _ => return Ok(()),
        };
        Err(Error::usage(message).with_hint(hint))
    }

    /// A writer of this format. `names` are those of the rows and columns, and
    /// `row_axes` the axes that the rows stand for, for a format that has them.
    pub(crate) fn writer<'w>(
        self,
        destination: &'w mut Destination,
        gzip: bool,
        task: Task,
        names: [Option<&'w [String]>; 2],
        row_axes: Option<&'w [usize]>,
    ) -> Box<dyn Sink + 'w> {
        let out = Encoder::new(destination, gzip);
        match self {
            Self::Npy => Box::new(npy::Writer::new(out, row_axes)),
            Self::Npz => Box::new(csr::Writer::new(out)),
            Self::Csv if task == Task::Largest => Box::new(pairs::Writer::new(out, b',', names)),
            Self::Tsv if task == Task::Largest => Box::new(pairs::Writer::new(out, b'\t', names)),
            Self::Csv => Box::new(delimited::Writer::new(out, b',', names)),
            Self::Tsv => Box::new(delimited::Writer::new(out, b'\t', names)),
            Self::Mtx => Box::new(mtx::Writer::new(out)),
            #[cfg(feature = "containers")]
            Self::Parquet => Box::new(parquet::Writer::new(out.destination, names)),
            Self::Preview => Box::new(preview::Writer::new(out, names)),
        }
    }
}

/// Writes an .npz file with the arrays `left` and `right`.
pub(crate) fn write_factors(destination: &mut Destination, factors: &Factors, dtype: Dtype) -> Result<()> {
    npz::write_factors(&mut *destination, factors, dtype).map_err(|cause| destination.failed(cause))
}
