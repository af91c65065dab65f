//! Users' code that calls back into the executor from places where it is in the middle of something.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::thread;

use taskloom::{ErrorKind, Executor, Graph, Pipeline};

use crate::support::*;

/// Calls its closure when it is dropped.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

/// Uses the thread's spare graphs, its page of closures, its seat's sweep and its scratch list, and
/// then lends the seat.
fn use_everything(executor: &Executor) {
    let calls = Count::default();
    let mut graph = Graph::new();
    graph.subflow(|subflow| {
        subflow.task(calls.bumper());
        subflow.task(calls.bumper());
    });
    let (fork, chosen) = (graph.multi_condition(|| [0]), graph.task(calls.bumper()));
    graph.precede(fork, chosen);
    executor.run(&mut graph).unwrap();
    executor.scope(|scope| scope.spawn(|_| _ = calls.bump()));
    executor
        .wait_until(|| executor.worker_index().is_none())
        .unwrap();
    assert_eq!(calls.get(), 4);
}

#[test]
fn a_child_that_is_being_dropped_may_run_subflows_of_its_own() {
    with_any_workers(|executor| {
        let drops = Count::default();
        let reenter = || {
            use_everything(executor);
            drops.bump();
        };
        let mut graph = Graph::new();
        graph.subflow(|subflow| {
            let finally = Finally(reenter);
            subflow.task(move || _ = &finally);
            subflow.slot(Finally(reenter));
        });
        executor.run_n(&mut graph, 3).unwrap();
        assert_eq!(drops.get(), 6);
    });
}

#[test]
fn the_choices_of_a_multi_condition_may_use_the_executor_while_they_are_read() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let fork = graph.multi_condition(|| {
            let mut finally = Finally(|| use_everything(executor));
            [2, 1].into_iter().inspect(move |_| (finally.0)())
        });
        let successors = graph.logging(&log, ["a", "b", "c"]);
        graph.precede(fork, successors);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take_sorted(), "b c");
    });
}

#[test]
fn a_loop_gives_out_each_item_once_wherever_its_sweep_is_interrupted() {
    with_workers(&[1, 4], |executor| {
        // Before the first block, at each end of some, and after the last.
        for interrupted in [None, Some(0), Some(1), Some(3), Some(4), Some(39)] {
            let wrapper = |job: &mut dyn FnMut()| {
                if interrupted.is_none() {
                    use_everything(executor);
                }
                job();
                use_everything(executor);
            };
            let visits = [const { AtomicU8::new(0) }; 40];
            let visit = |item: usize| {
                visits[item].fetch_add(1, Relaxed);
                if Some(item) == interrupted {
                    use_everything(executor);
                }
            };
            let parallel = executor.parallel().wrap_jobs(&wrapper);
            parallel.for_each(0..40, visit).unwrap();
            assert_eq!(visits.map(AtomicU8::into_inner), [1; 40]);
        }
    });
}

#[test]
fn a_wrapper_cannot_call_its_job_without_the_seat_that_it_was_made_for() {
    with_workers(&[1], |executor| {
        let while_lent = |job: &mut dyn FnMut()| {
            let is_lent = || executor.worker_index().is_none();
            executor
                .wait_until(|| is_lent().then(&mut *job).is_some())
                .unwrap();
        };
        let as_local_task = |job: &mut dyn FnMut()| {
            let mut graph = Graph::new();
            graph.local_task(job);
            executor.run(&mut graph).unwrap();
        };
        let parallel = executor.parallel();
        for parallel in [
            parallel.wrap_jobs(&while_lent),
            parallel.wrap_jobs(&as_local_task),
        ] {
            let result = parallel.for_each(0..10, |_| unreachable!());
            assert_error(result, ErrorKind::InvalidInput, &["did not call its job"]);
        }
    });
}

#[test]
fn a_serial_stage_has_one_caller_wherever_the_pipelines_sweep_is_interrupted() {
    with_workers(&[1, 4], |executor| {
        for interrupted in 0..9 {
            let gauges: [Gauge; 3] = Default::default();
            let visit = |number: u64, stage: usize| {
                gauges[stage].during(|| {
                    if number as usize * 3 + stage == interrupted {
                        use_everything(executor);
                    }
                });
            };
            let mut order = Vec::new();
            let mut pipeline = Pipeline::new(2, |token| match token.number() {
                6 => token.stop(),
                number => visit(number, 0),
            });
            pipeline
                .serial(|token| visit(token.number(), 1))
                .serial(|token| {
                    visit(token.number(), 2);
                    order.push(token.number());
                });
            executor.run_pipeline(&mut pipeline).unwrap();
            drop(pipeline);
            assert_eq!(order, [0, 1, 2, 3, 4, 5]);
            assert_eq!(gauges.each_ref().map(Gauge::peak), [1; 3]);
        }
    });
}

#[test]
fn a_thread_may_use_and_drop_an_executor_while_its_thread_locals_are_destroyed() {
    thread_local!(static LAST_WORDS: RefCell<Option<Box<dyn Send>>> = const { RefCell::new(None) });

    // Which of the crate's own thread-locals are gone by then depends on the order of first use.
    for used_before in [false, true] {
        within_deadline(move || {
            let (executor, done) = (executor(2), Count::default());
            let (inner, mut finish) = (executor.clone(), done.bumper());
            let thread = thread::spawn(move || {
                if used_before {
                    use_everything(&executor);
                }
                LAST_WORDS.set(Some(Box::new(Finally(move || {
                    use_everything(&inner);
                    finish();
                }))));
                use_everything(&executor);
            });
            thread.join().unwrap();
            assert_eq!(done.get(), 1);
        });
    }
}
