//! The product of a side that was rounded once, and an *input* that is rounded now.
//!
//! The prepared side fills the right panels, whichever operand it is.

use std::ops::Range;

use ndarray::{ArrayViewMut2, Axis};

use super::forms::Rounded;
use crate::certify::prepared::{InputLine, Joint, SideBounds};
use crate::certify::{Certificate, ErrorBound};
use crate::gemm::rounding::Rounding;
use crate::gemm::{BLOCK, Driver, Extent, LENT_SLAB_BYTES, NormSums};
use crate::matrix::pieces;
use crate::plan::Request;
use crate::product::Operands;
use crate::routes::sum::{Findings, Part};
use crate::simd::Real;
use crate::simd::integers::RUN;
use crate::simd::panels::{ROWS, Side};
use crate::{Dtype, Matrix, Result, Target};

/// The product is written about this much at a time, unless the sink lends its memory.
const SLAB_BYTES: usize = 16 << 20;

/// The most lines of the input that a task takes, and the tasks that a product is cut into if it can be.
const HIGHEST_BAND: usize = 48 * ROWS;
const ENOUGH_TASKS: usize = 16;

/// So much of the input is packed at a time, and stays in the last cache.
const STAGE_BYTES: usize = 4 << 20;

/// More runs than this are added up in f64, since their rounding in f32 would near that of 16 bits.
const MOST_RUNS_IN_F32: usize = 16;

/// Which operand is prepared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fixed {
    A,
    B,
}

impl Fixed {
    /// Of two, the one with more lines, as that saves more.
    pub fn of(Operands { a, b, .. }: &Operands) -> Option<Self> {
        match (a.is_prepared(), b.is_prepared()) {
            (false, false) => None,
            (true, true) if a.nrows() > b.ncols() => Some(Self::A),
            (true, false) => Some(Self::A),
            (_, true) => Some(Self::B),
        }
    }
}

/// The type that the runs of a product in `dtype` are added up in.
pub fn type_of_sums(terms: usize, dtype: Dtype) -> Dtype {
    if terms.div_ceil(RUN) <= MOST_RUNS_IN_F32 { dtype } else { Dtype::F64 }
}

pub struct PreparedProduct<'p> {
    request: &'p Request<'p>,
    fixed: Fixed,
    side: &'p Matrix<'p>,
    input: &'p Matrix<'p>,
    form: &'p Rounded,
    bounds: SideBounds,
    roundings: usize,
    /// For each line of the input so far: what rounding saw, and the sum of squares of its line of the product.
    lines: Vec<InputLine>,
    products: Vec<f64>,
}

impl<'p> PreparedProduct<'p> {
    pub fn new(
        request: &'p Request<'p>,
        fixed: Fixed,
        [side, input]: [&'p Matrix<'p>; 2],
        form: &'p Rounded,
        bounds: SideBounds,
        roundings: usize,
    ) -> Self {
        Self { request, fixed, side, input, form, bounds, roundings, lines: Vec::new(), products: Vec::new() }
    }

    /// The product's sum of squares over that of the input.
    pub fn gain(&self) -> f64 {
        self.products.iter().sum::<f64>() / self.input_squares()
    }

    fn input_squares(&self) -> f64 {
        self.lines.iter().map(|line| line.entries).sum()
    }

    /// Overwrites `out`, in either order, with some `rows` of the input times the side's lines from `first` on.
    fn multiply<T: Real>(
        &mut self,
        rows: Range<usize>,
        first: usize,
        mut out: ArrayViewMut2<T>,
    ) -> Result<()> {
        let (Rounded { microkernel, packed, .. }, monitor) = (self.form, &self.request.options.monitor);
        let bands = ENOUGH_TASKS.div_ceil(out.ncols().div_ceil(BLOCK)).max(rows.len().div_ceil(HIGHEST_BAND));
        let band = rows.len().div_ceil(bands).next_multiple_of(ROWS);
        let band_bytes = Extent::new(microkernel, Side::Left, [0..band, 0..self.side.ncols()], band).bytes();
        let stage = band * (STAGE_BYTES / band_bytes).max(1);
        let rounding = Rounding {
            microkernel,
            sides: &[Side::Left],
            group: band,
            times: self.roundings,
            loaded_terms: RUN,
            is_kept: false,
        };
        self.products.resize(rows.end, 0.0);
        self.lines.truncate(rows.start);
        for (rows, out) in pieces(rows, stage).zip(out.axis_chunks_iter_mut(Axis(0), stage)) {
            let input = rounding.of_rows(&self.input.rows(rows.clone()), monitor)?;
            let line =
                |&[first_residual, residual]: &[f64; 2]| InputLine { entries: 0.0, first_residual, residual };
            self.lines.extend(input.residuals.iter().map(line));
            for (top, squares) in &input.loaded {
                self.lines[rows.start + top..]
                    .iter_mut()
                    .zip(squares)
                    .for_each(|(line, square)| line.entries += square);
            }
            let (driver, mut norms) =
                (Driver::of_packed(microkernel.clone(), [&input.packed[0], packed]), NormSums::new(true));
            driver.summing_in(self.bounds.sums).fill_from([0, first], out, Some(&mut norms), monitor)?;
            let squares = norms.rows.expect("they were wanted").product;
            self.products[rows].iter_mut().zip(squares).for_each(|(sum, square)| *sum += square);
        }
        Ok(())
    }

