//! Gives a new file the access that the file it replaces allowed, and never more.

use std::fs::{self, File};
use std::io;
use std::path::Path;

#[cfg(not(unix))]
pub fn copy(old: &Path, new: &File) -> io::Result<()> {
    fs::metadata(old).map_or(Ok(()), |about| new.set_permissions(about.permissions()))
}

#[cfg(unix)]
pub fn copy(old: &Path, new: &File) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    const GROUP_BITS: u32 = 0o070;
    const OTHERS_BITS: u32 = 0o007;

    let Ok(about) = fs::metadata(old) else { return Ok(()) };
    // Only some users may give a file away; for the others it becomes theirs.
    let _ =
        fchown(new, Some(about.uid()), Some(about.gid())).or_else(|_| fchown(new, None, Some(about.gid())));
    // The members of another group were among the others before.
    let keeps_group = new.metadata()?.gid() == about.gid();
    let group_rights = if keeps_group { OTHERS_BITS } else { about.mode() & OTHERS_BITS };
    let mode = match list::copy(old, new, group_rights as u8)? {
        // With a list, the group's bits are the most that any entry allows.
        Listed::Yes => about.mode(),
        Listed::No => about.mode() & (!GROUP_BITS | group_rights << 3),
    };
    new.set_permissions(fs::Permissions::from_mode(mode))
}

/// Whether a file has a POSIX access control list.
#[cfg(unix)]
enum Listed {
    #[cfg_attr(not(target_os = "linux"), expect(dead_code))]
    Yes,
    No,
}

#[cfg(target_os = "linux")]
mod list {
    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr};
    use rustix::io::Errno;

    use super::{File, Listed, Path, io};

    const ATTRIBUTE: &str = "system.posix_acl_access";
    /// The kernel's limit on the value of an attribute.
    const MOST_BYTES: usize = 1 << 16;
    /// After a version, each entry is a tag, rights and an id: little-endian, of 2, 2 and 4 bytes.
    const VERSION_BYTES: usize = 4;
    const ENTRY_BYTES: usize = 8;
    const OWNING_GROUP_TAG: [u8; 2] = [4, 0];

    /// Copies the list, in which the owning group keeps at most `group_rights`.
    pub fn copy(old: &Path, new: &File, group_rights: u8) -> io::Result<Listed> {
        let mut list = vec![0; MOST_BYTES];
        match getxattr(old, ATTRIBUTE, &mut list[..]) {
            Ok(len) => list.truncate(len),
            // The new file may have inherited a list from its folder.
            Err(Errno::NODATA | Errno::NOTSUP) => {
                return match fremovexattr(new, ATTRIBUTE) {
                    Ok(()) | Err(Errno::NODATA | Errno::NOTSUP) => Ok(Listed::No),
                    Err(cause) => Err(not_kept(cause)),
                };
            }
            Err(cause) => return Err(not_kept(cause)),
        }
        for entry in list.get_mut(VERSION_BYTES..).unwrap_or_default().chunks_exact_mut(ENTRY_BYTES) {
            if entry.starts_with(&OWNING_GROUP_TAG) {
                entry[OWNING_GROUP_TAG.len()] &= group_rights;
            }
        }
        fsetxattr(new, ATTRIBUTE, &list, XattrFlags::empty()).map_err(not_kept)?;
        Ok(Listed::Yes)
    }

    fn not_kept(cause: Errno) -> io::Error {
        io::Error::new(cause.kind(), format!("its access control list cannot be kept: {cause}"))
    }
}

#[cfg(all(unix, not(target_os = "linux")))]
mod list {
    use super::{File, Listed, Path, io};

    pub fn copy(_: &Path, _: &File, _: u8) -> io::Result<Listed> {
        Ok(Listed::No)
    }
}
