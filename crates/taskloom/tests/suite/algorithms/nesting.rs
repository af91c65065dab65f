//! Algorithms inside other work, and other work inside them.

use std::sync::Mutex;
use std::thread;

use taskloom::{Executor, Graph, Parallel, Partitioner, Scan};

use super::PARTITIONERS;
use crate::support::{
    Count, Gauge, dawdle, executor, with_any_workers, with_workers, within_deadline,
};

fn sum_below(parallel: Parallel<'_>, end: u64) -> u64 {
    parallel.map_reduce(0..end, 0, |n| n, |a, b| a + b).unwrap()
}

#[test]
fn items_that_hold_one_lock_can_each_sum_in_parallel() {
    with_any_workers(|executor| {
        for partitioner in [
            Partitioner::Adaptive,
            Partitioner::Static(0),
            Partitioner::Dynamic(7),
        ] {
            let (parallel, sums) = (
                executor.parallel().partitioner(partitioner),
                Mutex::new(vec![]),
            );
            let body = |_| {
                let mut sums = sums.lock().unwrap();
                sums.push(sum_below(parallel, 1000));
            };
            parallel.for_each(0..100, body).unwrap();
            assert_eq!(*sums.lock().unwrap(), [499_500; 100]);
        }
    });
}

#[test]
fn reductions_nest_widely_and_deeply() {
    fn leaves(parallel: Parallel<'_>, width: u32, depth: u32) -> u32 {
        let below = |_| leaves(parallel, width, depth - 1);
        match depth {
            0 => 1,
            _ => parallel
                .map_reduce(0..width, 0, below, |a, b| a + b)
                .unwrap(),
        }
    }
    with_any_workers(|executor| {
        for partitioner in PARTITIONERS {
            assert_eq!(
                leaves(executor.parallel().partitioner(partitioner), 9, 3),
                729
            );
        }
        // Deeper than one thread's stack allows.
        assert_eq!(leaves(executor.parallel(), 1, 3000), 1);
    });
}

#[test]
fn algorithms_run_inside_every_kind_of_task() {
    with_any_workers(|executor| {
        let calls = Count::default();
        let check = || {
            assert_eq!(sum_below(executor.parallel(), 1000), 499_500);
            calls.bump();
        };
        let mut graph = Graph::new();
        graph.task(check);
        graph.local_task(check);
        graph.subflow(|inner| _ = inner.task(check));
        graph.runtime_task(|_| check());
        graph.condition(|| {
            check();
            0
        });
        executor.run(&mut graph).unwrap();
        executor.join(check, check);
        executor.scope(|scope| scope.spawn(|_| check()));
        assert_eq!(calls.get(), 8);
    });
}

#[test]
fn the_operator_of_a_reduction_or_scan_may_wait_for_another_task() {
    with_workers(&[1, 2, 4], |executor| {
        // Waiting for another executor lends the caller's worker to other work.
        let other = crate::support::executor(1);
        let add = |a: u32, b: u32| {
            let sum = other.spawn(move || {
                dawdle(a.into());
                a + b
            });
            sum.wait().unwrap()
        };
        for partitioner in [Partitioner::Adaptive, Partitioner::Dynamic(1)] {
            let parallel = executor.parallel().partitioner(partitioner);
            let body = |_| {
                let mut ones = [1; 6];
                assert_eq!(parallel.reduce(&ones, 0, add).unwrap(), 6);
                parallel
                    .scan(Scan::Inclusive, &mut ones, |a, b| add(*a, *b))
                    .unwrap();
                assert!(ones.into_iter().eq(1..=6));
            };
            parallel.for_each(0..6, body).unwrap();
        }
    });
}

#[test]
fn many_callers_share_the_workers() {
    with_workers(&[1, 2, 4], |executor| {
        let gauge = Gauge::default();
        thread::scope(|threads| {
            for _ in 0..6 {
                threads.spawn(|| {
                    let map = |n| {
                        gauge.during(|| dawdle(n));
                        n
                    };
                    let sum = executor.parallel().map_reduce(0..20, 0, map, |a, b| a + b);
                    assert_eq!(sum.unwrap(), 190);
                });
            }
        });
        assert!(gauge.peak() <= executor.workers());
    });
}

#[test]
fn two_executors_can_call_each_other() {
    with_workers(&[1, 4], |first| {
        let second = executor(1);
        let inner = |_| sum_below(first.parallel(), 10);
        let outer = |_| {
            second
                .parallel()
                .map_reduce(0..5, 0, inner, |a, b| a + b)
                .unwrap()
        };
        let sum = first.parallel().map_reduce(0..5, 0, outer, |a, b| a + b);
        assert_eq!(sum.unwrap(), 25 * 45);
    });
}

#[test]
fn only_special_threads_call_the_closures() {
    within_deadline(|| {
        for (workers, len) in [(1, 10), (1, 2000), (3, 10), (3, 2000)] {
            let builder = Executor::builder().workers(workers);
            let executor = builder.thread_name(|_| "special".into()).build().unwrap();
            let parallel = executor.parallel();
            let check = || assert_eq!(thread::current().name(), Some("special"));
            let compare = |a: &u32, b: &u32| {
                check();
                a.cmp(b)
            };
            let mut items: Vec<u32> = (0..len).map(|n| n * 7 % 11).collect();
            parallel.for_each(&items, |_| check()).unwrap();
            parallel.position_min_by(&items, compare).unwrap();
            parallel.sort_by(&mut items.clone(), compare).unwrap();
            parallel.sort_unstable_by(&mut items, compare).unwrap();
            let mut merged = vec![0; 2 * items.len()];
            parallel
                .merge_by(&items, &items, &mut merged, compare)
                .unwrap();
        }
    });
}
