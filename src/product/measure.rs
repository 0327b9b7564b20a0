//! Cosine, covariance and correlation, as the plain product of operands that are standardised as they are read.
//!
//! Centring would fill a sparse operand. If its partner is centred it needs none, as the partner's
//! rows sum to zero. Two sparse operands get one more term instead, which takes away n·μνᵀ.

use super::operands::{Measuring, Terms};
use super::{Costs, Operands};
use crate::api::spelling::MEASURE;
use crate::linalg::roundoff;
use crate::matrix::Standard;
use crate::{Error, Matrix, Measure, Options, Result, Shape, memory};

/// Rows whose squared norms lie outside this are first brought near 1 by a power of two.
const SAFE_SQUARES: std::ops::Range<f64> = 1e-200..1e200;

/// The roundings of a standardised entry outside the sums: two differences, a root, and scales.
const OUTSIDE_THE_SUMS: usize = 8;

/// The error of a row's mean moves it once, and once more through its norm, which has an error of its own.
const WAYS_TO_MOVE: f64 = 3.0;

/// A row that is at most half stored has √2 times the norm that centring leaves, and its mean once
/// that norm. The errors of two such rows meet (1 + √2)² times their centred norms.
const UNCENTRED_GROWTH: f64 = 6.0;

impl Measure {
    fn centres(self) -> bool {
        matches!(self, Self::Covariance | Self::Correlation)
    }
}

impl<'a> Operands<'a> {
    /// The shape without any added term.
    pub fn given_shape(&self) -> Shape {
        Shape { n: self.shape.n - self.measuring.added_terms, ..self.shape }
    }

    /// Whether the product is symmetric and semidefinite.
    pub fn is_gram(&self) -> bool {
        self.symmetric || self.measuring.hides_gram
    }

    /// The operands whose plain product is the measure that `options` ask for.
    pub fn measured(self, options: &Options, terms: Terms) -> Result<Self> {
        let (measure, n) = (options.measure, self.shape.n);
        if measure == Measure::Dot {
            return Ok(self);
        }
        if measure == Measure::Covariance && n < 2 {
            return Err(Error::usage(format!("{} divides by n − 1, and n is 1", MEASURE.set_to(measure))));
        }
        let of_a = Survey::new(&self.a, "A", options)?;
        let of_b = if self.symmetric { None } else { Some(Survey::new(&self.b.t(), "B", options)?) };
        let surveys = [&of_a, of_b.as_ref().unwrap_or(&of_a)];
        let stays_uncentred = |side: &Matrix| side.is_sparse() && measure.centres() && terms == Terms::Any;
        let adds_term = stays_uncentred(&self.a) && stays_uncentred(&self.b);
        let standardised = |side: &Matrix<'a>, survey: &Survey, sign: f64| -> Result<_> {
            if !side.is_sparse() || measure.centres() && terms == Terms::Own {
                return Ok(side.standardised(&survey.standards));
            }
            memory::require(64.0 * side.stored_entries(), "the standardised non-zeros")?;
            Ok(side.standardised_sparse(&survey.standards, adds_term.then_some(sign * (n as f64).sqrt())))
        };
        let mut a = standardised(&self.a, surveys[0], -1.0)?;
        let symmetric = self.symmetric && !adds_term;
        let b = if symmetric { a.t() } else { standardised(&self.b.t(), surveys[1], 1.0)?.t() };
        let notes = [(surveys[0], "rows of A"), (surveys[1], "columns of B")]
            .into_iter()
            .take(2 - usize::from(self.symmetric));
        a.origin_mut().marked_notes.extend(notes.filter_map(|(survey, lines)| survey.note(lines, measure)));
        let is_uncentred = stays_uncentred(&self.a) || stays_uncentred(&self.b);
        let [left, right] = surveys.map(|survey| survey.gamma);
        let measuring = Measuring {
            gamma: (left + right + left * right) * if is_uncentred { UNCENTRED_GROWTH } else { 1.0 },
            is_normwise: surveys.iter().any(|survey| !survey.is_entrywise),
            terms: if is_uncentred { Terms::Any } else { Terms::Own },
            added_terms: adds_term.into(),
            hides_gram: self.symmetric && adds_term,
        };
        let shape = Shape { n: a.ncols(), ..self.shape };
        Ok(Self { costs: Costs::new(&a, &b, symmetric), a, b, shape, symmetric, measuring })
    }
}

