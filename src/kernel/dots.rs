//! K·V in many dimensions, where the driver gives each tile of r² as ‖x‖² + ‖y‖² − 2x·y.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};

use super::sums::{Sums, Weights};
use super::{Cloud, Oriented};
use crate::api::monitor::Monitor;
use crate::certify::kernel::{DotError, EntryError, Met, NEAR_PAIRS};
use crate::gemm::Driver;
use crate::matrix::{Form, RowBuffer, pieces, spread_out};
use crate::memory::{self, Scratch};
use crate::simd::floats::Floats;
use crate::simd::point_tiles::LEAF;
use crate::simd::profile::Exponential;
use crate::simd::unpacked::{self, Right};
use crate::simd::{Microkernel, Precision, Rates, line_sums, vectorised};
use crate::{Dtype, Matrix, Profile, Result, threads};

/// From this many coordinates on, inner products are quicker than differences.
pub const LEAST_DIMENSION: usize = 40;

/// A tile has this many points on each side, and stays in the second cache.
const SIDE: usize = 384;

/// So many tiles are summed before their rows are stored.
const TILES_AT_ONCE: usize = 128;

/// The terms of an inner product that are summed before they join the rest. Few round little.
const STRETCH: usize = 32;

/// The centre is the mean of this many sources.
const SAMPLED_POINTS: usize = 256;

/// Points from a centre, in length scales.
struct Placed<T> {
    rows: Array2<T>,
    squares: Vec<f64>,
}

impl<T: Exponential + 'static> Form for Placed<T> {
    fn bytes(&self) -> usize {
        size_of::<T>() * self.rows.len() + size_of_val(&self.squares[..])
    }
}

/// In flops of the f64 microkernel.
pub fn cost(kernel: Oriented, dtype: Dtype, columns: usize) -> f64 {
    /// The profile, and the passes over a tile.
    const OF_AN_ENTRY: f64 = 120.0;
    let flop = Rates::here().flop(if dtype == Dtype::F32 { Precision::Single } else { Precision::Double });
    let of_a_pair = flop * (OF_AN_ENTRY + 2.4 * kernel.kernel.dimension() as f64);
    let share = if kernel.is_symmetric() { 0.55 } else { 1.0 };
    (share * of_a_pair + 2.0 * flop * (columns + 16) as f64)
        * kernel.targets.len() as f64
        * kernel.sources.len() as f64
}

fn placed<T: Exponential>(kernel: Oriented, cloud: &Cloud, monitor: &Monitor) -> Result<Arc<Placed<T>>> {
    let build = || {
        let (mut centre, mut buffer) = (vec![0.0; cloud.rows.ncols()], RowBuffer::<f64>::default());
        let sample = Vec::from_iter(spread_out(kernel.sources.len(), 1, SAMPLED_POINTS));
        for point in &sample {
            let point = kernel.sources.rows.dense_row(point.start, &mut buffer);
            centre.iter_mut().zip(point).for_each(|(mean, x)| *mean += x / sample.len() as f64);
        }
        memory::require(size_of::<T>() as f64 * cloud.rows.stored_entries(), "a copy of the points")?;
        let mut rows = memory::zeros(cloud.len(), centre.len());
        let of_part = |(part, mut rows): (usize, ArrayViewMut2<T>)| {
            let mut buffer = RowBuffer::<f64>::default();
            let of_point = |(point, row): (usize, ndarray::ArrayViewMut1<T>)| {
                let (row, given) =
                    (row.into_slice().expect("row-major"), cloud.rows.dense_row(point, &mut buffer));
                let axes = row.iter_mut().zip(given).zip(centre.iter().zip(&kernel.kernel.scales));
                vectorised(
                    #[inline(always)]
                    || {
                        axes.for_each(|((placed, x), (centre, scale))| {
                            *placed = T::from_f64((x - centre) * scale)
                        })
                    },
                );
                line_sums::squares(row)
            };
            Vec::from_iter((part * SIDE..).zip(rows.rows_mut()).map(of_point))
        };
        let squares = threads::map(
            rows.axis_chunks_iter_mut(Axis(0), SIDE).enumerate(),
            cloud.rows.cost_of_pass(),
            of_part,
        )
        .concat();
        Ok(Placed { rows, squares })
    };
    cloud.rows.kept([std::ptr::eq(cloud, kernel.sources).into(), 0], monitor, build)
}

