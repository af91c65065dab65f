//! Limits and fairness.

use std::thread;

use taskloom::{CancelToken, ErrorKind, Executor, Graph, RunOptions, Semaphore};

use super::{bracket, guard, guarded, taken};
use crate::support::*;

/// Returns when the task has run or is waiting for its permits.
fn enqueue(executor: &Executor, semaphores: &[&Semaphore], body: impl FnMut() + Send + 'static) {
    executor.submit(guarded(semaphores, body));
    settle(executor);
}

#[test]
fn permits_are_counted_and_cannot_be_made_up() {
    let semaphore = Semaphore::new(2);
    assert_error(
        semaphore.release(),
        ErrorKind::InvalidInput,
        &["2 permits", "too often"],
    );
    assert_eq!(
        [(); 3].map(|()| semaphore.try_acquire()),
        [true, true, false]
    );
    semaphore.clone().release().unwrap();
    assert_eq!(semaphore.available(), 1);

    let mut graph = Graph::new();
    let [extra] = graph.placeholders(["extra"]);
    graph.edit(extra).release(&semaphore);
    assert_mentions(
        executor(1).run_n(&mut graph, 2).unwrap_err(),
        &["extra", "too often"],
    );
    assert_eq!(semaphore.available(), 2);
}

#[test]
fn a_task_that_needs_more_permits_than_exist_is_refused() {
    let (none, one) = (Semaphore::new(0), Semaphore::new(1));
    for semaphores in [&[&none][..], &[&one, &one]] {
        let result = executor(1).run(&mut guarded(semaphores, || ()));
        assert_error(
            result,
            ErrorKind::InvalidInput,
            &["can never run", "permits"],
        );
    }
}

/// <https://github.com/uxlfoundation/oneTBB/issues/1130>
#[test]
fn twenty_graphs_share_two_permits_and_their_other_tasks_proceed() {
    with_any_workers(|executor| {
        let (semaphore, gauge) = (Semaphore::new(2), std::sync::Arc::new(Gauge::default()));
        let (before, after) = (Count::default(), Count::default());
        assert!(semaphore.try_acquire() && semaphore.try_acquire());
        for seed in 0..20 {
            let (mut graph, gauge) = (Graph::new(), gauge.clone());
            let middle = graph.task(move || gauge.during(|| dawdle(seed)));
            guard(&mut graph, middle, &[&semaphore]);
            let tasks = [
                graph.task(before.bumper()),
                middle,
                graph.task(after.bumper()),
            ];
            graph.linearize(tasks);
            executor.submit(graph);
        }
        eventually(|| before.get() == 20);
        assert_all_workers_work(executor);
        assert_eq!(after.get(), 0);
        (0..2).for_each(|_| semaphore.release().unwrap());
        executor.wait_for_all().unwrap();
        assert!(gauge.peak() <= 2);
        assert_eq!((after.get(), semaphore.available()), (20, 2));
    });
}

#[test]
fn every_permit_can_be_in_use_at_once() {
    with_any_workers(|executor| {
        let workers = executor.workers();
        let (semaphore, all) = (Semaphore::new(workers), Rendezvous::new(workers));
        let mut graph = Graph::new();
        for _ in 0..5 * workers {
            let task = graph.task(|| all.meet());
            guard(&mut graph, task, &[&semaphore]);
        }
        executor.run(&mut graph).unwrap();
    });
}

#[test]
fn waiters_are_served_in_the_order_in_which_they_asked() {
    with_workers(&[1, 2, 4], |executor| {
        let (semaphore, log) = (taken(), Log::default());
        let names = ["a", "b", "c", "d", "e", "f"];
        names
            .iter()
            .for_each(|name| enqueue(executor, &[&semaphore], log.writer(name)));
        let gate = occupy(executor);
        semaphore.release().unwrap();
        assert!(!semaphore.try_acquire(), "it is due to a waiter");
        gate.open();
        executor.wait_for_all().unwrap();
        assert_eq!(log.take(), names.join(" "));
    });
}

#[test]
fn a_waiter_for_two_permits_is_not_overtaken_by_a_waiter_for_one() {
    with_workers(&[1, 2], |executor| {
        let (semaphore, log) = (Semaphore::new(2), Log::default());
        assert!(semaphore.try_acquire());
        enqueue(executor, &[&semaphore, &semaphore], log.writer("two"));
        enqueue(executor, &[&semaphore], log.writer("one"));
        semaphore.release().unwrap();
        executor.wait_for_all().unwrap();
        assert_eq!(log.take(), "two one");
    });
}

#[test]
fn a_waiter_for_several_semaphores_holds_none_meanwhile() {
    with_any_workers(|executor| {
        let (free, busy, log) = (Semaphore::new(1), taken(), Log::default());
        enqueue(executor, &[&free, &busy], log.writer("both"));
        assert_eq!(free.available(), 1);
        executor
            .run_n(&mut guarded(&[&free], log.writer("one")), 2)
            .unwrap();
        busy.release().unwrap();
        executor.wait_for_all().unwrap();
        assert_eq!(log.take(), "one one both");
    });
}

#[test]
fn a_waiter_for_two_semaphores_that_are_never_free_together_does_not_starve() {
    with_workers(&[1, 2], |executor| {
        let (semaphores, count) = ([taken(), taken()], Count::default());
        enqueue(executor, &[&semaphores[0], &semaphores[1]], count.bumper());
        let mut held = [true; 2];
        // Each permit is taken back, if that is allowed, before the other is released.
        eventually(|| {
            for (semaphore, held) in semaphores.iter().zip(&mut held) {
                if *held {
                    semaphore.release().unwrap();
                    settle(executor);
                }
                *held = semaphore.try_acquire();
            }
            count.get() == 1
        });
    });
}

