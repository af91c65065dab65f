//! Slot tasks beside bare ones.
//!
//! In `taskloom-slots` each word is a slot. A task writes its own and declares reads of its
//! predecessors', from which the same edges follow.

use std::mem;
use std::time::{Duration, Instant};

use anyhow::Result;
use taskloom::{Graph, Slot};

use super::{PER_TASK_BUILT, PER_TASK_RERUN, SIDE};
use crate::graphs::{self, Load, Shape, Words, circuit};
use crate::harness::{self, Bench, Measurement, Race, Sample, Workload};

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "slots/rerun-wavefront",
        unit: PER_TASK_RERUN,
        run: |bench| rerun(bench, &Shape::wavefront(SIDE)),
    },
    Workload {
        name: "slots/rerun-multiplier",
        unit: PER_TASK_RERUN,
        run: |bench| rerun(bench, &circuit("multiplier")?),
    },
    Workload {
        name: "slots/build-wavefront",
        unit: PER_TASK_BUILT,
        run: |bench| build(bench, &Shape::wavefront(SIDE)),
    },
];

fn rerun(bench: &Bench, shape: &Shape) -> Result<Vec<Measurement>> {
    let executor = harness::executor(bench.workers())?;
    let words = Words::new(shape.tasks(), Load::TINY);
    let mut slotted = SlotGraph::new(shape);

    let mut race = Race::new(bench, words.goal());
    race.enter(
        "taskloom",
        graphs::rerunning(executor.clone(), graphs::word_graph(shape, &words), &words),
    );
    race.enter("taskloom-slots", |repeats| {
        let start = Instant::now();
        executor.run_n(&mut slotted.graph, repeats as usize)?;
        Ok(Sample {
            elapsed: start.elapsed(),
            checksum: slotted.take_checksum(),
        })
    });
    race.run()
}

fn build(bench: &Bench, shape: &Shape) -> Result<Vec<Measurement>> {
    let executor = harness::executor(bench.workers())?;
    let words = Words::new(shape.tasks(), Load::TINY);

    let mut race = Race::new(bench, words.goal());
    race.enter(
        "taskloom",
        graphs::building(executor.clone(), shape, &words),
    );
    race.enter("taskloom-slots", |repeats| {
        let mut sample = Sample {
            elapsed: Duration::ZERO,
            checksum: 0,
        };
        for _ in 0..repeats {
            let start = Instant::now();
            let mut slotted = SlotGraph::new(shape);
            executor.run(&mut slotted.graph)?;
            sample.elapsed += start.elapsed();

            // The slots go with the graph, so the clock stops while they are checked.
            sample.checksum += slotted.take_checksum();

            let start = Instant::now();
            drop(slotted);
            sample.elapsed += start.elapsed();
        }
        Ok(sample)
    });
    race.run()
}

struct SlotGraph {
    graph: Graph<'static>,
    slots: Vec<Slot<u64>>,
}

impl SlotGraph {
    fn new(shape: &Shape) -> Self {
        let mut graph = Graph::new();
        let slots: Vec<_> = (0..shape.tasks()).map(|_| graph.slot(0u64)).collect();
        let read = |task: u32| slots[task as usize].read();
        for (own, incoming) in slots.iter().zip(shape.incoming()) {
            match *incoming {
                [] => graph.task_with(own.write(), |own| *own += 1),
                [(a, _)] => graph.task_with((read(a), own.write()), |(_, own)| *own += 1),
                [(a, _), (b, _)] => {
                    graph.task_with((read(a), read(b), own.write()), |(_, _, own)| *own += 1)
                }
                _ => unreachable!("a shape's tasks have at most two predecessors"),
            };
        }
        Self { graph, slots }
    }

    fn take_checksum(&mut self) -> u64 {
        graphs::checksum(
            self.slots
                .iter()
                .map(|&slot| mem::take(&mut self.graph[slot])),
        )
    }
}
