//! Sleeping, waking and the completion of passes.

use super::{bump, bumping_graph, executor};
use crate::sync::model::{Probe, Signal, explore, spawn};
use crate::{ErrorKind, Graph, Task};

/// Two tasks that can only finish on two workers, and a third that joins them.
fn rendezvous(graph: &mut Graph<'_>, total: &Probe) -> [Task; 2] {
    let (signal, sides) = (Signal::default(), [Probe::new(), Probe::new()]);
    let (waiter, left) = (signal.clone(), sides[0].clone());
    let right = sides[1].clone();
    let branches = [
        graph.task(move || {
            waiter.wait();
            left.bump();
        }),
        graph.task(move || {
            signal.set();
            right.bump();
        }),
    ];
    let total = total.clone();
    let join = graph.task(move || {
        total.bump();
        assert_eq!(sides.each_ref().map(Probe::get), [total.get(); 2]);
    });
    graph.succeed(join, branches);
    branches
}

#[test]
fn a_submission_wakes_a_sleeper_and_then_its_waiter() {
    explore(3, || {
        let (executor, probe) = (executor(1), Probe::new());
        for round in 1..=2 {
            executor.submit(bumping_graph(&probe)).wait().1.unwrap();
            assert_eq!(probe.get(), round);
        }
    });
}

#[test]
fn a_guest_leaves_no_work_behind() {
    explore(2, || {
        let (executor, probes) = (executor(1), [Probe::new(), Probe::new()]);
        let (other, mut graph) = (executor.clone(), bumping_graph(&probes[0]));
        let caller = spawn(move || other.run(&mut graph).unwrap());
        executor.run(&mut bumping_graph(&probes[1])).unwrap();
        caller.join().unwrap();
        assert_eq!(probes.map(|probe| probe.get()), [1, 1]);
    });
}

#[test]
fn a_blocked_sweep_is_split() {
    explore(2, || {
        let (executor, mut graph, total) = (executor(2), Graph::new(), Probe::new());
        rendezvous(&mut graph, &total);
        executor.run(&mut graph).unwrap();
        assert_eq!(total.get(), 1);
    });
}

#[test]
fn a_pushed_job_is_stolen_and_the_last_token_ends_the_pass() {
    explore(2, || {
        let (executor, mut graph, total) = (executor(2), Graph::new(), Probe::new());
        let fork = graph.multi_condition(|| [0, 1]);
        let branches = rendezvous(&mut graph, &total);
        graph.precede(fork, branches);
        executor.run(&mut graph).unwrap();
        assert_eq!(total.get(), 1);
    });
}

#[test]
fn edges_that_are_counted_in_batches_release_their_join_once() {
    explore(1, || {
        let (total, sides) = (Probe::new(), [Probe::new(), Probe::new(), Probe::new()]);
        let (executor, mut graph) = (executor(2), Graph::new());
        // This keeps the graph from being swept.
        let start = graph.subflow(|_| ());
        let branches = sides.each_ref().map(|side| bump(&mut graph, side));
        let join = graph.task(|| {
            total.bump();
            assert_eq!(sides.each_ref().map(Probe::get), [1; 3]);
        });
        graph.precede(start, branches);
        graph.succeed(join, branches);
        executor.run(&mut graph).unwrap();
        assert_eq!(total.get(), 1);
    });
}

#[test]
fn counters_start_over_between_passes() {
    explore(1, || {
        let (executor, mut graph, total) = (executor(2), Graph::new(), Probe::new());
        rendezvous(&mut graph, &total);
        executor.run_n(&mut graph, 3).unwrap();
        assert_eq!(total.get(), 3);
    });
}

#[test]
fn a_task_that_runs_a_graph_is_woken_when_it_is_done() {
    explore(2, || {
        let (executor, mut inner, total) = (executor(2), Graph::new(), Probe::new());
        rendezvous(&mut inner, &total);
        let mut outer = Graph::new();
        outer.try_task(|| Ok(executor.run(&mut inner)?));
        executor.run(&mut outer).unwrap();
        assert_eq!(total.get(), 1);
    });
}

#[test]
fn a_task_that_waits_for_a_handle_lends_its_seat() {
    explore(2, || {
        let (executor, probe) = (executor(1), Probe::new());
        let (inner, seen) = (executor.clone(), probe.clone());
        let mut graph = Graph::new();
        graph.try_task(move || {
            inner.submit(bumping_graph(&seen)).wait().1?;
            seen.bump();
            Ok(())
        });
        executor.submit(graph).wait().1.unwrap();
        assert_eq!(probe.get(), 2);
    });
}

#[test]
fn waiting_for_all_sees_detached_work() {
    explore(1, || {
        let (executor, probes) = (executor(2), [Probe::new(), Probe::new()]);
        for probe in &probes {
            executor.submit(bumping_graph(probe));
        }
        executor.wait_for_all().unwrap();
        assert_eq!(probes.map(|probe| probe.get()), [1, 1]);
    });
}

#[test]
fn cancelling_races_with_completion() {
    explore(3, || {
        let (executor, probe) = (executor(1), Probe::new());
        let handle = executor.submit(bumping_graph(&probe));
        let stopped = handle.cancel();
        let kind = handle.wait().1.err().map(|error| error.kind());
        assert_eq!(kind, stopped.then_some(ErrorKind::Cancelled));
        assert!(stopped || probe.get() == 1);
        assert!(!executor.pool().attention.read().any());
    });
}

#[test]
fn a_task_chosen_twice_never_overlaps_itself() {
    explore(2, || {
        let (executor, mut graph, probe) = (executor(2), Graph::new(), Probe::new());
        let conditions = [graph.condition(|| 0), graph.condition(|| 0)];
        let target = bump(&mut graph, &probe);
        graph.succeed(target, conditions);
        match executor.run(&mut graph) {
            Ok(()) => assert_eq!(probe.get(), 2),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Overlap),
        }
    });
}
