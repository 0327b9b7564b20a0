//! K·V a tile at a time, with a bound on each row. With a k-d ordering, far tiles are bounded and skipped.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use ndarray::{Array2, ArrayView2};

use super::Kernel;
use super::band::{Band, rows_in};
use crate::api::monitor::Monitor;
use crate::certify::kernel::Met;
use crate::linalg::roundoff::HEADROOM;
use crate::linalg::row_lengths;
use crate::matrix::pieces;
use crate::memory::{self, Scratch};
use crate::points::{Points, Tree, squared_gap};
use crate::simd::point_tiles::{BAND, LEAF, Row, add_product};
use crate::simd::profile::Exponential;
use crate::{Result, threads};

/// With fewer bands than this, each goes through the sources in parts, of at least so many leaves.
const ENOUGH_TASKS: usize = 32;
const LEAST_LEAVES: usize = 128;

/// So many bands are summed before their rows are stored.
const BANDS_AT_ONCE: usize = 1024;

/// A band first takes the boxes that may give this part of what a leaf at no distance does.
const FIRST_THRESHOLD: f64 = 1e-3;

/// The rows of V.
pub struct Weights {
    pub values: Array2<f64>,
    /// The norm of each.
    pub sizes: Vec<f64>,
}

impl Weights {
    pub fn new(values: Array2<f64>) -> Self {
        Self { sizes: row_lengths(values.view()), values }
    }

    /// Whether their products with entries neither overflow nor underflow there.
    pub fn fit_f32(&self) -> bool {
        (1e-9..=1e25).contains(&self.sizes.iter().copied().fold(0.0, f64::max))
    }

    pub fn columns(&self) -> usize {
        self.values.ncols()
    }
}

/// Some rows of K·V.
pub struct Sums {
    pub values: Array2<f64>,
    /// On the error of each.
    pub bounds: Vec<f64>,
    /// Each row of K times the sizes of the weights.
    pub weighted: Vec<f64>,
}

impl Sums {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { values: memory::zeros(rows, columns), bounds: vec![0.0; rows], weighted: vec![0.0; rows] }
    }

    /// Overwrites these `rows` with those of `other`.
    pub fn store(&mut self, rows: &[usize], other: &Self) {
        for (place, &row) in rows.iter().enumerate() {
            self.values.row_mut(row).assign(&other.values.row(place));
            (self.bounds[row], self.weighted[row]) = (other.bounds[place], other.weighted[place]);
        }
    }
}

/// How much skipping may take from each row of a band, given the norms of its rows so far.
pub type Allowance<'a> = &'a (dyn Fn(&Row<f64>) -> f64 + Sync);

#[derive(Clone, Copy)]
pub enum Sources<'s> {
    All(&'s Points),
    Near(&'s Tree, Allowance<'s>),
}

struct Summing<'s, T> {
    kernel: &'s Kernel,
    targets: &'s Points,
    sources: &'s Points,
    /// For each source in its place: its weights, and then their size.
    weights: Vec<T>,
    columns: usize,
    leaf_sizes: Vec<f64>,
}

/// The sums of one band so far.
struct Totals<'s, T> {
    summing: &'s Summing<'s, T>,
    band: Band<'s, T>,
    tile: Scratch,
    /// A row for each column, and one for the sizes.
    sums: Vec<Row<f64>>,
    sizes: f64,
    skipped: f64,
}

/// Computes the entries in `T`.
pub fn of<T: Exponential>(
    kernel: &Kernel,
    targets: &Points,
    (sources, weights): (Sources, &Weights),
    monitor: &Monitor,
) -> Result<Sums> {
    let summing = match sources {
        Sources::All(points) => Summing::<T>::new(kernel, [targets, points], weights, |place| place),
        Sources::Near(tree, _) => {
            Summing::new(kernel, [targets, &tree.points], weights, |place| tree.order[place])
        }
    };
    let (leaves, bands) = (summing.sources.leaves(), targets.bands());
    let (part, node_sizes) = match sources {
        Sources::All(_) => (leaves.div_ceil(ENOUGH_TASKS.div_ceil(bands)).max(LEAST_LEAVES), Vec::new()),
        Sources::Near(tree, _) => (leaves, tree.totals(&summing.leaf_sizes)),
    };
    let (tasks, done) = (bands * leaves.div_ceil(part), AtomicUsize::new(0));
    let of_task = |(band, leaves): (usize, Range<usize>)| {
        monitor
            .show("summing the kernel", Some(done.fetch_add(1, Ordering::Relaxed) as f64 / tasks as f64))?;
        let mut totals = Totals::new(&summing, band);
        match sources {
            Sources::All(_) => leaves.for_each(|leaf| totals.add(leaf)),
            Sources::Near(tree, allowance) => totals.add_near(tree, &node_sizes, allowance),
        }
        Ok((band, totals.bounds(), totals.sums))
    };
    let mut sums = Sums::zeros(targets.len(), weights.columns());
    for some in pieces(0..bands, BANDS_AT_ONCE) {
        let cost =
            kernel.cost_of_an_entry(T::DTYPE, weights.columns()) * (some.len() * BAND * leaves * LEAF) as f64;
        let tasks = some.flat_map(|band| pieces(0..leaves, part).map(move |leaves| (band, leaves)));
        for (band, bounds, totals) in threads::try_map(tasks, cost, of_task)? {
            let (rows, (weighted, values)) =
                (band * BAND..targets.len().min((band + 1) * BAND), totals.split_last().expect("the sizes"));
            let values = ArrayView2::from(values).reversed_axes();
            let mut out = sums.values.slice_mut(ndarray::s![rows.clone(), ..]);
            out += &values.slice(ndarray::s![..rows.len(), ..]);
            for (lane, row) in rows.enumerate() {
                sums.bounds[row] += bounds[lane];
                sums.weighted[row] += weighted[lane];
            }
        }
    }
    Ok(sums)
}