struct Summing<'s, T> {
    kernel: Oriented<'s>,
    targets: &'s Placed<T>,
    sources: &'s Placed<T>,
    /// For each block of sources: their weights, their sizes, and those times their squared norms.
    weights: Vec<Right<T>>,
    width: usize,
    microkernel: Microkernel,
    monitor: &'s Monitor,
}

/// Computes the entries in `T`.
pub fn sums<T: Exponential>(kernel: Oriented, weights: &Weights, monitor: &Monitor) -> Result<Sums> {
    let (targets, sources) =
        (placed::<T>(kernel, kernel.targets, monitor)?, placed::<T>(kernel, kernel.sources, monitor)?);
    let (columns, dimension, [m, n]) =
        (weights.columns(), kernel.kernel.dimension(), [kernel.targets.len(), kernel.sources.len()]);
    let of_block = |block: Range<usize>| {
        let lines = Array2::from_shape_fn((columns + 2, block.len()), |(column, place)| {
            let source = block.start + place;
            T::from_f64(match column.checked_sub(columns) {
                None => weights.values[(source, column)],
                Some(0) => weights.sizes[source],
                Some(_) => weights.sizes[source] * sources.squares[source],
            })
        });
        Right::fitting(lines.view())
    };
    // The runs are added up, in one order or another.
    let outside = 1 + dimension.div_ceil(Floats::<T>::RUN);
    let summing = Summing {
        kernel,
        targets: &targets,
        sources: &sources,
        weights: pieces(0..n, SIDE).map(of_block).collect(),
        width: columns + 2,
        microkernel: match T::DTYPE {
            Dtype::F32 => Microkernel::Single(Floats::in_stretches_of(STRETCH)),
            Dtype::F64 => Microkernel::Double(Floats::in_stretches_of(STRETCH)),
        },
        monitor,
    };
    let totals = summing.of_all_tiles()?;

    let of_dots = DotError::new(
        kernel.kernel.profile,
        Floats::<T>::most_roundings(dimension, STRETCH, outside),
        dimension,
        T::DTYPE,
    );
    // Near pairs come from differences in f64, and are narrowed.
    let of_values = EntryError::of_differences::<T>(if T::DTYPE == Dtype::F64 { dimension } else { 1 });
    let (sizes, largest) = (weights.sizes.iter().sum(), sources.squares.iter().copied().fold(0.0, f64::max));
    let of_row = |row: usize| {
        let [weighted, by_squares] = [0, 1].map(|place| totals[(row, columns + place)]);
        of_values.of_row(Met { weighted, sizes, sources: n, columns })
            + of_dots.of_row(targets.squares[row], [weighted, by_squares], largest)
    };
    Ok(Sums {
        values: totals.slice(s![.., ..columns]).as_standard_layout().into_owned(),
        bounds: (0..m).map(of_row).collect(),
        weighted: totals.column(columns).to_vec(),
    })
}

