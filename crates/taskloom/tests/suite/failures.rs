//! Tasks that return errors.

use std::error::Error as _;
use std::io;

use taskloom::{ErrorKind, Graph, RunOptions};

use crate::support::*;

#[test]
fn an_error_names_its_task_and_keeps_its_source() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let load = graph.try_task(|| Err(io::Error::other("disk on fire").into()));
        let unnamed = executor.run(&mut graph).unwrap_err();
        assert_eq!(unnamed.to_string(), "task #0 failed: disk on fire");

        graph.edit(load).name("load");
        let error = assert_error(executor.run(&mut graph), ErrorKind::Failed, &["\"load\""]);
        assert_eq!(
            (error.task(), error.task_name()),
            (Some(load), Some("load"))
        );
        assert_eq!(error.failures().count(), 1);
        assert!(!error.is_cancelled());
        assert!(error.source().unwrap().is::<io::Error>());
        assert!(error.into_source().unwrap().is::<io::Error>());
    });
}

#[test]
fn an_error_skips_later_tasks_and_passes_and_the_graph_runs_again() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [before, after] = graph.logging(&log, ["before", "after"]);
        let mut passes = holds_for(2);
        let flaky = graph.try_task(move || if passes() { Ok(()) } else { Err("".into()) });
        graph.linearize([before, flaky, after]);
        for _ in 0..20 {
            assert_error(executor.run_n(&mut graph, 10), ErrorKind::Failed, &[]);
            assert_eq!(log.take(), "before after before after before");
        }
        assert_all_workers_work(executor);
    });
}

#[test]
fn an_error_skips_unrelated_tasks_that_have_not_started() {
    with_workers(&[1], |executor| {
        let mut graph = Graph::new();
        for n in 0..100 {
            graph.failing(&n.to_string());
        }
        assert_eq!(executor.run(&mut graph).unwrap_err().failures().count(), 1);
    });
}

#[test]
fn a_failed_run_waits_for_running_tasks_and_reports_their_errors_too() {
    with_several_workers(|executor| {
        let both = &Rendezvous::new(2);
        let mut graph = Graph::new();
        for (name, delays) in [("quick", 0), ("slow", 10)] {
            let task = graph.try_task(move || {
                both.meet();
                (0..delays).for_each(dawdle);
                Err("broken".into())
            });
            graph.edit(task).name(name);
        }
        let error = executor.run(&mut graph).unwrap_err();
        assert_eq!(failed_tasks(&error), ["quick", "slow"]);
    });
}

#[test]
fn a_join_that_a_failure_left_half_satisfied_starts_afresh() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [join, first] = graph.logging(&log, ["join", "first"]);
        let (mut works, mut write) = (holds_for(1), log.writer("second"));
        let second = graph.try_task(move || {
            dawdle(0);
            works().then(&mut write).ok_or("broken".into())
        });
        graph.precede(first, [join, second]);
        graph.precede(second, join);
        for _ in 0..20 {
            executor.run(&mut graph).unwrap();
            executor.run(&mut graph).unwrap_err();
            assert_eq!(log.take(), "first second join first");
        }
    });
}

/// <https://github.com/rayon-rs/rayon/issues/1102>
#[test]
fn keeping_going_reports_exactly_the_tasks_that_failed() {
    with_any_workers(|executor| {
        let count = Count::default();
        let mut graph = Graph::new();
        for n in 0..10 {
            match n {
                2 | 5 | 7 => graph.failing(&n.to_string()),
                _ => graph.task(count.bumper()),
            };
        }
        let options = RunOptions::new().keep_going(true).times(3);
        let error = executor.run_with(&mut graph, options).unwrap_err();
        assert_eq!(failed_tasks(&error), ["2", "5", "7"]);
        assert_mentions(&error, &["\"2\"", "\"5\"", "\"7\""]);
        assert_eq!(count.get(), 7);
    });
}

#[test]
fn keeping_going_skips_only_what_depends_on_a_failure() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let x = graph.slot(0);
        let failing = graph.try_task_with(x.write(), |_| Err("broken".into()));
        graph.task_with(x.read(), |_| log.write("reader"));
        let [a, b, join, last] = graph.logging(&log, ["A", "B", "join", "last"]);
        graph.linearize([a, b, join, last]);
        graph.precede(failing, join);
        let result = executor.run_with(&mut graph, RunOptions::new().keep_going(true));
        assert_error(result, ErrorKind::Failed, &["broken"]);
        assert_eq!(log.take(), "A B");

        graph.give_body(failing, |graph| graph.task_with(x.write(), |_| ()));
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take_sorted(), "A B join last reader");
    });
}

#[test]
fn many_failures_are_all_listed_but_the_message_stays_short() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        (0..5000).for_each(|_| _ = graph.failing("one of many"));
        let result = executor.run_with(&mut graph, RunOptions::new().keep_going(true));
        let error = assert_error(result, ErrorKind::Failed, &["more"]);
        assert_eq!(error.failures().count(), 5000);
        assert!(error.to_string().len() < 2000);
    });
}

#[test]
fn a_failure_does_not_touch_other_runs() {
    with_several_workers(|executor| {
        let (gate, log) = (Gate::default(), Log::default());
        let mut healthy = Graph::new();
        let tasks = [healthy.task(gate.waiter()), healthy.task(log.writer("end"))];
        healthy.linearize(tasks);
        let handle = executor.submit(healthy);
        let mut broken = Graph::new();
        broken.failing("A");
        executor.run(&mut broken).unwrap_err();
        gate.open();
        handle.wait().1.unwrap();
        assert_eq!(log.take(), "end");
    });
}

#[test]
fn each_of_several_failures_is_an_error_of_its_own() {
    let mut graph = Graph::new();
    for n in 0..3 {
        graph.try_task(move || Err(format!("bad {n}").into()));
    }
    let result = executor(1).run_with(&mut graph, RunOptions::new().keep_going(true));
    let error = result.unwrap_err();
    let each: Vec<_> = error.failures().map(ToString::to_string).collect();
    assert_eq!(each[0], "task #0 failed: bad 0");
    assert_eq!(error.to_string(), each.join("; "));
    let sources = error
        .into_failures()
        .map(|it| it.into_source().unwrap().to_string());
    assert!(sources.eq(["bad 0", "bad 1", "bad 2"]));
}

#[test]
fn a_body_that_never_returns_needs_no_annotation() {
    let mut graph = Graph::new();
    graph.subflow(|_| todo!("later"));
    assert_error(executor(1).run(&mut graph), ErrorKind::Panicked, &["later"]);
}

#[test]
fn every_failed_child_names_its_task() {
    let mut graph = Graph::new();
    graph.add_named("parent", |graph| {
        graph.runtime_task(|runtime| {
            runtime.keep_going();
            (0..3).for_each(|_| runtime.try_spawn(|_| Err("broken".into())));
        })
    });
    let error = executor(1).run(&mut graph).unwrap_err();
    assert_eq!(failed_tasks(&error), ["parent"; 3]);
}
