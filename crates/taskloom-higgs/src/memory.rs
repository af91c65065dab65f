//! Large allocations, and refusing a lattice that does not fit, before the system would kill the process for it.

use std::fs;
use std::path::Path;

use memmap2::MmapMut;

use crate::error::{Error, ErrorKind, Result};
use crate::settings::Size;

/// Fails if the system is known to have less than `bytes` to spare.
pub(crate) fn require(size: Size, bytes: u64) -> Result<()> {
    match available() {
        Some(available) if bytes > available => Err(Error::new(
            ErrorKind::Memory,
            format!(
                "a {size} lattice needs {} of memory, and {} is available; choose a smaller size",
                in_words(bytes),
                in_words(available)
            ),
        )),
        _ => Ok(()),
    }
}

/// Like `vec![value; len]`, but fails instead of aborting.
pub(crate) fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    reserve(&mut values, len)?;
    values.resize(len, value);
    Ok(values)
}

pub(crate) fn reserve<T>(values: &mut Vec<T>, more: usize) -> Result<()> {
    values.try_reserve(more).map_err(|_| exhausted())
}

/// Zeroed pages, huge ones if possible: they make a sweep over a large lattice a tenth faster.
pub(crate) fn pages(bytes: usize) -> Result<MmapMut> {
    let pages = MmapMut::map_anon(bytes).map_err(|_| exhausted())?;
    #[cfg(target_os = "linux")]
    let _ = pages.advise(memmap2::Advice::HugePage);
    Ok(pages)
}

/// A name that processes have in common if they draw on the same memory. Containers have names of
/// their own, as they may have limits of their own.
pub(crate) fn machine() -> Option<String> {
    let read = |name| fs::read_to_string(Path::new("/proc/sys/kernel").join(name)).ok();
    Some(read("random/boot_id")? + &read("hostname")?)
}

fn exhausted() -> Error {
    let message = "the system has no more memory for the lattice; choose a smaller size";
    Error::new(ErrorKind::Memory, message)
}

/// What Linux can give without swapping, within the limits of this process's control groups.
fn available() -> Option<u64> {
    let report = fs::read_to_string("/proc/meminfo").ok()?;
    let line = report
        .lines()
        .find_map(|line| line.strip_prefix("MemAvailable:"))?;
    let kibibytes: u64 = line.split_whitespace().next()?.parse().ok()?;

    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let hierarchies = [
        ("0::/", "/sys/fs/cgroup", "memory.max"),
        (
            ":memory:/",
            "/sys/fs/cgroup/memory",
            "memory.limit_in_bytes",
        ),
    ];
    let mut bytes = kibibytes * 1024;
    for (marker, root, file) in hierarchies {
        let Some((_, group)) = groups.lines().find_map(|line| line.split_once(marker)) else {
            continue;
        };
        for group in Path::new(group).ancestors() {
            let limit = fs::read_to_string(Path::new(root).join(group).join(file));
            bytes = bytes.min(limit.unwrap_or_default().trim().parse().unwrap_or(u64::MAX));
        }
    }
    Some(bytes)
}

fn in_words(bytes: u64) -> String {
    match bytes as f64 {
        bytes @ 1e12.. => format!("{:.1} TB", bytes / 1e12),
        bytes @ 1e9.. => format!("{:.1} GB", bytes / 1e9),
        bytes => format!("{:.1} MB", bytes / 1e6),
    }
}
