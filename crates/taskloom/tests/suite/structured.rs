//! Loops and branches whose bodies are nested graphs.

use std::mem;

use taskloom::{ErrorKind, Graph, RunOptions, Slot, Task, TaskKind};

use crate::support::*;

/// A loop that adds one to `n` until it is `limit`.
fn count_up(graph: &mut Graph<'_>, n: Slot<u32>, limit: u32) -> Task {
    graph.repeat_while(n.read(), move |n| *n < limit, |body| increment(body, n))
}

fn increment(graph: &mut Graph<'_>, n: Slot<u32>) {
    graph.task_with(n.write(), |n| *n += 1);
}

/// A branch that is always taken.
fn always<'env>(graph: &mut Graph<'env>, build: impl FnOnce(&mut Graph<'env>)) -> Task {
    graph.if_else((), |()| true, build, |_| ())
}

#[test]
fn a_loop_tests_first() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let n = graph.slot(0);
        let task = count_up(&mut graph, n, 50_000);
        assert_eq!((graph.len(), graph.kind(task)), (1, TaskKind::Loop));
        for (start, end) in [(0, 50_000), (49_999, 50_000), (70_000, 70_000)] {
            graph[n] = start;
            executor.run(&mut graph).unwrap();
            assert_eq!(graph[n], end);
        }
    });
}

#[test]
fn a_loop_with_an_empty_body_repeats_its_test() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let n = graph.slot(0);
        let test = |n: &mut u32| mem::replace(n, *n + 1) < 50_000;
        graph.repeat_while(n.write(), test, |_| ());
        executor.run(&mut graph).unwrap();
        assert_eq!(graph[n], 50_001);
    });
}

#[test]
fn a_branch_runs_one_side_and_then_its_successors() {
    with_any_workers(|executor| {
        let log = Log::default();
        let mut graph = Graph::new();
        let flag = graph.slot(true);
        let [after] = graph.logging(&log, ["after"]);
        let branch = graph.if_else(
            flag.write(),
            |flag| mem::replace(flag, !*flag),
            |then| _ = then.logging(&log, ["then"]),
            |otherwise| _ = otherwise.logging(&log, ["otherwise"]),
        );
        graph.precede(branch, after);
        assert_eq!(graph.kind(branch), TaskKind::Branch);
        executor.run_n(&mut graph, 3).unwrap();
        assert_eq!(log.take(), "then after otherwise after then after");
    });
}

/// <https://github.com/taskflow/taskflow/issues/494>
#[test]
fn two_loops_feed_one_task() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let (a, b, seen) = (graph.slot(0), graph.slot(0), graph.slot(Vec::new()));
        count_up(&mut graph, a, 3);
        count_up(&mut graph, b, 5);
        graph.task_with((a.write(), b.write(), seen.write()), |(a, b, seen)| {
            seen.push((mem::take(a), mem::take(b)));
        });
        executor.run_n(&mut graph, 100).unwrap();
        assert_eq!(graph[seen], [(3, 5); 100]);
    });
}

#[test]
fn loops_that_share_no_written_slot_run_at_once() {
    with_several_workers(|executor| {
        let both = Rendezvous::new(2);
        let mut graph = Graph::new();
        let limit = graph.slot(20);
        let counters = [(); 2].map(|()| graph.slot(0));
        for n in counters {
            let test = |(n, limit): (&u32, &u32)| n < limit;
            graph.repeat_while((n.read(), limit.read()), test, |body| {
                body.task_with(limit.read(), |_| both.meet());
                increment(body, n);
            });
        }
        executor.run(&mut graph).unwrap();
        assert_eq!(counters.map(|n| graph[n]), [20, 20]);
    });
}

#[test]
fn a_construct_uses_every_slot_of_its_innermost_bodies() {
    let mut graph = Graph::new();
    let (read, written) = (graph.slot(0), graph.slot(0));
    let writer = graph.task_with(read.write(), |_| ());
    let construct = always(&mut graph, |outer| {
        let otherwise = |inner: &mut Graph<'_>| {
            inner.task_with((read.read(), written.write()), |_| ());
        };
        outer.if_else((), |()| true, |_| (), otherwise);
    });
    graph.task_with(read.read(), |_| ());
    let reader = graph.task_with(written.read(), |_| ());
    assert!(graph.predecessors(construct).eq([writer]));
    assert!(graph.successors(construct).eq([reader]));
}

#[test]
fn loops_nest_and_may_make_their_own_slots() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let (i, total) = (graph.slot(0), graph.slot(0));
        let mut made_inside = None;
        let build = |body: &mut Graph<'_>| {
            let j = *made_inside.insert(body.slot(0));
            body.task_with(j.write(), |j| *j = 0);
            count_up(body, j, 7);
            body.task_with((j.read(), total.write()), |(j, total)| *total += j);
            increment(body, i);
        };
        graph.repeat_while(i.read(), |i| *i < 6, build);
        executor.run(&mut graph).unwrap();
        assert_eq!((graph[total], graph[made_inside.unwrap()]), (42, 7));
    });
}

fn nest(graph: &mut Graph<'_>, depth: u32, n: Slot<u32>) {
    match depth {
        0 => increment(graph, n),
        _ => _ = always(graph, |inner| nest(inner, depth - 1, n)),
    }
}

