//! Four times the usual number of workers, in every runtime: 8 on 2 cores.
//!
//! `taskloom-usual-workers` is the same graph without the surplus.

use anyhow::Result;

use super::PER_TASK_RERUN;
use super::rerun::{self, Entry};
use crate::graphs::{self, Load, Shape, Words};
use crate::harness::{self, Bench, Measurement, Workload};

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "oversubscribed/tiny",
        unit: PER_TASK_RERUN,
        run: |bench| measure(bench, 512, Load::TINY, Entry::Direct),
    },
    Workload {
        name: "oversubscribed/gated",
        unit: PER_TASK_RERUN,
        run: |bench| measure(bench, 512, Load::TINY, Entry::Gated),
    },
    Workload {
        name: "oversubscribed/medium",
        unit: PER_TASK_RERUN,
        run: |bench| measure(bench, 256, Load::MEDIUM, Entry::Direct),
    },
    Workload {
        name: "oversubscribed/large",
        unit: PER_TASK_RERUN,
        run: |bench| measure(bench, 128, Load::LARGE, Entry::Direct),
    },
];

const FACTOR: usize = 4;

fn measure(bench: &Bench, side: u32, load: Load, entry: Entry) -> Result<Vec<Measurement>> {
    let shape = Shape::wavefront(side);
    let words = Words::new(shape.tasks(), load);
    let workers = FACTOR * bench.workers();

    let mut race = rerun::race(bench, workers, &shape, &words, entry)?;
    let graph = rerun::taskloom_graph(&shape, &words, entry);
    race.enter(
        "taskloom-usual-workers",
        graphs::rerunning(harness::executor(bench.workers())?, graph, &words),
    );

    let mut measurements = race.run()?;
    measurements[0]
        .figures
        .push(("oversubscribed_workers", workers as f64));
    Ok(measurements)
}
