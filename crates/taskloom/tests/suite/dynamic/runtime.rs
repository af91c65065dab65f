//! Tasks that get a context.

use std::sync::Mutex;

use taskloom::{CancelToken, ErrorKind, Graph, RunOptions};

use crate::support::*;

#[test]
fn successors_follow_children_and_grandchildren() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let numbers = graph.slot(vec![0; 100]);
        graph.runtime_task_with(numbers.write(), |runtime, numbers| {
            for (seed, chunk) in (0..).zip(numbers.chunks_mut(10)) {
                runtime.spawn(move |scope| {
                    dawdle(seed);
                    chunk
                        .iter_mut()
                        .for_each(|number| scope.spawn(|_| *number += 1));
                });
            }
        });
        let sum = graph.slot(0);
        let add = (numbers.read(), sum.write());
        graph.task_with(add, |(numbers, sum)| *sum += numbers.iter().sum::<i32>());
        executor.run_n(&mut graph, 3).unwrap();
        assert_eq!(graph[sum], 100 + 200 + 300);
    });
}

#[test]
fn children_get_every_worker_and_each_worker_has_its_own_index() {
    with_any_workers(|executor| {
        let (all, seen) = (Rendezvous::new(executor.workers()), Mutex::new(Vec::new()));
        let mut graph = Graph::new();
        graph.runtime_task(|runtime| {
            assert_eq!(Some(runtime.worker_index()), executor.worker_index());
            for _ in 0..executor.workers() {
                runtime.spawn(|_| {
                    seen.lock().unwrap().extend(executor.worker_index());
                    all.meet();
                });
            }
        });
        executor.run(&mut graph).unwrap();
        seen.lock().unwrap().sort_unstable();
        assert_eq!(*seen.lock().unwrap(), Vec::from_iter(0..executor.workers()));
        assert_eq!(executor.worker_index(), None);
    });
}

#[test]
fn a_body_waits_several_times_and_recovers_from_failures() {
    with_any_workers(|executor| {
        let count = Count::default();
        let mut graph = Graph::new();
        graph.runtime_task(|runtime| {
            for _ in 0..3 {
                (0..10).for_each(|_| runtime.spawn(|_| _ = count.bump()));
                runtime.wait().unwrap();
                assert_eq!(count.take(), 10);
                runtime.try_spawn(|_| Err("broken".into()));
                assert_error(runtime.wait(), ErrorKind::Failed, &["broken"]);
                runtime.spawn(|_| panic!("worse"));
                assert_error(runtime.wait(), ErrorKind::Panicked, &["worse"]);
                assert!(!runtime.is_cancelled());
            }
            runtime.spawn(|_| _ = count.bump());
        });
        executor.run(&mut graph).unwrap();
        assert_eq!(count.get(), 1);
    });
}

#[test]
fn a_child_that_fails_before_the_wait_does_not_stop_the_run() {
    with_several_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let parent = graph.runtime_task(|runtime| {
            runtime.try_spawn(|_| Err("broken".into()));
            eventually(|| runtime.is_cancelled());
            assert_error(runtime.wait(), ErrorKind::Failed, &["broken"]);
        });
        let [after] = graph.logging(&log, ["after"]);
        graph.precede(parent, after);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "after");
    });
}

#[test]
fn a_failure_that_no_wait_returned_fails_the_task() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let parent = graph.runtime_task(|runtime| runtime.try_spawn(|_| Err("broken".into())));
        graph.edit(parent).name("parent");
        let [after] = graph.logging(&log, ["after"]);
        graph.precede(parent, after);
        for options in [RunOptions::new(), RunOptions::new().keep_going(true)] {
            let result = executor.run_with(&mut graph, options);
            let error = assert_error(result, ErrorKind::Failed, &["parent", "broken"]);
            assert_eq!(error.task(), Some(parent));
        }
        assert_eq!(log.take(), "");
    });
}

#[test]
fn a_body_that_panics_outlives_its_running_children_and_drops_the_others() {
    with_several_workers(|executor| {
        let (log, drops, started) = (Log::default(), Drops::default(), Gate::default());
        let mut graph = Graph::new();
        graph.runtime_task::<_, ()>(|runtime| {
            runtime.spawn(|scope| {
                started.open();
                eventually(|| scope.is_cancelled());
                dawdle(0);
                log.write("child");
            });
            started.wait();
            for mut body in (0..50).map(|_| drops.body()) {
                runtime.spawn(move |_| body());
            }
            panic!("broken");
        });
        assert_error(executor.run(&mut graph), ErrorKind::Panicked, &["broken"]);
        assert_eq!((&*log.take(), drops.alive()), ("child", 0));
    });
}

#[test]
fn a_body_runs_a_graph() {
    with_any_workers(|executor| {
        let count = Count::default();
        let mut inner = graph_of(count.bumper());
        inner.runtime_task(|runtime| runtime.spawn(|_| _ = count.bump()));
        let mut graph = Graph::new();
        graph.runtime_task(|runtime| {
            runtime.executor().run_n(&mut inner, 3).unwrap();
            assert_eq!(count.get(), 6);
        });
        executor.run(&mut graph).unwrap();
    });
}

