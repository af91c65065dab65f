//! Runs of a model's real graph.

mod algorithms;
mod build;
mod children;
mod probe;
mod venue;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use taskloom::{Error, Graph, RunOptions, Semaphore};

use crate::model::{Call, Edit, Level, PERMITS, SLOTS, Script};
use build::Builder;
use probe::{Span, Stage, spin_for};
pub(crate) use venue::Venue;

/// How a run is made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Manner {
    pub(crate) keep_going: bool,
    pub(crate) start: Start,
    /// About one call in so many is slow; none if this is zero.
    pub(crate) slow_every: u64,
    pub(crate) delay: Duration,
    pub(crate) timeout: Option<Duration>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Start {
    Block,
    Submit,
    /// Submit, and cancel by the handle after this long.
    Withdraw(Duration),
}

pub(crate) struct Observation {
    pub(crate) result: Result<(), Error>,
    pub(crate) spans: HashMap<Call, Span>,
    pub(crate) slots: [u64; SLOTS],
    pub(crate) available: [usize; PERMITS.len()],
    /// Whether the handle said that it stopped the run.
    pub(crate) withdrawn: bool,
    /// Whether the deadline had passed when the run was over.
    pub(crate) overdue: bool,
}

pub(crate) struct Subject {
    graph: Graph<'static>,
    builder: Builder,
    venue: Arc<Venue>,
}

impl Subject {
    pub(crate) fn new(venue: &Arc<Venue>, level: &Level) -> Self {
        let (mut graph, venue) = (Graph::new(), Arc::clone(venue));
        let mut builder = Builder::new(&venue, &mut graph);
        builder.fill(&mut graph, level);
        Self {
            graph,
            builder,
            venue,
        }
    }

    pub(crate) fn apply(&mut self, edit: &Edit) {
        let Self { graph, builder, .. } = self;
        let task = |id| builder.tasks[id];
        match edit {
            Edit::Add(node) => builder.add(graph, node),
            Edit::Remove(id) => graph.remove_task(task(id)),
            Edit::Replace(node) => builder.set_body(graph, task(&node.id), node),
            Edit::Connect(from, to) => graph.precede(task(from), task(to)),
            Edit::Disconnect(from, to) => assert!(graph.remove_edge(task(from), task(to))),
        }
    }

    pub(crate) fn run(&mut self, script: &Script, manner: Manner) -> Observation {
        let Self {
            graph,
            builder,
            venue,
        } = self;
        let stage = Stage {
            script: script.clone(),
            slow_every: manner.slow_every,
            ..Stage::default()
        };
        let mut options = RunOptions::new()
            .times(script.passes)
            .keep_going(manner.keep_going)
            .delay(manner.delay)
            .cancel_on(&stage.token);
        builder.probes.lock().unwrap().start_run(stage);
        for slot in builder.slots {
            graph[slot] = script.salt;
        }

        let deadline = manner.timeout.map(|timeout| Instant::now() + timeout);
        if let Some(deadline) = deadline {
            options = options.deadline(deadline);
        }
        let (executor, mut withdrawn) = (venue.executor(0), false);
        let result;
        if let Start::Block = manner.start {
            result = executor.run_with(graph, options);
        } else {
            let handle = executor.submit_with(std::mem::take(graph), options);
            if let Start::Withdraw(pause) = manner.start {
                spin_for(pause);
                withdrawn = handle.cancel();
            }
            (*graph, result) = handle.wait();
        }

        Observation {
            result,
            spans: builder.probes.lock().unwrap().end_run(),
            slots: builder.slots.map(|slot| graph[slot]),
            available: builder.semaphores.each_ref().map(Semaphore::available),
            withdrawn,
            overdue: deadline.is_some_and(|deadline| deadline <= Instant::now()),
        }
    }

    /// Drops the graph, and checks that every body and slot goes with it.
    pub(crate) fn dispose(self) {
        drop(self.graph);
        let probes = self.builder.probes;
        let undropped = probes.lock().unwrap().undropped();
        assert_eq!(undropped, None, "a body outlives its graph");
        assert_eq!(Arc::strong_count(&probes), 1, "a slot outlives its graph");
    }
}
