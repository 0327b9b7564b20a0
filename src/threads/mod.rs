//! The threads that work is shared among: those of the current rayon pool, or of a front end's own [`Pool`].

mod count;
mod float_mode;
mod placing;
mod pool;
mod team;

pub use float_mode::DefaultFloatMode;

pub use pool::{Pool, on_workers};
pub(crate) use pool::{count, overlap, poll};
use rayon::ThreadPoolBuilder;
pub(crate) use team::{map, map_each, try_map};

/// A builder for `threads` threads, or with 0 for as many as [`Pool::new`] takes.
///
/// On Linux, a pool that fills the processors keeps each thread on its own. Otherwise a thread that
/// is woken often shares the processor of its waker for much of a short run.
pub fn pool_builder(threads: usize) -> ThreadPoolBuilder {
    let builder = ThreadPoolBuilder::new().num_threads(count::or_default(threads));
    if let Some(places) = placing::places() {
        return builder.start_handler(move |index| placing::settle(&places, index));
    }
    builder
}

/// Makes the calling thread the first of rayon's global pool, which is otherwise as
/// [`pool_builder`] describes.
pub fn join_global_pool(threads: usize) -> Result<(), rayon::ThreadPoolBuildError> {
    let places = placing::places();
    pool_builder(threads).use_current_thread().build_global()?;
    places.inspect(|places| placing::settle(places, 0));
    Ok(())
}

/// What a plain pass over so many entries costs, for [`map`]. It only decides whether threads are worth waking.
pub(crate) fn cost_of_pass(entries: usize) -> f64 {
    const COST_OF_AN_ENTRY: f64 = 24.0;
    COST_OF_AN_ENTRY * entries as f64
}

/// For tasks each of which is worth a thread.
pub(crate) const COSTLY: f64 = f64::INFINITY;
