//! How much memory the system grants. Each figure is in bytes, and unlimited where the system does not say.

use std::{fs, path::Path};

/// What this process may take if `processes` like it share the machine.
pub(crate) fn granted(processes: u64) -> u64 {
    let read = |path: &Path| fs::read_to_string(path).ok();
    let shared = physical().min(control_groups(&read).unwrap_or(u64::MAX));
    (shared / processes).min(address_space(&read).unwrap_or(u64::MAX))
}

/// The content of a file of the system.
type Read<'a> = &'a dyn Fn(&Path) -> Option<String>;

fn physical() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    if system.total_memory() == 0 { u64::MAX } else { system.total_memory() }
}

/// The least limit of this process's control groups and of those above them, in both of Linux's versions. A container
/// sets it on the topmost group that is visible, and Slurm on a group further down, above the process's own.
fn control_groups(read: Read) -> Option<u64> {
    let groups = read("/proc/self/cgroup".as_ref())?;
    let mounts = read("/proc/self/mountinfo".as_ref())?;
    let has = |list: &str, name: &str| list.split(',').any(|item| item == name);
    let limit_in = |mount: &str| {
        // `id parent device root folder options … - type source options`
        let (place, kind) = mount.split_once(" - ")?;
        let [_, _, _, root, folder, ..] = place.split(' ').collect::<Vec<_>>()[..] else { return None };
        let (controller, file) = match kind.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => ("", "memory.max"),
            ["cgroup", _, options] if has(options, "memory") => ("memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        // `id:controllers:group`
        let mut listed = groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
        let (_, group) = listed.find(|(controllers, _)| has(controllers, controller))?;
        let below_root = Path::new(group).strip_prefix(root).unwrap_or("".as_ref());
        let limit = |group: &Path| read(&Path::new(folder).join(group).join(file))?.trim().parse().ok();
        below_root.ancestors().filter_map(limit).min()
    };
    mounts.lines().filter_map(limit_in).min()
}

/// What `ulimit -v` and `ulimit -d` leave, beside what the process has mapped already.
fn address_space(read: Read) -> Option<u64> {
    let limits = read("/proc/self/limits".as_ref())?;
    let status = read("/proc/self/status".as_ref())?;
    let number = |table: &str, row: &str| -> Option<u64> {
        table.lines().find_map(|line| line.strip_prefix(row))?.split_whitespace().next()?.parse().ok()
    };
    let left =
        |(limit, kilobytes)| Some(number(&limits, limit)?.saturating_sub(1024 * number(&status, kilobytes)?));
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(left).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let all = [&[("/proc/self/cgroup", groups), ("/proc/self/mountinfo", mounts)], files].concat();
        control_groups(&|path| all.iter().find(|file| Path::new(file.0) == path).map(|file| file.1.into()))
    }

    #[test]
    fn the_least_limit_of_the_enclosing_groups_counts() {
        let mounts = "25 1 8:1 / / rw - ext4 /dev/sda1 rw\n35 25 0:30 / /sys/fs/cgroup rw shared:9 - cgroup2 cgroup2 rw\n";
        let files = [
            ("/sys/fs/cgroup/slurm/memory.max", "9000\n"),
            ("/sys/fs/cgroup/slurm/job_7/memory.max", "4000\n"),
            ("/sys/fs/cgroup/slurm/job_7/task_0/memory.max", "max\n"),
            ("/sys/fs/cgroup/slurm/job_8/memory.max", "1000\n"),
        ];
        assert_eq!(limit("0::/slurm/job_7/task_0\n", mounts, &files), Some(4000));
        assert_eq!(limit("0::/user\n", mounts, &files), None);
    }

    #[test]
    fn a_container_of_version_1_sees_its_own_group_as_the_root() {
        let mounts = "33 32 0:30 /docker/a /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
                      36 32 0:33 /docker/a /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n";
        let files = [
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "8000\n"),
            ("/sys/fs/cgroup/memory/job/memory.limit_in_bytes", "3000\n"),
        ];
        assert_eq!(limit("5:cpu:/docker/a/job\n4:memory:/docker/a\n0::/\n", mounts, &files), Some(8000));
        assert_eq!(limit("5:cpu:/docker/a\n4:memory:/docker/a/job\n0::/\n", mounts, &files), Some(3000));
    }
}
