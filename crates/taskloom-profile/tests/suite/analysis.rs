//! Critical paths and predictions. Expected values come from the recorded lengths, not from how long
//! the tasks were meant to take.

use std::collections::HashMap;
use std::num::NonZero;
use std::sync::Barrier;
use std::time::{Duration, Instant};

use taskloom::{Executor, Graph, Pipeline};
use taskloom_profile::Profile;

use crate::{nap, record, spans, step};

fn path(profile: &Profile) -> Vec<String> {
    profile.analysis().unwrap().critical_path().collect()
}

fn work_and_span(profile: &Profile) -> (u64, u64) {
    let analysis = profile.analysis().unwrap();
    (
        analysis.work().as_nanos() as u64,
        analysis.span().as_nanos() as u64,
    )
}

fn lengths(profile: &Profile, name: &str) -> Vec<u64> {
    let named = spans(profile).into_iter().filter(|span| span.0 == name);
    named.map(|span| span.2).collect()
}

/// Asserts that everything is on the critical path but all of `side_by_side` except the longest.
#[track_caller]
fn assert_only_parallel(profile: &Profile, side_by_side: &[u64]) {
    let (work, span) = work_and_span(profile);
    let saved = side_by_side.iter().sum::<u64>() - side_by_side.iter().max().unwrap_or(&0);
    assert_eq!(work - span, saved);
}

fn predict(profile: &Profile, workers: usize) -> Duration {
    profile
        .analysis()
        .unwrap()
        .predict(&[NonZero::new(workers).unwrap()])[0]
}

#[test]
fn the_span_of_random_graphs_is_their_longest_path_in_every_pass() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..30 {
        let before: Vec<Vec<_>> = (0..random.usize(1..40))
            .map(|task| (0..task).filter(|_| random.u8(..8) == 0).collect())
            .collect();
        let profile = record(1 + round % 3, |executor| {
            let mut graph = Graph::new();
            let tasks: Vec<_> = (0..before.len())
                .map(|it| step(&mut graph, &format!("t{it}"), it as u64 % 3))
                .collect();
            for (&task, before) in tasks.iter().zip(&before) {
                graph.succeed(task, before.iter().map(|&it| tasks[it]));
            }
            executor.run_n(&mut graph, 2).unwrap();
            executor.run(&mut graph).unwrap();
        });
        let mut by_name = HashMap::<_, Vec<_>>::new();
        for (name, _, length) in spans(&profile) {
            by_name.entry(name).or_default().push(length);
        }
        let longest_path = |pass: usize| {
            let mut ends = Vec::<u64>::new();
            for (task, before) in before.iter().enumerate() {
                let start = before.iter().map(|&it| ends[it]).max().unwrap_or(0);
                ends.push(start + by_name[&format!("t{task}")][pass]);
            }
            ends.into_iter().max().unwrap()
        };
        let expected = (
            by_name.values().flatten().sum(),
            (0..3).map(longest_path).sum(),
        );
        assert_eq!(work_and_span(&profile), expected, "round {round}");
    }
}

#[test]
fn the_path_leads_through_subflows_modules_and_both_sorts_of_loop() {
    for workers in [1, 2] {
        let profile = record(workers, |executor| {
            let (mut graph, mut module) = (Graph::new(), Graph::new());
            step(&mut module, "in module", 1);
            let (rounds, mut choices) = (graph.slot(0), [0, 1].into_iter());
            let tasks = [
                graph.subflow(|flow| _ = step(flow, "in subflow", 1)),
                graph.module(module),
                graph.repeat_while(
                    rounds.read(),
                    |&it| it < 2,
                    |body| {
                        body.task_with(rounds.write(), |it| *it += 1);
                    },
                ),
                graph.condition(|| 0),
                step(&mut graph, "body", 1),
                graph.condition(move || choices.next().unwrap()),
            ];
            graph.linearize(tasks);
            let end = step(&mut graph, "end", 1);
            graph.precede(tasks[5], [tasks[4], end]);
            for (task, name) in tasks
                .into_iter()
                .zip(["subflow", "module", "loop", "go", "body", "again"])
            {
                graph.edit(task).name(name);
            }
            executor.run(&mut graph).unwrap();
        });
        let expected = "subflow, in subflow, module, in module, loop, #0, loop, #0, loop, go, body, again, body, again, end";
        assert_eq!(path(&profile).join(", "), expected);
        assert_only_parallel(&profile, &[]);
    }
}

