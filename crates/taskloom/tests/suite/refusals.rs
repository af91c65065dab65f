//! Graphs that are refused before they run, and legal ones that look like them.

use taskloom::{Error, ErrorKind, Graph, Task};

use crate::support::*;

/// Checks that both `check` and `run` refuse the graph, and keep doing so.
#[track_caller]
fn assert_refused(graph: &mut Graph<'_>, kind: ErrorKind, parts: &[&str]) -> Error {
    assert_error(graph.check(), kind, parts);
    assert_error(executor(1).run(graph), kind, parts)
}

/// <https://github.com/taskflow/taskflow/issues/561>
#[test]
fn a_strong_cycle_is_shown_with_or_without_a_source() {
    within_deadline(|| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [a, b] = graph.logging(&log, ["A", "B"]);
        graph.linearize([a, b, a]);
        let cycle = [r#""A" -> "B" -> "A""#];
        assert_refused(&mut graph, ErrorKind::Cycle, &cycle);

        let [source, sink] = graph.logging(&log, ["source", "sink"]);
        graph.precede(source, a);
        graph.precede(b, sink);
        let message = assert_refused(&mut graph, ErrorKind::Cycle, &cycle).to_string();
        assert!(!message.contains("source") && !message.contains("sink"));
        assert_eq!(log.take(), "");

        graph.remove_edge(b, a);
        executor(2).run(&mut graph).unwrap();
        assert_eq!(log.take(), "source A B sink");
    });
}

#[test]
fn a_task_that_precedes_itself_is_a_cycle_and_is_named_by_number() {
    let mut graph = Graph::new();
    let [_, task] = [(); 2].map(|()| graph.placeholder());
    graph.check().unwrap();
    graph.precede(task, task);
    let error = assert_refused(&mut graph, ErrorKind::Cycle, &["#1 -> #1"]);
    assert_eq!((error.task(), error.task_name()), (Some(task), None));
}

#[test]
fn a_loop_needs_a_source_and_a_condition() {
    let mut graph = Graph::new();
    let [body, again] = graph.placeholders(["body", "again"]);
    graph.give_body(again, |graph| graph.condition(|| 1));
    graph.linearize([body, again, body]);
    let both = ["\"body\"", "\"again\""];
    assert_refused(&mut graph, ErrorKind::NoSource, &both);

    let start = graph.placeholder();
    assert_refused(&mut graph, ErrorKind::Unreachable, &both);

    graph.precede(start, body);
    graph.check().unwrap();

    graph.give_body(again, |graph| graph.placeholder());
    assert_refused(&mut graph, ErrorKind::Cycle, &both);
}

#[test]
fn a_condition_that_waits_for_its_own_branch_is_refused() {
    let mut graph = Graph::new();
    let [start, test, body] = graph.placeholders(["start", "test", "body"]);
    graph.give_body(test, |graph| graph.condition(|| 0));
    graph.linearize([start, test, body, test]);
    let error = assert_refused(&mut graph, ErrorKind::Unreachable, &["\"body\""]);
    assert_eq!(error.task(), Some(test));
}

/// A condition, its two branches and a task that waits for both.
fn forked(log: &Log) -> (Graph<'static>, [Task; 4]) {
    let mut graph = Graph::new();
    let choose = graph.add_named("choose", |graph| graph.condition(|| 0));
    let [left, right, join] = graph.logging(log, ["left", "right", "join"]);
    graph.precede(choose, [left, right]);
    graph.succeed(join, [left, right]);
    (graph, [choose, left, right, join])
}

#[test]
fn waiting_for_exclusive_branches_is_refused() {
    let log = Log::default();
    let (mut graph, [_, left, _, join]) = forked(&log);
    let parts = ["\"join\"", "\"left\"", "\"right\"", "\"choose\""];
    let error = assert_refused(&mut graph, ErrorKind::Unreachable, &parts);
    assert_eq!(error.task(), Some(join));

    // It is no better further down, behind another condition.
    graph.remove_edge(left, join);
    let [inner, deep] = graph.placeholders(["inner", "deep"]);
    graph.give_body(inner, |graph| graph.condition(|| 0));
    graph.linearize([left, inner, deep, join]);
    let parts = ["\"join\"", "\"deep\"", "\"right\"", "\"choose\""];
    assert_refused(&mut graph, ErrorKind::Unreachable, &parts);
    assert_eq!(log.take(), "");
}

