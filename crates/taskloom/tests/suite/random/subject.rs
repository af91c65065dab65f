//! Runs of a model's real graph.

use std::collections::HashMap;

use taskloom::{Error, Executor, Graph, RunOptions, Semaphore};

use super::build::Builder;
use super::generate::Edit;
use super::interpret::Script;
use super::model::{Call, Level, PERMITS, SLOTS};
use super::probe::{Span, Stage};

/// How a run is made. None of this may change what a run that keeps going does.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Manner {
    pub(super) keep_going: bool,
    pub(super) submit: bool,
    /// About one call in so many is slow; none if this is zero.
    pub(super) slow_every: u64,
}

pub(super) struct Observation {
    pub(super) result: Result<(), Error>,
    pub(super) spans: HashMap<Call, Span>,
    pub(super) slots: [u64; SLOTS],
    pub(super) available: [usize; PERMITS.len()],
}

pub(super) struct Subject {
    graph: Graph<'static>,
    builder: Builder,
}

impl Subject {
    pub(super) fn new(executor: &Executor, level: &Level) -> Self {
        let mut graph = Graph::new();
        let mut builder = Builder::new(executor, &mut graph);
        builder.fill(&mut graph, level);
        Self { graph, builder }
    }

    pub(super) fn apply(&mut self, edit: &Edit) {
        let Self { graph, builder } = self;
        let task = |id| builder.tasks[id];
        match edit {
            Edit::Add(node) => builder.add(graph, node),
            Edit::Remove(id) => graph.remove_task(task(id)),
            Edit::Replace(node) => builder.set_body(graph, task(&node.id), node),
            Edit::Connect(from, to) => graph.precede(task(from), task(to)),
            Edit::Disconnect(from, to) => assert!(graph.remove_edge(task(from), task(to))),
        }
    }

    pub(super) fn run(
        &mut self,
        executor: &Executor,
        script: &Script,
        manner: Manner,
    ) -> Observation {
        let Self { graph, builder } = self;
        let stage = Stage {
            script: script.clone(),
            slow_every: manner.slow_every,
            ..Stage::default()
        };
        let mut options = RunOptions::new()
            .times(script.passes)
            .cancel_on(&stage.token);
        builder.probes.lock().unwrap().start_run(stage);
        for slot in builder.slots {
            graph[slot] = script.salt;
        }

        if manner.keep_going {
            options = options.keep_going(true);
        }
        let result;
        if manner.submit {
            (*graph, result) = executor.submit_with(std::mem::take(graph), options).wait();
        } else {
            result = executor.run_with(graph, options);
        }

        Observation {
            result,
            spans: builder.probes.lock().unwrap().end_run(),
            slots: builder.slots.map(|slot| graph[slot]),
            available: builder.semaphores.each_ref().map(Semaphore::available),
        }
    }
}
