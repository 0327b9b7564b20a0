//! The product AB as an operator and as a sum of terms, neither formed.
//!
//! Everything here is in scaled units: the true product is 2^`exponent` times this one.

mod checks;
mod costs;

mod narrowed;
mod operands;
mod pairs;
mod rows;
mod scaling;
mod terms;

use std::f64::consts::LOG10_2;
use std::ops::{Range, RangeInclusive};
use std::sync::{Arc, OnceLock};

pub use checks::{hint_for_gaps, require_names_in_order};
pub use costs::Costs;
pub use narrowed::Narrowed;
use ndarray::{Array2, ArrayView2, s};
pub use operands::{Measuring, Moves, Operands, Terms};
pub use pairs::Pairs;
pub use rows::{LOST_FROM_A_NORM, row_limits};
use scaling::Scaling;

use crate::api::monitor::Monitor;
use crate::api::spelling::{K, TOL};
use crate::gemm::FullProduct;
use crate::linalg::{NEGLIGIBLE_SQUARE, times_power_of_two};
use crate::matrix::{RUN, Summary, Survey, pieces};
use crate::simd::Microkernel;
use crate::{Dtype, Matrix, Result, Shape, memory};

/// Intermediate blocks with a row for each term are cut to about this many entries.
const CHUNK_ENTRIES: usize = 1 << 22;

/// The pair of operands, once a first pass has seen both.
pub struct Product<'a> {
    /// As the caller gave them, unscaled.
    pub given: Operands<'a>,
    /// Of the given A and Bᵀ.
    pub summaries: [Arc<Summary<'a>>; 2],
    /// A and Bᵀ, scaled: term i is made of column i of each.
    pub sides: [Matrix<'a>; 2],
    pub side_summaries: [Arc<Summary<'a>>; 2],
    pub exponent: i32,
    /// √Tᵢ
    pub term_norms: Vec<f64>,
    /// Σ √Tᵢ, which is at least ‖|A||B|‖ and so sets the size of rounding errors.
    pub mass: f64,
    /// log₁₀(‖A‖‖B‖) of the given operands, in scaled units.
    pub log_norms: f64,
    /// Whether terms were scaled one by one, which changes A and B but not their product.
    pub balanced: bool,
    /// Once [weighed](Self::weigh_rows): the mass of each row, which is zero only if every term is zero there.
    pub row_masses: Option<Vec<f64>>,
    pub monitor: Monitor,
    kept: Kept,
}

/// What has been computed once, for those who ask again.
#[derive(Default)]
struct Kept {
    entries: OnceLock<Array2<f64>>,
    small_q: OnceLock<Array2<f64>>,
}

impl<'a> Product<'a> {
    /// Makes the first pass: finds the norms, rejects NaN, and returns AB · `block` on the way.
    pub fn open(
        given: Operands<'a>,
        block: ArrayView2<f64>,
        monitor: Monitor,
    ) -> Result<(Self, Array2<f64>)> {
        monitor.show("reading the operands", None)?;
        if !given.a.is_sparse() && !given.b.is_sparse() {
            checks::require_room(&given.a, &given.b, given.symmetric)?;
        }
        let mut sides = [given.a.clone(), given.b.t()];
        let (mut image, summaries) = summarised(&sides, given.symmetric, block, &monitor)?;
        let (mut scaling, mut side_summaries) = (None, summaries.clone());
        if !scaling::is_comfortable(&summaries, Dtype::F64) {
            given.a.require_finite("A")?;
            given.b.require_finite("B")?;
            let peaks = sides.each_ref().map(|side| side.t().fold_rows(|peak, x| peak.max(x.abs())));
            sides = scaling.insert(Scaling::new(&peaks)).apply(&sides);
            drop(image);
            (image, side_summaries) = summarised(&sides, given.symmetric, block, &monitor)?;
        }
        let [of_a, of_b] = &side_summaries;
        let term_norms: Vec<f64> =
            of_a.squares.iter().zip(&of_b.squares).map(|(a, b)| a.sqrt() * b.sqrt()).collect();
        let balanced = scaling.as_ref().filter(|scaling| scaling.per_term);
        let product = Self {
            given,
            summaries,
            sides,
            exponent: scaling.as_ref().map_or(0, |scaling| scaling.exponent),
            mass: term_norms.iter().sum(),
            term_norms,
            log_norms: balanced.map_or((of_a.norm * of_b.norm).log10(), |scaling| {
                scaling.log_of_given_norms(&side_summaries)
            }),
            side_summaries,
            balanced: balanced.is_some(),
            monitor,
            row_masses: None,
            kept: Kept::default(),
        };
        Ok((product, image))
    }

    /// [`Product::open`] with no block to carry.
    pub fn survey(given: Operands<'a>, monitor: Monitor) -> Result<Self> {
        let nothing = Array2::zeros((given.shape.p, 0));
        Ok(Self::open(given, nothing.view(), monitor)?.0)
    }

    pub fn shape(&self) -> Shape {
        self.given.shape
    }

    /// A and Bᵀ, or just A if they are the same.
    pub fn distinct_sides(&self) -> &[Matrix<'a>] {
        &self.sides[..if self.given.symmetric { 1 } else { 2 }]
    }

    pub fn costs(&self) -> &Costs {
        &self.given.costs
    }

    /// A limit on the rank of AB.
    pub fn full_rank(&self) -> usize {
        let Shape { m, n, p } = self.shape();
        m.min(n).min(p)
    }

    /// Whether every term is zero. No term is too small to show: scaling brings the largest near 1.
    pub fn is_zero(&self) -> bool {
        self.mass == 0.0
    }

    /// A zero product has no scale of its own, so it takes that of the matrix `other`.
    pub fn adopt_scale_if_zero(&mut self, other: &Matrix) {
        if self.is_zero() {
            let peak = other.fold_rows(|peak, x| peak.max(x.abs())).into_iter().fold(0.0, f64::max);
            let exponent = if peak > 0.0 && peak.is_finite() { peak.log2() as i32 } else { 0 };
            self.log_norms += LOG10_2 * f64::from(self.exponent - exponent);
            self.exponent = exponent;
        }
    }

    pub fn to_scaled(&self, value: f64) -> f64 {
        times_power_of_two(value, -self.exponent)
    }

    /// An answer in true units, read in scaled ones.
    pub fn scaled<'m>(&self, answer: &Matrix<'m>) -> Matrix<'m> {
        match self.exponent {
            0 => answer.clone(),
            exponent => answer.scale_columns(vec![-exponent; answer.ncols()].into()),
        }
    }

    pub fn to_true(&self, value: f64) -> f64 {
        times_power_of_two(value, self.exponent)
    }

    /// AB · block
    pub fn times(&self, block: ArrayView2<f64>) -> Result<Array2<f64>> {
        Ok(sweep(&self.sides[0], &self.sides[1], block, false, &self.monitor)?.0)
    }

    /// (AB)ᵀ · block
    pub fn transposed_times(&self, block: ArrayView2<f64>) -> Result<Array2<f64>> {
        Ok(sweep(&self.sides[1], &self.sides[0], block, false, &self.monitor)?.0)
    }

    /// The ranges of A and B, if both hold nothing but integers of 16 bits.
    pub fn integer_ranges(&self) -> Option<[RangeInclusive<f64>; 2]> {
        Some([self.summaries[0].integer_range()?, self.summaries[1].integer_range()?])
    }

    /// The engine for the product in f64, in scaled units.
    pub fn reference(&self) -> FullProduct<'a> {
        let [a, b] = self.sides.clone();
        FullProduct::new(a, b.t(), Microkernel::DOUBLE, self.given.symmetric)
    }

    /// Computes the product and keeps it for later errors, if it fits in memory with ease.
    pub fn keep_entries(&self) -> Result<()> {
        let Shape { m, p, .. } = self.shape();
        if self.kept.entries.get().is_none() && memory::fits(32.0 * m as f64 * p as f64) {
            let mut whole = memory::zeros(m, p);
            self.reference().fill(0..m, whole.view_mut(), &self.monitor)?;
            self.kept.entries.get_or_init(|| whole);
        }
        Ok(())
    }

    pub fn kept_entries(&self) -> Option<&Array2<f64>> {
        self.kept.entries.get()
    }

    /// Refuses a rank whose factors and their Gram matrix would not fit in memory.
    pub fn require_room_for_rank(&self, k: usize) -> Result<()> {
        let Shape { m, p, .. } = self.shape();
        let bytes = 8.0 * k as f64 * (2.5 * (m + p) as f64 + 5.0 * k as f64);
        memory::require(bytes, &format!("an approximation with k = {k}"))
            .map_err(|error| error.with_hint(format!("ask for a smaller {K} or a larger {TOL}")))
    }
}