#[test]
fn graphs_nest_128_deep_and_no_deeper() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let n = graph.slot(0);
        nest(&mut graph, 128, n);
        assert_panics("at most 128 deep", || nest(&mut graph, 129, n));
        executor.run(&mut graph).unwrap();
        assert_eq!((graph.len(), graph[n]), (1, 1));
        assert_eq!(graph.dot().to_string().matches("subgraph").count(), 128);
    });
}

#[test]
fn a_wrong_body_is_refused_before_anything_runs() {
    let log = Log::default();
    let mut graph = Graph::new();
    graph.logging(&log, ["bystander"]);
    let outer = always(&mut graph, |outer| {
        let never_taken = |inner: &mut Graph<'_>| {
            let [a, b] = inner.placeholders(["A", "B"]);
            inner.linearize([a, b, a]);
        };
        let inner = outer.if_else((), |()| true, |_| (), never_taken);
        outer.edit(inner).name("inner");
    });
    graph.edit(outer).name("outer");
    for _ in 0..2 {
        let parts = [r#"in "outer": in "inner""#, r#""A" -> "B" -> "A""#];
        assert_error(executor(1).run(&mut graph), ErrorKind::Cycle, &parts);
    }
    assert_eq!(log.take(), "");
}

#[test]
fn aliasing_inside_a_body_is_refused_with_the_slots_name() {
    let mut graph = Graph::new();
    graph.named_slot("unused", 0);
    let x = graph.named_slot("x", 0);
    always(&mut graph, |body| {
        _ = body.task_with([x.write(); 2], |_| ())
    });
    assert_error(graph.check(), ErrorKind::AliasedSlot, &["\"x\""]);
}

#[test]
fn a_failure_in_a_body_ends_the_loop_and_names_the_path() {
    with_any_workers(|executor| {
        for options in [RunOptions::new(), RunOptions::new().keep_going(true)] {
            let mut graph = Graph::new();
            let (n, after) = (graph.slot(0), graph.slot(0));
            let build = |body: &mut Graph<'_>| {
                increment(body, n);
                let check = |n: &u32| if *n == 3 { Err("3".into()) } else { Ok(()) };
                body.add_named("check", |body| body.try_task_with(n.read(), check));
            };
            let repeat = graph.repeat_while(n.read(), |n| *n < 10, build);
            graph.edit(repeat).name("loop");
            graph.task_with((n.read(), after.write()), |(n, after)| *after = *n);

            let result = executor.run_with(&mut graph, options);
            assert_error(result, ErrorKind::Failed, &[r#"in "loop": task "check""#]);
            assert_eq!((graph[n], graph[after]), (3, 0));
            executor.run(&mut graph).unwrap();
            assert_eq!(graph[after], 10);
        }
    });
}

#[test]
fn outer_tasks_are_foreign_to_a_body() {
    let mut graph = Graph::new();
    let outer = graph.placeholder();
    always(&mut graph, |body| {
        let inner = body.placeholder();
        assert_panics("another graph", || body.precede(outer, inner));
    });
}

#[test]
fn a_build_closure_that_panics_leaves_the_graph_as_it_was() {
    let drops = Drops::default();
    let mut graph = Graph::new();
    let n = graph.slot(0);
    increment(&mut graph, n);
    let then = |then: &mut Graph<'_>| _ = then.task(drops.body());
    let otherwise = |otherwise: &mut Graph<'_>| {
        increment(otherwise, n);
        otherwise.task(drops.body());
        panic!("half built");
    };
    assert_panics("half built", || {
        graph.if_else((), |()| true, then, otherwise)
    });
    assert_eq!((graph.len(), drops.alive()), (1, 0));
    executor(2).run(&mut graph).unwrap();
    assert_eq!(graph[n], 1);
}

#[test]
fn a_build_closure_that_clears_its_graph_empties_the_outer_one() {
    let drops = Drops::default();
    let mut graph = Graph::new();
    let token = graph.slot(drops.token());
    graph.task_with(token.read(), |_| panic!("the slot is gone"));
    assert_panics("must not be cleared", || {
        always(&mut graph, |outer| _ = always(outer, Graph::clear))
    });
    assert_eq!((graph.len(), drops.alive()), (0, 0));
    assert_panics("cleared", || _ = &graph[token]);
    executor(2).run(&mut graph).unwrap();
}

#[test]
fn a_build_closure_that_carries_off_its_graph_takes_the_slots_along() {
    let (mut graph, mut thief) = (Graph::new(), Graph::new());
    let n = graph.slot(0);
    increment(&mut graph, n);
    assert_panics("replaced", || {
        always(&mut graph, |body| {
            increment(body, n);
            mem::swap(body, &mut thief);
        })
    });
    assert!(graph.is_empty());
    assert_panics("another graph", || graph[n]);
    drop(graph);
    executor(2).run(&mut thief).unwrap();
    assert_eq!(thief[n], 1);
}

#[test]
fn a_build_closure_may_run_its_graph() {
    with_any_workers(|executor| {
        let mut graph = Graph::new();
        let [_, _, n] = [0; 3].map(|zero| graph.slot(zero));
        always(&mut graph, |body| {
            // The guards that this turns on must follow the slots to their new numbers.
            body.condition(|| 0);
            always(body, |inner| increment(inner, n));
            executor.run(body).unwrap();
            assert_eq!(body[n], 1);
        });
        executor.run(&mut graph).unwrap();
        assert_eq!(graph[n], 2);
    });
}
