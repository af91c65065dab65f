//! Groups of tasks that borrow.

use std::thread;

use taskloom::{CancelToken, ErrorKind, RunOptions, Scope};

use crate::support::*;

#[test]
fn a_scope_ends_after_all_its_tasks_and_returns_the_bodys_value() {
    with_any_workers(|executor| {
        let (mut cells, caller) = ([0; 1000], thread::current().id());
        let body_thread = executor.scope(|scope| {
            for chunk in cells.chunks_mut(50) {
                scope.spawn(|scope| {
                    chunk
                        .iter_mut()
                        .for_each(|cell| scope.spawn(|_| *cell += 1))
                });
            }
            thread::current().id()
        });
        assert_eq!((cells, body_thread), ([1; 1000], caller));
    });
}

#[test]
fn tasks_reach_every_worker_and_start_before_the_body_ends() {
    with_any_workers(|executor| {
        let all = Rendezvous::new(executor.workers());
        let fill = || {
            executor
                .scope(|scope| (0..executor.workers()).for_each(|_| scope.spawn(|_| all.meet())))
        };
        fill();
        in_task(executor, fill).unwrap();
    });
    with_several_workers(|executor| {
        let both = Rendezvous::new(2);
        executor.scope(|scope| {
            scope.spawn(|_| both.meet());
            both.meet();
        });
    });
}

#[test]
fn a_chain_of_100_000_tasks_uses_no_stack() {
    fn link<'a>(scope: &Scope<'a>, count: &'a Count) {
        if count.bump() < 100_000 {
            scope.spawn(|scope| link(scope, count));
        }
    }

    with_workers(&[1, 2], |executor| {
        let count = Count::default();
        executor.scope(|scope| link(scope, &count));
        assert_eq!(count.get(), 100_000);
    });
}

#[test]
fn other_threads_may_spawn_into_a_scope() {
    with_any_workers(|executor| {
        let count = Count::default();
        executor.scope(|scope| {
            let fill = || (0..500).for_each(|_| scope.spawn(|_| _ = count.bump()));
            thread::scope(|threads| (0..3).for_each(|_| _ = threads.spawn(fill)));
            executor.join(fill, fill);
        });
        assert_eq!(count.get(), 2500);
    });
}

/// <https://github.com/rayon-rs/rayon/issues/1102>
#[test]
fn a_scope_that_keeps_going_lists_every_error() {
    with_any_workers(|executor| {
        let count = &Count::default();
        let outcome = executor.try_scope(|scope| {
            scope.keep_going();
            for n in 0..10 {
                scope.try_spawn(move |_| {
                    count.bump();
                    if [2, 5, 7].contains(&n) {
                        Err(n.to_string().into())
                    } else {
                        Ok(())
                    }
                });
            }
        });
        let error = outcome.unwrap_err();
        let sources = error.failures().filter_map(std::error::Error::source);
        let mut sources = Vec::from_iter(sources.map(ToString::to_string));
        sources.sort_unstable();
        assert_eq!((&*sources.join(" "), count.get()), ("2 5 7", 10));
    });
}

#[test]
fn failures_and_panics_come_out_of_a_scope() {
    with_any_workers(|executor| {
        assert_panics("task", || {
            executor.scope(|scope| scope.spawn(|_| panic!("task")))
        });
        assert_panics("error", || {
            executor.scope(|scope| scope.try_spawn(|_| Err("error".into())))
        });
        assert_panics("body", || executor.try_scope(|_| panic!("body")));
        let outcome = executor.try_scope(|scope| scope.spawn(|_| panic!("task")));
        assert_error(outcome, ErrorKind::Panicked, &["task"]);
        assert_all_workers_work(executor);
    });
}

#[test]
fn a_panic_in_the_body_waits_for_running_tasks() {
    with_several_workers(|executor| {
        let (started, log) = (Gate::default(), Log::default());
        assert_panics("body", || {
            executor.scope(|scope| {
                scope.spawn(|scope| {
                    started.open();
                    eventually(|| scope.is_cancelled());
                    log.write("task");
                });
                started.wait();
                panic!("body");
            })
        });
        assert_eq!(log.take(), "task");
    });
}

