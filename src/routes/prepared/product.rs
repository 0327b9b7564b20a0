//! The product of a side that was rounded once, and an *input* that is rounded now.
//!
//! The prepared side fills the right panels, whichever operand it is.

use std::ops::Range;

use ndarray::{Array2, ArrayViewMut2, Axis, s};

use super::forms::{Piece, Rounded};
use super::input::{InputRounding, RoundedInput};
use super::outline::Directions;
use super::refinement::{self, Refinement};
use crate::certify::ErrorBound;
use crate::certify::prepared::{InputLine, SideBounds};
use crate::gemm::{Addend, BLOCK, Driver, Extent, FloatTerms, LENT_SLAB_BYTES, NormSums, Packed};
use crate::matrix::pieces;
use crate::plan::Request;
use crate::product::Operands;
use crate::routes::sum::{Findings, Part};
use crate::simd::panels::{ROWS, Side};
use crate::simd::{Real, Store};
use crate::{Matrix, Result, Target};

/// The product is written about this much at a time, unless the sink lends its memory.
const SLAB_BYTES: usize = 16 << 20;

/// The most lines of the input that a task takes, and the tasks that a product is cut into if it can be.
const HIGHEST_BAND: usize = 48 * ROWS;
const ENOUGH_TASKS: usize = 16;

/// So much of the input is packed at a time, and stays in the last cache.
const STAGE_BYTES: usize = 4 << 20;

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

/// How one input meets one form.
pub struct Plan<'p> {
    pub fixed: Fixed,
    pub side: &'p Matrix<'p>,
    pub input: &'p Matrix<'p>,
    pub form: &'p Rounded,
    pub bounds: SideBounds,
    pub roundings: usize,
    pub float_terms: Option<FloatTerms>,
    pub directions: Option<&'p Directions>,
}

pub struct PreparedProduct<'p> {
    request: &'p Request<'p>,
    plan: Plan<'p>,
    /// The lines of the input that a task takes, and that are packed at a time.
    band: usize,
    stage: usize,
    /// The latest that were rounded.
    ready: Option<(Range<usize>, RoundedInput)>,
    /// For each line of the input so far: what rounding saw, and the sum of squares of its line of the product.
    lines: Vec<InputLine>,
    products: Vec<f64>,
}

/// The product of some input and the second rounding of the side's coarse lines.
struct CoarseProduct<'c> {
    lines: &'c [usize],
    entries: Array2<f32>,
}

impl CoarseProduct<'_> {
    fn add<O: Real>(&self, [top, first]: [usize; 2], mut tile: ArrayViewMut2<O>) {
        let columns = first..first + tile.ncols();
        for (place, line) in self.lines.iter().enumerate().filter(|(_, line)| columns.contains(line)) {
            let more = self.entries.slice(s![top..top + tile.nrows(), place]);
            tile.column_mut(line - first)
                .zip_mut_with(&more, |sum, &more| *sum = *sum + O::from_f64(more.into()));
        }
    }
}

impl Addend for CoarseProduct<'_> {
    fn add_to(&self, corner: [usize; 2], tile: Target) {
        match tile {
            Target::F32(tile) => self.add(corner, tile),
            Target::F64(tile) => self.add(corner, tile),
        }
    }
}

impl<'p> PreparedProduct<'p> {
    pub fn new(request: &'p Request<'p>, plan: Plan<'p>) -> Self {
        let (rows, (lines, terms)) = (plan.input.nrows(), plan.side.shape());
        let bands = ENOUGH_TASKS.div_ceil(lines.div_ceil(BLOCK)).max(rows.div_ceil(HIGHEST_BAND));
        let band = rows.div_ceil(bands).next_multiple_of(ROWS);
        let band_bytes =
            Extent::new(&plan.form.main.microkernel, Side::Left, [0..band, 0..terms], band).bytes();
        let stage = band * (STAGE_BYTES / band_bytes).max(1);
        Self { request, plan, band, stage, ready: None, lines: Vec::new(), products: Vec::new() }
    }

    /// Rounds the first lines of the input, and gives the bound that they will have, their number and their sum of
    /// squares. Nothing has been multiplied yet.
    pub fn foresee(&mut self) -> Result<(ErrorBound, usize, f64)> {
        let rows = 0..self.stage.min(self.plan.input.nrows());
        let input = self.round(self.rounding(), rows.clone())?;
        let squares = input.lines.iter().map(|line| line.entries).sum();
        let found = (self.plan.bounds.total(&input.lines), rows.len(), squares);
        self.ready = Some((rows, input));
        Ok(found)
    }

