//! Graphs that are used once: build, run and drop.
//!
//! Peers get `setup build` with a [graph](crate::graphs). Each repeat adds all its tasks, then all
//! its edges, runs it and frees it. The workers outlive the repeats.

use anyhow::Result;

use super::{PER_TASK_BUILT, SIDE, TASKS};
use crate::graphs::{self, FlatGraph, Forking, Load, Shape, Words};
use crate::harness::{self, Bench, Measurement, Race, Workload};

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "build/chain",
        unit: PER_TASK_BUILT,
        run: |bench| measure(bench, &Shape::chain(TASKS)),
    },
    Workload {
        name: "build/wavefront",
        unit: PER_TASK_BUILT,
        run: |bench| measure(bench, &Shape::wavefront(SIDE)),
    },
    Workload {
        name: "build/tree",
        unit: PER_TASK_BUILT,
        run: |bench| measure(bench, &Shape::tree(TASKS)),
    },
];

fn measure(bench: &Bench, shape: &Shape) -> Result<Vec<Measurement>> {
    let workers = bench.workers();
    let words = Words::new(shape.tasks(), Load::TINY);
    let pool = harness::rayon_pool(workers)?;

    let mut race = Race::new(bench, words.goal());
    race.enter(
        "taskloom",
        graphs::building(harness::executor(workers)?, shape, &words),
    );
    race.enter_peers(&graphs::setup("build", workers, shape, words.load()))?;
    for forking in Forking::ALL {
        let (words, pool) = (&words, &pool);
        race.enter(forking.runtime(), move |repeats| {
            words.sample_each(repeats, || {
                let flat = FlatGraph::new(shape, words);
                pool.install(|| flat.run(forking));
                Ok(())
            })
        });
    }
    race.enter("serial", |repeats| {
        words.sample_each(repeats, || {
            words.run_serially(&words.bodies());
            Ok(())
        })
    });
    race.run()
}
