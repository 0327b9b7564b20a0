//! The product AB as an operator and as a sum of terms, neither formed.
//!
//! Everything here is in scaled units: the true product is 2^`exponent` times this one.

mod checks;
mod costs;
mod measure;
mod operands;
mod pairs;
mod rows;
mod scaling;

use std::f64::consts::LOG10_2;
use std::ops::{Range, RangeInclusive};
use std::sync::OnceLock;

pub use costs::{Costs, Rate};
use ndarray::{Array2, ArrayView2, s};
pub use operands::{Operands, Terms};
pub use pairs::Pairs;
pub use rows::{LOST_FROM_A_NORM, row_limits};
use scaling::Scaling;

use crate::api::monitor::Monitor;
use crate::api::spelling::{K, TOL};
use crate::linalg::{LARGEST_EXACT_INTEGER, NEGLIGIBLE_SQUARE, times_power_of_two};
use crate::matrix::{Arithmetic, FullProduct, RUN, Survey, pieces};
use crate::{Dtype, Matrix, Result, Shape, memory};

/// Intermediate blocks with a row for each term are cut to about this many entries.
const CHUNK_ENTRIES: usize = 1 << 22;

/// Up to this many terms, Q is formed once and indexed.
const SMALL_Q: usize = 256;

pub struct Product<'a> {
    /// As the caller gave them, unscaled.
    pub given: Operands<'a>,
    /// A and Bᵀ, scaled: term i is made of column i of each.
    pub sides: [Matrix<'a>; 2],
    pub exponent: i32,
    /// √Tᵢ
    pub term_norms: Vec<f64>,
    /// Σ √Tᵢ, which is at least ‖|A||B|‖ and so sets the size of rounding errors.
    pub mass: f64,
    /// ‖A‖ and ‖B‖.
    pub side_norms: [f64; 2],
    /// log₁₀(‖A‖‖B‖) of the given operands, in scaled units.
    pub log_norms: f64,
    /// For dense operands: the factor on each column of A, and over each row of B, that gives both one
    /// norm once they are scaled for f32. It is zero for a negligible term.
    pub balance: Vec<f32>,
    /// Whether A, and B, hold numbers that are rounded on reading.
    pub rounded_on_reading: [bool; 2],
    /// Whether terms were scaled one by one, which changes A and B but not their product.
    pub balanced: bool,
    /// Once [weighed](Self::weigh_rows): the mass of each row, which is zero only if every term is zero there.
    pub row_masses: Option<Vec<f64>>,
    pub monitor: Monitor,
    /// The scaling that computing in f32 needs on top, if any.
    narrow_scaling: Option<Scaling>,
    slab_rows: OnceLock<usize>,
    integer_ranges: OnceLock<Option<[RangeInclusive<f64>; 2]>>,
    kept_entries: OnceLock<Array2<f64>>,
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
        let mut sides = [given.a.clone(), given.b.t()];
        let (mut image, mut squares) = sweep(&sides[0], &sides[1], block, true, &monitor)?;
        let rounded_on_reading = [0, 1].map(|side| {
            let may_be = sides[side].is_sparse()
                || squares[side].iter().any(|square| square.sqrt() >= LARGEST_EXACT_INTEGER);
            may_be && [&given.a, &given.b][side].is_rounded()
        });
        let mut scaling = None;
        if !scaling::is_comfortable(&squares, Dtype::F64) {
            given.a.require_finite("A")?;
            given.b.require_finite("B")?;
            let peaks = sides.each_ref().map(|side| side.t().fold_rows(|peak, x| peak.max(x.abs())));
            sides = scaling.insert(Scaling::new(&peaks)).apply(&sides);
            drop(image);
            (image, squares) = sweep(&sides[0], &sides[1], block, true, &monitor)?;
        }
        if given.symmetric {
            // The two sides were summed in different orders.
            squares[1] = squares[0].clone();
        }
        let narrow_scaling = (scaling.is_none() && !scaling::is_comfortable(&squares, Dtype::F32))
            .then(|| Scaling::new(&squares.each_ref().map(|side| side.iter().map(|x| x.sqrt()).collect())));
        let term_norms: Vec<f64> =
            squares[0].iter().zip(&squares[1]).map(|(a, b)| a.sqrt() * b.sqrt()).collect();
        let balance = match given.a.is_sparse() || given.b.is_sparse() {
            true => Vec::new(),
            false => scaling::balance(&squares, &term_norms, narrow_scaling.as_ref()),
        };
        let side_norms = squares.each_ref().map(|side| side.iter().sum::<f64>().sqrt());
        let balanced = scaling.as_ref().filter(|scaling| scaling.per_term);
        let product = Self {
            given,
            sides,
            exponent: scaling.as_ref().map_or(0, |scaling| scaling.exponent),
            mass: term_norms.iter().sum(),
            term_norms,
            side_norms,
            log_norms: balanced.map_or((side_norms[0] * side_norms[1]).log10(), |scaling| {
                scaling.log_of_given_norms(&squares)
            }),
            rounded_on_reading,
            balanced: balanced.is_some(),
            monitor,
            row_masses: None,
            narrow_scaling,
            slab_rows: OnceLock::new(),
            integer_ranges: OnceLock::new(),
            balance,
            kept_entries: OnceLock::new(),
            small_q: OnceLock::new(),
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

    /// Tᵢ, the diagonal of Q, with negligible terms as zero.
    pub fn powers(&self) -> Vec<f64> {
        let power = |norm: &f64| Some(norm * norm).filter(|&power| power > NEGLIGIBLE_SQUARE);
        self.term_norms.iter().map(|norm| power(norm).unwrap_or(0.0)).collect()
    }

    /// Σ Tᵢ, which is ‖AB‖² if the terms are orthogonal.
    pub fn total_power(&self) -> f64 {
        self.term_norms.iter().map(|norm| norm * norm).sum()
    }

    /// AB · block
    pub fn times(&self, block: ArrayView2<f64>) -> Result<Array2<f64>> {
        Ok(sweep(&self.sides[0], &self.sides[1], block, false, &self.monitor)?.0)
    }

    /// (AB)ᵀ · block
    pub fn transposed_times(&self, block: ArrayView2<f64>) -> Result<Array2<f64>> {
        Ok(sweep(&self.sides[1], &self.sides[0], block, false, &self.monitor)?.0)
    }

    /// The columns of A and rows of B that make up `terms`.
    pub fn gather(&self, terms: &[usize]) -> Pairs {
        let left = self.sides[0].gather(terms).into_shared();
        let right = if self.given.symmetric { left.clone() } else { self.sides[1].gather(terms).into() };
        Pairs { left, right }
    }

    /// Q restricted to `terms`.
    pub fn q_block(&self, terms: &[usize]) -> Array2<f64> {
        let Shape { m, n, p } = self.shape();
        if n > SMALL_Q || (m + p) * n > CHUNK_ENTRIES {
            return self.gather(terms).gram();
        }
        let whole = self.small_q.get().unwrap_or_else(|| {
            // Computed outside the cell: its threads may steal work that comes back here.
            let whole = self.gather(&Vec::from_iter(0..n)).gram();
            self.small_q.get_or_init(|| whole)
        });
        Array2::from_shape_fn((terms.len(), terms.len()), |(i, j)| whole[(terms[i], terms[j])])
    }

    /// Visits ⟨term i, pair j⟩ for consecutive ranges of i, in one pass over each operand.
    ///
    /// For the pairs of a set J of terms these are the columns of Q: (AᵀA_J) ⊙ (BB_Jᵀ).
    pub fn inner_products(
        &self,
        pairs: &Pairs,
        mut visit: impl FnMut(Range<usize>, Array2<f64>),
    ) -> Result<()> {
        for terms in chunks(self.shape().n, pairs.len()) {
            let side =
                |side: usize, block| self.sides[side].columns(terms.clone()).t().times(block, &self.monitor);
            let mut products = side(0, pairs.left.view())?;
            if self.given.symmetric && pairs.is_symmetric() {
                products.mapv_inplace(|x| x * x);
            } else {
                products *= &side(1, pairs.right.view())?;
            }
            visit(terms, products);
        }
        Ok(())
    }

    /// The n×k matrix of what [`Product::inner_products`] visits.
    pub fn all_inner_products(&self, pairs: &Pairs) -> Result<Array2<f64>> {
        let mut all = memory::zeros(self.shape().n, pairs.len());
        self.inner_products(pairs, |terms, products| all.slice_mut(s![terms, ..]).assign(&products))?;
        Ok(all)
    }

    /// The ranges of A and B, if both hold nothing but integers of 16 bits. The first
    /// call takes a pass over each, unless other numbers show early.
    pub fn integer_ranges(&self) -> Option<&[RangeInclusive<f64>; 2]> {
        if self.integer_ranges.get().is_none() {
            let Operands { a, b, symmetric, .. } = &self.given;
            let of_b =
                |of_a: &RangeInclusive<f64>| if *symmetric { Some(of_a.clone()) } else { b.integer_range() };
            let found = a.integer_range().and_then(|of_a| of_b(&of_a).map(|of_b| [of_a, of_b]));
            self.integer_ranges.get_or_init(|| found);
        }
        self.integer_ranges.get()?.as_ref()
    }

    /// A and Bᵀ scaled for f32, and the exponent that restores true units.
    pub fn narrow_sides(&self) -> ([Matrix<'a>; 2], i32) {
        match &self.narrow_scaling {
            Some(scaling) => (scaling.apply(&self.sides), scaling.exponent),
            None => (self.sides.clone(), self.exponent),
        }
    }

    /// The engine for the product in f64, in scaled units.
    pub fn reference(&self) -> FullProduct<'a> {
        let [a, b] = self.sides.clone();
        FullProduct::new(a, b.t(), Arithmetic::Double, self.given.symmetric)
    }

    /// The height of a slab.
    pub fn slab_rows(&self) -> usize {
        *self.slab_rows.get_or_init(|| self.reference().slab_rows(size_of::<f64>()))
    }

    /// Computes the product and keeps it for later errors, if it fits in memory with ease.
    pub fn keep_entries(&self) -> Result<()> {
        let Shape { m, p, .. } = self.shape();
        if self.kept_entries.get().is_none() && memory::fits(32.0 * m as f64 * p as f64) {
            let mut whole = memory::zeros(m, p);
            self.reference().fill(0..m, whole.view_mut(), &self.monitor)?;
            self.kept_entries.get_or_init(|| whole);
        }
        Ok(())
    }

    pub fn kept_entries(&self) -> Option<&Array2<f64>> {
        self.kept_entries.get()
    }

    /// How many terms to gather as a pool of candidates: at least `least`, and about 300 unless
    /// their dense columns would be very large.
    pub fn pool_size(&self, least: usize) -> usize {
        let Shape { m, p, .. } = self.shape();
        (4 * CHUNK_ENTRIES / (m + p)).clamp(32, 288).max(least)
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