    /// The product's sum of squares over that of the input.
    pub fn gain(&self) -> f64 {
        self.products.iter().sum::<f64>() / self.input_squares()
    }

    /// Whether a part had to be added afterwards.
    pub fn was_refined(&self) -> bool {
        self.lines.iter().any(|line| line.refinements > 0)
    }

    fn input_squares(&self) -> f64 {
        self.lines.iter().map(|line| line.entries).sum()
    }

    fn rounding(&self) -> InputRounding<'_> {
        let Plan { form, roundings, float_terms, directions, .. } = &self.plan;
        InputRounding {
            microkernel: &form.main.microkernel,
            band: self.band,
            times: *roundings,
            earlier: 0,
            in_floats: float_terms.as_ref().map_or(&[], |floats| &floats.terms),
            directions: *directions,
        }
    }

    fn round(&self, rounding: InputRounding, rows: Range<usize>) -> Result<RoundedInput> {
        rounding.of(&self.plan.input.rows(rows), &self.request.options.monitor)
    }

    /// Stores the product of `input` and a `piece`, from its line `first` on, and gives the squares of each row then.
    fn multiply<T: Real>(
        &self,
        (input, piece): (&Packed, &Piece),
        addends: &[&dyn Addend],
        (first, store): (usize, Store),
        out: ArrayViewMut2<T>,
    ) -> Result<Vec<f64>> {
        let driver = Driver::of_packed(piece.microkernel.clone(), [input, &piece.packed]);
        let (mut norms, monitor) = (NormSums::new(true), &self.request.options.monitor);
        driver.summing_in(self.plan.bounds.sums).storing(store).fill_from(
            [0, first],
            out,
            addends,
            Some(&mut norms),
            monitor,
        )?;
        Ok(norms.rows.expect("they were wanted").product)
    }

    /// The same for the whole form.
    fn multiply_form<T: Real>(
        &self,
        input: &Packed,
        place: (usize, Store),
        out: ArrayViewMut2<T>,
    ) -> Result<Vec<f64>> {
        let (Plan { form, float_terms, .. }, mut coarse) = (&self.plan, None);
        if let Some(of_form) = &form.coarse {
            let mut entries = Array2::zeros((out.nrows(), of_form.lines.len()));
            let driver = Driver::of_packed(of_form.piece.microkernel.clone(), [input, &of_form.piece.packed]);
            driver.fill(0..out.nrows(), entries.view_mut(), &self.request.options.monitor)?;
            coarse = Some(CoarseProduct { lines: &of_form.lines, entries });
        }
        let floats = float_terms.iter().filter(|_| place.1 == Store::Replace).map(|it| it as &dyn Addend);
        let addends = Vec::from_iter(coarse.iter().map(|it| it as &dyn Addend).chain(floats));
        self.multiply((input, &form.main), &addends, place, out)
    }

    /// Overwrites `out`, in either order, with some `rows` of the input times the side's lines from `first` on.
    fn fill_lines<T: Real>(
        &mut self,
        rows: Range<usize>,
        first: usize,
        mut out: ArrayViewMut2<T>,
    ) -> Result<()> {
        self.products.resize(rows.end, 0.0);
        self.lines.truncate(rows.start);
        for (rows, out) in pieces(rows.clone(), self.stage).zip(out.axis_chunks_iter_mut(Axis(0), self.stage))
        {
            let input = match self.ready.take().filter(|(ready, _)| *ready == rows) {
                Some((_, input)) => input,
                None => self.round(self.rounding(), rows.clone())?,
            };
            if let Some(floats) = &mut self.plan.float_terms {
                floats.load_left(&self.plan.input.rows(rows.clone()));
            }
            let squares = self.multiply_form(&input.packed, (first, Store::Replace), out)?;
            self.products[rows.clone()].iter_mut().zip(squares).for_each(|(sum, square)| *sum += square);
            self.lines.extend(&input.lines);
            self.ready = Some((rows, input));
        }
        let (Plan { side, bounds, roundings, .. }, end) = (&self.plan, first + out.ncols());
        if end < side.nrows() {
            return Ok(());
        }
        let seen = refinement::Seen {
            bounds: *bounds,
            lines: &self.lines,
            products: &self.products,
            latest: rows.clone(),
        };
        // A part can only be added to rows that are still here whole, and would leave XXᵀ indefinite.
        let may_add = first == 0 && !self.request.operands.symmetric;
        for &refinement in seen.refinements(self.request, self.plan.input.nrows(), *roundings, may_add) {
            self.refine(refinement, rows.clone(), out.view_mut())?;
        }
        Ok(())
    }

    /// `out` has the whole product of these `rows`, unless only the bound is to change.
    fn refine<T: Real>(
        &mut self,
        refinement: Refinement,
        rows: Range<usize>,
        mut out: ArrayViewMut2<T>,
    ) -> Result<()> {
        let (side, form, monitor) = (self.plan.side, self.plan.form, &self.request.options.monitor);
        let remainder = match refinement {
            Refinement::JointBound => {
                let seed = side.own_seed().expect("it is prepared");
                self.plan.bounds.joint = Some(form.joint((side, self.plan.bounds.side), seed, monitor)?);
                return Ok(());
            }
            Refinement::OfInput => None,
            Refinement::OfSide => Some(form.remainder(side, monitor)?),
        };
        for (rows, out) in pieces(rows, self.stage).zip(out.axis_chunks_iter_mut(Axis(0), self.stage)) {
            let once = InputRounding { times: 1, directions: None, ..self.rounding() };
            let rounding = match &remainder {
                Some(piece) => InputRounding { microkernel: &piece.microkernel, in_floats: &[], ..once },
                None => InputRounding { earlier: 1, ..once },
            };
            let input = self.round(rounding, rows.clone())?;
            let squares = match &remainder {
                Some(piece) => self.multiply((&input.packed, piece), &[], (0, Store::Add), out)?,
                None => self.multiply_form(&input.packed, (0, Store::Add), out)?,
            };
            self.products[rows.clone()].copy_from_slice(&squares);
            for (line, now) in self.lines[rows].iter_mut().zip(input.lines) {
                match &remainder {
                    Some(piece) => line.remainders = Some([now.residual, piece.left_out]),
                    None => (line.residual, line.along) = (now.residual, None),
                }
                line.refinements += 1;
            }
        }
        Ok(())
    }

    fn fill_as<T: Real>(&mut self, rows: Range<usize>, out: ArrayViewMut2<T>) -> Result<()> {
        match self.plan.fixed {
            Fixed::A => self.fill_lines(0..self.plan.input.nrows(), rows.start, out.reversed_axes()),
            Fixed::B => self.fill_lines(rows, 0, out),
        }
    }
}

