//! Cancelling runs by token and by handle.

use std::thread;

use taskloom::{CancelToken, ErrorKind, Graph, RunOptions};

use crate::support::*;

fn on(token: &CancelToken) -> RunOptions<'static> {
    RunOptions::new().cancel_on(token)
}

/// <https://github.com/uxlfoundation/oneTBB/issues/253>
#[test]
fn a_sum_cancelled_midway_says_so_and_then_runs_in_full() {
    with_any_workers(|executor| {
        let token = &CancelToken::new();
        let mut graph = Graph::new();
        let sum = graph.slot(0);
        for n in 1..=1000 {
            graph.task_with(sum.write(), move |sum| {
                *sum += n;
                if n == 500 {
                    token.cancel();
                }
            });
        }
        let error = executor.run_with(&mut graph, on(token)).unwrap_err();
        assert!(error.is_cancelled());
        assert_eq!(error.to_string(), "cancelled");
        assert_eq!((error.failures().count(), graph[sum]), (0, 125_250));

        graph[sum] = 0;
        executor.run(&mut graph).unwrap();
        assert_eq!(graph[sum], 500_500);
    });
}

#[test]
fn a_cancelled_token_lets_nothing_start() {
    with_any_workers(|executor| {
        let (token, count) = (CancelToken::new(), Count::default());
        assert!(!token.is_cancelled());
        token.clone().cancel();
        assert!(token.is_cancelled());
        let handle = executor.submit_with(graph_of(count.bumper()), on(&token));
        let (mut graph, result) = handle.wait();
        assert!(result.unwrap_err().is_cancelled());
        let result = executor.run_with(&mut graph, on(&token).keep_going(true));
        assert!(result.unwrap_err().is_cancelled());
        assert_eq!(count.get(), 0);
    });
}

#[test]
fn cancelling_in_the_last_task_is_not_success() {
    with_any_workers(|executor| {
        let token = CancelToken::new();
        let result = executor.run_with(&mut graph_of(|| token.cancel()), on(&token));
        assert!(result.unwrap_err().is_cancelled());
    });
}

#[test]
fn a_handle_cancels_once_and_lets_the_running_task_finish() {
    with_any_workers(|executor| {
        let (started, gate, log) = (Gate::default(), Gate::default(), Log::default());
        let (inside, mut wait, mut write) = (started.clone(), gate.waiter(), log.writer("first"));
        let mut graph = Graph::new();
        let first = graph.task(move || {
            inside.open();
            wait();
            write();
        });
        let second = graph.logging(&log, ["second"]);
        graph.precede(first, second);
        let handle = executor.submit(graph);
        started.wait();
        assert!(handle.cancel());
        assert!(!handle.cancel());
        assert!(!handle.is_finished());
        gate.open();
        let (graph, result) = handle.wait();
        assert!(result.unwrap_err().is_cancelled());
        assert_eq!(log.take(), "first");

        let handle = executor.submit(graph);
        assert!(handle.wait_timeout(DEADLINE));
        assert!(!handle.cancel());
        handle.wait().1.unwrap();
        assert_eq!(log.take(), "first second");
    });
}

#[test]
fn a_queued_run_is_cancelled_without_starting() {
    with_workers(&[1], |executor| {
        let (meeting, count) = (Rendezvous::new(2), Count::default());
        let blocker = meeting.clone();
        executor.submit(graph_of(move || (0..2).for_each(|_| blocker.meet())));
        meeting.meet();
        let handle = executor.submit(graph_of(count.bumper()));
        assert!(handle.cancel());
        meeting.meet();
        assert!(handle.wait().1.unwrap_err().is_cancelled());
        assert_eq!(count.get(), 0);
    });
}

#[test]
fn one_token_stops_every_kind_of_endless_loop() {
    with_any_workers(|executor| {
        let token = CancelToken::new();
        let handles = Endless::ALL.map(|kind| kind.start(executor, &token));
        token.cancel();
        for handle in handles {
            assert!(handle.wait().1.unwrap_err().is_cancelled());
        }
        assert_all_workers_work(executor);
    });
}

#[test]
fn another_thread_cancels_a_blocking_run() {
    with_any_workers(|executor| {
        let (token, started) = (CancelToken::new(), Gate::default());
        let mut graph = graph_of(|| started.open());
        thread::scope(|scope| {
            scope.spawn(|| {
                started.wait();
                token.cancel();
            });
            let result = executor.run_with(&mut graph, on(&token).until(|| false));
            assert!(result.unwrap_err().is_cancelled());
        });
    });
}

#[test]
fn a_failure_after_cancellation_is_still_listed() {
    with_any_workers(|executor| {
        let token = CancelToken::new();
        let mut graph = Graph::new();
        let task = graph.try_task(|| {
            token.cancel();
            Err("broken".into())
        });
        graph.edit(task).name("A");
        let result = executor.run_with(&mut graph, on(&token));
        let error = assert_error(result, ErrorKind::Cancelled, &["broken"]);
        assert_eq!(failed_tasks(&error), ["A"]);
    });
}

#[test]
fn cancelling_at_any_moment_gives_either_all_tasks_or_an_error() {
    with_any_workers(|executor| {
        let count = Count::default();
        let mut graph = Graph::new();
        let sink = graph.task(count.bumper());
        let fan: Vec<_> = (0..199).map(|_| graph.task(count.bumper())).collect();
        graph.succeed(sink, fan);
        for seed in 0..200 {
            let handle = executor.submit_with(graph, RunOptions::new().times(3));
            dawdle(seed);
            let stopped = handle.cancel();
            let result;
            (graph, result) = handle.wait();
            assert_eq!(result.is_err_and(|error| error.is_cancelled()), stopped);
            let calls = count.take();
            assert!(calls == 600 || (stopped && calls < 600), "{calls} calls");
        }
    });
}

#[test]
fn any_of_several_tokens_cancels_a_run() {
    for cancelled in 0..2 {
        let tokens = [CancelToken::new(), CancelToken::new()];
        tokens[cancelled].cancel();
        let options = RunOptions::new()
            .cancel_on(&tokens[0])
            .cancel_on(&tokens[1]);
        let result = executor(1).run_with(&mut graph_of(|| unreachable!()), options);
        assert_eq!(result.unwrap_err().failures().count(), 0);
    }
}

#[test]
fn a_plain_task_sees_that_its_handle_was_dropped() {
    with_any_workers(|executor| {
        let started = Gate::default();
        let has_started = started.clone();
        let graph = graph_of(move || {
            assert!(!taskloom::is_cancelled());
            has_started.open();
            eventually(taskloom::is_cancelled);
        });
        let run = executor.submit(graph).cancel_on_drop();
        started.wait();
        drop(run);
        executor.wait_for_all().unwrap();
        assert!(!taskloom::is_cancelled());
    });
}
