//! Runs that do not block, and their handles.

use std::pin::Pin;
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use taskloom::{ErrorKind, Graph, RunHandle, RunOptions};

use crate::support::*;

/// Polls with a waker that opens `gate`.
fn poll(handle: &mut RunHandle, gate: &Gate) -> Poll<<RunHandle as Future>::Output> {
    let waker = Waker::from(Arc::new(gate.clone()));
    Pin::new(handle).poll(&mut Context::from_waker(&waker))
}

/// A graph whose task "A" fails once `gate` is open.
fn failing_after(gate: &Gate) -> Graph<'static> {
    let mut graph = Graph::new();
    let tasks = [graph.task(gate.waiter()), graph.failing("A")];
    graph.linearize(tasks);
    graph
}

#[test]
fn submitting_returns_at_once_and_waiting_gives_the_graph_back() {
    with_any_workers(|executor| {
        let gate = Gate::default();
        let mut graph = graph_of(gate.waiter());
        let n = graph.slot(0);
        graph.task_with(n.write(), |n| *n += 1);
        let handle = executor.submit_with(graph, RunOptions::new().times(5));
        assert!(!handle.is_finished());
        assert!(!handle.wait_timeout(Duration::ZERO));
        assert!(!handle.wait_timeout(Duration::from_millis(2)));
        gate.open();
        assert!(handle.wait_timeout(Duration::MAX));
        assert!(handle.is_finished() && handle.wait_timeout(Duration::ZERO));
        let (graph, result) = handle.wait();
        result.unwrap();
        assert_eq!(graph[n], 5);
    });
}

#[test]
fn a_refused_graph_comes_back_with_the_reason() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let task = graph.placeholder();
        graph.precede(task, task);
        let (mut graph, result) = executor.submit(graph).wait();
        assert_error(result, ErrorKind::Cycle, &[]);
        graph.remove_edge(task, task);
        executor.submit(graph).wait().1.unwrap();
    });
}

#[test]
fn a_handle_is_a_future_that_wakes_its_latest_waker() {
    with_any_workers(|executor| {
        let (gate, woken) = (Gate::default(), Gate::default());
        let mut handle = executor.submit(failing_after(&gate));
        assert!(poll(&mut handle, &Gate::default()).is_pending());
        assert!(poll(&mut handle, &woken).is_pending());
        gate.open();
        woken.wait();
        let Poll::Ready((graph, result)) = poll(&mut handle, &woken) else {
            panic!("woken before the run was finished");
        };
        assert_eq!(graph.len(), 2);
        assert_error(result, ErrorKind::Failed, &["\"A\""]);
        assert_panics("already given its result", || handle.wait());
    });
}

#[test]
fn callbacks_see_every_outcome_once_and_before_the_wait_ends() {
    with_any_workers(|executor| {
        for expected in [None, Some(ErrorKind::Failed), Some(ErrorKind::Cancelled)] {
            let gate = Gate::default();
            let (sender, seen) = mpsc::channel();
            let watch = |handle: RunHandle| {
                let sender = sender.clone();
                handle.on_complete(move |result| {
                    dawdle(0);
                    let kind = result.as_ref().err().map(|error| error.kind());
                    sender.send(kind).unwrap();
                })
            };
            let handle = watch(executor.submit(match expected {
                Some(ErrorKind::Failed) => failing_after(&gate),
                _ => graph_of(gate.waiter()),
            }));
            assert!(seen.try_recv().is_err());
            if expected == Some(ErrorKind::Cancelled) {
                handle.cancel();
            }
            gate.open();
            assert!(handle.wait_timeout(DEADLINE));
            assert!(seen.try_iter().eq([expected]));

            let handle = watch(handle);
            assert!(seen.try_iter().eq([expected]));
            assert_eq!(handle.wait().1.err().map(|error| error.kind()), expected);
        }
    });
}

#[test]
fn a_callback_that_races_with_the_end_of_the_run_is_called_once() {
    with_any_workers(|executor| {
        let count = Count::default();
        for round in 1..=1000 {
            let mut bump = count.bumper();
            let handle = executor.submit(graph_of(|| ()));
            (0..round).for_each(|_| std::hint::spin_loop());
            handle.on_complete(move |_| bump()).wait().1.unwrap();
            assert_eq!(count.get(), round);
        }
    });
}

