//! Graphs as tasks of other graphs.

use taskloom::{CancelToken, ErrorKind, Graph, Module, RunOptions, Slot};

use crate::support::*;

fn chain<'a>(log: &Log, names: [&str; 2]) -> Graph<'a> {
    let mut graph = Graph::new();
    let tasks = graph.logging(log, names);
    graph.linearize(tasks);
    graph
}

fn wrap(inner: Graph<'_>, levels: usize) -> Graph<'_> {
    (0..levels).fold(inner, |inner, _| {
        let mut outer = Graph::new();
        outer.module(inner);
        outer
    })
}

/// <https://github.com/taskflow/taskflow/issues/437>
#[test]
fn owned_borrowed_and_empty_modules_run_in_their_place() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut borrowed = chain(&log, ["c", "d"]);
        let mut graph = Graph::new();
        let tasks = [
            graph.module(chain(&log, ["a", "b"])),
            graph.module(Graph::new()),
            graph.module(&mut borrowed),
            graph.task(log.writer("e")),
        ];
        graph.linearize(tasks);
        executor.run_n(&mut graph, 2).unwrap();
        drop(graph);
        executor.run(&mut borrowed).unwrap();
        assert_eq!(log.take(), "a b c d e a b c d e c d");
    });
}

struct Counter {
    graph: Graph<'static>,
    count: Slot<u32>,
}

impl Module<'static> for Counter {
    fn graph(&self) -> &Graph<'static> {
        &self.graph
    }

    fn graph_mut(&mut self) -> &mut Graph<'static> {
        &mut self.graph
    }
}

#[test]
fn a_users_type_is_a_module_in_a_loop_and_in_a_subflow() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let count = graph.slot(0);
        graph.task_with(count.write(), |count| *count += 1);

        let mut outer = Graph::new();
        let counter = outer.slot(Counter { graph, count });
        outer.subflow_with(counter.write(), |inner, counter| {
            let mut more = holds_for(5);
            inner.repeat_while((), move |()| more(), |body| _ = body.module(counter));
        });
        executor.run_n(&mut outer, 2).unwrap();
        assert_eq!(outer[counter].graph[outer[counter].count], 10);
    });
}

#[test]
fn a_module_that_panics_when_asked_for_its_graph_fails_the_run() {
    struct Fickle(Graph<'static>, Count);

    impl Module<'static> for Fickle {
        fn graph(&self) -> &Graph<'static> {
            &self.0
        }

        fn graph_mut(&mut self) -> &mut Graph<'static> {
            assert_eq!(self.1.get(), 0, "no graph");
            &mut self.0
        }
    }

    with_any_workers(|executor| {
        let broken = Count::default();
        let mut graph = Graph::new();
        graph.module(Fickle(graph_of(|| ()), broken.clone()));
        executor.run(&mut graph).unwrap();
        broken.bump();
        assert_error(executor.run(&mut graph), ErrorKind::Panicked, &["no graph"]);
        broken.take();
        executor.run(&mut graph).unwrap();

        // Here it is asked while a worker plans the subflow.
        broken.bump();
        graph.clear();
        graph.subflow(|inner| _ = inner.module(Fickle(graph_of(|| ()), broken.clone())));
        assert_error(executor.run(&mut graph), ErrorKind::Panicked, &["no graph"]);
        assert_all_workers_work(executor);
    });
}

#[test]
fn a_module_holds_no_worker() {
    with_any_workers(|executor| {
        let all = Rendezvous::new(executor.workers());
        let mut graph = Graph::new();
        for _ in 0..executor.workers() {
            graph.module(wrap(graph_of(|| all.meet()), 3));
        }
        executor.run_n(&mut graph, 3).unwrap();
    });
}

#[test]
fn modules_nest_up_to_their_limit() {
    with_workers(&[1, 2], |executor| {
        let count = Count::default();
        let mut graph = wrap(graph_of(count.bumper()), 1024);
        executor.run(&mut graph).unwrap();
        assert_eq!(count.get(), 1);
        assert!(graph.dot().to_string().matches("subgraph").count() >= 128);
        assert_panics("1024", || wrap(graph, 1));
    });
}

#[test]
fn a_wrong_module_is_refused_by_name() {
    with_any_workers(|executor| {
        let mut inner = Graph::new();
        let [a, b] = inner.placeholders(["a", "b"]);
        inner.linearize([a, b, a]);
        let mut graph = Graph::new();
        graph.add_named("part", |graph| graph.module(inner));
        assert_error(
            executor.run(&mut graph),
            ErrorKind::Cycle,
            &["part", "\"a\""],
        );
    });
}

#[test]
fn failure_and_cancellation_cross_modules_and_leave_them_usable() {
    with_any_workers(|executor| {
        let (log, token, calls) = (Log::default(), CancelToken::new(), Count::default());
        let mut inner = Graph::new();
        let first = inner.try_task(|| {
            match calls.bump() {
                1 => return Err("broken".into()),
                2 => token.cancel(),
                _ => {}
            }
            Ok(())
        });
        let [second] = inner.logging(&log, ["inner"]);
        inner.precede(first, second);
        let mut graph = Graph::new();
        let module = graph.add_named("part", |graph| graph.module(wrap(inner, 2)));
        let [after] = graph.logging(&log, ["outer"]);
        graph.precede(module, after);

        assert_error(
            executor.run(&mut graph),
            ErrorKind::Failed,
            &["part", "broken"],
        );
        let result = executor.run_with(&mut graph, RunOptions::new().cancel_on(&token));
        assert_error(result, ErrorKind::Cancelled, &[]);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "inner outer");
    });
}

#[test]
fn an_owned_module_is_dropped_with_its_task() {
    let drops = Drops::default();
    let mut graph = Graph::new();
    let [first, second, _] = [(); 3].map(|()| graph.module(graph_of(drops.body())));
    executor(2).run(&mut graph).unwrap();
    graph.remove_task(first);
    graph.give_body(second, |graph| graph.placeholder());
    assert_eq!(drops.alive(), 1);
    drop(graph);
    assert_eq!(drops.alive(), 0);
}

/// <https://github.com/taskflow/taskflow/issues/691>
#[test]
fn one_function_builds_the_graphs_of_100_simultaneous_requests() {
    fn doubler(input: u64, reply: &Signal) -> (Graph<'static>, Slot<u64>) {
        let mut graph = Graph::new();
        let value = graph.slot(input);
        let wait = reply.task(&mut graph);
        let double = graph.task_with(value.write(), |value| *value *= 2);
        graph.precede(wait, double);
        (graph, value)
    }

    with_any_workers(|executor| {
        let reply = Signal::default();
        let requests = (0..100).map(|input| doubler(input, &reply));
        let runs = Vec::from_iter(requests.map(|(graph, value)| (executor.submit(graph), value)));
        eventually(|| reply.waiting() == 100);
        reply.send();
        for (input, (run, value)) in (0..).zip(runs) {
            let (graph, result) = run.wait();
            result.unwrap();
            assert_eq!(graph[value], 2 * input);
        }
    });
}

#[test]
fn the_slots_of_the_outer_graph_are_foreign_to_modules_and_subflows() {
    let mut graph = Graph::new();
    let slot = graph.slot(0);
    assert_panics("slot", || Graph::new().task_with(slot.read(), |_| ()));
    let body = |body: &mut Graph<'_>| {
        body.subflow_with(slot.write(), move |inner, _| {
            _ = inner.task_with(slot.write(), |_| ())
        });
    };
    graph.if_else((), |()| true, body, |_| ());
    assert_error(executor(1).run(&mut graph), ErrorKind::Panicked, &["slot"]);
}
