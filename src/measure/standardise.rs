//! Cosine, covariance and the correlations, as the plain product of operands that are standardised as they are read.
//!
//! Centring would fill a sparse operand. If its partner is centred it needs none, as the partner's
//! rows sum to zero. Two sparse operands get one more term instead, which takes away n·μνᵀ.

use std::sync::Arc;

use super::ties::TIE_WIDTH;
use super::{Divisor, Entries, Standardising};
use crate::api::spelling::MEASURE;
use crate::linalg::roundoff;
use crate::matrix::{Derived, Form, Standard};
use crate::measure::UnitRange;
use crate::product::{Costs, Measuring, Moves, Operands, Terms};
use crate::simd::{entry_dots, line_sums};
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

impl<'a> Operands<'a> {
    pub(super) fn standardised(self, how: Standardising, options: &Options, terms: Terms) -> Result<Self> {
        if how.divisor == Divisor::RootOfDegreesOfFreedom && self.shape.n < 2 {
            return Err(Error::usage(format!(
                "{} divides by n − 1, and n is 1",
                MEASURE.set_to(options.measure)
            )));
        }
        let (measure, n, monitor) = (options.measure, self.shape.n, &options.monitor);
        let of_a = RowSizes::of(&self.a, "A", how, options)?;
        let of_b = if self.symmetric { of_a.clone() } else { RowSizes::of(&self.b.t(), "B", how, options)? };
        let surveys = [&*of_a, &*of_b];
        let stays_uncentred = |side: &Matrix| side.is_sparse() && how.centres && terms == Terms::Any;
        let adds_term = stays_uncentred(&self.a) && stays_uncentred(&self.b);
        let standardised = |side: &Matrix<'a>, survey: &RowSizes, sign: f64| -> Result<_> {
            // Each measure has four ways: as it is read, and sparse with either sign of an added term or none.
            let way = |way: usize| Derived::Standardised(4 * measure as usize + way);
            if !side.is_sparse() || how.centres && terms == Terms::Own {
                return side.kept_view(way(0), monitor, side.standardised(&survey.standards));
            }
            let build = || {
                memory::require(64.0 * side.stored_entries(), "the standardised non-zeros")?;
                Ok(side.standardised_sparse(&survey.standards, adds_term.then_some(sign * (n as f64).sqrt())))
            };
            let place = if adds_term { 2 + usize::from(sign > 0.0) } else { 1 };
            Ok(side.kept_matrix(way(place), monitor, build)?.standing_for(side))
        };
        let mut a = standardised(&self.a, surveys[0], -1.0)?;
        let symmetric = self.symmetric && !adds_term;
        let b = if symmetric { a.t() } else { standardised(&self.b.t(), surveys[1], 1.0)?.t() };
        let notes = [(surveys[0], "rows of A"), (surveys[1], "columns of B")]
            .into_iter()
            .take(2 - usize::from(self.symmetric));
        a.origin_mut()
            .marked_notes
            .extend(notes.flat_map(|(survey, lines)| survey.notes(lines, how, measure)));
        let is_uncentred = stays_uncentred(&self.a) || stays_uncentred(&self.b);

        let growth = if is_uncentred { UNCENTRED_GROWTH } else { 1.0 };
        let range = (measure.definition().entries == Entries::WithinUnitRange)
            .then(|| self.unit_range(surveys[0], growth, options))
            .transpose()?;
        let moves = Moves {
            of_lines: surveys.map(|survey| survey.moves.clone()),
            growth,
            // An entry takes the value of the best that it ties with.
            margin: range.as_ref().map_or(0.0, |range| range.margin)
                + if options.top.is_some() { 2.0 * TIE_WIDTH } else { 0.0 },
            is_normwise: surveys.iter().any(|survey| !survey.is_entrywise),
        };
        let measuring = Measuring {
            gamma: moves.joined(surveys.map(|survey| survey.largest_move)),
            is_normwise: moves.is_normwise,
            terms: if is_uncentred { Terms::Any } else { Terms::Own },
            norms: surveys.map(|survey| survey.norm),
            lost: 0.0,
            added_terms: adds_term.into(),
            hides_gram: self.symmetric && adds_term,
        };
        let shape = Shape { n: a.ncols(), ..self.shape };
        let range = range.map(Arc::new);
        Ok(Self {
            costs: Costs::new(&a, &b, symmetric),
            a,
            b,
            shape,
            symmetric,
            measuring,
            moves: Some(moves),
            range,
            ..self
        })
    }

    /// Its margin is the most that f64 can put a row with itself off 1: in the row's norm, and in the product.
    fn unit_range(&self, of_a: &RowSizes, growth: f64, options: &Options) -> Result<UnitRange> {
        let depths =
            [self.a.summation_depth(), self.b.t().summation_depth(), entry_dots::depth(self.shape.n)];
        let margin =
            2.0 * growth * roundoff::gamma(depths.into_iter().fold(0, usize::max) + OUTSIDE_THE_SUMS);
        // A search has no approximate values, so the margin sees to its diagonal.
        let has_diagonal = !options.keeps_largest() && self.a.equals(&self.b.t(), &options.monitor)?;
        let standards = if has_diagonal { &of_a.standards[..] } else { &[] };
        Ok(UnitRange::new(margin, standards.iter().map(|standard| standard.scale > 0.0).collect()))
    }
}

