//! A product with a prepared operand, on the coarsest of its forms that meets the budget for this input.

use std::ops::Range;

use ndarray::ArrayViewMut2;

use super::certified::{Certified, Route};
use super::order::{Order, Outcome};
use crate::certify::Share;
use crate::certify::norms::{Certificate, Limit};
use crate::certify::prepared::{Joint, Norms, RISK, Rounding};
use crate::gemm::{Input, InputLine, RoundedSide};
use crate::io::sink::{Entry, Layout, Sink};
use crate::io::slabs::Stream;
use crate::methods::full::prepared::{Outline, Rounded};
use crate::product::Operands;
use crate::simd::integers::{Bits, Isa};
use crate::{Dtype, Matrix, Measure, Method, Options, Report, Result, Shape, WorstRow};

/// A smaller or thinner operand is read as quickly as a form of it is.
const LEAST_ENTRIES: usize = 1 << 15;
const LEAST_SIDE: usize = 32;

/// With this many times its lines on the other side, packing the prepared side is a trifle, and dither
/// certifies the other more cheaply than measuring it does.
const MOST_INPUT_LINES: usize = 4;

/// A form is tried unless its forecast is this many times the budget, since a sketch tells sizes only roughly.
const FORECAST_DOUBT: f64 = 1.1;

/// The product is written about this much at a time, into memory that is lent and otherwise.
const LENT_SLAB_BYTES: usize = 256 << 20;
const SLAB_BYTES: usize = 16 << 20;

/// Which operand is prepared.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fixed {
    A,
    B,
}

impl Fixed {
    /// Of two, the one with more lines, as that saves more.
    fn of(a: &Matrix, b: &Matrix) -> Option<Self> {
        match (a.is_prepared(), b.is_prepared()) {
            (false, false) => None,
            (true, true) if a.nrows() > b.ncols() => Some(Self::A),
            (true, false) => Some(Self::A),
            (_, true) => Some(Self::B),
        }
    }

    /// The prepared side, and the other.
    fn sides<'a>(self, Operands { a, b, .. }: &Operands<'a>) -> [Matrix<'a>; 2] {
        if self == Self::A { [a.clone(), b.t()] } else { [b.t(), a.clone()] }
    }
}

/// Runs `auto` on its usual routes. With a prepared operand, their seed follows the other one. That may be built
/// from earlier results, so it must not meet the dither or the probes that made them.
pub fn with_fresh_seed(
    order: Order,
    [a, b]: [&Matrix; 2],
    options: &Options,
    run: impl FnOnce(&Options) -> Result<Option<Outcome>>,
) -> Result<Option<Outcome>> {
    let is_auto = options.method.or(order.task.default_method()) == Some(Method::Auto) && options.k.is_none();
    if Fixed::of(a, b).is_none() || !is_auto {
        return run(options);
    }
    let seed = crate::matrix::seed_of(options.seed, &[a.clone(), b.clone()], &options.monitor)?;
    let outcome = run(&options.clone().seed(seed))?;
    Ok(outcome.map(|outcome| Outcome { report: Report { seed: options.seed, ..outcome.report }, ..outcome }))
}

/// The bits, and the roundings of an input of `lines` lines, that beat floats on this processor. Coarse ones come first.
fn quick_forms(lines: usize) -> impl Iterator<Item = (Bits, usize)> {
    let forms = [Bits::Eight, Bits::Sixteen]
        .into_iter()
        .flat_map(move |bits| RoundedSide::roundings(lines).map(move |it| (bits, it)));
    forms.filter(move |&(bits, roundings)| Isa::best().is_fast_for(bits, roundings * lines))
}

/// Whether a form of a prepared operand might serve.
pub fn may_serve(order: Order, operands: &Operands, options: &Options) -> bool {
    let is_product = order.is_left_to_auto(options) && options.measure != Measure::Euclidean;
    Fixed::of(&operands.a, &operands.b).filter(|_| is_product).is_some_and(|fixed| {
        let [side, input] = fixed.sides(operands);
        let ((lines, terms), are_dense) = (side.shape(), !side.is_sparse() && !input.is_sparse());
        let is_worth_it = lines * terms >= LEAST_ENTRIES
            && lines.min(terms) >= LEAST_SIDE
            && input.nrows() <= MOST_INPUT_LINES * lines;
        // Limits are for the lines of the input.
        let has_limits = !options.per_row || fixed == Fixed::B;
        are_dense
            && is_worth_it
            && has_limits
            && quick_forms(input.nrows()).next().is_some()
            && options.risk() >= 2.0 * RISK
    })
}

