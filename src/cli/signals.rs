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
    // This fails if it is listening already, or a signal is being ignored, and then it should stay so.
    let _ = ctrlc::try_set_handler(|| match CANCEL.get().filter(|cancel| !cancel.is_cancelled()) {
        Some(cancel) => cancel.cancel(),
        None => {
            TEMPORARY_FILES.get().into_iter().flatten().for_each(|path| drop(std::fs::remove_file(path)));
            std::process::exit(INTERRUPTED.into());
        }
    });
}
