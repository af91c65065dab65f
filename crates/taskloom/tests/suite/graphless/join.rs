//! Forking in two.

use taskloom::Executor;

use crate::support::*;

/// Forks until there are `leaves` calls of `leaf`, and adds up their results.
fn fork(executor: &Executor, leaves: usize, leaf: &(impl Fn() -> usize + Sync)) -> usize {
    if leaves == 1 {
        return leaf();
    }
    let half = |leaves| move || fork(executor, leaves, leaf);
    let (left, right) = executor.join(half(leaves / 2), half(leaves.div_ceil(2)));
    left + right
}

#[test]
fn results_come_back_in_order_and_closures_borrow() {
    with_any_workers(|executor| {
        let (mut left, mut right) = (1, 2);
        let results = executor.join(|| std::mem::take(&mut left), || std::mem::take(&mut right));
        assert_eq!((results, left, right), ((1, 2), 0, 0));
        assert_eq!(fork(executor, 20_000, &|| 1), 20_000);
    });
}

#[test]
fn two_long_bodies_always_use_two_workers() {
    with_several_workers(|executor| {
        let both = Rendezvous::new(2);
        let meet = || _ = executor.join(|| both.meet(), || both.meet());
        for seed in 0..40 {
            meet();
            // Many tiny forks must not teach the workers to stop looking.
            let busy_then_meet = || {
                fork(executor, 2000, &|| 0);
                meet();
                dawdle(seed);
                meet();
            };
            in_task(executor, busy_then_meet).unwrap();
        }
    });
}

#[test]
fn nested_forks_reach_every_worker_and_no_more() {
    with_any_workers(|executor| {
        let (all, gauge) = (Rendezvous::new(executor.workers()), Gauge::default());
        for _ in 0..10 {
            fork(executor, executor.workers(), &|| {
                all.meet();
                0
            });
        }
        fork(executor, 200, &|| {
            gauge.during(|| dawdle(0));
            0
        });
        assert!(gauge.peak() <= executor.workers());
    });
}

#[test]
fn the_first_body_may_wait_for_the_second_with_one_worker() {
    with_any_workers(|executor| {
        let count = Count::default();
        let (waited, _) =
            executor.join(|| executor.wait_until(|| count.get() == 1), || count.bump());
        waited.unwrap();
    });
}

#[test]
fn a_panic_on_either_side_is_passed_on_and_the_other_result_dropped() {
    with_any_workers(|executor| {
        let drops = Drops::default();
        let good = || {
            let token = drops.token();
            move || token
        };
        assert_panics("left", || executor.join(|| panic!("left"), good()));
        assert_panics("right", || executor.join(good(), || panic!("right")));
        assert_panics("left", || {
            executor.join(|| panic!("left"), || panic!("right"))
        });
        assert_eq!(drops.alive(), 0);
        assert_all_workers_work(executor);
    });
}

#[test]
fn a_panic_waits_for_the_other_side() {
    with_several_workers(|executor| {
        let (both, log) = (Rendezvous::new(2), Log::default());
        let fast = || {
            both.meet();
            panic!("broken")
        };
        let slow = || {
            both.meet();
            (0..10).for_each(dawdle);
            log.write("slow");
        };
        assert_panics("broken", || executor.join(fast, slow));
        assert_panics("broken", || executor.join(slow, fast));
        assert_eq!(log.take(), "slow slow");
    });
}

#[test]
fn forks_alternate_between_two_executors() {
    fn count(here: &Executor, there: &Executor, depth: u32) -> u32 {
        let half = || {
            assert!(here.worker_index().is_some());
            if depth == 0 {
                1
            } else {
                count(there, here, depth - 1)
            }
        };
        let (left, right) = here.join(half, half);
        left + right
    }

    with_any_workers(|first| assert_eq!(count(first, &executor(1), 4), 32));
}
