//! The graphs that the workloads run: their shapes, their tasks, and each runtime's form of them.
//!
//! A peer is told of a graph by `tasks=N steps=S` and the edges, each of which goes from a lower
//! index to a higher one. [`words`] defines what task `i` does, and the checksum.

mod circuit;
mod flat;
mod shape;
mod words;

use anyhow::Result;
use taskloom::{Executor, Graph, Task};

pub(crate) use self::circuit::circuit;
pub(crate) use self::flat::{FlatGraph, Forking};
pub(crate) use self::shape::Shape;
pub(crate) use self::words::{Body, Load, Words, checksum, stir};
use crate::harness::{Sample, Setup};

/// Adds a task for each body to `graph`, joined as in `shape`.
pub(crate) fn add_tasks<'env>(
    graph: &mut Graph<'env>,
    shape: &Shape,
    bodies: impl Iterator<Item = impl FnMut() + Send + 'env>,
) -> Vec<Task> {
    let tasks: Vec<_> = bodies.map(|body| graph.task(body)).collect();
    for &(from, to) in shape.edges() {
        graph.precede(tasks[from as usize], tasks[to as usize]);
    }
    tasks
}

/// Adds the tasks that update `words` to `graph`, joined as in `shape`.
pub(crate) fn add_word_tasks<'env>(
    graph: &mut Graph<'env>,
    shape: &Shape,
    words: &'env Words,
) -> Vec<Task> {
    match words.load() {
        Load::TINY => add_tasks(graph, shape, words.iter().map(|word| move || word.add(1))),
        load => add_tasks(
            graph,
            shape,
            words.iter().map(|word| move || word.work(load)),
        ),
    }
}

/// A graph of the tasks that update `words`.
pub(crate) fn word_graph<'env>(shape: &Shape, words: &'env Words) -> Graph<'env> {
    let mut graph = Graph::new();
    add_word_tasks(&mut graph, shape, words);
    graph
}

/// A sampler that reruns `graph`, whose tasks update `words`.
pub(crate) fn rerunning<'a>(
    executor: Executor,
    mut graph: Graph<'a>,
    words: &'a Words,
) -> impl FnMut(u64) -> Result<Sample> {
    move |repeats| words.sample(|| Ok(executor.run_n(&mut graph, repeats as usize)?))
}

/// A sampler that builds the graph, runs it once and drops it.
pub(crate) fn building(
    executor: Executor,
    shape: &Shape,
    words: &Words,
) -> impl FnMut(u64) -> Result<Sample> {
    move |repeats| words.sample_each(repeats, || Ok(executor.run(&mut word_graph(shape, words))?))
}

/// Describes a graph to the peers.
pub(crate) fn setup<'a>(kind: &str, workers: usize, shape: &'a Shape, load: Load) -> Setup<'a> {
    Setup::new(kind, workers)
        .with("tasks", shape.tasks() as u64)
        .with("steps", load.steps)
        .with_edges(shape.edges())
}
