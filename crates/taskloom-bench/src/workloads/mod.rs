//! What is measured, a family to a file.
//!
//! A family lists its [`Workload`]s, and [`FAMILIES`] lists the families. A workload makes a
//! [`Race`](crate::harness::Race), enters a closure for each runtime, Taskloom first, and runs
//! it; `latency.rs` is a short example.

mod algorithm;
mod build;
mod cluster;
mod control;
mod device;
mod forkjoin;
mod heap;
mod higgs;
mod idle;
mod latency;
mod oversubscribed;
mod pipeline;
mod profile;
mod python;
mod rerun;
mod scale;
mod slots;
mod spawn;
mod speedup;
mod stream;
mod subflow;

use crate::harness::Workload;

const FAMILIES: &[&[Workload]] = &[
    rerun::WORKLOADS,
    build::WORKLOADS,
    latency::WORKLOADS,
    control::WORKLOADS,
    speedup::WORKLOADS,
    slots::WORKLOADS,
    forkjoin::WORKLOADS,
    spawn::WORKLOADS,
    subflow::WORKLOADS,
    algorithm::WORKLOADS,
    pipeline::WORKLOADS,
    oversubscribed::WORKLOADS,
    heap::WORKLOADS,
    scale::WORKLOADS,
    profile::WORKLOADS,
    device::WORKLOADS,
    stream::WORKLOADS,
    python::WORKLOADS,
    idle::WORKLOADS,
    higgs::WORKLOADS,
    cluster::WORKLOADS,
];

/// The workloads whose geometric mean ends the table.
pub(crate) const HEADLINE: &[&str] = &[
    "rerun/chain",
    "rerun/wavefront",
    "rerun/tree",
    "rerun/multiplier",
    "rerun/hyp",
];

/// The size of the generated graphs of tiny tasks, and the side of a square of that size.
const TASKS: u32 = 1 << 20;
const SIDE: u32 = TASKS.isqrt();

const PER_TASK_RERUN: &str = "ns per task, rerunning a built graph";
const PER_TASK_BUILT: &str = "ns per task, to build, run once and drop";

/// The family named `filter` if there is one, or else the workloads whose names contain it.
pub(crate) fn matching(filter: &str) -> Vec<&'static Workload> {
    let all = || FAMILIES.iter().copied().flatten();
    let prefix = format!("{filter}/");
    let family: Vec<_> = all()
        .filter(|workload| workload.name.starts_with(&prefix))
        .collect();
    if family.is_empty() {
        all()
            .filter(|workload| workload.name.contains(filter))
            .collect()
    } else {
        family
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(filter: &str) -> Vec<&str> {
        matching(filter)
            .iter()
            .map(|workload| workload.name)
            .collect()
    }

    #[test]
    fn a_filter_is_a_family_or_part_of_a_name() {
        assert_eq!(
            names("build"),
            ["build/chain", "build/wavefront", "build/tree"]
        );
        assert_eq!(names("/chain"), ["rerun/chain", "build/chain"]);
        assert!(names("nothing").is_empty());
    }

    #[test]
    fn a_full_name_selects_one_workload() {
        for name in names("").into_iter().chain(HEADLINE.iter().copied()) {
            assert_eq!(names(name), [name]);
        }
    }
}