/// Writes the product of measured `operands`. `None` if no form meets the budget.
pub fn multiply(
    operands: &Operands,
    options: &Options,
    share: &mut Share,
    sink: &mut dyn Sink,
) -> Result<Option<Certified>> {
    // A measure of X against itself keeps just A's forms.
    let (Some(fixed), dtype) = (Fixed::of(&operands.a, &operands.b), operands.result_type(options)) else {
        return Ok(None);
    };
    let ([side, input], monitor) = (fixed.sides(operands), &options.monitor);
    let seed = side.own_seed().expect("it is prepared");
    // The limit on the side's rounding alone comes to about this much.
    let is_hopeless =
        |bits| options.abs_tol.is_none() && options.tol < Some(Isa::best().traits().error_on_noise(bits));
    let forms = Vec::from_iter(quick_forms(input.nrows()).filter(|&(bits, _)| !is_hopeless(bits)));
    if forms.is_empty() {
        return Ok(None);
    }
    sink.check_room(Layout::dense(operands.shape, dtype, false))?;
    let Some(outline) = &*Outline::of(&side, seed, monitor)? else { return Ok(None) };
    share.take(RISK / share.size()).spend();
    let job = Job { operands, options, fixed, dtype, side: outline.norms, input: &input };
    let [entries, mut product] = outline.forecast(&input);
    for (bits, roundings) in forms {
        if job.excess_on_noise(bits, roundings, entries, product) > FORECAST_DOUBT {
            continue;
        }
        let Some(rounded) = &*Rounded::of(&side, bits, seed, monitor)? else { break };
        let lines = match dtype {
            Dtype::F32 => job.write::<f32>(&rounded.side, roundings, sink)?,
            Dtype::F64 => job.write::<f64>(&rounded.side, roundings, sink)?,
        };
        let [squares, of_product] =
            lines.iter().fold([0.0; 2], |[x, y], line| [x + line.entries, y + line.product]);
        if input.may_be_rounded(squares.sqrt()) || !of_product.is_normal() {
            break;
        }
        let mut rounding = job.rounding(rounded.residual);
        let mut verdict = job.verdict(&rounding, &lines, of_product, 1.0);
        if verdict.is_none()
            && roundings == 1
            && job.verdict(&rounding, &lines, of_product, Joint::GAIN).is_some()
        {
            rounding.joint = rounded.joint((&side, job.side), bits, seed, monitor)?;
            verdict = job.verdict(&rounding, &lines, of_product, 1.0);
        }
        if let Some((certificate, worst_row)) = verdict {
            let method = if bits == Bits::Eight { Method::Int8 } else { Method::Int16 };
            let side_norms = squares.sqrt() * job.side.frobenius;
            return Ok(Some(Certified {
                certificate,
                method,
                route: Route::Prepared,
                side_norms,
                worst_row,
            }));
        }
        product = of_product / squares * entries;
    }
    Ok(None)
}

struct Job<'j> {
    operands: &'j Operands<'j>,
    options: &'j Options,
    fixed: Fixed,
    dtype: Dtype,
    side: Norms,
    input: &'j Matrix<'j>,
}

