//! Destructors that panic while the executor or a graph is between two states.

use std::panic::{AssertUnwindSafe, catch_unwind, panic_any};

use taskloom::{ErrorKind, Graph, TypedPipeline};

use crate::support::*;

#[test]
fn a_graph_whose_clearing_panics_rejects_the_handles_of_what_it_dropped() {
    with_workers(&[1], |executor| {
        let (mut graph, drops) = (Graph::new(), Drops::default());
        let bomb = graph.slot(PanicOnDrop);
        let token = graph.slot(drops.token());
        let task = graph.task_with(token.write(), |_| unreachable!());
        assert_panics("bad drop", || graph.clear());
        assert_eq!(drops.alive(), 0);

        // These take the numbers of the old ones, with other types.
        let numbers = [graph.slot(1u8), graph.slot(2u8)];
        graph.task_with(numbers.map(|slot| slot.write()), |[a, b]| *a += *b);
        assert!(!graph.contains(task));
        assert_panics("before it was cleared", || _ = &graph[bomb]);
        assert_panics("before it was cleared", || _ = &graph[token]);
        executor.run(&mut graph).unwrap();
        assert_eq!(graph[numbers[0]], 3);
    });
}

#[test]
fn a_subflow_whose_child_or_slot_panics_in_dropping_lets_go_of_the_rest() {
    with_any_workers(|executor| {
        for in_slot in [false, true] {
            let drops = Drops::default();
            let mut graph = Graph::new();
            let rounds = graph.slot(0);
            graph.subflow_with(rounds.write(), |subflow, rounds| {
                match (*rounds, in_slot) {
                    (0, true) => _ = subflow.slot(PanicOnDrop),
                    (0, false) => _ = subflow.task(PanicOnDrop::body()),
                    _ => {}
                }
                let token = subflow.slot(drops.token());
                subflow.task_with(token.write(), |_| *rounds += 1);
                subflow.task(drops.body());
            });
            assert_error(executor.run(&mut graph), ErrorKind::Panicked, &["bad drop"]);
            assert_eq!(drops.alive(), 0);
            executor.run(&mut graph).unwrap();
            assert_eq!((graph[rounds], drops.alive()), (2, 0));
        }
    });
}

#[test]
fn a_hook_that_panics_in_dropping_does_not_leave_later_hooks_armed() {
    with_any_workers(|executor| {
        let drops = Drops::default();
        let outcome = executor.try_scope(|scope| {
            scope.on_cancel(PanicOnDrop::body());
            scope.on_cancel(drops.body());
        });
        assert_error(outcome, ErrorKind::Panicked, &["hook", "bad drop"]);
        assert_eq!(drops.alive(), 0);
    });
}

/// The first panic comes out, and the payloads of the others are dropped on the way.
#[test]
fn surplus_payloads_that_panic_in_dropping_are_survived() {
    with_several_workers(|executor| {
        let both = Rendezvous::new(2);
        let explode = || {
            both.meet();
            panic_any(PanicOnDrop)
        };
        let join = || _ = executor.join(explode, explode);
        let loop_over = || _ = executor.parallel().for_each(0..2, |_| explode());
        let calls: [&dyn Fn(); 2] = [&join, &loop_over];
        for call in calls {
            let payload = catch_unwind(AssertUnwindSafe(call)).unwrap_err();
            assert_panics("bad drop", || drop(payload));
        }
        assert_all_workers_work(executor);
    });
}

#[test]
fn a_pipeline_whose_old_stages_panic_in_dropping_still_runs() {
    with_any_workers(|executor| {
        let (drops, mut bomb) = (Drops::default(), PanicOnDrop::body());
        let mut pipeline = TypedPipeline::new(2, (0..5).map(|_| drops.token()))
            .parallel(|token| token)
            .for_each(move |_| bomb());
        assert_panics("bad drop", || _ = pipeline.replace_stages(|it| it.stop()));
        // The old source is left, with nothing to take its values.
        executor.run_pipeline(&mut pipeline).unwrap();
        assert_eq!((pipeline.tokens(), drops.alive()), (5, 0));
    });
}