impl Part for PreparedProduct<'_> {
    fn slab_rows(&self, is_lent: bool) -> usize {
        let dtype = self.request.output.dtype;
        let bytes = if is_lent && self.plan.bounds.sums == dtype { LENT_SLAB_BYTES } else { SLAB_BYTES };
        (bytes / dtype.bytes() / self.request.operands.shape.p).max(1).next_multiple_of(BLOCK)
    }

    fn fill(&mut self, rows: Range<usize>, out: Target) -> Result<()> {
        match out {
            Target::F32(out) => self.fill_as(rows, out),
            Target::F64(out) => self.fill_as(rows, out),
        }
    }

    fn findings(&self) -> Option<Findings> {
        let (Plan { bounds, input, form, fixed, .. }, of_input) = (&self.plan, self.input_squares().sqrt());
        let mut worst = (0, 0.0);
        for (row, (line, &squares)) in self.lines.iter().zip(&self.products).enumerate() {
            let relative = bounds.estimate(line) / squares.sqrt();
            if squares > 0.0 && relative > worst.1 {
                worst = (row, relative);
            }
        }
        (!input.may_be_rounded(of_input)).then(|| Findings {
            precision: form.main.microkernel.precision(),
            has_wide_squares: false,
            error: bounds.total(&self.lines),
            is_random: true,
            squares: self.products.iter().sum(),
            side_norms: of_input * bounds.side.frobenius,
            worst_row: (*fixed == Fixed::B).then_some(worst),
        })
    }

    fn bound_rows(&self, rows: Range<usize>, bounds: &mut [ErrorBound]) {
        bounds
            .iter_mut()
            .zip(&self.lines[rows])
            .for_each(|(bound, line)| *bound = self.plan.bounds.bound(line));
    }
}
