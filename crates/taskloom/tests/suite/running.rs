//! Executors and blocking runs.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::thread;

use taskloom::{CancelToken, Error, ErrorKind, Executor, Graph, RunHandle, RunOptions, Slot, Task};

use crate::support::*;

#[test]
fn the_number_of_workers_is_checked() {
    for workers in [0, 4097, usize::MAX] {
        let result = Executor::builder().workers(workers).build().map(drop);
        assert_error(
            result,
            ErrorKind::InvalidInput,
            &[&format!("not {workers}")],
        );
    }
    assert_eq!(executor(3).clone().workers(), 3);
}

#[test]
fn public_types_cross_threads() {
    fn shared<T: Send + Sync + Unpin>() {}
    fn sent<T: Send>() {}
    fn unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}

    shared::<(Executor, CancelToken, RunHandle, Error, Task)>();
    shared::<(
        taskloom::Semaphore,
        taskloom::SharedGraph<'_>,
        taskloom::JoinHandle<std::cell::Cell<u8>>,
    )>();
    shared::<Slot<std::cell::Cell<u8>>>();
    sent::<(Graph<'_>, RunOptions<'_>)>();
    unwind_safe::<Executor>();
}

#[test]
fn an_empty_graph_ends_at_once() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        executor.run_n(&mut graph, usize::MAX).unwrap();
        executor.run_until(&mut graph, || false).unwrap();
        executor.submit(graph).wait().1.unwrap();
    });
}

#[test]
fn passes_are_counted_and_do_not_overlap() {
    with_any_workers(|executor| {
        let count = Count::default();
        let mut graph = Graph::new();
        for task in 0..4 {
            let (count, mut pass) = (&count, 0);
            graph.task(move || {
                dawdle(pass as u64 + task);
                assert_eq!((count.bump() - 1) / 4, pass);
                pass += 1;
            });
        }
        for (n, total) in [(0, 0), (1, 4), (30, 124)] {
            executor.run_n(&mut graph, n).unwrap();
            assert_eq!(count.get(), total);
        }
    });
}

#[test]
fn the_predicate_is_asked_before_each_pass() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = graph_of(log.writer("pass"));
        for (passes, events) in [(0, "ask"), (2, "ask pass ask pass ask")] {
            let mut more = holds_for(passes);
            let done = || {
                log.write("ask");
                !more()
            };
            executor.run_until(&mut graph, done).unwrap();
            assert_eq!(log.take(), events);
        }
    });
}

#[test]
fn a_count_and_a_predicate_end_a_run_whichever_comes_first() {
    with_any_workers(|executor| {
        let count = Count::default();
        let mut graph = graph_of(count.bumper());
        for (times, passes) in [(3, 3), (9, 5)] {
            let options = RunOptions::new().times(times).until(|| count.get() == 5);
            executor.run_with(&mut graph, options).unwrap();
            assert_eq!(count.take(), passes);
        }
    });
}

#[test]
fn one_graph_runs_on_several_executors_and_threads_in_turn() {
    within_deadline(|| {
        let mut total = 0;
        let mut graph = graph_of(|| total += 1);
        graph.placeholder();
        for workers in [1, 4, 2] {
            thread::scope(|scope| {
                scope.spawn(|| executor(workers).run_n(&mut graph, 10).unwrap());
            });
        }
        drop(graph);
        assert_eq!(total, 30);
    });
}

#[test]
fn many_threads_share_an_executor_and_never_exceed_its_workers() {
    with_any_workers(|executor| {
        let (gauge, count) = (std::sync::Arc::new(Gauge::default()), Count::default());
        let submit_and_run = |seed: u64| {
            let mut graph = Graph::new();
            for task in 0..4 {
                let (gauge, mut bump) = (gauge.clone(), count.bumper());
                graph.task(move || {
                    gauge.during(|| dawdle(4 * seed + task));
                    bump();
                });
            }
            for _ in 0..5 {
                executor.run(&mut graph).unwrap();
                let result;
                (graph, result) = executor.submit(graph).wait();
                result.unwrap();
            }
        };
        thread::scope(|scope| {
            for seed in 0..24 {
                scope.spawn(move || submit_and_run(seed));
            }
        });
        assert_eq!(count.get(), 24 * 4 * 10);
        assert!(gauge.peak() <= executor.workers(), "{}", gauge.peak());
    });
}

#[test]
fn an_endless_loop_does_not_starve_other_runs_of_the_only_worker() {
    with_workers(&[1], |executor| {
        for kind in Endless::ALL {
            println!("beside {kind:?}");
            let (token, count) = (CancelToken::new(), Count::default());
            let endless = kind.start(executor, &token);
            let (mut graph, result) = executor.submit(graph_of(count.bumper())).wait();
            result.unwrap();
            executor.run_n(&mut graph, 3).unwrap();
            assert_eq!(count.get(), 4);
            token.cancel();
            assert!(endless.wait().1.unwrap_err().is_cancelled());
        }
    });
}

#[test]
fn a_blocking_loop_does_not_starve_the_run_that_would_end_it() {
    with_workers(&[1], |executor| {
        let count = Count::default();
        let mut once = Some(graph_of(count.bumper()));
        let mut graph = graph_of(|| _ = once.take().map(|graph| executor.submit(graph)));
        executor.run_until(&mut graph, || count.get() > 0).unwrap();
        assert_eq!(count.get(), 1);
    });
}

#[test]
fn a_loop_does_not_starve_the_sibling_that_would_end_it() {
    with_workers(&[1], |executor| {
        let count = Count::default();
        let mut graph = Graph::new();
        graph.repeat_while((), |()| count.get() < 2, |body| _ = body.placeholder());
        graph.task(count.bumper());
        graph.task(count.bumper());
        graph.repeat_while((), |()| count.get() < 2, |body| _ = body.placeholder());
        executor.run(&mut graph).unwrap();
        assert_eq!(count.get(), 2);
    });
}
