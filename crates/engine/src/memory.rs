//! The memory that this process may really use, and an instance's share of it. Only Linux is asked.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

use latus_core::heap;

/// An instance's memory where the system does not tell what it has, and the least that many threads leave it.
pub(crate) const USUAL_MEBIBYTES: usize = 1024;

/// The running instances get one part in this many of the memory. The rest is for the input, the results that wait,
/// and other programs.
const MEMORY_PARTS: usize = 2;

/// The same for address space, of which the allocator wastes more, and a list that doubles needs three times its size.
const ADDRESS_PARTS: usize = 4;

/// The address space that one more thread should find: for its stack, its allocator's segments and an instance.
const ADDRESS_BYTES_OF_THREAD: usize = 256 << 20;

/// What an instance may really allocate beyond its limit, for all the small things that the methods do not count.
const SLACK_BYTES: usize = 8 << 20;

/// Runs `work` with so many bytes on this thread's [account](heap).
#[inline]
pub(crate) fn on_account<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    heap::open(bytes.saturating_add(Machine::this().slack()));
    let result = work();
    heap::open(usize::MAX);
    result
}

/// All in bytes; `None` is unknown or unlimited.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Machine {
    physical: Option<usize>,
    /// The least limit of the process's control groups, past which it is killed.
    group: Option<usize>,
    /// What `ulimit -v` and `ulimit -d` leave, past which an allocation fails.
    address_space: Option<usize>,
}

impl Machine {
    /// As it was at the first call.
    pub(crate) fn this() -> &'static Machine {
        static THIS: LazyLock<Machine> = LazyLock::new(|| Machine::read(Path::new("/")));
        &THIS
    }

    fn read(root: &Path) -> Machine {
        let text = |path| read_to_string(root.join(path)).unwrap_or_default();
        let limits = text("proc/self/limits");
        let room = |(limit, used)| {
            let limit = number_after(&limits, limit)?;
            Some(limit.saturating_sub(kibibytes_after(&text("proc/self/status"), used).unwrap_or(0)))
        };
        Machine {
            physical: kibibytes_after(&text("proc/meminfo"), "MemTotal:"),
            group: text("proc/self/cgroup").lines().filter_map(|line| group_limit(root, line)).min(),
            address_space: [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
                .into_iter()
                .filter_map(room)
                .min(),
        }
    }

    /// The bytes for each of so many instances that run at once. A limit that was asked for stands, unless an
    /// allocation would fail before it is reached.
    #[inline]
    pub(crate) fn share(&self, asked: Option<usize>, instances: usize) -> usize {
        let limit = asked.unwrap_or_else(|| self.default_share(instances));
        self.address_space.map_or(limit, |room| limit.min(room / ADDRESS_PARTS / instances))
    }

    fn default_share(&self, instances: usize) -> usize {
        const USUAL: usize = USUAL_MEBIBYTES << 20;
        // Few batches fill every thread's share at once, and the system pages where they do.
        let of_physical = |bytes: usize| (bytes / MEMORY_PARTS / instances).max(USUAL.min(bytes / MEMORY_PARTS));
        let share = self.physical.map_or(USUAL, of_physical);
        self.group.map_or(share, |limit| share.min(limit / MEMORY_PARTS / instances))
    }

    #[inline]
    fn slack(&self) -> usize {
        self.address_space.map_or(SLACK_BYTES, |room| SLACK_BYTES.min(room / ADDRESS_PARTS / 2))
    }

    pub(crate) fn most_threads(&self) -> usize {
        self.address_space.map_or(usize::MAX, |room| (room / ADDRESS_BYTES_OF_THREAD).max(1))
    }
}

/// The first word after `label` on its line, if that is a number.
fn number_after(text: &str, label: &str) -> Option<usize> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

fn kibibytes_after(text: &str, label: &str) -> Option<usize> {
    number_after(text, label)?.checked_mul(1024)
}

/// The least limit of the group on one line of `/proc/self/cgroup`, and of those above it.
fn group_limit(root: &Path, line: &str) -> Option<usize> {
    let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
    let (mount, file) = match controllers {
        "" => ("sys/fs/cgroup", "memory.max"),
        _ if controllers.split(',').any(|name| name == "memory") => ("sys/fs/cgroup/memory", "memory.limit_in_bytes"),
        _ => return None,
    };
    let limit = |group: &Path| read_to_string(root.join(mount).join(group).join(file)).ok()?.trim().parse().ok();
    Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const GIB: usize = 1 << 30;

    fn machine(files: &[(&str, &str)]) -> Machine {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in [("proc/meminfo", "MemTotal:  16777216 kB\nMemFree: 1 kB\n")].iter().chain(files) {
            fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
            fs::write(root.path().join(path), text).unwrap();
        }
        Machine::read(root.path())
    }

    #[test]
    fn instances_share_half_of_the_physical_memory() {
        let machine = machine(&[("proc/self/limits", "Max address space  unlimited  unlimited  bytes\n")]);
        assert_eq!([1, 4, 64].map(|instances| machine.share(None, instances)), [8 * GIB, 2 * GIB, GIB]);
        assert_eq!((machine.share(Some(99 * GIB), 4), machine.most_threads()), (99 * GIB, usize::MAX));
        assert_eq!(Machine::default().share(None, 4), GIB);
    }

    #[test]
    fn the_least_limit_of_any_enclosing_group_counts() {
        let second = machine(&[
            ("proc/self/cgroup", "0::/jobs/one\n"),
            ("sys/fs/cgroup/jobs/one/memory.max", "max\n"),
            ("sys/fs/cgroup/jobs/memory.max", "1073741824\n"),
        ]);
        let first = machine(&[
            ("proc/self/cgroup", "5:cpu:/\n4:memory:/hidden\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "1073741824\n"),
        ]);
        assert_eq!([first.share(None, 4), second.share(None, 4)], [GIB / 8; 2]);
    }

    #[test]
    fn address_space_caps_the_threads_and_any_limit() {
        let machine = machine(&[
            ("proc/self/limits", "Max data size  unlimited  unlimited\nMax address space  2147483648  unlimited\n"),
            ("proc/self/status", "VmSize:\t 1048576 kB\n"),
        ]);
        assert_eq!([None, Some(GIB), Some(5)].map(|asked| machine.share(asked, 2)), [GIB / 8, GIB / 8, 5]);
        assert_eq!(machine.most_threads(), 4);
    }
}
