//! The heap that a task takes, with a 16-byte closure and two edges, and the peak heap of a
//! recursion of subflows.
//!
//! Bytes are those requested from the global allocator to build the graph and run it once. The
//! peak includes the handles that the builder keeps while it adds edges.

use std::cell::Cell;
use std::hint::black_box;

use anyhow::Result;
use taskloom::{Executor, Graph};

use super::{PER_TASK_RERUN, SIDE, subflow};
use crate::graphs::{self, Load, Shape, Words};
use crate::harness::{self, Bench, Measurement, Race, Sample, Workload, count_heap};

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "heap/wavefront",
        unit: PER_TASK_RERUN,
        run: |bench| measure(bench, SIDE),
    },
    // Just past a power of two, where arrays that grow by doubling have the most to spare.
    Workload {
        name: "heap/uneven-wavefront",
        unit: PER_TASK_RERUN,
        run: |bench| measure(bench, SIDE + 1),
    },
    Workload {
        name: "heap/subflow",
        unit: "ns per subflow of fib(32), while the heap is counted",
        run: subflows,
    },
];

const RERUNS: usize = 10;

fn measure(bench: &Bench, side: u32) -> Result<Vec<Measurement>> {
    let executor = harness::executor(bench.workers())?;
    let shape = Shape::wavefront(side);
    let words = Words::new(shape.tasks(), Load::TINY);
    let (graph, figures) = counted_graph(&executor, &shape, &words)?;

    let mut race = Race::new(bench, words.goal());
    race.enter("taskloom", graphs::rerunning(executor, graph, &words));
    let mut measurements = race.run()?;
    measurements[0].figures = figures;
    Ok(measurements)
}

fn subflows(bench: &Bench) -> Result<Vec<Measurement>> {
    const N: u32 = 32;
    let executor = &harness::executor(bench.workers())?;
    let peaks = subflow::IDIOMS.map(|_| Cell::new(0));

    let mut race = Race::new(bench, subflow::goal(N));
    for ((runtime, idiom), peak) in subflow::IDIOMS.into_iter().zip(&peaks) {
        race.enter(runtime, move |repeats| {
            let (sample, heap) = count_heap(|| Sample::sum(repeats, || idiom(executor, N)));
            peak.set(peak.get().max(heap.peak));
            sample
        });
    }
    let mut measurements = race.run_once()?;
    for (measurement, peak) in measurements.iter_mut().zip(peaks) {
        measurement.figures = vec![("peak_bytes", peak.get() as f64)];
    }
    Ok(measurements)
}

type Figures = Vec<(&'static str, f64)>;

/// Builds and runs a graph of 16-byte closures, and says what that took from the heap.
pub(super) fn counted_graph<'a>(
    executor: &Executor,
    shape: &Shape,
    words: &'a Words,
) -> Result<(Graph<'a>, Figures)> {
    let one = black_box(1);
    let (graph, built) = count_heap(|| {
        let bodies = words.iter().map(|word| move || word.add(one));
        let mut graph = Graph::new();
        graphs::add_tasks(
            &mut graph,
            shape,
            bodies.inspect(|body| assert_eq!(size_of_val(body), 16)),
        );
        executor.run(&mut graph).map(|()| graph)
    });
    let mut graph = graph?;
    let (outcome, rerun) = count_heap(|| (0..RERUNS).try_for_each(|_| executor.run(&mut graph)));
    outcome?;
    // Samples start from zero.
    words.take_checksum();

    let tasks = shape.tasks() as f64;
    let figures = vec![
        ("held_bytes_per_task", built.held as f64 / tasks),
        ("peak_bytes_per_task", built.peak as f64 / tasks),
        (
            "allocations_per_rerun",
            rerun.allocations as f64 / RERUNS as f64,
        ),
    ];
    Ok((graph, figures))
}
