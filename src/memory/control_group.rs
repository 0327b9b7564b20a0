//! The memory that Linux's control groups leave, as containers, Slurm and systemd set them.

use std::path::{Path, PathBuf};

use super::{field, read};

#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

/// The least room in the process's group and in any group above it, or `None` without a limit.
/// `root` holds `proc` and `sys`. The process itself holds `own_bytes`.
pub fn room(root: &Path, own_bytes: f64) -> Option<f64> {
    let (groups, mounts) = (read(root.join("proc/self/cgroup")), read(root.join("proc/self/mountinfo")));
    let mut rooms = Vec::new();
    for (version, shown, mount_point) in mounts.lines().filter_map(memory_mount) {
        let top = root.join(mount_point.strip_prefix("/").unwrap_or(&mount_point));
        // A container's mount shows only its own group, whose path there is empty.
        let group = version.group_in(&groups).and_then(|group| group.strip_prefix(&shown).ok());
        let folders = group.unwrap_or(Path::new("")).ancestors().map(|group| top.join(group));
        rooms.extend(folders.filter_map(|folder| version.room_in(&folder, own_bytes)));
    }
    rooms.into_iter().reduce(f64::min)
}

/// From a line of `mountinfo` for groups that may limit memory: the group at its top, and where that is.
fn memory_mount(line: &str) -> Option<(Version, PathBuf, PathBuf)> {
    let (place, system) = line.split_once(" - ")?;
    let version = match Vec::from_iter(system.split(' '))[..] {
        ["cgroup2", ..] => Version::Two,
        ["cgroup", _, options] if names_memory(options) => Version::One,
        _ => return None,
    };
    let mut paths = place.split(' ').skip(3).map(|path| path.replace("\\040", " ").replace("\\134", "\\"));
    Some((version, paths.next()?.into(), paths.next()?.into()))
}

fn names_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

impl Version {
    /// The process's group, from lines of the form `number:controllers:path`.
    fn group_in(self, groups: &str) -> Option<&Path> {
        groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            let is_ours = match self {
                Self::One => names_memory(controllers),
                Self::Two => controllers.is_empty(),
            };
            is_ours.then_some(Path::new(path))
        })
    }

    /// Cached files give way when memory is needed. Anonymous memory does not, and nor does shared memory,
    /// such as the files of a tmpfs, although the kernel lists that with the cache.
    fn room_in(self, folder: &Path, own_bytes: f64) -> Option<f64> {
        let (limit, anonymous, shared) = match self {
            Self::One => ("memory.limit_in_bytes", "total_rss ", "total_shmem "),
            Self::Two => ("memory.max", "anon ", "shmem "),
        };
        let limit = field(&read(folder.join(limit)), "")?;
        let statistics = read(folder.join("memory.stat"));
        let used = |name| field(&statistics, name).unwrap_or(0.0);
        Some(limit - used(anonymous).max(own_bytes) - used(shared))
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const UNIFIED: &str = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n";

    /// The room of a process that holds 10 bytes, on a machine that has just `files`.
    fn room_with(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<f64> {
        let root = tempfile::tempdir().unwrap();
        let write = |path: PathBuf, text: &str| {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        };
        write(root.path().join("proc/self/cgroup"), groups);
        write(root.path().join("proc/self/mountinfo"), mounts);
        files.iter().for_each(|(name, text)| write(root.path().join("sys/fs/cgroup").join(name), text));
        room(root.path(), 10.0)
    }

    #[test]
    fn the_tightest_group_on_the_way_up_decides() {
        let files = [
            ("job/step/task/memory.max", "max\n"),
            ("job/step/memory.max", "900\n"),
            ("job/memory.max", "1000\n"),
            ("job/memory.stat", "anon_thp 7\nanon 400\nfile 500\n"),
            ("other/memory.max", "20\n"),
        ];
        assert_eq!(room_with("0::/job/step/task\n", UNIFIED, &files), Some(600.0));
        assert_eq!(room_with("0::/job/step/task\n", UNIFIED, &files[..2]), Some(890.0));
        assert_eq!(room_with("0::/job/step/task\n", UNIFIED, &files[..1]), None);
    }

    #[test]
    fn version_one_follows_the_memory_controller() {
        let mounts = "33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
                      36 32 0:33 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n";
        let files = [
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/slurm/job/memory.limit_in_bytes", "500\n"),
            ("memory/slurm/job/memory.stat", "rss 1\ntotal_rss 100\n"),
            ("memory/other/memory.limit_in_bytes", "20\n"),
        ];
        assert_eq!(room_with("5:cpu:/other\n4:memory:/slurm/job/step\n0::/\n", mounts, &files), Some(400.0));
    }

    #[test]
    fn shared_memory_counts_as_used() {
        let files =
            [("memory.max", "1000\n"), ("memory.stat", "anon 100\nfile 800\nshmem_thp 7\nshmem 300\n")];
        assert_eq!(room_with("0::/\n", UNIFIED, &files), Some(600.0));
        let mounts = "36 32 0:33 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n";
        let files = [
            ("memory/memory.limit_in_bytes", "1000\n"),
            ("memory/memory.stat", "shmem 1\ntotal_cache 800\ntotal_rss 100\ntotal_shmem 300\n"),
        ];
        assert_eq!(room_with("4:memory:/\n", mounts, &files), Some(600.0));
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_top() {
        let mounts = "36 32 0:33 /docker/box /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n";
        let files = [("memory/memory.limit_in_bytes", "500\n"), ("memory/job/memory.limit_in_bytes", "50\n")];
        assert_eq!(room_with("4:memory:/docker/box\n", mounts, &files), Some(490.0));
        assert_eq!(room_with("4:memory:/docker/box/job\n", mounts, &files), Some(40.0));
        assert_eq!(room_with("0::/\n", UNIFIED, &[("memory.max", "70\n")]), Some(60.0));
    }
}
