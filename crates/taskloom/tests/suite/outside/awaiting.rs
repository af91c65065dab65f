//! Handles in an async runtime.

use std::time::Duration;

use taskloom::{ErrorKind, Graph, RunOptions, SharedGraph};

use crate::support::*;

fn tokio_runtime() -> tokio::runtime::Runtime {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    builder.enable_time().build().unwrap()
}

#[test]
fn every_handle_is_awaited_without_blocking_the_runtime() {
    with_any_workers(|executor| {
        let (count, gate) = (Count::default(), occupy(executor));
        let shared = SharedGraph::new(graph_of(count.bumper())).unwrap();
        let (task, broken) = (executor.spawn(|| 7), executor.spawn(|| panic!("broken")));
        let dependent = executor.build_task().after(&task).spawn(|| 8);
        let run = executor.submit(graph_of(count.bumper()));
        let turn = executor.submit_shared(&shared, RunOptions::new());
        tokio_runtime().block_on(async {
            let tasks = [tokio::spawn(task), tokio::spawn(dependent)];
            let (broken, run, turn) = (tokio::spawn(broken), tokio::spawn(run), tokio::spawn(turn));
            tokio::spawn(async move { gate.open() });
            for (task, value) in tasks.into_iter().zip([7, 8]) {
                assert_eq!(task.await.unwrap().unwrap(), value);
            }
            assert_error(broken.await.unwrap(), ErrorKind::Panicked, &["broken"]);
            run.await.unwrap().1.unwrap();
            turn.await.unwrap().1.unwrap();
        });
        assert_eq!(count.get(), 2);
    });
}

#[test]
fn a_handle_that_timed_out_in_tokio_can_still_be_waited_for() {
    with_any_workers(|executor| {
        let gate = occupy(executor);
        let mut task = executor.spawn(|| 7);
        let attempt = async { tokio::time::timeout(Duration::from_millis(1), &mut task).await };
        assert!(tokio_runtime().block_on(attempt).is_err());
        gate.open();
        assert_eq!(task.wait().unwrap(), 7);
    });
}

#[test]
fn a_task_awaits_a_timer_of_tokio() {
    with_any_workers(|executor| {
        let (runtime, log) = (tokio_runtime(), Log::default());
        let (tokio, theirs) = (runtime.handle().clone(), log.clone());
        let mut graph = Graph::new();
        let sleep = graph.future(move || {
            let (_context, mut write) = (tokio.enter(), theirs.writer("slept"));
            let timer = tokio::time::sleep(Duration::from_millis(1));
            async move {
                timer.await;
                write();
            }
        });
        let [after] = graph.logging(&log, ["after"]);
        graph.precede(sleep, after);
        runtime.block_on(executor.submit(graph)).1.unwrap();
        assert_eq!(log.take(), "slept after");
    });
}
