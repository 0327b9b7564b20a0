//! Which processor a thread runs on. Where no processor is idle, Linux wakes a thread on that of its
//! waker, and leaves it there for much of a short run. Other systems are left to themselves.

#[cfg(not(target_os = "linux"))]
pub use elsewhere::*;
#[cfg(target_os = "linux")]
pub use linux::*;

#[cfg(target_os = "linux")]
mod linux {
    use libc::cpu_set_t;

    pub fn processor() -> Option<usize> {
        // SAFETY: there is no precondition.
        usize::try_from(unsafe { libc::sched_getcpu() }).ok()
    }

    /// The processors that this thread may use, starting with the one that it is on.
    pub fn places() -> Option<Vec<usize>> {
        // SAFETY: an empty set is all zeros, the call gets its true size, and each index is within it.
        let mut places = unsafe {
            let mut allowed: cpu_set_t = std::mem::zeroed();
            (libc::sched_getaffinity(0, size_of::<cpu_set_t>(), &mut allowed) == 0).then_some(())?;
            Vec::from_iter((0..libc::CPU_SETSIZE as usize).filter(|&place| libc::CPU_ISSET(place, &allowed)))
        };
        let here = processor()?;
        let first = places.iter().position(|&place| place == here)?;
        places.rotate_left(first);
        Some(places)
    }

    /// A refusal leaves the thread where it is, which is harmless.
    fn keep_to(places: &[usize]) {
        // SAFETY: as in `places`, which these come from.
        unsafe {
            let mut own: cpu_set_t = std::mem::zeroed();
            places.iter().for_each(|&place| libc::CPU_SET(place, &mut own));
            libc::sched_setaffinity(0, size_of::<cpu_set_t>(), &own);
        }
    }

    /// Keeps thread `index` of the current pool on its processor, if there is one for each.
    pub fn settle(places: &[usize], index: usize) {
        if rayon::current_num_threads() == places.len() {
            keep_to(&places[index..=index]);
        }
    }

    /// Moves this thread to another processor if it is on `taken`, and leaves it as free as it was.
    pub fn step_aside_from(taken: usize) {
        if processor() == Some(taken)
            && let Some(places) = places().filter(|places| places.len() > 1)
        {
            keep_to(&places[1..]);
            keep_to(&places);
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod elsewhere {
    pub fn processor() -> Option<usize> {
        None
    }

    pub fn places() -> Option<Vec<usize>> {
        None
    }

    pub fn settle(_: &[usize], _: usize) {}

    pub fn step_aside_from(_: usize) {}
}