/// Ranges of terms for which a block `width` wide is comfortable to hold.
pub fn chunks(n: usize, width: usize) -> impl Iterator<Item = Range<usize>> {
    pieces(0..n, (CHUNK_ENTRIES / width.max(1)).max(1).next_multiple_of(RUN))
}

/// AB · block, and what that sweep shows of each side.
fn summarised<'a>(
    sides: &[Matrix<'a>; 2],
    symmetric: bool,
    block: ArrayView2<f64>,
    monitor: &Monitor,
) -> Result<(Array2<f64>, [Arc<Summary<'a>>; 2])> {
    let (image, [of_a, of_b]) = sweep(&sides[0], &sides[1], block, true, monitor)?;
    let of_a = Arc::new(Summary::new(sides[0].clone(), of_a));
    // The two sides of XXᵀ were summed in different orders, so one serves for both.
    let of_b = if symmetric { of_a.clone() } else { Arc::new(Summary::new(sides[1].clone(), of_b)) };
    Ok((image, [of_a, of_b]))
}

/// outer · innerᵀ · block and, with `survey`, the squared column norms of both.
fn sweep(
    outer: &Matrix,
    inner: &Matrix,
    block: ArrayView2<f64>,
    survey: bool,
    monitor: &Monitor,
) -> Result<(Array2<f64>, [Vec<f64>; 2])> {
    let mut image = memory::zeros(outer.nrows(), block.ncols());
    let mut squares = [Vec::new(), Vec::new()];
    let [of_outer, of_inner] = if survey { [Survey::Columns, Survey::Rows] } else { [Survey::Nothing; 2] };
    let mut buffer = None;
    for terms in chunks(outer.ncols(), block.ncols()) {
        let buffer = buffer.get_or_insert_with(|| memory::zeros(terms.len(), block.ncols()));
        let mut middle = buffer.slice_mut(s![..terms.len(), ..]);
        if terms.start > 0 {
            middle.fill(0.0);
        }
        let (outer, inner) = (outer.columns(terms.clone()), inner.columns(terms).t());
        squares[1].extend(inner.add_times(block, middle.view_mut(), of_inner, monitor)?);
        squares[0].extend(outer.add_times(middle.view(), image.view_mut(), of_outer, monitor)?);
    }
    Ok((image, squares))
}
