//! The way into a run, for one product or a stack of them.

use std::time::Instant;

use super::pair::{self, Finished, Outcome};
use super::{reporting, stack};
use crate::certify::Share;
use crate::io::sink::Sink;
use crate::matrix::Stack;
use crate::plan::{Order, Reporting};
use crate::product::Operands;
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
        Some(stack) => stack::multiply(&stack, options, reporting, sink)?.map(Outcome::from),
        None => {
            let operands = Operands::unread(a, b)?;
            let (shape, dtype) = (operands.shape, operands.result_type(options));
            match pair::multiply((order, reporting), operands, options, Share::of_run(options), sink)? {
                Finished::Reported(outcome) => Some(outcome),
                Finished::Plain(_) if reporting == Reporting::IfNotable => None,
                Finished::Plain(answer) => {
                    Some(reporting::of_plain(order.task, shape, dtype, options, &answer).into())
                }
            }
        }
    };
    let Some(outcome) = outcome else { return Ok(None) };
    Ok(Some(Outcome {
        report: reporting::finished(outcome.report, inputs(options)?, options, started),
        ..outcome
    }))
}
