//! Seeded random graphs, checked against a sequential interpreter.
//!
//! A new kind of task needs a variant of `model::Kind`, and an arm in `generate`, `interpret` and
//! `build`. Set `TASKLOOM_TEST_SEEDS` to a range such as `0..5000` to search longer, or to repeat
//! the seed that a failure prints.

mod build;
mod generate;
mod interpret;
mod model;
mod probe;
mod subject;
mod wiring;

use std::ops::Range;

use fastrand::Rng;
use taskloom::Executor;

use crate::support::{failed_tasks, with_any_workers};
use generate::{Features, Generator};
use interpret::{Script, Trace, interpret};
use model::{Fault, Level, PERMITS};
use subject::{Manner, Observation, Subject};

/// Calls `test` with each seed, and prints the one with which it fails.
fn for_each_seed(default: Range<u64>, test: impl Fn(u64)) {
    struct Reporter(u64);

    impl Drop for Reporter {
        fn drop(&mut self) {
            if std::thread::panicking() {
                println!("failed with seed {}", self.0);
            }
        }
    }

    let seeds = std::env::var("TASKLOOM_TEST_SEEDS").map_or(default, |text| {
        let parse = |(start, end): (&str, &str)| Some(start.parse().ok()?..end.parse().ok()?);
        let range = text.split_once("..").and_then(parse);
        range.expect("TASKLOOM_TEST_SEEDS should be a range such as 0..5000")
    });
    for seed in seeds {
        let _reporter = Reporter(seed);
        test(seed);
    }
}

/// Runs each graph many times, with faults in some runs and edits between some.
fn check_graphs(executor: &Executor, features: Features) {
    let first = 1000 * executor.workers() as u64;
    // Dynamic tasks make a graph several times larger.
    let graphs = if features.dynamic { 10 } else { 25 };
    for_each_seed(first..first + graphs, |seed| {
        let mut generator = Generator::new(seed, features);
        let (mut level, mut blocks) = generator.graph();
        let mut subject = Subject::new(executor, &level);
        for run in 1..=12 {
            check_run(executor, &mut subject, &level, &mut generator.rng);
            if run % 4 != 0 {
                continue;
            }
            for _ in 0..generator.rng.u8(1..12) {
                let edits = generator.edit(&mut level, &mut blocks);
                edits.iter().for_each(|edit| subject.apply(edit));
            }
        }
    });
}

fn check_run(executor: &Executor, subject: &mut Subject, level: &Level, rng: &mut Rng) {
    let mut script = Script {
        salt: rng.u64(..),
        passes: rng.usize(1..=2),
        ..Script::default()
    };
    let mut trace = interpret(level, &script);
    let calls: Vec<_> = trace
        .events
        .iter()
        .filter_map(|it| Some((it.call?, it.may_fail)))
        .collect();
    if !calls.is_empty() && rng.u8(..3) == 0 {
        for _ in 0..rng.u8(1..4) {
            let fault = [Fault::Error, Fault::Error, Fault::Panic, Fault::Cancel][rng.usize(..4)];
            let (call, may_fail) = calls[rng.usize(..calls.len())];
            script
                .faults
                .insert(call, if may_fail { fault } else { Fault::Cancel });
        }
        trace = interpret(level, &script);
    }
    let manner = Manner {
        keep_going: rng.bool(),
        submit: rng.u8(..4) == 0,
        slow_every: [0, 1 + calls.len() as u64 / 2, 1 + calls.len() as u64 / 8][rng.usize(..3)],
    };
    let seen = subject.run(executor, &script, manner);
    check_order(&trace, &seen);
    check_permits(&trace, &seen);
    check_outcome(&trace, &seen, &script, manner);
}

/// Each call is one that the interpreter made, and started after all of its causes had ended.
fn check_order(trace: &Trace, seen: &Observation) {
    const NEVER: u64 = u64::MAX;

    let mut ends: Vec<u64> = Vec::new();
    let mut matched = 0;
    for event in &trace.events {
        let causes = event.causes.iter().map(|&cause| ends[cause]);
        let ready = causes.max().unwrap_or(0);
        ends.push(match event.call.map(|call| seen.spans.get(&call)) {
            None => ready,
            Some(None) => NEVER,
            Some(Some(&(start, end))) => {
                assert!(ready <= start, "{:?} started too early", event.call);
                matched += 1;
                end
            }
        });
    }
    assert_eq!(matched, seen.spans.len(), "a task ran that should not have");
}

