//! A whole matrix of a pairwise measure. Each tile meets the budget by itself, and so the whole does.

use std::ops::Range;

use ndarray::{ArrayViewMut2, s};

use crate::certify::{Budget, Certificate, ErrorBound, Rows, Units};
use crate::gemm::mirror_upper;
use crate::io::sink::{Entry, Sink};
use crate::io::slabs::Stream;
use crate::linalg::roundoff::unit;
use crate::linalg::{lane_sum, length_without_overflow};
use crate::matrix::cut_into_tiles;
use crate::methods::output::overflow;
use crate::missing::{BLOCK, Pairwise, Tile};
use crate::plan::{Answer, Approach, Request, Route, Routes, Run, Step};
use crate::simd::{Precision, line_sums, vectorised};
use crate::{Dtype, Evidence, Measure, Result, RouteName, Shape, WorstRow, memory, threads};

/// The matrix is written about this much at a time, unless half of it is the mirror of the other.
const SLAB_BYTES: usize = 32 << 20;

/// The part of the budget that the tiles take. With two tolerances, they may each meet another.
const FOR_THE_TILES: f64 = 0.9;
const FOR_EITHER_OF_TWO: f64 = 0.65;

/// Without a budget, tiles are held to this many times the error of an entry that is computed alone.
const UNBUDGETED_ROOM: f64 = 8.0;

/// Tiles start in f32 if the budget is this many times what that gives on unrelated lines.
const ROOM_FOR_F32: f64 = 1.5;

struct InTiles;

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    if run.request.operands.pairwise.is_some() {
        routes.push(Box::new(InTiles));
    }
    Ok(())
}

/// Of the entries of a line that are numbers.
#[derive(Clone, Copy, Default)]
struct LineNorms {
    values: f64,
    bounds: f64,
    /// The entries that are not.
    gaps: usize,
}

impl LineNorms {
    fn of([values, bounds]: [&[f64]; 2]) -> Self {
        vectorised(
            #[inline(always)]
            || Self {
                values: length_without_overflow(values, values, |x, _| if x.is_nan() { 0.0 } else { x }),
                bounds: length_without_overflow(bounds, bounds, |bound, _| bound),
                gaps: lane_sum(values, values, |x, _| f64::from(x.is_nan())) as usize,
            },
        )
    }

    fn add(&mut self, more: Self) {
        *self = Self {
            values: self.values.hypot(more.values),
            bounds: self.bounds.hypot(more.bounds),
            gaps: self.gaps + more.gaps,
        };
    }
}

struct Writer<'w> {
    pairwise: Pairwise<'w>,
    request: &'w Request<'w>,
    /// What tiles start in.
    dtype: Dtype,
    mirrors: bool,
    /// The error of each entry that is allowed: as a part of the root mean square of the entries, or by itself.
    relative: f64,
    absolute: f64,
}

impl<'r> Route<'r> for InTiles {
    fn cost(&self, _: &Run<'r>) -> Option<f64> {
        Some(0.0)
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        let (request, writer) = (run.request, Writer::new(run.request, sink)?);
        let (Shape { m, p, .. }, dtype) = (request.operands.shape, request.output.dtype);
        let height =
            if writer.mirrors { m } else { (SLAB_BYTES / dtype.bytes() / p).max(1).next_multiple_of(BLOCK) };
        let (stream, mut rows) = (
            Stream::of(&request.operands, &request.options.monitor, dtype, height, sink),
            vec![LineNorms::default(); m],
        );
        match dtype {
            Dtype::F32 => {
                stream.write_all(|some, out: ArrayViewMut2<f32>| writer.fill(some, out, &mut rows))?
            }
            Dtype::F64 => {
                stream.write_all(|some, out: ArrayViewMut2<f64>| writer.fill(some, out, &mut rows))?
            }
        }
        if let gaps @ 1.. = rows.iter().map(|row| row.gaps).sum() {
            run.note(|| {
                format!("{gaps} of the {m}×{p} entries are NaN, for too few pairs of values or for no spread")
            });
        }
        writer.answer(&rows).map(Step::Answered)
    }

    fn is_last_resort(&self) -> bool {
        true
    }
}