#[test]
fn branches_may_merge_through_conditions() {
    let log = Log::default();
    let (mut graph, [_, left, right, _]) = forked(&log);
    graph.give_body(left, |graph| graph.condition(|| 0));
    graph.give_body(right, |graph| graph.condition(|| 0));
    executor(1).run(&mut graph).unwrap();
    assert_eq!(log.take(), "join");
}

#[test]
fn branches_of_a_multi_condition_may_join() {
    let log = Log::default();
    let (mut graph, [choose, ..]) = forked(&log);
    graph.give_body(choose, |graph| graph.multi_condition(|| [0, 1]));
    executor(1).run(&mut graph).unwrap();
    assert_eq!(log.take_sorted(), "join left right");
}

#[test]
fn branches_may_join_if_another_condition_can_start_one() {
    let log = Log::default();
    let (mut graph, [_, _, right, _]) = forked(&log);
    let other = graph.condition(|| 0);
    graph.precede(other, right);
    executor(1).run(&mut graph).unwrap();
    assert_eq!(log.take_sorted(), "join left right");
}

#[test]
fn branches_may_join_if_a_loop_can_take_both() {
    with_any_workers(|executor| {
        let log = Log::default();
        let (mut graph, [choose, left, ..]) = forked(&log);
        graph.give_body(choose, |graph| graph.condition(leaves_after(2)));
        let (start, back) = (graph.placeholder(), graph.condition(|| 0));
        graph.precede(start, choose);
        graph.linearize([left, back, choose]);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "left right join");
    });
}

#[test]
fn a_branch_may_join_a_task_outside_the_condition() {
    let log = Log::default();
    let (mut graph, [choose, _, right, _]) = forked(&log);
    graph.remove_edge(choose, right);
    executor(1).run(&mut graph).unwrap();
    assert_eq!(log.take_sorted(), "join left right");
}

const MILLION: usize = 1_000_000;

#[test]
fn a_million_tasks_in_a_chain_run_and_in_a_ring_are_refused() {
    with_workers(&[2], |executor| {
        let count = &Count::default();
        let mut graph = Graph::new();
        let add = |n| graph.task(move || assert_eq!(count.bump(), MILLION - n));
        let tasks: Vec<_> = (0..MILLION).map(add).collect();
        graph.linearize(tasks.iter().rev());
        executor.run(&mut graph).unwrap();
        assert_eq!(count.get(), MILLION);

        graph.precede(tasks[0], tasks[MILLION - 1]);
        let error = assert_error(graph.check(), ErrorKind::Cycle, &["#0 -> #999999", "more"]);
        assert!(error.to_string().len() < 1000);
    });
}

#[test]
fn a_ladder_of_a_million_tasks_is_checked_to_its_last_rung() {
    with_workers(&[2], |executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let [top, bottom] = graph.logging(&log, ["top", "bottom"]);
        let mut rung = graph.condition(|| 1);
        graph.precede(rung, top);
        for _ in 0..MILLION / 2 {
            let (next, exit) = (graph.condition(|| 1), graph.placeholder());
            graph.precede(rung, next);
            graph.precede(next, exit);
            rung = next;
        }
        graph.precede(rung, bottom);
        executor.run(&mut graph).unwrap();
        assert_eq!(log.take(), "bottom");

        let join = graph.placeholder();
        graph.succeed(join, [top, bottom]);
        let parts = ["\"top\"", "\"bottom\""];
        assert_error(graph.check(), ErrorKind::Unreachable, &parts);
    });
}

#[test]
fn a_cycle_through_an_inferred_edge_names_the_slot() {
    let mut graph = Graph::new();
    let object = graph.named_slot("object", 0);
    let link = graph.task_with(object.read(), |_| ());
    let compile = graph.task_with(object.write(), |_| ());
    graph.precede(compile, link);
    let cause = r#"#0 comes before #1 because they share slot "object""#;
    assert_error(graph.check(), ErrorKind::Cycle, &[cause]);
}