#[test]
fn the_children_of_a_subflow_are_parallel_even_if_recorded_on_one_worker() {
    for joins in [false, true] {
        let profile = record(1, |executor| {
            let mut graph = Graph::new();
            let parent = graph.subflow(|flow| {
                (0..4).for_each(|_| _ = step(flow, "child", 100));
                joins.then(|| flow.join().unwrap());
            });
            let after = step(&mut graph, "after", 1);
            graph.precede(parent, after);
            executor.run(&mut graph).unwrap();
        });
        let (work, span) = work_and_span(&profile);
        let mut children = lengths(&profile, "child");
        children.sort();
        assert!(work - span >= children[..3].iter().sum() && span > children[3]);
        assert_eq!(path(&profile).last().unwrap(), "after");
    }
}

#[test]
fn a_scope_waits_for_the_children_of_its_children() {
    let profile = record(1, |executor| {
        let mut graph = Graph::new();
        let outer = graph.runtime_task(|runtime| {
            runtime.spawn(|scope| scope.spawn(|_| nap(2000)));
        });
        let after = step(&mut graph, "after", 1);
        graph.precede(outer, after);
        executor.run(&mut graph).unwrap();
    });
    assert_eq!(path(&profile).last().unwrap(), "after");
    assert!(work_and_span(&profile).1 > 2_000_000);
}

#[test]
fn a_spawned_task_follows_all_that_it_was_told_to() {
    let profile = record(1, |executor| {
        let mut graph = Graph::new();
        graph.task(|| {
            let spawn =
                |name: &str, time| executor.build_task().name(name).spawn(move || nap(time));
            let before = [spawn("a", 1), spawn("b", 3000), spawn("c", 1)];
            let last = before
                .iter()
                .fold(executor.build_task(), |last, it| last.after(it));
            last.name("last").spawn(|| nap(3000)).wait().unwrap();
        });
        executor.run(&mut graph).unwrap();
    });
    assert!(work_and_span(&profile).1 >= lengths(&profile, "b")[0] + lengths(&profile, "last")[0]);
    assert_eq!(path(&profile).last().unwrap(), "#0");
}

#[test]
fn submitted_runs_are_parallel_and_blocking_ones_are_not() {
    let graph = || {
        let mut graph = Graph::new();
        step(&mut graph, "alone", 100);
        graph
    };
    let blocking = record(1, |executor| {
        (0..3).for_each(|_| executor.run(&mut graph()).unwrap())
    });
    assert_only_parallel(&blocking, &[]);

    let submitted = record(1, |executor| {
        let mut outer = Graph::new();
        outer.task(|| (0..3).for_each(|_| drop(executor.submit(graph()))));
        executor.run(&mut outer).unwrap();
    });
    let (alone, (_, span)) = (lengths(&submitted, "alone"), work_and_span(&submitted));
    assert!(span <= alone.iter().max().unwrap() + lengths(&submitted, "#0")[0]);
}

#[test]
fn a_stolen_half_is_waited_for_and_the_wait_is_no_work() {
    let profile = record(2, |executor| {
        let (both, mut graph) = (Barrier::new(2), Graph::new());
        let forks = graph.task(|| {
            let slow_half = || {
                both.wait();
                nap(2000);
            };
            executor.join(|| both.wait(), slow_half);
        });
        let after = step(&mut graph, "after", 1);
        graph.precede(forks, after);
        executor.run(&mut graph).unwrap();
    });
    let total = |name| lengths(&profile, name).iter().sum::<u64>();
    let (work, span) = work_and_span(&profile);
    assert!(span >= total("join") + total("after"));
    assert!(work <= total("#0") - total("waiting") + total("join") + total("after"));
}

