//! Many tasks that lead to one, whose edges are counted in batches.

use taskloom::{Graph, RunOptions, Task};

use crate::support::*;

/// Adds `width` tasks, every seventh of which `odd` makes, before a join. A subflow keeps the graph
/// from being swept.
fn fan(
    graph: &mut Graph<'static>,
    width: usize,
    count: &Count,
    mut odd: impl FnMut(&mut Graph<'static>) -> Task,
) -> Task {
    let start = graph.subflow(|_| ());
    let tasks: Vec<_> = (0..width)
        .map(|n| match n % 7 {
            6 => odd(graph),
            _ => graph.task(count.bumper()),
        })
        .collect();
    let count = count.clone();
    let join = graph.task(move || assert_eq!(count.take(), width));
    graph.precede(start, &tasks);
    graph.succeed(join, &tasks);
    join
}

#[test]
fn a_wide_join_runs_once_after_all_its_predecessors() {
    with_any_workers(|executor| {
        for width in [9, 32, 33, 1000] {
            let (mut graph, joins) = (Graph::new(), Count::default());
            for kind in 0..3 {
                let count = Count::default();
                let join = fan(&mut graph, width, &count, |graph| match kind {
                    0 => graph.task(count.bumper()),
                    1 => graph.module(graph_of(count.bumper())),
                    _ => {
                        let (task, aside) = (graph.task(count.bumper()), graph.placeholder());
                        graph.precede(task, aside);
                        task
                    }
                });
                let after = graph.task(joins.bumper());
                graph.precede(join, after);
            }
            executor.run_n(&mut graph, 20).unwrap();
            assert_eq!(joins.get(), 60);
        }
    });
}

#[test]
fn a_failure_among_them_keeps_the_join_back_and_leaves_no_count() {
    with_any_workers(|executor| {
        let (mut graph, count, calls) = (Graph::new(), Count::default(), Count::default());
        let join = fan(&mut graph, 70, &count, |graph| {
            let (count, calls) = (count.clone(), calls.clone());
            graph.try_task(move || {
                count.bump();
                calls.bump();
                if calls.get() <= 10 {
                    Err("first run".into())
                } else {
                    Ok(())
                }
            })
        });
        let joins = Count::default();
        let after = graph.task(joins.bumper());
        graph.precede(join, after);
        let error = executor.run_with(&mut graph, RunOptions::new().keep_going(true));
        assert_eq!(error.unwrap_err().failures().count(), 10);
        assert_eq!((count.take(), joins.get()), (70, 0));
        executor.run(&mut graph).unwrap();
        assert_eq!(joins.get(), 1);
    });
}
