//! K·V from every tile, or from the near ones alone. Rows that miss the budget in f32 are computed again in f64.

use std::sync::Arc;

use super::EXPECTED_PRODUCTS;
use super::product::KernelProduct;
use crate::io::sink::Sink;
use crate::kernel::sums::{self, Allowance, Sources, Sums};
use crate::kernel::{Oriented, dots};
use crate::plan::{Route, Run, Step};
use crate::points::{Points, Tree};
use crate::simd::Precision;
use crate::simd::point_tiles::{BAND, Row};
use crate::simd::profile::Exponential;
use crate::{Dtype, Result, RouteName};

/// The part of the budget that skipping may take.
const FOR_SKIPPING: f64 = 0.4;

/// With no sample, f32 is tried for so many pairs or more, under a relative budget of this or more.
const WORTH_F32: f64 = 1e6;
const LEAST_TOL_IN_F32: f64 = 3e-4;

/// A pair counts as near if its entry is this part of the budget. The boxes of each axis then hold this many times
/// as many, and a band meets at least so many sources.
const NEAR: f64 = 0.01;
const GROWTH_OF_BOXES: f64 = 1.3;
const LEAST_NEAR_SOURCES: f64 = 512.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Differences,
    Near,
    Dots,
}

pub struct Tiles<'r> {
    product: Arc<KernelProduct<'r>>,
    way: Way,
    dtype: Dtype,
    pub cost: f64,
}

pub fn cheapest<'r>(product: &Arc<KernelProduct<'r>>) -> Tiles<'r> {
    let (oriented @ Oriented { kernel, targets, sources }, columns) =
        (product.kernel, product.weights.columns());
    let of_way = |way: Way| {
        let dtype = if may_be_narrow(product, way) { Dtype::F32 } else { Dtype::F64 };
        let of_a_source =
            kernel.cost_of_an_entry(dtype, columns) * targets.len().next_multiple_of(BAND) as f64;
        let cost = match way {
            Way::Differences => of_a_source * sources.len() as f64,
            Way::Dots if kernel.dimension() < dots::LEAST_DIMENSION => return None,
            Way::Dots => dots::cost(oriented, dtype, columns),
            Way::Near => {
                let ordering = Tree::cost(sources.len())
                    + if oriented.is_symmetric() { 0.0 } else { Tree::cost(targets.len()) };
                of_a_source * near_sources(product)? + ordering / EXPECTED_PRODUCTS
            }
        };
        Some(Tiles { product: product.clone(), way, dtype, cost })
    };
    let ways = [Way::Differences, Way::Near, Way::Dots].into_iter().filter_map(of_way);
    ways.min_by(|x, y| x.cost.total_cmp(&y.cost)).expect("differences always serve")
}

/// About how many a band meets.
fn near_sources(product: &KernelProduct) -> Option<f64> {
    let (entries, least) =
        (&product.sample.as_ref()?.entries, NEAR * product.budget.relative().unwrap_or(NEAR));
    let near = entries.iter().filter(|&&entry| entry > least).count() as f64 / entries.len() as f64;
    let (dimension, sources) = (product.kernel.kernel.dimension(), product.kernel.sources.len() as f64);
    (dimension < dots::LEAST_DIMENSION)
        .then(|| (near * sources + LEAST_NEAR_SOURCES) * GROWTH_OF_BOXES.powi(dimension as i32))
}

/// Whether f32 is expected to meet the budget.
fn may_be_narrow(product: &KernelProduct, way: Way) -> bool {
    let (Oriented { kernel, targets, .. }, weights) = (product.kernel, &product.weights);
    let Some(sample) = product.sample.as_ref().filter(|_| way != Way::Dots) else {
        return weights.fit_f32()
            && product.pairs() >= WORTH_F32
            && product.budget.relative().is_none_or(|tol| tol >= LEAST_TOL_IN_F32);
    };
    let (part, left) = match way {
        Way::Near => (
            (BAND as f64 / targets.len() as f64).powf((kernel.dimension() as f64).recip()),
            1.0 - FOR_SKIPPING / 2.0,
        ),
        Way::Differences | Way::Dots => (1.0, 1.0),
    };
    product.over_budget_in_f32(weights, &sample.sums.weighted, part) <= left
}

impl Tiles<'_> {
    fn all<T: Exponential>(&self) -> Result<Sums> {
        let (product, Oriented { kernel, targets, .. }) = (&self.product, self.product.kernel);
        match self.way {
            Way::Dots => dots::sums::<T>(product.kernel, &product.weights, product.monitor()),
            Way::Differences => self.at::<T>(targets.points()),
            Way::Near => {
                let (tree, mut sums) = (
                    kernel.tree(targets, product.monitor())?,
                    Sums::zeros(targets.len(), product.weights.columns()),
                );
                sums.store(&tree.order, &self.at::<T>(&tree.points)?);
                Ok(sums)
            }
        }
    }

    fn at<T: Exponential>(&self, targets: &Points) -> Result<Sums> {
        let (product, Oriented { kernel, sources, .. }) = (&*self.product, self.product.kernel);
        let tree = (self.way == Way::Near).then(|| kernel.tree(sources, product.monitor())).transpose()?;
        let part = FOR_SKIPPING / (1.0 + product.budget.relative().unwrap_or(0.0));
        let allowance: Allowance = &|norms: &Row<f64>| part * product.allowance_of_a_row(norms);
        let sources = tree
            .as_ref()
            .map_or_else(|| Sources::All(sources.points()), |tree| Sources::Near(tree, allowance));
        sums::of::<T>(kernel, targets, (sources, &product.weights), product.monitor())
    }

    /// What [`mend`](Self::mend) takes for so many rows.
    pub fn cost_of_mending(&self, rows: usize) -> f64 {
        2.0 * self.cost * rows.next_multiple_of(BAND) as f64 / self.product.kernel.targets.len() as f64
    }

    /// Computes some `rows` of `sums` again, in f64.
    pub fn mend(&self, sums: &mut Sums, mut rows: Vec<usize>) -> Result<()> {
        let Oriented { kernel, targets, .. } = self.product.kernel;
        if self.way == Way::Dots && self.dtype == Dtype::F32 && 4 * rows.len() > targets.len() {
            *sums = self.all::<f64>()?;
            rows = self.product.rows_to_mend(sums);
        }
        if rows.is_empty() {
            return Ok(());
        }
        if self.way == Way::Near {
            let tree = kernel.tree(targets, self.product.monitor())?;
            rows = tree.order.iter().copied().filter(|row| rows.binary_search(row).is_ok()).collect();
        }
        sums.store(&rows, &self.at::<f64>(&Points::chosen(&targets.rows, &rows))?);
        Ok(())
    }
}

impl<'r> Route<'r> for Tiles<'r> {
    fn cost(&self, _: &Run<'r>) -> Option<f64> {
        Some(self.cost)
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, sink: &mut dyn Sink) -> Result<Step<'r>> {
        let (mut sums, precision) = match self.dtype {
            Dtype::F32 => (self.all::<f32>()?, Precision::Single),
            Dtype::F64 => (self.all::<f64>()?, Precision::Double),
        };
        let rows = self.product.rows_to_mend(&sums);
        if !rows.is_empty() {
            run.note(|| {
                format!("auto: {} of the sums missed the budget, and were computed again in f64", rows.len())
            });
            self.mend(&mut sums, rows)?;
        }
        let route = if self.way == Way::Near { RouteName::NearTiles } else { RouteName::KernelTiles };
        Ok(self.product.write(route, precision, &sums, sink)?.map_or(Step::SPENT, Step::Answered))
    }
}