/// How the rows of one side are standardised.
struct Survey {
    standards: Vec<Standard>,
    /// Each row as read lies within this times its norm of the true one.
    gamma: f64,
    /// Each entry is known to lie within as much of itself.
    is_entrywise: bool,
    blank_rows: usize,
}

impl Survey {
    fn new(side: &Matrix, role: &str, options: &Options) -> Result<Self> {
        let (measure, monitor, n) = (options.measure, &options.monitor, side.ncols() as f64);
        monitor.show("finding the size of each row", None)?;
        memory::require(4.0 * (size_of::<Standard>() * side.nrows()) as f64, "the size of each row")?;
        let mut standards = vec![Standard::AS_IT_IS; side.nrows()];
        let mut raw = side.moments(None, monitor)?;
        if !raw.iter().all(|[_, square]| SAFE_SQUARES.contains(square)) {
            side.require_finite(role)?;
            let peaks = side.fold_rows(|peak, x| peak.max(x.abs()));
            standards.iter_mut().zip(peaks).for_each(|(standard, peak)| standard.bring_near_one(peak));
            raw = side.moments(Some(&standards), monitor)?;
        }
        let mut centred = raw.clone();
        // The second mean is what rounding left of the first.
        for part in (0..2).filter(|_| measure.centres()) {
            standards.iter_mut().zip(&centred).for_each(|(standard, [sum, _])| standard.mean[part] = sum / n);
            centred = side.moments(Some(&standards), monitor)?;
        }
        let summing = roundoff::gamma(side.summation_depth() + OUTSIDE_THE_SUMS);
        let reading = if side.is_rounded() { roundoff::OF_AN_ENTRY_READ } else { 0.0 };
        let (mut gamma, mut blank_rows) = (0.0, 0);
        for ((standard, [_, raw]), [_, square]) in standards.iter_mut().zip(raw).zip(centred) {
            let norm = square.sqrt();
            let moved = summing * (norm + n.sqrt() * standard.mean[1].abs() * f64::from(norm > 0.0))
                + reading * raw.sqrt();
            // A covariance goes back to the size of the data, where it may underflow.
            let is_at_risk = measure == Measure::Covariance && norm > 0.0;
            let lost = if is_at_risk { n * (0f64.next_up() * standard.first_scale) } else { 0.0 };
            gamma = f64::max(gamma, WAYS_TO_MOVE * (moved + lost) / norm);
            blank_rows += usize::from(norm == 0.0);
            standard.scale = match measure {
                Measure::Covariance => standard.first_scale.recip() / (n - 1.0).sqrt(),
                _ if norm == 0.0 => 0.0,
                Measure::Dot | Measure::Cosine | Measure::Correlation => norm.recip(),
            };
        }
        // Norms are of the rows as read, which may be smaller than the true ones.
        let gamma = if gamma < 0.5 { gamma / (1.0 - gamma) } else { f64::INFINITY };
        // Only a budget for rows or entries is worth the pass that rules out underflow.
        let is_entrywise = measure == Measure::Cosine && (options.per_row || options.judges_entries()) && {
            let reciprocals =
                side.fold_rows(|largest, x| if x == 0.0 { largest } else { largest.max(x.abs().recip()) });
            let stays_normal = |(standard, reciprocal): (&Standard, f64)| {
                let least = reciprocal.recip();
                reciprocal == 0.0
                    || (least * standard.first_scale).is_normal() && standard.apply(least).is_normal()
            };
            standards.iter().zip(reciprocals).all(stays_normal)
        };
        Ok(Self { standards, gamma, is_entrywise, blank_rows })
    }

    fn note(&self, lines: &str, measure: Measure) -> Option<String> {
        let what = if measure.centres() { "constant" } else { "zero" };
        (self.blank_rows > 0 && measure != Measure::Covariance).then(|| {
            format!(
                "{} of the {} {lines} are {what}, so their {measure} is given as 0",
                self.blank_rows,
                self.standards.len()
            )
        })
    }
}
