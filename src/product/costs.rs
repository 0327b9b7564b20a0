//! What each kind of work costs on one pair of operands, in flops of the f64 microkernel.

use crate::Matrix;
use crate::simd::{Precision, Rates};

/// Formatting one number as text.
const PRINT: f64 = 2000.0;
/// An exact product up to this cost takes a few milliseconds.
const TRIFLE: f64 = 3e8;
/// The columns of a typical thin block.
const USUAL_WIDTH: usize = 32;
/// The flops of XXᵀ as a part of the usual: half, and the tiles on the diagonal.
const SYMMETRIC: f64 = 0.55;
/// Widening one entry of a product to probe it, and summing its square.
const WIDEN: f64 = 8.0;
/// Gathering or copying one entry of a factor, out of storage order.
const MOVE_FACTOR: f64 = 200.0;
/// The 4k flops an entry of a Householder QR, at a third of the dense rate.
const ORTHOGONALISE: f64 = 12.0;
/// For each k³: the SVD of a k×k matrix, or the Cholesky factorisations of a bisection.
const SMALL_DECOMPOSITION: f64 = 100.0;

#[derive(Clone, Copy)]
pub struct Costs {
    /// The full product in f64.
    pub exact: f64,
    /// The part of that which a shorter arithmetic speeds up; none if an operand is sparse.
    dense_flops: f64,
    sweep_base: f64,
    sweep_per_column: f64,
    /// m + p
    edges: f64,
    /// m · p
    area: f64,
}

impl Costs {
    pub fn new(a: &Matrix, b: &Matrix, symmetric: bool) -> Self {
        let mut meetings = 0.0;
        match a.is_sparse() && b.is_sparse() {
            false => {}
            // A few entries are quicker to go through than many terms.
            true if a.stored_entries() < a.ncols() as f64 => {
                a.for_each_entry(|_, term, _| meetings += b.row_length(term) as f64)
            }
            true => {
                meetings = a.t().row_lengths().zip(b.row_lengths()).map(|(x, y)| x as f64 * y as f64).sum()
            }
        }
        Self::with_meetings(a, b, symmetric, meetings)
    }

    /// As if the entries of sparse operands were spread evenly.
    pub fn from_shapes(a: &Matrix, b: &Matrix, symmetric: bool) -> Self {
        Self::with_meetings(a, b, symmetric, a.stored_entries() * b.stored_entries() / a.ncols() as f64)
    }

    /// `meetings` are the products of entries, if both operands are sparse.
    fn with_meetings(a: &Matrix, b: &Matrix, symmetric: bool, meetings: f64) -> Self {
        let (m, p) = (a.nrows() as f64, b.ncols() as f64);
        let rates = Rates::here();
        let of_an_entry = |side: &Matrix| side.kernel().map_or(rates.read, |it| it.kernel.cost_of_reading());
        let sweep_base = of_an_entry(a) * a.stored_entries() + of_an_entry(b) * b.stored_entries();
        let per_column = |matrix: &Matrix| match matrix.is_sparse() {
            true => rates.sparse_dense * (matrix.stored_entries() + (matrix.nrows() + matrix.ncols()) as f64),
            false => 2.0 * matrix.stored_entries(),
        };
        let flops = match (a.is_sparse(), b.is_sparse()) {
            (false, false) => a.stored_entries() * p * 2.0 * if symmetric { SYMMETRIC } else { 1.0 },
            (true, false) => rates.sparse_dense * a.stored_entries() * p,
            (false, true) => rates.sparse_dense * b.stored_entries() * m,
            (true, true) => rates.sparse_sparse * meetings,
        };
        Self {
            exact: flops + sweep_base,
            dense_flops: if a.is_sparse() || b.is_sparse() { 0.0 } else { flops },
            sweep_base,
            sweep_per_column: per_column(a) + per_column(b),
            edges: m + p,
            area: m * p,
        }
    }

    /// The full product in `precision`.
    pub fn full(&self, precision: Precision) -> f64 {
        self.exact - (1.0 - Rates::here().flop(precision).min(1.0)) * self.dense_flops
    }

    /// Multiplying a written product by `probes` probes.
    pub fn probe_product(&self, probes: usize) -> f64 {
        (2.0 * probes as f64 + WIDEN) * self.area
    }

    /// One pass over each operand with a block of `width` columns.
    pub fn sweep(&self, width: usize) -> f64 {
        self.sweep_base + width as f64 * self.sweep_per_column
    }

    /// The passes that `columns` columns take, at the usual width of a block.
    pub fn sweeps(&self, columns: usize) -> f64 {
        self.sweep(USUAL_WIDTH) * columns as f64 / USUAL_WIDTH as f64
    }

    /// Forming the dense product from factors of rank `k`.
    pub fn form(&self, k: usize) -> f64 {
        2.0 * self.area * k as f64
    }

    /// Orthogonalising factors of rank `k`, or gathering them and solving for their weights.
    pub fn factorise(&self, k: usize) -> f64 {
        let k = k as f64;
        self.edges * k * (MOVE_FACTOR + ORTHOGONALISE * k) + SMALL_DECOMPOSITION * k.powi(3)
    }

    /// A `side`×`side` sample of a dense product of `n` terms, and its singular values.
    pub fn rank_sample(&self, side: usize, n: usize) -> f64 {
        let side = side as f64;
        2.0 * side * n as f64 * (side + 2.0 * Rates::here().read) + SMALL_DECOMPOSITION * side.powi(3)
    }

    /// Writing every entry as text.
    pub fn print_dense(&self) -> f64 {
        PRINT * self.area
    }

    /// Computing the error of an answer entry by entry.
    pub fn outright(&self) -> f64 {
        self.exact + Rates::here().read * self.area
    }

    /// Whether an outright error costs next to nothing, or no more than an estimate would.
    pub fn outright_is_cheap(&self) -> bool {
        self.outright() <= TRIFLE.max(2.0 * self.sweep(USUAL_WIDTH))
    }
}