/// No semaphore ever had more holders than permits, and all permits are back.
fn check_permits(trace: &Trace, seen: &Observation) {
    for (semaphore, permits) in PERMITS.into_iter().enumerate() {
        let holders = trace
            .events
            .iter()
            .filter(|it| it.permits.contains(&semaphore));
        let spans = holders.filter_map(|event| seen.spans.get(&event.call?));
        let mut changes = Vec::from_iter(spans.flat_map(|&(start, end)| [(start, 1), (end, -1)]));
        changes.sort_unstable();
        let mut held = 0;
        for (_, change) in changes {
            held += change;
            assert!(
                held <= permits as isize,
                "semaphore {semaphore} is overdrawn"
            );
        }
    }
    assert_eq!(seen.available, PERMITS);
}

/// The result lists the faults that happened, and unless they stopped the run, it did everything.
fn check_outcome(trace: &Trace, seen: &Observation, script: &Script, manner: Manner) {
    let happened = |call: &_| seen.spans.contains_key(call);
    let failures = Vec::from_iter(trace.failures.iter().filter(|(call, _)| happened(call)));
    let mut failed = Vec::from_iter(failures.iter().map(|(_, blamed)| blamed.to_string()));
    failed.sort_unstable();
    let mut faults = script.faults.iter();
    let cancelled = faults.any(|(call, &fault)| fault == Fault::Cancel && happened(call));
    let stopped_by_failure = !failed.is_empty() && !manner.keep_going;

    match &seen.result {
        Ok(()) => assert!(failed.is_empty() && !cancelled, "a false success"),
        Err(error) => {
            let mut listed = failed_tasks(error);
            // The failures of one task's children may be listed as one.
            if failures.iter().any(|(call, blamed)| call.id != *blamed) {
                listed.dedup();
                failed.dedup();
            }
            assert_eq!(listed, failed, "{error}");
            // If both happened, the first decides.
            let either = cancelled && stopped_by_failure;
            assert!(either || error.is_cancelled() == cancelled, "{error}");
        }
    }
    if !cancelled && !stopped_by_failure {
        let mut calls = trace.events.iter().filter_map(|event| event.call);
        assert_eq!(calls.find(|call| !happened(call)), None, "it did not run");
        assert_eq!(seen.slots, trace.slots);
    }
}

const BARE: Features = Features {
    slots: false,
    conditions: false,
    constructs: false,
    dynamic: false,
    coordination: false,
};

const STATIC: Features = Features {
    slots: true,
    conditions: true,
    constructs: true,
    ..BARE
};

const ALL: Features = Features {
    dynamic: true,
    coordination: true,
    ..STATIC
};

#[test]
fn bare_graphs_match_the_interpreter() {
    with_any_workers(|executor| check_graphs(executor, BARE));
}

#[test]
fn graphs_with_slots_match_the_interpreter() {
    with_any_workers(|executor| {
        check_graphs(
            executor,
            Features {
                slots: true,
                ..BARE
            },
        )
    });
}

#[test]
fn graphs_with_conditions_match_the_interpreter() {
    with_any_workers(|executor| {
        check_graphs(
            executor,
            Features {
                conditions: true,
                ..BARE
            },
        )
    });
}

#[test]
fn graphs_with_constructs_match_the_interpreter() {
    with_any_workers(|executor| {
        check_graphs(
            executor,
            Features {
                conditions: false,
                ..STATIC
            },
        )
    });
}

#[test]
fn graphs_with_all_control_flow_match_the_interpreter() {
    with_any_workers(|executor| check_graphs(executor, STATIC));
}

#[test]
fn graphs_with_dynamic_tasks_match_the_interpreter() {
    with_any_workers(|executor| {
        check_graphs(
            executor,
            Features {
                dynamic: true,
                ..BARE
            },
        )
    });
}

#[test]
fn graphs_with_semaphores_and_priorities_match_the_interpreter() {
    with_any_workers(|executor| {
        check_graphs(
            executor,
            Features {
                coordination: true,
                ..BARE
            },
        )
    });
}

#[test]
fn graphs_with_everything_match_the_interpreter() {
    with_any_workers(|executor| check_graphs(executor, ALL));
}
