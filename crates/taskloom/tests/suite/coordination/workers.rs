//! Setting up the executor's threads.

use std::cell::Cell;
use std::hint::black_box;
use std::thread;

use taskloom::{ErrorKind, Executor, ExecutorBuilder, Graph};

use crate::support::*;

#[test]
fn a_task_finds_its_executor_and_other_threads_find_none() {
    with_any_workers(|executor| {
        assert!(Executor::current().is_none());
        in_every_sort_of_task(executor, |executor| {
            let current = Executor::current().unwrap();
            assert_eq!(current.worker_index(), executor.worker_index());
            assert!(current.worker_index().is_some());
        });
    });
}

/// Calls `check` in a task of every sort, and beside a task that has lent its worker.
fn in_every_sort_of_task(executor: &Executor, check: fn(&Executor)) {
    let (all, count) = (Rendezvous::new(executor.workers()), Count::default());
    let mut graph = Graph::new();
    for _ in 0..executor.workers() {
        graph.task(|| {
            all.meet();
            check(executor);
        });
    }
    executor.run(&mut graph).unwrap();
    executor.join(|| check(executor), || check(executor));
    executor.scope(|scope| scope.spawn(|_| check(executor)));
    let lend = || {
        let (inner, mut bump) = (executor.clone(), count.bumper());
        executor.spawn_detached(move || {
            bump();
            check(&inner);
        });
        executor.wait_until(|| count.get() == 1).unwrap();
        check(executor);
    };
    in_task(executor, lend).unwrap();
    executor.wait_for_all().unwrap();
}

fn logging_hooks(log: &Log) -> ExecutorBuilder {
    let (start, stop) = (log.clone(), log.clone());
    let builder = Executor::builder().on_worker_start(move |n| start.write(&format!("start{n}")));
    builder.on_worker_stop(move |n, error| match error {
        None => stop.write(&format!("stop{n}")),
        Some(error) => stop.write(&format!("stop{n}:{:?}", error.kind())),
    })
}

#[test]
fn hooks_surround_each_workers_life_and_a_tasks_panic_does_not_end_it() {
    within_deadline(|| {
        let log = Log::default();
        let executor = logging_hooks(&log).workers(3).build().unwrap();
        assert_eq!(log.take_sorted(), "start0 start1 start2");
        executor.spawn(|| panic!("broken")).wait().unwrap_err();
        drop(executor);
        assert_eq!(log.take_sorted(), "stop0 stop1 stop2");
    });
}

#[test]
fn tasks_run_only_on_threads_that_were_set_up() {
    thread_local!(static READY: Cell<bool> = const { Cell::new(false) });

    within_deadline(|| {
        for workers in [1, 3] {
            let (started, stopped) = (Count::default(), Count::default());
            let (start, stop) = (started.clone(), stopped.clone());
            let builder = Executor::builder()
                .on_worker_start(move |_| {
                    READY.set(true);
                    start.bump();
                })
                .on_worker_stop(move |_, _| _ = stop.bump());
            in_every_sort_of_task(&builder.workers(workers).build().unwrap(), |_| {
                assert!(READY.get())
            });
            eventually(|| stopped.get() == started.get());
        }
    });
}

#[test]
fn a_panic_in_a_start_hook_fails_the_build_and_reaches_the_stop_hook() {
    within_deadline(|| {
        let log = Log::default();
        let builder = logging_hooks(&log).on_worker_start(|n| assert_ne!(n, 1, "bad hook"));
        assert_error(
            builder.workers(2).build(),
            ErrorKind::Panicked,
            &["bad hook"],
        );
        assert_eq!(log.take_sorted(), "stop0 stop1:Panicked");
    });
}

#[test]
fn a_panic_in_a_stop_hook_spares_the_other_workers() {
    within_deadline(|| {
        let count = Count::default();
        let stops = count.clone();
        let builder = Executor::builder().on_worker_stop(move |_, _| panic!("{}", stops.bump()));
        drop(builder.workers(3).build().unwrap());
        assert_eq!(count.get(), 3);
    });
}