#[test]
fn cancelling_drops_unstarted_tasks_and_a_wait_makes_the_scope_new() {
    with_any_workers(|executor| {
        let (drops, log) = (Drops::default(), Log::default());
        executor.scope(|scope| {
            scope.cancel();
            for token in (0..20).map(|_| drops.token()) {
                let mut write = log.writer("skipped");
                scope.spawn(move |_| {
                    write();
                    drop(token);
                });
            }
            assert_error(scope.wait(), ErrorKind::Cancelled, &[]);
            assert_eq!(drops.alive(), 0);
            scope.spawn(|_| log.write("ran"));
        });
        assert_eq!(log.take(), "ran");
    });
}

#[test]
fn a_panic_in_dropping_a_skipped_task_is_listed() {
    with_any_workers(|executor| {
        let outcome = executor.try_scope(|scope| {
            scope.cancel();
            let mut body = PanicOnDrop::body();
            scope.spawn(move |_| body());
        });
        assert_mentions(outcome.unwrap_err(), &["bad drop"]);
    });
}

#[test]
fn a_task_cannot_wait_for_its_own_scope() {
    with_any_workers(|executor| {
        let refused =
            |scope: &Scope<'_>| _ = assert_error(scope.wait(), ErrorKind::Deadlock, &["itself"]);
        executor.scope(|scope| scope.spawn(refused));
    });
}

#[test]
fn cancellation_goes_down_through_scopes_forks_and_runs_but_not_up() {
    with_any_workers(|executor| {
        let log = Log::default();
        let outcome = executor.try_scope(|outer| {
            outer.spawn(|outer| {
                let inner = executor.try_scope(|inner| inner.cancel());
                assert_error(inner, ErrorKind::Cancelled, &[]);
                assert!(!outer.is_cancelled());

                outer.cancel();
                let scope = || executor.try_scope(|inner| inner.spawn(|_| log.write("scope")));
                let run = || executor.run(&mut graph_of(log.writer("run")));
                for result in <[_; 2]>::from(executor.join(scope, run)) {
                    assert_error(result, ErrorKind::Cancelled, &[]);
                }
            });
        });
        assert_eq!(
            assert_error(outcome, ErrorKind::Cancelled, &[])
                .failures()
                .count(),
            0
        );
        assert_eq!(log.take(), "");
    });
}

/// <https://github.com/uxlfoundation/oneTBB/issues/253>
#[test]
fn a_task_never_goes_on_with_the_partial_result_of_a_cancelled_scope() {
    with_any_workers(|executor| {
        let (token, count, log) = (CancelToken::new(), Count::default(), Log::default());
        let mut graph = graph_of(|| {
            let step = |_: &Scope<'_>| {
                if count.bump() >= 500 {
                    token.cancel();
                }
            };
            executor.scope(|scope| (0..1000).for_each(|_| scope.spawn(step)));
            log.write("went on");
        });
        let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&token));
        assert_eq!(
            assert_error(result, ErrorKind::Cancelled, &[])
                .failures()
                .count(),
            0
        );
        assert_eq!(log.take(), "");
        assert!(count.get() < 500 + executor.workers());
    });
}

#[test]
fn a_hook_is_called_once_and_only_on_cancellation() {
    with_any_workers(|executor| {
        let log = Log::default();
        executor.scope(|scope| scope.on_cancel(log.writer("never")));
        let outcome = executor.try_scope(|scope| {
            scope.on_cancel(|| panic!("bad hook"));
            scope.on_cancel(log.writer("early"));
            scope.cancel();
            scope.cancel();
            log.write("cancelled");
            scope.on_cancel(log.writer("late"));
            log.write("end");
        });
        assert_mentions(outcome.unwrap_err(), &["bad hook"]);
        assert_eq!(log.take(), "early cancelled late end");
    });
}

