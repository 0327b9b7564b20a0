//! The products of a stack. Each matrix has the budget to itself, and an equal part of the failure probability.

use ndarray::ArrayViewMut2;

use super::certified::Certified;
use super::order::{Order, Reporting};
use super::worst::{Worst, rank};
use super::{one_pass, planned};
use crate::certify::Share;
use crate::gemm::TinyProducts;
use crate::io::sink::{Entry, Layout, Sink};
use crate::io::slabs::Stream;
use crate::matrix::Stack;
use crate::plan::RankSample;
use crate::product::Operands;
use crate::{Dtype, Options, Report, Result, Shape, Task, threads};

/// Matrices are written about this much at a time.
const SLAB_BYTES: usize = 16 << 20;

/// In flops of the f64 kernel: what a task should have to do, and what any matrix costs.
const TASK_COST: f64 = 1e6;
const LEAST_COST: f64 = 3e3;

/// Matrices of more than this cost go one at a time, each on all the threads.
const WORTH_ALL_THREADS: f64 = 3e8;

/// The planner takes this many matrices at a time, whose reports are held meanwhile.
const PLANNED_AT_ONCE: usize = 256;

/// A matrix that has yet to be computed.
struct Pending<'o, T> {
    index: usize,
    share: Share,
    out: &'o mut [T],
}

/// What one pass has made of some matrices.
struct Passed<'o, T> {
    worst: Option<(usize, Certified)>,
    is_random: bool,
    pending: Vec<Pending<'o, T>>,
}

struct Job<'j> {
    stack: &'j Stack<'j, 'j>,
    options: &'j Options,
    reporting: Reporting,
    tiny: Option<TinyProducts<'j>>,
    dtype: Dtype,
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
    let (dtype, cost) = (
        options.dtype.unwrap_or(Operands::usual_type_of(a, b)),
        LEAST_COST + 2.0 * m as f64 * n as f64 * p as f64,
    );
    let tiny = one_pass::may_serve(Order::PRODUCT, options).then(|| TinyProducts::new(a, b, shape)).flatten();
    let job = Job { stack, options: &options.clone().dtype(dtype).silent(), reporting, tiny, dtype, cost };
    let layout = Layout { rows: stack.count() * m, ..Layout::dense(shape, dtype, true) };
    sink.check_room(layout)?;
    let stream = Stream {
        monitor: &options.monitor,
        layout,
        height: m * (SLAB_BYTES / dtype.bytes() / (m * p)).max(1),
        range: None,
        sink,
    };
    let worst = match dtype {
        Dtype::F32 => job.write::<f32>(stream)?,
        Dtype::F64 => job.write::<f64>(stream)?,
    };
    Ok(worst.report(stack, Operands::notes_of(a, b), options))
}

