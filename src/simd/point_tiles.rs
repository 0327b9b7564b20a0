//! A tile between a *band* of targets and a *leaf* of sources. It has a row for each source, and stays in the first cache.

#![expect(clippy::needless_range_loop, reason = "plain loops over constants are unrolled into registers")]

use pulp::Simd;

use super::Real;
use super::lanes::{InRegisters, Lanes, dispatch};

pub const BAND: usize = 64;
pub const LEAF: usize = 32;

/// The rows of a triangular factor that are solved for together.
pub const SOLVED_TOGETHER: usize = 6;

/// Something for each target of a band. A slice of them must start on a cache line.
pub type Row<T> = [T; BAND];

#[inline(always)]
fn vectors<T: Real, S: Simd>(rows: &[Row<T>]) -> &[T::Vector<S>] {
    bytemuck::cast_slice(rows.as_flattened())
}

#[inline(always)]
fn vectors_mut<T: Real, S: Simd>(rows: &mut [Row<T>]) -> &mut [T::Vector<S>] {
    bytemuck::cast_slice_mut(rows.as_flattened_mut())
}

/// Each row in groups that fill `VECTORS` registers.
const fn groups<T: Real, S: Simd>(vectors: usize) -> usize {
    size_of::<Row<T>>() / size_of::<T::Vector<S>>() / vectors
}

/// The squared distances, from differences. Both sides have a row for each coordinate, and the sources are negated.
pub fn squares<T: Real>(targets: &[Row<T>], negated_sources: &[[T; LEAF]], tile: &mut [Row<T>]) {
    dispatch(Squares { targets, negated_sources, tile });
}

struct Squares<'w, T> {
    targets: &'w [Row<T>],
    negated_sources: &'w [[T; LEAF]],
    tile: &'w mut [Row<T>],
}

impl<T: Real> InRegisters for Squares<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) {
        const SOURCES: usize = 4;
        let groups = groups::<T, S>(VECTORS);
        let targets = vectors::<T, S>(self.targets).as_chunks::<VECTORS>().0;
        let tile = vectors_mut::<T, S>(&mut self.tile[..LEAF]).as_chunks_mut::<VECTORS>().0;
        for group in 0..groups {
            for first in (0..LEAF).step_by(SOURCES) {
                let mut sums = [[T::zero().splat(simd); VECTORS]; SOURCES];
                for (axis, sources) in self.negated_sources.iter().enumerate() {
                    let ours = targets[axis * groups + group];
                    for j in 0..SOURCES {
                        let theirs = sources[first + j].splat(simd);
                        for i in 0..VECTORS {
                            let difference = <T as Lanes>::add(simd, [ours[i], theirs]);
                            sums[j][i] = T::mul_add(simd, [difference, difference, sums[j][i]]);
                        }
                    }
                }
                for j in 0..SOURCES {
                    tile[(first + j) * groups + group] = sums[j];
                }
            }
        }
    }
}

/// Adds tileᵀ · `weights` to `totals`, which has a row for each column of the weights. A leaf is summed in `T` first.
pub fn add_product<T: Real>(tile: &[Row<T>], weights: &[T], totals: &mut [Row<f64>]) {
    dispatch(Product { tile, weights, totals });
}

struct Product<'w, T> {
    tile: &'w [Row<T>],
    weights: &'w [T],
    totals: &'w mut [Row<f64>],
}

impl<T: Real> InRegisters for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(mut self, simd: S) {
        let (mut first, columns) = (0, self.totals.len());
        while first < columns {
            first += match columns - first {
                1 => self.columns::<S, VECTORS, 1>(simd, first),
                2 | 3 => self.columns::<S, VECTORS, 2>(simd, first),
                _ => self.columns::<S, VECTORS, 4>(simd, first),
            };
        }
    }
}

impl<T: Real> Product<'_, T> {
    #[inline(always)]
    fn columns<S: Simd, const VECTORS: usize, const COLUMNS: usize>(
        &mut self,
        simd: S,
        first: usize,
    ) -> usize {
        let (groups, width) = (groups::<T, S>(VECTORS), self.totals.len());
        let tile = vectors::<T, S>(&self.tile[..LEAF]).as_chunks::<VECTORS>().0;
        for group in 0..groups {
            let mut sums = [[T::zero().splat(simd); VECTORS]; COLUMNS];
            for source in 0..LEAF {
                let (entries, weights) =
                    (tile[source * groups + group], &self.weights[source * width + first..][..COLUMNS]);
                for column in 0..COLUMNS {
                    let weight = weights[column].splat(simd);
                    for i in 0..VECTORS {
                        sums[column][i] = T::mul_add(simd, [entries[i], weight, sums[column][i]]);
                    }
                }
            }
            for column in 0..COLUMNS {
                let of_column = sums[column];
                let values: &[T] = bytemuck::cast_slice(&of_column);
                let totals = &mut self.totals[first + column][group * values.len()..][..values.len()];
                for lane in 0..values.len() {
                    totals[lane] += values[lane].to_f64();
                }
            }
        }
        COLUMNS
    }
}

/// One step of forward substitution for a band of right sides. `rows` are some consecutive rows of a lower triangle,
/// up to the last one's diagonal. The rows of `panel` before theirs are solved already.
pub fn substitute(rows: [&[f64]; SOLVED_TOGETHER], panel: &mut [Row<f64>]) {
    dispatch(Substitution { rows, panel });
}

struct Substitution<'w> {
    rows: [&'w [f64]; SOLVED_TOGETHER],
    panel: &'w mut [Row<f64>],
}

impl InRegisters for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const VECTORS: usize>(self, simd: S) {
        let (groups, first) = (groups::<f64, S>(VECTORS), self.rows[0].len() - SOLVED_TOGETHER);
        let panel = vectors_mut::<f64, S>(self.panel).as_chunks_mut::<VECTORS>().0;
        let before = self.rows.map(|row| &row[..first]);
        for group in 0..groups {
            let mut sums = [[simd.splat_f64s(0.0); VECTORS]; SOLVED_TOGETHER];
            for (column, solved) in panel[..first * groups].chunks_exact(groups).enumerate() {
                for row in 0..SOLVED_TOGETHER {
                    // SAFETY: there are `first` chunks, and as many entries in each row.
                    let entry = simd.splat_f64s(unsafe { *before[row].get_unchecked(column) });
                    for i in 0..VECTORS {
                        sums[row][i] = simd.mul_add_e_f64s(entry, solved[group][i], sums[row][i]);
                    }
                }
            }
            for row in 0..SOLVED_TOGETHER {
                let (place, scale) = ((first + row) * groups + group, self.rows[row][first + row].recip());
                for i in 0..VECTORS {
                    let solved =
                        simd.mul_f64s(simd.sub_f64s(panel[place][i], sums[row][i]), simd.splat_f64s(scale));
                    panel[place][i] = solved;
                    for later in row + 1..SOLVED_TOGETHER {
                        let entry = simd.splat_f64s(self.rows[later][first + row]);
                        sums[later][i] = simd.mul_add_e_f64s(entry, solved, sums[later][i]);
                    }
                }
            }
        }
    }
}
