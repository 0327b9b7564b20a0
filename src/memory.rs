//! How much memory is left, so that a job too large is refused and not killed.

mod control_group;
mod reserve;
mod scratch;

use std::fs;
use std::path::Path;

use ndarray::Array2;
pub use reserve::{WithReserve, check};
pub use scratch::Scratch;

use crate::{Error, ErrorKind, Result};

/// Requests below this are not worth the system calls of a check.
const SMALL: f64 = (16 << 20) as f64;

/// The bytes that may still be allocated: the least that the machine, the control group and the
/// process limits allow. Where the system does not say, a figure beyond any real machine.
pub fn available() -> f64 {
    let (machine, limits) = (read("/proc/meminfo"), read("/proc/self/limits"));
    let status = read("/proc/self/status");
    let left = |limit: Option<f64>, used: &str| Some(limit? - 1024.0 * field(&status, used)?);
    let swap = field(&machine, "SwapFree:").unwrap_or(0.0);
    [
        field(&machine, "MemAvailable:").map(|free| 1024.0 * (free + swap)),
        left(field(&limits, "Max data size"), "VmData:"),
        left(field(&limits, "Max address space"), "VmSize:"),
        control_group::room(Path::new("/"), 1024.0 * field(&status, "RssAnon:").unwrap_or(0.0)),
    ]
    .into_iter()
    .flatten()
    .fold(2f64.powi(44), f64::min)
    .max(0.0)
}

/// Empty if the system has no such file.
fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

/// The number after `name` on the first line that starts with it.
fn field(text: &str, name: &str) -> Option<f64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

pub fn fits(bytes: f64) -> bool {
    bytes < SMALL || bytes <= available()
}

/// Refuses `what` unless `bytes` more can be allocated.
pub fn require(bytes: f64, what: &str) -> Result<()> {
    check()?;
    if fits(bytes) {
        return Ok(());
    }
    let (needed, free) = (describe(bytes), describe(available()));
    let message = format!("{what} would need {needed} of memory, and {free} is available");
    Err(Error::new(ErrorKind::Memory, message))
}

/// Appends `more` zeros to `values`, which hold `what`.
pub fn grow(values: &mut Vec<f64>, more: usize, what: &str) -> Result<()> {
    let len = values.len() + more;
    if len > values.capacity() {
        require((size_of::<f64>() * more.max(values.capacity())) as f64, what)?;
    }
    values.resize(len, 0.0);
    Ok(())
}

/// A size in bytes, for people.
pub fn describe(bytes: f64) -> String {
    let units = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let step = ((bytes.max(1.0).log2() / 10.0) as usize).min(units.len() - 1);
    format!("{:.*} {}", step.min(1), bytes / 1024f64.powi(step as i32), units[step])
}

/// A vector of zeros; a large one asks for huge pages, which are several times quicker to touch.
pub fn zeroed<T: bytemuck::Pod>(len: usize) -> Vec<T> {
    // No caller can go on without it, so the error unwinds to the front end, as the payload of a panic.
    let values: Vec<T> = bytemuck::try_zeroed_vec(len)
        .unwrap_or_else(|()| std::panic::resume_unwind(Box::new(reserve::out_of_memory())));
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let skip = values.as_ptr().cast::<u8>().align_offset(HUGE_PAGE);
        let span = (size_of::<T>() * len).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
        if span > 0 {
            // SAFETY: the range lies inside `values`, and the advice does not change its content.
            unsafe { libc::madvise(values.as_ptr().byte_add(skip) as *mut _, span, libc::MADV_HUGEPAGE) };
        }
    }
    values
}

/// A row-major matrix on [`zeroed`] storage.
pub fn zeros<T: bytemuck::Pod>(rows: usize, columns: usize) -> Array2<T> {
    Array2::from_shape_vec((rows, columns), zeroed(rows * columns)).expect("lengths agree")
}
