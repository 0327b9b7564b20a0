//! The error of a product that something else made.

use std::time::Instant;

use super::reporting;
use crate::certify::Written;
use crate::certify::{Certifier, EntryCheck, Given, Share, SlabVisitor, exactly, list_outright};
use crate::plan::FirstPass;
use crate::product::{Operands, Terms};
use crate::threads::DefaultFloatMode;
use crate::{Dtype, Matrix, Options, Report, Result, Task};

pub fn judge(a: Matrix, b: Matrix, c: Matrix, options: &Options) -> Result<Report> {
    let _mode = DefaultFloatMode::enter();
    let started = Instant::now();
    options.check(Task::Judge)?;
    let operands = Operands::new(a, b)?.measured(options, Terms::Any)?;
    let c = if c.origin.is_vector && c.shape() == (operands.shape.p, operands.shape.m) { c.t() } else { c };
    operands.require_product_fits(&c)?;
    let mut notes = [operands.notes(), c.origin.marked_notes.clone()].concat();
    let dtype = if c.is_narrow() { Dtype::F32 } else { Dtype::F64 };
    let first_pass = if options.outright || options.judges_entries() {
        FirstPass::NONE
    } else {
        FirstPass::usual(&operands)
    };
    let (mut product, carried) = first_pass.run_weighing_rows(operands, options)?;
    product.adopt_scale_if_zero(&c);
    let (certifier, answer) =
        (Certifier::new(&product, options, carried.probes), Given::new(&product, c.clone())?);
    match answer.require_finite() {
        Err(fault) if options.has_budget() || options.judges_entries() => notes.push(fault.marked().into()),
        verdict => verdict?,
    }
    let mut check = options.judges_entries().then(|| EntryCheck::new(&product, &c, options));
    let share = Share::of_run(options).for_one_answer();
    let error = match &mut check {
        Some(check) => {
            let visit_slab: &mut SlabVisitor =
                &mut |top, reference, written| check.see(top, reference, written);
            certifier.conclude(
                &answer,
                list_outright(&product, certifier.tolerance, &answer, visit_slab)?,
                &share,
            )?
        }
        None => certifier.settle(&answer, &share)?,
    };
    let is_open = certifier.tolerance.is_some_and(|tolerance| !tolerance.is_decided(&error));
    let is_rounded = answer.unlisted_rounding() > 0.0;
    let error = match is_open && !is_rounded && exactly::may_help(&certifier, &error, Dtype::F64) {
        true => exactly::measure(&certifier, &answer)?,
        false => error,
    };
    if is_rounded {
        notes.push(reporting::rounded_on_reading(c.name("C")));
    }
    let mut report = reporting::of_error(Task::Judge, &product, options, dtype, &error);
    report.entries = check.map(|check| check.verdict());
    if let Some((budget, entries)) = report.budget.as_mut().zip(report.entries) {
        budget.met &= entries.mismatched == 0;
    }
    report.notes.splice(0..0, notes);
    Ok(reporting::finished(report, options, started))
}
