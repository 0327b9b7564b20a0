//! The way into a run. A prepared form and one pass are tried first, on the calling thread.

use std::time::Instant;

use super::certified::Certified;
use super::order::{Order, Outcome, Reporting};
use super::{one_pass, planned, prepared, reporting, stack};
use crate::certify::Share;
use crate::io::sink::Sink;
use crate::matrix::Stack;
use crate::plan::RankSample;
use crate::product::{Operands, Product, Terms};
use crate::theory::bounds;
use crate::threads::DefaultFloatMode;
use crate::{Inputs, Matrix, Options, Report, Result, Task};

pub fn run(order: Order, a: Matrix, b: Matrix, options: &Options, sink: &mut dyn Sink) -> Result<Outcome> {
    Ok(run_reporting(order, [a, b], options, Reporting::Always, sink)?.expect("a report was asked for"))
}

/// Writes the product, and gives its report only if that has a missed budget or a warning.
pub fn run_quietly(a: Matrix, b: Matrix, options: &Options, sink: &mut dyn Sink) -> Result<Option<Report>> {
    let may_warn = reporting::percentage_note(options).is_some() || !Operands::notes_of(&a, &b).is_empty();
    let reporting = if may_warn { Reporting::Always } else { Reporting::IfNotable };
    let report =
        run_reporting(Order::PRODUCT, [a, b], options, reporting, sink)?.map(|outcome| outcome.report);
    Ok(report.filter(|report| !report.within_budget() || report.warnings().next().is_some()))
}

fn run_reporting(
    order: Order,
    [a, b]: [Matrix; 2],
    options: &Options,
    reporting: Reporting,
    sink: &mut dyn Sink,
) -> Result<Option<Outcome>> {
    let (_mode, started) = (DefaultFloatMode::enter(), Instant::now());
    options.check(order.task)?;
    let inputs = Inputs::of(&a, &b);
    let stack = if order.task == Task::Multiply { Stack::new(&a, &b)? } else { None };
    let outcome = match stack {
        Some(stack) => {
            let run =
                |options: &Options| Ok(stack::multiply(&stack, options, reporting, sink)?.map(Outcome::from));
            prepared::with_fresh_seed(order, [&a, &b], options, run)?
        }
        None => of_one_pair(order, Operands::new(a, b)?, options, reporting, sink)?,
    };
    Ok(outcome.map(|outcome| Outcome {
        report: reporting::finished(outcome.report, inputs, options, started),
        ..outcome
    }))
}

fn of_one_pair(
    order: Order,
    operands: Operands,
    options: &Options,
    reporting: Reporting,
    sink: &mut dyn Sink,
) -> Result<Option<Outcome>> {
    let mut share = Share::of_run(options);
    if prepared::may_serve(order, &operands, options) {
        let measured = operands.clone().measured(options, Terms::Any)?;
        if let Some(certified) = prepared::multiply(&measured, options, &mut share, sink)? {
            let reporting = if measured.notes().is_empty() { reporting } else { Reporting::Always };
            return reported(order, measured, options, reporting, certified);
        }
    }
    let sides = [&operands.a, &operands.b].map(|side| side.is_prepared());
    if sides == [false; 2] {
        return on_the_usual_routes(order, operands, options, (share, reporting), sink);
    }
    let run =
        |options: &Options| on_the_usual_routes(order, operands.clone(), options, (share, reporting), sink);
    prepared::with_fresh_seed(order, [&operands.a, &operands.b], options, run)
}

fn on_the_usual_routes(
    order: Order,
    operands: Operands,
    options: &Options,
    (mut share, reporting): (Share, Reporting),
    sink: &mut dyn Sink,
) -> Result<Option<Outcome>> {
    let ranks = RankSample::default();
    if one_pass::may_serve(order, options)
        && let Some(certified) =
            one_pass::multiply(&operands, options, (&mut share, &ranks), reporting, sink)?
    {
        return reported(order, operands, options, reporting, certified);
    }
    planned::run(order, operands, options, (share, &ranks), sink).map(Some)
}

fn reported(
    order: Order,
    operands: Operands,
    options: &Options,
    reporting: Reporting,
    certified: Certified,
) -> Result<Option<Outcome>> {
    if reporting == Reporting::IfNotable {
        return Ok(None);
    }
    let mut report = certified.report(order.task, operands.shape, operands.result_type(options), options);
    report.notes.splice(0..0, operands.notes());
    if order.task == Task::ErrorBound {
        {
            let product = Product::survey(operands, options.monitor.clone())?;
            bounds::add_to(
                &mut report,
                &product,
                None,
                product.to_scaled(certified.certificate.product_norm),
                options.risk(),
            )
        }?;
    }
    Ok(Some(report.into()))
}