#[test]
fn a_body_schedules_the_branch_that_a_condition_passed_over() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let choose = graph.condition(|| 0);
        let [other, after] = graph.logging(&log, ["other", "after"]);
        let chosen = graph.runtime_task(move |runtime| runtime.schedule(other));
        graph.precede(choose, [chosen, other]);
        graph.precede(other, after);
        executor.run_n(&mut graph, 2).unwrap();
        assert_eq!(log.take(), "other after other after");
    });
}

#[test]
fn scheduling_a_running_task_fails_instead_of_overlapping() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let [itself] = graph.placeholders(["itself"]);
        let body = graph.runtime_task(move |runtime| runtime.schedule(itself));
        graph.edit(itself).take_body(body);
        assert_error(executor.run(&mut graph), ErrorKind::Overlap, &["itself"]);

        // The victim is running, though it holds no worker.
        let never = Signal::default();
        let mut graph = Graph::new();
        let victim = graph.add_named("victim", |graph| never.task(graph));
        graph.runtime_task(move |runtime| runtime.schedule(victim));
        assert_error(executor.run(&mut graph), ErrorKind::Overlap, &["victim"]);
    });
}

#[test]
fn a_scheduled_task_cannot_reach_a_slot_that_is_in_use() {
    with_several_workers(|executor| {
        let mut graph = Graph::new();
        let (slot, later) = (graph.named_slot("data", 0), Mutex::new(None));
        let later = std::sync::Arc::new(later);
        let target = later.clone();
        graph.runtime_task_with(slot.write(), move |runtime, _| {
            runtime.schedule(target.lock().unwrap().unwrap());
            runtime.spawn(|scope| eventually(|| scope.is_cancelled()));
        });
        *later.lock().unwrap() = Some(graph.task_with(slot.write(), |value| *value = 1));
        assert_error(executor.run(&mut graph), ErrorKind::SlotConflict, &["data"]);
        assert_eq!(graph[slot], 0);
    });
}

#[test]
fn scheduling_a_foreign_or_removed_task_is_caught() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let removed = graph.placeholder();
        graph.remove_task(removed);
        for task in [removed, Graph::new().placeholder()] {
            graph.runtime_task(move |runtime| runtime.schedule(task));
        }
        let result = executor.run_with(&mut graph, RunOptions::new().keep_going(true));
        assert_eq!(
            assert_error(result, ErrorKind::Panicked, &[])
                .failures()
                .count(),
            2
        );
    });
}

#[test]
fn a_body_sees_cancellation_and_its_later_children_are_skipped() {
    with_any_workers(|executor| {
        let (token, log) = (CancelToken::new(), Log::default());
        let mut graph = Graph::new();
        graph.runtime_task(|runtime| {
            assert!(!runtime.is_cancelled());
            token.cancel();
            assert!(runtime.is_cancelled());
            runtime.spawn(|_| log.write("first"));
            assert_error(runtime.wait(), ErrorKind::Cancelled, &[]);
            runtime.spawn(|_| log.write("second"));
        });
        let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&token));
        assert_eq!(
            assert_error(result, ErrorKind::Cancelled, &[])
                .failures()
                .count(),
            0
        );
        assert_eq!(log.take(), "");
    });
}

/// <https://github.com/uxlfoundation/oneTBB/issues/406>
#[test]
fn a_failure_wakes_a_blocked_sibling_through_its_hook() {
    with_several_workers(|executor| {
        let (blocked, queue) = (Gate::default(), Gate::default());
        let mut graph = Graph::new();
        graph.subflow(|inner| {
            inner.runtime_task(|runtime| {
                runtime.on_cancel(|| queue.open());
                blocked.open();
                queue.wait();
            });
        });
        let tasks = [graph.task(blocked.waiter()), graph.failing("b")];
        graph.linearize(tasks);
        assert_eq!(failed_tasks(&executor.run(&mut graph).unwrap_err()), ["b"]);
    });
}

#[test]
fn a_hook_ends_with_its_task() {
    with_any_workers(|executor| {
        let (token, drops, log) = (CancelToken::new(), Drops::default(), Log::default());
        let mut graph = Graph::new();
        let first = graph.runtime_task(|runtime| {
            runtime.on_cancel(drops.body());
            runtime.on_cancel(log.writer("hook"));
        });
        let second = graph.task(|| token.cancel());
        graph.precede(first, second);
        let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&token));
        assert_error(result, ErrorKind::Cancelled, &[]);
        assert_eq!((&*log.take(), drops.alive()), ("", 0));
    });
}

#[test]
fn a_bodys_own_error_is_listed_beside_its_childs() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        graph.runtime_task(|runtime| {
            runtime.try_spawn(|_| Err("root cause".into()));
            executor.wait_until(|| runtime.is_cancelled())?;
            Err("gave up".into())
        });
        assert_error(
            executor.run(&mut graph),
            ErrorKind::Failed,
            &["root cause", "gave up"],
        );
    });
}
