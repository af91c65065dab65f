//! The CPU time that a runtime uses while it has nothing to do.
//!
//! Peers get `setup idle seconds=S in_task=0|1` with a [graph](crate::graphs). A repeat runs the
//! graph, to wake the workers, and then sleeps for `S` seconds, in a task or outside the runtime.
//! The time to report is the CPU time of the whole process during the sleep, so it includes the
//! workers' spinning down.

use std::thread;
use std::time::Duration;

use anyhow::Result;
use cpu_time::ProcessTime;
use taskloom::Graph;

use crate::graphs::{self, FlatGraph, Forking, Load, Shape, Words};
use crate::harness::{self, Bench, Measurement, Race, Sample, Workload};

const UNIT: &str = "ns of CPU time per second";

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "idle/executor",
        unit: UNIT,
        run: |bench| measure(bench, 1, Sleeper::Caller),
    },
    Workload {
        name: "idle/sleeping-task",
        unit: UNIT,
        run: |bench| measure(bench, 2, Sleeper::Task),
    },
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sleeper {
    Caller,
    Task,
}

fn measure(bench: &Bench, seconds: u64, sleeper: Sleeper) -> Result<Vec<Measurement>> {
    let workers = bench.workers();
    let sleep = move || thread::sleep(Duration::from_secs(seconds));
    // Short, because the kernel may charge the other workers' part of it only once they sleep.
    let shape = Shape::wavefront(16);
    let words = Words::new(shape.tasks(), Load::LARGE);

    let (executor, mut busy) = (
        harness::executor(workers)?,
        graphs::word_graph(&shape, &words),
    );
    let mut sleeping = Graph::new();
    sleeping.task(sleep);
    let (pool, flat) = (
        harness::rayon_pool(workers)?,
        FlatGraph::new(&shape, &words),
    );

    let mut race = Race::new(bench, words.goal_in_units(seconds));
    race.enter("taskloom", |repeats| {
        cpu_sample(&words, repeats, || {
            executor.run(&mut busy)?;
            let start = ProcessTime::try_now()?;
            match sleeper {
                Sleeper::Caller => sleep(),
                Sleeper::Task => executor.run(&mut sleeping)?,
            }
            Ok(start.try_elapsed()?)
        })
    });
    let setup = graphs::setup("idle", workers, &shape, words.load());
    race.enter_peers(
        &setup
            .with("seconds", seconds)
            .with("in_task", u64::from(sleeper == Sleeper::Task)),
    )?;
    race.enter("rayon", |repeats| {
        cpu_sample(&words, repeats, || {
            pool.install(|| flat.run(Forking::Spawn));
            let start = ProcessTime::try_now()?;
            match sleeper {
                Sleeper::Caller => sleep(),
                Sleeper::Task => pool.install(sleep),
            }
            Ok(start.try_elapsed()?)
        })
    });

    let mut measurements = race.run_once()?;
    for measurement in &mut measurements {
        let share = measurement.median() / 1e9;
        measurement
            .figures
            .push(("percent_of_a_core", 100.0 * share));
    }
    Ok(measurements)
}

/// Adds up the CPU time that each repeat returns.
fn cpu_sample(
    words: &Words,
    repeats: u64,
    mut repeat: impl FnMut() -> Result<Duration>,
) -> Result<Sample> {
    let elapsed = (0..repeats).map(|_| repeat()).sum::<Result<_>>()?;
    Ok(Sample {
        elapsed,
        checksum: words.take_checksum(),
    })
}
