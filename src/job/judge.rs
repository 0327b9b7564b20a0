//! The error of a product that something else made.

use std::time::Instant;

use super::reporting;
use crate::certify::{Certifier, Given};
use crate::plan::Pilot;
use crate::product::Operands;
use crate::{Dtype, Matrix, Options, Report, Result, Task};

pub fn judge(a: Matrix, b: Matrix, c: Matrix, options: &Options) -> Result<Report> {
    let started = Instant::now();
    options.check(Task::Judge)?;
    let operands = Operands::new(a, b)?;
    let c = if c.origin.is_vector && c.shape() == (operands.shape.p, operands.shape.m) { c.t() } else { c };
    operands.require_product_fits(&c)?;
    let notes = [operands.notes(), c.origin.marked_notes.clone()].concat();
    let dtype = if c.is_narrow() { Dtype::F32 } else { Dtype::F64 };
    let (mut product, pilot) = Pilot::usual(&operands).fly(operands, options)?;
    product.adopt_scale_if_zero(&c);
    let error = Certifier::new(&product, options, pilot.probes).settle(&Given::new(&product, c)?, 1.0)?;
    let mut report = reporting::of_error(Task::Judge, &product, options, dtype, &error);
    report.notes.splice(0..0, notes);
    Ok(reporting::finished(report, options, started))
}
