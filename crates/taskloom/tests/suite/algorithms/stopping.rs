//! Cancellation and panics.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use taskloom::{CancelToken, ErrorKind, Graph, Partitioner, RunOptions, Scan};

use super::PARTITIONERS;
use crate::support::{
    Count, Drops, Gate, assert_all_workers_work, assert_error, assert_panics, dawdle, executor,
    with_any_workers, with_several_workers,
};

/// A loop that would take centuries.
const ENDLESS: std::ops::Range<usize> = 0..usize::MAX;

#[test]
fn a_sum_that_is_cancelled_midway_is_never_a_partial_success() {
    const LEN: u64 = 1_000_000;
    with_any_workers(|executor| {
        for partitioner in [Partitioner::Adaptive, Partitioner::Static(0)] {
            let (token, calls) = (CancelToken::new(), Count::default());
            let map = |n| {
                if calls.bump() >= 50_000 {
                    token.cancel();
                }
                n
            };
            let parallel = executor
                .parallel()
                .partitioner(partitioner)
                .cancel_on(&token);
            let sum = parallel.map_reduce(0..LEN, 0, map, |a, b| a + b);
            assert_error(sum, ErrorKind::Cancelled, &["cancelled"]);
            assert!(calls.get() < LEN as usize);
        }
    });
}

#[test]
fn a_token_stops_an_endless_loop_under_every_partitioner() {
    with_any_workers(|executor| {
        for partitioner in PARTITIONERS {
            let (token, calls) = (CancelToken::new(), Count::default());
            let parallel = executor
                .parallel()
                .partitioner(partitioner)
                .cancel_on(&token);
            let result = parallel.for_each(ENDLESS, |_| {
                if calls.bump() == 100 {
                    token.cancel();
                }
            });
            assert!(result.unwrap_err().is_cancelled());
        }
    });
}

#[test]
fn cancelling_the_run_stops_the_algorithm_of_its_task_at_any_length() {
    with_any_workers(|executor| {
        for len in [1000, usize::MAX] {
            let (token, seen) = (CancelToken::new(), Mutex::new(None));
            let mut graph = Graph::new();
            graph.parallel_task((), |parallel, ()| {
                let result = parallel.for_each(0..len, |_| token.cancel());
                *seen.lock().unwrap() = result.as_ref().err().map(|error| error.kind());
                Ok(result?)
            });
            let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&token));
            let error = assert_error(result, ErrorKind::Cancelled, &[]);
            assert_eq!(error.failures().count(), 0);
            assert_eq!(*seen.lock().unwrap(), Some(ErrorKind::Cancelled));
        }
    });
}

#[test]
fn a_deadline_stops_nested_algorithms() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        graph.parallel_task((), |parallel, ()| {
            // An empty body would be optimised away, and the loop would end.
            let body = |n| _ = std::hint::black_box(n);
            let inner = |_| assert!(parallel.for_each(ENDLESS, body).unwrap_err().is_cancelled());
            Ok(parallel.for_each(ENDLESS, inner)?)
        });
        let options = RunOptions::new().deadline(Instant::now() + Duration::from_millis(5));
        let error = assert_error(
            executor.run_with(&mut graph, options),
            ErrorKind::TimedOut,
            &[],
        );
        assert_eq!(error.failures().count(), 0);
    });
}

#[test]
fn a_failing_sibling_stops_an_algorithm_and_is_the_only_failure() {
    with_several_workers(|executor| {
        let (sibling_started, loop_started) = (Gate::default(), Gate::default());
        let mut graph = Graph::new();
        graph.parallel_task((), |parallel, ()| {
            sibling_started.wait();
            Ok(parallel.for_each(ENDLESS, |_| loop_started.open())?)
        });
        graph.try_task(|| {
            sibling_started.open();
            loop_started.wait();
            Err("broken".into())
        });
        let error = assert_error(executor.run(&mut graph), ErrorKind::Failed, &["broken"]);
        assert_eq!(error.failures().count(), 1);
    });
}

