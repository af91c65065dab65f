//! Single tasks, with or without a handle.

use std::time::Duration;

use taskloom::{CancelToken, ErrorKind, RunOptions};

use crate::support::*;

#[test]
fn a_handle_gives_the_result_once_the_task_has_finished() {
    with_any_workers(|executor| {
        let (started, gate) = (Rendezvous::new(2), Gate::default());
        let (start, mut wait) = (started.clone(), gate.waiter());
        let handle = executor.spawn(move || {
            start.meet();
            wait();
            "done"
        });
        started.meet();
        assert!(!handle.is_finished() && !handle.wait_timeout(Duration::from_millis(1)));
        assert!(!handle.cancel());
        gate.open();
        assert!(handle.wait_timeout(Duration::MAX) && handle.is_finished());
        assert_eq!(handle.wait().unwrap(), "done");
    });
}

/// <https://github.com/taskflow/taskflow/issues/575>
#[test]
fn tasks_spawn_and_wait_three_levels_deep() {
    fn level(executor: taskloom::Executor, depth: u32) -> u32 {
        let inner = executor.clone();
        let body = move || {
            if depth == 1 {
                7
            } else {
                level(inner, depth - 1)
            }
        };
        executor.spawn(body).wait().unwrap()
    }

    with_any_workers(|executor| assert_eq!(level(executor.clone(), 3), 7));
}

#[test]
fn a_panic_goes_to_the_handle_or_else_to_wait_for_all() {
    with_any_workers(|executor| {
        let named = executor.build_task().name("fetch").spawn(|| panic!("seen"));
        let error = assert_error(named.wait(), ErrorKind::Panicked, &["fetch", "seen"]);
        assert_eq!(error.task_name(), Some("fetch"));
        assert!(error.try_into_panic().unwrap().is::<&str>());
        executor.wait_for_all().unwrap();

        executor.spawn_detached(|| panic!("detached"));
        drop(executor.spawn(|| panic!("dropped early")));
        let late = executor.spawn(|| panic!("dropped late"));
        assert!(late.wait_timeout(DEADLINE));
        drop(late);
        let parts = ["detached", "dropped early", "dropped late"];
        assert_error(executor.wait_for_all(), ErrorKind::Panicked, &parts);
        assert_all_workers_work(executor);
    });
}

#[test]
fn bodies_and_results_are_dropped_once() {
    with_any_workers(|executor| {
        let drops = Drops::default();
        let spawn = || {
            let token = drops.token();
            executor.spawn(move || token)
        };
        let gate = occupy(executor);
        let (waited, kept, cancelled) = (spawn(), spawn(), spawn());
        drop(spawn());
        executor.spawn_detached(drops.body());
        assert!(cancelled.cancel());
        gate.open();
        drop(waited.wait().unwrap());
        assert_error(cancelled.wait(), ErrorKind::Cancelled, &[]);
        executor.wait_for_all().unwrap();
        assert_eq!(drops.alive(), 1);
        drop(kept);
        assert_eq!(drops.alive(), 0);
    });
}

#[test]
fn a_panic_in_dropping_an_unwanted_result_spares_the_worker() {
    with_any_workers(|executor| {
        let gate = occupy(executor);
        drop(executor.spawn(|| PanicOnDrop));
        gate.open();
        assert_error(executor.wait_for_all(), ErrorKind::Panicked, &["bad drop"]);
        assert_all_workers_work(executor);
    });
}

#[test]
fn closures_of_any_size_and_alignment_arrive_intact() {
    #[repr(align(256))]
    struct Aligned(u8);

    with_any_workers(|executor| {
        let count = Count::default();
        for n in 0..200 {
            let (large, aligned, count) = ([n; 5000], Aligned(n), count.clone());
            executor.spawn_detached(move || assert_eq!(large, [n; 5000]));
            executor.spawn_detached(move || {
                let aligned = &aligned;
                assert_eq!(
                    (aligned.0, std::ptr::from_ref(aligned).addr() % 256),
                    (n, 0)
                );
                count.bump();
            });
        }
        executor.wait_for_all().unwrap();
        assert_eq!(count.get(), 200);
    });
}

#[test]
fn dropping_the_executor_waits_for_tasks_and_handles_outlive_it() {
    within_deadline(|| {
        let (executor, count) = (executor(2), Count::default());
        (0..5000).for_each(|_| executor.spawn_detached(count.bumper()));
        let handle = executor.spawn(|| 7);
        drop(executor);
        assert_eq!((count.get(), handle.wait().unwrap()), (5000, 7));
    });
}

#[test]
fn cancelling_a_run_does_not_reach_what_its_tasks_spawned() {
    with_any_workers(|executor| {
        let (token, count) = (CancelToken::new(), Count::default());
        let mut graph = graph_of(|| {
            token.cancel();
            let (inner, count) = (executor.clone(), count.clone());
            let task =
                executor.spawn(move || inner.scope(|scope| scope.spawn(|_| _ = count.bump())));
            task.wait().unwrap();
        });
        let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&token));
        assert_eq!(
            (result.unwrap_err().failures().count(), count.get()),
            (0, 1)
        );
    });
}
