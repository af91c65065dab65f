//! Urgent and patient work. With one worker the order is exact.

use taskloom::Priority::{High, Low, Normal};
use taskloom::{Graph, RunOptions};

use crate::support::*;

#[test]
fn ready_successors_run_most_urgent_first_in_any_order_of_declaration() {
    with_workers(&[1], |executor| {
        for seed in 0..10 {
            let (log, mut priorities) = (Log::default(), [Low, Low, Normal, Normal, High, High]);
            fastrand::Rng::with_seed(seed).shuffle(&mut priorities);
            let mut graph = Graph::new();
            let source = match seed % 2 {
                0 => graph.placeholder(),
                _ => graph.multi_condition(|| 0..6),
            };
            for priority in priorities {
                let task = graph.task(log.writer(&format!("{priority:?}")));
                graph.edit(task).priority(priority);
                graph.precede(source, task);
            }
            for _ in 0..3 {
                executor.run(&mut graph).unwrap();
                assert_eq!(log.take(), "High High Normal Normal Low Low");
            }
        }
    });
}

#[test]
fn spawned_tasks_and_runs_share_one_order() {
    with_workers(&[1], |executor| {
        let (log, gate) = (Log::default(), occupy(executor));
        for priority in [Low, Normal, High] {
            let writer = || log.writer(&format!("{priority:?}"));
            executor.build_task().priority(priority).spawn(writer());
            executor.submit_with(graph_of(writer()), RunOptions::new().priority(priority));
        }
        gate.open();
        executor.wait_for_all().unwrap();
        assert_eq!(log.take(), "High High Normal Normal Low Low");
    });
}

/// <https://github.com/taskflow/taskflow/issues/433>
#[test]
fn an_urgent_graph_overtakes_a_backlog() {
    with_workers(&[1], |executor| {
        for (backlog, urgent) in [(Low, Normal), (Low, High), (Normal, High)] {
            for chained in [false, true] {
                println!("{urgent:?} after {backlog:?}, chained: {chained}");
                let (count, step) = (Count::default(), Rendezvous::new(2));
                let mut graph = Graph::new();
                let tasks = [(); 1000].map(|()| {
                    let (count, step) = (count.clone(), step.clone());
                    graph.task(move || {
                        // The urgent graph is submitted between the two meetings.
                        if count.bump() == 1 {
                            step.meet();
                            step.meet();
                        }
                    })
                });
                if chained {
                    graph.linearize(tasks);
                }
                executor.submit_with(graph, RunOptions::new().priority(backlog));
                step.meet();
                let mut graph = Graph::new();
                for seen in [count.clone(), count.clone()] {
                    graph.task(move || assert_eq!(seen.get(), 1));
                }
                executor.submit_with(graph, RunOptions::new().priority(urgent));
                step.meet();
                executor.wait_for_all().unwrap();
                assert_eq!(count.get(), 1000);
            }
        }
    });
}

#[test]
fn a_runs_priority_covers_nested_work_but_not_tasks_with_their_own() {
    with_workers(&[1], |executor| {
        let (log, gate) = (Log::default(), occupy(executor));
        executor.spawn_detached(log.writer("other"));
        let mut graph = Graph::new();
        let [patient] = graph.logging(&log, ["patient"]);
        graph.edit(patient).priority(Low);
        let (first, second) = (log.clone(), log.clone());
        graph.subflow(move |inner| _ = inner.logging(&first, ["nested"; 2]));
        graph.module(graph_of(log.writer("nested")));
        graph.runtime_task(move |runtime| {
            let mut write = second.writer("nested");
            runtime.spawn(move |_| write());
        });
        executor.submit_with(graph, RunOptions::new().priority(High));
        gate.open();
        executor.wait_for_all().unwrap();
        assert_eq!(log.take(), "nested nested nested nested other patient");
    });
}

#[test]
fn a_blocking_wait_runs_its_own_tasks_of_every_priority() {
    with_any_workers(|executor| {
        let count = Count::default();
        let nested = || {
            for priority in [Low, Normal, High] {
                let mut graph = graph_of(count.bumper());
                for own in [Low, Normal, High] {
                    let task = graph.task(count.bumper());
                    graph.edit(task).priority(own);
                }
                executor
                    .run_with(&mut graph, RunOptions::new().priority(priority))
                    .unwrap();
            }
        };
        let mut graph = Graph::new();
        (0..20).for_each(|_| _ = graph.task(nested));
        executor.run(&mut graph).unwrap();
        assert_eq!(count.get(), 20 * 12);
    });
}
