//! Settings of the whole process, which a library has no business making.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

pub fn prepare() {
    #[cfg(unix)]
    // SAFETY: no other thread exists yet, and neither call has any other precondition.
    unsafe {
        // Passing a limit on file size should be a failed write, as a full disk is.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    keep_the_heap_warm();
}

/// Page faults are much of a short run. So freed scratch space is kept, heaps grow in long
/// steps, and the first stretch of the main one is of huge pages.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn keep_the_heap_warm() {
    const LARGEST_ON_THE_HEAP: usize = 8 << 20;
    const KEPT: usize = 3 * LARGEST_ON_THE_HEAP;
    const STEP: usize = 1 << 20;
    const PAGE: usize = 4096;
    let set = |setting, bytes: usize| {
        // SAFETY: no other thread exists yet.
        unsafe { libc::mallopt(setting, bytes as i32) };
    };
    set(libc::M_MMAP_THRESHOLD, LARGEST_ON_THE_HEAP);
    set(libc::M_TRIM_THRESHOLD, KEPT);
    set(libc::M_TOP_PAD, STEP);
    let stretch = [(); 2].map(|()| Vec::<u8>::with_capacity(LARGEST_ON_THE_HEAP - STEP));
    let start = stretch[0].as_ptr().map_addr(|address| address.next_multiple_of(PAGE));
    // SAFETY: the advice changes no content, and is refused for addresses that are not mapped.
    unsafe { libc::madvise(start.cast_mut().cast(), 2 * (LARGEST_ON_THE_HEAP - STEP), libc::MADV_HUGEPAGE) };
    drop(std::hint::black_box(stretch));
}

/// Jobs are sized before they start. If an estimate falls short, this ends with status 2 and a
/// message where Rust would abort.
struct ExitWhenFull;

#[global_allocator]
static ALLOCATOR: ExitWhenFull = ExitWhenFull;

fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        let message =
            "error: out of memory\nhint: ask for a smaller --k or a larger --tol, or use fewer --threads\n";
        let _ = std::io::stderr().write_all(message.as_bytes());
        std::process::exit(2);
    }
    block
}

#[allow(unsafe_op_in_unsafe_fn)]
// SAFETY: every call goes to the system allocator unchanged, under the caller's own guarantees.
unsafe impl GlobalAlloc for ExitWhenFull {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(System.alloc(layout))
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(System.alloc_zeroed(layout))
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(System.realloc(block, layout, size))
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        System.dealloc(block, layout);
    }
}
