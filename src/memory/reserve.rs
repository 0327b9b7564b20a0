//! Lets a run end with an error when memory runs out, where Rust would abort the process.
//!
//! Large needs are checked beforehand, but under a cap any small one may be the one that fails. So some address
//! space is set aside, and given up at the first failure. The run then stops at its next check.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering};

use crate::{Error, ErrorKind, Result};

/// It is never touched, so it counts against a cap and takes no memory. A smaller one is tried if it does not fit.
const RESERVES: [usize; 2] = [64 << 20, 16 << 20];

static RESERVE: AtomicPtr<u8> = AtomicPtr::new(null_mut());
static RESERVE_BYTES: AtomicUsize = AtomicUsize::new(0);
static IS_EXHAUSTED: AtomicBool = AtomicBool::new(false);
/// One thread at a time changes the reserve.
static IS_CHANGING: AtomicBool = AtomicBool::new(false);

/// The system's allocator, with a reserve to fall back on. A front end makes it the global one.
pub struct WithReserve;

impl WithReserve {
    /// Sets the reserve aside, if it is not so already. Call it before each run.
    pub fn replenish() -> Result<()> {
        if !RESERVE.load(Ordering::Acquire).is_null() || IS_CHANGING.swap(true, Ordering::Acquire) {
            return Ok(());
        }
        // SAFETY: the size is not zero.
        let set_aside =
            |bytes| Some((unsafe { System.alloc(layout_of(bytes)) }, bytes)).filter(|it| !it.0.is_null());
        let found =
            RESERVE.load(Ordering::Acquire).is_null().then(|| RESERVES.into_iter().find_map(set_aside));
        if let Some(Some((reserve, bytes))) = found {
            RESERVE_BYTES.store(bytes, Ordering::Relaxed);
            RESERVE.store(reserve, Ordering::Release);
            IS_EXHAUSTED.store(false, Ordering::Relaxed);
        }
        IS_CHANGING.store(false, Ordering::Release);
        if matches!(found, Some(None)) { Err(out_of_memory()) } else { Ok(()) }
    }

    fn or_from_reserve(allocate: impl Fn() -> *mut u8) -> *mut u8 {
        /// Another thread may be in the midst of giving the reserve up.
        const TRIES: usize = 1000;
        let first = allocate();
        if !first.is_null() {
            return first;
        }
        let is_ours = (0..TRIES).any(|_| {
            std::thread::yield_now();
            !IS_CHANGING.swap(true, Ordering::Acquire)
        });
        if is_ours {
            let reserve = RESERVE.swap(null_mut(), Ordering::AcqRel);
            if !reserve.is_null() {
                IS_EXHAUSTED.store(true, Ordering::Relaxed);
                // SAFETY: it came from the system with this layout, and the swap has made it ours alone.
                unsafe { System.dealloc(reserve, layout_of(RESERVE_BYTES.load(Ordering::Relaxed))) };
            }
            IS_CHANGING.store(false, Ordering::Release);
        }
        allocate()
    }
}

fn layout_of(bytes: usize) -> Layout {
    Layout::array::<u8>(bytes).expect("far below the largest size")
}

// SAFETY: every call goes to the system's allocator with the caller's own arguments, and a failed one changes nothing.
unsafe impl GlobalAlloc for WithReserve {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        Self::or_from_reserve(|| unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        Self::or_from_reserve(|| unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        Self::or_from_reserve(|| unsafe { System.realloc(old, layout, size) })
    }

    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(old, layout) }
    }
}

pub fn out_of_memory() -> Error {
    Error::new(ErrorKind::Memory, "memory ran out").with_hint("raise the limit, or use fewer threads")
}

/// Fails once the reserve has been given up.
pub fn check() -> Result<()> {
    if IS_EXHAUSTED.load(Ordering::Relaxed) { Err(out_of_memory()) } else { Ok(()) }
}
