//! A new file that takes the place of an old one all at once, or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use super::{access, replaceable};

pub struct Staged {
    target: PathBuf,
    /// `None` while the file has no name, so that nothing is left however the process ends.
    pub temporary: Option<TempPath>,
}

impl Staged {
    pub fn create(path: &Path) -> io::Result<(File, Self)> {
        let target = follow_links(path)?;
        if target.exists() {
            // A rename would go through even where the user has forbidden writing.
            File::options().write(true).open(&target)?;
        }
        replaceable::check(&target)?;
        let mut staged = Self { target, temporary: None };
        let file = match unnamed::create(staged.folder()) {
            Some(file) => file,
            None => {
                let (file, name) = staged.under_a_spare_name(|name| File::create_new(name))?;
                staged.temporary = Some(name);
                file
            }
        };
        access::copy(&staged.target, &file)?;
        Ok((file, staged))
    }

    /// The file that will be replaced, by its one true path.
    pub fn target(&self) -> &Path {
        &self.target
    }

    fn folder(&self) -> &Path {
        self.target.parent().expect("a file in a folder")
    }

    fn under_a_spare_name<T>(&self, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, TempPath)> {
        Ok(Builder::new().prefix(".approxmm-").make_in(self.folder(), make)?.into_parts())
    }

    pub fn publish(mut self, file: File) -> io::Result<()> {
        let name = match self.temporary.take() {
            Some(name) => name,
            None => self.under_a_spare_name(|name| unnamed::link(&file, name))?.1,
        };
        close(file)?;
        name.persist(&self.target).map_err(|failure| failure.error)
    }
}

/// A network file system may report a full disk or a spent quota only here, and `drop` would ignore it.
#[cfg(unix)]
pub fn close(file: File) -> io::Result<()> {
    use std::os::fd::IntoRawFd;

    // SAFETY: the descriptor was the file's own, and is not used again whatever the outcome.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

#[cfg(not(unix))]
pub fn close(file: File) -> io::Result<()> {
    drop(file);
    Ok(())
}

/// Like `fs::canonicalize`, for a file that need not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..40 {
        let ends_as_folder = path.as_os_str().to_string_lossy().ends_with(std::path::is_separator);
        let (Some(folder), Some(name), false) = (path.parent(), path.file_name(), ends_as_folder) else {
            return Err(io::ErrorKind::IsADirectory.into());
        };
        match fs::read_link(&path) {
            Ok(link) => path = folder.join(link),
            Err(_) => return Ok(folder.canonicalize()?.join(name)),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from(0o666)).ok()?);
        Path::new(&handle(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::fd::FromRawFd;

    use super::*;

    #[test]
    fn a_failure_to_close_keeps_the_old_file_and_leaves_no_litter() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("c.npy");
        fs::write(&target, "old").unwrap();
        let mut staged = Staged { target: target.clone(), temporary: None };
        staged.temporary = Some(staged.under_a_spare_name(|name| fs::write(name, "new")).unwrap().1);
        // SAFETY: no file can have this descriptor, so closing it fails and touches nothing.
        let unclosable = unsafe { File::from_raw_fd(i32::MAX) };
        assert!(staged.publish(unclosable).is_err());
        assert_eq!(fs::read_to_string(target).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
