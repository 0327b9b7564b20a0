//! Writes a product while it is being formed.

mod delimited;
mod encoder;
mod mtx;
mod npy;
mod preview;

use clap::ValueEnum;
pub use delimited::spreadsheet_safe;
use encoder::Encoder;

use super::{Destination, npz};
use crate::api::method::named_as_on_the_command_line;
use crate::io::sink::Sink;
use crate::{Dtype, Factors, Result};

/// A format for a dense product. Text holds enough digits to read back to the same bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// NumPy's binary format
    Npy,
    /// Comma-separated text
    Csv,
    /// Tab-separated text
    Tsv,
    /// Matrix Market; sparse for the exact product of sparse inputs
    Mtx,
    /// The top left corner, for a person to look at
    #[value(skip)]
    Preview,
}

named_as_on_the_command_line!(Format: "a format");

impl Format {
    /// A writer of this format. `names` are those of the rows and columns, and
    /// `row_axes` the axes that the rows stand for, for a format that has them.
    pub(crate) fn writer<'w>(
        self,
        destination: &'w mut Destination,
        gzip: bool,
        names: [Option<&'w [String]>; 2],
        row_axes: Option<&'w [usize]>,
    ) -> Box<dyn Sink + 'w> {
        let out = Encoder::new(destination, gzip);
        match self {
            Self::Npy => Box::new(npy::Writer::new(out, row_axes)),
            Self::Csv => Box::new(delimited::Writer::new(out, b',', names)),
            Self::Tsv => Box::new(delimited::Writer::new(out, b'\t', names)),
            Self::Mtx => Box::new(mtx::Writer::new(out)),
            Self::Preview => Box::new(preview::Writer::new(out)),
        }
    }
}

/// Writes an .npz file with the arrays `left` and `right`.
pub(crate) fn write_factors(destination: &mut Destination, factors: &Factors, dtype: Dtype) -> Result<()> {
    npz::write_factors(&mut *destination, factors, dtype).map_err(|cause| destination.failed(cause))
}
