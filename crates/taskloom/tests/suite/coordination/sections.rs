//! Permits for a part of a body.

use std::thread;

use taskloom::{ErrorKind, Graph, Semaphore};

use super::{guarded, taken};
use crate::support::*;

/// <https://github.com/taskflow/taskflow/issues/647>
#[test]
fn overlapping_sections_complete_and_exclude_each_other() {
    with_workers(&[1, 2], |executor| {
        let (s, t) = (Semaphore::new(1), Semaphore::new(1));
        let (in_s, in_t) = (Gauge::default(), Gauge::default());
        let mut graph = Graph::new();
        graph.try_task(|| Ok(s.section(|| in_s.during(|| ()))?));
        graph.try_task(|| {
            Ok(Semaphore::section_all([&t, &s], || {
                in_s.during(|| in_t.during(|| ()))
            })?)
        });
        graph.try_task(|| Ok(t.section(|| in_t.during(|| ()))?));
        executor.run_n(&mut graph, 10_000).unwrap();
        assert_eq!((in_s.peak(), in_t.peak()), (1, 1));
    });
}

#[test]
fn a_holder_may_wait_for_other_work_while_tasks_and_threads_queue_up() {
    with_any_workers(|executor| {
        let (semaphore, gauge) = (Semaphore::new(1), Gauge::default());
        let work = || {
            gauge.during(|| {
                executor.join(|| dawdle(0), || dawdle(1));
                executor.submit(graph_of(|| ())).wait().1.unwrap();
            });
        };
        let section = || semaphore.section(work).unwrap();
        let mut graph = guarded(&[&semaphore], work);
        (0..12).for_each(|_| _ = graph.task(section));
        thread::scope(|scope| {
            scope.spawn(section);
            executor.run_n(&mut graph, 2).unwrap();
        });
        assert_eq!((gauge.peak(), semaphore.available()), (1, 1));
    });
}

#[test]
fn nested_sections_do_not_deadlock_with_a_waiter_for_both() {
    with_several_workers(|executor| {
        let (s, t, count) = (Semaphore::new(1), Semaphore::new(1), Count::default());
        let inner = || {
            dawdle(count.get() as u64);
            t.section(count.bumper())
        };
        let mut graph = Graph::new();
        for _ in 0..2 {
            graph.try_task(|| Ok(s.section(inner)??));
            graph.module(guarded(&[&s], || inner().unwrap()));
            graph.module(guarded(&[&s, &t], count.bumper()));
            graph.module(guarded(&[&t], count.bumper()));
        }
        executor.run_n(&mut graph, 50).unwrap();
        assert_eq!(count.get(), 400);
    });
}

#[test]
fn a_panic_or_an_impossible_request_loses_no_permit() {
    let semaphore = Semaphore::new(1);
    assert_panics("broken", || semaphore.section(|| panic!("broken")));
    let twice = Semaphore::section_all([&semaphore, &semaphore], || unreachable!());
    assert_error(twice, ErrorKind::InvalidInput, &["2 permits"]);
    assert_eq!(semaphore.available(), 1);
}

#[test]
fn cancellation_ends_the_wait_for_a_section() {
    with_any_workers(|executor| {
        let (semaphore, started, log) = (taken(), Gate::default(), Log::default());
        let (theirs, start, written) = (semaphore.clone(), started.clone(), log.clone());
        let mut graph = Graph::new();
        graph.try_task(move || {
            start.open();
            Ok(theirs.section(written.writer("section"))?)
        });
        let run = executor.submit(graph);
        started.wait();
        assert_all_workers_work(executor);
        run.cancel();
        assert_eq!(
            assert_error(run.wait().1, ErrorKind::Cancelled, &[])
                .failures()
                .count(),
            0
        );
        semaphore.release().unwrap();
        assert!(semaphore.try_acquire() && log.take().is_empty());
    });
}
