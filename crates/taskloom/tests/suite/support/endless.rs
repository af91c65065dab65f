//! Runs that end only when they are cancelled.

use std::future::poll_fn;
use std::task::Poll;

use taskloom::{CancelToken, Executor, Graph, RunHandle, RunOptions};

use super::Gate;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Endless {
    Passes,
    Condition,
    MultiCondition,
    Loop,
    EmptyLoop,
    InSubflow,
    InModule,
    /// A future wakes itself whenever it is polled.
    Future,
}

impl Endless {
    pub(crate) const ALL: [Self; 8] = [
        Self::Passes,
        Self::Condition,
        Self::MultiCondition,
        Self::Loop,
        Self::EmptyLoop,
        Self::InSubflow,
        Self::InModule,
        Self::Future,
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
            Self::InSubflow => graph.subflow(|inner| _ = inner.module(endless_loop())),
            Self::InModule => graph.module(endless_loop()),
            Self::Future => graph.future(|| {
                poll_fn(|context| {
                    context.waker().wake_by_ref();
                    Poll::<()>::Pending
                })
            }),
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

fn endless_loop() -> Graph<'static> {
    let mut graph = Graph::new();
    graph.repeat_while((), |()| true, |body| _ = body.placeholder());
    graph
}
