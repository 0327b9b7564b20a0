//! What rides with the first pass over the operands: probes, and a first sketch.

use ndarray::{Array2, s};

use super::Goal;
use super::search::Rung;
use crate::certify::{Probes, rounding};
use crate::linalg::side_by_side;
use crate::methods::sketch::RangeFinder;
use crate::product::{Operands, Product};
use crate::{Options, Result, Shape, memory};

const SKETCH: usize = Rung::FIRST_SIZE;

/// Past this share of a full product, the first pass costs more than its forecast can save.
/// Measured by `benches/run` on noise at 4096³.
const PILOT_SHARE: f64 = 0.07;

/// How many columns of each kind the first pass carries.
#[derive(Clone, Copy)]
pub struct Pilot {
    probes: usize,
    sketch: usize,
}

/// What a pilot brings back.
pub struct Soundings {
    pub probes: Option<Probes>,
    /// AB times the first columns of the range finder's test matrix.
    pub sketch: Array2<f64>,
}

impl Pilot {
    pub const NONE: Self = Self { probes: 0, sketch: 0 };

    /// For an error that has to be measured.
    pub fn usual(operands: &Operands) -> Self {
        Self { probes: if operands.costs.outright_is_cheap() { 0 } else { Probes::USUAL_COUNT }, sketch: 0 }
    }

    /// For `auto` with a budget: nothing if the exact product is sure to win.
    pub fn for_auto(operands: &Operands, goal: &Goal, options: &Options) -> Self {
        let (costs, Shape { m, n, p }) = (&operands.costs, operands.shape);
        let (usual, sketch) = (Self::usual(operands).probes, SKETCH.min(m).min(n).min(p));
        let penalty = if goal.stays_sparse { costs.print_dense() } else { 0.0 };
        let least_approximation = costs.sweep(2 * SKETCH) + costs.sweep(SKETCH) + penalty;
        if usual == 0 {
            Self::NONE
        } else if goal.output.factors {
            Self { probes: usual, sketch }
        } else if costs.exact < least_approximation || is_too_fine(operands, options) {
            Self::NONE
        } else if costs.sweep(usual + SKETCH) > PILOT_SHARE * costs.single {
            Self { probes: usual / 2, sketch }
        } else {
            Self { probes: usual, sketch }
        }
    }

    /// Makes the first pass.
    pub fn fly<'a>(self, operands: Operands<'a>, options: &Options) -> Result<(Product<'a>, Soundings)> {
        let (Self { probes, sketch }, Shape { m, p, .. }) = (self, operands.shape);
        // The block and its image are each held whole, and once more in parts.
        memory::require((2 * size_of::<f64>() * (m + p) * (probes + sketch)) as f64, "probing the error")?;
        let probe_block = Probes::block(options.seed, p, 0..probes);
        let block =
            side_by_side(&[probe_block.view(), RangeFinder::test_block(options.seed, p, 0..sketch).view()]);
        let (product, image) = Product::open(operands, block.view(), options.monitor.clone())?;
        drop(block);
        let part = |columns| side_by_side(&[image.slice(s![.., columns])]);
        let sketch = part(probes..probes + sketch);
        Ok((
            product,
            Soundings { probes: (probes > 0).then(|| Probes::new(probe_block, part(0..probes))), sketch },
        ))
    }
}

/// The mass is at least ‖AB‖, so such a budget is below the floor whatever the numbers are.
fn is_too_fine(operands: &Operands, options: &Options) -> bool {
    options.abs_tol.is_none() && options.tol.is_some_and(|tol| tol < rounding::probe_floor(operands))
}
