//! Thin factors of a kernel matrix: Nyström's features, turned so that the last of them can be dropped.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use super::Cloud;
use super::landmarks::Landmarks;
use crate::api::monitor::Monitor;
use crate::linalg::roundoff::{HEADROOM, gamma, unit};
use crate::linalg::symmetric_eigen;
use crate::matrix::{matmul, pieces};
use crate::simd::point_tiles::BAND;
use crate::{Dtype, Factors, Result, memory};

/// The features of so many bands are held at a time.
const BANDS_AT_ONCE: usize = 32;

/// Between two sets of points, this part of a Gram matrix's trace is added to it, which keeps the turn well conditioned.
const SHIFT: f64 = 1e-9;

/// Smaller features are far below the residuals that rounding alone leaves.
const LEAST_SQUARES: f64 = 1e-16;

/// What a pass has seen of the features of some points, or of those times a turn.
struct Seen {
    gram: Array2<f64>,
    /// The first few columns.
    leading: Array2<f64>,
    /// The sum of the squared residuals.
    residuals: f64,
}

/// The features, with their Gram matrices.
pub struct Features<'l> {
    landmarks: &'l Landmarks<'l>,
    /// For the targets and for the sources. The first times the transpose of the second is nearly the identity.
    turns: [Array2<f64>; 2],
    /// Of the approximation, the largest first.
    singular_values: Vec<f64>,
    /// The norm of each side's features.
    norms: [f64; 2],
    /// A bound on the norm of the Schur complement.
    pub left_out: f64,
    monitor: &'l Monitor,
}

pub struct Truncated {
    pub factors: Factors,
    /// Bounds on the error, and the part of it that is known to be there.
    pub upper: f64,
    pub dropped: f64,
    /// The sum of squares of their product is at least this.
    pub squares: f64,
}

fn norm(matrix: &Array2<f64>) -> f64 {
    matrix.fold(0.0, |sum, x| sum + x * x).sqrt()
}

/// The eigenvalues and their vectors, the largest first.
fn falling_eigen(matrix: &Array2<f64>) -> Result<(Array1<f64>, Array2<f64>)> {
    let (values, vectors) = symmetric_eigen(matrix.view())?;
    Ok((
        values.iter().rev().map(|value| value.max(0.0)).collect(),
        vectors.slice(s![.., ..;-1]).as_standard_layout().into_owned(),
    ))
}

fn pass(
    landmarks: &Landmarks,
    cloud: &Cloud,
    turn: Option<&Array2<f64>>,
    kept: usize,
    monitor: &Monitor,
) -> Result<Seen> {
    let (points, rank) = (cloud.points(), landmarks.rank());
    let mut seen = Seen {
        gram: Array2::zeros((rank, rank)),
        leading: memory::zeros(points.len(), kept),
        residuals: 0.0,
    };
    for bands in pieces(0..points.bands(), BANDS_AT_ONCE) {
        monitor.show("finding the features", Some(bands.start as f64 / points.bands() as f64))?;
        let rows = bands.start * BAND..points.len().min(bands.end * BAND);
        let found = landmarks.map_features((points, bands), monitor, |features, squares| {
            (Array2::from(features.to_vec()), squares)
        })?;
        let squares = found.iter().flat_map(|(_, squares)| squares).take(rows.len());
        seen.residuals += squares.map(|&squares| landmarks.residual(squares).powi(2)).sum::<f64>();
        let features =
            crate::linalg::side_by_side(&Vec::from_iter(found.iter().map(|(features, _)| features.view())));
        let features = features.slice(s![.., ..rows.len()]).reversed_axes();
        let turned = turn.map(|turn| matmul(features, turn.view()));
        let features = turned.as_ref().map_or(features, |turned| turned.view());
        seen.gram += &matmul(features.t(), features);
        seen.leading.slice_mut(s![rows, ..]).assign(&features.slice(s![.., ..kept]));
    }
    Ok(seen)
}

