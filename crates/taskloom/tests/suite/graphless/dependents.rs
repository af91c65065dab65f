//! Tasks that are spawned to run after others.

use taskloom::{ErrorKind, JoinHandle};

use crate::support::*;

#[test]
fn a_dependent_follows_finished_unfinished_and_repeated_handles() {
    with_any_workers(|executor| {
        let (log, other) = (Log::default(), crate::support::executor(1));
        let finished = executor.spawn(log.writer("finished"));
        assert!(finished.wait_timeout(DEADLINE));
        let gate = occupy(&other);
        let foreign = other.spawn(log.writer("foreign"));
        let builder = executor.build_task().after(&finished).after(&foreign);
        let (own, mut write) = (executor.clone(), log.writer("dependent"));
        let dependent = builder.after(&foreign).spawn(move || {
            write();
            own.worker_index()
        });
        drop((finished, foreign));

        assert_all_workers_work(executor);
        assert!(!dependent.is_finished());
        gate.open();
        assert!(dependent.wait().unwrap().is_some());
        assert_eq!(log.take(), "finished foreign dependent");
    });
}

#[test]
fn dropping_an_executor_waits_for_a_task_that_depends_on_another_executor() {
    with_workers(&[1, 2], |first| {
        let (second, count) = (executor(1), Count::default());
        let slow = first.spawn(|| (0..20).for_each(dawdle));
        second.build_task().after(&slow).spawn(count.bumper());
        drop(second);
        assert_eq!(count.get(), 1);
    });
}

#[test]
fn random_dependencies_across_executors_are_respected() {
    with_any_workers(|first| {
        let (second, mut rng) = (executor(2), fastrand::Rng::with_seed(1));
        let mut tasks: Vec<(JoinHandle<()>, Count)> = Vec::new();
        for n in 0..2000 {
            let mut builder = [first, &second][rng.usize(..2)].build_task();
            let (mut earlier, own) = (Vec::new(), Count::default());
            for _ in 0..rng.usize(..4).min(n) {
                let (handle, calls) = &tasks[rng.usize(n.saturating_sub(10)..n)];
                builder = builder.after(handle);
                earlier.push(calls.clone());
            }
            let mut bump = own.bumper();
            let handle = builder.spawn(move || {
                assert!(earlier.iter().all(|calls| calls.get() == 1));
                bump();
            });
            tasks.push((handle, own));
        }
        for (handle, calls) in tasks {
            handle.wait().unwrap();
            assert_eq!(calls.get(), 1);
        }
    });
}

#[test]
fn a_panic_or_cancellation_skips_dependents_and_an_err_does_not() {
    with_any_workers(|executor| {
        let drops = Drops::default();
        let gate = occupy(executor);
        let panicked = executor.spawn(|| panic!("broken"));
        let (cancelled, refused) = (executor.spawn(|| ()), executor.spawn(|| Err::<(), _>("no")));
        assert!(cancelled.cancel());
        let after = |handle| {
            executor
                .build_task()
                .name("later")
                .after(handle)
                .spawn(drops.body())
        };
        let early = [after(&panicked), after(&cancelled)];
        let indirect = after(&early[0]);
        let unaffected = executor.build_task().after(&refused).spawn(|| 7);
        gate.open();
        assert_eq!(unaffected.wait().unwrap(), 7);
        assert!(panicked.wait_timeout(DEADLINE));
        let late = after(&panicked);
        for skipped in early.into_iter().chain([indirect, late]) {
            assert_error(skipped.wait(), ErrorKind::Cancelled, &["later"]);
        }
        assert_error(panicked.wait(), ErrorKind::Panicked, &["broken"]);
        executor.wait_for_all().unwrap();
        assert_eq!(drops.alive(), 0);
    });
}

#[test]
fn a_task_waits_for_a_dependent_that_is_not_ready() {
    with_any_workers(|executor| {
        let waits = || {
            let first = executor.spawn(|| 6);
            let second = executor.build_task().after(&first);
            assert_eq!(
                second.spawn(|| first.wait().unwrap() + 1).wait().unwrap(),
                7
            );
        };
        in_task(executor, waits).unwrap();
    });
}

/// <https://github.com/taskflow/taskflow/issues/696>
#[test]
fn a_long_chain_of_tasks_that_own_their_predecessors_is_dropped_cleanly() {
    with_workers(&[2], |executor| {
        for (length, skipped) in [(1_000_000, false), (100_000, true)] {
            let (gate, count) = (occupy(executor), Count::default());
            let mut last = executor.spawn(|| ());
            assert!(!skipped || last.cancel());
            for _ in 0..length {
                let (builder, mut bump) = (executor.build_task().after(&last), count.bumper());
                last = builder.spawn(move || {
                    let _owned = &last;
                    bump();
                });
            }
            drop(last);
            gate.open();
            executor.wait_for_all().unwrap();
            assert_eq!(count.get(), if skipped { 0 } else { length });
        }
    });
}
