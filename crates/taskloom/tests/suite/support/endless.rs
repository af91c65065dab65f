//! Runs that end only when they are cancelled.

use taskloom::{CancelToken, Executor, Graph, RunHandle, RunOptions};

use super::Gate;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Endless {
    Passes,
    Condition,
    MultiCondition,
    Loop,
    EmptyLoop,
    /// A task makes endless passes over another graph, in a blocking call.
    NestedRun,
}

impl Endless {
    pub(crate) const ALL: [Self; 6] = [
        Self::Passes,
        Self::Condition,
        Self::MultiCondition,
        Self::Loop,
        Self::EmptyLoop,
        Self::NestedRun,
    ];

    /// Returns once the run is under way.
    pub(crate) fn start(self, executor: &Executor, token: &CancelToken) -> RunHandle {
        let started = Gate::default();
        let mut options = RunOptions::new().cancel_on(token);
        let mut graph = Graph::new();
        let gate = started.clone();
        let start = graph.task(move || gate.open());
        let spin = match self {
            Self::Passes => {
                options = options.until(|| false);
                graph.placeholder()
            }
            Self::Condition => graph.condition(|| 0),
            Self::MultiCondition => graph.multi_condition(|| [0]),
            Self::Loop => graph.repeat_while((), |()| true, |body| _ = body.placeholder()),
            Self::EmptyLoop => graph.repeat_while((), |()| true, |_| ()),
            Self::NestedRun => {
                let (executor, mut inner) = (executor.clone(), super::graph_of(|| ()));
                graph.task(move || _ = executor.run_until(&mut inner, || false))
            }
        };
        graph.precede(start, spin);
        if matches!(self, Self::Condition | Self::MultiCondition) {
            graph.precede(spin, spin);
        }
        let handle = executor.submit_with(graph, options);
        started.wait();
        handle
    }
}
