//! What becomes of permits when a run does not succeed.

use std::time::{Duration, Instant};

use taskloom::{ErrorKind, Graph, RunOptions, Semaphore};

use super::{bracket, guard, guarded, taken};
use crate::support::*;

/// <https://github.com/taskflow/taskflow/issues/732>
#[test]
fn a_failure_between_acquire_and_release_returns_the_permit() {
    with_any_workers(|executor| {
        let semaphore = Semaphore::new(1);
        let mut graph = Graph::new();
        for name in ["a", "b", "c", "d"] {
            let middle = graph.failing(name);
            bracket(&mut graph, middle, &semaphore);
        }
        for _ in 0..10 {
            assert_error(executor.run(&mut graph), ErrorKind::Failed, &["broken"]);
            assert_eq!(semaphore.available(), 1);
            let result = executor.run_with(&mut graph, RunOptions::new().keep_going(true));
            assert_eq!(failed_tasks(&result.unwrap_err()), ["a", "b", "c", "d"]);
            assert_eq!(semaphore.available(), 1);
        }
    });
}

#[test]
fn a_task_that_fails_releases_its_own_permit() {
    with_any_workers(|executor| {
        let semaphore = Semaphore::new(1);
        let mut graph = Graph::new();
        for task in [
            graph.failing("error"),
            graph.task(|| panic!("broken")),
            graph.subflow(|inner| _ = inner.failing("child")),
            graph.runtime_task(|runtime| runtime.try_spawn(|_| Err("broken".into()))),
            graph.future(|| async { Err("broken".into()) }),
            graph.local_task(|| Err("broken".into())),
        ] {
            guard(&mut graph, task, &[&semaphore]);
        }
        let result = executor.run_with(&mut graph, RunOptions::new().keep_going(true));
        assert_eq!(
            (
                result.unwrap_err().failures().count(),
                semaphore.available()
            ),
            (6, 1)
        );
        assert_mentions(executor.run(&mut graph).unwrap_err(), &["broken"]);
        assert_eq!(semaphore.available(), 1);
    });
}

#[test]
fn keeping_going_ends_and_returns_permits_wherever_they_were_acquired() {
    with_any_workers(|executor| {
        for shape in ["subflows", "condition", "runtime", "unreleased", "split"] {
            println!("{shape}");
            let semaphore = Semaphore::new(1);
            let fill = |graph: &mut Graph<'_>| {
                let middle = graph.failing("culprit");
                bracket(graph, middle, &semaphore);
            };
            let acquire = |graph: &mut Graph<'_>| {
                let task = graph.placeholder();
                graph.edit(task).acquire(&semaphore).task()
            };
            let mut graph = Graph::new();
            for _ in 0..3 {
                match shape {
                    "subflows" => _ = graph.subflow(|inner| fill(inner)),
                    "condition" => {
                        fill(&mut graph);
                        graph.condition(|| 0);
                    }
                    "runtime" => {
                        fill(&mut graph);
                        graph.runtime_task(|_| ());
                    }
                    "unreleased" => {
                        let tasks = [acquire(&mut graph), graph.failing("culprit")];
                        graph.linearize(tasks);
                    }
                    _ => {
                        let first = graph.subflow(|inner| _ = acquire(inner));
                        let tasks = [first, graph.failing("culprit"), graph.placeholder()];
                        graph.edit(tasks[2]).release(&semaphore);
                        graph.linearize(tasks);
                    }
                }
            }
            let result = executor.run_with(&mut graph, RunOptions::new().keep_going(true));
            let error = assert_error(result, ErrorKind::Failed, &["culprit"]);
            assert!(
                failed_tasks(&error).iter().all(|&name| name == "culprit"),
                "{error}"
            );
            assert_eq!(semaphore.available(), 1);
        }
    });
}

#[test]
fn a_skipped_release_does_not_give_back_a_permit_that_was_never_acquired() {
    with_any_workers(|executor| {
        let semaphore = taken();
        let mut graph = Graph::new();
        let middle = graph.placeholder();
        bracket(&mut graph, middle, &semaphore);
        let first = graph.predecessors(middle).next().unwrap();
        let culprit = graph.failing("culprit");
        graph.precede(culprit, first);
        for options in [RunOptions::new(), RunOptions::new().keep_going(true)] {
            let error = executor.run_with(&mut graph, options).unwrap_err();
            assert_eq!(
                (failed_tasks(&error), semaphore.available()),
                (vec!["culprit"], 0)
            );
        }
    });
}

#[test]
fn a_failure_does_not_release_again_what_was_released_already() {
    with_any_workers(|executor| {
        for by_hand in [false, true] {
            let semaphore = Semaphore::new(2);
            assert!(by_hand || semaphore.try_acquire());
            let mut graph = Graph::new();
            let tasks = [
                graph.placeholder(),
                graph.placeholder(),
                graph.failing("late"),
            ];
            graph.linearize(tasks);
            graph.edit(tasks[0]).acquire(&semaphore);
            match by_hand {
                true => graph.give_body(tasks[1], |graph| {
                    graph.try_task(|| Ok(semaphore.release()?))
                }),
                false => graph.edit(tasks[1]).release(&semaphore).task(),
            };
            assert_eq!(
                failed_tasks(&executor.run(&mut graph).unwrap_err()),
                ["late"]
            );
            assert_eq!(semaphore.available(), 1 + usize::from(by_hand));
        }
    });
}

