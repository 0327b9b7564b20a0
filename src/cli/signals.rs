//! What Ctrl-C and its relatives do. With nothing asked for, they end the process as usual.

use std::path::PathBuf;
use std::sync::OnceLock;

use approxmm::Cancel;

pub const INTERRUPTED: u8 = 130;

static TEMPORARY_FILES: OnceLock<Vec<PathBuf>> = OnceLock::new();
static CANCEL: OnceLock<Cancel> = OnceLock::new();

pub fn remove_on_signal(paths: Vec<PathBuf>) {
    if !paths.is_empty() && TEMPORARY_FILES.set(paths).is_ok() {
        listen();
    }
}

/// The first signal cancels this, and only a second ends the process.
pub fn cancel_on_signal() -> Cancel {
    listen();
    CANCEL.get_or_init(Cancel::new).clone()
}

fn listen() {
    // This fails if it is listening already.
    keeping_dispositions(|| drop(ctrlc::set_handler(respond)));
}

fn respond() {
    match CANCEL.get().filter(|cancel| !cancel.is_cancelled()) {
        Some(cancel) => cancel.cancel(),
        None => {
            TEMPORARY_FILES.get().into_iter().flatten().for_each(|path| drop(std::fs::remove_file(path)));
            std::process::exit(INTERRUPTED.into());
        }
    }
}

/// ctrlc takes all of its signals or none. Any that was ignored, as under `nohup`, or that had a handler,
/// is put back as it was after `install`.
#[cfg(unix)]
fn keeping_dispositions(install: impl FnOnce()) {
    let before = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP].map(|signal| {
        // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it in.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action);
            (signal, action)
        }
    });
    install();
    for (signal, action) in before.iter().filter(|(_, action)| action.sa_sigaction != libc::SIG_DFL) {
        // SAFETY: the action is the one that the system gave for this signal.
        unsafe { libc::sigaction(*signal, action, std::ptr::null_mut()) };
    }
}

#[cfg(not(unix))]
fn keeping_dispositions(install: impl FnOnce()) {
    install();
}
