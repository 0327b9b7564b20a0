//! How far the entries of a kernel, as they are read, move a product.

use crate::api::spelling::MEASURE;
use crate::linalg::roundoff::HEADROOM;
use crate::product::{Measuring, Operands};
use crate::{Matrix, Measure, Options, Result};

impl Operands<'_> {
    pub fn has_kernel(&self) -> bool {
        self.a.kernel().is_some() || self.b.kernel().is_some()
    }

    pub fn require_measure_suits_kernels(&self, measure: Measure) -> Result<()> {
        let refusal = |side: &&Matrix| side.require_no_kernel(&format!("take {}", MEASURE.set_to(measure)));
        [&self.a, &self.b].iter().filter(|_| measure != Measure::Dot).try_for_each(refusal)
    }

    /// For operands of which one is a kernel.
    pub(super) fn allowing_for_kernels(self, options: &Options) -> Result<Self> {
        self.require_measure_suits_kernels(options.measure)?;
        let operands = self.ready_for_passes()?;
        let of_side = |side: &Matrix, role| match side.kernel() {
            // No entry is above 1.
            Some(oriented) => {
                Ok((HEADROOM * side.stored_entries().sqrt(), oriented.kernel.errors_of_reading()))
            }
            None => side
                .check_finite(role, &options.monitor)
                .and_then(|()| Ok((HEADROOM * side.norm(&options.monitor)?, [0.0; 2]))),
        };
        let ((of_a, [gamma_a, floor_a]), (of_b, [gamma_b, floor_b])) =
            (of_side(&operands.a, "A")?, of_side(&operands.b, "B")?);
        let floor = floor_a + floor_b;
        let measuring = Measuring {
            gamma: HEADROOM * (gamma_a + gamma_b),
            norms: [of_a, of_b],
            lost: if floor > 0.0 && of_a.min(of_b) > 0.0 { (floor * of_a * of_b).next_up() } else { 0.0 },
            ..Measuring::NONE
        };
        Ok(Self { measuring, ..operands })
    }
}
