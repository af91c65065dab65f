//! A very small graph, started from outside the workers and waited for.
//!
//! Peers get `setup latency` with a [graph](crate::graphs). Unlike in `rerun`, each repeat must be
//! submitted and awaited on its own.

use anyhow::Result;

use crate::graphs::{self, Load, Shape, Words};
use crate::harness::{self, Bench, Measurement, Race, Workload};

pub(super) const WORKLOADS: &[Workload] = &[Workload {
    name: "latency/diamond",
    unit: "ns per run of four tasks",
    run: diamond,
}];

fn diamond(bench: &Bench) -> Result<Vec<Measurement>> {
    let workers = bench.workers();
    let shape = Shape::diamond();
    let words = Words::new(shape.tasks(), Load::TINY);
    let (executor, mut graph) = (
        harness::executor(workers)?,
        graphs::word_graph(&shape, &words),
    );
    let (pool, bodies) = (harness::rayon_pool(workers)?, words.bodies());
    let call = |task: usize| bodies[task].call(Load::TINY);

    let mut race = Race::new(bench, words.goal_in_units(1));
    race.enter("taskloom", |repeats| {
        words.sample_each(repeats, || Ok(executor.run(&mut graph)?))
    });
    race.enter_peers(&graphs::setup("latency", workers, &shape, words.load()))?;
    race.enter("rayon", |repeats| {
        words.sample_each(repeats, || {
            call(0);
            pool.join(|| call(1), || call(2));
            call(3);
            Ok(())
        })
    });
    race.enter("serial", |repeats| {
        words.sample_each(repeats, || {
            words.run_serially(&bodies);
            Ok(())
        })
    });
    race.run()
}