impl<T: Exponential> Summing<'_, T> {
    /// For points against themselves, a tile above the diagonal serves its mirror image too.
    fn of_all_tiles(&self) -> Result<Array2<f64>> {
        let ([m, n], mirrors) =
            ([self.targets.rows.nrows(), self.sources.rows.nrows()], self.kernel.is_symmetric());
        let mut tiles = pieces(0..m, SIDE).flat_map(|rows| {
            pieces(if mirrors { rows.start } else { 0 }..n, SIDE).map(move |columns| [rows.clone(), columns])
        });
        let (mut totals, count) = (memory::zeros(m, self.width), tiles.clone().count());
        for done in (0..count).step_by(TILES_AT_ONCE) {
            self.monitor.show("summing the kernel", Some(done as f64 / count as f64))?;
            let some = tiles.by_ref().take(TILES_AT_ONCE);
            for (rows, sums) in
                threads::try_map(some, threads::COSTLY, |lines| self.of_tile(lines))?.into_iter().flatten()
            {
                totals.slice_mut(s![rows, ..]).scaled_add(1.0, &sums);
            }
        }
        Ok(totals)
    }

    fn of_tile(&self, [rows, columns]: [Range<usize>; 2]) -> Result<Vec<(Range<usize>, Array2<f64>)>> {
        let mut scratch = Scratch::default();
        let values = scratch.room::<T>(rows.len() * columns.len());
        let sides = [(self.targets, &rows), (self.sources, &columns)]
            .map(|(placed, lines)| Matrix::from(placed.rows.slice(s![lines.clone(), ..])));
        let dots =
            ArrayViewMut2::from_shape((rows.len(), columns.len()), &mut *values).expect("lengths agree");
        Driver::new(self.microkernel.clone(), sides, false).fill(0..rows.len(), dots, self.monitor)?;
        let theirs =
            Vec::from_iter(self.sources.squares[columns.clone()].iter().map(|&square| T::from_f64(square)));
        for (row, values) in rows.clone().zip(values.chunks_mut(columns.len())) {
            self.to_squares(row, (columns.start, &theirs), values);
            self.kernel.kernel.profile.apply(values);
        }
        let tile = ArrayView2::from_shape((rows.len(), columns.len()), &*values).expect("lengths agree");
        let mut sums = vec![(rows.clone(), self.times_weights(tile, columns.start))];
        if self.kernel.is_symmetric() && rows != columns {
            sums.push((columns, self.times_weights(tile.t(), rows.start)));
        }
        Ok(sums)
    }

    /// For one `row` against the sources from `first` on, which have these squared norms.
    fn to_squares(&self, row: usize, (first, theirs): (usize, &[T]), values: &mut [T]) {
        let (ours, Oriented { kernel, targets, sources }) =
            (T::from_f64(self.targets.squares[row]), self.kernel);
        vectorised(
            #[inline(always)]
            || {
                for (value, &theirs) in values.iter_mut().zip(theirs) {
                    let square = (ours + theirs) - (*value + *value);
                    *value = if square > T::zero() { square } else { T::zero() };
                }
            },
        );
        if kernel.profile != Profile::Matern12 {
            return;
        }
        let [for_ours, for_theirs] = &mut <[RowBuffer<f64>; 2]>::default();
        for (source, (value, &theirs)) in (first..).zip(values.iter_mut().zip(theirs)) {
            if *value <= T::from_f64(NEAR_PAIRS) * (ours + theirs) {
                let [x, y] =
                    [targets.rows.dense_row(row, for_ours), sources.rows.dense_row(source, for_theirs)];
                *value = T::from_f64(kernel.square(x.iter().copied(), y.iter().copied()));
            }
        }
    }

    /// The `tile` has a column for each source from `first` on. A leaf of them is summed in `T`.
    fn times_weights(&self, tile: ArrayView2<T>, first: usize) -> Array2<f64> {
        let (mut totals, mut sums) =
            (vec![0.0; tile.nrows() * self.width], vec![T::zero(); tile.nrows() * self.width]);
        for (place, leaf) in (0..).step_by(LEAF).zip(tile.axis_chunks_iter(Axis(1), LEAF)) {
            let out =
                ArrayViewMut2::from_shape((tile.nrows(), self.width), &mut sums).expect("lengths agree");
            unpacked::multiply(leaf, (&self.weights[first / SIDE], place), out, &mut []);
            vectorised(
                #[inline(always)]
                || totals.iter_mut().zip(&sums).for_each(|(total, sum)| *total += sum.to_f64()),
            );
        }
        Array2::from_shape_vec((tile.nrows(), self.width), totals).expect("lengths agree")
    }
}
