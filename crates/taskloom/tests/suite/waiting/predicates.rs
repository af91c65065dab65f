//! Waiting until a condition holds.

use taskloom::{ErrorKind, Graph};

use crate::support::*;

#[test]
fn more_tasks_than_workers_wait_for_each_other() {
    with_any_workers(|executor| {
        let (arrived, gauge) = (Count::default(), Gauge::default());
        let mut graph = Graph::new();
        for _ in 0..40 {
            graph.try_task(|| {
                arrived.bump();
                executor.wait_until(|| arrived.get() == 40)?;
                gauge.during(|| dawdle(0));
                Ok(())
            });
        }
        executor.run(&mut graph).unwrap();
        assert!(gauge.peak() <= executor.workers());
    });
}

#[test]
fn a_thread_outside_waits_too() {
    with_any_workers(|executor| {
        let count = Count::default();
        (0..100).for_each(|_| executor.spawn_detached(count.bumper()));
        executor.wait_until(|| count.get() == 100).unwrap();
        assert_eq!(count.get(), 100);
    });
}

#[test]
fn a_siblings_failure_ends_the_wait() {
    with_any_workers(|executor| {
        let started = Signal::default();
        let mut graph = Graph::new();
        graph.try_task(|| {
            started.send();
            Ok(executor.wait_until(|| false)?)
        });
        let tasks = [started.task(&mut graph), graph.failing("culprit")];
        graph.linearize(tasks);
        assert_eq!(
            failed_tasks(&executor.run(&mut graph).unwrap_err()),
            ["culprit"]
        );
    });
}

#[test]
fn a_panic_in_the_condition_loses_no_worker() {
    with_any_workers(|executor| {
        let count = Count::default();
        let condition = || {
            assert!(count.bump() < 30, "broken");
            false
        };
        let result = in_task(executor, || executor.wait_until(condition).unwrap());
        assert_error(result, ErrorKind::Panicked, &["broken"]);
        assert_all_workers_work(executor);
    });
}