#[test]
fn threads_have_their_workers_names() {
    within_deadline(|| {
        for workers in [1, 3] {
            let builder = Executor::builder().thread_name(|n| format!("solver-{n}"));
            in_every_sort_of_task(&builder.workers(workers).build().unwrap(), |_| {
                assert!(thread::current().name().unwrap().starts_with("solver-"));
            });
        }
        let result = Executor::builder().thread_name(|_| "a\0b".into()).build();
        assert_error(result, ErrorKind::InvalidInput, &["name"]);
    });
}

#[test]
fn tasks_have_the_stack_that_was_asked_for() {
    within_deadline(|| {
        let executor = Executor::builder().workers(2).stack_size(64 << 20).build();
        in_every_sort_of_task(&executor.unwrap(), |_| _ = black_box(&mut [0u8; 6 << 20]));
        let result = Executor::builder().stack_size(usize::MAX / 2).build();
        assert_error(result, ErrorKind::System, &["thread"]);
    });
}

#[cfg(target_os = "linux")]
mod pinning {
    use super::*;

    /// The CPUs that this thread may use.
    fn allowed() -> Vec<usize> {
        let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
        let list = status
            .lines()
            .find_map(|line| line.strip_prefix("Cpus_allowed_list:"));
        let ranges = list.unwrap().trim().split(',').map(|range| {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            first.parse().unwrap()..=last.parse().unwrap()
        });
        ranges.flatten().collect()
    }

    #[test]
    fn workers_are_pinned_before_their_hooks_and_tasks() {
        thread_local!(static CPUS: Cell<[usize; 2]> = const { Cell::new([0; 2]) });

        within_deadline(|| {
            let before = allowed();
            let cpus = [before[before.len() - 1], before[0]];
            assert_eq!(Executor::builder().pin(cpus).build().unwrap().workers(), 2);
            let builder = Executor::builder().pin(cpus).on_worker_start(move |n| {
                assert_eq!(allowed(), [cpus[n % 2]]);
                CPUS.set(cpus);
            });
            let executor = builder.workers(3).build().unwrap();
            for _ in 0..10 {
                in_every_sort_of_task(&executor, |executor| {
                    assert_eq!(
                        allowed(),
                        [CPUS.get()[executor.worker_index().unwrap() % 2]]
                    );
                });
            }
            assert_eq!(allowed(), before);
        });
    }

    #[test]
    fn pinning_to_the_usable_cpus_gives_each_a_worker() {
        let executor = Executor::builder().pin_to_usable_cpus().build().unwrap();
        assert_eq!(executor.workers(), allowed().len());
        assert_eq!(executor.spawn(|| allowed().len()).wait().unwrap(), 1);
    }

    #[test]
    fn a_cpu_outside_the_allowed_set_is_an_error() {
        let allowed = allowed();
        for cpu in [allowed[allowed.len() - 1] + 1, 1 << 20, usize::MAX] {
            let result = Executor::builder().pin([allowed[0], cpu]).build();
            assert_error(result, ErrorKind::InvalidInput, &[&cpu.to_string()]);
        }
        assert_error(
            Executor::builder().pin([]).build(),
            ErrorKind::InvalidInput,
            &["CPU"],
        );
    }
}

#[test]
fn a_wait_ends_though_the_start_hook_of_its_stand_in_panics() {
    within_deadline(|| {
        let starts = Count::default();
        let builder =
            Executor::builder().on_worker_start(move |_| assert_eq!(starts.bump(), 1, "bad hook"));
        let executor = builder.workers(1).build().unwrap();
        let waits = || executor.submit(graph_of(|| ())).wait().1.unwrap();
        in_task(&executor, waits).unwrap();
        assert_error(executor.wait_for_all(), ErrorKind::Panicked, &["bad hook"]);
    });
}
