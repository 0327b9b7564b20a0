//! Shares a list of tasks between the calling thread and any helpers that come in time.
//!
//! Threads claim tasks one by one, and the caller waits only for those that are under way. So a helper
//! that is asleep, or held up by another library's spinning threads, costs next to nothing. Each starts at
//! its own place in the list, so it reads on where it left off, and meets the same data in a later call.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::float_mode::DefaultFloatMode;
use super::{placing, pool};
use crate::Result;

/// About what it takes to wake a thread. A shorter wait is better spent spinning.
const WORTH_SLEEPING: Duration = Duration::from_micros(100);

/// Each thread should get at least this much work, in flops of the f64 kernel: some 15 µs.
const WORTH_A_THREAD: f64 = 1e6;

thread_local! {
    /// Tasks that are shared already do not share their own.
    static IS_SHARING: Cell<bool> = const { Cell::new(false) };
}

/// The result of each task, in order. `cost` is that of all of them, in flops of the f64 microkernel.
pub fn map<T: Send, R: Send>(
    tasks: impl IntoIterator<Item = T>,
    cost: f64,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let tasks = Vec::from_iter(tasks);
    let helpers = helpers_for(tasks.len(), cost);
    if helpers == 0 {
        return tasks.into_iter().map(work).collect();
    }
    let slots = Vec::from_iter(tasks.into_iter().map(|task| Mutex::new((Some(task), None))));
    share(slots.len(), helpers, &|place| {
        // A slot that is held is under way.
        if let Ok(mut slot) = slots[place].try_lock()
            && let Some(task) = slot.0.take()
        {
            slot.1 = Some(work(task));
        }
    });
    slots
        .into_iter()
        .map(|slot| slot.into_inner().expect("a panic has been passed on").1.expect("claimed"))
        .collect()
}

/// The same for tasks that can fail. The error is that of the first in order.
pub fn try_map<T: Send, R: Send>(
    tasks: impl IntoIterator<Item = T>,
    cost: f64,
    work: impl Fn(T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    map(tasks, cost, work).into_iter().collect()
}

/// The same for the numbers below `count`, which are each too little work for a task.
pub fn map_each<R: Send>(count: usize, cost: f64, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    const TASKS: usize = 64;
    let together = count.div_ceil(TASKS).max(1);
    let of_task = |first: usize| Vec::from_iter((first..count.min(first + together)).map(&work));
    map((0..count).step_by(together), cost, of_task).into_iter().flatten().collect()
}

fn helpers_for(tasks: usize, cost: f64) -> usize {
    let wanted = if IS_SHARING.get() { 1 } else { tasks.min((cost / WORTH_A_THREAD) as usize) };
    if wanted > 1 { wanted.min(pool::count()) - 1 } else { 0 }
}

/// Has each thread try to `claim` every task.
fn share(tasks: usize, helpers: usize, claim: &(dyn Fn(usize) + Sync)) {
    with_helpers(helpers, &|member| {
        let (_sharing, own) = (Sharing::enter(), member * tasks / (helpers + 1));
        (own..tasks).chain((0..own).rev()).for_each(claim);
    });
}

struct Sharing(bool);

impl Sharing {
    fn enter() -> Self {
        Self(IS_SHARING.replace(true))
    }
}

impl Drop for Sharing {
    fn drop(&mut self) {
        IS_SHARING.set(self.0);
    }
}

/// Lets helpers in until the caller is done.
struct Gate {
    /// The helpers inside, plus [`CLOSED`].
    state: AtomicUsize,
    /// It dangles once the gate is closed and empty, so it is followed only from inside.
    work: *const (dyn Fn(usize) + Sync),
    caller: Thread,
    callers_processor: Option<usize>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

const CLOSED: usize = 1 << (usize::BITS - 1);

// SAFETY: what `work` points to is `Sync`, and the other fields are `Send` and `Sync`.
unsafe impl Send for Gate {}
// SAFETY: as above.
unsafe impl Sync for Gate {}

impl Gate {
    /// The caller is member 0.
    fn help(&self, member: usize) {
        if self.state.load(Ordering::Relaxed) < CLOSED {
            self.callers_processor.inspect(|&processor| placing::step_aside_from(processor));
        }
        if self
            .state
            .fetch_update(Ordering::Acquire, Ordering::Relaxed, |state| (state < CLOSED).then_some(state + 1))
            .is_err()
        {
            return;
        }
        let _mode = DefaultFloatMode::enter();
        // SAFETY: the caller does not leave `with_helpers` while this thread is inside.
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| unsafe { (*self.work)(member) })) {
            *self.panic.lock().expect("no panic holds it") = Some(panic);
        }
        if self.state.fetch_sub(1, Ordering::Release) == CLOSED + 1 {
            self.caller.unpark();
        }
    }
}

/// Closes the gate and waits for it to empty, also when the caller's own work panics.
struct Closing<'g>(&'g Gate);

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        self.0.state.fetch_or(CLOSED, Ordering::Relaxed);
        let started = Instant::now();
        while self.0.state.load(Ordering::Acquire) != CLOSED {
            if started.elapsed() < WORTH_SLEEPING { std::hint::spin_loop() } else { thread::park() }
        }
    }
}

fn with_helpers(helpers: usize, work: &(dyn Fn(usize) + Sync)) {
    let gate = Arc::new(Gate {
        state: AtomicUsize::new(0),
        // SAFETY: only the lifetime changes, and the gate sees to that.
        work: unsafe { std::mem::transmute::<&(dyn Fn(usize) + Sync), *const (dyn Fn(usize) + Sync)>(work) },
        caller: thread::current(),
        callers_processor: placing::processor(),
        panic: Mutex::new(None),
    });
    let closing = Closing(&gate);
    for (member, gate) in (1..).zip(std::iter::repeat_n(gate.clone(), helpers)) {
        pool::spawn_helper(move || gate.help(member));
    }
    work(0);
    drop(closing);
    if let Some(panic) = gate.panic.lock().expect("no panic holds it").take() {
        resume_unwind(panic);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;
    use crate::threads::Pool;

    #[test]
    fn every_task_runs_once_and_results_keep_their_order() {
        for threads in [1, 2, 5] {
            let pool = Pool::new(threads);
            for count in (0..200).map(|round| round % 40) {
                let found = pool.enter(&|| {}, || map(Vec::from_iter(0..count), 1e9, |task| task * task));
                assert_eq!(found, Vec::from_iter((0..count).map(|task| task * task)));
            }
        }
    }

    #[test]
    fn the_panic_of_a_helper_reaches_the_caller() {
        let (caller, both) = (thread::current().id(), Barrier::new(2));
        let work = |()| {
            both.wait();
            assert!(thread::current().id() == caller, "in a helper");
        };
        let panic =
            catch_unwind(AssertUnwindSafe(|| Pool::new(2).enter(&|| {}, || map(vec![(); 2], 1e9, work))));
        assert_eq!(panic.unwrap_err().downcast_ref(), Some(&"in a helper"));
    }
}