    fn fill_as<T: Real>(&mut self, rows: Range<usize>, out: ArrayViewMut2<T>) -> Result<()> {
        match self.fixed {
            Fixed::A => self.multiply(0..self.input.nrows(), rows.start, out.reversed_axes()),
            Fixed::B => self.multiply(rows, 0, out),
        }
    }

    /// Whether the joint bound would probably bring the latest `rows`, or in the end the whole, within the budget.
    fn is_near_miss(&self, rows: Range<usize>) -> bool {
        let (budget, shape) = (self.request.budget.expect("a budget"), self.request.operands.shape);
        let is_near = |bound, squares, rows: usize| {
            let found =
                Certificate::of_bound(bound, squares, self.request.output.dtype, (rows * shape.p) as f64);
            let over = budget.bound_over_budget(found.relative.upper, found.absolute.upper);
            over > 1.0 && Joint::GAIN * over <= 1.0
        };
        match budget.per_row {
            true => rows
                .into_iter()
                .any(|row| is_near(self.bounds.bound(&self.lines[row]), self.products[row], 1)),
            false => {
                rows.end == shape.m
                    && is_near(self.bounds.total(&self.lines), self.products.iter().sum(), shape.m)
            }
        }
    }
}

impl Part for PreparedProduct<'_> {
    fn slab_rows(&self, is_lent: bool) -> usize {
        let dtype = self.request.output.dtype;
        let bytes = if is_lent && self.bounds.sums == dtype { LENT_SLAB_BYTES } else { SLAB_BYTES };
        (bytes / dtype.bytes() / self.request.operands.shape.p).max(1).next_multiple_of(BLOCK)
    }

    fn fill(&mut self, rows: Range<usize>, out: Target) -> Result<()> {
        match out {
            Target::F32(out) => self.fill_as(rows.clone(), out)?,
            Target::F64(out) => self.fill_as(rows.clone(), out)?,
        }
        if self.roundings == 1 && self.bounds.joint.is_none() && self.is_near_miss(rows) {
            let (seed, monitor) =
                (self.side.own_seed().expect("it is prepared"), &self.request.options.monitor);
            self.bounds.joint = Some(self.form.joint((self.side, self.bounds.side), seed, monitor)?);
        }
        Ok(())
    }

    fn findings(&self) -> Option<Findings> {
        let of_input = self.input_squares().sqrt();
        let mut worst = (0, 0.0);
        for (row, (line, &squares)) in self.lines.iter().zip(&self.products).enumerate() {
            let relative = self.bounds.estimate(line) / squares.sqrt();
            if squares > 0.0 && relative > worst.1 {
                worst = (row, relative);
            }
        }
        (!self.input.may_be_rounded(of_input)).then(|| Findings {
            precision: self.form.microkernel.precision(),
            has_wide_squares: false,
            error: self.bounds.total(&self.lines),
            is_random: true,
            squares: self.products.iter().sum(),
            side_norms: of_input * self.bounds.side.frobenius,
            worst_row: (self.fixed == Fixed::B).then_some(worst),
        })
    }

    fn bound_rows(&self, rows: Range<usize>, bounds: &mut [ErrorBound]) {
        bounds.iter_mut().zip(&self.lines[rows]).for_each(|(bound, line)| *bound = self.bounds.bound(line));
    }
}
