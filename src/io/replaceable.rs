//! Foresees the renames that the system would refuse, so that a job fails before its work.

use std::io;
use std::path::Path;

/// Refuses a `target` that a finished file could not be renamed to.
pub fn check(target: &Path) -> io::Result<()> {
    let folder = target.parent().expect("a file in a folder");
    let obstacle = sticky_folder(target, folder).or_else(|| attributes(target, folder));
    obstacle.map_or(Ok(()), |obstacle| {
        let message = format!("{obstacle}; write to another path, or redirect standard output to this one");
        Err(io::Error::new(io::ErrorKind::PermissionDenied, message))
    })
}

#[cfg(unix)]
fn sticky_folder(target: &Path, folder: &Path) -> Option<&'static str> {
    use std::os::unix::fs::MetadataExt;

    const STICKY_BIT: u32 = 0o1000;
    const SUPERUSER: u32 = 0;

    let (file, folder) = (target.metadata().ok()?, folder.metadata().ok()?);
    // SAFETY: the call has no precondition and cannot fail.
    let user = unsafe { libc::geteuid() };
    (folder.mode() & STICKY_BIT != 0 && ![SUPERUSER, file.uid(), folder.uid()].contains(&user))
        .then_some("it is another user's, in a folder where only its owner may replace it")
}

#[cfg(not(unix))]
fn sticky_folder(_: &Path, _: &Path) -> Option<&'static str> {
    None
}

#[cfg(target_os = "linux")]
fn attributes(target: &Path, folder: &Path) -> Option<&'static str> {
    use rustix::fs::{AtFlags, CWD, StatxAttributes, StatxFlags, statx};

    let has = |path: &Path, attribute| {
        statx(CWD, path, AtFlags::empty(), StatxFlags::empty())
            .is_ok_and(|it| it.stx_attributes.contains(attribute))
    };
    if has(target, StatxAttributes::MOUNT_ROOT) {
        Some("it is mounted on its own, so it cannot be replaced")
    } else {
        has(folder, StatxAttributes::APPEND)
            .then_some("its folder is append-only, so no file in it can be renamed")
    }
}

#[cfg(not(target_os = "linux"))]
fn attributes(_: &Path, _: &Path) -> Option<&'static str> {
    None
}
