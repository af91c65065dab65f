//! What is promised about waits: see the documentation of `Executor`.

mod depth;
mod fairness;
mod hooks;
mod locks;
mod predicates;

use taskloom::{Executor, Graph};

use crate::support::*;

/// The ways in which a task waits for its own work.
#[derive(Clone, Copy, Debug)]
enum Wait {
    Run,
    Join,
    Scope,
    Subflow,
    Runtime,
}

impl Wait {
    const ALL: [Self; 5] = [
        Self::Run,
        Self::Join,
        Self::Scope,
        Self::Subflow,
        Self::Runtime,
    ];

    /// Returns when both have been called, as tasks.
    fn both(self, executor: &Executor, a: &(dyn Fn() + Sync), b: &(dyn Fn() + Sync)) {
        let mut graph = Graph::new();
        match self {
            Self::Join => return executor.join(a, b).0,
            Self::Scope => {
                return executor
                    .scope(|scope| [a, b].into_iter().for_each(|it| scope.spawn(move |_| it())));
            }
            Self::Run => {
                graph.task(a);
                graph.module(graph_of(b));
            }
            Self::Subflow => {
                graph.subflow(|inner| {
                    inner.task(a);
                    inner.task(b);
                    inner.join().unwrap();
                });
            }
            Self::Runtime => {
                graph.runtime_task(|runtime| {
                    runtime.spawn(|_| a());
                    runtime.spawn(|_| b());
                    runtime.wait().unwrap();
                });
            }
        }
        executor.run(&mut graph).unwrap();
    }
}
