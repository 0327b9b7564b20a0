//! What rides with the first pass over the operands: probes, and a first sketch.

use ndarray::{Array2, s};

use super::forecast::{PROBE_COUNTS, Probing, on_noise};
use super::level::Level;
use super::rank_sample::{self, RankSample};
use super::{Approach, Request, Size};
use crate::certify::{Probes, rounding};
use crate::linalg::side_by_side;
use crate::methods::sketch::RangeFinder;
use crate::product::{Operands, Product};
use crate::simd::Precision;
use crate::{Options, Result, Shape, memory};

/// The product is sampled only if it costs less than this part of a full product.
const SAMPLE_SHARE: f64 = 0.03;

/// How many columns of each kind the first pass carries.
#[derive(Clone, Copy)]
pub struct FirstPass {
    probes: usize,
    sketch: usize,
    least_rank: usize,
}

/// What the first pass brings back.
pub struct FirstPassResult {
    pub probes: Option<Probes>,
    pub sketch: Sketch,
}

/// What is known of the product's rank.
#[derive(Default)]
pub struct Sketch {
    /// AB times the first columns of the range finder's test matrix.
    pub image: Array2<f64>,
    /// The least rank that a sample of the product leaves hope for.
    pub least_rank: usize,
}

impl FirstPass {
    pub const NONE: Self = Self { probes: 0, sketch: 0, least_rank: 0 };

    /// What `request` will need, whose `operands` these are.
    pub fn for_request(request: &Request, operands: &Operands) -> Self {
        match request.approach {
            _ if request.options.outright => Self::NONE,
            Approach::Auto(Size::Budget) => Self::for_auto(request, operands),
            Approach::Full(Precision::Double) if !request.output.factors => Self::NONE,
            _ => Self::usual(operands),
        }
    }

    /// For an error that has to be measured.
    pub fn usual(operands: &Operands) -> Self {
        Self {
            probes: if operands.costs.outright_is_cheap() { 0 } else { Probes::USUAL_COUNT },
            ..Self::NONE
        }
    }

    pub fn for_low_rank(operands: &Operands) -> Self {
        let (Shape { m, n, p }, usual) = (operands.shape, Self::usual(operands));
        if usual.probes == 0 {
            usual
        } else {
            Self { sketch: Level::FIRST_SIZE.min(m).min(n).min(p), ..usual }
        }
    }

    /// For `auto` with a budget: all that a low-rank route needs if the product looks compressible,
    /// else just the probes for the likeliest full product, and nothing if `exact` is sure to win.
    fn for_auto(request: &Request, operands: &Operands) -> Self {
        let Request { options, ranks, .. } = request;
        let (costs, n, for_low_rank) = (&operands.costs, operands.shape.n, Self::for_low_rank(operands));
        if options.per_row {
            // The sketch is of the equilibrated product.
            return Self::usual(operands);
        }
        if request.output.factors || for_low_rank.probes == 0 {
            return for_low_rank;
        }
        let Probing { probes, cost: full, .. } = on_noise(request, options.tol, |_| 1.0);
        let penalty = if request.stays_sparse { costs.print_dense() } else { 0.0 };
        let low_rank_may_pay = RankSample::cost_of_low_rank(operands, Level::FIRST_SIZE) + penalty < full;
        let lean = Self { probes: probes.max(PROBE_COUNTS[0]), ..Self::NONE };
        match low_rank_may_pay {
            _ if is_too_fine(operands, options) => Self::NONE,
            false => Self { probes, ..Self::NONE },
            true if operands.a.is_sparse() || operands.b.is_sparse() => for_low_rank,
            true if !ranks.is_taken() && costs.rank_sample(rank_sample::SIDE, n) > SAMPLE_SHARE * full => {
                lean
            }
            true if ranks.looks_compressible(operands, options) => for_low_rank,
            true => Self { least_rank: rank_sample::LEAST_UNSEEN_RANK, ..lean },
        }
    }

    /// Makes the first pass, and weighs the rows if the budget is for each.
    pub fn run_weighing_rows<'a>(
        self,
        operands: Operands<'a>,
        options: &Options,
    ) -> Result<(Product<'a>, FirstPassResult)> {
        let (mut product, carried) = self.run(operands, options)?;
        if options.per_row {
            product.weigh_rows()?;
        }
        Ok((product, carried))
    }

    pub fn run<'a>(
        self,
        operands: Operands<'a>,
        options: &Options,
    ) -> Result<(Product<'a>, FirstPassResult)> {
        let (Self { probes, sketch, least_rank }, Shape { m, p, .. }) = (self, operands.shape);
        // The block and its image are each held whole, and once more in parts.
        memory::require((2 * size_of::<f64>() * (m + p) * (probes + sketch)) as f64, "probing the error")?;
        let probe_block = Probes::block(options.seed, p, 0..probes);
        let block =
            side_by_side(&[probe_block.view(), RangeFinder::test_block(options.seed, p, 0..sketch).view()]);
        let (product, image) = Product::open(operands, block.view(), options.monitor.clone())?;
        drop(block);
        let part = |columns| side_by_side(&[image.slice(s![.., columns])]);
        let sketch = Sketch { image: part(probes..probes + sketch), least_rank };
        Ok((
            product,
            FirstPassResult {
                probes: (probes > 0).then(|| Probes::new(probe_block, part(0..probes))),
                sketch,
            },
        ))
    }
}

/// The mass is at least ‖AB‖, so such a budget is below the floor whatever the numbers are.
fn is_too_fine(operands: &Operands, options: &Options) -> bool {
    options.abs_tol.is_none() && options.tol.is_some_and(|tol| tol < rounding::probe_floor(operands))
}
