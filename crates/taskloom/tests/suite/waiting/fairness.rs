//! Work from outside is not starved by work that tasks spawn.

use taskloom::{CancelToken, Executor, Graph, Scope};

use crate::support::*;

/// Makes a request of every sort from this thread, and then ends the flood.
fn assert_served(executor: &Executor, end: &CancelToken) {
    assert_eq!(executor.spawn(|| 7).wait().unwrap(), 7);
    executor.submit(graph_of(|| ())).wait().1.unwrap();
    executor.run(&mut graph_of(|| ())).unwrap();
    assert_eq!(executor.join(|| 1, || 2), (1, 2));
    executor.scope(|scope| scope.spawn(|_| ()));
    let mut local = Graph::new();
    local.local_task(|| end.cancel());
    executor.run(&mut local).unwrap();
    executor.wait_for_all().unwrap();
}

fn with_flood(executor: &Executor, start: impl Fn(CancelToken, Count)) {
    let (end, count) = (CancelToken::new(), Count::default());
    (0..2 * executor.workers()).for_each(|_| start(end.clone(), count.clone()));
    eventually(|| count.get() > 500);
    assert_served(executor, &end);
}

#[test]
fn tasks_that_respawn_themselves_starve_nothing() {
    fn respawn(executor: Executor, end: CancelToken, count: Count) {
        if !end.is_cancelled() {
            let inner = executor.clone();
            match count.bump() % 2 {
                0 => executor.spawn_detached(|| respawn(inner, end, count)),
                _ => drop(executor.spawn(|| respawn(inner, end, count))),
            }
        }
    }

    with_workers(&[1, 2], |executor| {
        with_flood(executor, |end, count| respawn(executor.clone(), end, count))
    });
}

#[test]
fn children_that_respawn_themselves_starve_nothing() {
    fn respawn(scope: &Scope<'_>, end: CancelToken, count: Count) {
        if !end.is_cancelled() {
            count.bump();
            scope.spawn(|scope| respawn(scope, end, count));
        }
    }

    with_workers(&[1, 2], |executor| {
        with_flood(executor, |end, count| {
            let mut graph = Graph::new();
            graph.runtime_task(move |runtime| respawn(runtime, end.clone(), count.clone()));
            executor.submit(graph);
        });
    });
}

#[test]
fn an_endless_tree_of_subflows_starves_nothing() {
    fn grow(graph: &mut Graph<'_>, depth: u32, end: &CancelToken, count: &Count) {
        for _ in (0..2).filter(|_| depth < 60 && !end.is_cancelled()) {
            let (end, count) = (end.clone(), count.clone());
            count.bump();
            graph.subflow(move |inner| grow(inner, depth + 1, &end, &count));
        }
    }

    with_workers(&[1, 2], |executor| {
        with_flood(executor, |end, count| {
            let mut graph = Graph::new();
            grow(&mut graph, 0, &end, &count);
            executor.submit(graph);
        });
    });
}

#[test]
fn graphs_that_resubmit_themselves_and_tasks_that_schedule_each_other_starve_nothing() {
    fn resubmit(executor: &Executor, end: CancelToken, count: Count) {
        let inner = executor.clone();
        executor.submit(graph_of(move || {
            count.bump();
            if !end.is_cancelled() {
                resubmit(&inner, end.clone(), count.clone());
            }
        }));
    }

    with_workers(&[1, 2], |executor| {
        with_flood(executor, |end, count| resubmit(executor, end, count))
    });
    // With a second worker, a task could be scheduled before it has ended.
    with_workers(&[1], |executor| {
        with_flood(executor, |end, count| {
            let mut graph = Graph::new();
            let [start, ping, pong] = [
                graph.condition(|| 0),
                graph.placeholder(),
                graph.placeholder(),
            ];
            graph.precede(start, [ping, pong]);
            for (task, other) in [(ping, pong), (pong, ping)] {
                let (end, count) = (end.clone(), count.clone());
                let body = graph.runtime_task(move |runtime| {
                    count.bump();
                    if !end.is_cancelled() {
                        runtime.schedule(other);
                    }
                });
                graph.edit(task).take_body(body);
            }
            executor.submit(graph);
        });
    });
}

#[test]
fn tasks_that_run_a_graph_and_respawn_themselves_starve_nothing() {
    fn respawn(executor: Executor, runs: usize, end: CancelToken, count: Count) {
        executor.clone().spawn_detached(move || {
            for _ in 0..runs {
                executor.run(&mut graph_of(count.bumper())).unwrap();
            }
            if !end.is_cancelled() {
                respawn(executor, runs, end, count);
            }
        });
    }

    with_workers(&[1], |executor| {
        // Repeated, so that the nested runs fall differently on any rhythm of the worker's.
        for runs in [1, 1, 1, 2, 3, 3] {
            with_flood(executor, |end, count| {
                respawn(executor.clone(), runs, end, count)
            });
        }
    });
}

#[test]
fn a_wide_run_lets_a_later_one_in_within_a_few_dozen_tasks_a_worker() {
    with_workers(&[1, 2], |executor| {
        let (count, mut graph) = (Count::default(), Graph::new());
        for _ in 0..20_000 {
            let count = count.clone();
            graph.task(move || {
                count.bump();
                std::thread::sleep(std::time::Duration::from_millis(1));
            });
        }
        let wide = executor.submit(graph);
        eventually(|| count.get() > 10);
        let request = |_| {
            let seen = count.clone();
            let request = executor.spawn(move || seen.get());
            let submitted = count.get();
            request.wait().unwrap().saturating_sub(submitted)
        };
        let passed: Vec<_> = (0..4).map(request).collect();
        wide.cancel();
        // One worker's count is exact; a second goes on while the first is kept off its CPU.
        let most = if executor.workers() == 1 { 100 } else { 1000 };
        assert!(passed.iter().all(|&tasks| tasks < most), "{passed:?}");
    });
}