impl<'w> Writer<'w> {
    fn new(request: &'w Request<'w>, sink: &dyn Sink) -> Result<Self> {
        let (Request { operands, options, output, approach, .. }, Shape { m, n, p }) =
            (request, request.operands.shape);
        let pairwise = Pairwise::new(operands, &options.monitor)?;
        let part = if options.tol.is_some() && options.abs_tol.is_some() {
            FOR_EITHER_OF_TWO
        } else {
            FOR_THE_TILES
        };
        // Unrelated lines have correlations of about 1/√n.
        let smallness = if options.measure.is_distance() { 1.0 } else { (n as f64).sqrt() };
        let unbudgeted =
            |error: f64| if options.has_budget() { 0.0 } else { UNBUDGETED_ROOM * error * smallness };
        let is_single = matches!(approach, Approach::Full(Precision::Single));
        let least = unbudgeted(if is_single { pairwise.error_in_f32() } else { pairwise.error_alone() });
        let relative = options.tol.map_or(least, |tol| part * tol / (1.0 + tol) - unit(output.dtype));
        let entries = p as f64 * if options.per_row { 1.0 } else { m as f64 };
        let is_narrow = match approach {
            Approach::Auto(_) => {
                relative >= ROOM_FOR_F32 * pairwise.error_in_f32() * smallness || options.tol.is_none()
            }
            _ => is_single,
        };
        let dtype = if is_narrow { Dtype::F32 } else { Dtype::F64 };
        pairwise.make_ready(dtype)?;
        let fits =
            sink.lends(output.dtype) || memory::fits((2 * output.dtype.bytes()) as f64 * m as f64 * p as f64);
        let absolute = part * options.abs_tol.unwrap_or(0.0) / entries.sqrt();
        Ok(Self { pairwise, request, dtype, mirrors: operands.symmetric && fits, relative, absolute })
    }

    /// Leaves in doubt the entries that keep a tile from its part of the budget. Under a budget for each row, each entry
    /// of XXᵀ counts for two rows, so it must be within that of both.
    fn mark_inexact(&self, tile: &mut Tile) {
        let clear = |[values, bounds]: [&[f64]; 2]| {
            let of_value =
                |value: f64, bound: f64| if bound < f64::INFINITY && !value.is_nan() { value } else { 0.0 };
            vectorised(
                #[inline(always)]
                || {
                    [
                        length_without_overflow(values, bounds, of_value),
                        length_without_overflow(bounds, bounds, |bound, _| {
                            if bound < f64::INFINITY { bound } else { 0.0 }
                        }),
                    ]
                },
            )
        };
        let allowed =
            |norm: f64, count: usize| (self.relative * norm / (count as f64).sqrt()).max(self.absolute);
        let (height, width, rows) =
            (tile.height, tile.width, Vec::from_iter((0..tile.height).map(|row| clear(tile.row(row)))));
        let (of_rows, mut of_columns) = if self.request.options.per_row {
            (Vec::from_iter(rows.iter().map(|&[norm, _]| allowed(norm, width))), vec![f64::INFINITY; width])
        } else {
            let [norm, bound] =
                [0, 1].map(|part| line_sums::norm(&Vec::from_iter(rows.iter().map(|row| row[part]))));
            let each = allowed(norm, height * width);
            if bound <= each * ((height * width) as f64).sqrt() {
                return;
            }
            (vec![each; height], vec![f64::INFINITY; width])
        };
        if self.request.options.per_row && self.request.operands.symmetric {
            of_columns = Vec::from_iter(
                columns(tile).map(|[values, bounds]| allowed(clear([&values, &bounds])[0], height)),
            );
        }
        for (row, of_row) in of_rows.into_iter().enumerate() {
            let [_, bounds] = tile.row_mut(row);
            bounds
                .iter_mut()
                .zip(&of_columns)
                .filter(|(bound, of_column)| **bound > of_row.min(**of_column))
                .for_each(|(bound, _)| *bound = f64::INFINITY);
        }
    }

