//! What the tests share.

mod endless;
mod record;
mod wait;

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub(crate) use endless::Endless;
pub(crate) use record::{Count, Drops, Gauge, Log, PanicOnDrop};
use taskloom::{Error, ErrorKind, Executor, Graph, Priority, Task};
pub(crate) use wait::{DEADLINE, Gate, Rendezvous, Signal, dawdle, eventually, within_deadline};

pub(crate) fn executor(workers: usize) -> Executor {
    Executor::builder().workers(workers).build().unwrap()
}

/// Calls `test` with an executor of each size, and fails if it hangs.
pub(crate) fn with_workers(sizes: &[usize], test: fn(&Executor)) {
    for &workers in sizes {
        // Shown if the test fails.
        println!("with {workers} workers");
        within_deadline(move || test(&executor(workers)));
    }
}

pub(crate) fn with_any_workers(test: fn(&Executor)) {
    with_workers(&[1, 2, 4, 16], test);
}

/// For tests in which two tasks must run at once.
pub(crate) fn with_several_workers(test: fn(&Executor)) {
    with_workers(&[2, 4, 16], test);
}

/// Adds named tasks in one expression.
pub(crate) trait Named<'env> {
    fn add_named(&mut self, name: &str, add: impl FnOnce(&mut Graph<'env>) -> Task) -> Task;

    /// Gives `task` the body of the one that `add` adds.
    fn give_body(&mut self, task: Task, add: impl FnOnce(&mut Graph<'env>) -> Task) -> Task;

    fn placeholders<const N: usize>(&mut self, names: [&str; N]) -> [Task; N] {
        names.map(|name| self.add_named(name, Graph::placeholder))
    }

    /// Tasks that write their names to `log`.
    fn logging<const N: usize>(&mut self, log: &Log, names: [&str; N]) -> [Task; N] {
        names.map(|name| self.add_named(name, |graph| graph.task(log.writer(name))))
    }

    /// A task that returns the error "broken".
    fn failing(&mut self, name: &str) -> Task {
        self.add_named(name, |graph| graph.try_task(|| Err("broken".into())))
    }
}

impl<'env> Named<'env> for Graph<'env> {
    fn add_named(&mut self, name: &str, add: impl FnOnce(&mut Graph<'env>) -> Task) -> Task {
        let task = add(self);
        self.edit(task).name(name).task()
    }

    fn give_body(&mut self, task: Task, add: impl FnOnce(&mut Graph<'env>) -> Task) -> Task {
        let other = add(self);
        self.edit(task).take_body(other).task()
    }
}

/// A graph of one task, for submitting.
pub(crate) fn graph_of<'env>(body: impl FnMut() + Send + 'env) -> Graph<'env> {
    let mut graph = Graph::new();
    graph.task(body);
    graph
}

/// A test that holds `rounds` times, fails once, and starts over.
pub(crate) fn holds_for(rounds: usize) -> impl FnMut() -> bool + Send {
    let mut calls = 0;
    move || {
        calls += 1;
        calls % (rounds + 1) != 0
    }
}

/// A condition's body that closes a loop of `rounds` rounds: it chooses 0 to go back and 1 to leave.
pub(crate) fn leaves_after(rounds: usize) -> impl FnMut() -> usize + Send {
    let mut again = holds_for(rounds - 1);
    move || usize::from(!again())
}

#[track_caller]
pub(crate) fn assert_mentions(text: impl Display, parts: &[&str]) {
    let text = text.to_string();
    for part in parts {
        assert!(text.contains(part), "`{part}` is missing from: {text}");
    }
}

/// Returns the error, which has this kind and a message with all of `parts`.
#[track_caller]
pub(crate) fn assert_error<T>(result: Result<T, Error>, kind: ErrorKind, parts: &[&str]) -> Error {
    let error = result.map(drop).expect_err("there should be an error");
    assert_eq!(error.kind(), kind, "{error}");
    assert_mentions(&error, parts);
    error
}

#[track_caller]
pub(crate) fn assert_panics<R>(message: &str, code: impl FnOnce() -> R) {
    let Err(payload) = catch_unwind(AssertUnwindSafe(code)) else {
        panic!("there should be a panic with `{message}`");
    };
    match payload.downcast::<String>() {
        Ok(text) => assert_mentions(text, &[message]),
        Err(payload) => assert_mentions(payload.downcast::<&str>().unwrap(), &[message]),
    }
}

/// Shows that no worker was lost: as many tasks as there are workers still run at once.
#[track_caller]
pub(crate) fn assert_all_workers_work(executor: &Executor) {
    let all = Rendezvous::new(executor.workers());
    let mut graph = Graph::new();
    for _ in 0..executor.workers() {
        graph.task(|| all.meet());
    }
    executor.run(&mut graph).unwrap();
}

/// Keeps every worker busy until the gate is opened, so that later work queues up.
pub(crate) fn occupy(executor: &Executor) -> Gate {
    let (all, gate) = (Rendezvous::new(executor.workers() + 1), Gate::default());
    for _ in 0..executor.workers() {
        let (all, gate) = (all.clone(), gate.clone());
        executor.spawn_detached(move || {
            all.meet();
            gate.wait();
        });
    }
    all.meet();
    gate
}

/// Returns when all work of normal priority is over or waits without a worker.
pub(crate) fn settle(executor: &Executor) {
    // Every worker has to find nothing more urgent, and the second round catches what a worker
    // made ready while the others already held their part of the first.
    for _ in 0..2 {
        let all = Rendezvous::new(executor.workers());
        let handles = vec![all; executor.workers()].into_iter().map(|all| {
            let low = executor.build_task().priority(Priority::Low);
            low.spawn(move || all.meet())
        });
        for handle in Vec::from_iter(handles) {
            handle.wait().unwrap();
        }
    }
}

/// Calls `body` as a task of a run.
pub(crate) fn in_task(executor: &Executor, body: impl FnOnce() + Send) -> Result<(), Error> {
    let mut body = Some(body);
    executor.run(&mut graph_of(move || body.take().unwrap()()))
}

/// The names of the tasks that failed, sorted.
pub(crate) fn failed_tasks(error: &Error) -> Vec<&str> {
    let names = error.failures().map(|one| one.task_name().unwrap_or("?"));
    let mut names: Vec<_> = names.collect();
    names.sort_unstable();
    names
}