#[test]
fn nothing_starts_under_a_cancelled_token() {
    let (executor, token) = (executor(2), CancelToken::new());
    token.cancel();
    let parallel = executor.parallel().cancel_on(&token);
    for len in [0, 3, 3000] {
        let original: Vec<u32> = (0..len).rev().collect();
        let mut data = original.clone();
        let results = [
            parallel.fill(&mut data, 0),
            parallel.reduce(&data, 0, |a, b| a + b).map(drop),
            parallel.scan(Scan::Inclusive, &mut data, |a, b| a + b),
            parallel.position(&data, |_| true).map(drop),
            parallel.position_min_by(&data, u32::cmp).map(drop),
            parallel.sort(&mut data),
            parallel.sort_unstable(&mut data),
            parallel.merge_by(&[], &vec![0; data.len()], &mut data, u32::cmp),
        ];
        for result in results {
            assert_error(result, ErrorKind::Cancelled, &[]);
        }
        assert_eq!(data, original);
    }
}

#[test]
fn a_scan_that_is_cancelled_at_any_call_says_so_or_is_complete() {
    with_any_workers(|executor| {
        for (partitioner, last_call) in PARTITIONERS.into_iter().cycle().zip((1..400).step_by(13)) {
            let (token, calls, mut ones) = (CancelToken::new(), Count::default(), [1; 200]);
            let parallel = executor
                .parallel()
                .partitioner(partitioner)
                .cancel_on(&token);
            let result = parallel.scan(Scan::Exclusive(0), &mut ones, |a, b| {
                if calls.bump() == last_call {
                    token.cancel();
                }
                a + b
            });
            match result {
                Ok(()) => assert!(ones.into_iter().eq(0..200)),
                Err(error) => assert!(error.is_cancelled() && token.is_cancelled()),
            }
        }
    });
}

#[test]
fn a_panic_stops_the_loop_and_goes_on_once_no_worker_is_in_it() {
    with_any_workers(|executor| {
        for (partitioner, len) in PARTITIONERS
            .into_iter()
            .flat_map(|it| [(it, 40), (it, usize::MAX)])
        {
            let (entered, left) = (Count::default(), Count::default());
            let body = |_| {
                let call = entered.bump();
                if call < 12 {
                    dawdle(call as u64);
                }
                left.bump();
                assert!(call != 10, "bad item");
            };
            let parallel = executor.parallel().partitioner(partitioner);
            assert_panics("bad item", || parallel.for_each(0..len, body));
            assert_eq!(left.get(), entered.get());
        }
        assert_all_workers_work(executor);
    });
}

#[test]
fn a_panic_in_a_reduction_scan_or_transform_drops_each_value_once() {
    with_any_workers(|executor| {
        for (partitioner, fatal) in PARTITIONERS
            .into_iter()
            .zip([1, 2, 99, 30, 50, 98, 3, 70, 9])
        {
            let parallel = executor.parallel().partitioner(partitioner);
            let (drops, calls) = (Drops::default(), Count::default());
            let fresh = || std::sync::Arc::new(drops.token());
            let fragile = || {
                assert!(calls.bump() != fatal, "bad value");
                fresh()
            };
            let mut values: Vec<_> = (0..100).map(|_| fresh()).collect();

            assert_panics("bad value", || {
                parallel.generate(&mut values, |_| fragile())
            });
            assert_eq!(drops.alive(), 100);
            calls.take();
            assert_panics("bad value", || {
                parallel.reduce(&values, fresh(), |_, _| fragile())
            });
            assert_eq!(drops.alive(), 100);
            calls.take();
            let kind = Scan::Exclusive(fresh());
            assert_panics("bad value", || {
                parallel.scan(kind, &mut values, |_, _| fragile())
            });
            drop(values);
            assert_eq!(drops.alive(), 0);
        }
    });
}

#[test]
fn a_panic_in_a_parallel_task_fails_its_run() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        graph.parallel_task((), |parallel, ()| {
            Ok(parallel.for_each(0..1000, |n| assert!(n != 999, "bad item"))?)
        });
        assert_error(executor.run(&mut graph), ErrorKind::Panicked, &["bad item"]);
    });
}