/// <https://github.com/taskflow/taskflow/issues/538>
#[test]
fn cancelling_a_holder_lets_another_graph_complete() {
    with_any_workers(|executor| {
        let (semaphore, never) = (Semaphore::new(1), Signal::default());
        let mut graph = Graph::new();
        let middle = never.task(&mut graph);
        bracket(&mut graph, middle, &semaphore);
        let holder = executor.submit(graph);
        eventually(|| never.waiting() == 1);
        let waiter = executor.submit(guarded(&[&semaphore], || ()));
        settle(executor);
        assert!(!waiter.is_finished() && holder.cancel());
        waiter.wait().1.unwrap();
        assert_error(holder.wait().1, ErrorKind::Cancelled, &[]);
        assert_eq!(semaphore.available(), 1);
    });
}

#[test]
fn a_deadline_ends_holders_and_waiters() {
    with_any_workers(|executor| {
        let (semaphore, never) = (Semaphore::new(1), Signal::default());
        let mut graph = Graph::new();
        for _ in 0..3 {
            let middle = never.task(&mut graph);
            bracket(&mut graph, middle, &semaphore);
        }
        let options = RunOptions::new().deadline(Instant::now() + Duration::from_millis(20));
        assert_error(
            executor.run_with(&mut graph, options),
            ErrorKind::TimedOut,
            &[],
        );
        assert!(semaphore.try_acquire());
    });
}

#[test]
fn a_cancelled_waiter_passes_on_the_permit_that_was_due_to_it() {
    with_workers(&[1, 2], |executor| {
        let (semaphore, log) = (taken(), Log::default());
        let [first, second] = ["first", "second"].map(|name| {
            let run = executor.submit(guarded(&[&semaphore], log.writer(name)));
            settle(executor);
            run
        });
        let gate = occupy(executor);
        semaphore.release().unwrap();
        first.cancel();
        gate.open();
        second.wait().1.unwrap();
        assert_error(first.wait().1, ErrorKind::Cancelled, &[]);
        assert_eq!((&*log.take(), semaphore.available()), ("second", 1));
    });
}

#[test]
fn cancelling_at_any_moment_loses_no_permit() {
    with_any_workers(|executor| {
        let (s, t) = (Semaphore::new(2), Semaphore::new(1));
        let mut graph = Graph::new();
        for _ in 0..6 {
            let middle = graph.module(guarded(&[&t], || ()));
            bracket(&mut graph, middle, &s);
        }
        for seed in 0..50 {
            let run = executor.submit_with(graph, RunOptions::new().until(|| false));
            dawdle(seed);
            assert!(run.cancel());
            graph = run.wait().0;
            assert_eq!((s.available(), t.available()), (2, 1));
        }
    });
}

#[test]
fn a_failure_returns_the_permits_of_earlier_passes_and_rounds() {
    with_any_workers(|executor| {
        let (semaphore, count) = (Semaphore::new(5), Count::default());
        let (mut graph, mut more) = (Graph::new(), holds_for(2));
        graph.repeat_while(
            (),
            move |()| more(),
            |body| {
                let task = body.task(|| assert!(count.bump() < 4, "broken"));
                body.edit(task).acquire(&semaphore);
            },
        );
        assert_error(
            executor.run_n(&mut graph, 3),
            ErrorKind::Panicked,
            &["broken"],
        );
        assert_eq!(semaphore.available(), 5);
    });
}

#[test]
fn a_failure_returns_a_permit_that_a_joined_subflow_acquired() {
    with_any_workers(|executor| {
        let semaphore = Semaphore::new(1);
        let mut graph = Graph::new();
        let acquire = graph.subflow(|inner| {
            let task = inner.placeholder();
            inner.edit(task).acquire(&semaphore);
            Ok(inner.join()?)
        });
        let tasks = [acquire, graph.failing("culprit"), graph.placeholder()];
        graph.edit(tasks[2]).release(&semaphore);
        graph.linearize(tasks);
        assert_error(executor.run(&mut graph), ErrorKind::Failed, &["culprit"]);
        assert_eq!(semaphore.available(), 1);
    });
}

#[test]
fn a_failure_does_not_return_a_permit_that_a_joined_subflow_released() {
    with_any_workers(|executor| {
        let semaphore = Semaphore::new(2);
        assert!(semaphore.try_acquire());
        let mut graph = Graph::new();
        let release = graph.subflow(|inner| {
            let task = inner.placeholder();
            inner.edit(task).release(&semaphore);
            Ok(inner.join()?)
        });
        let tasks = [graph.placeholder(), release, graph.failing("culprit")];
        graph.edit(tasks[0]).acquire(&semaphore);
        graph.linearize(tasks);
        assert_error(executor.run(&mut graph), ErrorKind::Failed, &["culprit"]);
        assert_eq!(semaphore.available(), 1);
    });
}

#[test]
fn a_failure_does_not_free_again_a_permit_that_was_released_elsewhere() {
    with_any_workers(|executor| {
        for by_hand in [false, true] {
            let (semaphore, never) = (Semaphore::new(1), Signal::default());
            let mut graph = Graph::new();
            let holder = never.task(&mut graph);
            graph.edit(holder).acquire(&semaphore);
            let run = executor.submit(graph);
            eventually(|| never.waiting() == 1);

            let mut other = Graph::new();
            let release = other.placeholder();
            match by_hand {
                true => {
                    other.give_body(release, |graph| graph.try_task(|| Ok(semaphore.release()?)))
                }
                false => other.edit(release).release(&semaphore).task(),
            };
            executor.run(&mut other).unwrap();
            assert!(semaphore.try_acquire() && run.cancel());
            assert_error(run.wait().1, ErrorKind::Cancelled, &[]);
            assert_eq!(semaphore.available(), 0);
        }
    });
}
