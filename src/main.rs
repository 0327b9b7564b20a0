//! The `approxmm` command.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::process::ExitCode;

fn main() -> ExitCode {
    approxmm::cli::main(std::env::args_os()).into()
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
