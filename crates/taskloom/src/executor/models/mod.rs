//! Loom models of the whole executor. A lost wake-up shows as a deadlock, and a missing ordering as
//! a race on a probe.

mod dynamic;
mod graphs;

use crate::sync::model::Probe;
use crate::{Executor, Graph, Task};

fn executor(workers: usize) -> Executor {
    Executor::builder().workers(workers).build().unwrap()
}

fn bump(graph: &mut Graph<'_>, probe: &Probe) -> Task {
    let probe = probe.clone();
    graph.task(move || probe.bump())
}

fn bumping_graph(probe: &Probe) -> Graph<'static> {
    let mut graph = Graph::new();
    bump(&mut graph, probe);
    graph
}
