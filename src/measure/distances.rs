//! How errors pass from single entries to the certificate of a matrix of distances.

use crate::certify::{Budget, Certificate, Rows, Span, TYPICAL_ROUNDING, Units};
use crate::linalg::roundoff::{self, HEADROOM, ROUNDED_ON_READING, least_exponent, unit};
use crate::linalg::times_power_of_two;
use crate::product::Operands;
use crate::simd::{distance, line_sums};
use crate::{Dtype, Evidence, Matrix, Options, Result, WorstRow};

/// The roundings of a line outside its sums: centring, balancing, and two on reading.
pub const ROUNDINGS_OF_A_LINE: usize = 24;

/// How far the entries of two operands may lie from the truth.
#[derive(Clone, Copy)]
pub struct Doubt {
    /// Of an inner product, for each unit of its terms' magnitudes. Of a distance, for each unit of itself.
    pub gamma: f64,
    /// What rounding on reading can add to any distance.
    pub reading: f64,
}

impl Doubt {
    pub fn new(operands: &Operands, options: &Options) -> Result<Self> {
        let (sides, n) = ([operands.a.clone(), operands.b.t()], operands.shape.n);
        let depth = match sides.iter().all(|side| side.is_sparse()) {
            true => n.min(sides.iter().map(|side| side.summation_depth()).sum()),
            false => n,
        };
        if !options.measure.is_distance() {
            return Ok(Self { gamma: roundoff::gamma(depth + ROUNDINGS_OF_A_LINE), reading: 0.0 });
        }
        let mut reading = 0.0;
        for side in &sides {
            reading += side.largest_loss_on_reading(&options.monitor)?;
        }
        Ok(Self { gamma: distance::gamma(depth), reading })
    }

    pub fn reading_note(self) -> Option<String> {
        (self.reading > 0.0)
            .then(|| format!("{ROUNDED_ON_READING}, which can move a distance by {:.1e}", self.reading))
    }
}

/// What has been written so far.
#[derive(Clone, Copy, Default)]
pub struct DistanceSums {
    /// The norm of the distances, and an estimate of that of their errors.
    pub norm: f64,
    pub error: f64,
    /// No entry that came from limits has its square off by more than this part of it.
    pub widest: f64,
    /// The largest distance, and the least that is not zero, before they are rounded to their type.
    pub largest: f64,
    pub least: Option<f64>,
}

impl DistanceSums {
    pub fn and(self, more: Self) -> Self {
        Self {
            norm: self.norm.hypot(more.norm),
            error: self.error.hypot(more.error),
            widest: self.widest.max(more.widest),
            largest: self.largest.max(more.largest),
            least: self.least.into_iter().chain(more.least).reduce(f64::min),
        }
    }

    #[inline(always)]
    pub fn of(distances: &[f64]) -> Self {
        // The bits of numbers that are not negative lie in their order, and taking 1 sends zero to the end.
        let (least, largest) = distances.iter().fold((u64::MAX, 0), |(least, largest), distance| {
            (least.min(distance.to_bits().wrapping_sub(1)), distance.to_bits().max(largest))
        });
        let (least, largest) = (least.checked_add(1).map(f64::from_bits), f64::from_bits(largest));
        Self { norm: line_sums::norm(distances), largest, least, ..Self::default() }
    }

    /// For so many distances, each of which is within a part of itself. So is then every row.
    pub fn certificate(
        self,
        entries: f64,
        doubt: Doubt,
        operands: &Operands,
        options: &Options,
    ) -> Result<(Certificate, Units)> {
        let (dtype, budget) = (operands.result_type(options), Budget::new(options));
        let narrowing = if dtype == Dtype::F32 { unit(dtype) } else { 0.0 };
        let of_each = HEADROOM * (1.0 / (1.0 - self.widest).sqrt() - 1.0 + doubt.gamma + narrowing);
        // Reading can move any entry by this much, and underflow one that is not zero.
        let underflow = times_power_of_two(1.0, least_exponent(dtype));
        let may_underflow = self.least.is_some_and(|least| least * unit(dtype) < underflow);
        let lost = doubt.reading + if may_underflow { underflow } else { 0.0 };
        let relative = |lost: f64, size: f64| match lost {
            0.0 if self.norm == 0.0 => 0.0,
            0.0 => of_each,
            _ if size > 2.0 * lost => of_each + HEADROOM * (1.0 + of_each).powi(2) * lost / (size - lost),
            _ => f64::INFINITY,
        };
        let upper = relative(lost * entries.sqrt(), self.norm);
        let absolute_upper = HEADROOM * (of_each / (1.0 - of_each) * self.norm + lost * entries.sqrt());
        let absolute = self.error.hypot(TYPICAL_ROUNDING * narrowing * self.norm).min(absolute_upper);
        let estimate = if absolute > 0.0 { (absolute / self.norm).min(upper) } else { 0.0 };
        let mut rows = Rows::new(None);
        if let Some(budget) = budget.filter(|budget| budget.per_row) {
            let width = (operands.shape.p as f64).sqrt();
            // A row of zeros may be wrong only if it was rounded on reading.
            let of_a_row =
                relative(lost * width, if doubt.reading > 0.0 { 0.0 } else { self.least.unwrap_or(0.0) });
            let in_a_row =
                absolute_upper.min(HEADROOM * (of_each / (1.0 - of_each) * self.largest + lost) * width);
            let worst = WorstRow { index: 0, relative: estimate, upper: Some(of_a_row) };
            rows = Rows::bounded(Some(budget), worst, budget.allows(of_a_row, in_a_row));
        }
        let certificate = Certificate {
            kind: Evidence::Exact,
            is_random: false,
            absolute: Span { lower: 0.0, estimate: absolute, upper: absolute_upper },
            relative: Span { lower: 0.0, estimate, upper },
            product_norm: self.norm,
            rounding: absolute_upper,
            rows,
        };
        let log_norm = |side: &Matrix| side.kept_norms(&options.monitor).map(|norms| norms.whole.log10());
        Ok((
            certificate,
            Units { exponent: 0, log_norms: log_norm(&operands.a)? + log_norm(&operands.b.t())? },
        ))
    }
}
