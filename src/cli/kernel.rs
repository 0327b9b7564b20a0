//! The flags that make A's file the points of a kernel.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use approxmm::{KernelMatrix, Matrix, Profile};
use clap::{Args, ValueHint};

#[derive(Args)]
#[command(next_help_heading = "Kernel matrices")]
pub struct KernelFlags {
    /// Take A's rows as points, and multiply by this function of their distances
    #[arg(long, value_name = "NAME", requires = "length_scale")]
    pub kernel: Option<Profile>,
    /// The unit of distance: one number, or one for each coordinate, as in 0.2,0.3,0.4
    #[arg(long, value_name = "L", value_delimiter = ',', allow_hyphen_values = true, requires = "kernel")]
    length_scale: Vec<f64>,
    /// The points of the kernel's columns [default: those of A]
    #[arg(long, value_name = "FILE", requires = "kernel", value_hint = ValueHint::FilePath)]
    pub points: Option<PathBuf>,
}

impl KernelFlags {
    /// A and B. `read` reads a file as A is read.
    pub fn applied(
        &self,
        (a, b): (Matrix<'static>, Option<Matrix<'static>>),
        read: impl FnOnce(&Path) -> Result<Matrix<'static>>,
    ) -> Result<[Matrix<'static>; 2]> {
        let Some(profile) = self.kernel else { return Ok([a, b.expect("only a kernel stands alone")]) };
        // A 1-D array is read as a row, but here it has a number for each point.
        let as_points = |points: Matrix<'static>| {
            if points.is_vector() && points.shape().0 == 1 { points.t() } else { points }
        };
        let x = as_points(a);
        let y = self.points.as_deref().map(read).transpose()?.map_or_else(|| x.clone(), as_points);
        let kernel = Matrix::from(KernelMatrix::between(x, y, profile, &self.length_scale)?);
        let b = b.unwrap_or_else(|| kernel.right_identity());
        Ok([kernel, b])
    }

    pub fn require_one_reader(&self, operands: &[&Path]) -> Result<()> {
        let is_standard = |path: &Path| path == super::files::standard();
        let is_twice =
            self.points.as_deref().is_some_and(is_standard) && operands.iter().any(|path| is_standard(path));
        ensure!(!is_twice, "standard input cannot hold both an operand and the points");
        Ok(())
    }

    /// The flags as they would be typed.
    pub fn words(&self) -> impl Iterator<Item = String> {
        let scales = Vec::from_iter(self.length_scale.iter().map(f64::to_string)).join(",");
        let of_kernel =
            self.kernel.map(|profile| [format!("--kernel={profile}"), format!("--length-scale={scales}")]);
        of_kernel
            .into_iter()
            .flatten()
            .chain(self.points.iter().map(|path| format!("--points={}", path.display())))
    }
}
