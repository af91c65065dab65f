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
