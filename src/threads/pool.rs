//! Threads for a front end whose calls come from a thread that is in no pool.

use std::cell::Cell;

use std::sync::OnceLock;

use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::float_mode::in_default_mode;
use crate::Result;

const BETWEEN_POLLS: Duration = Duration::from_millis(50);

/// A few times what it takes to wake a thread.
const LINGERING: Duration = Duration::from_micros(200);

/// A number of threads, of which the caller is one. None is started before it is needed, and none is pinned.
///
/// ```
/// use approxmm::{Options, threads::Pool};
///
/// let x = ndarray::Array2::<f32>::eye(300);
/// let (c, _) = Pool::new(2).enter(&|| {}, || approxmm::multiply(&x, &x, &Options::new().tol(1e-3)))?;
/// assert!((c[(7, 7)] - 1.0).abs() < 1e-3);
/// # Ok::<(), approxmm::Error>(())
/// ```
pub struct Pool {
    asked: usize,
    count: OnceLock<usize>,
    /// `None` if they could not be started.
    helpers: OnceLock<Option<ThreadPool>>,
}

struct Entered<'e> {
    pool: &'e Pool,
    poll: &'e dyn Fn(),
    polled: Cell<Option<Instant>>,
}

thread_local! {
    static ENTERED: Cell<*const Entered<'static>> = const { Cell::new(std::ptr::null()) };
}

fn entered<T>(look: impl FnOnce(Option<&Entered>) -> T) -> T {
    // SAFETY: `Pool::enter` sets the pointer for as long as what it points to lives, on this thread.
    look(unsafe { ENTERED.get().as_ref() })
}

impl Pool {
    /// With 0, there is one thread for each processor, up to `OMP_NUM_THREADS`. `RAYON_NUM_THREADS`
    /// overrides that.
    pub fn new(threads: usize) -> Self {
        Self { asked: threads, count: OnceLock::new(), helpers: OnceLock::new() }
    }

    /// Runs `work` on this thread, with the products that it asks for on this pool. During a long one, this
    /// thread calls `poll` some twenty times a second, which may [cancel](crate::Cancel) it.
    pub fn enter<T>(&self, poll: &dyn Fn(), work: impl FnOnce() -> T) -> T {
        struct Leaving(*const Entered<'static>);
        impl Drop for Leaving {
            fn drop(&mut self) {
                ENTERED.set(self.0);
            }
        }
        let entered = Entered { pool: self, poll, polled: Cell::new(None) };
        let _leaving = Leaving(ENTERED.replace((&raw const entered).cast()));
        work()
    }

    fn count(&self) -> usize {
        *self.count.get_or_init(|| super::count::or_default(self.asked))
    }
}

/// Runs `work` in the default floating-point mode. Every function of this crate finds the threads of an
/// entered [`Pool`] by itself, so none needs this.
pub fn on_workers<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    in_default_mode(work)
}

/// Runs both at once if rayon lends the threads, so that one's waiting for a file costs the other nothing.
pub fn overlap(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    if entered(|entered| entered.is_some()) {
        first();
        second();
    } else {
        rayon::join(|| in_default_mode(first), || in_default_mode(second));
    }
}

/// Lets the front end listen for its user, if it is time to.
pub fn poll() {
    entered(|entered| {
        let Some(Entered { poll, polled, .. }) = entered else { return };
        let now = Instant::now();
        match polled.get() {
            Some(last) if now - last < BETWEEN_POLLS => return,
            Some(_) => poll(),
            None => {}
        }
        polled.set(Some(now));
    });
}

/// The threads that may work on this call, the caller among them.
pub fn count() -> usize {
    entered(|entered| entered.map_or_else(rayon::current_num_threads, |entered| entered.pool.count()))
}

/// `help` may run late, or never.
pub(super) fn spawn_helper(help: impl FnOnce() + Send + 'static) {
    entered(|entered| {
        let Some(Entered { pool, .. }) = entered else { return rayon::spawn(help) };
        let start = || ThreadPoolBuilder::new().num_threads(pool.count() - 1).build().ok();
        if let Some(helpers) = pool.helpers.get_or_init(start) {
            helpers.spawn(|| {
                help();
                linger();
            });
        }
    });
}

/// Keeps a helper awake for a moment, as the next product often follows sooner than a thread wakes.
fn linger() {
    thread_local!(static IS_LINGERING: Cell<bool> = const { Cell::new(false) });
    if IS_LINGERING.replace(true) {
        return;
    }
    let mut idle_since = Instant::now();
    while idle_since.elapsed() < LINGERING {
        match rayon::yield_now() {
            Some(rayon::Yield::Executed) => idle_since = Instant::now(),
            // Yielding would hand a whole time slice to another library's spinning thread.
            _ => std::hint::spin_loop(),
        }
    }
    IS_LINGERING.set(false);
}
