//! What is known of a prepared side at any precision: its norms, its strong directions, and a sketch.

use std::ops::RangeInclusive;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, s};

use crate::Result;
use crate::api::monitor::Monitor;
use crate::certify::prepared::{Deflated, Norms};
use crate::linalg::{orthonormal_basis, side_by_side};
use crate::matrix::{Form, Matrix, matmul};
use crate::random::{Purpose, gaussian};
use crate::simd::line_sums;
use crate::simd::unpacked::Right;
use crate::simd::vector::add_dots;

/// The squares of a side with another norm would leave the range of f32.
const ROUNDABLE_NORMS: RangeInclusive<f64> = 1e-12..=1e17;

/// The sketch has this many random lines. It then tells the size of a product to about a fifth for one line of input,
/// and to a tenth for more.
const RANDOM_LINES: usize = 16;

/// A side has strong directions if its spectral norm is this many times that of noise.
const STRONG: f64 = 1.5;
pub const DIRECTIONS: usize = 16;

/// Any directions give a true bound, and after this many steps of the power method more hardly narrow it.
const POWER_STEPS: usize = 3;

pub struct Outline {
    pub norms: Norms,
    /// Mixtures of its lines, scaled so that ‖sketch·a‖ is about ‖side·a‖ / ‖side‖. Any strong directions come first.
    sketch: Array2<f32>,
}

impl Form for Outline {
    fn bytes(&self) -> usize {
        size_of::<f32>() * self.sketch.len()
    }
}

/// The strong directions, for measuring what rounding leaves out of an input.
pub struct Directions {
    /// They have norm 1 together, and stand for `scale` times that.
    pub packed: Right<f32>,
    pub scale: f64,
    pub bound: Deflated,
}

impl Form for Directions {
    fn bytes(&self) -> usize {
        self.packed.bytes()
    }
}

impl Outline {
    /// `None` if integers cannot stand for this dense `side`.
    pub fn of(side: &Matrix, seed: u64, monitor: &Monitor) -> Result<Arc<Option<Self>>> {
        let build = || {
            monitor.show("preparing an operand", None)?;
            let stored = if side.is_row_major() { side.clone() } else { side.t() };
            let norm = line_sums::norm(&stored.row_norms(monitor)?);
            if !ROUNDABLE_NORMS.contains(&norm) || side.is_rounded() {
                return Ok(None);
            }
            let norms = Norms::new(side, norm, seed, monitor)?;
            let of_noise = norm
                * [side.nrows(), side.ncols()].map(|len| (len as f64).sqrt().recip()).iter().sum::<f64>();
            let mut mixing = gaussian(seed, Purpose::Sketch, 0..side.nrows(), 0..RANDOM_LINES)
                / (RANDOM_LINES as f64).sqrt();
            if norms.spectral > STRONG * of_noise {
                let basis = leading_basis(side, seed, monitor)?;
                mixing -= &matmul(basis.view(), matmul(basis.t(), mixing.view()).view());
                mixing = side_by_side(&[basis.view(), mixing.view()]);
            }
            let mixtures = side.t().times(mixing.view(), monitor)?;
            let sketch = Array2::from_shape_fn(mixtures.t().dim(), |(line, term)| {
                (mixtures[(term, line)] / norm) as f32
            });
            Ok(Some(Self { norms, sketch }))
        };
        side.kept([0; 2], monitor, build)
    }

    pub fn has_strong_directions(&self) -> bool {
        self.sketch.nrows() > RANDOM_LINES
    }

    /// For a `side` that has strong directions, and this outline.
    pub fn directions(&self, side: &Matrix, seed: u64, monitor: &Monitor) -> Result<Arc<Directions>> {
        side.kept([0; 2], monitor, || {
            let strong = self.sketch.slice(s![..DIRECTIONS, ..]);
            let norm = strong.fold(0.0, |sum, &x| sum + f64::from(x).powi(2)).sqrt();
            let (unit, scale) = (strong.mapv(|x| (f64::from(x) / norm) as f32), norm * self.norms.frobenius);
            let bound = Deflated::new((side, self.norms), ((&unit).into(), scale), seed, monitor)?;
            Ok(Directions { packed: Right::fitting(unit.view()), scale, bound })
        })
    }

    /// About the sum of squares of the product with some contiguous `lines` of input.
    pub fn squares_of_product(&self, lines: ArrayView2<f32>) -> f64 {
        let of_line = |line: ndarray::ArrayView1<f32>| {
            let mut along = [0.0; DIRECTIONS + RANDOM_LINES];
            add_dots(self.sketch.view(), line.to_slice().expect("contiguous"), &mut along);
            along.iter().map(|part| (part * self.norms.frobenius).powi(2)).sum::<f64>()
        };
        lines.outer_iter().map(of_line).sum()
    }
}

/// Orthonormal mixtures of the lines of `side` that hold about the most of it.
fn leading_basis(side: &Matrix, seed: u64, monitor: &Monitor) -> Result<Array2<f64>> {
    let mut basis = gaussian(seed, Purpose::Directions, 0..side.nrows(), 0..DIRECTIONS);
    for _ in 0..POWER_STEPS {
        basis =
            orthonormal_basis(side.times(side.t().times(basis.view(), monitor)?.view(), monitor)?.view())?;
    }
    Ok(basis)
}
