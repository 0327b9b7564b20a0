//! Settings of the whole process, which a library has no business making.

use std::path::Path;
use std::sync::OnceLock;

pub fn prepare() {
    #[cfg(unix)]
    // SAFETY: no other thread exists yet, and neither call has any other precondition.
    unsafe {
        // Passing a limit on file size should be a failed write, as a full disk is.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        libc::signal(libc::SIGBUS, exit_on_lost_input as *const () as libc::sighandler_t);
    }
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    keep_the_heap_warm();
    #[cfg(feature = "containers")]
    {
        // A decoder's panic on a damaged file becomes an error, which says all that a user needs.
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !crate::io::is_guarded() {
                usual(panic);
            }
        }));
    }
}

/// The files of A, B and C, held where a signal handler can read them.
static INPUTS: [OnceLock<String>; 3] = [const { OnceLock::new() }; 3];

/// Lets the message about an input that is cut short name `path`.
pub fn watch_input(path: &Path) {
    let name = if path.as_os_str() == "-" { "standard input".into() } else { path.display().to_string() };
    // The search ends at the slot that holds the name already, or at the first free one.
    let _ = INPUTS.iter().any(|slot| *slot.get_or_init(|| name.clone()) == name);
}

/// Reading a mapped file past its new end raises SIGBUS. Only calls that are safe in a signal
/// handler may be made here, so nothing is allocated or locked.
#[cfg(unix)]
extern "C" fn exit_on_lost_input(_signal: libc::c_int) {
    use std::sync::atomic::{AtomicBool, Ordering};

    static IS_REPORTED: AtomicBool = AtomicBool::new(false);
    while IS_REPORTED.swap(true, Ordering::Relaxed) {
        // SAFETY: there is no precondition. Another thread is ending the process.
        unsafe { libc::pause() };
    }
    let say = |text: &str| {
        // SAFETY: the pointer and the length are those of `text`.
        unsafe { libc::write(libc::STDERR_FILENO, text.as_ptr().cast(), text.len()) };
    };
    // SAFETY: there is no precondition.
    if unsafe { libc::isatty(libc::STDERR_FILENO) } == 1 {
        // A line of progress may be showing.
        say("\n");
    }
    say("error: an input was cut short or became unreadable during the run");
    for (place, name) in INPUTS.iter().filter_map(OnceLock::get).enumerate() {
        say(if place == 0 { ": " } else { " or " });
        say(name);
    }
    say("\nhint: run again once nothing is writing to it, or run on a copy\n");
    // SAFETY: there is no precondition.
    unsafe { libc::_exit(2) }
}

/// Page faults are much of a short run. So freed scratch space is kept, heaps grow in long
/// steps, and the first stretch of the main one is of huge pages.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn keep_the_heap_warm() {
    const LARGEST_ON_THE_HEAP: usize = 8 << 20;
    const KEPT: usize = 3 * LARGEST_ON_THE_HEAP;
    const STEP: usize = 1 << 20;
    const LARGEST_PAGE: usize = 64 << 10;
    let set = |setting, bytes: usize| {
        // SAFETY: no other thread exists yet.
        unsafe { libc::mallopt(setting, bytes as i32) };
    };
    set(libc::M_MMAP_THRESHOLD, LARGEST_ON_THE_HEAP);
    set(libc::M_TRIM_THRESHOLD, KEPT);
    set(libc::M_TOP_PAD, STEP);
    let stretch = [(); 2].map(|()| Vec::<u8>::with_capacity(LARGEST_ON_THE_HEAP - STEP));
    let start = stretch[0].as_ptr().map_addr(|address| address.next_multiple_of(LARGEST_PAGE));
    // SAFETY: the advice changes no content, and is refused for addresses that are not mapped.
    unsafe { libc::madvise(start.cast_mut().cast(), 2 * (LARGEST_ON_THE_HEAP - STEP), libc::MADV_HUGEPAGE) };
    drop(std::hint::black_box(stretch));
}
