//! One graph that several places use in turn.

use std::thread;

use taskloom::{CancelToken, ErrorKind, Graph, RunOptions, SharedGraph, Slot};

use crate::support::*;

/// Adds two to its slot, and fails if another pass comes between the steps.
fn counter() -> (SharedGraph<'static>, Slot<u64>) {
    let mut graph = Graph::new();
    let count = graph.slot(0);
    for step in 0..2 {
        graph.task_with(count.write(), move |count| {
            assert_eq!(*count % 2, step);
            if *count % 7 == 0 {
                dawdle(*count);
            }
            *count += 1;
        });
    }
    (SharedGraph::new(graph).unwrap(), count)
}

fn user_of(shared: &SharedGraph<'static>) -> Graph<'static> {
    let mut graph = Graph::new();
    graph.shared_module(shared);
    graph
}

/// <https://github.com/taskflow/taskflow/issues/435>
#[test]
fn two_tasks_run_one_shared_chain() {
    with_any_workers(|executor| {
        let (shared, count) = counter();
        let mut graph = Graph::new();
        for _ in 0..2 {
            graph.try_task(|| Ok(executor.run(&mut *shared.lock()?)?));
        }
        executor.run(&mut graph).unwrap();
        assert_eq!(shared.lock().unwrap()[count], 4);
    });
}

#[test]
fn modules_submissions_and_locks_on_two_executors_never_overlap() {
    with_any_workers(|first| {
        let ((shared, count), second) = (counter(), executor(2));
        thread::scope(|scope| {
            for executor in [first, &second] {
                scope.spawn(|| {
                    let mut graph = user_of(&shared);
                    graph.shared_module(&shared);
                    graph.subflow(|inner| _ = inner.shared_module(&shared));
                    graph.try_task(|| Ok(executor.run(&mut *shared.lock()?)?));
                    executor.run_n(&mut graph, 20).unwrap();
                });
                scope.spawn(|| {
                    for _ in 0..20 {
                        let run = executor.submit_shared(&shared, RunOptions::new());
                        executor.run(&mut shared.lock().unwrap()).unwrap();
                        run.wait().1.unwrap();
                    }
                });
            }
        });
        assert_eq!(shared.lock().unwrap()[count], 2 * 2 * 20 * 6);
    });
}

#[test]
fn submissions_run_in_order_and_keep_their_turn_over_all_passes() {
    with_any_workers(|executor| {
        let (log, (shared, _)) = (Log::default(), counter());
        let guard = shared.lock().unwrap();
        for n in 0..30 {
            let (mut write, mut more) = (log.writer(&n.to_string()), holds_for(2));
            let done = move || {
                write();
                !more()
            };
            executor.submit_shared(&shared, RunOptions::new().until(done));
        }
        assert_all_workers_work(executor);
        assert_eq!(log.take(), "");
        drop(guard);
        executor.wait_for_all().unwrap();
        let expected = Vec::from_iter((0..30).map(|n| format!("{n} {n} {n}")));
        assert_eq!(log.take(), expected.join(" "));
    });
}

#[test]
fn a_long_queue_is_served_without_recursion() {
    with_workers(&[1, 2], |executor| {
        let count = Count::default();
        let shared = SharedGraph::new(graph_of(count.bumper())).unwrap();
        let guard = shared.lock().unwrap();
        for n in 0..20_000 {
            let run = executor.submit_shared(&shared, RunOptions::new());
            assert!(n < 10_000 || run.cancel());
        }
        drop(guard);
        executor.wait_for_all().unwrap();
        assert_eq!(count.get(), 10_000);
    });
}

#[test]
fn a_waiter_that_is_cancelled_ends_without_its_turn() {
    with_any_workers(|executor| {
        let ((shared, count), token) = (counter(), CancelToken::new());
        let options = || RunOptions::new().cancel_on(&token);
        let (guard, other) = (shared.lock().unwrap(), shared.clone());
        let submitted = executor.submit_shared(&shared, options());
        let module = executor.submit_with(user_of(&shared), options());
        let locker = graph_of(move || _ = assert_error(other.lock(), ErrorKind::Cancelled, &[]));
        let locker = executor.submit_with(locker, options());
        let last = executor.submit(user_of(&shared));
        assert_all_workers_work(executor);
        token.cancel();
        for result in [submitted.wait().1, module.wait().1, locker.wait().1] {
            assert_eq!(
                assert_error(result, ErrorKind::Cancelled, &[])
                    .failures()
                    .count(),
                0
            );
        }
        drop(guard);
        last.wait().1.unwrap();
        assert_eq!(shared.lock().unwrap()[count], 2);
    });
}

#[test]
fn a_failure_passes_the_turn_on() {
    with_any_workers(|executor| {
        let mut inner = Graph::new();
        inner.failing("culprit");
        let shared = SharedGraph::new(inner).unwrap();
        let mut graph = user_of(&shared);
        graph.shared_module(&shared);
        assert_error(executor.run(&mut graph), ErrorKind::Failed, &["culprit"]);
        let result = executor.run_with(&mut graph, RunOptions::new().keep_going(true));
        assert_eq!(failed_tasks(&result.unwrap_err()), ["culprit"; 2]);
        shared.lock().unwrap().clear();
        executor.run(&mut graph).unwrap();
    });
}

#[test]
fn a_graph_that_contains_itself_fails_instead_of_hanging() {
    with_any_workers(|executor| {
        for route in ["direct", "subflow", "other", "replaced"] {
            let shared = SharedGraph::new(Graph::new()).unwrap();
            let (own, other) = (shared.clone(), SharedGraph::new(user_of(&shared)).unwrap());
            let mut guard = shared.lock().unwrap();
            match route {
                "direct" => guard.shared_module(&own),
                "subflow" => guard.subflow(move |inner| _ = inner.shared_module(&own)),
                "other" => guard.shared_module(&other),
                _ => {
                    *guard = Graph::new();
                    guard.shared_module(&own)
                }
            };
            println!("{route}, locked");
            assert_error(
                executor.run(&mut guard),
                ErrorKind::Deadlock,
                &["contains itself"],
            );
            drop(guard);
            println!("{route}");
            let submitted = executor.submit_shared(&shared, RunOptions::new()).wait().1;
            for result in [submitted, executor.run(&mut user_of(&shared))] {
                assert_error(result, ErrorKind::Deadlock, &["contains itself"]);
            }
            assert_mentions(user_of(&shared).dot(), &["box3d"]);
            shared.lock().unwrap().clear();
        }
    });
}

#[test]
fn locking_twice_and_sharing_a_wrong_graph_are_errors() {
    within_deadline(|| {
        let (shared, _) = counter();
        let mut guard = shared.lock().unwrap();
        assert_error(shared.lock(), ErrorKind::Deadlock, &["already locked"]);
        let [a, b] = guard.placeholders(["a", "b"]);
        guard.linearize([a, b, a]);
        drop(guard);
        assert_error(
            executor(1).run(&mut user_of(&shared)),
            ErrorKind::Cycle,
            &["\"a\""],
        );
        let wrong = std::mem::take(&mut *shared.lock().unwrap());
        assert_error(SharedGraph::new(wrong), ErrorKind::Cycle, &["\"a\""]);
    });
}

#[test]
fn a_shared_graph_lives_as_long_as_its_last_user() {
    with_any_workers(|executor| {
        let drops = Drops::default();
        let shared = SharedGraph::new(graph_of(drops.body())).unwrap();
        let mut graph = user_of(&SharedGraph::new(user_of(&shared)).unwrap());
        executor.submit_shared(&shared, RunOptions::new());
        drop(shared);
        executor.run(&mut graph).unwrap();
        executor.wait_for_all().unwrap();
        assert_eq!(drops.alive(), 1);
        drop(graph);
        assert_eq!(drops.alive(), 0);
    });
}

#[test]
fn shared_graphs_nest_up_to_their_limit() {
    with_workers(&[2], |executor| {
        let count = Count::default();
        let wrap = |inner, _| user_of(&SharedGraph::new(inner).unwrap());
        let mut graph = (0..1024).fold(graph_of(count.bumper()), wrap);
        executor.run(&mut graph).unwrap();
        assert_eq!(count.get(), 1);
        assert_panics("1024", || wrap(graph, 0));
    });
}