#[test]
fn a_scope_outlives_a_hook_that_another_thread_is_calling() {
    with_any_workers(|executor| {
        let (token, log) = (CancelToken::new(), Log::default());
        let (registered, called) = (Gate::default(), Gate::default());
        let mut graph = graph_of(|| {
            _ = executor.try_scope(|scope| {
                scope.on_cancel(|| {
                    called.open();
                    (0..10).for_each(dawdle);
                    log.write("hook");
                });
                registered.open();
                called.wait();
            });
            log.write("end");
        });
        thread::scope(|threads| {
            threads.spawn(|| {
                registered.wait();
                token.cancel();
            });
            let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&token));
            assert_error(result, ErrorKind::Cancelled, &[]);
        });
        assert_eq!(log.take(), "hook end");
    });
}

#[test]
fn a_scope_in_a_destructor_runs_in_full_while_its_cancelled_task_unwinds() {
    struct Cleanup<'a>(&'a taskloom::Executor, &'a Count);

    impl Drop for Cleanup<'_> {
        fn drop(&mut self) {
            let Self(executor, count) = *self;
            let nested = move |_: &Scope<'_>| {
                dawdle(0);
                executor.scope(|scope| scope.spawn(|_| _ = count.bump()));
                executor.run(&mut graph_of(count.bumper())).unwrap();
            };
            executor.scope(|scope| (0..5).for_each(|_| scope.spawn(nested)));
        }
    }

    with_any_workers(|executor| {
        let (token, count) = (CancelToken::new(), Count::default());
        let mut graph = graph_of(|| {
            let _cleanup = Cleanup(executor, &count);
            token.cancel();
            executor.scope(|scope| scope.spawn(|_| unreachable!()));
        });
        let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&token));
        assert_error(result, ErrorKind::Cancelled, &[]);
        assert_eq!(count.get(), 10);
    });
}

#[test]
fn only_the_body_may_wait_for_its_scope() {
    with_any_workers(|executor| {
        let refused =
            |scope: &Scope<'_>| _ = assert_error(scope.wait(), ErrorKind::Deadlock, &["body"]);
        executor.scope(|outer| {
            thread::scope(|threads| _ = threads.spawn(|| refused(outer)));
            outer.spawn(move |outer| executor.scope(|inner| inner.spawn(|_| refused(outer))));
        });
    });
}

/// The body's wait is over, but it has yet to get its worker back, when another thread spawns a task.
#[test]
fn a_wait_does_not_lift_a_cancellation_from_a_running_task() {
    use std::{thread, time::Duration};
    within_deadline(|| {
        let (home, executor) = (executor(1), executor(4));
        let [away, release, admitting, cancelled] = [(); 4].map(|()| Gate::default());
        let (gauge, outcome) = (Gauge::default(), std::sync::Mutex::new(None));
        let pause = |millis| thread::sleep(Duration::from_millis(millis));
        let pipe = |_: &Scope<'_>| {
            let mut pipeline = taskloom::Pipeline::new(4, |token| match token.number() {
                2 => {
                    admitting.open();
                    pause(300);
                }
                7 => token.stop(),
                _ => {}
            });
            pipeline
                .serial(|token| match token.number() {
                    0 => cancelled.wait(),
                    _ => gauge.during(|| pause(100)),
                })
                .serial(|_| ());
            *outcome.lock().unwrap() = Some(executor.run_pipeline(&mut pipeline));
        };
        let body = || {
            _ = executor.try_scope(|scope| {
                let (is_away, release_home) = (away.clone(), release.clone());
                home.spawn_detached(move || {
                    is_away.open();
                    release_home.wait();
                });
                scope.spawn(|_| away.wait());
                thread::scope(|threads| {
                    threads.spawn(|| {
                        away.wait();
                        pause(50);
                        scope.spawn(pipe);
                        admitting.wait();
                        scope.cancel();
                        cancelled.open();
                        pause(50);
                        release.open();
                    });
                    _ = scope.wait();
                });
            });
        };
        in_task(&home, body).unwrap();
        assert!(gauge.peak() <= 1, "a serial stage overlapped itself");
        let outcome = outcome.into_inner().unwrap().unwrap();
        assert!(outcome.unwrap_err().is_cancelled());
    });
}