impl<'s, T: Exponential> Summing<'s, T> {
    fn new(
        kernel: &'s Kernel,
        [targets, sources]: [&'s Points; 2],
        given: &Weights,
        source_at: impl Fn(usize) -> usize,
    ) -> Self {
        let (columns, values) = (given.columns(), given.values.as_slice().expect("row-major"));
        let (mut weights, mut leaf_sizes) =
            (memory::zeroed(sources.leaves() * LEAF * (columns + 1)), vec![0.0; sources.leaves()]);
        for (place, row) in weights.chunks_mut(columns + 1).take(sources.len()).enumerate() {
            let source = source_at(place);
            row.iter_mut()
                .zip(&values[source * columns..][..columns])
                .for_each(|(weight, &value)| *weight = T::from_f64(value));
            row[columns] = T::from_f64(given.sizes[source]);
            leaf_sizes[place / LEAF] += given.sizes[source];
        }
        Self { kernel, targets, sources, weights, columns, leaf_sizes }
    }
}

impl<'s, T: Exponential> Totals<'s, T> {
    fn new(summing: &'s Summing<'s, T>, band: usize) -> Self {
        Self {
            summing,
            band: Band::new(summing.kernel, summing.targets, band),
            tile: Scratch::default(),
            sums: vec![[0.0; BAND]; summing.columns + 1],
            sizes: 0.0,
            skipped: 0.0,
        }
    }

    fn add(&mut self, leaf: usize) {
        let (Summing { sources, weights, columns, leaf_sizes, .. }, tile) =
            (self.summing, rows_in(&mut self.tile, LEAF));
        if leaf_sizes[leaf] > 0.0 {
            self.band.fill(sources, leaf, tile);
            add_product(tile, &weights[leaf * LEAF * (columns + 1)..], &mut self.sums);
            self.sizes += leaf_sizes[leaf];
        }
    }

    /// Opens the boxes that may give the most, until the others together are within the `allowance`.
    fn add_near(&mut self, tree: &Tree, node_sizes: &[f64], allowance: Allowance) {
        let (kernel, bounds) = (self.summing.kernel, self.band.bounds.clone());
        let with_most = {
            #[inline(always)]
            |node: usize| {
                (
                    node,
                    kernel.profile.at(squared_gap(&bounds, tree.bounds(node), &kernel.scales))
                        * node_sizes[node],
                )
            }
        };
        let (mut closed, mut threshold) =
            (vec![with_most(0)], FIRST_THRESHOLD * node_sizes[0] / tree.points.leaves() as f64);
        let skipped = loop {
            let mut pending = std::mem::take(&mut closed);
            crate::simd::vectorised(
                #[inline(always)]
                || {
                    while let Some((node, most)) = pending.pop() {
                        match tree.nodes[node].children {
                            _ if most <= threshold => closed.push((node, most)),
                            Some([first, second]) => pending.extend([with_most(second), with_most(first)]),
                            None => self.add(tree.nodes[node].leaves.start),
                        }
                    }
                },
            );
            let (skipped, largest) =
                closed.iter().fold((0.0, 0.0), |(sum, largest), &(_, most)| (sum + most, most.max(largest)));
            let allowed = allowance(&self.norms());
            if skipped <= allowed || largest == 0.0 {
                break skipped;
            }
            // Mostly, a few boxes hold nearly all that is left.
            threshold = (largest * (allowed / skipped).max(FIRST_THRESHOLD) / 2.0).min(largest.next_down());
        };
        let lost = if node_sizes[0] > 0.0 { f64::MIN_POSITIVE * closed.len() as f64 } else { 0.0 };
        self.skipped = HEADROOM * (skipped + f64::FLOOR * node_sizes[0] + lost);
    }

    fn norms(&self) -> Row<f64> {
        let values = &self.sums[..self.summing.columns];
        std::array::from_fn(|lane| values.iter().map(|column| column[lane].powi(2)).sum::<f64>().sqrt())
    }

    fn bounds(&self) -> Row<f64> {
        let (columns, sources) = (self.summing.columns, self.summing.sources.len());
        std::array::from_fn(|lane| {
            let met = Met { weighted: self.sums[columns][lane], sizes: self.sizes, sources, columns };
            self.band.error(lane).of_row(met) + self.skipped
        })
    }
}