/// How the rows of one side are standardised.
struct RowSizes {
    standards: Arc<[Standard]>,
    /// Each row as read lies within this times its norm of the true one.
    moves: Arc<[f32]>,
    largest_move: f32,
    /// That of the standardised side.
    norm: f64,
    is_rounded: bool,
    /// Each entry is known to lie within as much of itself.
    is_entrywise: bool,
    blank_rows: usize,
}

impl Form for RowSizes {
    fn bytes(&self) -> usize {
        size_of_val(&self.standards[..]) + size_of_val(&self.moves[..])
    }
}

impl RowSizes {
    fn of(side: &Matrix, role: &str, how: Standardising, options: &Options) -> Result<Arc<Self>> {
        // Only a budget for rows or entries, or a threshold, is worth the pass that rules out underflow.
        let wants_entries = options.per_row || options.judges_entries() || options.threshold.is_some();
        let wants_entries = wants_entries && !how.centres;
        side.kept([options.measure as usize, wants_entries.into()], &options.monitor, || {
            Self::new(side, role, how, options, wants_entries)
        })
    }

    fn new(
        side: &Matrix,
        role: &str,
        how: Standardising,
        options: &Options,
        wants_entries: bool,
    ) -> Result<Self> {
        let (monitor, n) = (&options.monitor, side.ncols() as f64);
        monitor.show("finding the size of each row", None)?;
        memory::require(4.0 * (size_of::<Standard>() * side.nrows()) as f64, "the size of each row")?;
        let mut standards = vec![Standard::AS_IT_IS; side.nrows()];
        let mut raw = side.moments(None, monitor)?;
        if !raw.iter().all(|[_, square]| SAFE_SQUARES.contains(square)) {
            side.require_finite(role)?;
            let peaks = side.fold_rows(|peak, x| peak.max(x.abs()));
            standards.iter_mut().zip(peaks).for_each(|(standard, peak)| standard.bring_near_one(peak));
            raw = side.moments(Some(&standards[..].into()), monitor)?;
        }
        let mut centred = raw.clone();
        // The second mean is what rounding left of the first.
        for part in (0..2).filter(|_| how.centres) {
            standards.iter_mut().zip(&centred).for_each(|(standard, [sum, _])| standard.mean[part] = sum / n);
            centred = side.moments(Some(&standards[..].into()), monitor)?;
        }
        let summing = roundoff::gamma(side.summation_depth() + OUTSIDE_THE_SUMS);
        let is_rounded = side.is_rounded();
        let mut norms = Vec::with_capacity(standards.len());
        let reading = if is_rounded { roundoff::OF_AN_ENTRY_READ } else { 0.0 };
        let (mut moves, mut blank_rows) = (Vec::with_capacity(standards.len()), 0);
        for ((standard, [_, raw]), [_, square]) in standards.iter_mut().zip(raw).zip(centred) {
            let norm = square.sqrt();
            let moved = summing * (norm + n.sqrt() * standard.mean[1].abs() * f64::from(norm > 0.0))
                + reading * raw.sqrt();
            // A covariance goes back to the size of the data, where it may underflow.
            let is_at_risk = how.divisor != Divisor::Norm && norm > 0.0;
            let lost = if is_at_risk { n * (0f64.next_up() * standard.first_scale) } else { 0.0 };
            let gamma = WAYS_TO_MOVE * (moved + lost) / norm;
            // Norms are of the rows as read, which may be smaller than the true ones.
            moves.push(match gamma {
                _ if gamma.is_nan() => 0.0,
                ..0.5 => ((gamma / (1.0 - gamma)) as f32).next_up(),
                _ => f32::INFINITY,
            });
            blank_rows += usize::from(norm == 0.0);
            standard.scale = match how.divisor {
                Divisor::RootOfDegreesOfFreedom => standard.first_scale.recip() / (n - 1.0).sqrt(),
                Divisor::Norm if norm == 0.0 => 0.0,
                Divisor::Norm => norm.recip(),
            };
            norms.push(standard.scale * norm);
        }
        let largest_move = moves.iter().copied().fold(0.0, f32::max);
        let is_entrywise = wants_entries && {
            let reciprocals =
                side.fold_rows(|largest, x| if x == 0.0 { largest } else { largest.max(x.abs().recip()) });
            let stays_normal = |(standard, reciprocal): (&Standard, f64)| {
                let least = reciprocal.recip();
                reciprocal == 0.0
                    || (least * standard.first_scale).is_normal() && standard.apply(least).is_normal()
            };
            standards.iter().zip(reciprocals).all(stays_normal)
        };
        Ok(Self {
            standards: standards.into(),
            moves: moves.into(),
            norm: line_sums::norm(&norms),
            largest_move,
            is_rounded,
            is_entrywise,
            blank_rows,
        })
    }

    fn notes(&self, lines: &str, how: Standardising, measure: Measure) -> impl Iterator<Item = String> {
        let (what, count) = (if how.centres { "constant" } else { "zero" }, self.standards.len());
        let rounded = self.is_rounded.then(|| {
            format!(
                "in the {lines}, {}; the limits of the error allow for that",
                roundoff::ROUNDED_ON_READING
            )
        });
        let blank = (self.blank_rows > 0 && how.divisor == Divisor::Norm).then(|| {
            format!("{} of the {count} {lines} are {what}, so their {measure} is given as 0", self.blank_rows)
        });
        rounded.into_iter().chain(blank)
    }
}