#[test]
fn a_pipeline_is_bound_by_its_lines_and_serial_stages() {
    let run = |lines, is_serial: bool| {
        record(1, |executor| {
            let mut pipeline = Pipeline::new(lines, |token| {
                if token.number() == 4 {
                    token.stop();
                }
            });
            match is_serial {
                true => pipeline.serial(|_| nap(200)),
                false => pipeline.parallel(|_| nap(200)),
            };
            executor.run_pipeline(&mut pipeline).unwrap();
        })
    };
    for serial in [run(1, false), run(8, true)] {
        assert!(work_and_span(&serial).1 >= lengths(&serial, "stage 1").iter().sum());
    }
    let on_path = |profile| {
        path(&profile)
            .iter()
            .filter(|name| *name == "stage 1")
            .count()
    };
    assert!(on_path(run(8, false)) <= 1);
}

#[test]
fn an_algorithm_is_divided_among_as_many_workers_as_it_has_items() {
    let profile = record(1, |executor| {
        executor.parallel().for_each(0..8, |_| nap(10)).unwrap()
    });
    let work = work_and_span(&profile).0;
    for (workers, pieces) in [(2, 2), (8, 8), (64, 8)] {
        assert_eq!(
            predict(&profile, workers),
            Duration::from_nanos(work.div_ceil(pieces))
        );
    }
}

#[test]
fn time_outside_the_executor_stays_in_the_prediction() {
    let profile = record(2, |executor| {
        executor.spawn(|| {}).wait().unwrap();
        nap(3000);
        executor.spawn(|| {}).wait().unwrap();
    });
    assert!(profile.analysis().unwrap().pauses() >= Duration::from_micros(2900));
    assert_eq!(predict(&profile, 256), profile.wall_time());
}

#[test]
fn a_pass_follows_a_task_whose_successor_never_ran() {
    let profile = record(1, |executor| {
        let mut graph = Graph::new();
        let (left_over, choose) = (step(&mut graph, "left over", 200), graph.condition(|| 1));
        let [unchosen, join] = ["unchosen", "join"].map(|name| step(&mut graph, name, 1));
        graph.precede(choose, unchosen);
        graph.succeed(join, [left_over, unchosen]);
        executor.run_n(&mut graph, 3).unwrap();
    });
    assert!(work_and_span(&profile).1 >= lengths(&profile, "left over").iter().sum());
}

#[test]
fn a_failed_run_has_a_path_up_to_the_failure() {
    let profile = record(2, |executor| {
        let mut graph = Graph::new();
        let tasks = [
            step(&mut graph, "a", 1),
            graph.try_task(|| Err("no".into())),
            step(&mut graph, "c", 1),
        ];
        graph.linearize(tasks);
        executor.run(&mut graph).unwrap_err();
    });
    assert_eq!(path(&profile), ["a", "#1"]);
}

/// The tasks sleep, so two workers need no second core. A busy machine can spoil any one attempt.
#[test]
fn a_recording_on_one_worker_predicts_a_run_on_two() {
    fn run(executor: &Executor) {
        let mut graph = Graph::new();
        let first = step(&mut graph, "serial", 20_000);
        let wide = graph.subflow(|flow| (0..8).for_each(|_| _ = step(flow, "parallel", 10_000)));
        graph.precede(first, wide);
        executor.run_n(&mut graph, 2).unwrap();
    }

    let two_workers = Executor::builder().workers(2).build().unwrap();
    let (mut predicted, mut measured) = (Duration::MAX, Duration::MAX);
    for _ in 0..100 {
        predicted = predicted.min(predict(&record(1, run), 2));
        let start = Instant::now();
        run(&two_workers);
        measured = measured.min(start.elapsed());
        if predicted.abs_diff(measured) < measured / 10 {
            return;
        }
    }
    panic!("predicted {predicted:?}, measured {measured:?}");
}
