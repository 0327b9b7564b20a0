//! Settings of the whole process, which a library has no business making.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

pub fn prepare() {
    #[cfg(unix)]
    // SAFETY: no other thread exists yet, and neither call has any other precondition.
    unsafe {
        // Passing a limit on file size should be a failed write, as a full disk is.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        // Tiles allocate the same scratch space over and over; keep it, and its pages stay warm.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        for (setting, bytes) in [(libc::M_MMAP_THRESHOLD, 8 << 20), (libc::M_TRIM_THRESHOLD, 24 << 20)] {
            libc::mallopt(setting, bytes);
        }
    }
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
