//! Reruns of a graph that is already built.
//!
//! Peers get `setup rerun` with a [graph](crate::graphs), which they build off the clock. With
//! `gated=1`, one condition task chooses task 0, if the runtime has condition tasks.

use anyhow::Result;
use taskloom::Graph;

use super::{PER_TASK_RERUN, SIDE, TASKS};
use crate::graphs::{self, FlatGraph, Forking, Load, Shape, Words, circuit};
use crate::harness::{self, Bench, Measurement, Race, Workload};

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "rerun/chain",
        unit: PER_TASK_RERUN,
        run: |bench| measure(bench, &Shape::chain(TASKS), Load::TINY),
    },
    Workload {
        name: "rerun/wavefront",
        unit: PER_TASK_RERUN,
        run: |bench| measure(bench, &Shape::wavefront(SIDE), Load::TINY),
    },
    Workload {
        name: "rerun/tree",
        unit: PER_TASK_RERUN,
        run: |bench| measure(bench, &Shape::tree(TASKS), Load::TINY),
    },
    Workload {
        name: "rerun/multiplier",
        unit: PER_TASK_RERUN,
        run: |bench| measure(bench, &circuit("multiplier")?, Load::TINY),
    },
    Workload {
        name: "rerun/hyp",
        unit: PER_TASK_RERUN,
        run: |bench| measure(bench, &circuit("hyp")?, Load::TINY),
    },
    Workload {
        name: "rerun/medium-wavefront",
        unit: PER_TASK_RERUN,
        run: |bench| measure(bench, &Shape::wavefront(256), Load::MEDIUM),
    },
    Workload {
        name: "rerun/gated-wavefront",
        unit: PER_TASK_RERUN,
        run: gated_wavefront,
    },
];

/// Whether a condition task stands before the graph.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Entry {
    Direct,
    Gated,
}

pub(super) fn measure(bench: &Bench, shape: &Shape, load: Load) -> Result<Vec<Measurement>> {
    let words = Words::new(shape.tasks(), load);
    race(bench, bench.workers(), shape, &words, Entry::Direct)?.run()
}

/// Taskloom may run a plain graph of tiny tasks in order on one thread. Control flow rules that
/// out, so this measures its general path, with join counters and work stealing.
fn gated_wavefront(bench: &Bench) -> Result<Vec<Measurement>> {
    let shape = Shape::wavefront(SIDE);
    let words = Words::new(shape.tasks(), Load::TINY);
    race(bench, bench.workers(), &shape, &words, Entry::Gated)?.run()
}

/// Every runtime, ready to rerun `shape`.
pub(super) fn race<'a>(
    bench: &'a Bench,
    workers: usize,
    shape: &Shape,
    words: &'a Words,
    entry: Entry,
) -> Result<Race<'a>> {
    let mut race = Race::new(bench, words.goal());

    let graph = taskloom_graph(shape, words, entry);
    race.enter(
        "taskloom",
        graphs::rerunning(harness::executor(workers)?, graph, words),
    );

    let setup = graphs::setup("rerun", workers, shape, words.load());
    race.enter_peers(&setup.with("gated", u64::from(entry == Entry::Gated)))?;

    for forking in Forking::ALL {
        let (pool, flat) = (harness::rayon_pool(workers)?, FlatGraph::new(shape, words));
        race.enter(forking.runtime(), move |repeats| {
            words.sample(|| {
                pool.install(|| (0..repeats).for_each(|_| flat.run(forking)));
                Ok(())
            })
        });
    }

    let bodies = words.bodies();
    race.enter("serial", move |repeats| {
        words.sample_each(repeats, || {
            words.run_serially(&bodies);
            Ok(())
        })
    });
    Ok(race)
}

/// A gated `shape` must have task 0 as its only source.
pub(super) fn taskloom_graph<'a>(shape: &Shape, words: &'a Words, entry: Entry) -> Graph<'a> {
    let mut graph = Graph::new();
    let gate = (entry == Entry::Gated).then(|| graph.condition(|| 0));
    let tasks = graphs::add_word_tasks(&mut graph, shape, words);
    if let Some(gate) = gate {
        graph.precede(gate, tasks[0]);
    }
    graph
}
