//! Building, visiting and editing graphs.

use taskloom::{ErrorKind, Graph, Task, TaskKind};

use crate::support::*;

fn names(graph: &Graph<'_>, tasks: impl Iterator<Item = Task>) -> String {
    tasks.map(|task| graph.task_name(task).unwrap()).collect()
}

#[test]
fn edges_order_tasks_against_the_order_of_declaration() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [d, c, b, a] = graph.logging(&log, ["D", "C", "B", "A"]);
        graph.precede(a, [b, c]);
        graph.succeed(d, [b, c]);
        for _ in 0..100 {
            executor.run(&mut graph).unwrap();
            let order = log.take();
            assert!(order == "A B C D" || order == "A C B D", "{order}");
        }
    });
}

#[test]
fn edges_accept_a_task_or_any_collection() {
    let mut graph = Graph::new();
    let tasks = graph.placeholders(["A", "B", "C", "D", "E"]);
    let [a, b, c, _, e] = tasks;
    graph.precede(a, b);
    graph.precede(a, vec![c]);
    graph.precede(a, &tasks[3..]);
    graph.succeed(e, tasks.iter().skip(1).take(2));
    graph.linearize(&tasks[..0]);
    graph.linearize(a);
    assert_eq!(names(&graph, graph.successors(a)), "BCDE");
    assert_eq!(names(&graph, graph.predecessors(e)), "ABC");
    assert_eq!(graph.predecessors(a).count(), 0);
}

#[test]
fn duplicate_edges_run_a_task_once_and_are_removed_together() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [a, b] = graph.logging(&log, ["A", "B"]);
        graph.precede(b, [a, a, a]);
        executor.run_n(&mut graph, 2).unwrap();
        assert_eq!(log.take(), "B A B A");

        assert!(graph.remove_edge(b, a));
        assert!(!graph.remove_edge(b, a));
        graph.precede(a, b);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "A B");
    });
}

#[test]
fn a_placeholder_orders_its_neighbours_and_takes_a_body_later() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [c, a] = graph.logging(&log, ["C", "A"]);
        let b = graph.placeholder();
        graph.linearize([a, b, c]);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "A C");

        graph.edit(b).body(log.writer("B"));
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "A B C");
    });
}

#[test]
fn a_new_body_keeps_name_and_edges_and_may_change_their_strength() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [a, b, c] = graph.logging(&log, ["A", "B", "C"]);
        graph.precede(a, [b, c]);
        let expect = |graph: &mut Graph<'_>, kind, events| {
            executor.run(graph).unwrap();
            assert_eq!((graph.kind(a), &*log.take_sorted()), (kind, events));
        };
        expect(&mut graph, TaskKind::Plain, "A B C");
        graph.give_body(a, |graph| graph.condition(|| 1));
        expect(&mut graph, TaskKind::Condition, "C");
        graph.give_body(a, |graph| graph.multi_condition(|| [0]));
        expect(&mut graph, TaskKind::MultiCondition, "B");
        graph.give_body(a, |graph| graph.placeholder());
        expect(&mut graph, TaskKind::Placeholder, "B C");
        graph.give_body(a, |graph| graph.try_task(|| Err("no".into())));
        assert_error(executor.run(&mut graph), ErrorKind::Failed, &["\"A\""]);
    });
}

#[test]
fn removing_a_task_removes_its_edges() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [a, b, c] = graph.logging(&log, ["A", "B", "C"]);
        graph.linearize([a, b, c]);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "A B C");

        graph.precede(b, b);
        graph.remove_task(b);
        assert_eq!(graph.len(), 2);
        assert_eq!(graph.successors(a).chain(graph.predecessors(c)).count(), 0);
        graph.precede(c, a);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "C A");

        graph.remove_task(a);
        graph.remove_task(c);
        assert!(graph.is_empty());
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "");
    });
}

