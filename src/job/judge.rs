//! The error of a product that something else made.

use std::time::Instant;

use super::reporting;
use super::worst::Worst;
use crate::api::spelling::MEASURE;
use crate::certify::{Certifier, EntryCheck, Given, Share, SlabVisitor, Written, exactly, list_outright};
use crate::io::sink::Collect;
use crate::matrix::{Layers, Stack, pieces};
use crate::measure::Doubt;
use crate::plan::{FirstPass, Order};
use crate::product::{Operands, Terms};
use crate::threads::{self, DefaultFloatMode};
use crate::{Dtype, Error, ErrorKind, Inputs, Matrix, Measure, Method, Options, Report, Result, Shape, Task};

pub fn judge(a: Matrix, b: Matrix, c: Matrix, options: &Options) -> Result<Report> {
    let _mode = DefaultFloatMode::enter();
    let started = Instant::now();
    options.check(Task::Judge)?;
    let inputs = Inputs::of(&a, &b);
    let report = match Stack::new(&a, &b)? {
        Some(stack) => of_stack(&stack, &c, options),
        None => of_one_product([a, b, c], options, Share::of_run(options)),
    }?;
    Ok(reporting::finished(report, inputs(options)?, options, started))
}

/// Each matrix has the budget to itself.
fn of_stack(stack: &Stack, c: &Matrix, options: &Options) -> Result<Report> {
    /// The reports of this many matrices are held at a time.
    const AT_ONCE: usize = 256;
    let (Shape { m, p, .. }, row_axes) = (stack.shape, stack.row_axes());
    let own_axes = c.origin.row_axes.clone().unwrap_or_else(|| vec![c.nrows()]);
    if c.shape() != (stack.count() * m, p)
        || own_axes != row_axes && own_axes.len() > 1
        || c.is_transposed() && own_axes.len() > 1
    {
        let message = format!(
            "its shape is {:?}, but that of the product is {:?}",
            [own_axes, vec![c.ncols()]].concat(),
            [row_axes, vec![p]].concat()
        );
        return Err(Error::new(ErrorKind::Shape, message).within(c.name("C")));
    }
    let as_stack = c.in_row_order()?.with_row_axes(&[stack.count(), m])?;
    let (products, silent, mut worst) =
        (Layers::new(&as_stack, "C")?, options.clone().silent(), Worst::default());
    let mut shares = Share::of_run(options).divide(stack.count());
    for indices in pieces(0..stack.count(), AT_ONCE) {
        options.monitor.show("judging the matrices", Some(indices.start as f64 / stack.count() as f64))?;
        let of_matrix = |(index, share)| {
            let [a, b] = stack.operands(index);
            of_one_product([a, b, products.matrix(index)], &silent, share)
                .map_err(|error| error.within(&stack.name(index)))
        };
        let some = Vec::from_iter(indices.clone().zip(shares.by_ref()));
        for (index, report) in indices.zip(threads::map(some, threads::COSTLY, of_matrix)) {
            worst.see(index, report?, options);
        }
    }
    let [a, b] = stack.sides.each_ref().map(|side| side.whole);
    let notes = [Operands::notes_of(a, b), c.origin.marked_notes.clone()].concat();
    Ok(worst.report(stack, Operands::usual_type_of(a, b), notes, options))
}

fn of_one_product([a, b, c]: [Matrix; 3], options: &Options, share: Share) -> Result<Report> {
    let operands = Operands::new(a, b)?.with_gaps_handled(options)?.measured(options, Terms::Any)?;
    let shape = operands.given_shape();
    let c = if c.origin.is_vector && c.shape() == (operands.shape.p, operands.shape.m) { c.t() } else { c };
    operands.require_product_fits(&c)?;
    let mut notes = [operands.notes(), c.origin.marked_notes.clone()].concat();
    let (operands, c, judged_rows) = match operands.pairwise {
        Some(_) => pairwise_as_a_product(&operands, &c, options, &mut notes)?,
        None if options.measure.is_distance() => (as_a_product(&operands, options)?, c, Vec::new()),
        None => (operands, c, Vec::new()),
    };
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
    let share = share.for_one_answer();
    let error = match &mut check {
        Some(check) => {
            let visit_slab: &mut SlabVisitor =
                &mut |top, reference, written| check.see(top, reference, written);
            certifier.conclude(
                &answer,
                list_outright(&product, certifier.budget, &answer, visit_slab)?,
                &share,
            )?
        }
        None => certifier.settle(&answer, &share)?,
    };
    let is_open = certifier.budget.is_some_and(|budget| !budget.is_decided(&error));
    let is_rounded = answer.unlisted_rounding() > 0.0;
    let error = match is_open && !is_rounded && exactly::may_help(&certifier, &error, Dtype::F64) {
        true => exactly::measure(&certifier, &answer)?,
        false => error,
    };
    if is_rounded {
        notes.push(reporting::rounded_on_reading(c.name("C")));
    }
    let mut report = reporting::of_error(Task::Judge, &product, options, dtype, &error);
    report.shape = shape;
    report.entries = check.map(|check| check.verdict());
    if let Some((budget, entries)) = report.budget.as_mut().zip(report.entries) {
        budget.met &= entries.mismatched == 0;
    }
    let worst_rows = report.error.worst_row.iter_mut().map(|worst| &mut worst.index);
    for row in worst_rows.chain(report.entries.iter_mut().map(|entries| &mut entries.worst.row)) {
        *row = judged_rows.get(*row).copied().unwrap_or(*row);
    }
    report.notes.splice(0..0, notes);
    Ok(report)
}

