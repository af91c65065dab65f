//! Work that appears, or waits, while a run is under way.

use std::task::Poll;

use super::{bump, bumping_graph, executor};
use crate::sync::Ordering::{Acquire, Release};
use crate::sync::model::{Probe, Signal, explore, spawn};
use crate::sync::{AtomicBool, Mutex};
use crate::{Graph, Pipeline, Semaphore};

#[test]
fn the_second_half_of_a_blocked_join_is_stolen() {
    explore(2, || {
        let (executor, signal, probe) = (executor(2), Signal::default(), Probe::new());
        let b = || {
            signal.set();
            probe.bump();
        };
        executor.join(|| signal.wait(), b);
        assert_eq!(probe.get(), 1);
    });
}

#[test]
fn a_join_whose_halves_both_lend_their_seat_ends() {
    explore(1, || {
        let (executor, probes) = (executor(1), [Probe::new(), Probe::new()]);
        let half = |probe| executor.submit(bumping_graph(probe)).wait().1.unwrap();
        executor.join(|| half(&probes[0]), || half(&probes[1]));
        assert_eq!(probes.map(|probe| probe.get()), [1, 1]);
    });
}

#[test]
fn a_scope_waits_for_members_that_add_members() {
    explore(2, || {
        let (executor, probe) = (executor(1), Probe::new());
        executor.scope(|scope| {
            scope.spawn(|scope| {
                probe.bump();
                scope.spawn(|_| probe.bump());
            });
        });
        assert_eq!(probe.get(), 2);
    });
}

#[test]
fn the_last_child_or_the_body_ends_a_runtime_task() {
    explore(2, || {
        let (executor, probe) = (executor(2), Probe::new());
        let mut graph = Graph::new();
        let parent = graph.runtime_task(|runtime| runtime.spawn(|_| probe.bump()));
        let after = bump(&mut graph, &probe);
        graph.precede(parent, after);
        executor.run(&mut graph).unwrap();
        assert_eq!(probe.get(), 2);
    });
}

#[test]
fn a_subflow_resumes_its_owner_on_whichever_worker_ends_it() {
    explore(1, || {
        let (executor, signal, probe) = (executor(2), Signal::default(), Probe::new());
        let mut graph = Graph::new();
        let owner = graph.subflow(|inner| {
            inner.task(|| signal.wait());
            inner.task(|| {
                signal.set();
                probe.bump();
            });
        });
        let after = bump(&mut graph, &probe);
        graph.precede(owner, after);
        executor.run(&mut graph).unwrap();
        assert_eq!(probe.get(), 2);
    });
}

#[test]
fn a_dependent_is_released_whether_it_comes_early_or_late() {
    explore(2, || {
        let (executor, probe) = (executor(1), Probe::new());
        let (early, late) = (probe.clone(), probe.clone());
        let first = executor.spawn(move || early.bump());
        let second = executor
            .build_task()
            .after(&first)
            .spawn(move || late.bump());
        second.wait().unwrap();
        assert_eq!(probe.get(), 2);
    });
}

#[test]
fn a_wake_up_reaches_a_future_however_early_it_comes() {
    explore(2, || {
        let event = std::sync::Arc::new((AtomicBool::new(false), Mutex::new(None)));
        let (executor, sender) = (executor(1), event.clone());
        let mut graph = Graph::new();
        graph.future(|| {
            std::future::poll_fn(|context| {
                *event.1.lock() = Some(context.waker().clone());
                match event.0.load(Acquire) {
                    true => Poll::Ready(()),
                    false => Poll::Pending,
                }
            })
        });
        let sender = spawn(move || {
            sender.0.store(true, Release);
            let waker: Option<std::task::Waker> = sender.1.lock().take();
            waker.inspect(|waker| waker.wake_by_ref());
        });
        assert!(executor.run(&mut graph).is_ok());
        sender.join().unwrap();
    });
}

#[test]
fn cancelling_reaches_a_task_that_waits_for_a_permit() {
    explore(2, || {
        let (executor, semaphore, mut graph) = (executor(1), Semaphore::new(1), Graph::new());
        assert!(semaphore.try_acquire());
        let task = graph.placeholder();
        graph.edit(task).acquire(&semaphore);
        let run = executor.submit(graph);
        run.cancel();
        semaphore.release().unwrap();
        assert!(run.wait().1.unwrap_err().is_cancelled());
        assert_eq!(semaphore.available(), 1);
    });
}

#[test]
fn a_task_and_a_section_exclude_each_other() {
    explore(2, || {
        let (executor, probe) = (executor(1), Probe::new());
        let (mut both, mut graph) = ([Semaphore::new(1), Semaphore::new(1)], Graph::new());
        // They are locked in this order, which must be the same in each execution.
        both.sort_by_key(Semaphore::address);
        let task = bump(&mut graph, &probe);
        for semaphore in &both {
            graph.edit(task).limit(semaphore);
        }
        let run = executor.submit(graph);
        Semaphore::section_all([&both[1]], || probe.bump()).unwrap();
        run.wait().1.unwrap();
        assert_eq!(probe.get(), 2);
    });
}

#[test]
fn a_split_loop_visits_each_item_once() {
    explore(1, || {
        let (executor, signal) = (executor(2), Signal::default());
        let probes = [(); 3].map(|()| Probe::new());
        let visit = |(index, probe): (u8, &Probe)| {
            match index {
                0 => signal.wait(),
                _ => signal.set(),
            }
            probe.bump();
        };
        executor
            .parallel()
            .for_each((0..3, &probes), visit)
            .unwrap();
        assert_eq!(probes.map(|probe| probe.get()), [1; 3]);
    });
}

#[test]
fn a_split_pipeline_keeps_its_serial_stages_in_order() {
    explore(1, || {
        let (executor, signal, probe) = (executor(2), Signal::default(), Probe::new());
        let mut pipeline = Pipeline::new(2, |token| {
            if token.number() == 2 {
                token.stop();
            }
        });
        pipeline.parallel(|token| match token.number() {
            0 => signal.wait(),
            _ => signal.set(),
        });
        pipeline.serial(|token| {
            assert_eq!(probe.get() as u64, token.number());
            probe.bump();
        });
        executor.run_pipeline(&mut pipeline).unwrap();
        assert_eq!(probe.get(), 2);
    });
}
