//! The products of a stack. Each matrix has the budget to itself, and an equal part of the failure probability.

use ndarray::ArrayViewMut2;

use super::pair::{self, Finished};
use super::worst::Worst;
use crate::certify::precedent::{ORDINARY_SQUARES, Precedent};
use crate::certify::{Budget, Share};
use crate::gemm::TinyProducts;
use crate::io::sink::{Entry, Layout, Sink};
use crate::io::slabs::Stream;
use crate::matrix::Stack;
use crate::plan::{Approach, Order, Reporting, Size};
use crate::product::Operands;
use crate::routes::tiny;
use crate::{Dtype, Measure, Method, Options, Report, Result, RouteName, Shape, Task, threads};

/// Matrices are written about this much at a time.
const SLAB_BYTES: usize = 16 << 20;

/// In flops of the f64 microkernel: what a task should have to do, and what any matrix costs.
const TASK_COST: f64 = 1e6;
const LEAST_COST: f64 = 3e3;

/// Matrices of more than this cost go one at a time, each on all the threads.
const WORTH_ALL_THREADS: f64 = 3e8;

struct StackedProduct<'s> {
    stack: &'s Stack<'s, 's>,
    options: &'s Options,
    reporting: Reporting,
    /// Planning each of these would take longer than multiplying it, so all try that route at once.
    tiny: Option<(TinyProducts<'s>, Budget)>,
    /// That of one matrix.
    cost: f64,
}

/// The report is not [finished](super::reporting::finished) yet. With [`Reporting::IfNotable`] there may be none.
pub fn multiply(
    stack: &Stack,
    options: &Options,
    reporting: Reporting,
    sink: &mut dyn Sink,
) -> Result<Option<Report>> {
    let (shape @ Shape { m, n, p }, [a, b]) = (stack.shape, stack.sides.each_ref().map(|side| side.whole));
    let dtype = options.dtype.unwrap_or(Operands::usual_type_of(a, b));
    let is_auto = matches!(options.approach(Task::Multiply, Method::Auto)?, Approach::Auto(Size::Budget));
    let budget =
        Budget::new(options).filter(|budget| is_auto && options.measure == Measure::Dot && !budget.per_row);
    let product = StackedProduct {
        stack,
        options: &options.clone().dtype(dtype).silent(),
        reporting,
        tiny: budget.and_then(|budget| Some((TinyProducts::new(a, b, shape)?, budget))),
        cost: LEAST_COST + 2.0 * m as f64 * n as f64 * p as f64,
    };
    let layout = Layout { rows: stack.count() * m, ..Layout::dense(shape, dtype, true) };
    sink.check_room(layout)?;
    let height = m * (SLAB_BYTES / dtype.bytes() / (m * p)).max(1);
    let stream = Stream { monitor: &options.monitor, layout, height, range: None, sink };
    let worst = match dtype {
        Dtype::F32 => product.write::<f32>(stream)?,
        Dtype::F64 => product.write::<f64>(stream)?,
    };
    // A report must cover the matrices that were passed on a precedent too.
    if reporting == Reporting::IfNotable && worst.is_notable && product.tiny.is_some() {
        return multiply(stack, options, Reporting::Always, sink);
    }
    Ok((reporting == Reporting::Always || worst.is_notable)
        .then(|| worst.report(stack, dtype, Operands::notes_of(a, b), options)))
}

impl StackedProduct<'_> {
    fn write<T: Entry>(&self, stream: Stream) -> Result<Worst> {
        let (Shape { m, p, .. }, mut worst) = (self.stack.shape, Worst::default());
        let mut shares = Share::of_run(self.options).divide(self.stack.count());
        stream.write_all(|rows, out: ArrayViewMut2<T>| {
            let together = (TASK_COST / self.cost).ceil() as usize;
            let outs = out.into_slice().expect("row-major").chunks_mut(together * m * p);
            let tasks = (rows.start / m..)
                .step_by(together)
                .zip(outs)
                .map(|(first, out)| (first, Vec::from_iter(shares.by_ref().take(out.len() / (m * p))), out));
            let cost = if self.cost < WORTH_ALL_THREADS { self.cost * (rows.len() / m) as f64 } else { 0.0 };
            let found =
                threads::try_map(tasks, cost, |(first, shares, out)| self.multiply(first, shares, out))?;
            found.into_iter().for_each(|of_task| worst.join(of_task));
            Ok(())
        })?;
        Ok(worst)
    }

    /// The matrices from number `first` on, one for each of `shares`.
    fn multiply<T: Entry>(&self, first: usize, shares: Vec<Share>, out: &mut [T]) -> Result<Worst> {
        self.options.monitor.check()?;
        let (Shape { m, p, .. }, indices) = (self.stack.shape, first..first + shares.len());
        let (mut worst, mut are_done) = (Worst::default(), Vec::with_capacity(shares.len()));
        if let Some((products, budget)) = &self.tiny {
            let mut precedent = Precedent::default();
            products.multiply(
                indices.clone().map(|index| self.stack.places(index)),
                out,
                |squares @ [of_a, of_b, of_product]| {
                    let is_ordinary = ORDINARY_SQUARES.contains(&of_a) && ORDINARY_SQUARES.contains(&of_b);
                    if self.reporting == Reporting::IfNotable
                        && is_ordinary
                        && precedent.covers(of_a * of_b, of_product)
                    {
                        return are_done.push(true);
                    }
                    let found = tiny::findings(products, squares)
                        .map(|found| (found, found.certificate(T::DTYPE, (m * p) as f64)));
                    let met = found.filter(|(_, certificate)| budget.is_met(certificate));
                    if let Some((found, certificate)) = &met {
                        if is_ordinary && budget.allows(certificate.relative.upper, f64::INFINITY) {
                            precedent.raise(of_a * of_b, of_product);
                        }
                        let answer = || found.answer(RouteName::Tiny, *certificate);
                        worst.see_plain(first + are_done.len(), certificate, answer, self.options);
                    }
                    are_done.push(met.is_some());
                },
            );
        }
        if !are_done.is_empty() && !are_done.contains(&false) {
            return Ok(worst);
        }
        let all = indices.zip(shares).zip(out.chunks_exact_mut(m * p));
        for ((index, share), out) in all.filter(|((index, _), _)| are_done.get(index - first) != Some(&true))
        {
            let [a, b] = self.stack.operands(index);
            let mut target = T::target(ArrayViewMut2::from_shape((m, p), out).expect("lengths agree"));
            let finished = pair::multiply(
                (Order::PRODUCT, self.reporting),
                Operands::new(a, b)?,
                self.options,
                share,
                &mut target,
            );
            match finished.map_err(|error| error.within(&self.stack.name(index)))? {
                Finished::Plain(answer) => {
                    worst.see_plain(index, &{ answer.certificate }, || answer, self.options)
                }
                Finished::Reported(outcome) => worst.see(index, outcome.report, self.options),
            }
        }
        Ok(worst)
    }
}