    fn fill<T: Entry>(
        &self,
        some: Range<usize>,
        mut out: ArrayViewMut2<T>,
        rows: &mut [LineNorms],
    ) -> Result<()> {
        let (is_symmetric, per_row) = (self.request.operands.symmetric, self.request.options.per_row);
        let has_unit_diagonal =
            is_symmetric && matches!(self.pairwise.how.measure, Measure::Correlation | Measure::Spearman);
        let of_tile = |([top, left], mut out): ([usize; 2], ArrayViewMut2<T>)| {
            let (top, mut norms) = (some.start + top, Vec::new());
            let mut tile = self
                .pairwise
                .tile([top / BLOCK, left / BLOCK], self.dtype, &|tile| self.mark_inexact(tile))?;
            for row in 0..tile.height {
                let [values, bounds] = tile.row_mut(row);
                if has_unit_diagonal && top == left && !values[row].is_nan() {
                    (values[row], bounds[row]) = (1.0, 0.0);
                }
            }
            for (row, column) in (0..tile.height)
                .flat_map(|row| (0..row).map(move |column| (row, column)))
                .filter(|_| self.mirrors && top == left)
            {
                let ([value, bound], [values, bounds]) =
                    (tile.row(column).map(|all| all[row]), tile.row_mut(row));
                (values[column], bounds[column]) = (value, bound);
            }
            for row in 0..tile.height {
                let out = out.slice_mut(s![row, ..]).into_slice().expect("row-major");
                out.iter_mut().zip(tile.row(row)[0]).for_each(|(entry, &value)| *entry = T::from_f64(value));
                if out.iter().fold(false, |any, entry| any | entry.to_f64().is_infinite()) {
                    return Err(overflow(T::DTYPE));
                }
                norms.push((top + row, LineNorms::of(tile.row(row))));
            }
            match self.mirrors && top != left {
                true if per_row => norms.extend(
                    (left..).zip(columns(&tile).map(|[values, bounds]| LineNorms::of([&values, &bounds]))),
                ),
                // Only the whole counts, so any row may take the mirror image.
                true => norms.extend_from_within(..),
                false => {}
            }
            Ok(norms)
        };
        let mut tiles = cut_into_tiles(out.view_mut(), [BLOCK; 2]);
        tiles.retain(|([top, left], _)| !self.mirrors || top <= left);
        threads::try_map(tiles, threads::COSTLY, of_tile)?
            .into_iter()
            .flatten()
            .for_each(|(row, norms)| rows[row].add(norms));
        if self.mirrors {
            mirror_upper(out);
        }
        Ok(())
    }

    fn answer(&self, rows: &[LineNorms]) -> Result<Answer> {
        let (request, Shape { m, p, .. }) = (self.request, self.request.operands.shape);
        // Rounding errors add up as noise does, where the bound counts each at its worst.
        let (precision, kind, typical) = match self.dtype {
            Dtype::F32 => {
                (Precision::Single, Evidence::Estimate, unit(Dtype::F32) / self.pairwise.error_in_f32())
            }
            Dtype::F64 => (Precision::Double, Evidence::Exact, 0.0),
        };
        let certificate_of = |norm: f64, upper: f64, entries: f64| {
            let bound = ErrorBound { upper, estimate: typical * upper };
            Certificate::of_bound_and_norm(bound, norm, true, request.output.dtype, entries)
        };
        let [norm, upper] = [|row: &LineNorms| row.values, |row: &LineNorms| row.bounds]
            .map(|part| line_sums::norm(&Vec::from_iter(rows.iter().map(part))));
        let mut certificate = Certificate { kind, ..certificate_of(norm, upper, m as f64 * p as f64) };
        if let Some(budget @ Budget { per_row: true, .. }) = request.budget {
            let mut worst = WorstRow { index: 0, relative: 0.0, upper: Some(0.0) };
            for (index, row) in rows.iter().enumerate() {
                let Certificate { relative, absolute, .. } = certificate_of(row.values, row.bounds, p as f64);
                if !budget.allows(relative.upper, absolute.upper) {
                    return Err(request.unreachable(relative.upper, absolute.upper));
                }
                if relative.estimate > worst.relative {
                    worst = WorstRow { index, relative: relative.estimate, ..worst };
                }
                worst.upper = worst.upper.map(|upper| upper.max(relative.upper));
            }
            certificate.rows = Rows::bounded(Some(budget), worst, true);
        }
        let units = Units { exponent: 0, log_norms: f64::NAN };
        Ok(Answer::full(RouteName::Pairwise, precision.method(), certificate, units))
    }
}

/// The values and the bounds of each column.
fn columns(tile: &Tile) -> impl Iterator<Item = [Vec<f64>; 2]> {
    (0..tile.width)
        .map(|column| [0, 1].map(|part| (0..tile.height).map(|row| tile.row(row)[part][column]).collect()))
}