/// The exact distances D as the product D·I, so that a matrix from elsewhere is judged as any product is.
fn as_a_product(given: &Operands, options: &Options) -> Result<Operands<'static>> {
    let exactly = Options::new().measure(Measure::Euclidean).method(Method::Exact).dtype(Dtype::F64);
    let (mut distances, Shape { m, p, .. }) = (Collect::default(), given.shape);
    let exactly = Options { monitor: options.monitor.clone(), ..exactly };
    let report =
        super::run(Order::PRODUCT, given.a.clone(), given.b.clone(), &exactly, &mut distances)?.report;
    // Reading and underflow move an entry by more than a part of itself.
    let Doubt { gamma, reading } = Doubt::new(given, &exactly)?;
    let is_lost = reading > 0.0
        || distances.0.iter().any(|&distance| distance > 0.0 && !(distance * f64::EPSILON).is_normal());
    let gamma = Some(report.error.upper.max(gamma)).filter(|_| !is_lost).ok_or_else(|| {
        let cause = "these distances are rounded on reading, or too small for f64";
        Error::input(format!("{} cannot judge a product here: {cause}", MEASURE.set_to(Measure::Euclidean)))
            .with_hint("subtract any large offset, or scale the inputs up")
    })?;
    let identity = Matrix::identity(p, false);
    Ok(Operands::new(Matrix::from_vec(distances.0.into_raw_vec_and_offset().0, [m, p], false), identity)?
        .known_within(gamma))
}

/// The same for a pairwise measure. Where that is NaN, both it and `c` are taken as zero. Rows that are all NaN
/// are left out, so it also gives the place of each row that is left.
fn pairwise_as_a_product(
    given: &Operands,
    c: &Matrix,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<(Operands<'static>, Matrix<'static>, Vec<usize>)> {
    let exactly =
        Options::new().measure(options.measure).missing(options.missing).min_pairs(options.min_pairs);
    let exactly =
        Options { monitor: options.monitor.clone(), ..exactly.method(Method::Exact).dtype(Dtype::F64) };
    let (mut exact, Shape { m, p, .. }) = (Collect::default(), given.shape);
    let report = super::run(Order::PRODUCT, given.a.clone(), given.b.clone(), &exactly, &mut exact)?.report;
    let (Collect(mut exact), mut found, mut numbers) = (exact, c.to_array()?, 0);
    let mut rows = Vec::from_iter((0..m).filter(|&row| exact.row(row).iter().any(|entry| !entry.is_nan())));
    rows.extend(rows.is_empty().then_some(0));
    for (exact, found) in exact.iter_mut().zip(&mut found).filter(|(exact, _)| exact.is_nan()) {
        numbers += usize::from(!found.is_nan());
        (*exact, *found) = (0.0, 0.0);
    }
    notes.extend((numbers > 0).then(|| {
        format!("{} has {numbers} number(s) where the measure is NaN; they are not judged", c.name("C"))
    }));
    let [exact, found] =
        [exact, found].map(|all| Vec::from_iter(rows.iter().flat_map(|&row| all.row(row)).copied()));
    let shape = [rows.len(), p];
    let found = match c.is_narrow() {
        true => Matrix::from_vec(found.iter().map(|&entry| entry as f32).collect(), shape, false),
        false => Matrix::from_vec(found, shape, false),
    };
    let found = if c.is_rounded() { found.already_rounded() } else { found }.or_named(c.name("C"));
    let mut operands = Operands::new(Matrix::from_vec(exact, shape, false), Matrix::identity(p, false))?
        .known_within(f64::EPSILON);
    operands.measuring.lost = report.error.absolute_upper;
    Ok((operands, found, rows))
}
