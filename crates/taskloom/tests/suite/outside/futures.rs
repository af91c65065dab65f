//! Tasks whose body is a future.

use std::future::{Future, pending, poll_fn};
use std::sync::Mutex;
use std::task::{Poll, Waker};
use std::thread;

use taskloom::{ErrorKind, Graph, RunOptions};

use crate::support::*;

/// Is pending `times` times, and gives its waker to `wake` each time.
fn pause(mut times: usize, wake: impl Fn(&Waker) + Send) -> impl Future<Output = ()> + Send {
    poll_fn(move |context| {
        let Some(left) = times.checked_sub(1) else {
            return Poll::Ready(());
        };
        times = left;
        wake(context.waker());
        Poll::Pending
    })
}

/// <https://github.com/taskflow/taskflow/issues/126>
#[test]
fn pending_futures_hold_no_worker_and_successors_follow_their_signals() {
    with_any_workers(|executor| {
        let (signals, count) = ([(); 100].map(|()| Signal::default()), Count::default());
        let mut graph = Graph::new();
        for signal in &signals {
            let tasks = [signal.task(&mut graph), graph.task(count.bumper())];
            graph.linearize(tasks);
        }
        let run = executor.submit(graph);
        eventually(|| signals.iter().all(|signal| signal.waiting() == 1));
        assert_all_workers_work(executor);
        for (sent, signal) in signals.iter().enumerate() {
            assert_eq!(count.get(), sent);
            signal.send();
            eventually(|| count.get() > sent);
        }
        run.wait().1.unwrap();
    });
}

#[test]
fn slots_are_held_from_start_to_finish() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let value = graph.slot(0);
        graph.future_with(
            value.write(),
            |&mut value| executor.spawn(move || value + 1),
            |value, output| {
                *value = output?;
                Ok(())
            },
        );
        graph.task_with(value.write(), |value| *value *= 10);
        executor.run_n(&mut graph, 3).unwrap();
        assert_eq!(graph[value], 1110);
    });
}

#[test]
fn no_wake_up_is_lost_during_or_after_a_poll() {
    with_any_workers(|executor| {
        let (wakers, woken) = std::sync::mpsc::channel::<Waker>();
        let waking = thread::spawn(|| {
            woken.into_iter().for_each(|it| {
                it.wake_by_ref();
                it.wake();
            })
        });
        let count = Count::default();
        let mut graph = Graph::new();
        for _ in 0..4 {
            graph.future(|| async {
                pause(200, Waker::wake_by_ref).await;
                pause(100, |waker| wakers.send(waker.clone()).unwrap()).await;
                count.bump();
            });
        }
        executor.run_n(&mut graph, 2).unwrap();
        drop(graph);
        drop(wakers);
        waking.join().unwrap();
        assert_eq!(count.get(), 8);
    });
}

#[test]
fn a_waker_may_outlive_its_task_graph_and_executor() {
    within_deadline(|| {
        let (executor, kept, count) = (executor(2), Mutex::new(Vec::new()), Count::default());
        let wake_all = || kept.lock().unwrap().iter().for_each(Waker::wake_by_ref);
        let mut graph = Graph::new();
        let keep = |waker: &Waker| {
            kept.lock().unwrap().push(waker.clone());
            wake_all();
        };
        let tasks = [graph.future(|| pause(1, keep)), graph.task(count.bumper())];
        graph.linearize(tasks);
        executor.run_n(&mut graph, 5).unwrap();
        wake_all();
        executor.wait_for_all().unwrap();
        drop((graph, executor));
        wake_all();
        assert_eq!(count.get(), 5);
    });
}

#[test]
fn a_failure_at_any_stage_fails_the_task_and_drops_the_future() {
    with_any_workers(|executor| {
        for stage in ["start", "first poll", "later poll", "finish", "error"] {
            let (drops, log) = (Drops::default(), Log::default());
            let reach = |here: &str| assert_ne!(here, stage);
            let start = |()| {
                let token = drops.token();
                reach("start");
                async move {
                    reach("first poll");
                    pause(1, Waker::wake_by_ref).await;
                    reach("later poll");
                    token
                }
            };
            let mut graph = Graph::new();
            let task = graph.future_with((), start, |(), _| {
                reach("finish");
                Err("error".into())
            });
            let [after] = graph.logging(&log, ["after"]);
            graph.precede(task, after);
            for options in [RunOptions::new(), RunOptions::new().keep_going(true)] {
                let error = executor.run_with(&mut graph, options).unwrap_err();
                assert_mentions(&error, &[stage]);
                assert_eq!(
                    (error.task(), drops.alive(), &*log.take()),
                    (Some(task), 0, "")
                );
            }
        }
    });
}

#[test]
fn stopping_the_run_drops_a_pending_future_and_the_graph_runs_again() {
    with_any_workers(|executor| {
        let signal = Signal::default();
        let (mut graph, theirs) = (Graph::new(), signal.clone());
        graph.subflow(move |inner| _ = theirs.task(inner));
        let run = executor.submit(graph);
        eventually(|| signal.waiting() == 1);
        run.cancel();
        let (mut graph, result) = run.wait();
        assert_error(result, ErrorKind::Cancelled, &[]);
        assert_eq!(signal.waiting(), 0);

        let culprit = graph.failing("culprit");
        assert_error(executor.run(&mut graph), ErrorKind::Failed, &["culprit"]);
        assert_eq!(signal.waiting(), 0);

        graph.remove_task(culprit);
        signal.send();
        executor.run(&mut graph).unwrap();
    });
}

#[test]
fn a_panic_in_dropping_a_pending_future_is_listed() {
    with_any_workers(|executor| {
        let (mut graph, started) = (Graph::new(), Gate::default());
        let start = started.clone();
        graph.future(move || {
            let start = start.clone();
            async move {
                let _bomb = PanicOnDrop;
                start.open();
                pending::<()>().await;
            }
        });
        let run = executor.submit(graph);
        started.wait();
        run.cancel();
        assert_error(run.wait().1, ErrorKind::Cancelled, &["bad drop"]);
        assert_all_workers_work(executor);
    });
}

#[test]
fn a_nested_run_may_await_other_work_of_the_only_worker() {
    with_any_workers(|executor| {
        let nested = || {
            let mut graph = Graph::new();
            graph.future(|| async { Ok(executor.submit(graph_of(|| ())).await.1?) });
            executor.run(&mut graph).unwrap();
        };
        let mut graph = Graph::new();
        (0..20).for_each(|_| _ = graph.task(nested));
        executor.run(&mut graph).unwrap();
    });
}

#[test]
fn cancellation_reaches_a_future_in_a_nested_run_on_another_executor() {
    with_any_workers(|first| {
        let (second, never) = (executor(1), Signal::default());
        let (mut outer, mut inner) = (Graph::new(), Graph::new());
        never.task(&mut inner);
        outer.try_task(move || Ok(second.run(&mut inner)?));
        let run = first.submit(outer);
        eventually(|| never.waiting() == 1);
        run.cancel();
        assert_error(run.wait().1, ErrorKind::Cancelled, &[]);
    });
}