#[test]
fn a_task_in_a_reused_place_inherits_nothing_and_comes_last() {
    let mut graph = Graph::new();
    let [a, b, c] = graph.placeholders(["A", "B", "C"]);
    graph.linearize([a, b, c]);
    graph.remove_task(b);
    let d = graph.task(|| ());
    let [e] = graph.placeholders(["E"]);
    assert_ne!(d, b);
    assert!(graph.contains(d) && !graph.contains(b));
    assert_eq!((graph.task_name(d), graph.kind(d)), (None, TaskKind::Plain));
    assert_eq!(graph.successors(d).chain(graph.predecessors(d)).count(), 0);
    assert_eq!(graph.tasks().collect::<Vec<_>>(), [a, c, d, e]);
}

/// Gives `bad` to every method that takes a task.
fn assert_rejected(graph: &mut Graph<'_>, bad: Task, message: &str) {
    let good = graph.placeholder();
    assert!(!graph.contains(bad));
    assert_panics(message, || graph.precede(bad, good));
    assert_panics(message, || graph.precede(good, bad));
    assert_panics(message, || graph.succeed(bad, good));
    assert_panics(message, || graph.succeed(good, bad));
    assert_panics(message, || graph.linearize([good, bad]));
    assert_panics(message, || graph.edit(bad).task());
    assert_panics(message, || graph.remove_task(bad));
    assert_panics(message, || graph.remove_edge(good, bad));
    assert_panics(message, || graph.task_name(bad));
    assert_panics(message, || graph.kind(bad));
    assert_panics(message, || graph.successors(bad).count());
    assert_panics(message, || graph.predecessors(bad).count());
    assert_eq!(graph.successors(good).count(), 0);
    graph.check().unwrap();
}

#[test]
fn a_removed_task_is_rejected_even_when_its_place_is_reused() {
    let mut graph = Graph::new();
    let [a, b] = graph.placeholders(["A", "B"]);
    graph.remove_task(a);
    graph.remove_task(b);
    assert_rejected(&mut graph, a, "was removed");
    assert_rejected(&mut graph, b, "was removed");
}

#[test]
fn a_task_of_another_graph_is_rejected() {
    let foreign = Graph::new().placeholder();
    assert_rejected(&mut Graph::new(), foreign, "another graph");
}

#[test]
fn clearing_forgets_tasks_edges_and_slots() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let slot = graph.slot(1u8);
        let [a, b] = graph.logging(&log, ["A", "B"]);
        graph.precede(a, b);
        executor.run(&mut graph).unwrap();

        graph.clear();
        assert_eq!((graph.len(), graph.tasks().count()), (0, 0));
        executor.run(&mut graph).unwrap();
        graph.slot(String::from("same place, other type"));
        let [c, d] = graph.logging(&log, ["C", "D"]);
        graph.precede(d, c);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "A B D C");
        assert_rejected(&mut graph, a, "cleared");
        assert_panics("cleared", || graph[slot]);
    });
}

#[test]
fn edges_can_be_added_after_visiting() {
    let mut graph = Graph::new();
    let [a, b] = graph.placeholders(["A", "B"]);
    graph.precede(a, b);
    assert_eq!(names(&graph, graph.successors(a)), "B");
    let [c] = graph.placeholders(["C"]);
    assert_eq!(graph.successors(c).count(), 0);
    assert!(!graph.remove_edge(a, c));
    graph.succeed(c, [b, a]);
    assert_eq!(names(&graph, graph.successors(a)), "BC");
    assert_eq!(names(&graph, graph.predecessors(c)), "BA");
}

#[test]
fn a_graph_that_has_run_can_move_and_grow() {
    with_any_workers(|executor| {
        let count = Count::default();
        let mut graph = Graph::new();
        let mut last = graph.task(count.bumper());
        for tasks in 2..200 {
            let next = graph.task(count.bumper());
            graph.precede(next, last);
            last = next;
            let mut moved = Box::new(graph);
            executor.run(&mut moved).unwrap();
            graph = *moved;
            assert_eq!(count.take(), tasks);
        }
    });
}