#[test]
fn endless_users_do_not_starve_a_waiter_for_several() {
    with_any_workers(|executor| {
        let (s, t, token) = (Semaphore::new(1), Semaphore::new(1), CancelToken::new());
        for semaphore in [&s, &t, &s, &t] {
            let options = RunOptions::new().until(|| false).cancel_on(&token);
            executor.submit_with(guarded(&[semaphore], || dawdle(0)), options);
        }
        executor.run_n(&mut guarded(&[&s, &t], || ()), 10).unwrap();
        token.cancel();
        executor.wait_for_all().unwrap();
        assert_eq!((s.available(), t.available()), (1, 1));
    });
}

/// <https://github.com/taskflow/taskflow/issues/647>
#[test]
fn overlapping_needs_complete_and_exclude_each_other() {
    with_workers(&[2], |executor| {
        let (s, t) = (Semaphore::new(1), Semaphore::new(1));
        let (in_s, in_t) = (Gauge::default(), Gauge::default());
        let mut graph = Graph::new();
        graph.module(guarded(&[&s], || in_s.during(|| ())));
        graph.module(guarded(&[&s, &t], || in_s.during(|| in_t.during(|| ()))));
        graph.module(guarded(&[&t], || in_t.during(|| ())));
        executor.run_n(&mut graph, 10_000).unwrap();
        assert_eq!((in_s.peak(), in_t.peak()), (1, 1));
    });
}

#[test]
fn a_permit_is_held_across_tasks_and_executors() {
    with_any_workers(|first| {
        let (semaphore, log, second) = (Semaphore::new(1), Log::default(), executor(2));
        let run = |executor: &Executor| {
            let mut graph = Graph::new();
            for seed in 0..5 {
                let log = &log;
                let middle = graph.subflow(move |inner| {
                    let [open, close] = inner.logging(log, ["(", ")"]);
                    let work = inner.task(move || dawdle(seed));
                    inner.linearize([open, work, close]);
                });
                bracket(&mut graph, middle, &semaphore);
            }
            executor.run_n(&mut graph, 4).unwrap();
        };
        thread::scope(|scope| {
            _ = [first, &second].map(|executor| scope.spawn(move || run(executor)))
        });
        assert_eq!(log.take(), ["( )"; 40].join(" "));
    });
}

#[test]
fn one_graph_acquires_and_another_releases() {
    with_any_workers(|executor| {
        let semaphore = Semaphore::new(1);
        let [mut acquire, mut release] = [Graph::new(), Graph::new()];
        let tasks = (acquire.placeholder(), release.placeholder());
        acquire.edit(tasks.0).acquire(&semaphore);
        release.edit(tasks.1).release(&semaphore);
        for _ in 0..3 {
            executor.run(&mut acquire).unwrap();
            assert_eq!(semaphore.available(), 0);
            executor.run(&mut release).unwrap();
            assert_eq!(semaphore.available(), 1);
        }
    });
}

#[test]
fn every_kind_of_task_holds_its_permit_until_it_is_over() {
    with_any_workers(|executor| {
        let (semaphore, count) = (Semaphore::new(1), Count::default());
        let check = || {
            assert_eq!(semaphore.available(), 0);
            count.bump();
        };
        let mut graph = Graph::new();
        let mut more = holds_for(1);
        for task in [
            graph.condition(|| {
                check();
                0
            }),
            graph.multi_condition(|| {
                check();
                [0]
            }),
            graph.repeat_while((), move |()| more(), |body| _ = body.task(check)),
            graph.subflow(|inner| _ = inner.task(check)),
            graph.module(graph_of(check)),
            graph.runtime_task(|runtime| runtime.spawn(|_| check())),
            graph.future(|| async { executor.spawn(|| ()).await.map(|()| check()).unwrap() }),
            graph.local_task(check),
        ] {
            guard(&mut graph, task, &[&semaphore]);
        }
        executor.run_n(&mut graph, 5).unwrap();
        assert_eq!((count.get(), semaphore.available()), (40, 1));
    });
}

#[test]
fn twenty_thousand_waiters_are_served() {
    with_workers(&[2], |executor| {
        let (semaphore, count) = (taken(), Count::default());
        let mut graph = Graph::new();
        for _ in 0..20_000 {
            let task = graph.task(count.bumper());
            guard(&mut graph, task, &[&semaphore]);
        }
        let run = executor.submit(graph);
        settle(executor);
        semaphore.release().unwrap();
        run.wait().1.unwrap();
        assert_eq!(count.get(), 20_000);
    });
}

#[test]
fn a_starving_waiter_does_not_block_the_holder_that_it_waits_for() {
    with_workers(&[1, 2], |executor| {
        let (s, t, count) = (Semaphore::new(1), taken(), Count::default());
        enqueue(executor, &[&s, &t], count.bumper());
        // This run passes the waiter on `t` and then, while it holds that, on `s`.
        assert!(s.try_acquire());
        t.release().unwrap();
        settle(executor);
        let mut graph = Graph::new();
        let holder = graph.subflow(|inner| {
            s.release().unwrap();
            let tasks = [(); 3].map(|()| inner.module(guarded(&[&s], count.bumper())));
            inner.linearize(tasks);
        });
        guard(&mut graph, holder, &[&t]);
        executor.run(&mut graph).unwrap();
        executor.wait_for_all().unwrap();
        assert_eq!(count.get(), 4);
    });
}
