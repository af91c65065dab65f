//! Panics in every kind of users' code.

use std::panic::panic_any;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Wake, Waker};

use taskloom::{ErrorKind, Graph, RunOptions, Task};

use crate::support::*;

#[test]
fn a_panic_in_any_kind_of_body_becomes_an_error() {
    const KINDS: [fn(&mut Graph<'_>) -> Task; 8] = [
        |graph| graph.task(|| panic!("boom")),
        |graph| graph.try_task(|| panic_any(String::from("boom"))),
        |graph| graph.task_with((), |()| panic!("boom")),
        |graph| graph.condition(|| panic!("boom")),
        |graph| graph.multi_condition(|| (0..2).inspect(|&n| assert!(n == 0, "boom"))),
        |graph| graph.if_else((), |()| panic!("boom"), |_| (), |_| ()),
        |graph| graph.repeat_while((), |()| true, |body| _ = body.task(|| panic!("boom"))),
        |graph| {
            let mut first = holds_for(1);
            let test = move |()| first() || panic!("boom");
            graph.repeat_while((), test, |body| _ = body.placeholder())
        },
    ];
    with_any_workers(|executor| {
        for add in KINDS {
            let log = Log::default();
            let mut graph = Graph::new();
            let [before, after] = graph.logging(&log, ["before", "after"]);
            let culprit = graph.add_named("culprit", add);
            graph.linearize([before, culprit, after]);
            let parts = ["\"culprit\"", "panicked: boom"];
            assert_error(executor.run(&mut graph), ErrorKind::Panicked, &parts);
            let (mut graph, result) = executor.submit(graph).wait();
            assert_error(result, ErrorKind::Panicked, &parts);
            assert_eq!(log.take(), "before before");

            graph.give_body(culprit, |graph| graph.multi_condition(|| [0]));
            executor.run(&mut graph).unwrap();
            assert_eq!(log.take(), "before after");
        }
        assert_all_workers_work(executor);
    });
}

#[test]
fn any_payload_is_survived() {
    /// Dropping it panics with another one.
    struct Hydra;

    impl Drop for Hydra {
        fn drop(&mut self) {
            panic_any(Hydra);
        }
    }

    with_any_workers(|executor| {
        let bodies: [fn(); 3] = [
            || panic_any(17),
            || panic_any(PanicOnDrop),
            || panic_any(Hydra),
        ];
        for body in bodies {
            let (mut graph, result) = executor.submit(graph_of(body)).wait();
            assert_error(result, ErrorKind::Panicked, &["task #0 panicked"]);
            assert_error(executor.run(&mut graph), ErrorKind::Panicked, &[]);
        }
        assert_all_workers_work(executor);
    });
}

#[test]
fn a_panic_does_not_end_the_run_while_a_sibling_borrows() {
    with_several_workers(|executor| {
        for panics_first in [true, false] {
            let both = Rendezvous::new(2);
            let mut borrowed = 0;
            let mut bodies: [Box<dyn FnMut() + Send>; 2] = [
                Box::new(|| {
                    both.meet();
                    panic!("boom");
                }),
                Box::new(|| {
                    both.meet();
                    (0..20).for_each(dawdle);
                    borrowed += 1;
                }),
            ];
            bodies.rotate_left(usize::from(panics_first));
            let mut graph = Graph::new();
            for body in bodies {
                graph.task(body);
            }
            assert_error(executor.run(&mut graph), ErrorKind::Panicked, &["boom"]);
            drop(graph);
            assert_eq!(borrowed, 1);
        }
    });
}

#[test]
fn a_panic_in_the_predicate_ends_the_run() {
    with_any_workers(|executor| {
        let count = Count::default();
        let mut graph = graph_of(count.bumper());
        for passes in [0, 3] {
            let result = executor.run_until(&mut graph, || count.get() == passes && panic!("boom"));
            assert_error(result, ErrorKind::Panicked, &["predicate", "boom"]);
            assert_eq!(count.take(), passes);
        }
        assert_all_workers_work(executor);
    });
}

#[test]
fn a_panic_in_a_callback_joins_the_result_and_spares_other_callbacks() {
    with_any_workers(|executor| {
        for already_finished in [false, true] {
            let (gate, count) = (Gate::default(), Count::default());
            let handle = executor.submit(graph_of(gate.waiter()));
            if already_finished {
                gate.open();
                assert!(handle.wait_timeout(DEADLINE));
            }
            let mut bump = count.bumper();
            let handle = handle.on_complete(|_| panic!("boom"));
            let handle = handle.on_complete(move |_| bump());
            gate.open();
            assert_error(handle.wait().1, ErrorKind::Panicked, &["callback", "boom"]);
            assert_eq!(count.get(), 1);
        }
        assert_all_workers_work(executor);
    });
}

#[test]
fn a_panic_in_the_callback_of_a_dropped_handle_is_reported() {
    with_any_workers(|executor| {
        let gate = Gate::default();
        let handle = executor.submit(graph_of(gate.waiter()));
        drop(handle.on_complete(|_| panic!("boom")));
        gate.open();
        assert_error(executor.wait_for_all(), ErrorKind::Panicked, &["boom"]);
    });
}

#[test]
fn a_panic_in_a_waker_spares_the_worker() {
    struct Broken;

    impl Wake for Broken {
        fn wake(self: Arc<Self>) {
            panic!("boom");
        }
    }

    with_any_workers(|executor| {
        let gate = Gate::default();
        let mut handle = executor.submit(graph_of(gate.waiter()));
        let waker = Waker::from(Arc::new(Broken));
        let poll = Pin::new(&mut handle).poll(&mut Context::from_waker(&waker));
        assert!(poll.is_pending());
        gate.open();
        handle.wait().1.unwrap();
        assert_all_workers_work(executor);
    });
}

#[test]
fn a_panic_while_a_worker_drops_a_graph_or_predicate_is_reported() {
    with_any_workers(|executor| {
        let gate = Gate::default();
        let mut graph = graph_of(gate.waiter());
        graph.task(PanicOnDrop::body());
        drop(executor.submit(graph));
        gate.open();
        assert_error(executor.wait_for_all(), ErrorKind::Panicked, &["bad drop"]);

        let mut bomb = PanicOnDrop::body();
        let options = RunOptions::new().until(move || {
            bomb();
            true
        });
        let (_, result) = executor.submit_with(graph_of(|| ()), options).wait();
        assert_error(result, ErrorKind::Panicked, &["predicate", "bad drop"]);
        assert_all_workers_work(executor);
    });
}

#[test]
fn a_panic_while_a_worker_drops_an_error_is_survived() {
    with_any_workers(|executor| {
        let gate = Gate::default();
        let mut graph = Graph::new();
        let tasks = [
            graph.task(gate.waiter()),
            graph.try_task(|| Err(PanicOnDrop.into())),
        ];
        graph.linearize(tasks);
        drop(executor.submit(graph).on_complete(|_| ()));
        gate.open();
        executor.wait_for_all().unwrap();
        assert_all_workers_work(executor);
    });
}

#[test]
fn a_graph_stays_usable_when_an_edit_drops_a_panicking_body() {
    const EDITS: [fn(&mut Graph<'_>, Task); 4] = [
        |graph, task| graph.remove_task(task),
        |graph, task| _ = graph.edit(task).body(|| ()),
        |graph, task| _ = graph.give_body(task, |graph| graph.task_with((), |()| ())),
        |graph, _| graph.clear(),
    ];
    with_workers(&[2], |executor| {
        for edit in EDITS {
            let drops = Drops::default();
            let mut graph = Graph::new();
            graph.slot(drops.token());
            let tasks = [
                graph.task(drops.body()),
                graph.task(PanicOnDrop::body()),
                graph.task(drops.body()),
            ];
            graph.linearize(tasks);
            executor.run(&mut graph).unwrap();
            assert_panics("bad drop", || edit(&mut graph, tasks[1]));

            let n = graph.slot(0);
            graph.task_with(n.write(), |n| *n += 1);
            executor.run(&mut graph).unwrap();
            assert_eq!(graph[n], 1);
            drop(graph);
            assert_eq!(drops.alive(), 0);
        }
    });
}

#[test]
fn a_panic_while_a_graph_is_dropped_still_drops_the_rest() {
    let adds: [fn(&mut Graph<'_>); 2] = [
        |graph| _ = graph.task(PanicOnDrop::body()),
        |graph| _ = graph.slot(PanicOnDrop),
    ];
    for add in adds {
        let drops = Drops::default();
        let mut graph = Graph::new();
        add(&mut graph);
        graph.task(drops.body());
        graph.slot(drops.token());
        assert_panics("bad drop", || drop(graph));
        assert_eq!(drops.alive(), 0);
    }
}