#[test]
fn waiting_for_all_covers_work_that_tasks_and_callbacks_submit() {
    with_any_workers(|executor| {
        let count = Count::default();
        for seed in 0..50 {
            let (inner, mut once) = (executor.clone(), Some(graph_of(count.bumper())));
            let handle = executor.submit(graph_of(move || {
                dawdle(seed);
                inner.submit(once.take().unwrap());
            }));
            let (inner, graph) = (executor.clone(), graph_of(count.bumper()));
            handle.on_complete(move |_| drop(inner.submit(graph)));
        }
        executor.wait_for_all().unwrap();
        assert_eq!(count.get(), 100);
    });
}

#[test]
fn waiting_for_all_reports_only_failures_that_nobody_saw() {
    with_any_workers(|executor| {
        let gate = Gate::default();
        let submit = || executor.submit(failing_after(&gate));
        let (waited, dropped_late) = (submit(), submit());
        drop(submit());
        drop(submit().on_complete(|_| ()));
        executor.submit(graph_of(gate.waiter())).cancel();
        gate.open();
        assert_eq!(failed_tasks(&executor.wait_for_all().unwrap_err()), ["A"]);
        waited.wait().1.unwrap_err();
        executor.wait_for_all().unwrap();
        drop(dropped_late);
        assert_eq!(failed_tasks(&executor.wait_for_all().unwrap_err()), ["A"]);
    });
}

#[test]
fn unseen_failures_are_kept_up_to_a_limit() {
    with_workers(&[2], |executor| {
        let gate = Gate::default();
        gate.open();
        (0..1030).for_each(|_| drop(executor.submit(failing_after(&gate))));
        let error = executor.wait_for_all().unwrap_err();
        let named = error.failures().filter(|one| one.task_name().is_some());
        assert_eq!(named.count(), 1024);
        assert_mentions(error.failures().last().unwrap(), &["6 more"]);
    });
}

#[test]
fn a_task_cannot_wait_for_all() {
    with_any_workers(|executor| {
        let mut graph = graph_of(|| {
            assert_error(executor.wait_for_all(), ErrorKind::Deadlock, &["itself"]);
        });
        executor.run(&mut graph).unwrap();
    });
}

#[test]
fn dropping_the_executor_waits_for_its_work() {
    within_deadline(|| {
        for workers in [1, 4] {
            let (executor, count) = (executor(workers), Count::default());
            let submit = |seed| {
                let mut graph = graph_of(move || dawdle(seed));
                graph.task(count.bumper());
                executor.submit(graph)
            };
            let handles: Vec<_> = (0..50).map(submit).collect();
            (0..50).map(submit).for_each(std::mem::forget);
            drop(executor);
            assert_eq!(count.get(), 100);
            for handle in handles {
                assert!(!handle.cancel());
                handle.wait().1.unwrap();
            }
        }
    });
}

#[test]
fn a_task_may_drop_the_last_handle_of_its_executor() {
    within_deadline(|| {
        for workers in [1, 4] {
            let (executor, gate, log) = (executor(workers), Gate::default(), Log::default());
            let mut last = Some(executor.clone());
            let mut graph = Graph::new();
            let tasks = [
                graph.task(gate.waiter()),
                graph.task(move || drop(last.take())),
                graph.task(log.writer("after")),
            ];
            graph.linearize(tasks);
            let handle = executor.submit(graph);
            drop(executor);
            gate.open();
            handle.wait().1.unwrap();
            assert_eq!(log.take(), "after");
        }
    });
}

#[test]
fn a_detached_graph_may_own_the_last_handle_of_its_executor() {
    within_deadline(|| {
        let (executor, gate) = (executor(2), Gate::default());
        let (sender, dropped) = mpsc::channel::<()>();
        let mut graph = graph_of(gate.waiter());
        graph.slot((executor.clone(), sender));
        drop(executor.submit(graph));
        drop(executor);
        gate.open();
        assert_eq!(dropped.recv(), Err(mpsc::RecvError));
    });
}
