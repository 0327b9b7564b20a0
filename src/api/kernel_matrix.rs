//! A matrix that is given by points, and never formed.

use std::sync::Arc;

use strum::VariantArray;

use super::method::named_as_on_the_command_line;
use crate::kernel::Kernel;
use crate::threads::DefaultFloatMode;
use crate::{Factors, Matrix, Options, Report, Result};

/// The function φ of a kernel. It takes the distance r between two points, in length scales.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, VariantArray)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Profile {
    /// exp(-r²/2)
    #[default]
    Gaussian,
    /// exp(-r)
    Matern12,
    /// (1 + s) exp(-s), with s = √3 r
    Matern32,
    /// (1 + s + s²/3) exp(-s), with s = √5 r
    Matern52,
    /// 1/(1 + r²)
    Cauchy,
}

named_as_on_the_command_line!(Profile: "a kernel");

/// The matrix whose entry (i, j) is φ of the distance between row i of x and row j of y.
///
/// A reference to it is an operand of every function, on either side. It copies the points, and keeps the orderings and
/// landmarks that calls have needed. No result depends on the calls before it.
///
/// ```
/// use approxmm::{KernelMatrix, Options, Profile};
/// use ndarray::array;
///
/// let k = KernelMatrix::new(&array![[0.0], [3.0]], Profile::Cauchy, &[1.0])?;
/// let (sums, _) = approxmm::multiply(&k, &array![[1.0], [1.0]], &Options::new().tol(1e-9))?;
/// assert!((sums[(0, 0)] - 1.1).abs() < 1e-9);
/// # Ok::<(), approxmm::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct KernelMatrix(Matrix<'static>);

impl KernelMatrix {
    /// For the rows of `x` against themselves. There is one length scale, or one for each coordinate.
    pub fn new<'x>(x: impl Into<Matrix<'x>>, profile: Profile, length_scales: &[f64]) -> Result<Self> {
        let x = x.into();
        Self::between(&x, &x, profile, length_scales)
    }

    /// For the rows of `x` against those of `y`.
    pub fn between<'x>(
        x: impl Into<Matrix<'x>>,
        y: impl Into<Matrix<'x>>,
        profile: Profile,
        length_scales: &[f64],
    ) -> Result<Self> {
        let (_mode, given) = (DefaultFloatMode::enter(), [x.into(), y.into()]);
        Ok(Self(Matrix::of_kernel(Arc::new(Kernel::new(&given, profile, length_scales)?), &given)))
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    /// The transpose.
    #[must_use]
    pub fn t(&self) -> Self {
        Self(self.0.t())
    }

    /// The memory that it holds now.
    pub fn bytes(&self) -> usize {
        self.0.origin.kernel.as_ref().map_or(0, |kernel| kernel.bytes())
    }

    /// Thin factors of the kernel matrix itself. For points against themselves, `right` is the transpose of `left`.
    pub fn factorize(&self, options: &Options) -> Result<(Factors, Report)> {
        crate::factorize(self, self.0.right_identity(), options)
    }
}

impl From<&KernelMatrix> for Matrix<'_> {
    fn from(kernel: &KernelMatrix) -> Self {
        kernel.0.clone()
    }
}

impl From<KernelMatrix> for Matrix<'_> {
    fn from(kernel: KernelMatrix) -> Self {
        kernel.0
    }
}
