//! The first pass over the operands, which finds the norms of the terms and carries probes. It opens the routes that
//! measure their error, and is where NaN and infinity get their message.

use crate::Result;
use crate::io::sink::Sink;
use crate::plan::{Equilibrated, FirstPass, Route, Routes, Run, Step, Surveyed};

struct Survey;

pub fn offer<'r>(run: &mut Run<'r>, routes: &mut Routes<'r>) -> Result<()> {
    if run.request.options.is_a_sum_of_terms() {
        routes.push(Box::new(Survey));
    }
    Ok(())
}

impl<'r> Route<'r> for Survey {
    fn cost(&self, run: &Run<'r>) -> Option<f64> {
        Some(run.cost_with_first_pass)
    }

    fn take(self: Box<Self>, run: &mut Run<'r>, _: &mut dyn Sink) -> Result<Step<'r>> {
        let (request, kept, operands) =
            (run.request, run.kept, run.request.operands.clone().ready_for_passes()?);
        let options = request.random_options()?;
        let (product, carried) =
            FirstPass::for_request(request, &operands).run_weighing_rows(operands, options)?;
        let product = kept.product.get_or_init(|| product);
        let equilibrated = Equilibrated::new(product, request, &carried, options)?
            .map(|(equilibrated, carried)| (kept.equilibrated.get_or_init(|| equilibrated), carried));
        run.surveyed =
            Some(Surveyed::new(request, options, (product, carried), equilibrated, run.share.take(1.0)));
        Ok(Step::Surveyed)
    }

    fn is_last_resort(&self) -> bool {
        true
    }
}
