//! A wavefront of one million tasks (`taskloom`) against one of ten million (`taskloom-10m`).

use anyhow::Result;

use super::{PER_TASK_BUILT, PER_TASK_RERUN, heap};
use crate::graphs::{self, Load, Shape, Words};
use crate::harness::{self, Bench, Measurement, Race, Workload};

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "scale/rerun",
        unit: PER_TASK_RERUN,
        run: rerun,
    },
    Workload {
        name: "scale/build",
        unit: PER_TASK_BUILT,
        run: build,
    },
];

fn sizes() -> [(&'static str, Shape, Words); 2] {
    [("taskloom", 1000), ("taskloom-10m", 3163)].map(|(runtime, side)| {
        let shape = Shape::wavefront(side);
        let words = Words::new(shape.tasks(), Load::TINY);
        (runtime, shape, words)
    })
}

fn rerun(bench: &Bench) -> Result<Vec<Measurement>> {
    let executor = harness::executor(bench.workers())?;
    let sizes = sizes();
    let mut race = Race::new(bench, sizes[0].2.goal());
    let mut memory = Vec::new();
    for (runtime, shape, words) in &sizes {
        let (graph, figures) = heap::counted_graph(&executor, shape, words)?;
        race.enter_with_goal(
            runtime,
            words.goal(),
            graphs::rerunning(executor.clone(), graph, words),
        );
        memory.push(figures);
    }
    let mut measurements = race.run()?;
    for (measurement, figures) in measurements.iter_mut().zip(memory) {
        measurement.figures = figures;
    }
    Ok(measurements)
}

fn build(bench: &Bench) -> Result<Vec<Measurement>> {
    let executor = harness::executor(bench.workers())?;
    let sizes = sizes();
    let mut race = Race::new(bench, sizes[0].2.goal());
    for (runtime, shape, words) in &sizes {
        race.enter_with_goal(
            runtime,
            words.goal(),
            graphs::building(executor.clone(), shape, words),
        );
    }
    race.run()
}