impl Job<'_> {
    fn rounding(&self, residual: Norms) -> Rounding {
        let Shape { m, n, p } = self.operands.shape;
        Rounding {
            side: self.side,
            residual,
            joint: None,
            shape: (if self.fixed == Fixed::A { m } else { p }, n),
            sums: RoundedSide::sums(n, self.dtype),
            measuring: self.operands.measuring.gamma,
        }
    }

    /// The limit over the budget, if both sides round as noise does, and each line of the input and of the
    /// product has these sums of squares.
    fn excess_on_noise(&self, bits: Bits, roundings: usize, entries: f64, product: f64) -> f64 {
        let (rounding, count) = (self.rounding(self.side), self.input.nrows());
        let [lines, terms] = <[usize; 2]>::from(rounding.shape).map(|len| len as f64);
        let of_one_side = Isa::best().traits().error_on_noise(bits) / std::f64::consts::SQRT_2;
        let frobenius = of_one_side * self.side.frobenius;
        let residual =
            Norms { frobenius, spectral: frobenius * (lines.sqrt().recip() + terms.sqrt().recip()) };
        let after = |roundings: usize| entries * of_one_side.powi(2 * roundings as i32);
        let line = InputLine { entries, first_residual: after(1), residual: after(roundings), product };
        let (mut limit, count) = (
            Rounding { residual, ..rounding }.limit(&line),
            if self.options.per_row { 1.0 } else { count as f64 },
        );
        limit.upper *= count.sqrt() * if roundings == 1 { Joint::GAIN } else { 1.0 };
        // A sample of zeros tells nothing, and NaN is for the usual routes to name.
        match entries {
            0.0 => 0.0,
            _ => {
                Certificate::new(limit, count * product, self.dtype, self.operands.shape).excess(self.options)
            }
        }
    }

    fn write<T: Entry>(
        &self,
        side: &RoundedSide,
        roundings: usize,
        sink: &mut dyn Sink,
    ) -> Result<Vec<InputLine>> {
        let (shape @ Shape { n, p, .. }, monitor) = (self.operands.shape, &self.options.monitor);
        let input = Input { rows: self.input, roundings, sums: RoundedSide::sums(n, T::DTYPE), monitor };
        let slab_bytes = if sink.lends(T::DTYPE) { LENT_SLAB_BYTES } else { SLAB_BYTES };
        let (height, layout) = (
            RoundedSide::whole_blocks(slab_bytes / size_of::<T>() / p),
            Layout::dense(shape, T::DTYPE, true),
        );
        let mut lines = vec![InputLine::default(); self.input.nrows()];
        let fill = |rows: Range<usize>, out: ArrayViewMut2<T>| match self.fixed {
            Fixed::A => side.multiply(input, rows, out.reversed_axes(), &mut lines),
            Fixed::B => side.multiply(
                Input { rows: &self.input.rows(rows.clone()), ..input },
                0..p,
                out,
                &mut lines[rows],
            ),
        };
        Stream { monitor, layout, height, range: self.operands.range.as_deref(), sink }.write_all(fill)?;
        Ok(lines)
    }

    /// `None` if the budget is missed. The limits are multiplied by `hope`, so only with 1 is this a certificate.
    fn verdict(
        &self,
        rounding: &Rounding,
        lines: &[InputLine],
        squares: f64,
        hope: f64,
    ) -> Option<(Certificate, Option<WorstRow>)> {
        let (options, dtype, shape) = (self.options, self.dtype, self.operands.shape);
        let hoped = |limit: Limit| Limit { upper: hope * limit.upper, ..limit };
        let whole = Certificate::new(hoped(rounding.total(lines)), squares, dtype, shape);
        let mut worst = WorstRow { index: 0, relative: 0.0, upper: options.per_row.then_some(0.0) };
        if self.fixed == Fixed::A {
            return whole.is_met(options).then_some((whole, None));
        }
        for (index, line) in lines.iter().enumerate() {
            let row =
                Certificate::new(hoped(rounding.limit(line)), line.product, dtype, Shape { m: 1, ..shape });
            if options.per_row && !row.is_met(options) {
                return None;
            }
            worst.upper = worst.upper.map(|upper| upper.max(row.relative_upper));
            if line.product > 0.0 && row.relative_estimate() > worst.relative {
                (worst.index, worst.relative) = (index, row.relative_estimate());
            }
        }
        // The whole is no further out than its worst row.
        let whole = Certificate {
            relative_upper: whole.relative_upper.min(worst.upper.unwrap_or(f64::INFINITY)),
            ..whole
        };
        (options.per_row || whole.is_met(options)).then_some((whole, Some(worst)))
    }
}
