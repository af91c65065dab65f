//! Values that are leaked instead of dropped.

use std::mem;
use std::time::{Duration, Instant};

use taskloom::{ErrorKind, Graph, RunOptions, SharedGraph};

use crate::support::*;

#[test]
fn a_forgotten_guard_keeps_its_turn_and_waiters_can_be_stopped() {
    with_any_workers(|executor| {
        let runs = Count::default();
        let shared = SharedGraph::new(graph_of(runs.bumper())).unwrap();
        mem::forget(shared.lock().unwrap());

        let mut outer = Graph::new();
        outer.shared_module(&shared);
        let soon = RunOptions::new().deadline(Instant::now() + Duration::from_millis(2));
        assert_error(
            executor.run_with(&mut outer, soon),
            ErrorKind::TimedOut,
            &[],
        );
        let submitted = executor.submit_shared(&shared, RunOptions::new());
        assert!(submitted.cancel());
        assert_error(submitted.wait().1, ErrorKind::Cancelled, &[]);
        assert_eq!(runs.get(), 0);
    });
}

#[test]
fn a_subflows_forgotten_graph_never_runs_and_frees_the_slots_that_it_borrows() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let text = graph.slot(String::new());
        graph.subflow_with(text.write(), |subflow, text| {
            subflow.task(|| text.push_str("forgotten"));
            mem::forget(mem::take(&mut **subflow));
        });
        graph.task_with(text.write(), |text| *text = format!("{text}x"));
        executor.run_n(&mut graph, 3).unwrap();
        assert_eq!(graph[text], "xxx");
    });
}

#[test]
fn forgotten_handles_hold_up_neither_their_tasks_nor_the_executor() {
    within_deadline(|| {
        let (executor, runs) = (executor(2), Count::default());
        let gate = occupy(&executor);
        let first = executor.spawn(runs.bumper());
        mem::forget(executor.build_task().after(&first));
        mem::forget(executor.build_task().after(&first).spawn(runs.bumper()));
        mem::forget(first);
        gate.open();
        drop(executor);
        assert_eq!(runs.get(), 2);
    });
}
