//! Reading a pipeline as an iterator.

use std::sync::mpsc;

use taskloom::{CancelToken, ErrorKind, Graph, RunOptions, TypedPipeline};

use super::for_seeds;
use crate::support::{
    Count, DEADLINE, Drops, assert_all_workers_work, assert_error, dawdle, eventually, executor,
    in_task, settle, with_any_workers, with_workers, within_deadline,
};

#[test]
fn results_come_in_order_whether_the_stages_or_the_reader_is_slower() {
    with_any_workers(|executor| {
        for_seeds(executor, 20, |rng| {
            let (lines, len) = (rng.usize(1..9), rng.choice([0, 1, 2, 9, 150]).unwrap());
            let (slow_stage, slow_reader, kept) = (rng.u64(9..99), rng.u64(9..99), rng.u64(1..20));
            let hitch = |n: u64, period| {
                if n % period == 5 {
                    dawdle(n);
                }
                n
            };
            let pipeline = TypedPipeline::new(lines, 0..len)
                .parallel(move |n| hitch(n, slow_stage))
                .filter(move |n| n % kept == 0);
            let results = executor
                .stream(pipeline)
                .map(|n| hitch(n.unwrap(), slow_reader));
            assert!(results.eq((0..len).step_by(kept as usize)));
        });
    });
}

#[test]
fn a_slow_first_item_lets_only_a_window_of_others_in() {
    const WINDOW: usize = 8;
    with_workers(&[2], |executor| {
        let (made, asked) = (Count::default(), Count::default());
        let (seen_by_stage, asked_so_far) = (made.clone(), asked.clone());
        let source = (0..100_000).inspect(move |_| {
            assert!(made.bump() <= asked_so_far.get() + WINDOW);
        });
        let pipeline = TypedPipeline::new(WINDOW, source).parallel(move |n| {
            if n == 0 {
                eventually(|| seen_by_stage.get() >= WINDOW);
                dawdle(0);
                assert_eq!(seen_by_stage.get(), WINDOW);
            }
            n
        });
        let mut results = executor.stream(pipeline);
        for expected in 0..100_000 {
            asked.bump();
            assert_eq!(results.next().unwrap().unwrap(), expected);
        }
        assert!(results.next().is_none());
    });
}

#[test]
fn a_pipeline_that_waits_for_its_reader_holds_no_worker() {
    with_any_workers(|executor| {
        let made = Count::default();
        let counter = made.clone();
        let mut results =
            executor.stream(TypedPipeline::new(3, (0..).map(move |_| counter.bump())));
        for read in 0..3 {
            eventually(|| made.get() >= read + 3);
            settle(executor);
            assert_all_workers_work(executor);
            assert_eq!(made.get(), read + 3);
            assert_eq!(results.next().unwrap().unwrap(), read + 1);
        }
    });
}

#[test]
fn dropping_the_reader_of_an_endless_pipeline_drops_its_values_and_stages() {
    with_any_workers(|executor| {
        for wanted in [0, 1, 10] {
            let drops = Drops::default();
            let (source, mut owned) = (drops.clone(), drops.body());
            let pipeline = TypedPipeline::new(4, (0..).map(move |n| (n, source.token())))
                .parallel(|value| {
                    dawdle(value.0);
                    value
                })
                .serial(move |value| {
                    owned();
                    value
                });
            let results = executor.stream(pipeline).take(wanted as usize);
            assert!(results.map(|value| value.unwrap().0).eq(0..wanted));
            assert_eq!(drops.alive(), 0);
            executor.wait_for_all().unwrap();
        }
    });
}

#[test]
fn a_result_can_be_read_while_the_source_waits_for_more() {
    with_any_workers(|executor| {
        let (requests, inbox) = mpsc::channel();
        let source = std::iter::from_fn(move || inbox.recv_timeout(DEADLINE).ok());
        let mut replies = executor.stream(TypedPipeline::new(4, source).parallel(|n: u32| 2 * n));
        for n in 0..100 {
            requests.send(n).unwrap();
            assert_eq!(replies.next().unwrap().unwrap(), 2 * n);
        }
        drop(requests);
        assert!(replies.next().is_none());
    });
}

#[test]
fn results_before_a_failure_come_first_and_the_error_last() {
    with_any_workers(|executor| {
        for (lines, fatal) in [(1, 3), (4, 0), (4, 2), (4, 30), (16, 30)] {
            let pipeline = TypedPipeline::new(lines, 0..).try_parallel(move |n| {
                if n < fatal {
                    dawdle(n);
                    return Ok(n);
                }
                Err(format!("bad item {n}").into())
            });
            let mut results = executor.stream(pipeline);
            assert!(
                results
                    .by_ref()
                    .take(fatal as usize)
                    .map(Result::unwrap)
                    .eq(0..fatal)
            );
            let error = assert_error(results.next().unwrap(), ErrorKind::Failed, &[]);
            assert_eq!(
                error.into_source().unwrap().to_string(),
                format!("bad item {fatal}")
            );
            assert!(results.next().is_none() && results.next().is_none());
        }
    });
}

#[test]
fn a_stream_without_lines_gives_only_an_error() {
    within_deadline(|| {
        let mut results = executor(2).stream(TypedPipeline::new(0, 0..5));
        assert_error(results.next().unwrap(), ErrorKind::InvalidInput, &["lines"]);
        assert!(results.next().is_none());
    });
}

#[test]
fn a_task_or_another_pipeline_can_be_the_reader() {
    with_any_workers(|executor| {
        let doubled = || executor.stream(TypedPipeline::new(2, 0..60).parallel(|n| 2 * n));
        let expected = || (0..60).map(|n| 2 * n);
        in_task(executor, || {
            assert!(doubled().map(Result::unwrap).eq(expected()))
        })
        .unwrap();
        in_task(executor, || {
            assert_eq!(doubled().nth(3).unwrap().unwrap(), 6)
        })
        .unwrap();

        let chained = TypedPipeline::new(3, doubled()).try_parallel(|n| Ok(n?));
        assert!(executor.stream(chained).map(Result::unwrap).eq(expected()));
    });
}

#[test]
fn a_task_that_waits_for_a_result_wakes_when_its_run_is_cancelled() {
    with_any_workers(|executor| {
        let token = CancelToken::new();
        let mut graph = Graph::new();
        graph.task(|| {
            let token = token.clone();
            let nothing = TypedPipeline::new(2, 0u64..).filter(move |&n| {
                if n == 100 {
                    token.cancel();
                }
                false
            });
            assert_error(
                executor.stream(nothing).next().unwrap(),
                ErrorKind::Cancelled,
                &[],
            );
        });
        let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&token));
        assert_eq!(
            assert_error(result, ErrorKind::Cancelled, &[])
                .failures()
                .count(),
            0
        );
    });
}