impl<'l> Features<'l> {
    /// `None` if the targets lie so far from the landmarks that their features vanish.
    pub fn new(landmarks: &'l Landmarks<'l>, monitor: &'l Monitor) -> Result<Option<Self>> {
        let kernel = landmarks.kernel;
        let of_targets = pass(landmarks, kernel.targets, None, 0, monitor)?;
        if of_targets.gram.diag().sum() < LEAST_SQUARES {
            return Ok(None);
        }
        let other = (!kernel.is_symmetric())
            .then(|| pass(landmarks, kernel.sources, None, 0, monitor))
            .transpose()?;
        let of_sources = other.as_ref().unwrap_or(&of_targets);
        let (values, vectors) = falling_eigen(&of_targets.gram)?;
        let (turns, singular_values) = if kernel.is_symmetric() {
            ([vectors.clone(), vectors], values.to_vec())
        } else {
            let roots = (&values + SHIFT * values.sum()).sqrt();
            let root = &vectors * &roots;
            let (squares, turn) =
                falling_eigen(&matmul(root.t(), matmul(of_sources.gram.view(), root.view()).view()))?;
            ([&vectors / &roots, root].map(|it| matmul(it.view(), turn.view())), squares.sqrt().to_vec())
        };
        // Two moved points differ from the true ones in their inner product by the product of the moves.
        let entries = kernel.targets.len() as f64 * kernel.sources.len() as f64;
        let left_out =
            (of_targets.residuals * of_sources.residuals).sqrt() + landmarks.noise().powi(2) * entries.sqrt();
        let norms = [&of_targets, of_sources].map(|seen| seen.gram.diag().sum().sqrt());
        Ok(Some(Self { landmarks, turns, singular_values, norms, left_out: HEADROOM * left_out, monitor }))
    }

    /// About that of the approximation without its first `rank` singular values.
    pub fn norm_from(&self, rank: usize) -> f64 {
        self.singular_values[rank..].iter().map(|value| value * value).sum::<f64>().sqrt()
    }

    pub fn truncated(&self, rank: usize, dtype: Dtype) -> Result<Truncated> {
        let (Self { landmarks, turns, norms, monitor, .. }, kernel) = (self, self.landmarks.kernel);
        let (full, points) = (landmarks.rank(), kernel.targets.len() + kernel.sources.len());
        memory::require((size_of::<f64>() * points * rank) as f64, "the factors")?;
        let left = pass(landmarks, kernel.targets, Some(&turns[0]), rank, monitor)?;
        let other = (!kernel.is_symmetric())
            .then(|| pass(landmarks, kernel.sources, Some(&turns[1]), rank, monitor))
            .transpose()?;
        let right = other.as_ref().unwrap_or(&left);

        // ‖XYᵀ‖² is the inner product of the Gram matrices of X and Y.
        let squares_of = |columns: std::ops::Range<usize>| {
            let [x, y] = [&left, right].map(|seen| seen.gram.slice(s![columns.clone(), columns.clone()]));
            ((&x * &y).sum(), gamma(points + full * full) * x.diag().sum() * y.diag().sum())
        };
        let ((kept, doubt_of_kept), (dropped, doubt_of_dropped)) =
            (squares_of(0..rank), squares_of(rank..full));
        let not_undone = norm(&(matmul(turns[0].view(), turns[1].t()) - Array2::<f64>::eye(full)));
        let turning =
            (not_undone + 3.0 * gamma(full) * norm(&turns[0]) * norm(&turns[1])) * norms[0] * norms[1];
        let norm_of =
            |seen: &Seen, column: usize| (seen.gram[(column, column)] + f64::from(f32::MIN_POSITIVE)).sqrt();
        let narrowing = 2.0
            * unit(dtype)
            * (0..rank).map(|column| norm_of(&left, column) * norm_of(right, column)).sum::<f64>();
        let rounded = |factor: ArrayView2<f64>| factor.mapv(|entry| dtype.round(entry));
        let (mut left, mut right) = (left.leading.view().to_owned(), right.leading.view().to_owned());
        if !kernel.is_symmetric() {
            balance(&mut left, &mut right);
        }
        Ok(Truncated {
            factors: Factors { left: rounded(left.view()), right: rounded(right.t()) },
            upper: self.left_out
                + HEADROOM * ((dropped.max(0.0) + doubt_of_dropped).sqrt() + turning + narrowing),
            dropped: dropped.max(0.0).sqrt(),
            squares: ((kept - doubt_of_kept).max(0.0).sqrt() - HEADROOM * narrowing).max(0.0).powi(2),
        })
    }
}

/// Gives each column about the norm of its partner, by a power of two.
fn balance(left: &mut Array2<f64>, right: &mut Array2<f64>) {
    for (mut ours, mut theirs) in left.axis_iter_mut(Axis(1)).zip(right.axis_iter_mut(Axis(1))) {
        let factor = ((theirs.dot(&theirs) / ours.dot(&ours)).log2() / 4.0).round().exp2();
        if factor.is_normal() {
            ours *= factor;
            theirs /= factor;
        }
    }
}
