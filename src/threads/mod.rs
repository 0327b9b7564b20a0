//! Thread pools for a front end that owns its threads. The library itself runs on the current pool.

mod float_mode;

pub use float_mode::DefaultFloatMode;
pub(crate) use float_mode::{InDefaultMode, in_default_mode, join};
use rayon::ThreadPoolBuilder;

/// A builder for `threads` threads, or with 0 for one on each processor.
///
/// On Linux, a pool that fills the processors keeps each thread on its own. Otherwise a thread that
/// is woken often shares the processor of its waker for much of a short run.
pub fn pool_builder(threads: usize) -> ThreadPoolBuilder {
    let builder = ThreadPoolBuilder::new().num_threads(threads);
    #[cfg(target_os = "linux")]
    if let Some(places) = pinning::places() {
        return builder.start_handler(move |index| pinning::settle(&places, index));
    }
    builder
}

/// Makes the calling thread the first of rayon's global pool, which is otherwise as
/// [`pool_builder`] describes.
pub fn join_global_pool(threads: usize) -> Result<(), rayon::ThreadPoolBuildError> {
    #[cfg(target_os = "linux")]
    let places = pinning::places();
    pool_builder(threads).use_current_thread().build_global()?;
    #[cfg(target_os = "linux")]
    places.inspect(|places| pinning::settle(places, 0));
    Ok(())
}

#[cfg(target_os = "linux")]
mod pinning {
    use libc::cpu_set_t;

    /// The processors that this thread may use, starting with the one that it is on.
    pub fn places() -> Option<Vec<usize>> {
        // SAFETY: an empty set is all zeros, the call gets its true size, and each index is within it.
        let (mut places, here) = unsafe {
            let mut allowed: cpu_set_t = std::mem::zeroed();
            (libc::sched_getaffinity(0, size_of::<cpu_set_t>(), &mut allowed) == 0).then_some(())?;
            let places = (0..libc::CPU_SETSIZE as usize).filter(|&place| libc::CPU_ISSET(place, &allowed));
            (Vec::from_iter(places), libc::sched_getcpu())
        };
        let first = places.iter().position(|&place| place as i32 == here)?;
        places.rotate_left(first);
        Some(places)
    }

    /// Keeps thread `index` of the current pool on its processor, if there is one for each.
    pub fn settle(places: &[usize], index: usize) {
        if rayon::current_num_threads() == places.len() {
            // SAFETY: as in `places`. A refusal leaves the thread free to move, which is harmless.
            unsafe {
                let mut own: cpu_set_t = std::mem::zeroed();
                libc::CPU_SET(places[index], &mut own);
                libc::sched_setaffinity(0, size_of::<cpu_set_t>(), &own);
            }
        }
    }
}
