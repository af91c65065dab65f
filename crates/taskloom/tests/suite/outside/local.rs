//! Tasks that run on the calling thread.

use std::cell::Cell;
use std::rc::Rc;
use std::thread;

use taskloom::{CancelToken, ErrorKind, Executor, Graph, RunOptions};

use crate::support::*;

/// Adds a task that is not `Send` and counts its calls on this thread.
fn add_local(graph: &mut Graph<'_>, calls: &Rc<Cell<usize>>) -> taskloom::Task {
    let (calls, home) = (Rc::clone(calls), thread::current().id());
    graph.local_task(move || {
        assert_eq!(thread::current().id(), home);
        calls.set(calls.get() + 1);
    })
}

/// <https://github.com/taskflow/taskflow/issues/306>
#[test]
fn one_branch_of_a_diamond_runs_on_the_caller() {
    fn test(executor: &Executor) {
        let (log, caller) = (Log::default(), thread::current().id());
        let mut graph = Graph::new();
        let [top, other, bottom] = graph.logging(&log, ["top", "side", "bottom"]);
        let local = graph.local_task(|| {
            assert_eq!(thread::current().id(), caller);
            log.write("side");
        });
        graph.precede(top, [local, other]);
        graph.succeed(bottom, [local, other]);
        for _ in 0..50 {
            executor.run(&mut graph).unwrap();
            assert_eq!(log.take(), "top side side bottom");
        }
    }

    with_any_workers(test);
    with_any_workers(|executor| in_task(executor, || test(executor)).unwrap());
    within_deadline(|| test(&Executor::builder().stack_size(1 << 20).build().unwrap()));
}

#[test]
fn a_local_task_runs_beside_others_and_counts_as_a_worker() {
    with_any_workers(|executor| {
        let (all, gauge) = (Rendezvous::new(executor.workers()), Gauge::default());
        let mut graph = Graph::new();
        graph.local_task(|| all.meet());
        (1..executor.workers()).for_each(|_| _ = graph.task(|| all.meet()));
        executor.run_n(&mut graph, 3).unwrap();

        graph.clear();
        for _ in 0..20 {
            graph.task(|| gauge.during(|| dawdle(0)));
            graph.local_task(|| gauge.during(|| dawdle(0)));
        }
        executor.run(&mut graph).unwrap();
        assert!(gauge.peak() <= executor.workers());
    });
}

#[test]
fn local_tasks_work_in_modules_and_loops_and_may_wait() {
    with_any_workers(|executor| {
        let calls = Rc::default();
        let mut inner = Graph::new();
        add_local(&mut inner, &calls);
        let (mut graph, mut more) = (Graph::new(), holds_for(3));
        graph.module(inner);
        graph.repeat_while((), move |()| more(), |body| _ = add_local(body, &calls));
        graph.local_task(|| {
            let mut nested = graph_of(|| ());
            add_local(&mut nested, &calls);
            executor.run(&mut nested)?;
            executor.join(|| (), || ());
            Ok(executor.submit(graph_of(|| ())).wait().1?)
        });
        executor.run_n(&mut graph, 2).unwrap();
        drop(graph);
        assert_eq!((calls.get(), Rc::strong_count(&calls)), (10, 1));
    });
}

#[test]
fn a_local_task_is_neither_called_nor_dropped_on_another_thread() {
    with_any_workers(|executor| {
        let calls = Rc::default();
        let mut graph = Graph::new();
        add_local(&mut graph, &calls);
        let (mut graph, result) = executor.submit(graph).wait();
        assert_error(result, ErrorKind::WrongThread, &["blocking call"]);
        let result = thread::scope(|scope| scope.spawn(|| executor.run(&mut graph)).join());
        assert_error(
            result.unwrap(),
            ErrorKind::WrongThread,
            &["thread that added it"],
        );
        executor.run(&mut graph).unwrap();
        thread::spawn(|| drop(graph)).join().unwrap();
        assert_eq!((calls.get(), Rc::strong_count(&calls)), (1, 2));
    });
}

#[test]
fn a_local_task_of_a_subflow_needs_a_join() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        graph.subflow(|inner| {
            let calls = Rc::default();
            add_local(inner, &calls);
            inner.join().unwrap();
            assert_eq!(calls.get(), 1);
        });
        executor.run(&mut graph).unwrap();
        graph.subflow(|inner| _ = inner.local_task(|| ()));
        assert_error(executor.run(&mut graph), ErrorKind::WrongThread, &["local"]);
    });
}

#[test]
fn a_local_task_that_fails_or_cancels_skips_the_others() {
    with_any_workers(|executor| {
        for kind in [ErrorKind::Failed, ErrorKind::Panicked, ErrorKind::Cancelled] {
            let (token, calls) = (CancelToken::new(), Cell::new(0));
            let mut graph = Graph::new();
            for _ in 0..10 {
                graph.local_task(|| {
                    calls.set(calls.get() + 1);
                    match kind {
                        ErrorKind::Failed => Err("broken".into()),
                        ErrorKind::Panicked => panic!("broken"),
                        _ => {
                            token.cancel();
                            Ok(())
                        }
                    }
                });
            }
            assert_error(
                executor.run_with(&mut graph, RunOptions::new().cancel_on(&token)),
                kind,
                &[],
            );
            assert_eq!(calls.get(), 1);
        }
    });
}
