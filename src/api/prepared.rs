//! An operand for many calls.

use crate::matrix::Matrix;
use crate::threads::DefaultFloatMode;
use crate::{Error, ErrorKind, Options, Result};

const KEEPS_ITS_OWN: &str = "be prepared, and keeps what it builds as it is";

/// A matrix that is checked once, and keeps each packed form of itself that a call has needed.
///
/// A reference to it is an operand of every function, on either side. Clones and the [transpose](Self::t)
/// share the forms, and so may threads. No result depends on the calls before it, and the certificate holds
/// for any other operand, even one that is built from earlier results.
///
/// ```
/// use approxmm::{Options, Prepared};
/// use ndarray::Array2;
///
/// let weights = Array2::from_shape_fn((400, 300), |(i, j)| ((i * j) as f32).sin());
/// let options = Options::new().tol(1e-2);
/// let w = Prepared::new(&weights, &options)?;
/// let (y, report) = approxmm::multiply(&Array2::<f32>::ones((1, 400)), &w, &options)?;
/// assert!(y.dim() == (1, 300) && report.error.upper <= 1e-2);
/// assert!(w.bytes() > 4 * weights.len());
/// # Ok::<(), approxmm::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Prepared<'a> {
    matrix: Matrix<'a>,
    borrows: bool,
}

impl Prepared<'static> {
    /// Keeps a copy of `matrix`. Of the options, only the seed and a way to cancel count.
    pub fn new<'m>(matrix: impl Into<Matrix<'m>>, options: &Options) -> Result<Self> {
        let matrix = matrix.into();
        matrix.require_no_kernel(KEEPS_ITS_OWN)?;
        Ok(Self { borrows: false, ..Self::borrowing(matrix.copied()?, options)? })
    }
}

impl<'a> Prepared<'a> {
    /// Like [`new`](Prepared::new), with no copy. A file that `matrix` maps must not change.
    pub fn borrowing(matrix: impl Into<Matrix<'a>>, options: &Options) -> Result<Self> {
        let (_mode, matrix) = (DefaultFloatMode::enter(), matrix.into());
        if matrix.origin.row_axes.is_some() {
            return Err(Error::new(ErrorKind::Shape, "only a matrix can be prepared, not a stack of them"));
        }
        matrix.require_no_kernel(KEEPS_ITS_OWN)?;
        matrix.require_entries("the matrix")?;
        matrix.require_sound("the matrix")?;
        matrix.check_complete("the matrix", &options.monitor)?;
        Ok(Self { borrows: !matrix.is_sparse(), matrix: matrix.prepared(options.seed) })
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        self.matrix.shape()
    }

    /// The transpose.
    #[must_use]
    pub fn t(&self) -> Self {
        Self { matrix: self.matrix.t(), borrows: self.borrows }
    }

    /// The memory that it holds now: its forms so far, and its numbers unless it borrows them.
    pub fn bytes(&self) -> usize {
        if self.borrows { self.matrix.bytes_of_forms() } else { self.matrix.held_bytes() }
    }
}

impl<'a> From<&Prepared<'a>> for Matrix<'a> {
    fn from(prepared: &Prepared<'a>) -> Self {
        prepared.matrix.clone()
    }
}

impl<'a> From<Prepared<'a>> for Matrix<'a> {
    fn from(prepared: Prepared<'a>) -> Self {
        prepared.matrix
    }
}