impl Job<'_> {
    fn write<T: Entry>(&self, stream: Stream) -> Result<Worst> {
        let (Shape { m, p, .. }, mut worst) = (self.stack.shape, Worst::default());
        let mut shares = Share::of_run(self.options).divide(self.stack.count());
        let mut of_one_pass = None;
        stream.write_all(|rows, out: ArrayViewMut2<T>| {
            let (together, first) = ((TASK_COST / self.cost).ceil() as usize, rows.start / m);
            let outs = out.into_slice().expect("row-major").chunks_mut(together * m * p);
            let tasks = (first..)
                .step_by(together)
                .zip(outs)
                .map(|(first, out)| (first, Vec::from_iter(shares.by_ref().take(out.len() / (m * p))), out));
            let cost = if self.cost < WORTH_ALL_THREADS { self.cost * (rows.len() / m) as f64 } else { 0.0 };
            let mut pending = Vec::new();
            for passed in
                threads::map(tasks, cost, |(first, shares, out)| self.in_one_pass(first, shares, out))
            {
                let passed = passed?;
                passed.worst.inspect(|&found| self.keep_worse(&mut of_one_pass, found));
                if passed.is_random {
                    worst.rests_on_chance();
                }
                pending.extend(passed.pending);
            }
            if pending.is_empty() { Ok(()) } else { self.planned(pending, &mut worst) }
        })?;
        if let Some((index, certified)) =
            of_one_pass.filter(|_| self.reporting == Reporting::Always || !worst.is_empty())
        {
            worst.see(
                index,
                certified.report(Task::Multiply, self.stack.shape, self.dtype, self.options),
                self.options,
            );
        }
        Ok(worst)
    }

    #[inline]
    fn keep_worse(&self, worst: &mut Option<(usize, Certified)>, found: (usize, Certified)) {
        let rank = |(_, it): &(usize, Certified)| {
            rank(true, [it.certificate.relative_upper, it.certificate.absolute.upper], self.options)
        };
        if worst.as_ref().is_none_or(|worst| rank(&found) > rank(worst)) {
            *worst = Some(found);
        }
    }

    /// The matrices from number `first` on, one for each of `shares`.
    fn in_one_pass<'o, T: Entry>(
        &self,
        first: usize,
        mut shares: Vec<Share>,
        out: &'o mut [T],
    ) -> Result<Passed<'o, T>> {
        self.options.monitor.check()?;
        let (Shape { m, p, .. }, indices) = (self.stack.shape, first..first + shares.len());
        let (mut passed, mut are_done) =
            (Passed { worst: None, is_random: false, pending: Vec::new() }, Vec::with_capacity(shares.len()));
        let mut take = |found: Option<Certified>| {
            if let Some(found) = found {
                passed.is_random |= found.is_random();
                self.keep_worse(&mut passed.worst, (first + are_done.len(), found));
            }
            are_done.push(found.is_some());
        };
        if let Some(tiny) = &self.tiny {
            let places = indices.clone().map(|index| self.stack.places(index));
            tiny.multiply(places, out, |squares| {
                take(one_pass::of_tiny(tiny, squares, T::DTYPE, self.options))
            });
        } else if one_pass::may_serve(Order::PRODUCT, self.options) {
            for ((index, share), out) in indices.clone().zip(&mut shares).zip(out.chunks_exact_mut(m * p)) {
                let (operands, ranks) = (self.operands(index)?, &RankSample::default());
                take(one_pass::multiply(
                    &operands,
                    self.options,
                    (share, ranks),
                    self.reporting,
                    &mut self.target(out),
                )?);
            }
        }
        let all = indices.zip(shares).zip(out.chunks_exact_mut(m * p)).map(|((index, share), out)| Pending {
            index,
            share,
            out,
        });
        passed.pending.extend(all.filter(|matrix| are_done.get(matrix.index - first) != Some(&true)));
        Ok(passed)
    }

    fn planned<T: Entry>(&self, pending: Vec<Pending<T>>, worst: &mut Worst) -> Result<()> {
        let of_matrix = |Pending { index, share, out }: Pending<T>| {
            let (operands, ranks) = (self.operands(index)?, &RankSample::default());
            let outcome =
                planned::run(Order::PRODUCT, operands, self.options, (share, ranks), &mut self.target(out));
            outcome
                .map(|outcome| (index, outcome.report))
                .map_err(|error| error.within(&self.stack.name(index)))
        };
        let (mut pending, at_once) =
            (pending.into_iter().peekable(), if self.cost < WORTH_ALL_THREADS { PLANNED_AT_ONCE } else { 1 });
        while pending.peek().is_some() {
            let some = Vec::from_iter(pending.by_ref().take(at_once));
            for found in threads::map(some, threads::COSTLY, of_matrix) {
                let (index, report) = found?;
                worst.see(index, report, self.options);
            }
        }
        Ok(())
    }

    fn operands(&self, index: usize) -> Result<Operands<'_>> {
        let [a, b] = self.stack.operands(index);
        Operands::new(a, b)
    }

    fn target<'o, T: Entry>(&self, out: &'o mut [T]) -> crate::Target<'o> {
        T::target(
            ArrayViewMut2::from_shape((self.stack.shape.m, self.stack.shape.p), out).expect("lengths agree"),
        )
    }
}
